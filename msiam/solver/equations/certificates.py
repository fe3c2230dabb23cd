"""What proves a claim about the least solution μ of a system. Each check is in exact arithmetic, and trusts nothing."""

from __future__ import annotations

from attrs import frozen

from msiam.solver.equations.system import NumericSystem, Unknown, Vector, components, gradient, is_linear, value
from msiam_base.budget import checkpoint


@frozen
class UpperBound:
    """A proof that μ ≤ `point`, because F(point) ≤ point (Knaster and Tarski)."""

    point: Vector

    def holds(self, system: NumericSystem) -> bool:
        point = self.point
        if not _is_in_domain(point, system):
            return False
        return all(value(polynomial, point) <= point[x] for x, polynomial in system.items())


@frozen
class _Witnessed:
    """A point, and a vector v that witnesses a bound on the spectral radius of F′(point)."""

    point: Vector
    v: Vector

    def is_in_domain(self, system: NumericSystem) -> bool:
        return _is_in_domain(self.point, system) and _is_in_domain(self.v, system)

    def image(self, system: NumericSystem) -> Vector:
        """F′(point)·v."""
        image = {}
        for x, polynomial in system.items():
            checkpoint()
            image[x] = sum(slope * self.v[y] for y, slope in gradient(polynomial, self.point).items())
        return image


@frozen
class LowerBound(_Witnessed):
    """A proof that `point` ≤ μ, because F(point) ≥ point and F′(point)·v < v for a positive v.

    By convexity, the excess d of `point` over μ has d ≤ F′(point)·d. A matrix that shrinks v allows only d = 0.
    """

    def holds(self, system: NumericSystem) -> bool:
        if not self.is_in_domain(system):
            return False
        point, v, image = self.point, self.v, self.image(system)
        return all(value(polynomial, point) >= point[x] and image[x] < v[x] for x, polynomial in system.items())


@frozen
class FixedPoint(_Witnessed):
    """A proof that μ = `point`, because F(point) = point > 0 and F′(point)·v ≤ v for a positive v.

    The system must be strongly connected. Where F′(point)·v = v throughout, it is *critical*. The excess over μ could
    then be a multiple of v, which strict convexity rules out if the system is not linear.
    """

    def holds(self, system: NumericSystem) -> bool:
        if not self.is_in_domain(system):
            return False
        point, v, image = self.point, self.v, self.image(system)
        if not all(0 < point[x] == value(polynomial, point) for x, polynomial in system.items()):
            return False
        if not all(v[x] > 0 and image[x] <= v[x] for x in system):
            return False
        return _is_strongly_connected(system) and not (self.is_critical(system) and is_linear(system))

    def is_critical(self, system: NumericSystem) -> bool:
        return self.image(system) == self.v


def _is_in_domain(point: Vector, system: NumericSystem) -> bool:
    """Whether it has just the unknowns of the system, and none is negative: only there is F monotone and convex."""
    return point.keys() == system.keys() and all(number >= 0 for number in point.values())


def _is_strongly_connected(system: NumericSystem) -> bool:
    def dependencies(x: Unknown) -> list[Unknown]:
        return [y for coefficient, unknowns in system[x] if coefficient > 0 for y in unknowns]

    return len(next(components(system, dependencies))) == len(system)
