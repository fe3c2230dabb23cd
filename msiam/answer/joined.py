"""Several lists of outcomes that have no value in common, as one list."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from heapq import merge
from itertools import accumulate, chain, islice, pairwise

from msiam.answer.outcomes import SECONDS_A_PART, Outcome, Outcomes, Selection, bounds_of, rank_of
from msiam.answer.values import value_order
from msiam_base.budget import checkpoint

# What it takes to build an outcome and to merge it, besides the time for its parts.
_SECONDS_A_ROW = 2e-5
_BATCH = 64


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
        if self._end_to_end is not None:
            return chain.from_iterable(self._end_to_end)
        return merge(*self._lists, key=_by_value)

    @cached_property
    def _in_order(self) -> list[Outcome]:
        return list(iter(self))

    def at(self, index: int) -> Outcome:
        return self._in_order[index]

    @cached_property
    def _end_to_end(self) -> list[Outcomes] | None:
        """The lists in order of value, if each ends before the next begins, as for `<true, qs>` and `<false, qs>`."""
        spans = [(_by_value(outcomes[0]), _by_value(outcomes[-1]), k) for k, outcomes in enumerate(self._lists)]
        spans.sort()
        if all(last < first for (_, last, _), (first, _, _) in pairwise(spans)):
            return [self._lists[k] for _, _, k in spans]
        return None

    def refuse_if_too_many(self, floor: float | None) -> None:
        for outcomes in self._lists:
            outcomes.refuse_if_too_many(floor)

    def rows_within(self, seconds: float) -> float:
        unmerged = min(outcomes.rows_within(seconds) for outcomes in self._lists)
        merged = min(unmerged, seconds / (_SECONDS_A_ROW + 2 * self.width * SECONDS_A_PART))
        if merged < self.size == len(self) <= unmerged and self._end_to_end is not None:
            return unmerged
        return merged

    def select(self, n: int, by_value: bool = False, floor: float | None = None) -> Selection:
        if by_value and floor is None and n >= self.size and self._end_to_end is not None:
            return _Concatenated([outcomes.select(n, by_value) for outcomes in self._end_to_end])
        selections = [outcomes.select(n, floor=floor) for outcomes in self._lists]
        chosen = list(islice(merge(*map(_ranked, selections, range(len(selections)))), n))
        # Each selection has given its first few.
        taken = Counter(k for _, _, k, _ in chosen)
        rest = max(selection.ceiling(taken[k]) for k, selection in enumerate(selections))
        if by_value:
            chosen.sort(key=lambda entry: entry[1])
        return _Built([outcome for _, _, _, outcome in chosen], rest)


def _by_value(outcome: Outcome) -> tuple[object, ...]:
    return value_order(outcome.value)


def _ranked(selection: Selection, k: int) -> Iterator[tuple[float, tuple[object, ...], int, Outcome]]:
    """The outcomes of the k-th selection, each after what sorts it among those of the others."""
    start = 0
    while start < len(selection):
        checkpoint()
        # Of many selections, most give only one outcome or two.
        stop = start + min(_BATCH, start + 1)
        for outcome in selection.outcomes(start, stop):
            rank = rank_of(bounds_of(outcome)[0]) if outcome.count is None else outcome.count
            yield -rank, _by_value(outcome), k, outcome
        start = stop


class _Built(Selection):
    """A selection that is held as outcomes. No other outcome has an upper bound above `rest`."""

    def __init__(self, outcomes: list[Outcome], rest: float) -> None:
        self._outcomes, self._rest = outcomes, rest

    def __len__(self) -> int:
        return len(self._outcomes)

    def outcomes(self, start: int = 0, stop: int | None = None) -> list[Outcome]:
        return self._outcomes[start:stop]

    def ceiling(self, listed: int) -> float:
        return max([self._rest, *(outcome.upper for outcome in self._outcomes[listed:])])

    def shots(self, listed: int) -> int:
        return sum(outcome.count or 0 for outcome in self._outcomes[:listed])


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
