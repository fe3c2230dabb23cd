"""The types of constructors, of operations and of the built-in names that are not in the prelude."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from gmpy2 import mpq

import pcf.syntax
from memories.integer import IntegerMemory
from memories.interface import Memory
from msiam_base.reals import PI
from pcf.surface import syntax, typed
from pcf.surface.inference.cells import LIST, Cell, Former, Kind
from pcf.surface.inference.context import Context, Judgement, Uses, Variant
from pcf.surface.vocabulary import BUILT_IN
from pcf.vocabulary import operation_of


def takes_parameters(memory: Memory[Any], name: str) -> bool:
    signature = memory.operations.get(name)
    return signature is not None and (bool(signature.parameters) or signature.arity is None)


def hides_built_in(memory: Memory[Any], name: str) -> bool:
    """Whether this name alone, with no parameters after it, is an operation even if a built-in function has it too."""
    signature = memory.operations.get(name)
    if signature is None or takes_parameters(memory, name):
        return False
    # The built-in `not` is the memory's own on a register, and `max` is the integers' on a tuple.
    return not (name == "not" and signature.arity == 1) and not (name == "max" and has_integer_max(memory))


def has_integer_max(memory: Memory[Any]) -> bool:
    return memory.operations.get("max") == IntegerMemory.operations["max"]


def operation(context: Context, name: syntax.Name, parameters: Sequence[typed.Term], uses: Uses) -> Judgement:
    """c : α ⊗ … ⊗ α ⊸ α ⊗ … ⊗ α. Where the parameters decide the arity, the argument tells it."""
    cells, signature = context.cells, context.memory.operations[name.name]
    if len(parameters) != len(signature.parameters) and (signature.parameters or signature.arity is not None):
        # The memory has the words for this.
        operation_of(pcf.syntax.Name(name.name, name.span, (mpq(1),) * len(parameters)), context.memory, ())
    if signature.arity is None:
        registers = cells.open(Kind.REGISTERS, name.span)
    else:
        registers = _registers(context, signature.arity)
    cell = cells.arrow(registers, registers)
    return Judgement(
        typed.Operation(name.name, tuple(parameters), _are_arithmetic(parameters), cell.shape, name.span), cell, uses
    )


def _are_arithmetic(terms: Sequence[typed.Term]) -> bool:
    """Whether they are made of numbers and operators alone, so that a run cannot avoid a fault in them."""
    todo = list(terms)
    while todo:
        term = todo.pop()
        if isinstance(term, typed.Compute):
            todo += term.operands
        elif not isinstance(term, typed.Numeral | typed.Number):
            return False
    return True


def _registers(context: Context, arity: int) -> Cell:
    cells = context.cells
    whole = cells.atom(Former.ALPHA)
    for _ in range(arity - 1):
        whole = cells.tensor(cells.atom(Former.ALPHA), whole)
    return whole


def constructor(context: Context, variant: Variant, name: syntax.Name) -> Judgement:
    whole, *fields = variant.scheme.instantiate(context.cells.level, name.name, name.span).roots
    cell = _curried(context, fields, whole)
    return Judgement(typed.Constructor(name.name, len(fields), cell.shape, name.span), cell, {})


def constant(context: Context, name: syntax.Name) -> Judgement:
    if name.name in ("true", "false"):
        cell = context.cells.atom(Former.BOOL)
        return Judgement(typed.Constructor(name.name, 0, cell.shape, name.span), cell, {})
    return Judgement(typed.Number(PI, name.span), context.cells.atom(Former.NUM), {})


def built_in(context: Context, name: syntax.Name) -> Judgement:
    cells = context.cells
    item = cells.open(Kind.STORED, name.span)
    types = {
        "a": cells.atom(Former.ALPHA),
        "num": cells.atom(Former.NUM),
        "bool": cells.atom(Former.BOOL),
        "negated": cells.open(Kind.NEGATED, name.span),
        "item": item,
        "list item": cells.data(LIST, item),
        "list num": cells.data(LIST, cells.atom(Former.NUM)),
        "a * a * a": _registers(context, 3),
    }
    *arguments, result = (types[written] for written in BUILT_IN[name.name])
    cell = _curried(context, arguments, result)
    return Judgement(typed.BuiltIn(name.name.removeprefix("$"), len(arguments), cell.shape, name.span), cell, {})


def _curried(context: Context, arguments: Sequence[Cell], result: Cell) -> Cell:
    """The type of a function that takes these one at a time. Each stage holds all that it has been given."""
    for index in reversed(range(len(arguments))):
        result = context.cells.arrow(arguments[index], result)
        result.implies += arguments[:index]
    return result
