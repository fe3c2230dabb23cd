"""Newton's method on one component, and the certificates that it suggests. Only their checks have to be right.

From 0 the iterates rise to the least solution (Etessami and Yannakakis). They gain one bit a round if the system is
critical, and then only half of the working precision can be reached.
"""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import gmpy2
from attrs import frozen
from gmpy2 import mpfr, mpq

from msiam.solver import tuning
from msiam.solver.equations.certificates import FixedPoint, LowerBound, UpperBound
from msiam.solver.equations.elimination import CONSTANT, Unbounded, eliminate
from msiam.solver.equations.surds import Exact, MixedRoots, Surd, recognised, rounded
from msiam.solver.equations.system import System, Unknown, Vector, gradient, value


@frozen
class Approximation:
    """`point` has about `bits` right bits. Along v = (I − F′)⁻¹·point, x − F(x) grows in every coordinate."""

    point: dict[Unknown, mpq]
    v: dict[Unknown, mpq]
    bits: int
    # How far along v the residual at `point` is outweighed.
    step: mpq

    def lower_bound(self, system: System) -> LowerBound | None:
        point = {x: max(mpq(0), number - self.step * self.v[x]) for x, number in self.point.items()}
        claim = LowerBound(point, self.v)
        return claim if claim.holds(system) else None

    def upper_bound(self, system: System) -> UpperBound | None:
        claim = UpperBound({x: number + self.step * self.v[x] for x, number in self.point.items()})
        return claim if claim.holds(system) else None

    def fixed_point(self, system: System) -> FixedPoint | None:
        d = next((c.d for terms in system.values() for c, _ in terms if isinstance(c, Surd)), None)
        point: dict[Unknown, Exact] = {}
        for x, number in self.point.items():
            if (guess := recognised(number, self.bits, d)) is None:
                return None
            point[x], d = guess, guess.d if isinstance(guess, Surd) else d
        with suppress(Unbounded, MixedRoots):
            if all(value(terms, point) == point[x] for x, terms in system.items()):
                claim = FixedPoint(point, _perron(system, point))
                return claim if claim.holds(system) else None
        return None


def approximate(system: System, precision: int) -> Approximation | None:
    with gmpy2.context(precision=precision):
        floats = {x: [(rounded(c, False), unknowns) for c, unknowns in terms] for x, terms in system.items()}
        point = dict.fromkeys(system, mpfr(0))
        close, change = gmpy2.exp2(tuning.NEWTON_GUARD_BITS - precision // 2), mpfr(1)
        try:
            for _ in range(precision + len(system)):
                step = _linear(floats, point, {x: value(terms, point) - point[x] for x, terms in floats.items()})
                point = {x: point[x] + step[x] for x in point}
                before, change = change, max(abs(step[x] / point[x]) if point[x] else mpfr(1) for x in point)
                if change < close or not any(step.values()):
                    break
            # Where it converges quadratically, the next step is shorter by as much again.
            error = min(change, 4 * change * (change / before) ** 2) if before else change
            v = _linear(floats, point, point)
        except Unbounded:
            return None
        if not all(gmpy2.is_finite(number) and number > 0 for number in (*point.values(), *v.values())):
            return None
        residual = max(abs(value(terms, point) / point[x] - 1) for x, terms in floats.items())
        noise = gmpy2.exp2(tuning.NEWTON_NOISE_BITS - precision)
        error = max(error, noise * max(v[x] / point[x] for x in point))
        bits = max(1, -int(gmpy2.log2(error)) - tuning.NEWTON_NOISE_BITS)
        return Approximation(_exact(point), _exact(v), bits, mpq(4 * residual + noise))


def _linear(system: System, point: Vector, b: Vector) -> dict[Unknown, Any]:
    """(I − F′(point))⁻¹·b."""
    return eliminate({x: {**gradient(terms, point), CONSTANT: b[x]} for x, terms in system.items()})


def _perron(system: System, point: Vector) -> Vector:
    """The v with one coordinate 1, and F′(point)·v = v in all the others."""
    fixed = min(system)
    rows = {x: gradient(terms, point) for x, terms in system.items()}
    return eliminate(rows | {fixed: {CONSTANT: mpq(1)}})


def _exact(vector: Vector) -> dict[Unknown, mpq]:
    return {x: mpq(number) for x, number in vector.items()}
