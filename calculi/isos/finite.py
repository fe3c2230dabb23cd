"""The values of a finite type, in order: every `inl` before every `inr`, and pairs as in a dictionary."""

from __future__ import annotations

from collections.abc import Collection
from typing import assert_never

from calculi.isos.syntax import COMPUTATIONS, Fold, Injection, Inl, Inr, Pair, Term, Unit, Var
from calculi.isos.types import BOOL, Atom, Bound, Mu, One, Plus, Times, Type, half
from msiam_base.descent import Descent, call, descend
from msiam_base.errors import Error

MAX_DIMENSION = 1 << 20
MAX_PRINTED_CHARACTERS = 100_000_000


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
            return Inl((yield from call(_value_at(index, left))))
        case Plus(left, right):
            return Inr((yield from call(_value_at(index - left.dimension, right))))
        case Times(left, right):
            high, low = divmod(index, right.dimension)
            return Pair((yield from call(_value_at(high, left))), (yield from call(_value_at(low, right))))
        case One():
            return Unit()
        case Mu() | Atom() | Bound():
            raise AssertionError("not a finite type")
        case _:
            assert_never(type_)


def show_values(indices: Collection[int], type_: Type) -> dict[int, str]:
    """`show(value_at(index, type_), type_)` for many values at once, printing what they share only once."""
    return descend(_show_values(indices, type_))


def _show_values(indices: Collection[int], type_: Type) -> Descent[dict[int, str]]:
    if not indices:
        return {}
    match type_:
        case One():
            return dict.fromkeys(indices, "()")
        case Plus() if type_ is BOOL:
            return {index: "tt" if index else "ff" for index in indices}
        case Plus():
            return (yield from _show_injections(indices, type_))
        case Times():
            return (yield from _show_pairs(indices, type_))
        case Mu() | Atom() | Bound():
            raise AssertionError("not a finite type")
        case _:
            assert_never(type_)


def _show_injections(indices: Collection[int], type_: Plus) -> Descent[dict[int, str]]:
    offset = type_.left.dimension
    lefts = yield from call(_show_values([index for index in indices if index < offset], type_.left))
    rights = yield from call(_show_values([index - offset for index in indices if index >= offset], type_.right))
    return {index: f"inl {lefts[index]}" if index < offset else f"inr {rights[index - offset]}" for index in indices}


def _show_pairs(indices: Collection[int], type_: Times) -> Descent[dict[int, str]]:
    radix = type_.right.dimension
    lefts = yield from call(_show_values({index // radix for index in indices}, type_.left))
    rights = yield from call(_show_values({index % radix for index in indices}, type_.right))
    if sum(len(lefts[index // radix]) + len(rights[index % radix]) for index in indices) > MAX_PRINTED_CHARACTERS:
        raise Error(f"limit: this superposition takes more than {MAX_PRINTED_CHARACTERS:,} characters to print")
    # Pairs that nest rightwards print flat.
    rights = {low: text[1:] if isinstance(type_.right, Times) else text + ")" for low, text in rights.items()}
    return {index: f"({lefts[index // radix]}, {rights[index % radix]}" for index in indices}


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
        elif isinstance(term, Unit):
            continue
        elif isinstance(term, (Var, Fold, COMPUTATIONS)):
            return None
        else:
            assert_never(term)
    return index
