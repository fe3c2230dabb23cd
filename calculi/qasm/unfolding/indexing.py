"""Indices, index sets and slices, once they have values.

One that depends on measurements gives a `Choice` among all that it may name. A negative index counts from the end.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from itertools import product

from calculi.qasm.bits import FALSE, Bit, negation
from calculi.qasm.faults import Fault
from calculi.qasm.unfolding import places
from calculi.qasm.unfolding.classical import arithmetic
from calculi.qasm.unfolding.places import Choice, Place
from calculi.qasm.unfolding.writer import CircuitWriter
from calculi.qasm.values import LITERAL, Word
from msiam_base.text.source import Span


def items(writer: CircuitWriter, place: Place, indices: Sequence[Word], single: bool, span: Span) -> Place:
    """`place[{indices}]`, or `place[index]` if there is a `single` one."""
    size = places.length(place)
    known = [_position(index.content, size) for index in indices if isinstance(index.content, int)]
    if len(known) == len(indices):
        return _select(writer, place, known, single)
    options = [[_position(it.content, size)] if isinstance(it.content, int) else range(size) for it in indices]
    writer.spend(8 * len(indices) * math.prod(map(len, options)))
    guarded = [(_points_at(writer, indices, positions, size), positions) for positions in product(*options)]
    limits = (">=", Word(LITERAL, size)), ("<", Word(LITERAL, -size))
    outside = writer.any(arithmetic.compare(writer, test, it, limit) for it in indices for test, limit in limits)
    writer.diverge_if(outside, span, "the index here is out of range")
    return _choice(writer, place, guarded, single)


def known_slice(writer: CircuitWriter, place: Place, start: int, step: int, stop: int) -> Place:
    """`place[start:step:stop]`."""
    size = places.length(place)
    positions = _inclusive(_position(start, size), stop + size if stop < 0 else stop, step)
    # The steps may stop short of an end that is out of range.
    if positions and not 0 <= positions[-1] < size:
        _position(stop, size)
    return _select(writer, place, positions, single=False)


def measured_slice(
    writer: CircuitWriter, place: Place, ends: Sequence[Word], step: int, distance: int, span: Span
) -> Place:
    """A slice whose two `ends` depend on measurements, though the `distance` from one to the other is known."""
    size = places.length(place)
    writer.spend(16 * size)
    guarded = [
        (_points_at(writer, ends, (first, first + distance), size), _inclusive(first, first + distance, step))
        for first in range(max(0, -distance), min(size, size - distance))
    ]
    inside = writer.any(guard for guard, _ in guarded)
    writer.diverge_if(negation(inside), span, "the slice here is out of range")
    return _choice(writer, place, guarded, single=False)


def _select(writer: CircuitWriter, place: Place, positions: Sequence[int], single: bool) -> Place:
    if not positions:
        raise Fault("this slice is empty")
    writer.spend(len(positions) // 16)
    return places.select(place, positions, single)


def _points_at(writer: CircuitWriter, indices: Sequence[Word], positions: Sequence[int], size: int) -> Bit:
    """The bit that says each index names its position, from one end or the other."""
    equals = partial(arithmetic.compare, writer, "==")
    hits = [
        writer.any(equals(index, Word(LITERAL, n)) for n in (position, position - size))
        for index, position in zip(indices, positions, strict=True)
    ]
    return writer.all(hits)


def _choice(writer: CircuitWriter, place: Place, guarded: Sequence[tuple[Bit, Sequence[int]]], single: bool) -> Choice:
    """The items of a place at each list of positions, under the bit that goes with that list."""
    chosen = []
    for outer, base in places.alternatives(place):
        writer.spend(len(guarded))
        for inner, positions in guarded:
            if (guard := writer.and_(outer, inner)) != FALSE:
                chosen.append((guard, _select(writer, base, positions, single)))
    if not chosen:
        raise Fault("this index is out of range, whatever is measured")
    return Choice(chosen)


def _position(index: int, size: int) -> int:
    """The position that an index names. Refuses one that is out of range."""
    if not -size <= index < size:
        shown = index if abs(index) < 10**30 else "given"
        raise Fault(f"the index {shown} is out of range for the size {size}")
    return index % size


def _inclusive(first: int, last: int, step: int) -> range:
    return range(first, last + (1 if step > 0 else -1), step)
