"""What proves a claim about the least solution μ of a system. Each check is in exact arithmetic, and trusts nothing."""

from __future__ import annotations

from attrs import frozen

from msiam.solver.equations.system import System, Vector, components, gradient, is_linear, value
from msiam_base.budget import checkpoint


@frozen
class UpperBound:
    """μ ≤ `point`, because F(point) ≤ point (Knaster and Tarski)."""

    point: Vector

    def holds(self, system: System) -> bool:
        point = self.point
        return _is_within(point, system) and all(value(terms, point) <= point[x] for x, terms in system.items())


@frozen
class _Witnessed:
    """A point, and a vector on which F′(point) is tried."""

    point: Vector
    v: Vector

    def fits(self, system: System) -> bool:
        return _is_within(self.point, system) and _is_within(self.v, system)

    def image(self, system: System) -> Vector:
        """F′(point)·v."""
        image = {}
        for x, terms in system.items():
            checkpoint()
            image[x] = sum(slope * self.v[y] for y, slope in gradient(terms, self.point).items())
        return image


@frozen
class LowerBound(_Witnessed):
    """`point` ≤ μ, because F(point) ≥ point and F′(point)·v < v for a positive v.

    By convexity, the excess d of `point` over μ has d ≤ F′(point)·d. A matrix that shrinks v allows only d = 0.
    """

    def holds(self, system: System) -> bool:
        if not self.fits(system):
            return False
        point, v, image = self.point, self.v, self.image(system)
        return all(value(terms, point) >= point[x] and image[x] < v[x] for x, terms in system.items())


@frozen
class FixedPoint(_Witnessed):
    """μ = `point`, because F(point) = point and F′(point)·v ≤ v for a positive v.

    Where that is an equality throughout, the system is *critical*. The excess over μ could then be a multiple of v,
    which strict convexity rules out if the system is connected and not linear.
    """

    def holds(self, system: System) -> bool:
        if not self.fits(system):
            return False
        point, v, image = self.point, self.v, self.image(system)
        if not all(
            0 < point[x] == value(terms, point) and v[x] > 0 and image[x] <= v[x] for x, terms in system.items()
        ):
            return False
        parts = components(system, lambda x: [y for c, unknowns in system[x] if c > 0 for y in unknowns])
        return len(next(parts)) == len(system) and not (self.is_critical(system) and is_linear(system))

    def is_critical(self, system: System) -> bool:
        return self.image(system) == self.v


def _is_within(point: Vector, system: System) -> bool:
    return point.keys() == system.keys() and all(number >= 0 for number in point.values())
