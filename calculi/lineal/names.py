"""The file's own names for terms, with which an answer is written."""

from __future__ import annotations

from collections.abc import Container, Iterable

from calculi.lineal.parser import Program
from calculi.lineal.strategy import reduce
from calculi.lineal.terms import NULL, Apply, Lambda, Term, abstract, apply, variable

# A definition may have no normal form. These bound the steps spent on finding out, for each one and for all.
STEPS_PER_DEFINITION = 2_000
STEPS_FOR_DEFINITIONS = 20_000

_WIDEST_TUPLE = 64


def written_names(program: Program) -> dict[Term, str]:
    """Each term as it was defined, with its first name."""
    names: dict[Term, str] = {}
    for name, term in program.definitions.items():
        if term is not NULL:
            names.setdefault(term, name)
    return names


def reduced_names(program: Program, wanted: Iterable[Term]) -> dict[Term, str]:
    """The written names and, unless they cover the `wanted` terms, those of the definitions' normal forms.

    A definition that is the program itself is passed over: its name would say nothing of the answer. So is a
    function that happens to be a tuple, as `Not` is `pair false true`.
    """
    written = written_names(program)
    names = {term: name for term, name in written.items() if not (name in program.applied and as_tuple(term, written))}
    missing = {term for term in wanted if term not in names}
    steps_left = STEPS_FOR_DEFINITIONS
    for name, term in program.definitions.items():
        if not missing or steps_left <= 0:
            break
        if term.normal or term is program.term:
            continue
        allowed = min(steps_left, STEPS_PER_DEFINITION)
        normal_form, steps, _ = reduce(term, allowed, spare_work=0)
        steps_left -= allowed if normal_form is None else steps
        if normal_form is not None and normal_form is not NULL:
            names.setdefault(normal_form, name)
            missing.discard(normal_form)
    return names


def as_tuple(term: Term, names: Container[Term]) -> Term | None:
    """`pair a b` for `λf. f a b`, with base vectors a and b, if the file has named such a `pair`."""
    if not isinstance(term, Lambda):
        return None
    head, parts = term.body, []
    while isinstance(head, Apply) and isinstance(head.argument, Lambda) and not head.argument.free:
        parts.append(head.argument)
        head = head.function
    if head is not variable(0) or not 2 <= len(parts) <= _WIDEST_TUPLE:
        return None
    constructor = variable(0)
    for index in range(len(parts), 0, -1):
        constructor = apply(constructor, variable(index))
    for _ in range(len(parts) + 1):
        constructor = abstract(constructor)
    if constructor not in names:
        return None
    application = constructor
    for part in reversed(parts):
        application = apply(application, part)
    return application
