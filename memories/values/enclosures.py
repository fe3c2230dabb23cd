"""Interval arithmetic. Each function gives bounds that hold for every choice of numbers within the bounds it is given.

A lower bound is always rounded down, and an upper bound up. Only the methods of the two contexts below compute, since
Python's operators on an `mpfr` would round as the host's context says.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr, mpq, mpz

# The binary digits of a bound. Intervals widen faster than true errors grow, so most of these are there to be lost.
PRECISION = 1024
# The most bits of a number that is multiplied out, and the greatest exponent of a bound.
MAX_BITS = 1 << 22

_DOWN = gmpy2.context(precision=PRECISION, round=gmpy2.RoundDown, emin=-MAX_BITS, emax=MAX_BITS)
_UP = gmpy2.context(precision=PRECISION, round=gmpy2.RoundUp, emin=-MAX_BITS, emax=MAX_BITS)


class Enclosure(NamedTuple):
    """The real numbers from `lower` to `upper`. A bound that has overflowed is infinite."""

    lower: mpfr
    upper: mpfr

    @property
    def width(self) -> mpfr:
        return _UP.sub(self.upper, self.lower)

    @property
    def least_magnitude(self) -> mpfr:
        return max(self.lower, _DOWN.minus(self.upper), _ZERO)

    @property
    def greatest_magnitude(self) -> mpfr:
        return max(self.upper, _UP.minus(self.lower))

    def is_narrow(self, bits: int, scale: mpfr | mpq | int = 1) -> bool:
        """Whether width ≤ 2^−bits · scale."""
        return bool(_UP.mul_2exp(self.width, bits) <= scale)


def between(lower: mpq | int, upper: mpq | int) -> Enclosure:
    return Enclosure(mpfr(mpq(lower), PRECISION, _DOWN), mpfr(mpq(upper), PRECISION, _UP))


_ZERO = between(0, 0).lower
ONE = between(1, 1)
_UNIT = between(-1, 1)


def add(x: Enclosure, y: Enclosure) -> Enclosure:
    return Enclosure(_DOWN.add(x.lower, y.lower), _UP.add(x.upper, y.upper))


def subtract(x: Enclosure, y: Enclosure) -> Enclosure:
    return Enclosure(_DOWN.sub(x.lower, y.upper), _UP.sub(x.upper, y.lower))


def negate(x: Enclosure) -> Enclosure:
    return Enclosure(_DOWN.minus(x.upper), _UP.minus(x.lower))


def multiply(x: Enclosure, y: Enclosure) -> Enclosure:
    """A product is monotone in each factor, so it is extreme at a corner."""
    if x.lower >= 0 and y.lower >= 0:
        return Enclosure(_DOWN.mul(x.lower, y.lower), _UP.mul(x.upper, y.upper))
    return Enclosure(min(_DOWN.mul(a, b) for a in x for b in y), max(_UP.mul(a, b) for a in x for b in y))


def divide(x: Enclosure, y: Enclosure) -> Enclosure:
    """The same holds of a quotient, since y must not hold 0."""
    return Enclosure(min(_DOWN.div(a, b) for a in x for b in y), max(_UP.div(a, b) for a in x for b in y))


def power(x: Enclosure, n: int) -> Enclosure:
    """xⁿ for n ≥ 1. It increases with x if n is odd, and else with |x|."""
    lower, upper = x if n % 2 else (x.least_magnitude, x.greatest_magnitude)
    return Enclosure(_DOWN.pow(lower, mpz(n)), _UP.pow(upper, mpz(n)))


def _increasing(down: Callable[[mpfr], mpfr], up: Callable[[mpfr], mpfr]) -> Callable[[Enclosure], Enclosure]:
    return lambda x: Enclosure(down(x.lower), up(x.upper))


# Each of these must be given an enclosure that lies within its domain.
sqrt = _increasing(_DOWN.sqrt, _UP.sqrt)
exp = _increasing(_DOWN.exp, _UP.exp)
log = _increasing(_DOWN.log, _UP.log)
asin = _increasing(_DOWN.asin, _UP.asin)
atan = _increasing(_DOWN.atan, _UP.atan)


def acos(x: Enclosure) -> Enclosure:
    return Enclosure(_DOWN.acos(x.upper), _UP.acos(x.lower))


def _wave(down: Callable[[mpfr], mpfr], up: Callable[[mpfr], mpfr]) -> Callable[[Enclosure], Enclosure]:
    """A function with |f| ≤ 1 and |f″| ≤ 1. It leaves the chord between the two ends by no more than width² / 8."""

    def enclose(x: Enclosure) -> Enclosure:
        width = x.width
        if width >= 2:
            return _UNIT
        bulge = _UP.div_2exp(_UP.square(width), 3)
        lower, upper = _DOWN.sub(min(map(down, x)), bulge), _UP.add(max(map(up, x)), bulge)
        return Enclosure(max(lower, _UNIT.lower), min(upper, _UNIT.upper))

    return enclose


sin = _wave(_DOWN.sin, _UP.sin)
cos = _wave(_DOWN.cos, _UP.cos)
