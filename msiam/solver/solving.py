"""`solve`: take turns between building equations and unfolding, with a growing allowance, until one has the answer."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from typing import Any

from attrs import evolve, fields

from memories.budget import Exhausted, Resource, budget
from memories.catalogue import MemoryChoice
from msiam import settings
from msiam.answer.outcomes import Interval
from msiam.answer.result import Result
from msiam.engines import process_of
from msiam.pars.unfolding import Limits
from msiam.program import Program, Typed, as_program
from msiam.running import Progress, unfold
from msiam.solver import TOLERANCE
from msiam.solver.evaluation.compiler import Compiled, compile_term
from msiam.solver.findings import NOTHING, Finding, Method, OutOfReach, Solved, answer_of

# The steps allowed in the first turns. Each later one has three times as many as the one before.
_TURNS = (4_000, 32_000, 256_000)
# Once the bounds are close enough, exploring goes on this far, in case it ends and the answer is exact.
_STEPS_FOR_EXACTNESS = 300_000
# Floats cannot show a narrower interval around a probability near 1.
_FINEST = 2.0**-60


def solve(
    program: Program,
    *,
    memory: MemoryChoice | None = None,
    tolerance: float = TOLERANCE,
    max_steps: int | None = None,
    timeout: float | None = settings.TIMEOUT,
    top: int | None = None,
    inputs: Mapping[str, object] | None = None,
    explain: bool = False,
    plot: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Solved:
    """The probability of each outcome and of convergence: exact where that is proved, and else certified bounds.

    Each keyword is the flag of `msiam solve` with that name, and `inputs` is `--set`. `memory` may also be a `Memory`.
    A spent budget is no error: the result holds the bounds so far, and its `notes` say why. Raises `Error`.
    """
    settings.check_real("tolerance", tolerance)
    settings.check_real("timeout", timeout)
    settings.check_whole("max_steps", max_steps)
    settings.check_whole("top", top)
    if plot is not None:
        from msiam.viewer import plots

        plots.check_plot(plot)
    typed = as_program(program).given(inputs).typed(memory)
    search = _Search(typed, float(tolerance or 0.0), math.inf if max_steps is None else max_steps, progress)
    try:
        with budget(timeout):
            search.run()
    except Exhausted as exhausted:
        search.spent = exhausted.resource
    except MemoryError:
        search.spent = "ram"
    except KeyboardInterrupt:
        search.spent = "interrupt"
    result = evolve(search.answer(explain), shown=top)
    if plot is not None:
        plots.save_plot(result, plot)
    return result


class _Search:
    """`finding` is the best that the equations have given so far, and `unfolded` the best that the machine has."""

    def __init__(self, typed: Typed, tolerance: float, max_steps: float, progress: Progress | None) -> None:
        self.typed, self.tolerance, self.max_steps, self.progress = typed, tolerance, max_steps, progress
        self.finding, self.width = NOTHING, 1.0
        self.unfolded: Result | None = None
        self.method: Method | None = None
        self.recursive = True
        self.obstacle: str | None = None
        self.spent: Resource | None = None
        self.history: list[Any] = []

    @property
    def steps(self) -> int:
        return 0 if self.method is None else self.method.steps

    def run(self) -> None:
        compiled = compile_term(self.typed.term)
        self.recursive = compiled.recursive
        self.method = _method_for(self.typed, compiled)
        try:
            self._take_turns(self.method)
        except OutOfReach as obstacle:
            self.obstacle = str(obstacle)
            if self.width > self.tolerance and not self._unfolded_enough():
                self._unfold(self.max_steps)

    def _take_turns(self, method: Method) -> None:
        turns, allowance = iter(_TURNS), 0.0
        while allowance < self.max_steps:
            allowance = min(next(turns, 3 * allowance), self.max_steps)
            if method.explore(allowance):
                self._finish(method)
                if self.width > max(self.tolerance, _FINEST) and not self._unfolded_enough():
                    self._unfold(min(self.max_steps, _TURNS[1]))
                return
            self._keep(method.conclude(0))
            if self.width > self.tolerance and not self._unfolded_enough():
                self._unfold(min(self.max_steps, allowance * self._share()))
            if self.width <= self.tolerance or self._unfolded_enough():
                exact = self.unfolded is not None and self.unfolded.converges.exact is not None
                patience = _STEPS_FOR_EXACTNESS if method.may_be_exact else _STEPS_FOR_EXACTNESS // 4
                if not exact and method.explore(min(self.max_steps, patience)):
                    self._finish(method)
                return
        raise Exhausted("steps")

    def _finish(self, method: Method) -> None:
        level = 0
        while self._keep(method.conclude(level)):
            level += 1

    def _share(self) -> float:
        """The machine's steps for each of ours. They are far cheaper where it never branches."""
        return 50 if self.typed.memory.name == "integer" else 0.25 if self.recursive else 8

    def _keep(self, finding: Finding | None) -> bool:
        if finding is None:
            return False
        if (width := finding.width) <= self.width or (finding.final and width <= self.tolerance):
            self.finding, self.width = finding, width
        bounds = self.finding.converges.interval()
        self.history.append((self.steps, bounds.lower, bounds.upper))
        if self.progress is not None:
            self.progress(self.steps, bounds.lower)
        return True

    def _unfold(self, steps: float) -> None:
        limits = Limits(self.tolerance, None if steps == math.inf else int(steps))
        result = unfold(self.typed, "machine", process_of(self.typed, "machine"), limits, progress=self.progress)
        if self.unfolded is None or result.unlisted <= self.unfolded.unlisted:
            self.unfolded = result
        if result.spent is not None and (result.spent != "steps" or (self.obstacle and steps == self.max_steps)):
            raise Exhausted(result.spent)

    def _unfolded_enough(self) -> bool:
        return self.unfolded is not None and self.unfolded.spent is None

    def answer(self, explain: bool) -> Solved:
        unfolded = self.unfolded
        by_equations = self.finding is not NOTHING and self.width <= max(self.tolerance, _FINEST)
        if unfolded is not None and not by_equations and unfolded.unlisted < self.width:
            result, closed = self._from_machine(unfolded), self._unfolded_enough()
            lines = ["no equations: the machine unfolded the program, as `msiam run` does"]
        else:
            result, closed = answer_of(self.finding, self.typed, self.tolerance), by_equations
            result = evolve(result, steps=self.steps, history=tuple(self.history))
            lines = self.finding.explain() if explain else []
        if not self.recursive and result.converges.lower < 1 + (result.converges.exact is None):
            # Without `letrec`, a typed program always ends.
            result = evolve(result, converges=Interval(1.0, 1.0, "1"))
        reasons = [self.obstacle] if self.obstacle else []
        if not closed and not reasons and not self.finding.final and self.finding is not NOTHING:
            reasons = ["new states kept appearing, so the bounds allow for all that was left unexplored"]
        if not closed and self.spent is not None:
            result = evolve(result, stopped="budget")
        return evolve(
            result,
            spent=None if closed else self.spent,
            notes=(*result.notes, *reasons),
            explanation=tuple(lines) if explain else (),
        )

    def _from_machine(self, unfolded: Result) -> Solved:
        result = Solved(**{field.name: getattr(unfolded, field.name) for field in fields(Result)})
        rounding = "the machine's amplitudes are floats, so these bounds hold up to its rounding, as those of `run` do"
        return evolve(result, method="unfolding", notes=(*result.notes, *[rounding] * (not self.typed.memory.exact)))


def _method_for(typed: Typed, compiled: Compiled) -> Method:
    from memories.quantum import QuantumMemory

    if type(typed.memory) is QuantumMemory:
        from msiam.solver.quantum.superoperators import Superoperators

        return Superoperators(compiled, typed.memory, typed.term.type.ground)
    from msiam.solver.classical.summaries import Summaries

    return Summaries(compiled, typed.memory, typed.term.type.ground)
