"""The meaning of quantum terms, and the check that an iso is unitary.

The state is one vector over some wires: one for each variable in scope, and one for each result that is waiting to be
used. Evaluating a term takes away the wires of its variables and adds a last wire for its result. Equal basis values
merge as soon as they meet, so a chain of n `let`s costs n passes over the vector, not 2^n.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from math import prod
from typing import NamedTuple, assert_never

import numpy as np
from numpy.typing import NDArray

from calculi.isos.amplitudes import MAX_AMPLITUDES, Operator, TooManyAmplitudes, Vector, total
from calculi.isos.errors import IsoError, Quota
from calculi.isos.finite import MAX_DIMENSION, index_of, value_at
from calculi.isos.printing import show
from calculi.isos.syntax import (
    COMPUTATIONS,
    Apply,
    Clause,
    Fold,
    Injection,
    Iso,
    Let,
    Pair,
    Recur,
    Scale,
    Sum,
    Term,
    Unit,
    Var,
)
from calculi.isos.types import Type, half
from msiam_base.budget import checkpoint
from msiam_base.descent import Descent, call, descend
from msiam_base.text.source import Span

TOLERANCE = 1e-9
MAX_WIRES = 2_000


class _State(NamedTuple):
    """A vector over some wires.

    Each wire is a variable's name (empty for a result) and its dimension. `size` is the product of the dimensions.
    """

    wires: tuple[tuple[str, int], ...]
    size: int
    vector: Vector

    def relabel(self, dropped: int, *wires: tuple[str, int]) -> _State:
        """The same vector, with its last wires cut up in another way."""
        return self._replace(wires=self.wires[:-dropped] + wires)

    def embed(self, dropped: int, dimension: int, offset: int) -> _State:
        """Take the last wire, or none, into one of a larger dimension, from `offset` on."""
        kept = self.wires[: len(self.wires) - dropped]
        radix = self.wires[-1][1] if dropped else 1
        size = self.size // radix * dimension
        rest, digits = self.vector.last_digit(radix, size)
        return _State(
            (*kept, ("", dimension)), size, Vector(rest * dimension + digits + offset, self.vector.amplitudes)
        )

    def fetch(self, name: str) -> _State:
        """Move a variable's wire to the end."""
        place = next(place for place, wire in enumerate(self.wires) if wire[0] == name)
        dimension, after = self.wires[place][1], self.wires[place + 1 :]
        stride = prod(size for _, size in after)
        high, low = self.vector.last_digit(stride, self.size)
        keys = (high // dimension * stride + low) * dimension + high % dimension
        return _State((*self.wires[:place], *after, ("", dimension)), self.size, Vector(keys, self.vector.amplitudes))


def _meaning(term: Term, type_: Type, state: _State) -> Descent[_State]:
    checkpoint()
    if len(state.wires) > MAX_WIRES:
        raise IsoError("limit", f"this holds more than {MAX_WIRES:,} variables and results at once", term.span)
    match term:
        case Var(name):
            return state.fetch(name)
        case Scale(body, scalar):
            inner = yield from call(_meaning(body, type_, state))
            return inner._replace(vector=Vector(inner.vector.keys, inner.vector.amplitudes * scalar))
        case Sum(terms):
            vectors: list[Vector] = []
            length = 0
            for each in terms:
                summand = yield from call(_meaning(each, type_, state))
                vectors.append(summand.vector)
                length += len(summand.vector.keys)
                if length > MAX_AMPLITUDES:
                    vectors, length = [total(vectors)], 0
            return summand._replace(vector=total(vectors))
        case Apply(body, iso):
            argument = yield from call(_meaning(body, iso.source, state))
            return argument._replace(vector=iso.operator.apply(argument.vector, argument.size))
        case Let(pattern, bound, body, bound_type):
            state = yield from call(_meaning(bound, bound_type, state))
            return (yield from call(_meaning(body, type_, state.relabel(1, *_wires(pattern, bound_type)))))
        case Unit():
            return state.embed(0, type_.dimension, 0)
        case Injection() | Pair() if (index := index_of(term, type_)) is not None:
            return state.embed(0, type_.dimension, index)
        case Injection():
            injected = yield from call(_meaning(term.body, half(type_, term.side), state))
            return injected.embed(1, type_.dimension, term.side * half(type_, 0).dimension)
        case Pair():
            state = yield from call(_meaning(term.left, half(type_, 0), state))
            both = yield from call(_meaning(term.right, half(type_, 1), state))
            return both.relabel(2, ("", type_.dimension))
        case Fold() | Recur():
            raise AssertionError("quantum mode has no recursion")
        case _:
            assert_never(term)


def _wires(value: Term, type_: Type) -> Iterator[tuple[str, int]]:
    """The variables of a value from left to right, with their dimensions."""
    todo = [(value, type_)]
    while todo:
        value, type_ = todo.pop()
        if isinstance(value, Var):
            yield value.name, type_.dimension
        elif isinstance(value, Injection):
            todo.append((value.body, half(type_, value.side)))
        elif isinstance(value, Pair):
            todo += (value.right, half(type_, 1)), (value.left, half(type_, 0))
        elif isinstance(value, (Fold, COMPUTATIONS)):
            raise AssertionError("not a value of a finite type")
        elif not isinstance(value, Unit):
            assert_never(value)


@contextmanager
def _within_limits(span: Span) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except TooManyAmplitudes:
        raise IsoError("limit", f"this needs more than {MAX_AMPLITUDES:,} amplitudes at once", span) from None
    except OverflowError:
        raise IsoError("limit", "an amplitude here is too large for a floating-point number", span) from None


def superposition(term: Term, type_: Type) -> dict[int, complex]:
    """What a closed term denotes: basis numbers in order, each with an amplitude that is not negligible."""
    with _within_limits(term.span):
        start = _State((), 1, Vector(np.zeros(1, np.int64), np.ones(1, complex)))
        keys, amplitudes = total([descend(_meaning(term, type_, start)).vector])
    kept = abs(amplitudes) >= TOLERANCE
    message = "this superposition has more than {} terms to print"
    Quota(MAX_DIMENSION, message, term.span).spend(int(np.count_nonzero(kept)))
    return dict(zip(keys[kept].tolist(), (amplitudes[kept] + 0j).tolist(), strict=True))


def dense_matrix(iso: Iso) -> NDArray[np.complex128]:
    with _within_limits(iso.span):
        return iso.operator.dense()


def unitary_of(iso: Iso) -> Operator:
    """The map whose column `v` is the meaning of `iso v`, if it is unitary. The left sides must cover their type."""
    size = iso.source.dimension
    for type_ in (iso.source, iso.target):
        Quota(MAX_DIMENSION, "a quantum iso may act on at most {} basis values", iso.span).spend(type_.dimension)
    if size != iso.target.dimension:
        message = f"`{iso.name}` goes from dimension {size} to dimension {iso.target.dimension}"
        raise IsoError("non-unitary", message, iso.span)
    with _within_limits(iso.span):
        parts: list[Vector] = []
        length = 0
        for clause in iso.clauses:
            parts.append(_columns(clause, iso))
            length += len(parts[-1].keys)
            if length > MAX_AMPLITUDES:
                raise TooManyAmplitudes
        operator = Operator(size, total(parts))
        _check_orthonormal(operator, iso)
    return operator


def _columns(clause: Clause, iso: Iso) -> Vector:
    """Run both sides on every assignment to the clause's variables at once. A first wire keeps a copy of it."""
    wires = tuple(_wires(clause.left, iso.source))
    count, size = prod(dimension for _, dimension in wires), iso.source.dimension
    start = _State((("", count), *wires), count**2, Vector(np.arange(count) * (count + 1), np.ones(count, complex)))
    # A value keeps the order of the keys, so the k-th is that of the k-th assignment.
    columns = descend(_meaning(clause.left, iso.source, start)).vector.keys % size
    keys, amplitudes = descend(_meaning(clause.right, iso.target, start)).vector
    assignments, rows = np.divmod(keys.astype(np.int64), size)
    return Vector(columns[assignments] * size + rows, amplitudes)


def _check_orthonormal(operator: Operator, iso: Iso) -> None:
    """Raise unless every entry of U†U - I is within the tolerance of 0."""
    size = operator.size
    identity = Vector(np.arange(size) * (size + 1), -np.ones(size, complex))
    keys, errors = total([operator.adjoint().apply(operator.vector, size**2), identity])
    if (wrong := np.flatnonzero(abs(errors) > TOLERANCE)).size:
        first, second = divmod(int(keys[wrong[0]]), size)
        one, other = (show(value_at(index, iso.source), iso.source, limit=200) for index in (first, second))
        error = complex(errors[wrong[0]])
        if first == second:
            message = f"`{iso.name}` sends `{one}` to a vector of norm {abs(1 + error) ** 0.5:.12g}, not 1"
        else:
            images = f"vectors with an inner product of size {abs(error):.12g}, not 0"
            message = f"`{iso.name}` sends `{one}` and `{other}` to {images}"
        hint = "write scalars in full, as in `1/sqrt(2)`: the tolerance is 1e-9" if abs(error) < 0.01 else None
        raise IsoError("non-unitary", message, iso.span, hint)
