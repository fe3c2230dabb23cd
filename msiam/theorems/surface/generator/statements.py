"""The rules that extend a scope. Each takes a scope and a size, and may raise `Inapplicable`."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from msiam.theorems.surface.generator import expressions
from msiam.theorems.surface.generator.derivation import Derivation
from msiam.theorems.surface.generator.scopes import Scope, Variable
from msiam.theorems.surface.generator.types import (
    BOOL,
    NUM,
    REGISTER,
    Former,
    Sort,
    Type,
    list_of,
    tuple_of,
)


class Statement(NamedTuple):
    """Text that ends in `in`, and the scope of what follows it."""

    text: str
    scope: Scope


def _let(derivation: Derivation, type_: Type, scope: Scope, value: Callable[[Scope], str]) -> Statement:
    given, kept = derivation.halves(scope, type_)
    text = value(given)
    [pattern], after = derivation.bind([type_], kept)
    return Statement(f"let {pattern} = {text} in ", after)


def let(derivation: Derivation, scope: Scope, size: int) -> Statement:
    type_ = derivation.type(Sort.ANY, scope, 2)
    return _let(derivation, type_, scope, lambda given: derivation.term(type_, given, size + 1))


def rearrange(derivation: Derivation, scope: Scope, size: int) -> Statement:
    type_ = list_of(derivation.type(Sort.DATA, scope))
    return _let(derivation, type_, scope, lambda given: expressions.on_lists(derivation, type_, given, size))


def unpack(derivation: Derivation, scope: Scope, size: int) -> Statement:
    """A `let` whose pattern can fail. Few do, since the value is nearly always built in the pattern's own form."""
    item = derivation.type(Sort.DATA, scope)
    items = list_of(item)
    forms: list[tuple[str, tuple[Type, ...], Type]]
    forms = [("[{}, {}]", (item, item), items), ("({} :: {})", (item, items), items)]
    if item.former is Former.DECLARED:
        forms = [(f"({name}{' {}' * len(it)})", it, item) for name, it in derivation.variants(item).items() if it]
    template, parts, whole = derivation.one_of(forms)
    given, kept = derivation.halves(scope, item)
    if derivation.chance(0.1):
        value = derivation.term(whole, given, size)
    else:
        value = template.format(*derivation.terms(parts, given, size))
    patterns, after = derivation.bind(parts, kept, in_a_case=True)
    return Statement(f"let {template.format(*patterns)} = {value} in ", after)


def operate(derivation: Derivation, scope: Scope, size: int) -> Statement:
    # Wider operations are few, and they are the ones that entangle.
    arity = max(derivation.one_of(derivation.vocabulary.operations).arity for _ in range(3))
    type_ = tuple_of(*[REGISTER] * arity)
    return _let(derivation, type_, scope, lambda given: expressions.operation(derivation, type_, given, size))


def call(derivation: Derivation, scope: Scope, size: int) -> Statement:
    functions = [it for it in (*scope.linear, *scope.shared) if it.type.is_function]
    owed = [it for it in functions if it in scope.owed]
    return call_of(derivation, derivation.one_of(derivation.random.choice([owed or functions, functions])), scope, size)


def call_of(derivation: Derivation, callee: Variable, scope: Scope, size: int) -> Statement:
    """A call at a random instance of the function's type. Some are partial."""
    type_ = expressions.instance(derivation, callee, scope, {})
    results = expressions.results_of(type_)
    count = len(results) - 1 if derivation.chance(0.75) else derivation.random.randrange(1, len(results))

    def value(given: Scope) -> str:
        return expressions.applied(derivation, callee.text, type_, count, given, size)

    return _let(derivation, results[count], scope.paid(callee), value)


def command(derivation: Derivation, scope: Scope, size: int) -> Statement:
    discarded = derivation.type(Sort.DATA, scope)
    template, type_ = derivation.random.choice(
        [("discard {}", discarded), ("tick {} ^ 2", NUM), ("observe {}", BOOL), ("observe {} % 3 != 1", NUM)]
    )
    derivation.require(template)
    given, kept = derivation.halves(scope, type_)
    return Statement(f"{template.format(derivation.term(type_, given, size))} in ", kept)


def diverge(derivation: Derivation, scope: Scope, size: int) -> Statement:
    given, kept = derivation.halves(scope, BOOL)
    loop, condition = derivation.fresh("f"), derivation.term(BOOL, given, size)
    return Statement(f"letrec {loop} b = if b then {loop} b else () in let () = {loop} {condition} in ", kept)
