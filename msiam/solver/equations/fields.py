"""The cyclotomic fields Q(ζ), with ζ = exp(2πi/order). They hold every gate whose angles are rational multiples of π.

An element is given by its coordinates in the basis 1, ζ, ..., ζ^(degree - 1): integers over one denominator.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache, lru_cache

import gmpy2
from gmpy2 import mpq, mpz

from msiam.solver import tuning
from msiam.solver.equations.surds import Exact, quadratic_root
from msiam_base.budget import checkpoint

# The orders of Q and of Q(i).
RATIONAL, GAUSSIAN = 1, 4


class Field:
    """The cyclotomic field of one order. `field` makes each once, so they are compared with `is`.

    `powers[k]` has the coordinates of ζ^k that are not 0, as (index, integer).
    """

    def __init__(self, order: int) -> None:
        polynomial = _cyclotomic_polynomial(order)
        self.order, self.degree = order, len(polynomial) - 1
        self.powers: list[list[tuple[int, int]]] = []
        power = [1] + [0] * (self.degree - 1)
        for _ in range(order):
            self.powers.append([(index, n) for index, n in enumerate(power) if n])
            # Multiply by ζ, and cancel the term in ζ^degree with a multiple of the polynomial, which is 0 at ζ.
            shifted, top = [0, *power[:-1]], power[-1]
            power = [n - top * c for n, c in zip(shifted, polynomial[:-1], strict=True)]

    def compositum(self, other: Field) -> Field:
        """The field that holds both roots of unity."""
        return self if other is self else field(math.lcm(self.order, other.order))

    def enclosure(self, coordinates: Sequence[int], denominator: int) -> tuple[mpq, mpq]:
        """Rationals just below and above the real part of an element.

        Each cosine cₖ of `basis_values` is within 1 of 2^bits·Re ζ^k, so  |Σ nₖ·cₖ − 2^bits·Re Σ nₖ·ζ^k| ≤ Σ |nₖ|.
        """
        if not any(coordinates[1:]) or self.order == GAUSSIAN:
            real = mpq(coordinates[0], denominator)
            return real, real
        radius = sum(map(abs, coordinates))
        bits = tuning.FIELD_BITS_STEP * (2 + radius.bit_length() // tuning.FIELD_BITS_STEP)
        while True:
            checkpoint()
            middle = sum(n * cosine for n, (cosine, _) in zip(coordinates, basis_values(self, bits), strict=True))
            # The coordinates of a small number may cancel to many more bits than they have.
            if abs(middle) > radius << tuning.FIELD_LEADING_BITS or bits > tuning.FIELD_MOST_BITS:
                return mpq(middle - radius, denominator << bits), mpq(middle + radius, denominator << bits)
            bits *= 2

    def closed_form(self, coordinates: Sequence[int], denominator: int) -> Exact | None:
        """A real element as a rational or as a + b·√d, if it is one."""
        rational_part = mpq(coordinates[0], denominator)
        if not any(coordinates[1:]):
            return rational_part
        # The rest is a surd if any multiple of it is, and the shortest multiple has short coordinates where d is short.
        scale = math.gcd(*coordinates[1:])
        surd = self._as_surd([0, *(n // scale for n in coordinates[1:])])
        return None if surd is None else surd * mpq(scale, denominator) + rational_part

    def _as_surd(self, x: list[int]) -> Exact | None:
        """An element other than 0 whose first coordinate is 0, as a surd. It is one if x² = s·x + t, for rationals."""
        square = self._square(x)
        s = next(mpq(m, n) for m, n in zip(square, x, strict=True) if n)
        t = square[0]
        if any(m != s * n for m, n in zip(square[1:], x[1:], strict=True)):
            return None
        # (x − s/2)² = s²/4 + t
        middle, discriminant = s / 2, s * s / 4 + t
        if discriminant <= 0:
            return None
        lower, _ = self.enclosure(x, 1)
        return quadratic_root(middle, discriminant, 1 if lower > middle else -1)

    def _square(self, x: list[int]) -> list[int]:
        square = [0] * self.degree
        terms = [(k, n) for k, n in enumerate(x) if n]
        for i, m in terms:
            for j, n in terms:
                for index, c in self.powers[(i + j) % self.order]:
                    square[index] += m * n * c
        return square


field = cache(Field)


@cache
def has_degree_at_most(order: int, degree: int) -> bool:
    """Whether the degree of the field of this order, which is Euler's φ(order), is at most `degree`."""
    # φ(n) ≥ √(n/2), so a huge order is refused without counting.
    return order <= 2 * degree**2 and sum(math.gcd(k, order) == 1 for k in range(order)) <= degree


@lru_cache(maxsize=64)
def basis_values(of: Field, bits: int) -> list[tuple[int, int]]:
    """The real and imaginary parts of the basis, times 2^bits, each within 1."""
    return [cos_sin(mpq(0), mpq(2 * k, of.order), bits) for k in range(of.degree)]


def cos_sin(radians: mpq, half_turns: mpq, bits: int) -> tuple[int, int]:
    """The cosine and sine of radians + half_turns·π, times 2^bits, each within 1.

    The angle has 32 more bits after the point, so a few roundings move it by less than 2^(−bits − 24). Neither function
    has a slope above 1, and the last step rounds to the nearest integer:  error ≤ 2⁻²⁴ + 1/2 < 1.
    """
    with gmpy2.context(precision=mpz(abs(radians)).bit_length() + bits + 32):
        angle = radians + half_turns % 2 * gmpy2.const_pi()
        cosine, sine = (int(gmpy2.rint(gmpy2.mul_2exp(f(angle), bits))) for f in (gmpy2.cos, gmpy2.sin))
    return cosine, sine


@cache
def _cyclotomic_polynomial(order: int) -> tuple[int, ...]:
    """The minimal polynomial of ζ, lowest coefficient first: x^order - 1 without the factors of lower orders."""
    polynomial = [-1] + [0] * (order - 1) + [1]
    for lower_order in range(1, order):
        if order % lower_order == 0:
            polynomial = _quotient(polynomial, _cyclotomic_polynomial(lower_order))
    return tuple(polynomial)


def _quotient(dividend: Sequence[int], monic: Sequence[int]) -> list[int]:
    """The quotient of two polynomials, by long division."""
    remainder = list(dividend)
    quotient = [0] * (len(dividend) - len(monic) + 1)
    for place in reversed(range(len(quotient))):
        quotient[place] = remainder[place + len(monic) - 1]
        for offset, c in enumerate(monic):
            remainder[place + offset] -= quotient[place] * c
    return quotient
