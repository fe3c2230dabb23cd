"""The cyclotomic fields Q(ζ), with ζ = exp(2πi/order). They hold every gate whose angles are rational multiples of π.

An element is given by its rational coordinates in the basis 1, ζ, ..., ζ^(degree - 1).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache, lru_cache

import gmpy2
from gmpy2 import mpq, mpz

from msiam.solver import tuning
from msiam.solver.equations.surds import Exact, root_plus
from msiam_base.budget import checkpoint


class Field:
    """`powers[k]` has the coordinates of ζ^k that are not 0, as (index, integer). `field` makes one."""

    def __init__(self, order: int) -> None:
        polynomial = _cyclotomic(order)
        self.order, self.degree = order, len(polynomial) - 1
        self.powers: list[list[tuple[int, int]]] = []
        power = [1] + [0] * (self.degree - 1)
        for _ in range(order):
            self.powers.append([(index, n) for index, n in enumerate(power) if n])
            power = [n - power[-1] * c for n, c in zip([0, *power[:-1]], polynomial, strict=False)]

    def compositum(self, other: Field) -> Field:
        """The least field that holds both."""
        return self if other is self else field(math.lcm(self.order, other.order))

    def enclosure(self, coordinates: Sequence[int], denominator: int) -> tuple[mpq, mpq]:
        """Rationals just below and above the real part of an element."""
        if not any(coordinates[1:]) or self.order == 4:
            return (mpq(coordinates[0], denominator),) * 2
        size = sum(map(abs, coordinates))
        bits = 256 * (2 + size.bit_length() // 256)
        while True:
            checkpoint()
            middle = sum(n * cosine for n, (cosine, _) in zip(coordinates, basis_values(self, bits), strict=True))
            # The coordinates of a small number may cancel to many more bits than they have.
            if abs(middle) > size << tuning.FIELD_LEADING_BITS or bits > tuning.FIELD_MOST_BITS:
                return mpq(middle - size, denominator << bits), mpq(middle + size, denominator << bits)
            bits *= 2

    def closed_form(self, coordinates: Sequence[int], denominator: int) -> Exact | None:
        """A real element as a rational or a + b·√d, if it is one: that is, if x² = s·x + t for some rationals."""
        if not any(coordinates[1:]):
            return mpq(coordinates[0], denominator)
        # Only the direction of the irrational part matters, and its coordinates are short where d is.
        scale = math.gcd(*coordinates[1:])
        x = [0, *(n // scale for n in coordinates[1:])]
        square = [0] * self.degree
        for i, m in enumerate(x):
            for j, n in enumerate(x):
                for index, c in self.powers[(i + j) % self.order] if m and n else ():
                    square[index] += m * n * c
        s = next(mpq(m, n) for m, n in zip(square, x, strict=True) if n)
        if any(m != s * n for m, n in zip(square[1:], x[1:], strict=True)) or (area := s * s / 4 + square[0]) <= 0:
            return None
        root = root_plus(s / 2, area, 1 if self.enclosure(x, 1)[0] > s / 2 else -1)
        return root * mpq(scale, denominator) + mpq(coordinates[0], denominator)


field = cache(Field)
RATIONAL, GAUSSIAN = 1, 4


@cache
def has_degree_at_most(order: int, degree: int) -> bool:
    """Whether the field of this order has at most this degree."""
    return order <= 2 * degree**2 and sum(math.gcd(k, order) == 1 for k in range(order)) <= degree


@lru_cache(maxsize=64)
def basis_values(of: Field, bits: int) -> list[tuple[int, int]]:
    """The real and imaginary parts of the basis, times 2^bits, each within 1."""
    return [cos_sin(mpq(0), mpq(2 * k, of.order), bits) for k in range(of.degree)]


def cos_sin(radians: mpq, half_turns: mpq, bits: int) -> tuple[int, int]:
    """The cosine and sine of radians + half_turns·π, times 2^bits, each within 1."""
    with gmpy2.context(precision=bits + 32 + mpz(abs(radians)).bit_length()):
        angle = radians + half_turns % 2 * gmpy2.const_pi()
        cosine, sine = (int(gmpy2.rint(gmpy2.mul_2exp(f(angle), bits))) for f in (gmpy2.cos, gmpy2.sin))
    return cosine, sine


@cache
def _cyclotomic(order: int) -> tuple[int, ...]:
    """The minimal polynomial of ζ, lowest coefficient first: x^order - 1 without the factors of lower orders."""
    polynomial = [-1] + [0] * (order - 1) + [1]
    for divisor in (_cyclotomic(k) for k in range(1, order) if order % k == 0):
        quotient = [0] * (len(polynomial) - len(divisor) + 1)
        for place in reversed(range(len(quotient))):
            quotient[place] = polynomial[place + len(divisor) - 1]
            for offset, c in enumerate(divisor):
                polynomial[place + offset] -= quotient[place] * c
        polynomial = quotient
    return tuple(polynomial)
