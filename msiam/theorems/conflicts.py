"""Conflicts: answers that cannot all be right."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Mapping
from itertools import combinations

from attrs import frozen

from msiam.answer.outcomes import Interval, Outcome, apart
from msiam.answer.result import Result
from msiam.answer.table import show_interval
from msiam.answer.values import Value, show_value, value_order
from msiam_base.budget import checkpoint

# Of an answer with more outcomes than this, the likeliest are compared.
MAX_COMPARED = 1 << 16


@frozen
class Conflict:
    """Two engines whose intervals are disjoint, for a value or (if it is None) for convergence.

    With a `fault`, the first engine has not delivered what the second did, and that says how it failed.
    """

    value: Value | None
    engines: tuple[str, str]
    intervals: tuple[Interval | Outcome, Interval | Outcome]
    fault: str | None = None

    def __str__(self) -> str:
        if self.fault is not None:
            return f"{self.engines[0]} {self.fault}"
        what = "convergence" if self.value is None else f"the outcome {show_value(self.value)}"
        first, second = (
            f"{show_interval(it, proved=name == 'solve')} by {name}"
            for name, it in zip(self.engines, self.intervals, strict=True)
        )
        return f"{what} has probability {first}, but {second}"


def conflict_among(results: Mapping[str, Result], slack: float = 0.0) -> Conflict | None:
    """Two results whose intervals are more than `slack` apart, if there are any.

    Pairs are enough, since intervals on a line that meet two by two have a point in common.
    """
    # A value is known by its place in the order, since Python takes `true` for 1.
    listed = {name: {value_order(it.value): it for it in _compared(result)} for name, result in results.items()}
    values = {order: it.value for outcomes in listed.values() for order, it in outcomes.items()}
    for order, value in [((), None), *sorted(values.items())]:
        checkpoint()
        intervals = {
            name: result.converges if value is None else listed[name].get(order) or interval_of(result, value)
            for name, result in results.items()
        }
        for (one, a), (other, b) in combinations(intervals.items(), 2):
            if apart(a, b, slack):
                return Conflict(value, (one, other), (a, b))
    return None


def _compared(result: Result) -> list[Outcome]:
    return list(result.outcomes) if result.outcomes.size <= MAX_COMPARED else result.top(MAX_COMPARED)


def interval_of(result: Result, value: Value) -> Interval | Outcome:
    """The bounds that a result gives to a value, whether or not it lists that value."""
    outcomes, order = result.outcomes, value_order(value)
    index = bisect_left(range(len(outcomes)), order, key=lambda index: value_order(outcomes.at(index).value))
    if index < len(outcomes) and value_order(outcomes.at(index).value) == order:
        return outcomes.at(index)
    return Interval(0.0, result.unlisted if outcomes.size == len(outcomes) else 1.0)
