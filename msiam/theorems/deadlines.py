"""Deadlines for a process: how much mass must have ended, and by when.

Engines take their tests in different orders, so their branches cannot be matched one to one. But if the mass m is
known to end within n steps of the start, then at most 1 - m can still be running after n steps. More is a *stall*.
That verdict rests on no clock and on no budget: a run that is cut short just has not got that far.
"""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable
from itertools import accumulate
from typing import Any, NamedTuple

from memories.errors import ValueFault
from msiam.engines.halt import Deadlock
from msiam.unfolding.process import Process, Progress, Terminal
from msiam_base.budget import Exhausted
from msiam_base.distributions import ONE, ROUNDING, ZERO, Probability, plus, times, total
from msiam_base.rejection import Rejected

# Deadlines are rounded up to this many bits, which keeps them few and adds at most an eighth.
_BITS = 4
# The floats of one step may be this far from adding up to 1, and have lost no branch.
_LEAK = 1e-6


class Deadlines:
    """The mass that ends by each deadline, and by no earlier one."""

    def __init__(self) -> None:
        self.masses: defaultdict[int, Probability] = defaultdict(lambda: ZERO)

    def add(self, deadline: int, mass: Probability) -> None:
        unit = 1 << max(0, deadline.bit_length() - _BITS)
        deadline += -deadline % unit
        self.masses[deadline] = plus(self.masses[deadline], mass)

    def delayed(self, later: Callable[[int], int]) -> Deadlines:
        deadlines = Deadlines()
        for deadline, mass in self.masses.items():
            deadlines.add(later(deadline), mass)
        return deadlines


class _Clock:
    """The watch on deadlines in one `unit`, steps or tests.

    For each deadline it has the mass that is `due` by then, and the mass that has gone past it and is `late`.
    """

    def __init__(self, deadlines: Deadlines, unit: str) -> None:
        self.unit = unit
        self.deadlines = sorted(deadlines.masses)
        self.due = list(accumulate((deadlines.masses[deadline] for deadline in self.deadlines), plus))
        self.late: list[Probability] = [ZERO] * len(self.due)

    def left(self, now: int) -> int | None:
        """The time until a branch is past its next deadline."""
        index = bisect_left(self.deadlines, now)
        return self.deadlines[index] + 1 - now if index < len(self.deadlines) else None

    def stall(self, before: int, now: int, mass: Probability) -> str | None:
        """Note that a branch is still running, and describe the stall if that makes one."""
        for index in range(bisect_left(self.deadlines, before), bisect_left(self.deadlines, now)):
            late = self.late[index] = plus(self.late[index], mass)
            both = plus(late, self.due[index])
            if both > (1 + ROUNDING if isinstance(both, float) else ONE):
                return (
                    f"stalls: a mass of {float(self.due[index]):.6g} must end within {self.deadlines[index]:,} "
                    f"{self.unit}, but {float(late):.6g} is still running after that"
                )
        return None


class _Timed(NamedTuple):
    """A state with what its branch has taken so far."""

    state: Any
    mass: Probability
    steps: int
    choices: int


class Monitored:
    """A process that is stopped at its first `fault`: a deadlock, a lost branch, or a missed deadline.

    Deadlines are counted in `steps`, and in `choices` between branches. `endings` counts the branches that have ended,
    and `arrivals` says after how many steps. If it `forgives`, a branch in which the program faults is rejected
    instead, and the first such error is kept as `forgiven`.
    """

    def __init__(
        self, process: Process, steps: Deadlines | None = None, choices: Deadlines | None = None, forgives: bool = False
    ) -> None:
        self._process = process
        self._forgives = forgives
        self.forgiven: ValueFault | None = None
        self._steps, self._choices = _Clock(steps or Deadlines(), "steps"), _Clock(choices or Deadlines(), "tests")
        self.fault: str | None = None
        self.deadlocked = False
        self.endings = 0
        self.arrivals = Deadlines()

    def start(self) -> _Timed:
        return _Timed(self._process.start(), ONE, 0, 0)

    def advance(self, branch: _Timed, fuel: int) -> Progress:
        try:
            used, successors = self._process.advance(branch.state, min(fuel, self._steps.left(branch.steps) or fuel))
        except Deadlock:
            self.deadlocked = True
            raise self._stop("deadlocks: it can take no step, and has no result") from None
        except ValueFault as error:
            if not self._forgives:
                raise
            self.forgiven = self.forgiven or error
            raise Rejected from None
        if (kept := total(p for p, _ in successors)) < 1 - _LEAK:
            raise self._stop(f"loses a branch: those of one step add up to {float(kept):.6g}")
        if not all(isinstance(state, Terminal) for _, state in successors):
            # Or an engine that took no step would never be late.
            used = max(used, 1)
        steps = branch.steps + used
        choices = branch.choices + 1 if len(successors) > 1 else branch.choices
        timed: list[tuple[Probability, Terminal[Any] | _Timed]] = []
        for p, state in successors:
            mass = branch.mass if p is ONE else times(branch.mass, p)
            if isinstance(state, Terminal):
                self.endings += 1
                self.arrivals.add(steps, mass)
                timed.append((p, state))
                continue
            stall = self._steps.stall(branch.steps, steps, mass) or self._choices.stall(branch.choices, choices, mass)
            if stall:
                raise self._stop(stall)
            timed.append((p, _Timed(state, mass, steps, choices)))
        return used, timed

    def _stop(self, fault: str) -> Exhausted:
        """Note the fault, and give the exception that ends the unfolding with the answer so far."""
        self.fault = fault
        return Exhausted("steps")
