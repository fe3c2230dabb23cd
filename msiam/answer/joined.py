"""Several lists of outcomes that have no value in common, as one list."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from heapq import merge
from itertools import accumulate, islice, pairwise
from typing import TypeAlias

from msiam.answer.outcomes import Outcome, Outcomes, Selection, bounds_of, rank_of
from msiam.answer.values import value_order
from msiam_base.budget import checkpoint

_BATCH = 64
# The rows of a selection are dealt out among the lists in about this many lots for each.
_LOTS = 16

_SortKey: TypeAlias = Callable[[Outcome], tuple[object, ...]]


class Joined(Outcomes):
    """The outcomes of all of `lists`. None of those is empty."""

    def __init__(self, lists: Sequence[Outcomes]) -> None:
        self._lists = lists

    def __len__(self) -> int:
        return sum(map(len, self._lists))

    @property
    def size(self) -> int:
        return sum(outcomes.size for outcomes in self._lists)

    @property
    def width(self) -> int:
        return max(outcomes.width for outcomes in self._lists)

    @property
    def shots(self) -> int:
        return sum(outcomes.shots for outcomes in self._lists)

    def __iter__(self) -> Iterator[Outcome]:
        return merge(*self._lists, key=_by_value)

    @cached_property
    def _in_order(self) -> list[Outcome]:
        return list(iter(self))

    def at(self, index: int) -> Outcome:
        return self._in_order[index]

    def refuse_if_too_many(self, floor: float | None) -> None:
        for outcomes in self._lists:
            outcomes.refuse_if_too_many(floor)

    def rows_within(self, seconds: float) -> float:
        rows = min(outcomes.rows_within(seconds) for outcomes in self._lists)
        # To choose only some, each list must select as many as are wanted in all, and then its share of them.
        return rows if rows >= self.size else rows / 4

    def select(self, n: int, by_value: bool = False, floor: float | None = None) -> Selection:
        if not by_value:
            return _Merged([outcomes.select(n, floor=floor) for outcomes in self._lists], _by_rank, n)
        if floor is None and n >= self.size:
            shares = list(map(len, self._lists))
        else:
            shares = _shares_of(n, [outcomes.select(n, floor=floor) for outcomes in self._lists])
        selections = [outcomes.select(share, True, floor) for outcomes, share in zip(self._lists, shares, strict=True)]
        return _end_to_end(selections) or _Merged(selections, _by_value, n)


def _by_value(outcome: Outcome) -> tuple[object, ...]:
    return value_order(outcome.value)


def _by_rank(outcome: Outcome) -> tuple[object, ...]:
    """The likeliest first, with ties in order of value."""
    rank = rank_of(bounds_of(outcome)[0]) if outcome.count is None else outcome.count
    return -rank, _by_value(outcome)


def _at(selection: Selection, index: int) -> Outcome:
    checkpoint()
    return selection.outcomes(index, index + 1)[0]


def _shares_of(n: int, ranked: Sequence[Selection]) -> list[int]:
    """How many of the n likeliest each selection has, to within a lot. Only the first outcome of a lot is built."""
    lot = max(1, n // (_LOTS * len(ranked)))

    def lots_of(k: int) -> Iterator[tuple[tuple[object, ...], int]]:
        return ((_by_rank(_at(ranked[k], start)), k) for start in range(0, len(ranked[k]), lot))

    shares = [0] * len(ranked)
    for _, k in merge(*map(lots_of, range(len(ranked)))):
        if not n:
            break
        taken = min(lot, n, len(ranked[k]) - shares[k])
        shares[k] += taken
        n -= taken
    return shares


def _end_to_end(selections: Sequence[Selection]) -> Selection | None:
    """The selections in order of value, if each ends before the next begins, as for `<false, qs>` and `<true, qs>`."""
    spans = sorted(
        (_by_value(_at(selection, 0)), _by_value(_at(selection, len(selection) - 1)), k)
        for k, selection in enumerate(selections)
        if selection
    )
    if not all(last < first for (_, last, _), (first, _, _) in pairwise(spans)):
        return None
    # An empty one still has its ceiling.
    return _Concatenated([*(selections[k] for _, _, k in spans), *(each for each in selections if not each)])


class _Merged(Selection):
    """The first n of several selections, each of which is sorted by `key`. They are merged as far as is asked for."""

    def __init__(self, selections: Sequence[Selection], key: _SortKey, n: int) -> None:
        self._selections = selections
        self._length = min(n, sum(map(len, selections)))
        self._rest = merge(*map(_numbered, range(len(selections)), selections), key=lambda entry: key(entry[1]))
        self._merged: list[tuple[int, Outcome]] = []

    def __len__(self) -> int:
        return self._length

    def _entries(self, start: int, stop: int | None) -> list[tuple[int, Outcome]]:
        stop = len(self) if stop is None else min(stop, len(self))
        self._merged += islice(self._rest, max(0, stop - len(self._merged)))
        return self._merged[start:stop]

    def outcomes(self, start: int = 0, stop: int | None = None) -> list[Outcome]:
        return [outcome for _, outcome in self._entries(start, stop)]

    def ceiling(self, listed: int) -> float:
        # Each selection has given its first few.
        given = Counter(k for k, _ in self._entries(0, listed))
        return max(selection.ceiling(given[k]) for k, selection in enumerate(self._selections))

    def shots(self, listed: int) -> int:
        return sum(outcome.count or 0 for outcome in self.outcomes(0, listed))


def _numbered(k: int, selection: Selection) -> Iterator[tuple[int, Outcome]]:
    """Its outcomes, each with k. The batches start small, since most of many selections give only one or two."""
    start = 0
    while start < len(selection):
        stop = start + min(_BATCH, start + 1)
        for outcome in selection.outcomes(start, stop):
            yield k, outcome
        start = stop


class _Concatenated(Selection):
    """One selection after another."""

    def __init__(self, selections: Sequence[Selection]) -> None:
        self._selections = selections
        self._starts = list(accumulate(map(len, selections), initial=0))

    def __len__(self) -> int:
        return self._starts[-1]

    def _pieces(self, start: int, stop: int | None) -> Iterator[tuple[Selection, int, int]]:
        """Each selection, with the range of its own that lies in this one. That may be empty."""
        stop = len(self) if stop is None else stop
        for selection, (first, end) in zip(self._selections, pairwise(self._starts), strict=True):
            yield selection, min(max(start, first), end) - first, min(max(stop, first), end) - first

    def outcomes(self, start: int = 0, stop: int | None = None) -> list[Outcome]:
        return [
            outcome for selection, i, j in self._pieces(start, stop) if i < j for outcome in selection.outcomes(i, j)
        ]

    def json(self, start: int, stop: int) -> str:
        return ", ".join(selection.json(i, j) for selection, i, j in self._pieces(start, stop) if i < j)

    def ceiling(self, listed: int) -> float:
        return max(selection.ceiling(own) for selection, _, own in self._pieces(0, listed))

    def shots(self, listed: int) -> int:
        return sum(selection.shots(own) for selection, _, own in self._pieces(0, listed))
