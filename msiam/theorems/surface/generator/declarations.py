"""The statements that a program starts with: `type` and `input`."""

from __future__ import annotations

from msiam.theorems.surface.generator.derivation import Derivation
from msiam.theorems.surface.generator.scopes import Scope, Variable
from msiam.theorems.surface.generator.statements import Statement
from msiam.theorems.surface.generator.types import (
    BOOL,
    NUM,
    REGISTER,
    Declaration,
    Former,
    Sort,
    Type,
    curried,
    list_of,
    variable,
)


def declare(derivation: Derivation, scope: Scope) -> Statement:
    """A data type, which may have a parameter, hold registers or be recursive. Its constructors become functions."""
    parameters = (variable("p", Sort.DATA),) if derivation.chance(0.5) else ()
    own = Sort.DATA if derivation.chance(0.3) else Sort.VALUE
    type_ = Type(Former.DECLARED, parameters, own, derivation.fresh("t"))
    fields = [[derivation.type(own, scope) for _ in range(derivation.random.randrange(3))] for _ in range(3)]
    del fields[derivation.random.choice([1, 2, 2, 3]) :]
    derivation.random.choice(fields).extend([*parameters, *([REGISTER] if own is Sort.DATA else [])])
    if len(fields) > 1 and derivation.chance(0.6):
        fields[-1] = [*fields[-1][-1:], *[type_] * derivation.random.choice([1, 1, 2])]
    declaration = Declaration(type_, {derivation.fresh("C"): tuple(types) for types in fields})
    derivation.declarations[type_.name] = declaration
    for sort in (Sort.DATA, Sort.VALUE)[: 1 + len(parameters)]:
        instance = type_._replace(parts=tuple(it._replace(own=sort) for it in parameters))
        variants = declaration.variants_at(instance).items()
        scope = scope.sharing(*(Variable(name, curried(*it, instance), instance.parts) for name, it in variants if it))
    return Statement(str(declaration), scope)


def ask(derivation: Derivation, scope: Scope) -> Statement:
    """An `input`, with its default."""
    given = Variable(derivation.fresh("i"), derivation.random.choice([NUM, NUM, BOOL, list_of(NUM)]))
    default = derivation.term(given.type, Scope(), 0)
    return Statement(f"input {given.text} = {default} in ", scope.sharing(given).owing(*scope.owed, given))
