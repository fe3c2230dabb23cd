"""Quotients of polynomials in π, which are all that + − × ÷ can make of π and the rationals.

π is a root of no polynomial. So such a number is 0 only if all the coefficients of its numerator are, and enough digits
always tell its sign.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import zip_longest
from typing import TypeAlias

import gmpy2
from attrs import frozen
from gmpy2 import mpfr, mpq, mpz

from msiam_base.budget import checkpoint

# The coefficients, from the constant up. The last is not 0.
Polynomial: TypeAlias = tuple[mpz, ...]


@frozen(eq=False)
class PiFraction:
    """numerator(π) / denominator(π). The two may have a polynomial factor in common."""

    numerator: Polynomial
    denominator: Polynomial

    @classmethod
    def linear(cls, rational: mpq, pi: mpq) -> PiFraction:
        """rational + pi·π"""
        numerator = (rational.numerator * pi.denominator, pi.numerator * rational.denominator)
        return _fraction(_trimmed(numerator), (rational.denominator * pi.denominator,))

    def as_linear(self) -> tuple[mpq, mpq] | None:
        """The rationals a and b, if this is a + b·π."""
        above, below = self.numerator, self.denominator
        if len(above) > len(below) + 1:
            return None
        # The first two steps of a long division.
        second, first = (*above, 0, 0, *[0] * len(below))[len(below) - 1 : len(below) + 1]
        b = mpq(first, below[-1])
        a = (second - b * (0, *below)[-2]) / below[-1]
        return (a, b) if self == PiFraction.linear(a, b) else None

    def __add__(self, other: PiFraction) -> PiFraction:
        if self.denominator == other.denominator:
            return _fraction(_sum(self.numerator, other.numerator), self.denominator)
        numerator = _sum(_product(self.numerator, other.denominator), _product(other.numerator, self.denominator))
        return _fraction(numerator, _product(self.denominator, other.denominator))

    def __sub__(self, other: PiFraction) -> PiFraction:
        return self + PiFraction(tuple(-c for c in other.numerator), other.denominator)

    def __mul__(self, other: PiFraction) -> PiFraction:
        return _fraction(_product(self.numerator, other.numerator), _product(self.denominator, other.denominator))

    def __truediv__(self, other: PiFraction) -> PiFraction:
        if not other.numerator:
            raise ZeroDivisionError
        return self * PiFraction(other.denominator, other.numerator)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PiFraction) and not (self - other).numerator

    def __float__(self) -> float:
        near = self.enclosure(96)[0]
        try:
            return int(near.numerator) / int(near.denominator)
        except OverflowError:
            return math.inf if near > 0 else -math.inf

    def is_positive(self) -> bool:
        return bool(self.enclosure(1)[0] > 0)

    def enclosure(self, bits: int) -> tuple[mpq, mpq]:
        """Rationals below and above it, which agree to this many leading bits."""
        above, below = (_value(polynomial, bits + 2) for polynomial in (self.numerator, self.denominator))
        corners = [x / y for x in above for y in below]
        return min(corners), max(corners)

    def __str__(self) -> str:
        """As a program would write it."""
        above = _spelled(self.numerator)
        return above if self.denominator == (1,) else f"({above})/({_spelled(self.denominator)})"


def _fraction(numerator: Polynomial, denominator: Polynomial) -> PiFraction:
    """Without the integer and the power of π that divide both."""
    if not numerator:
        return PiFraction((), (mpz(1),))
    common = gmpy2.gcd(*numerator, *denominator) * gmpy2.sign(denominator[-1])
    power = next(k for k, pair in enumerate(zip(numerator, denominator, strict=False)) if any(pair))
    return PiFraction(*(tuple(c // common for c in part[power:]) for part in (numerator, denominator)))


def _trimmed(coefficients: Sequence[mpz]) -> Polynomial:
    length = len(coefficients)
    while length and not coefficients[length - 1]:
        length -= 1
    return tuple(coefficients[:length])


def _sum(p: Polynomial, q: Polynomial) -> Polynomial:
    return _trimmed([c + d for c, d in zip_longest(p, q, fillvalue=mpz(0))])


def _product(p: Polynomial, q: Polynomial) -> Polynomial:
    coefficients = [mpz(0)] * (len(p) + len(q))
    for i, c in enumerate(p):
        if c:
            checkpoint()
            for j, d in enumerate(q):
                coefficients[i + j] += c * d
    return _trimmed(coefficients)


def _value(p: Polynomial, bits: int) -> tuple[mpq, mpq]:
    """Bounds on p(π) that agree to this many leading bits. The precision doubles until it outlasts the cancellation."""
    gains, losses = [max(c, 0) for c in p], [max(-c, 0) for c in p]
    precision = bits + 32
    while True:
        lower = _bound(gains, precision, gmpy2.RoundDown) - _bound(losses, precision, gmpy2.RoundUp)
        upper = _bound(gains, precision, gmpy2.RoundUp) - _bound(losses, precision, gmpy2.RoundDown)
        if (upper - lower) * (1 << bits) <= min(abs(lower), abs(upper)):
            return lower, upper
        precision *= 2


def _bound(p: Sequence[mpz | int], precision: int, rounding: int) -> mpq:
    """p(π), with every step rounded one way. That is a bound, since no coefficient is negative."""
    checkpoint()
    with gmpy2.context(precision=precision, round=rounding):
        pi, total = gmpy2.const_pi(), mpfr(0)
        for c in reversed(p):
            total = total * pi + c
        return mpq(total)


def _spelled(p: Polynomial) -> str:
    terms = ["*".join([str(c)] * (c != 1 or k == 0) + ["pi"] * k) for k, c in enumerate(p) if c]
    return " + ".join(reversed(terms)).replace("+ -1*", "- ").replace("+ -", "- ") or "0"
