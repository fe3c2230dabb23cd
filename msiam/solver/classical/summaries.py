"""The method for classical memories: explore the calls, solve their equations, and sum up."""

from __future__ import annotations

from functools import partial
from typing import Any

from gmpy2 import mpq

from memories.interface import Memory
from msiam.solver import tuning
from msiam.solver.classical.effects import effects_of
from msiam.solver.classical.explanation import explained
from msiam.solver.classical.graph import Graph
from msiam.solver.equations.least import least_solution
from msiam.solver.equations.system import Term, Unknown
from msiam.solver.evaluation.compiler import Compiled
from msiam.solver.findings import SAMPLE, Finding, Mass
from msiam.solver.tuning import MAX_OUTCOMES
from msiam_base.budget import checkpoint
from msiam_base.distributions import ONE, ZERO


class Summaries:
    def __init__(self, compiled: Compiled, memory: Memory[Any], ground: bool) -> None:
        self.memory = memory
        self.graph = Graph(compiled.main, effects_of(memory), ground)
        self._improvable, self._width = True, ONE

    @property
    def steps(self) -> int:
        return self.graph.steps

    @property
    def patience(self) -> int:
        return tuning.PATIENCE if self.memory.exact else 0

    def explore(self, steps: float) -> bool:
        return self.graph.explore(steps)

    def finer(self, finding: Finding) -> None:
        """Its rounding is relative, and the higher levels of `conclude` have more bits already."""

    def conclude(self, level: int) -> Finding | None:
        graph = self.graph
        if level and not (self._improvable and level < len(tuning.ATTEMPTS)):
            return None
        if graph.pending and not graph.branched:
            return None
        # Exploring may go on, and add terms.
        system = dict(enumerate(map(list, graph.equations) if graph.pending else graph.equations))
        ends, unread, lost = range(len(system), len(system) + 3)
        system[ends], system[unread] = [(ONE, (summary,)) for _, summary, _ in graph.main.results], graph.unread
        groups = self._add_losses(system, lost)
        wanted = [x for x in (ends, unread, lost, *graph.outcomes.values()) if system[x]]
        effort, precision = tuning.ATTEMPTS[level]
        solution = least_solution(system, wanted, groups, 0 if graph.pending else effort, precision)

        def mass(x: Unknown, more: mpq) -> Mass:
            checkpoint()
            if not more and (x in solution.exact or not system[x]):
                return Mass.exactly(solution.exact.get(x, ZERO))
            lower, upper = solution.bounds(x) if system[x] else (ZERO, ZERO)
            return Mass(lower, min(ONE, upper + more))

        unknown_fate = mass(lost, ZERO).upper
        unlisted = mass(unread, unknown_fate).upper
        finding = Finding(
            method="chain" if graph.effects.addressed else "summaries",
            converges=mass(ends, unknown_fate),
            outcomes={numbers: mass(x, unlisted) for numbers, x in graph.outcomes.items()},
            unlisted=unlisted,
            final=not graph.pending,
            explain=partial(explained, graph, system, ends, not graph.pending, solution),
            notes=self._notes(),
        )
        guessable = not level and 0 < len(solution.lower) <= tuning.GUESSABLE_UNKNOWNS and bool(solution.proofs)
        if finding.final:
            # More bits help where a critical component has halved them, or a loop is so seldom left that they cancel.
            # They do not where the inputs are too wide.
            by_rounding = bool(solution.capped) or (self.memory.exact and not unlisted)
            progressing = finding.width < self._width / 2 or finding.width > tuning.UNINFORMATIVE_WIDTH
            narrowing = by_rounding and progressing and finding.is_blurred()
            self._improvable, self._width = solution.cut_short or guessable or narrowing, finding.width
        return finding

    def _add_losses(self, system: dict[Unknown, list[Term]], lost: Unknown) -> list[list[Unknown]]:
        """Being lost is one more result, which each caller passes on. Gives the unknowns of each call's results."""
        graph, losses = self.graph, self.graph.losses()
        calls = list(losses)
        system[lost] = []
        unknowns = {graph.main: lost}
        for call in calls:
            unknown = unknowns.setdefault(call, lost + len(unknowns))
            system[unknown] = losses[call]
            for waiting in call.waiting:
                if waiting.caller not in losses:
                    losses[waiting.caller] = []
                    calls.append(waiting.caller)
                losses[waiting.caller].append((ONE, (waiting.visits, unknown)))
        return [[x for _, x, _ in call.results] + ([unknowns[call]] if call in losses else []) for call in graph.calls]

    def _notes(self) -> tuple[str, ...]:
        notes = []
        if self.graph.refusal is not None:
            notes.append(f"a branch was left unexplored, since {self.graph.refusal.message}")
        if self.graph.unread:
            notes.append(f"there are over {MAX_OUTCOMES:,} outcomes, so the bounds allow for those left out: {SAMPLE}")
        if not self.memory.exact:
            notes.append(f"the memory `{self.memory.name}` is not exact, so these bounds hold up to its own rounding")
        return tuple(notes)
