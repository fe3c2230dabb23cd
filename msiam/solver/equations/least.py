"""The least solution of a system, one strongly connected component after another.

A component whose inputs are exact is solved exactly if it can be. Any other is solved twice, from the lower bounds of
its inputs and from their upper bounds, which is sound because the least solution is monotone in them.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from typing import Any

import gmpy2
from attrs import define, field, frozen
from gmpy2 import mpfr, mpq

from msiam.solver import tuning
from msiam.solver.equations.certificates import FixedPoint, LowerBound, UpperBound
from msiam.solver.equations.elimination import CONSTANT, Effort, Row, TooLong, Unbounded, eliminate
from msiam.solver.equations.newton import Approximation, approximate
from msiam.solver.equations.surds import Exact, MixedRoots, enclosure, rounded
from msiam.solver.equations.system import (
    RationalInterval,
    System,
    Term,
    Unknown,
    Vector,
    components,
    endpoints,
    is_linear,
    value,
)
from msiam_base.budget import checkpoint


@frozen
class Proof:
    """A certificate that was checked against `system`: a component, with values or bounds put in for its inputs."""

    system: System
    certificate: FixedPoint | LowerBound | UpperBound


@define
class Solution:
    """Each wanted unknown is in `exact`, or else in both `lower` and `upper`. An upper bound may be infinite."""

    exact: dict[Unknown, Exact] = field(factory=dict)
    lower: dict[Unknown, mpfr] = field(factory=dict)
    upper: dict[Unknown, mpfr] = field(factory=dict)
    proofs: list[Proof] = field(factory=list)
    # The unknowns that are bounded by what the others of their group leave.
    capped: list[Unknown] = field(factory=list)
    # Whether more effort would make more of it exact.
    cut_short: bool = False

    def bounds(self, x: Unknown) -> tuple[mpq, mpq]:
        """For an unknown that is a probability."""
        if x in self.exact:
            return enclosure(self.exact[x])
        return mpq(self.lower[x]), mpq(self.upper[x]) if gmpy2.is_finite(self.upper[x]) else mpq(1)


def least_solution(
    system: System,
    wanted: Collection[Unknown],
    groups: Iterable[Sequence[Unknown]] = (),
    effort: float = float("inf"),
    precision: int = tuning.PRECISION,
) -> Solution:
    """Every unknown must be positive in the least solution. Those of a group are known to sum to at most 1.

    A coefficient may be a `RationalInterval`. With no `effort`, nothing is tried exactly.
    """
    return _Solver(system, groups, effort, precision).solve(wanted)


class _Solver:
    def __init__(self, system: System, groups: Iterable[Sequence[Unknown]], effort: float, precision: int) -> None:
        self.system, self.precision, self.effort = system, precision, Effort(effort)
        self.group_of = {unknown: group for group in groups for unknown in group}
        self.solution = Solution()
        self.approximations: dict[Unknown, Approximation | None] = {}

    def solve(self, wanted: Collection[Unknown]) -> Solution:
        system, solution = self.system, self.solution
        reads = {x: [y for _, unknowns in terms for y in unknowns] for x, terms in system.items()}
        parts = list(components([*wanted, *self.group_of], reads.__getitem__))
        part_of = {x: part for part in parts for x in part}
        needed = {*wanted, *self.group_of}
        needed.update(y for x, part in part_of.items() for y in reads[x] if part_of[y] is not part)
        vague = {x for x, terms in system.items() for c, _ in terms if type(c) is RationalInterval}
        inexact = []
        for part in parts:
            checkpoint()
            inputs = [y for x in part for y in reads[x] if part_of[y] is not part]
            cyclic = len(part) > 1 or len(inputs) < len(reads[part[0]])
            outputs = needed.intersection(part)
            known = vague.isdisjoint(part) and all(map(solution.exact.__contains__, inputs))
            if not (known and self._exactly(part, cyclic, outputs)):
                inexact.append((part, cyclic, inputs, outputs))
        # All the lower bounds come first, since an upper bound may be what the rest of a group leaves.
        for up, bounds in enumerate((solution.lower, solution.upper)):
            with self._rounding(bool(up)):
                for part, cyclic, inputs, outputs in inexact:
                    checkpoint()
                    bounds.update({y: rounded(solution.exact[y], bool(up)) for y in inputs if y not in bounds})
                    if not cyclic:
                        bounds[part[0]] = value([(mpfr(endpoints(c)[up]), ys) for c, ys in system[part[0]]], bounds)
                    elif up:
                        bounds.update(self._above(part, outputs))
                    else:
                        bounds.update(self._below(part, outputs))
        return solution

    def _exactly(self, part: list[Unknown], cyclic: bool, outputs: Collection[Unknown]) -> bool:
        exact = self.solution.exact
        if self.effort.left <= 0:
            return False
        try:
            if not cyclic:
                number = value(self.system[part[0]], exact)
                self.effort.spend(number, len(self.system[part[0]]))
                exact[part[0]] = number
                return True
            system = self._component(part, exact)
            if is_linear(system):
                exact.update(eliminate(_rows(system), outputs, self.effort))
                return True
        except (TooLong, MixedRoots) as error:
            self.solution.cut_short |= isinstance(error, TooLong)
            return False
        approximation = self.approximations[part[0]] = approximate(system, self.precision)
        claim = approximation and approximation.fixed_point(system)
        if claim:
            exact.update(claim.point)
            self.solution.proofs.append(Proof(system, claim))
        return bool(claim)

    def _below(self, part: list[Unknown], outputs: Collection[Unknown]) -> Vector:
        system = self._component(part, self.solution.lower, up=False)
        with suppress(Unbounded):
            if is_linear(system):
                return eliminate(_rows(system), outputs)
        return self._certified(system, Approximation.lower_bound) or dict.fromkeys(part, mpfr(0))

    def _above(self, part: list[Unknown], outputs: Collection[Unknown]) -> Vector:
        upper = self.solution.upper
        system = self._component(part, upper, up=True)
        bounds = self._linear_above(system, outputs) or self._certified(system, Approximation.upper_bound)
        if bounds:
            return bounds
        caps = {x: self._cap(x) for x in part if x in self.group_of}
        self.solution.capped += caps
        upper.update(caps)
        rest = self._component([x for x in part if x not in caps], upper, up=True)
        return self._linear_above(rest, None) or dict.fromkeys(rest, mpfr("inf"))

    def _linear_above(self, system: System, outputs: Collection[Unknown] | None) -> Vector | None:
        with suppress(Unbounded):
            if is_linear(system) and _is_finite(system):
                return eliminate(_rows(system), outputs)
        return None

    def _cap(self, x: Unknown) -> mpfr:
        exact, lower = self.solution.exact, self.solution.lower
        others = (enclosure(exact[y])[0] if y in exact else mpq(lower[y]) for y in self.group_of[x] if y != x)
        return mpfr(mpq(1) - sum(others))

    def _certified(self, floats: System, bound: Callable[[Approximation, System], Any]) -> Vector | None:
        if not _is_finite(floats):
            return None
        system = {x: [(mpq(c), unknowns) for c, unknowns in terms] for x, terms in floats.items()}
        first = next(iter(system))
        approximation = self.approximations.get(first) or approximate(system, self.precision)
        claim = approximation and bound(approximation, system)
        if not claim:
            return None
        self.solution.proofs.append(Proof(system, claim))
        return {x: mpfr(number) for x, number in claim.point.items()}

    def _component(self, part: list[Unknown], known: Vector, up: bool | None = None) -> System:
        """The equations of `part`, with `known` put in for the other unknowns. They are exact unless `up` is given."""
        inside = set(part)
        system: dict[Unknown, list[Term]] = {}
        for x in part:
            checkpoint()
            terms = system[x] = []
            for coefficient, unknowns in self.system[x]:
                coefficient = coefficient if up is None else mpfr(endpoints(coefficient)[up])
                if not inside.issuperset(unknowns):
                    coefficient = value([(coefficient, tuple(y for y in unknowns if y not in inside))], known)
                    unknowns = tuple(y for y in unknowns if y in inside)
                terms.append((coefficient, unknowns))
        return system

    def _rounding(self, up: bool) -> Any:
        return gmpy2.context(precision=self.precision, round=gmpy2.RoundUp if up else gmpy2.RoundDown)


def _is_finite(system: System) -> bool:
    return all(gmpy2.is_finite(c) for terms in system.values() for c, _ in terms)


def _rows(system: System) -> dict[Unknown, Row]:
    rows: dict[Unknown, Row] = {}
    for x, terms in system.items():
        row = rows[x] = {}
        for coefficient, unknowns in terms:
            y = unknowns[0] if unknowns else CONSTANT
            row[y] = row[y] + coefficient if y in row else coefficient
    return rows
