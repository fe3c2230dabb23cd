"""The smallest terms that use what is owed, in such a way that as much of it as can be shows in their value."""

from __future__ import annotations

from typing import assert_never

from msiam.theorems.surface.generator.derivation import Derivation
from msiam.theorems.surface.generator.scopes import Scope
from msiam.theorems.surface.generator.types import BOOL, NUM, REGISTER, Former, Sort, Type


def ending(derivation: Derivation, wanted: Type, scope: Scope) -> str:
    if not scope.owed:
        ready = [it.text for it in scope.shared if it.type.fits(wanted) and not it.quantified]
        if ready and derivation.chance(0.6):
            return derivation.random.choice(ready[-4:])
        return introduction(derivation, wanted, scope, 0)
    fitting = [variable for variable in scope.owed if variable.type.fits(wanted)]
    if fitting and len(scope.owed) == 1:
        return fitting[0].text
    for variable in scope.owed:
        if variable.type.is_function and variable.type.parts[1].fits(wanted):
            return f"({variable.text} {ending(derivation, variable.type.parts[0], scope.paid(variable))})"
    if _can_hold(wanted, scope):
        return introduction(derivation, wanted, scope, 0)
    kept = [] if wanted in (NUM, BOOL) else fitting[:1]
    total = " + ".join(digest(derivation, it.text, it.type, scope) for it in scope.paid(*kept).owed)
    if wanted == NUM:
        return f"({total})"
    condition = f"(({total}) % 2 < 1)"
    if wanted == BOOL:
        return condition
    then, otherwise = (ending(derivation, wanted, scope.owing(*kept)) for _ in range(2))
    unary = [operation for operation in derivation.vocabulary.operations if operation.arity == 1]
    if wanted == REGISTER and unary:
        otherwise = f"({derivation.random.choice(unary)} {otherwise})"
    return f"(if {condition} then {then} else {otherwise})"


def _can_hold(type_: Type, scope: Scope) -> bool:
    """Whether a tuple, a function or a list of this type is a good place for all that is owed."""
    if type_.former is Former.LIST:
        return any(variable.type == type_.parts[0] for variable in scope.owed)
    if type_.former is Former.SHARED_FUNCTION:
        return not scope.linear
    return type_.former in (Former.PAIR, Former.LINEAR_FUNCTION)


def introduction(derivation: Derivation, wanted: Type, scope: Scope, size: int) -> str:
    """A term whose form is given by its type. If that form has no place for what is owed, it is just an ending."""
    random = derivation.random
    if scope.owed and not (_can_hold(wanted, scope) or wanted.former is Former.LIST):
        return ending(derivation, wanted, scope)
    match wanted.former:
        case Former.REGISTER:
            return _register(derivation)
        case Former.NUM:
            return derivation.numeral() if derivation.chance(0.85) else random.choice(["0.5", "2.25", "1e-1"])
        case Former.BOOL:
            return random.choice(["true", "false"] if derivation.can_write("true false") else ["(0 < 1)", "(1 < 0)"])
        case Former.UNIT:
            return "()"
        case Former.PAIR:
            return "<{}, {}>".format(*derivation.terms(wanted.parts, scope, size))
        case Former.LIST:
            length = random.choice([1, 2] if scope.owed else [0, 1, 2, 2, 3])
            return f"[{', '.join(derivation.terms(wanted.parts * length, scope, size))}]"
        case Former.LINEAR_FUNCTION | Former.SHARED_FUNCTION:
            [pattern], inside = derivation.bind(wanted.parts[:1], scope)
            return f"(\\{pattern}. {derivation.term(wanted.parts[1], inside, size)})"
        case Former.DECLARED:
            variants = derivation.variants(wanted)
            name = random.choice([name for name, fields in variants.items() if size or wanted not in fields])
            return f"({' '.join([name, *derivation.terms(variants[name], scope, size - 1)])})"
        case Former.VARIABLE:
            return scope.about(wanted).maker
        case _:
            assert_never(wanted.former)


def _register(derivation: Derivation) -> str:
    vocabulary = derivation.vocabulary
    if vocabulary.coins and derivation.chance(0.25):
        return f"({derivation.random.choice(vocabulary.coins)} new)"
    return derivation.random.choice(["new", *(str(n) for n in vocabulary.numerals if n not in vocabulary.misread)])


def digest(derivation: Derivation, term: str, type_: Type, scope: Scope) -> str:
    """A `num` that uses the term once, and depends on it unless that is impossible or left to chance."""

    def total(names: list[str], types: tuple[Type, ...]) -> str:
        parts = zip(names, types, strict=True)
        # A recursive field is not gone into.
        terms = (discarded(name) if it == type_ else digest(derivation, name, it, scope) for name, it in parts)
        return " + 2 * ".join(terms)

    def discarded(term: str) -> str:
        return f"(discard {term} in {derivation.numeral()})"

    if type_.sort is Sort.DATA and derivation.chance(0.15):
        return discarded(term)
    match type_.former:
        case Former.NUM:
            return term
        case Former.REGISTER if derivation.can_write("read") and derivation.chance(0.6):
            return f"(read {term})"
        case Former.REGISTER | Former.BOOL:
            return f"(if {term} then 0.0 else 1)"
        case Former.UNIT:
            return f"(let () = {term} in {derivation.numeral()})"
        case Former.PAIR:
            names = [derivation.fresh("y") for _ in type_.parts]
            return f"(let <{', '.join(names)}> = {term} in {total(names, type_.parts)})"
        case Former.LIST:
            if not derivation.can_write("fold"):
                return discarded(term)
            before, item = derivation.fresh("n"), derivation.fresh("y")
            return f"(fold (\\{before} {item}. 3 * {before} + {total([item], type_.parts)}) 1 {term})"
        case Former.LINEAR_FUNCTION | Former.SHARED_FUNCTION:
            domain, codomain = type_.parts
            return digest(derivation, f"({term} {ending(derivation, domain, scope.owing())})", codomain, scope)
        case Former.DECLARED:
            cases = []
            for number, (name, fields) in enumerate(derivation.variants(type_).items()):
                names = [derivation.fresh("y") for _ in fields]
                cases.append(f"{' '.join([name, *names])} -> {number} + {total(names, fields) or 0}")
            return f"(match {term} with {' | '.join(cases)})"
        case Former.VARIABLE:
            reader = scope.about(type_).reader
            return discarded(term) if reader is None else f"({reader} {term})"
        case _:
            assert_never(type_.former)
