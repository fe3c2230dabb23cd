"""`solve`: build equations and unfold on the machine side by side, until one of the two has the answer."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from contextlib import suppress
from itertools import chain, count
from time import monotonic
from typing import Any

from attrs import evolve, fields

from memories.budget import Exhausted, Resource, budget
from memories.capabilities import Capability, can, compound_gates, model_of
from memories.catalogue import MemoryChoice, find_memory
from memories.interface import Memory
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
from pcf.text.diagnostics import SourceError

# The equations are solved when exploring ends, and before that after these many steps, and then each threefold.
_ROUNDS = (4_000, 32_000, 256_000)
# Exploring has this many steps to itself, and then takes turns of so many with the machine.
_HEAD_START, _TURN = 32_000, 4_000
# A step is taken to last at least this long, and the search for a better answer than one at hand at most this long.
_STEP_SECONDS, _PATIENT_SECONDS = 4e-6, 8.0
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
    """`finding` is the best that the equations have given so far, and `unfolded` is what the machine gave.

    `obstacle` is why there are no more equations to be had, if that is not because they are all there.
    """

    def __init__(self, typed: Typed, tolerance: float, max_steps: float, progress: Progress | None) -> None:
        self.typed, self.tolerance, self.max_steps, self.progress = typed, tolerance, max_steps, progress
        self.finding, self.width = NOTHING, 1.0
        self.unfolded: Result | None = None
        self.recursive, self.exploring = True, True
        self.steps = 0
        self.obstacle: str | None = None
        self.provisos: list[str] = []
        self.spent: Resource | None = None
        self.history: list[Any] = []
        self._rounds = chain(_ROUNDS, (_ROUNDS[-1] * 3**n for n in count(1)))
        self._round = next(self._rounds)

    @property
    def solved(self) -> bool:
        return self.width <= max(self.tolerance, _FINEST * self.finding.final) and self.finding is not NOTHING

    def run(self) -> None:
        compiled = compile_term(self.typed.term)
        self.recursive, self.provisos = compiled.recursive, _provisos(self.typed, compiled)
        method = _method_for(self.typed, compiled)
        # With a limit on steps the clock plays no part, so that the answer is always the same.
        self._explore(method, _HEAD_START if self.max_steps == math.inf else self.max_steps)
        if not self.solved:
            try:
                self._unfold(method)
            except SourceError:
                # The machine's memory is full, which the equations may not need to be.
                self._explore(method, self.max_steps)
                if self.width >= 1:
                    raise
        if self.unfolded is None or self.unfolded.converges.exact is None or not self.typed.memory.exact:
            with suppress(Exhausted), budget(_PATIENT_SECONDS if self.max_steps == math.inf else None):
                self._explore(method, self.max_steps, patient=True)

    def _explore(self, method: Method, steps: float, patient: bool = False) -> None:
        """Up to this many steps in all. If `patient`, only a system that is whole is worth solving."""
        try:
            while (
                self.exploring and self.steps < steps and (self.steps < method.patience if patient else not self.solved)
            ):
                self.exploring = not method.explore(min(steps, self._round, self.steps + _TURN))
                self.steps = method.steps
                if not self.exploring:
                    levels = count()
                    while self._keep(method.conclude(next(levels))):
                        pass
                elif self.steps >= min(self._round, self.max_steps):
                    self._round = next(later for later in self._rounds if later > self.steps)
                    self._keep(None if patient else method.conclude(0))
        except OutOfReach as obstacle:
            self.exploring, self.obstacle = False, str(obstacle)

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

    def _unfold(self, method: Method) -> None:
        """Run the machine, which gives exploring a turn whenever it has had its own share of the time."""
        # It is far faster than exploring where it never branches, and seldom finishes where recursion does branch.
        share = 4 if can(self.typed.memory, Capability.INTEGER) else 0.2 if self.recursive else 1
        due = monotonic()

        def between_steps(steps: int, lower: float) -> None:
            nonlocal due
            if self.progress is not None:
                self.progress(self.steps + steps, max(lower, float(self.finding.converges.lower)))
            if self.exploring and self.max_steps == math.inf and (start := monotonic()) >= due:
                self._explore(method, self.steps + _TURN)
                due = monotonic() + share * max(monotonic() - start, _TURN * _STEP_SECONDS)
            # Where whole equations have left a gap, unfolding is unlikely to close it.
            if self.solved or (self.finding.final and steps > _HEAD_START):
                raise Exhausted("steps")

        limits = Limits(self.tolerance, None if self.max_steps == math.inf else int(self.max_steps))
        process = process_of(self.typed, "machine")
        self.unfolded = unfold(self.typed, "machine", process, limits, progress=between_steps)
        if self.exploring or self.obstacle:
            self.spent = self.unfolded.spent
        if self.unfolded.spent not in (None, "steps"):
            raise Exhausted(self.unfolded.spent)

    def answer(self, explain: bool) -> Solved:
        unfolded = self.unfolded
        finished = unfolded is not None and unfolded.spent is None
        if unfolded is not None and not self.solved and (finished or unfolded.unlisted < self.width * (1 - 1e-6)):
            result, closed = self._from_machine(unfolded), finished
            lines = ["no equations: the machine unfolded the program, as `msiam run` does"]
        else:
            result, closed = answer_of(self.finding, self.typed, self.tolerance), self.solved
            notes = (*result.notes, *_trusted(self.typed.memory) * (self.finding is not NOTHING))
            result = evolve(result, steps=self.steps, history=tuple(self.history), notes=notes)
            lines = self.finding.explain() if explain else []
        if not self.recursive:
            # Without `letrec`, a typed program always ends.
            result = evolve(result, converges=Interval(1.0, 1.0, "1"))
        return evolve(
            result,
            stopped=result.stopped if closed else "budget",
            spent=None if closed else self.spent,
            notes=(*result.notes, *self.provisos, *self._reasons(result, closed)),
            explanation=tuple(lines) if explain else (),
        )

    def _reasons(self, result: Solved, closed: bool) -> list[str]:
        if self.obstacle is not None:
            return [self.obstacle]
        if closed:
            return []
        if self.exploring:
            return ["not every state was explored, and the bounds allow for whatever the others may do"]
        if not self.finding.final:
            return ["every state was explored, but the equations were not solved in time"]
        if result.method == self.finding.method and self.finding.notes:
            return []
        return list(self.finding.notes) or ["every state was explored, but no narrower bounds could be certified"]

    def _from_machine(self, unfolded: Result) -> Solved:
        result = Solved(**{field.name: getattr(unfolded, field.name) for field in fields(Result)})
        rounding = "the machine's amplitudes are floats, so these bounds hold up to its rounding, as those of `run` do"
        return evolve(result, method="unfolding", notes=(*result.notes, *[rounding] * (not self.typed.memory.exact)))


def _provisos(typed: Typed, compiled: Compiled) -> list[str]:
    """A float comes with no record of how it was computed, so its error cannot be bounded here."""
    compounds = compound_gates(typed.memory)
    used = dict.fromkeys(operation.name for operation in compiled.operations)
    inner = (step for name in used if name in compounds for step, _ in compounds[name].steps)
    for operation in chain(compiled.operations, inner):
        if any(isinstance(parameter, float) for parameter in operation.parameters):
            return [
                f"a parameter of `{operation.name}` was rounded to a float, "
                "so these bounds hold if such parameters are right to about 16 digits"
            ]
    return []


def _trusted(memory: Memory[Any]) -> list[str]:
    """What equations take on trust from a plug-in: which of its states are the same, or what it declares."""
    tested = "`msiam laws` tests that"
    if (model := model_of(memory)) is None:
        same = "registers with equal contents" if can(memory, Capability.REGISTERS) else "states with equal keys"
        return [f"this answer rests on the `key` of `{memory.name}`: {same} must behave alike. {tested}"]
    if memory.capabilities is not find_memory(model).capabilities:
        return [f"this answer rests on `{memory.name}` behaving as the memory `{model}`, as it declares. {tested}"]
    return []


def _method_for(typed: Typed, compiled: Compiled) -> Method:
    if can(typed.memory, Capability.QUANTUM):
        from memories.quantum import QuantumMemory
        from msiam.solver.quantum.superoperators import Superoperators

        return Superoperators(compiled, QuantumMemory(compound_gates(typed.memory)), typed.term.type.ground)
    from msiam.solver.classical.summaries import Summaries

    return Summaries(compiled, typed.memory, typed.term.type.ground)
