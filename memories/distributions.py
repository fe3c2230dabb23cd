"""Finite probability distributions: DST(A) in section 2.1 of the paper.

A probability is an exact rational or a float. Mixing the two gives a float, so a rational is always exact.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Sequence
from numbers import Rational, Real
from typing import TypeAlias, TypeVar

from gmpy2 import mpq

T = TypeVar("T")
K = TypeVar("K", bound=Hashable)

Probability: TypeAlias = mpq | float
# An element may stand twice, so that elements need no equality.
Distribution: TypeAlias = Sequence[tuple[Probability, T]]

ZERO = mpq(0)
ONE = mpq(1)


def certainly(element: T) -> Distribution[T]:
    """The distribution {element¹}."""
    return ((ONE, element),)


# gmpy2 would turn a rational and a float into a third kind of number, so probabilities go through these three.
def times(p: Probability, q: Probability) -> Probability:
    return float(p) * float(q) if isinstance(p, float) or isinstance(q, float) else p * q


def plus(p: Probability, q: Probability) -> Probability:
    return float(p) + float(q) if isinstance(p, float) or isinstance(q, float) else p + q


def complement(p: Probability) -> Probability:
    return max(0.0, 1.0 - p) if isinstance(p, float) else ONE - p


def total(probabilities: Iterable[Probability]) -> Probability:
    terms = list(probabilities)
    if any(isinstance(p, float) for p in terms):
        return math.fsum(map(float, terms))
    return sum(terms, ZERO)


def as_probability(p: object) -> Probability:
    """A user's number, kept exact if it is rational. Raises TypeError unless it is a finite real."""
    if isinstance(p, Rational):
        return mpq(int(p.numerator), int(p.denominator))
    if isinstance(p, Real) and math.isfinite(p):
        return float(p)
    raise TypeError


class RunningSum:
    """A sum of probabilities. Floats are compensated (Neumaier), so a million small terms lose no more than one."""

    __slots__ = ("_lost", "_sum")

    def __init__(self) -> None:
        self._sum: Probability = ZERO
        self._lost = 0.0

    def add(self, p: Probability) -> None:
        before, self._sum = self._sum, plus(self._sum, p)
        if isinstance(self._sum, float):
            small, large = sorted((float(before), float(p)))
            self._lost += (large - self._sum) + small

    @property
    def value(self) -> Probability:
        return self._sum + self._lost if isinstance(self._sum, float) else self._sum


def merged(distribution: Iterable[tuple[Probability, K]]) -> dict[K, Probability]:
    """The distribution as a function, with the mass of equal elements added up."""
    masses: dict[K, Probability] = {}
    for p, element in distribution:
        masses[element] = plus(masses.get(element, ZERO), p)
    return masses


def float_below(p: Probability) -> float:
    """The greatest float that is at most p."""
    nearest = float(p)
    return nearest if mpq(nearest) <= p else math.nextafter(nearest, -math.inf)


def float_above(p: Probability) -> float:
    """The least float that is at least p."""
    nearest = float(p)
    return nearest if mpq(nearest) >= p else math.nextafter(nearest, math.inf)
