"""Indices, index sets and slices. One that depends on measurements gives a `Choice` among all that it may name."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from itertools import product

from calculi.qasm import syntax
from calculi.qasm.syntax import Expression
from calculi.qasm.unfolding import places
from calculi.qasm.unfolding.classical import arithmetic
from calculi.qasm.unfolding.places import Array, Choice, Place
from calculi.qasm.unfolding.store import Paths
from calculi.qasm.values import (
    FALSE,
    LITERAL,
    TRUE,
    Bit,
    Fault,
    Word,
)
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Span


class Indexing(Paths):
    def integer(self, expression: Expression) -> Word:
        """The value of an index, which the next layer finds."""
        raise NotImplementedError

    def known(self, expression: Expression) -> int:
        content = self.integer(expression).content
        if not isinstance(content, int):
            raise SourceError("this number must not depend on measurements", expression.span)
        return content

    def index(self, place: Place, indices: Sequence[Expression | syntax.Range]) -> Place:
        index, *rest = indices
        size = places.length(place)
        if isinstance(index, syntax.Range):
            place = self._slice(place, index, size)
        elif isinstance(index, syntax.Braces):
            place = self._items(place, [self.integer(item) for item in index.items], False, index.span)
        else:
            place = self._items(place, [self.integer(index)], True, index.span)
        if rest and isinstance(index, syntax.Range | syntax.Braces):
            if isinstance(place, Choice):
                raise Fault("a slice that depends on measurements must be the last index")
            if isinstance(place, Array):
                return Array([self.index(element, rest) for element in place.elements])
        return self.index(place, rest) if rest else place

    def _items(self, place: Place, indices: Sequence[Word], single: bool, span: Span) -> Place:
        size, writer = places.length(place), self.writer
        known = [_position(index.content, size) for index in indices if isinstance(index.content, int)]
        if len(known) == len(indices):
            return self._select(place, known, single)
        options = [[_position(it.content, size)] if isinstance(it.content, int) else range(size) for it in indices]
        writer.spend(8 * len(indices) * math.prod(map(len, options)))
        guarded = [(self._point_at(indices, positions, size), positions) for positions in product(*options)]
        limits = (">=", Word(LITERAL, size)), ("<", Word(LITERAL, -size))
        outside = writer.any(arithmetic.compare(writer, test, it, limit) for it in indices for test, limit in limits)
        writer.fail(outside, span, "the index here is out of range")
        return self._choice(place, guarded, single)

    def _slice(self, place: Place, index: syntax.Range, size: int) -> Place:
        step = self.step(index)
        defaults = (0, size - 1) if step > 0 else (size - 1, 0)
        ends = [
            self.integer(end) if end else Word(LITERAL, default)
            for end, default in zip((index.start, index.stop), defaults, strict=True)
        ]
        start, stop = (end.content for end in ends)
        if isinstance(start, int) and isinstance(stop, int):
            # The steps may stop short of an end that is out of range.
            positions = _inclusive(_position(start, size), stop + size * (stop < 0), step)
            if positions and not 0 <= positions[-1] < size:
                _position(stop, size)
            return self._select(place, positions, False)
        reach = self._reach(index)
        self.writer.spend(16 * size)
        guarded = [
            (self._point_at(ends, (first, first + reach), size), _inclusive(first, first + reach, step))
            for first in range(max(0, -reach), min(size, size - reach))
        ]
        inside = self.writer.any(guard for guard, _ in guarded)
        self.writer.fail(inside ^ 1, index.span, "the slice here is out of range")
        return self._choice(place, guarded, False)

    def _reach(self, index: syntax.Range) -> int:
        """The distance between ends that depend on measurements. It is fixed if they are written `a:a + n`."""
        match index.start, index.stop:
            case start, syntax.Binary(operator="+" | "-" as sign, left=left, right=right) if start and _same(
                start, left
            ):
                return self.known(right) * (1 if sign == "+" else -1)
        raise Fault("the length of a slice must not depend on measurements", "write its ends as `a:a + n`")

    def step(self, range: syntax.Range) -> int:
        step = self.known(range.step) if range.step else 1
        if step == 0:
            raise SourceError("the step of a range cannot be 0", range.span)
        return step

    def _select(self, place: Place, positions: Sequence[int], single: bool) -> Place:
        if not positions:
            raise Fault("this slice is empty")
        self.writer.spend(len(positions) // 16)
        return places.select(place, positions, single)

    def _point_at(self, indices: Sequence[Word], positions: Sequence[int], size: int) -> Bit:
        """Each index names its position, from one end or the other."""
        equals = partial(arithmetic.compare, self.writer, "==")
        hits = [
            self.writer.any(equals(index, Word(LITERAL, n)) for n in (position, position - size))
            for index, position in zip(indices, positions, strict=True)
        ]
        return self.writer.any(hit ^ 1 for hit in hits) ^ 1

    def _choice(self, place: Place, guarded: Sequence[tuple[Bit, Sequence[int]]], single: bool) -> Choice:
        alternatives = []
        for outer, base in place.alternatives if isinstance(place, Choice) else [(TRUE, place)]:
            self.writer.spend(len(guarded))
            for inner, positions in guarded:
                if (guard := self.writer.both(outer, inner)) != FALSE:
                    alternatives.append((guard, self._select(base, positions, single)))
        if not alternatives:
            raise Fault("this index is out of range, whatever is measured")
        return Choice(alternatives)


def _position(index: int, size: int) -> int:
    if not -size <= index < size:
        shown = index if abs(index) < 10**30 else "given"
        raise Fault(f"the index {shown} is out of range for the size {size}")
    return index % size


def _inclusive(first: int, last: int, step: int) -> range:
    return range(first, last + (1 if step > 0 else -1), step)


def _same(a: Expression, b: Expression) -> bool:
    return "".join(a.span.text.split()) == "".join(b.span.text.split())
