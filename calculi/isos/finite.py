"""The values of a finite type, in order: every `inl` before every `inr`, and pairs as in a dictionary."""

from __future__ import annotations

from calculi.isos.syntax import Injection, Inl, Inr, Pair, Term, Unit
from calculi.isos.types import Plus, Times, Type, half
from memories.errors import Error
from pcf.descent import Descent, descend

MAX_DIMENSION = 1 << 20


def basis(type_: Type) -> list[Term]:
    if not type_.dimension:
        raise Error(f"`{type_}` has no finite basis, as there is a `mu` or an atom in it")
    if type_.dimension > MAX_DIMENSION:
        raise Error(f"limit: `{type_}` has more than {MAX_DIMENSION:,} values")
    return [value_at(index, type_) for index in range(type_.dimension)]


def value_at(index: int, type_: Type) -> Term:
    return descend(_value_at(index, type_))


def _value_at(index: int, type_: Type) -> Descent[Term]:
    match type_:
        case Plus(left, _) if index < left.dimension:
            return Inl((yield _value_at(index, left)))
        case Plus(left, right):
            return Inr((yield _value_at(index - left.dimension, right)))
        case Times(left, right):
            high, low = divmod(index, right.dimension)
            return Pair((yield _value_at(high, left)), (yield _value_at(low, right)))
    return Unit()


def index_of(term: Term, type_: Type) -> int | None:
    """The place of a term in the basis, if it is a closed value."""
    index = 0
    todo = [(term, type_, 1)]
    while todo:
        term, type_, stride = todo.pop()
        if isinstance(term, Injection):
            index += term.side * half(type_, 0).dimension * stride
            todo.append((term.body, half(type_, term.side), stride))
        elif isinstance(term, Pair):
            right = half(type_, 1)
            todo += (term.right, right, stride), (term.left, half(type_, 0), stride * right.dimension)
        elif not isinstance(term, Unit):
            return None
    return index
