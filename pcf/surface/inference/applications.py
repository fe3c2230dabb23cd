"""The typing of atoms that stand side by side: a function and its arguments, or an operation and its parameters."""

from __future__ import annotations

from typing import NamedTuple

from msiam_base.descent import Descent, call
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Span
from pcf.surface import prelude, syntax, typed
from pcf.surface.inference import names, primitives
from pcf.surface.inference.cells import LIST, Cell, Former, Shape
from pcf.surface.inference.context import POLYMORPHIC_RECURSION, Context, Judgement, hint_for
from pcf.surface.inference.showing import show_open
from pcf.surface.vocabulary import BY_BRACKETS, BY_TYPE, is_bracketed, is_built_in

_ARGUMENT = "an operation takes several registers as one tuple, as in `CNOT <x, y>`"
_CURRIED = "`f x y` and `f (x, y)` differ: call a function as its definition writes it"
_GROUPING = "application groups to the left: `f g x` is `(f g) x`, so you may mean `f (g x)`"
_COMPARISON = "`<` opens a tuple wherever it can: to compare, put the comparison in round brackets of its own"


class _Placed(NamedTuple):
    """A typed term, with the text that it stands for."""

    judgement: Judgement
    span: Span


def application(context: Context, term: syntax.Apply) -> Descent[Judgement]:
    # All are read before any is applied, so that `n mod 2` is told of its unknown name.
    function, *arguments = yield from _atoms(context, term)
    if arguments and (name := _integer_max(context, term.atoms[0], arguments[0].judgement)):
        function = _Placed(names.operation(context, name, (), {}), name.span)
    head = function.judgement.term
    for argument in arguments:
        span = term.span if argument is arguments[-1] else function.span.to(argument.span)
        function = _Placed(_apply(context, head, function, argument, span), span)
    return function.judgement


def _atoms(context: Context, term: syntax.Apply) -> Descent[list[_Placed]]:
    """The atoms, where an operation and its parameters count as one."""
    placed = []
    atoms = enumerate(term.atoms)
    for index, atom in atoms:
        if isinstance(atom, syntax.Name) and is_bracketed(term, index) and _has_parameters(context, atom):
            _, brackets = next(atoms)
            assert isinstance(brackets, syntax.List)
            span = atom.span.to(brackets.span)
            parameters, uses = yield from context.all(brackets.items, context.cells.atom(Former.NUM))
            placed.append(_Placed(names.operation(context, syntax.Name(atom.name, span), parameters, uses), span))
        else:
            placed.append(_Placed((yield from call(context.infer(atom))), atom.span))
    return placed


def _has_parameters(context: Context, name: syntax.Name) -> bool:
    if context.lookup(name.name) is not None or prelude.in_prelude(name.span):
        return False
    if name.name in context.memory.operations:
        return primitives.takes_parameters(context.memory, name.name)
    return name.name in BY_BRACKETS


def _integer_max(context: Context, atom: syntax.Term, argument: Judgement) -> syntax.Name | None:
    """The atom, if it is the integers' operation `max`. That takes a tuple, and the prelude's takes a number."""
    if not (isinstance(atom, syntax.Name) and atom.name == "max" and context.lookup("max") is None):
        return None
    is_tuple = argument.cell.shape.find().former is Former.TENSOR
    return atom if is_tuple and primitives.has_integer_max(context.memory) else None


def _apply(context: Context, head: typed.Term, function: _Placed, argument: _Placed, span: Span) -> Judgement:
    """`function` is `head`, applied to the arguments before this one."""
    cells, shape = context.cells, function.judgement.cell.shape.find()
    if shape.settled() is None:
        context.unify(shape, cells.arrow(cells.open(), cells.open()).shape, function.span, None)
    elif shape.former is not Former.ARROW:
        hint = _no_function_hint(shape, function.span, argument.span)
        raise SourceError(f"this has type `{show_open(shape)[0]}`, so it takes no argument", function.span, hint)
    domain, codomain = shape.find().parts
    given = argument.judgement
    context.coerce(given.cell, domain, argument.span, _argument_hint(context, head, given, domain))
    uses = context.together(function.judgement.uses, given.uses)
    return Judgement(typed.Apply(function.judgement.term, given.term, span), codomain, uses)


def _no_function_hint(shape: Shape, function: Span, argument: Span) -> str:
    if argument.text.startswith("<"):
        return _COMPARISON
    if shape.data is LIST and argument.text.startswith("["):
        return "item i of a list is `nth i xs`, or `pick i xs` for registers"
    if function.text.replace(".", "").isdigit():
        return "a product needs its sign, as in `2 * n`"
    return _GROUPING


def _argument_hint(context: Context, head: typed.Term, argument: Judgement, domain: Cell) -> str | None:
    if (
        isinstance(head, typed.Operation)
        and not head.parameters
        and is_built_in(head.name)
        and head.name not in BY_TYPE
    ):
        return f"`{head.name}` is an operation of the memory `{context.memory.name}`, which hides the built-in function"
    if Former.TENSOR in (domain.shape.find().former, argument.cell.shape.find().former):
        return hint_for(argument.cell, _ARGUMENT if isinstance(head, typed.Operation) else _CURRIED)
    is_recursive_call = isinstance(head, typed.Use) and head.variable in context.being_defined
    return hint_for(argument.cell, POLYMORPHIC_RECURSION if is_recursive_call else None)
