"""Newton's method on one component, and the certificates that it suggests. Only their checks have to be right.

From 0 the iterates rise to the least solution (Etessami and Yannakakis). They gain one bit a round if the system is
critical, and then only half of the working precision can be reached.
"""

from __future__ import annotations

from contextlib import suppress

import gmpy2
from attrs import frozen
from gmpy2 import mpfr, mpq

from msiam.solver import tuning
from msiam.solver.equations.certificates import FixedPoint, LowerBound, UpperBound
from msiam.solver.equations.elimination import CONSTANT, Unbounded, eliminate
from msiam.solver.equations.surds import Exact, MixedRoots, Surd, recognised
from msiam.solver.equations.system import Direction, NumericSystem, Unknown, Vector, gradient, rounded, value


@frozen
class Approximation:
    """A `point` near the least solution, with about `bits` right bits.

    Along v = (I − F′(point))⁻¹·point, x − F(x) grows in every coordinate. A move of `step`·v outweighs the residual at
    `point`. So F(x) ≤ x is likely that far above it, and F(x) ≥ x that far below.
    """

    point: dict[Unknown, mpq]
    v: dict[Unknown, mpq]
    bits: int
    step: mpq

    def lower_bound(self, system: NumericSystem) -> LowerBound | None:
        """A certificate just below the point, if it passes its check."""
        point = {x: max(mpq(0), number - self.step * self.v[x]) for x, number in self.point.items()}
        claim = LowerBound(point, self.v)
        return claim if claim.holds(system) else None

    def upper_bound(self, system: NumericSystem) -> UpperBound | None:
        """A certificate just above the point, if it passes its check."""
        claim = UpperBound({x: number + self.step * self.v[x] for x, number in self.point.items()})
        return claim if claim.holds(system) else None

    def fixed_point(self, system: NumericSystem) -> FixedPoint | None:
        """A certificate for the closed form that the digits suggest, if there is one and it passes its check."""
        point = self._closed_form(_radicand_of(system))
        if point is None:
            return None
        with suppress(Unbounded, MixedRoots):
            # The check does this too, but most wrong guesses are caught here, before a witness is computed for them.
            if all(value(polynomial, point) == point[x] for x, polynomial in system.items()):
                claim = FixedPoint(point, _perron_vector(system, point))
                if claim.holds(system):
                    return claim
        return None

    def _closed_form(self, radicand: int | None) -> dict[Unknown, Exact] | None:
        """A guess at the point in one quadratic field. Without a `radicand`, the first surd found chooses the field."""
        point: dict[Unknown, Exact] = {}
        for x, number in self.point.items():
            guess = recognised(number, self.bits, radicand)
            if guess is None:
                return None
            if isinstance(guess, Surd):
                radicand = guess.d
            point[x] = guess
        return point


def approximate(system: NumericSystem, precision: int) -> Approximation | None:
    """The result of Newton's method in floats of this many bits, or None if it finds no finite, positive solution."""
    with gmpy2.context(precision=precision):
        floats = {
            x: [(rounded(coefficient, Direction.DOWN), unknowns) for coefficient, unknowns in polynomial]
            for x, polynomial in system.items()
        }
        try:
            point, truncation = _iterate(floats, precision)
            v = _solve_linearised(floats, point, point)
        except Unbounded:
            return None
        if not all(gmpy2.is_finite(number) and number > 0 for number in (*point.values(), *v.values())):
            return None
        # All of these are estimates, relative to the point. The ratio of v to the point is the condition number.
        noise = gmpy2.exp2(tuning.NEWTON_NOISE_BITS - precision)
        residual = max(abs(value(polynomial, point) / point[x] - 1) for x, polynomial in floats.items())
        error = max(truncation, noise * max(v[x] / point[x] for x in point))
        bits = max(1, -int(gmpy2.log2(error)) - tuning.NEWTON_NOISE_BITS)
        return Approximation(_rationals(point), _rationals(v), bits, step=mpq(4 * residual + noise))


def _iterate(floats: NumericSystem, precision: int) -> tuple[dict[Unknown, mpfr], mpfr]:
    """The last iterate from 0, and an estimate of the relative change that further rounds would make."""
    point = dict.fromkeys(floats, mpfr(0))
    small_enough = gmpy2.exp2(tuning.NEWTON_GUARD_BITS - precision // 2)
    change = mpfr(1)
    # It may take a round for each unknown to leave 0, and then one for each bit.
    for _ in range(len(floats) + precision):
        residual = {x: value(polynomial, point) - point[x] for x, polynomial in floats.items()}
        step: dict[Unknown, mpfr] = _solve_linearised(floats, point, residual)
        point = {x: point[x] + step[x] for x in point}
        previous_change = change
        change = max(abs(step[x] / point[x]) if point[x] else mpfr(1) for x in point)
        if change < small_enough or not any(step.values()):
            break
    # Where convergence is quadratic, each step is shorter than the last by the square of the last such ratio.
    return point, min(change, 4 * change * (change / previous_change) ** 2)


def _solve_linearised(floats: NumericSystem, point: Vector, b: Vector) -> dict[Unknown, mpfr]:
    """(I − F′(point))⁻¹·b."""
    return eliminate({x: {**gradient(polynomial, point), CONSTANT: b[x]} for x, polynomial in floats.items()})


def _perron_vector(system: NumericSystem, point: Vector) -> Vector:
    """The v with one coordinate 1, and F′(point)·v = v in all the others. If critical, it is so in that one too."""
    rows = {x: gradient(polynomial, point) for x, polynomial in system.items()}
    rows[min(system)] = {CONSTANT: mpq(1)}
    return eliminate(rows)


def _radicand_of(system: NumericSystem) -> int | None:
    """The d of the first coefficient that is a surd a + b·√d."""
    for polynomial in system.values():
        for coefficient, _ in polynomial:
            if isinstance(coefficient, Surd):
                return coefficient.d
    return None


def _rationals(floats: Vector) -> dict[Unknown, mpq]:
    return {x: mpq(number) for x, number in floats.items()}
