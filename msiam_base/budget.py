"""The time and the RAM that a computation may use.

One step of an engine can be slow, as a gate on 28 qubits is. So the budget is ambient: any loop that may take long
calls `checkpoint`, and whoever set the budget catches `Exhausted` and reports what is known so far.

A call with a `timeout` puts a `time_limit` around all of its work, which has three stages:

    in_time     reading, typing, translating. If they overrun, there is nothing to report, and that is an error.
    budget      the run, which gets what is left.
    overtime    summing up and printing, which get a little more, and say what they leave out.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from time import monotonic
from typing import Literal

from msiam_base.errors import Error
from msiam_base.host import rare_collections as rare_collections
from msiam_base.ram import available_ram as available_ram
from msiam_base.ram import resident_ram

Resource = Literal["time", "steps", "ram", "interrupt"]

# A short run never looks at its RAM, and so does not load the library for that.
_FIRST_RAM_CHECK_SECONDS = 0.2
_RAM_CHECK_SECONDS = 0.05
# A time limit allows this much more than it says, so that an ordinary start takes nothing from the run.
_START_SECONDS = 0.5
# Work that is of no use in part may go on for this long after it, however late it begins.
_PREPARING_SECONDS = 0.5


class Exhausted(Exception):
    """The signal that the budget is spent. It is no fault: the answer so far still holds."""

    def __init__(self, resource: Resource) -> None:
        super().__init__(resource)
        self.resource: Resource = resource


class OutOfTime(Error):
    """The error for a time limit that has passed before there was any answer."""


class _Budget:
    """A deadline and a ceiling on RAM. One that `is_overtime` may outlast the time limit of the whole call."""

    def __init__(self, deadline: float, is_overtime: bool) -> None:
        self.deadline = deadline
        self.is_overtime = is_overtime
        self.next_check = min(deadline, monotonic() + _FIRST_RAM_CHECK_SECONDS)
        self.ram_ceiling: int | None = None

    def check(self) -> None:
        now = monotonic()
        if now >= self.deadline:
            raise Exhausted("time")
        self.next_check = min(self.deadline, now + _RAM_CHECK_SECONDS)
        resident = resident_ram()
        if self.ram_ceiling is None:
            # Half, so that there is RAM left to sum up and print.
            self.ram_ceiling = resident + available_ram() // 2
        elif resident > self.ram_ceiling:
            raise Exhausted("ram")


class _TimeLimit:
    """The deadline of a whole call, and the `seconds` that the user asked for."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self.deadline = monotonic() + seconds + _START_SECONDS


_current: ContextVar[_Budget | None] = ContextVar("budget", default=None)
_limit: ContextVar[_TimeLimit | None] = ContextVar("time limit", default=None)


@contextmanager
def time_limit(seconds: float | None) -> Iterator[None]:
    """Start the clock of a whole call: every `budget` inside ends by then. An earlier limit around it still holds."""
    own, outer = _TimeLimit(_seconds(seconds)), _limit.get()
    token = _limit.set(outer if outer and outer.deadline <= own.deadline else own)
    try:
        yield
    finally:
        _limit.reset(token)


def seconds_left() -> float:
    """The most that a `budget` would get now. It is `inf` if nothing limits that."""
    return max(0.0, _deadline() - monotonic())


def budget(seconds: float | None) -> AbstractContextManager[None]:
    """Make `checkpoint` raise after `seconds`, or when half the free RAM is gone. An outer deadline still holds."""
    outer = _current.get()
    return _until(min(monotonic() + _seconds(seconds), _deadline()), outer is not None and outer.is_overtime)


def overtime(seconds: float) -> AbstractContextManager[None]:
    """A budget for summing up, which ends `seconds` after the time limit. However late, it lasts a quarter of that."""
    return _until(max(_limit_deadline() + seconds, monotonic() + seconds / 4), is_overtime=True)


@contextmanager
def in_time(task: str) -> Iterator[None]:
    """Run work that is of no use unless it ends, such as "reading the program".

    Past the time limit, raise `OutOfTime`. Inside a budget it changes nothing, since whoever set that has something to
    report.
    """
    limit = _limit.get()
    if limit is None or _current.get() is not None:
        yield
        return
    try:
        with _until(max(limit.deadline, monotonic()) + _PREPARING_SECONDS, is_overtime=True):
            yield
    except Exhausted as exhausted:
        if exhausted.resource == "ram":
            raise Error(f"{task} takes more than half of the free RAM") from None
        hint = "raise `--timeout`, or lift it with `--timeout inf`"
        raise OutOfTime(f"the timeout of {limit.seconds:g} s ran out while {task}", hint) from None


@contextmanager
def clock_stopped() -> Iterator[None]:
    """Stop the clock of the time limit, as while waiting for the user's input."""
    limit, start, token = _limit.get(), monotonic(), _current.set(None)
    try:
        yield
    finally:
        _current.reset(token)
        if limit is not None:
            limit.deadline += monotonic() - start


def checkpoint() -> None:
    """Raise `Exhausted` if the budget is spent. It costs about as much as reading the clock."""
    current = _current.get()
    if current is not None and monotonic() >= current.next_check:
        current.check()


def seconds_overdue() -> float:
    """How long both the current budget and the time limit have been over. It is negative if either is not."""
    current = _current.get()
    return monotonic() - max(current.deadline if current else math.inf, _limit_deadline())


@contextmanager
def _until(deadline: float, is_overtime: bool) -> Iterator[None]:
    token = _current.set(_Budget(deadline, is_overtime))
    try:
        with rare_collections():
            yield
    finally:
        _current.reset(token)


def _deadline() -> float:
    current = _current.get()
    if current is None:
        return _limit_deadline()
    return current.deadline if current.is_overtime else min(current.deadline, _limit_deadline())


def _limit_deadline() -> float:
    limit = _limit.get()
    return limit.deadline if limit else math.inf


def _seconds(seconds: float | None) -> float:
    """A duration as a float. None is for ever, and so is a whole number too large for a float."""
    return math.inf if seconds is None or seconds > sys.float_info.max else float(seconds)
