"""The diamond property (Definition 9), checked at the states that can be reached from one.

If a → ν and a → ξ, then (1) ν° = ξ°, and (2) some ρ has ν ⇉ ρ and ξ ⇉ ρ.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from itertools import combinations, combinations_with_replacement, islice
from random import Random
from typing import Any

from attrs import frozen

from msiam.pars.search import Visit, in_turn, random_run, reachable
from msiam.pars.system import DST, PARS
from msiam.settings import check_whole
from msiam_base.budget import Exhausted, checkpoint

# The ρ that are tried on each side of one peak. If there are more, and these do not meet, the peak is left open.
MAX_CLOSINGS = 2000


@frozen
class Peak:
    """Two steps from `state`, to `left` and to `right`, that break the `condition` (1 or 2) of Definition 9."""

    state: Any
    redexes: tuple[Any, Any]
    left: DST
    right: DST
    condition: int

    @property
    def cause(self) -> str:
        return "their terminal parts differ" if self.condition == 1 else "no parallel step joins them"

    def __str__(self) -> str:
        return f"{self.state!r} reduces to {self.left} and to {self.right}, and {self.cause}"


@frozen
class Diamond:
    """The verdict of `check_diamond`. `cases` counts pairs of redexes: all those of all states only if `complete`."""

    cases: int
    complete: bool
    peak: Peak | None = None

    @property
    def ok(self) -> bool:
        return self.peak is None


def check_diamond(pars: PARS, start: Any, bound: int = 10_000, seed: int = 0) -> Diamond:
    """Try up to `bound` pairs of redexes: all those of the states nearest to `start`, then some along random runs.

    The first search, which alone can be complete, may take up to half the bound.
    """
    check_whole("bound", bound)
    search = _Search(pars)
    try:
        complete = search.everywhere(start, bound // 2)
        if not complete and search.peak is None:
            search.along_runs(start, bound, Random(seed))
    except Exhausted:
        complete = False
    return Diamond(search.cases, complete and not search.left_open, search.peak)


class _Search:
    """A search for a peak that does not close, with the pairs of redexes that it has tried."""

    def __init__(self, pars: PARS) -> None:
        self.pars = pars
        self.cases = 0
        self.peak: Peak | None = None
        self.left_open = False
        self._tried: set[Hashable] = set()
        self._settled: set[Hashable] = set()

    def everywhere(self, start: Any, bound: int) -> bool:
        for state, redexes in reachable(self.pars, start):
            bound -= max(1, len(redexes) * (len(redexes) - 1) // 2)
            if bound < 0 or not all(self._closes(state, *pair) for pair in combinations(redexes, 2)):
                return False
            self._settled.add(self.pars.key(state))
        return True

    def along_runs(self, start: Any, bound: int, random: Random) -> None:
        """Each run gets a share of the pairs that are left, spread over the pairs of rules."""
        runs = 1 + bound // 200
        for runs_left in range(runs, 0, -1):
            share = (bound - self.cases) // runs_left
            run = random_run(self.pars, start, 40 + min(4 * bound, 1000), random)
            for (state, redexes), i, j in islice(self._pairs(run, random), share):
                # A key is dear, and here it only keeps a pair from being counted twice.
                key = self.pars.key(state) if self._settled or runs > 1 else id(state)
                if key not in self._settled and (key, i, j) not in self._tried:
                    self._tried.add((key, i, j))
                    if not self._closes(state, redexes[i], redexes[j]):
                        return

    def _pairs(self, run: list[Visit], random: Random) -> Iterator[tuple[Visit, int, int]]:
        kinds: defaultdict[tuple[str, str], list[tuple[Visit, list[int], list[int]]]] = defaultdict(list)
        effects = set()
        for visit in run:
            checkpoint()
            by_rule = defaultdict(list)
            for number, redex in enumerate(visit.redexes):
                by_rule[self.pars.rule(redex)].append(number)
            effects |= {rule for rule, some in by_rule.items() if self.pars.is_effect(visit.redexes[some[0]])}
            for one, other in combinations_with_replacement(sorted(by_rule), 2):
                if one != other or len(by_rule[one]) > 1:
                    kinds[one, other].append((visit, by_rule[one], by_rule[other]))
        order = sorted(random.sample(list(kinds), len(kinds)), key=lambda kind: not effects.issuperset(kind))
        for visit, ones, others in in_turn((kinds[kind] for kind in order), random):
            i, j = sorted(random.sample(ones, 2) if ones is others else (random.choice(ones), random.choice(others)))
            yield visit, i, j

    def _closes(self, state: Any, one: Any, other: Any) -> bool:
        checkpoint()
        pars = self.pars
        nu, xi = pars.successors(state, one), pars.successors(state, other)
        after_nu, after_xi = ([pars.redexes(after) for _, after in side] for side in (nu, xi))
        terminal = [
            DST(pars, [entry for entry, redexes in zip(side, choices, strict=True) if not redexes])
            for side, choices in ((nu, after_nu), (xi, after_xi))
        ]
        if terminal[0] != terminal[1]:
            condition = 1
        elif self._commute(nu, after_nu, other, xi, after_xi, one) or self._joinable(DST(pars, nu), DST(pars, xi)):
            condition = 0
        else:
            condition = 2
        self.cases += 1
        if condition:
            self.peak = Peak(state, (one, other), DST(pars, nu), DST(pars, xi), condition)
        return not condition

    def _commute(
        self, nu: Any, after_nu: list[Sequence[Any]], other: Any, xi: Any, after_xi: list[Sequence[Any]], one: Any
    ) -> bool:
        """Mostly each redex is still there after the other, and firing it closes the diamond."""
        if not (all(other in redexes for redexes in after_nu) and all(one in redexes for redexes in after_xi)):
            return False
        [left], [right] = self.pars.lifted(nu, [[other]] * len(nu)), self.pars.lifted(xi, [[one]] * len(xi))
        return DST(self.pars, left) == DST(self.pars, right)

    def _joinable(self, nu: DST, xi: DST) -> bool:
        if nu == xi:
            return True
        lefts, rights = (list(islice(self.pars.parallel(side), MAX_CLOSINGS + 1)) for side in (nu, xi))
        for left in lefts:
            checkpoint()
            if any(left == right for right in rights):
                return True
        cut_short = max(len(lefts), len(rights)) > MAX_CLOSINGS
        self.left_open |= cut_short
        return cut_short
