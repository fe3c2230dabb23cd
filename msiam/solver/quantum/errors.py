"""How far the computed states may be from the true ones, and what that means for a probability."""

from __future__ import annotations

from attrs import define
from gmpy2 import mpfr, mpq, sqrt

from msiam_base.distributions import ONE, ZERO

# For the rounding of the sums below.
_MARGIN = 1 + 2.0**-20


@define
class Errors:
    """`rounding` is what the arithmetic has lost, and `doubt` what gates made from floats have, both in trace norm.

    `drift` measures the same gates by how far they move the purified state. That bounds the change in the *root* of a
    probability, which says more about a small one.
    """

    rounding: mpfr = 0.0
    doubt: mpfr = 0.0
    drift: mpfr = 0.0

    @property
    def total(self) -> mpfr:
        return self.rounding + self.doubt

    def add_gate(self, distance: float, weight: mpfr) -> None:
        """A gate G′ with ‖G′ − G‖ ≤ d = `distance` acts on a state ρ = tr(ψψ†) of at most this weight."""
        # ‖G′ρG′† − GρG†‖₁ ≤ (2 + d)·d·‖ρ‖₁
        self.doubt += (2 + distance) * mpfr(distance) * weight
        # ‖G′ψ − Gψ‖ ≤ d·‖ψ‖, for the ψ that there would be with no rounding
        self.drift += distance * sqrt(weight + self.rounding)

    def widened(self, lower: mpq, upper: mpq) -> tuple[mpq, mpq]:
        """Bounds on a true probability, from bounds on the computed one."""
        total = mpq(self.total * _MARGIN)
        below = above = total
        if self.drift:
            # |√p − √p′| ≤ drift, where p′ is within `rounding` of the bounds.
            slope = 2 * self.drift * sqrt(mpfr(max(upper, ZERO)) + self.rounding)
            below = min(total, mpq((self.rounding + slope) * _MARGIN))
            above = min(total, mpq((self.rounding + slope + self.drift**2) * _MARGIN))
        return max(ZERO, lower - below), min(ONE, upper + above)
