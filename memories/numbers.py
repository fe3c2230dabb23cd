"""The real numbers that parametrise operations, kept exact where they can be.

A `Real` is a rational, or `a + b·π` with rational a and b ≠ 0, or else a float. A float is an approximation, and
whatever is computed from one is never reported as exact.
"""

from __future__ import annotations

import math
from typing import TypeAlias

import gmpy2
from attrs import frozen
from gmpy2 import mpq


@frozen
class WithPi:
    """The irrational number `rational + pi·π`."""

    rational: mpq
    pi: mpq

    def __float__(self) -> float:
        with gmpy2.context(precision=_precision(self)):
            return float(self.rational + self.pi * gmpy2.const_pi())


Real: TypeAlias = mpq | WithPi | float

PI = WithPi(mpq(0), mpq(1))


def add(x: Real, y: Real) -> Real:
    if isinstance(x, float) or isinstance(y, float):
        return float(x) + float(y)
    (a, b), (c, d) = _parts(x), _parts(y)
    return _real(a + c, b + d)


def subtract(x: Real, y: Real) -> Real:
    return add(x, multiply(mpq(-1), y))


def multiply(x: Real, y: Real) -> Real:
    if not isinstance(x, float) and not isinstance(y, float):
        (a, b), (c, d) = _parts(x), _parts(y)
        if b == 0 or d == 0:
            return _real(a * c, a * d + b * c)
    return float(x) * float(y)


def divide(x: Real, y: Real) -> Real:
    """x / y. Raises ZeroDivisionError."""
    if not isinstance(x, float) and not isinstance(y, float):
        (a, b), (c, d) = _parts(x), _parts(y)
        if d == 0:
            return _real(a / c, b / c)
        if a * d == b * c:
            return b / d
    return float(x) / float(y)


def cis(angle: Real) -> complex:
    """exp(i·angle), as close as floats allow however large the angle, and exact at the multiples of π/2."""
    if isinstance(angle, float):
        return complex(math.cos(angle), math.sin(angle))
    rational, pi = _parts(angle)
    if rational == 0 and (2 * pi).denominator == 1:
        return (1 + 0j, 1j, -1 + 0j, -1j)[int(2 * pi) % 4]
    with gmpy2.context(precision=_precision(angle)):
        radians = rational + pi * gmpy2.const_pi()
        return complex(float(gmpy2.cos(radians)), float(gmpy2.sin(radians)))


def show(x: Real) -> str:
    """The number as a program would write it."""
    if isinstance(x, float):
        return repr(x)
    if not isinstance(x, WithPi):
        return str(x)
    size = abs(x.pi)
    turns = ("pi" if size.numerator == 1 else f"{size.numerator}*pi") + (
        "" if size.denominator == 1 else f"/{size.denominator}"
    )
    if x.rational == 0:
        return turns if x.pi > 0 else f"-{turns}"
    return f"{x.rational} {'+' if x.pi > 0 else '-'} {turns}"


def bits(x: Real) -> int:
    """The length of the longest integer that `x` is written with."""
    if isinstance(x, float):
        return 64
    return max(int(n.bit_length()) for part in _parts(x) for n in (part.numerator, part.denominator))


def _precision(x: Real) -> int:
    # Twice the digits, since the rational part may cancel most of the multiple of π.
    return 2 * bits(x) + 96


def _parts(x: mpq | WithPi) -> tuple[mpq, mpq]:
    return (x.rational, x.pi) if isinstance(x, WithPi) else (mpq(x), mpq(0))


def _real(rational: mpq, pi: mpq) -> Real:
    return rational if pi == 0 else WithPi(rational, pi)
