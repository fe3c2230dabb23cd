"""The search for an answer: equations and the machine side by side, until one of the two has it.

    reach      explore, and take turns with the machine, until the bounds are within the tolerance
    persist    if the whole mass is so small that those bounds say little of it, go on until they do
    complete   explore a little further, since whole equations give an exact or a certified answer
    refine     start again with more bits, if rounding hides a small probability
    confirm    if the equations trust a plug-in, see that a short run of the machine does not contradict them

With a limit on steps the clock decides nothing but the timeout, so that the answer is always the same.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain, count
from time import monotonic

from gmpy2 import mpq

from memories.capabilities import Capability, can, compound_gates
from memories.errors import MemoryFull
from memories.operations import Operation
from msiam.answer.outcomes import Interval
from msiam.answer.result import Result
from msiam.engines.registry import process_of
from msiam.programs.program import Typed
from msiam.running.run import Progress, unfold
from msiam.solver import provisos, tuning
from msiam.solver.evaluation.compiler import Compiled, compile_term
from msiam.solver.findings import NOTHING, Finding, answer_of
from msiam.solver.method import Method, OutOfReach
from msiam.unfolding.unfolding import Limits
from msiam_base.budget import Exhausted, Resource, budget, checkpoint
from msiam_base.text.diagnostics import SourceError

_FINEST = mpq(1, 1 << tuning.FINEST_WIDTH_BITS)
_HOPELESS = mpq(1, 1 << tuning.HOPELESS_WIDTH_BITS)


class Search:
    """`finding` is the best that the equations have given so far, and `unfolded` is what the machine gave.

    `obstacle` is why there are no more equations to be had, if that is not because they are all there. `refusal` is why
    the machine gave nothing. `floats` has the parameters whose true value is lost.
    """

    def __init__(self, typed: Typed, tolerance: float, max_steps: float, progress: Progress | None) -> None:
        self.typed, self.max_steps, self.progress = typed, max_steps, progress
        self.tolerance = mpq(min(1.0, tolerance))
        self.method: Method | None = None
        self.finding = NOTHING
        self.unfolded: Result | None = None
        self.recursive, self.exploring = True, True
        self.steps = 0
        self.obstacle: str | None = None
        self.refusal: str | None = None
        self.floats: list[tuple[Operation, float]] = []
        self.spent: Resource | None = None
        self.history: list[tuple[int, Interval]] = []
        self._rounds = chain(tuning.SOLVING_AT, (tuning.SOLVING_AT[-1] * tuning.SOLVING_GROWTH**n for n in count(1)))
        self._round = next(self._rounds)

    def is_within_tolerance(self) -> bool:
        finding = self.finding
        return finding is not NOTHING and bool(finding.width <= max(self.tolerance, _FINEST * finding.final))

    def is_sharp(self) -> bool:
        """Whether the bounds are also within the tolerance of the whole mass, relative to its size."""
        return bool(self.finding.width <= self.tolerance * self.finding.converges.upper)

    @contextmanager
    def within(self, seconds: float | None) -> Iterator[None]:
        """A budget. What has been found when it is spent still holds."""
        try:
            with budget(seconds):
                yield
        except Exhausted as exhausted:
            self.spent = exhausted.resource
        except MemoryError:
            self.spent = "ram"

    def run_equations(self) -> None:
        """Only `reach`, and without the machine."""
        self._begin()
        self._explore_alone()

    def run(self) -> None:
        self._begin()
        self._search()
        if self.finding is not NOTHING and provisos.on_memory(self.typed.memory):
            self._confirm()

    def _search(self) -> None:
        self._reach()
        if self.unfolded is not None and self.unfolded.converges.exact is not None and self.typed.memory.exact:
            return
        if self.is_within_tolerance():
            self._persist()
        # Where even the whole mass is not known, the answer at hand is no reason to hurry.
        hurried = self.max_steps == math.inf and (self.is_sharp() or not self.is_within_tolerance())
        try:
            with budget(tuning.IMPROVING_SECONDS if hurried else None):
                self._complete()
                self._refine()
        except Exhausted:
            if not hurried:
                raise

    def _begin(self) -> None:
        compiled = compile_term(self.typed.term)
        self.recursive, self.floats = compiled.recursive, list(provisos.floats_of(self.typed.memory, compiled))
        with self._falling_back():
            self.method = method_for(self.typed, compiled)

    def _reach(self) -> None:
        self._explore(tuning.HEAD_START if self.max_steps == math.inf else self.max_steps, self.is_within_tolerance)
        if self.is_within_tolerance():
            return
        try:
            self._unfold()
        except SourceError as refusal:
            # The machine's memory is full, which the equations may not need to be.
            self.refusal = refusal.message
            self._explore_alone()
            if self.finding.width >= 1:
                raise

    def _explore_alone(self) -> None:
        self._explore(self.max_steps, self.is_within_tolerance)
        if self.exploring and not self.is_within_tolerance():
            self.spent = "steps"

    def _persist(self) -> None:
        most = tuning.PERSISTENCE * max(self.steps, tuning.PATIENCE) if self.recursive else math.inf
        self._explore(
            min(most, self.max_steps), lambda: self.is_sharp() or (self.recursive and self.finding.width < _HOPELESS)
        )
        self.spent = "steps" if self.exploring and self.steps >= self.max_steps else None

    def _complete(self) -> None:
        if (method := self.method) is not None:
            self._explore(self.max_steps, lambda: self.steps >= method.patience, rounds=False)

    def _refine(self) -> None:
        method = self.method if self.finding.final else None
        # The finding at hand still holds.
        with suppress(OutOfReach):
            while method is not None and (method := method.finer(self.finding)) is not None:
                whole = method.explore(self.max_steps - self.steps)
                self.steps += method.steps
                if not whole:
                    self.spent = "steps"
                    return
                for finding in method.conclusions():
                    self._keep(finding)

    def _confirm(self) -> None:
        typed, unfolded = self.typed, self.unfolded
        if unfolded is None:
            limits = Limits(0.0, int(min(self.max_steps, tuning.CONFIRMING_STEPS)), tuning.CONFIRMING_SECONDS)
            try:
                unfolded = unfold(typed, "machine", process_of(typed, "machine"), limits)
            except SourceError:
                # The machine's memory is full, which says nothing against the equations.
                return
            if unfolded.spent == "interrupt":
                raise KeyboardInterrupt
        if provisos.contradicts(unfolded, answer_of(self.finding, typed), typed.memory):
            self.finding, self.exploring, self.obstacle = NOTHING, False, provisos.on_contradiction(typed.memory)
            self._unfold()

    def _explore(self, steps: float, enough: Callable[[], bool], rounds: bool = True) -> None:
        """Up to this many steps in all. Without `rounds`, only a system that is whole is worth solving."""
        method = self.method
        with self._falling_back():
            while method is not None and self.exploring and self.steps < steps and not enough():
                self.exploring = not method.explore(min(steps, self._round, self.steps + tuning.TURN))
                self.steps = method.steps
                if not self.exploring:
                    for finding in method.conclusions():
                        self._keep(finding)
                elif self.steps >= min(self._round, self.max_steps):
                    self._round = next(later for later in self._rounds if later > self.steps)
                    for finding in method.conclusions() if rounds else ():
                        self._keep(finding)

    @contextmanager
    def _falling_back(self) -> Iterator[None]:
        """Whatever the equations refuse is left to the machine."""
        try:
            yield
        except OutOfReach as obstacle:
            self.exploring, self.obstacle = False, str(obstacle)
        except MemoryFull as full:
            self.exploring, self.obstacle = False, f"the equations were given up, since {full.message}"

    def _keep(self, finding: Finding) -> None:
        finding = finding.tightened(self.tolerance)
        if finding.width <= self.finding.width or (
            finding.final > self.finding.final and finding.width <= self.tolerance
        ):
            self.finding = finding
        bounds = Interval.between(self.finding.converges.lower, self.finding.converges.upper)
        self.history.append((self.steps, bounds))
        if self.progress is not None:
            self.progress(self.steps, bounds.lower)

    def _unfold(self) -> None:
        """Run the machine, which gives exploring a turn whenever it has had its own share of the time."""
        share = tuning.MACHINE_SHARE_RECURSIVE if self.recursive else tuning.MACHINE_SHARE_OTHERWISE
        if can(self.typed.memory, Capability.INTEGER):
            share = tuning.MACHINE_SHARE_DETERMINISTIC
        # The time that exploring is owed. One turn of the machine may be long, and earn it many of its own.
        owed, last = 0.0, monotonic()

        def between_steps(steps: int, lower: float) -> None:
            nonlocal owed, last
            if self.progress is not None:
                self.progress(self.steps + steps, max(lower, float(self.finding.converges.lower)))
            owed += (monotonic() - last) / share
            while owed > 0 and self.exploring and self.max_steps == math.inf and not self.is_within_tolerance():
                start = monotonic()
                self._explore(self.steps + tuning.TURN, self.is_within_tolerance)
                owed -= max(monotonic() - start, tuning.TURN * tuning.STEP_SECONDS)
            last = monotonic()
            # Where whole equations have left a gap, unfolding is unlikely to close it.
            if self.is_within_tolerance() or (self.finding.final and steps > tuning.HEAD_START):
                raise Exhausted("steps")

        checkpoint()
        limits = Limits(float(self.tolerance), None if self.max_steps == math.inf else int(self.max_steps))
        process = process_of(self.typed, "machine")
        self.unfolded = unfold(self.typed, "machine", process, limits, progress=between_steps)
        if self.exploring or self.obstacle:
            self.spent = self.unfolded.spent
        if self.unfolded.spent not in (None, "steps"):
            raise Exhausted(self.unfolded.spent)


def method_for(typed: Typed, compiled: Compiled) -> Method:
    if can(typed.memory, Capability.QUANTUM):
        from memories.quantum import QuantumMemory
        from msiam.solver.quantum.superoperators import Superoperators

        return Superoperators(compiled, QuantumMemory(compound_gates(typed.memory)), typed.term.type.ground)
    from msiam.solver.classical.summaries import Summaries

    return Summaries(compiled, typed.memory, typed.term.type.ground)
