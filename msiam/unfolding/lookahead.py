"""A look at whether some branches are about to end. States are values, so it changes nothing."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from msiam.unfolding.frontier import SLICE
from msiam.unfolding.process import Process, Terminal
from msiam_base import rounding
from msiam_base.budget import Exhausted, checkpoint
from msiam_base.errors import Error
from msiam_base.rejection import Rejected


def all_end_within(steps: int, process: Process, states: Iterable[Any]) -> bool:
    """Whether every branch from these states ends or is rejected, in so many steps in all, and without a fault."""
    todo = list(states)
    try:
        with rounding.kept_in(rounding.Account()):
            while todo and steps > 0:
                checkpoint()
                try:
                    taken, successors = process.advance(todo.pop(), min(SLICE, steps))
                except Rejected as signal:
                    taken, successors = signal.steps, ()
                steps -= max(1, taken)
                todo += [state for _, state in successors if not isinstance(state, Terminal)]
    except (Error, Exhausted):
        return False
    return not todo and steps >= 0
