"""Finite probability distributions: DST(A) in section 2.1 of the paper.

A probability is an exact rational or a float. Mixing the two gives a float, so a rational is always exact.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Sequence
from functools import reduce
from numbers import Rational, Real
from typing import TypeAlias, TypeVar

from gmpy2 import mpq

from msiam_base.reals import Nearest, enclosure

T = TypeVar("T")
K = TypeVar("K", bound=Hashable)

Probability: TypeAlias = mpq | float
# An element may stand twice, so that elements need no equality.
Distribution: TypeAlias = Sequence[tuple[Probability, T]]

ZERO = mpq(0)
ONE = mpq(1)
# Two probabilities count as the same if one is a float and they are this close.
ROUNDING = 1e-9
# Below this a float is about to lose digits, so it is `Tiny`.
TINY = 2.0**-960


class Tiny(float):
    """The float `mantissa`·2^`exponent`, which is too small for an ordinary one. `times` and `plus` keep its digits."""

    __slots__ = ("exponent", "mantissa")
    mantissa: float
    exponent: int

    def __new__(cls, mantissa: float, exponent: int) -> Tiny:
        number = super().__new__(cls, math.ldexp(mantissa, exponent))
        number.mantissa, number.exponent = mantissa, exponent
        return number

    def __reduce__(self) -> tuple[type[Tiny], tuple[float, int]]:
        return Tiny, (self.mantissa, self.exponent)

    def __bool__(self) -> bool:
        return True

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Tiny):
            return (self.mantissa, self.exponent) == (other.mantissa, other.exponent)
        return isinstance(other, Real) and rational(self) == other

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = float.__hash__


def scaled(x: float, exponent: int) -> float:
    """x·2^exponent, however small."""
    number = math.ldexp(x, exponent)
    if number >= TINY or not x:
        return number
    mantissa, shift = math.frexp(x)
    return Tiny(mantissa, exponent + shift)


def as_float(p: Probability) -> float:
    """The nearest float, which is `Tiny` if it must be."""
    number = float(p)
    return number if number >= TINY else scaled(*frexp(p))


def leading_digits(p: float) -> float:
    """A float with the digits of the true value of p, even if p is a `Nearest` whose own float has underflowed."""
    return as_float(enclosure(p, 64)[0])


def frexp(p: Probability) -> tuple[float, int]:
    """A float near 1, or else 0, and the power of 2 to multiply it by."""
    if isinstance(p, Tiny):
        return p.mantissa, p.exponent
    if isinstance(p, float):
        return math.frexp(p)
    exponent = int(p.numerator.bit_length() - p.denominator.bit_length())
    return float(p / mpq(2) ** exponent), exponent


def log2(p: Probability) -> float:
    """The base-2 logarithm of a number above 0, however small."""
    if (number := float(p)) >= TINY:
        return math.log2(number)
    mantissa, exponent = frexp(p)
    return math.log2(mantissa) + exponent


def rational(p: Probability) -> mpq:
    """The very number that p stands for."""
    return mpq(p.mantissa) * mpq(2) ** p.exponent if isinstance(p, Tiny) else mpq(p)


def certainly(element: T) -> Distribution[T]:
    """The distribution {element¹}."""
    return ((ONE, element),)


# gmpy2 would turn a rational and a float into a third kind of number, so probabilities go through these three.
def times(p: Probability, q: Probability) -> Probability:
    if not (isinstance(p, float) or isinstance(q, float)):
        return p * q
    if (product := float(p) * float(q)) >= TINY:
        return product
    (x, m), (y, n) = frexp(p), frexp(q)
    return scaled(x * y, m + n)


def plus(p: Probability, q: Probability) -> Probability:
    if not (isinstance(p, float) or isinstance(q, float)):
        return p + q
    if (sum_ := float(p) + float(q)) >= TINY or not (p or q):
        return sum_
    parts = [frexp(term) for term in (p, q) if term]
    greatest = max(exponent for _, exponent in parts)
    return scaled(sum(math.ldexp(x, exponent - greatest) for x, exponent in parts), greatest)


def complement(p: Probability) -> Probability:
    return max(0.0, 1.0 - p) if isinstance(p, float) else ONE - p


def close(p: Probability, q: Probability, slack: float = ROUNDING) -> bool:
    """Equality, which is up to `slack` unless both are exact."""
    if isinstance(p, float) or isinstance(q, float):
        return abs(float(p) - float(q)) <= slack
    return bool(p == q)


def total(probabilities: Iterable[Probability]) -> Probability:
    terms = list(probabilities)
    if any(isinstance(p, float) for p in terms):
        sum_ = math.fsum(map(float, terms))
        return sum_ if sum_ >= TINY else reduce(plus, terms, 0.0)
    return sum(terms, ZERO)


def as_probability(p: object) -> Probability:
    """A user's number, kept exact if it is rational. Raises TypeError unless it is a finite real."""
    if isinstance(p, Rational):
        return mpq(int(p.numerator), int(p.denominator))
    if isinstance(p, Nearest):
        # Its float may be 0.0, which would be taken for an outcome that cannot happen.
        return p if not 0 <= p < TINY else leading_digits(p)
    if isinstance(p, Real) and math.isfinite(p):
        return p if isinstance(p, Tiny) else float(p)
    raise TypeError


class RunningSum:
    """A sum of probabilities. Floats are compensated (Neumaier), so a million small terms lose no more than one."""

    __slots__ = ("_lost", "_sum")

    def __init__(self) -> None:
        self._sum: Probability = ZERO
        self._lost = 0.0

    def add(self, p: Probability) -> None:
        before, self._sum = self._sum, plus(self._sum, p)
        if isinstance(self._sum, float) and self._sum >= TINY:
            small, large = sorted((float(before), float(p)))
            self._lost += (large - self._sum) + small

    @property
    def value(self) -> Probability:
        return self._sum + self._lost if self._lost else self._sum


def merged(distribution: Iterable[tuple[Probability, K]]) -> dict[K, Probability]:
    """The distribution as a function, with the mass of equal elements added up."""
    masses: dict[K, Probability] = {}
    for p, element in distribution:
        masses[element] = plus(masses.get(element, ZERO), p)
    return masses


def float_below(p: Probability) -> float:
    """The greatest float that is at most p."""
    nearest = float(p)
    return nearest if mpq(nearest) <= rational(p) else math.nextafter(nearest, -math.inf)


def float_above(p: Probability) -> float:
    """The least float that is at least p."""
    nearest = float(p)
    return nearest if mpq(nearest) >= rational(p) else math.nextafter(nearest, math.inf)
