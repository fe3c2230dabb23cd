"""The statements that define functions, each followed by some calls."""

from __future__ import annotations

from typing import NamedTuple

from msiam.theorems.surface.generator.derivation import Derivation
from msiam.theorems.surface.generator.scopes import Scope, TypeVariable, Variable
from msiam.theorems.surface.generator.statements import Statement, call_of
from msiam.theorems.surface.generator.types import (
    NUM,
    UNIT,
    Former,
    Sort,
    Type,
    curried,
    function,
    list_of,
    tuple_of,
    variable,
)


class _Generic(NamedTuple):
    """Some new type variables, the parameters that come with them, and the scope inside the function."""

    quantified: tuple[Type, ...]
    parameters: list[Variable]
    scope: Scope


def _generic(derivation: Derivation, scope: Scope) -> _Generic:
    quantified, parameters = [], []
    for _ in range(derivation.random.choice([0, 0, 1, 1, 1, 2])):
        quantified.append(type_ := variable(derivation.fresh("t"), derivation.random.choice(list(Sort))))
        maker, reader = derivation.fresh("make"), None
        if type_.sort is Sort.VALUE:
            parameters.append(Variable(maker, type_))
        else:
            parameters.append(Variable(maker, function(UNIT, type_)))
            maker = f"({maker} ())"
        if type_.sort is Sort.ANY or derivation.chance(0.4):
            parameters.append(Variable(reader := derivation.fresh("show"), function(type_, NUM)))
        scope = scope._replace(type_variables=(*scope.type_variables, TypeVariable(type_, maker, reader)))
    return _Generic(tuple(quantified), parameters, scope)


def _signature(derivation: Derivation, generic: _Generic, arguments: int) -> list[Type]:
    """The types of some arguments and of a result, in which the new type variables are likely."""

    def type_() -> Type:
        if not generic.quantified or derivation.chance(0.4):
            return derivation.type(Sort.ANY, generic.scope)
        chosen = derivation.random.choice(generic.quantified)
        around = [tuple_of(chosen, NUM), *([] if chosen.sort is Sort.ANY else [list_of(chosen)])]
        return derivation.random.choice([chosen, chosen, *around])

    return [type_() for _ in range(arguments + 1)]


def _uses(derivation: Derivation, text: str, callees: list[Variable], scope: Scope, size: int) -> Statement:
    """A definition, followed by a call of each of these."""
    for callee, part in zip(callees, derivation.sizes(size, len(callees)), strict=True):
        if callee in scope.shared:
            more, scope = call_of(derivation, callee, scope, part)
            text += more
    return Statement(text, scope)


def define(derivation: Derivation, scope: Scope, size: int) -> Statement:
    """A shared function, which may be polymorphic, and capture values and other shared functions."""
    captured = derivation.captured(scope)
    generic, (some, rest) = _generic(derivation, captured), derivation.sizes(size, 2)
    *domains, result = _signature(derivation, generic, derivation.random.choice([1, 1, 2]))
    patterns, inside = derivation.bind(domains, generic.scope)
    body = derivation.term(result, inside, some + 1)
    after = scope.paid(*captured.owed)
    name = derivation.name("f", after)
    type_ = curried(*(it.type for it in generic.parameters), *domains, result)
    defined = Variable(name, type_, generic.quantified)
    text = f"let {name} {' '.join([*(it.text for it in generic.parameters), *patterns])} = {body} in "
    calls = derivation.random.choice([2, 2, 3] if generic.quantified else [0, 1, 1, 2])
    return _uses(derivation, text, [defined] * calls, after.hiding(name).sharing(defined), rest)


def recurse(derivation: Derivation, scope: Scope, size: int) -> Statement:
    """Functions that call each other. The first argument of each call is smaller by some *measure*, so they end."""
    captured = derivation.captured(scope)
    generic, (some, rest) = _generic(derivation, captured), derivation.sizes(size, 2)
    measure = _measure(derivation, generic.scope)
    count = derivation.random.choice([1, 1, 2, 2, 3]) if derivation.can_write("and") else 1
    parameters = " ".join(it.text for it in generic.parameters)
    group, entries = [], []
    for _ in range(count):
        name, signature = derivation.fresh("f"), _signature(derivation, generic, 1)
        group.append(Variable(f"{name} {parameters}", curried(measure, *signature)))
        if measure == NUM:
            # From outside, the counter is a small constant.
            started = f"{name} {parameters} {derivation.random.choice([1, 2, 2, 3])}"
            name = f"(\\{parameters}. {started})" if parameters else f"({started})"
        else:
            signature = [measure, *signature]
        entries.append(Variable(name, curried(*(it.type for it in generic.parameters), *signature), generic.quantified))
    # Only the last captures for certain, so the others must get what it captures in order to call it.
    scopes = [*[generic.scope.owing()] * (count - 1), generic.scope]
    callees = [*group[1:], group[0]]
    definitions = [_recursive(derivation, *each, some // count) for each in zip(group, callees, scopes, strict=True)]
    called = derivation.random.choices(entries, k=2 if generic.quantified else 1)
    after = scope.paid(*captured.owed).sharing(*entries)
    return _uses(derivation, f"letrec {' and '.join(definitions)} in ", called, after, rest)


def _measure(derivation: Derivation, scope: Scope) -> Type:
    """The type of the argument that gets smaller: a counter, a list or a declared type."""
    if not derivation.can_write("match with"):
        return NUM
    type_ = derivation.type(Sort.DATA, scope)
    if type_.former in (Former.LIST, Former.DECLARED):
        return type_
    return NUM if derivation.chance(0.6) else list_of(type_)


def _recursive(derivation: Derivation, defined: Variable, callee: Variable, scope: Scope, size: int) -> str:
    """The definition of one function of a group, which calls `callee` on each part of its measure."""
    measure, rest = defined.type.parts
    (domain, codomain), whole = rest.parts, derivation.fresh("m")
    [pattern], scope = derivation.bind([domain], scope)
    head = f"{defined.text} {whole} {pattern}"

    def body(fields: list[Variable]) -> str:
        # The body never sees a smaller measure, but only the callee applied to it.
        given = [
            Variable(f"({callee.text} {it.text})", callee.type.parts[1]) if it.type == measure else it for it in fields
        ]
        inside = scope.owing(*scope.owed, *given).sharing(*(it for it in given if not it.type.is_linear))
        return derivation.term(codomain, inside, 0 if given == fields else size)

    if measure == NUM:
        return f"{head} = (if {whole} == 0 then {body([])} else {body([Variable(f'({whole} - 1)', NUM)])})"
    if measure.former is Former.LIST:
        variants = {"[]": (), "{} :: {}": (measure.parts[0], measure)}
    else:
        variants = {name + " {}" * len(fields): fields for name, fields in derivation.variants(measure).items()}
    cases = []
    for template, types in variants.items():
        fields = [Variable(derivation.fresh("y"), type_) for type_ in types]
        cases.append(f"{template.format(*(it.text for it in fields))} -> {body(fields)}")
    return f"{head} = (match {whole} with {' | '.join(cases)})"


def retry(derivation: Derivation, scope: Scope, size: int) -> Statement:
    """A loop that a coin ends, so that the program has runs of every length."""
    derivation.require("flip")
    name, state = derivation.fresh("f"), derivation.type(Sort.DATA, scope)
    step = derivation.term(function(state, state), scope.owing(), size)
    loop = Variable(name, function(state, state))
    text = f"letrec {name} s = if flip 0.9 then s else {name} ({step} s) in "
    return _uses(derivation, text, [loop], scope.sharing(loop), 0)
