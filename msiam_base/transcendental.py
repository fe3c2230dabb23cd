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

# The bits from which a float is made. They are so many more than its 53 that it is all but surely the nearest.
_FLOAT_BITS = 96


@frozen(eq=False)
class PiFraction:
    """The number numerator(π) / denominator(π). The two may have a polynomial factor in common."""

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
        # If above = (a + b·π)·below, its two highest coefficients tell b and a.
        degree = len(below) - 1
        b = mpq(_coefficient(above, degree + 1), below[degree])
        a = (_coefficient(above, degree) - b * _coefficient(below, degree - 1)) / below[degree]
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
        near, _ = self.enclosure(_FLOAT_BITS)
        try:
            return int(near.numerator) / int(near.denominator)
        except OverflowError:
            return math.inf if near > 0 else -math.inf

    def is_positive(self) -> bool:
        lower, _ = self.enclosure(1)
        return bool(lower > 0)

    def enclosure(self, bits: int) -> tuple[mpq, mpq]:
        """Rationals below and above it, which agree to this many leading bits.

        The bounds on either polynomial have one sign, so the quotient is monotone in each, and extreme at a corner.
        """
        above, below = (_enclosure(polynomial, bits + 2) for polynomial in (self.numerator, self.denominator))
        corners = [x / y for x in above for y in below]
        return min(corners), max(corners)

    def __str__(self) -> str:
        """As a program would write it."""
        above = _show(self.numerator)
        return above if self.denominator == (1,) else f"({above})/({_show(self.denominator)})"


def _fraction(numerator: Polynomial, denominator: Polynomial) -> PiFraction:
    """The quotient, without the integer and the power of π that divide both."""
    if not numerator:
        return PiFraction((), (mpz(1),))
    common = gmpy2.gcd(*numerator, *denominator) * gmpy2.sign(denominator[-1])
    power = next(k for k, pair in enumerate(zip(numerator, denominator, strict=False)) if any(pair))
    return PiFraction(*(tuple(c // common for c in part[power:]) for part in (numerator, denominator)))


def _coefficient(p: Polynomial, power: int) -> mpz:
    return p[power] if 0 <= power < len(p) else mpz(0)


def _trimmed(coefficients: Sequence[mpz]) -> Polynomial:
    """The polynomial with these coefficients, less the highest ones that are 0."""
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


def _enclosure(p: Polynomial, bits: int) -> tuple[mpq, mpq]:
    """Bounds on p(π) that agree to this many leading bits. The precision doubles until it outlasts the cancellation.

    With p = P − N, where neither has a negative coefficient,  down(P) − up(N) ≤ p(π) ≤ up(P) − down(N).
    """
    positive, negative = [max(c, 0) for c in p], [max(-c, 0) for c in p]
    precision = bits + 32
    while True:
        lower = _bound(positive, precision, gmpy2.RoundDown) - _bound(negative, precision, gmpy2.RoundUp)
        upper = _bound(positive, precision, gmpy2.RoundUp) - _bound(negative, precision, gmpy2.RoundDown)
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


def _show(p: Polynomial) -> str:
    """The polynomial as a program would write it, from the highest power down: `pi*pi - 3*pi + 1`."""
    terms = []
    for power, c in enumerate(p):
        if c == 1 and power:
            terms.append("*".join(["pi"] * power))
        elif c:
            terms.append("*".join([str(c), *["pi"] * power]))
    return " + ".join(reversed(terms)).replace("+ -1*", "- ").replace("+ -", "- ") or "0"
