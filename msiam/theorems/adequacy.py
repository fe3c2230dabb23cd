"""Adequacy (Theorems 28 and 29), tested from both sides: what every engine must deliver, and what none may.

Intervals that meet say little, since [0, 1] meets them all. So a run is bounded from below by the mass that the term
delivers, each part within its allowance, and from above by the bounds that `solve` certifies. It is *decided* when
those leave it no more than the tolerance. A run that is neither decided nor at fault proves nothing.

A branch whose `observe` fails diverges, but says so at once. Engines need not reject the same mass, since a branch that
is rejected in one order may diverge in silence in another. It may even fault there. So once the term has delivered all
that there is, an engine's fault counts as a rejection, which conflicts with the others if the branch did have a result.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import Literal, NamedTuple, TypeAlias

from attrs import evolve

from memories.capabilities import model_of
from memories.interface import base_of
from msiam.answer.outcomes import Interval
from msiam.answer.result import Result
from msiam.programs.program import located
from msiam.running.run import unfold
from msiam.running.survey import recursions_of
from msiam.solver.provisos import KEY_ROUNDING
from msiam.theorems.allowance import Allowance, Meter
from msiam.theorems.conflicts import Conflict, conflict_among
from msiam.theorems.deadlines import Deadlines, Monitored
from msiam.theorems.subject import Subject
from msiam.unfolding.frontier import Branch
from msiam.unfolding.unfolding import Limits, Unfolding
from msiam_base.budget import Exhausted, budget
from msiam_base.errors import Error

Verdict: TypeAlias = Literal["agree", "disagree", "undecided"]

# How far rounding may widen an interval that is closed.
ROUNDING = 1e-11


class Run(NamedTuple):
    """The result of one way to run the program, and the process, which knows its fault if it has one."""

    result: Result
    monitored: Monitored


def note_on_fault(who: str, fault: Error) -> str:
    """What to say of a fault that the term did not meet."""
    return (
        f"{who} met a fault that the term's order of evaluation does not reach ({fault.message}): in a run that is "
        "rejected or never ends, the order decides"
    )


class Adequacy:
    """The bounds on one program. Call `certify`, then `measure`, then `run` for each engine.

    Only a result of type `a` or a tensor has them: under an outer λ, nets reduce and terms do not.
    """

    def __init__(self, subject: Subject, tolerance: float) -> None:
        self.subject = subject
        self.tolerance = tolerance
        self.ground = subject.typed.term.type.ground
        self.solved: Result | None = None
        self.metered: Unfolding | None = None
        self._deadlines: defaultdict[str, Deadlines] = defaultdict(Deadlines)

    @property
    def diverges(self) -> float:
        """The mass that the equations prove never to end. It includes what is rejected."""
        return 0.0 if self.solved is None else 1 - self.solved.converges.upper

    @property
    def finite(self) -> bool:
        """Whether every branch of the term has ended, so that every branch of every engine must."""
        return self.metered is not None and self.metered.complete

    @property
    def decidable(self) -> bool:
        """Whether the term has delivered all the mass that can ever end."""
        if self.metered is None:
            return self.ground and self._closed(1.0)
        return self._closed(float(self.metered.unresolved), float(self.metered.rejected))

    def certify(self, max_steps: int, seconds: float | None = None) -> None:
        """Find the bounds from above. They come from equations alone, never from an engine."""
        if self.ground and any(recursions_of(self.subject.typed.term)):
            from msiam.solver.solving import certify

            with budget(seconds):
                self.solved = certify(self.subject.renewed(), self.tolerance / 8, max_steps)

    def measure(self, max_steps: int | None, seconds: float | None = None) -> None:
        """Find the bounds from below, as deadlines, by running the term."""
        if not self.ground or self.diverges == 1:
            return

        def collect(allowance: Allowance, branch: Branch) -> None:
            for name, deadline in zip(allowance._fields, allowance, strict=True):
                self._deadlines[name].add(deadline, branch.probability)

        def watch(so_far: Unfolding) -> None:
            if self.diverges and so_far.arrived and 1 - so_far.arrived <= self.diverges + self.tolerance:
                raise Exhausted("steps")

        typed = self.subject.renewed()
        with located():
            # Without recursion the branches are finitely many, and the least likely is as good a test as any.
            limits = Limits(0.0 if self.solved is None else self.tolerance, max_steps, seconds)
            self.metered = Unfolding(Meter(typed.term, typed.net, typed.memory), collect, watch=watch).run(limits)
        if self.metered.spent == "interrupt":
            raise KeyboardInterrupt

    def run(
        self, engine: str, limits: Limits, variant: str | None = None, seed: int = 0, enough: int | None = None
    ) -> Run:
        """Run an engine against the deadlines.

        After `enough` steps the run stops as soon as it is decided. Until then it goes on, as it may still deliver too
        much.
        """

        def watch(steps: int, arrived: float) -> None:
            if enough is not None and steps >= enough and self.diverges and self._closed(1 - arrived):
                raise Exhausted("steps")

        typed, process = self.subject.process(engine, variant, seed)
        monitored = Monitored(process, self._deadlines[engine], self._deadlines["tests"], forgives=self.decidable)
        limits = evolve(limits, tolerance=0.0) if self.finite else limits
        return Run(unfold(typed, engine, monitored, limits, progress=watch), monitored)

    def decided(self, run: Run) -> bool:
        rejected = 1 - run.result.converges.upper
        return self.ground and run.monitored.fault is None and self._closed(run.result.unlisted, rejected)

    def conflict(self, runs: Mapping[str, Run]) -> Conflict | None:
        """A run that delivers too little, or two that differ, or one that delivers too much."""
        for name, (result, monitored) in runs.items():
            if monitored.fault is not None:
                owed = Interval(0.0 if self.metered is None else float(self.metered.arrived), 1.0)
                return Conflict(None, (name, "terms"), (result.converges, owed), monitored.fault)
        conflict = conflict_among({name: run.result for name, run in runs.items()})
        if conflict is not None or self.solved is None:
            return conflict
        memory = base_of(self.subject.typed.memory)
        slack = 0.0 if memory.exact or model_of(memory) else KEY_ROUNDING
        conflicts = (conflict_among({name: run.result, "solve": self.solved}, slack) for name, run in runs.items())
        return next(filter(None, conflicts), None)

    def _closed(self, missing: float, rejected: float = 0.0) -> bool:
        """Whether the mass that a run has neither delivered nor rejected must diverge, to within the tolerance."""
        never_ends = max(self.diverges, rejected, 0.0 if self.metered is None else float(self.metered.rejected))
        return missing + rejected <= never_ends + self.tolerance + ROUNDING
