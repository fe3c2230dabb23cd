"""`compare`: the four engines on one program.

They take different numbers of steps, so only their limits can be compared: their intervals must meet.
"""

from __future__ import annotations

import math
import os
from bisect import bisect_left
from collections.abc import Mapping
from itertools import combinations
from time import monotonic
from typing import Any

from attrs import frozen

from memories.catalogue import MemoryChoice
from msiam import settings
from msiam.answer.outcomes import Interval, Outcome, Value
from msiam.answer.result import Result
from msiam.answer.table import show_interval, show_value
from msiam.pars.unfolding import Limits
from msiam.program import Program, as_program
from msiam.theorems.subject import Subject

# Of an answer with more outcomes than this, the likeliest are compared.
MAX_COMPARED = 1 << 16
_ROWS = 32


@frozen
class Conflict:
    """Two engines whose intervals are disjoint, for a value or (if it is None) for convergence."""

    value: Value | None
    engines: tuple[str, str]
    intervals: tuple[Interval | Outcome, Interval | Outcome]

    def __str__(self) -> str:
        what = "convergence" if self.value is None else f"the outcome {show_value(self.value)}"
        first, second = (
            f"{show_interval(it)} by {name}" for name, it in zip(self.engines, self.intervals, strict=True)
        )
        return f"{what} has probability {first}, but {second}"


@frozen
class Comparison:
    engines: Mapping[str, Result]
    conflict: Conflict | None

    @property
    def agree(self) -> bool:
        return self.conflict is None

    @property
    def notes(self) -> list[str]:
        results = self.engines.values()
        notes = list(dict.fromkeys(note for result in results for note in result.notes))
        if spent := [name for name, result in self.engines.items() if result.spent]:
            flag = "--max-steps N" if any(result.spent == "steps" for result in results) else "--timeout SECONDS"
            notes.append(f"the budget ran out for {', '.join(spent)}: a larger `{flag}` narrows the intervals")
        if any(result.outcomes.size > MAX_COMPARED for result in results):
            notes.append(f"only the {MAX_COMPARED:,} likeliest outcomes of each engine were compared")
        return notes

    def as_dict(self) -> dict[str, Any]:
        return {"agree": self.agree, "engines": {name: result.as_dict() for name, result in self.engines.items()}}

    def __str__(self) -> str:
        results = list(self.engines.values())
        first = results[0]
        likeliest = sorted((it for result in results for it in result.top(_ROWS + 1)), key=lambda it: -it.lower)
        values = list(dict.fromkeys(outcome.value for outcome in likeliest))
        rows = [[" ".join(first.registers or ["outcome"]), *self.engines]]
        for value in sorted(values[:_ROWS]):
            rows.append([show_value(value), *(show_interval(interval_of(result, value)) for result in results)])
        rows += [["..."] + [""] * len(results)] * (len(values) > _ROWS)
        rows.append(["converges", *(show_interval(result.converges) for result in results)])
        rows.append(["steps", *(f"{result.steps:,}" for result in results)])
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join(
            [
                f"type {first.type}, {first.memory} memory",
                *("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows),
                "the engines agree" if self.agree else f"the engines DISAGREE: {self.conflict}",
                *(f"note: {note}" for note in self.notes),
            ]
        )


def compare(
    program: Program,
    *,
    memory: MemoryChoice | None = None,
    tolerance: float = settings.TOLERANCE,
    max_steps: int | None = None,
    timeout: float | None = settings.TIMEOUT,
    inputs: Mapping[str, object] | None = None,
    plot: str | os.PathLike[str] | None = None,
) -> Comparison:
    """Run a program on every engine. They share the `timeout`, and each may take `max_steps`. Raises `Error`."""
    settings.check_real("tolerance", tolerance)
    settings.check_real("timeout", timeout)
    settings.check_whole("max_steps", max_steps)
    if plot is not None:
        from msiam.viewer import plots

        plots.check_plot(plot)
    subject = Subject.of(as_program(program).given(inputs), memory)
    deadline = monotonic() + (math.inf if timeout is None else timeout)
    results = {}
    # From the quickest to the slowest, so that the time which one leaves goes to those that need it.
    for left, engine in zip((4, 3, 2, 1), ("machine", "terms", "nets", "literal"), strict=True):
        seconds = max(0.0, deadline - monotonic()) / left
        results[engine] = subject.run(engine, Limits(tolerance or 0.0, max_steps, seconds))
        if results[engine].spent == "interrupt":
            deadline = 0
    results = {engine: results[engine] for engine in settings.ENGINES}
    if plot is not None:
        plots.save_plot(results, plot)
    return Comparison(results, conflict_among(results))


def conflict_among(results: Mapping[str, Result]) -> Conflict | None:
    """Intervals on a line that meet two by two have a point in common."""
    listed = {name: {it.value: it for it in _compared(result)} for name, result in results.items()}
    for value in [None, *sorted({value for outcomes in listed.values() for value in outcomes})]:
        intervals = {
            name: result.converges if value is None else listed[name].get(value) or interval_of(result, value)
            for name, result in results.items()
        }
        for (one, a), (other, b) in combinations(intervals.items(), 2):
            if a.lower > b.upper or b.lower > a.upper:
                return Conflict(value, (one, other), (a, b))
    return None


def _compared(result: Result) -> list[Outcome]:
    return list(result.outcomes) if result.outcomes.size <= MAX_COMPARED else result.top(MAX_COMPARED)


def interval_of(result: Result, value: Value) -> Interval | Outcome:
    outcomes = result.outcomes
    index = bisect_left(range(len(outcomes)), value, key=lambda index: outcomes.at(index).value)
    if index < len(outcomes) and outcomes.at(index).value == value:
        return outcomes.at(index)
    return Interval(0.0, result.unlisted if outcomes.size == len(outcomes) else 1.0)
