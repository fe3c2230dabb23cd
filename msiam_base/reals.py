"""The real numbers that parametrise operations, kept exact where they can be.

A `Real` is a rational, or `a + b·π` with rational a and b ≠ 0, or else a float. Whatever is computed from a float is
never reported as exact. The floats of PCF^LL are all `Nearest`, and know their true value, or for an `Approximation`
many digits of it. Any other is a double of OpenQASM, whose arithmetic is `add`, `subtract`, `multiply` and `divide`:
exact within a + b·π, and rounded outside.
"""

from __future__ import annotations

import math
from typing import TypeAlias

import gmpy2
from attrs import frozen
from gmpy2 import mpfr, mpq

from msiam_base.transcendental import PiFraction

# The bits after the point that reach below the least float.
_FLOAT_BITS = 1200
# The bits from which a float is made: so many more than its 53 that it is all but surely the nearest.
_RESULT_BITS = 160


@frozen
class WithPi:
    """The irrational number `rational + pi·π`."""

    rational: mpq
    pi: mpq

    def __float__(self) -> float:
        with gmpy2.context(precision=128):
            turns = self.pi * gmpy2.const_pi()
            near = self.rational + turns
            if abs(near) * 2**32 > abs(turns):
                return float(near)
        # The two parts cancel.
        return float(as_fraction(self))

    def __str__(self) -> str:
        return show(self)


class Nearest(float):
    """The float nearest to an irrational number, which it keeps as `exact`.

    It computes as a float does, except that 1 − p is the nearest to the true difference: a probability may be so close
    to 1 that its float says nothing of the other branch.
    """

    __slots__ = ("_complement", "exact")
    exact: PiFraction
    _complement: Nearest | None

    def __new__(cls, exact: PiFraction) -> Nearest:
        number = super().__new__(cls, float(exact))
        number.exact, number._complement = exact, None
        return number

    def __reduce__(self) -> tuple[type[Nearest], tuple[PiFraction]]:
        return type(self), (self.exact,)

    def __rsub__(self, other: float) -> float:
        if not isinstance(other, int | float) or other != 1:
            return other - float(self)
        if self._complement is None:
            self._complement = type(self)(as_fraction(mpq(1)) - self.exact)
            self._complement._complement = self
        return self._complement

    def __bool__(self) -> bool:
        # Even below the least float, a branch with this chance is possible.
        return True

    def __eq__(self, other: object) -> bool:
        return float(self) == other and (not isinstance(other, Nearest) or self.exact == other.exact)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        # Not the float's, so that no table takes it for the rational that it was rounded to.
        return hash((float(self),))


class Approximation(Nearest):
    """A computed parameter such as √2. Here `exact` is only a rational within `error` of the true value."""

    __slots__ = ()
    # The error is this many bits below the distance to any whole number, so both p and 1 − p have their digits.
    BITS = 128

    @property
    def error(self) -> mpq:
        part = mpq(self.exact.numerator[0], self.exact.denominator[0]) % 1
        return min(part, 1 - part) / 2**self.BITS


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


def as_fraction(x: Real) -> PiFraction:
    """The true value. That of a double is the double itself, and that of an `Approximation` its rational."""
    if isinstance(x, Nearest):
        return x.exact
    return PiFraction.linear(*_parts(mpq(x) if isinstance(x, float) else x))


def as_real(x: PiFraction) -> Real:
    linear = x.as_linear()
    return Nearest(x) if linear is None else _real(*linear)


def is_double(x: object) -> bool:
    """Whether it is a float of which nothing more is known."""
    return isinstance(x, float) and not isinstance(x, Nearest)


def enclosure(x: Real, digits: int) -> tuple[mpq, mpq]:
    """Rationals below and above x, which agree to this many leading binary digits, if so many are known."""
    lower, upper = as_fraction(x).enclosure(digits)
    return (lower - x.error, upper + x.error) if isinstance(x, Approximation) else (lower, upper)


def radians(angle: Nearest, digits: int) -> mpq:
    """A rational that is not 0, and agrees with the angle to this many binary digits after the point."""
    return enclosure(angle, digits + max(0, math.frexp(angle)[1]) + 1)[0]


def halved(x: Real) -> Real:
    return Nearest(x.exact / as_fraction(mpq(2))) if isinstance(x, Nearest) else divide(x, mpq(2))


def cis(angle: Real) -> complex:
    """exp(i·angle), as close as floats allow however large the angle, and exact at the multiples of π/2."""
    if isinstance(angle, Nearest):
        angle = radians(angle, _FLOAT_BITS)
    if isinstance(angle, float):
        return complex(math.cos(angle), math.sin(angle))
    rational, pi = _parts(angle)
    if rational == 0 and (2 * pi).denominator == 1:
        return (1 + 0j, 1j, -1 + 0j, -1j)[int(2 * pi) % 4]
    # Twice the digits, since the rational part may cancel most of the multiple of π.
    with gmpy2.context(precision=2 * bits(angle) + 96):
        near = rational + pi * gmpy2.const_pi() if pi else mpfr(rational)
    with gmpy2.context(precision=_RESULT_BITS):
        return complex(_nonzero_float(gmpy2.cos(near)), _nonzero_float(gmpy2.sin(near)))


def _nonzero_float(x: mpfr) -> float:
    """The nearest float, or the least one where that would be 0: only 0 says that a branch is impossible."""
    return float(x) or math.ulp(0.0) * gmpy2.sign(x)


def show(x: Real) -> str:
    """The number as a program would write it."""
    if isinstance(x, Nearest) and not isinstance(x, Approximation):
        return str(x.exact)
    if isinstance(x, float):
        return repr(x)
    if not isinstance(x, WithPi):
        return str(x)
    size = abs(x.pi)
    turns = "pi" if size.numerator == 1 else f"{size.numerator}*pi"
    if size.denominator != 1:
        turns += f"/{size.denominator}"
    if x.rational == 0:
        return turns if x.pi > 0 else f"-{turns}"
    return f"{x.rational} {'+' if x.pi > 0 else '-'} {turns}"


def bits(x: Real) -> int:
    """The length of the longest integer that `x` is written with."""
    if isinstance(x, float):
        return 64
    return max(int(n.bit_length()) for part in _parts(x) for n in (part.numerator, part.denominator))


def _parts(x: mpq | WithPi) -> tuple[mpq, mpq]:
    return (x.rational, x.pi) if isinstance(x, WithPi) else (mpq(x), mpq(0))


def _real(rational: mpq, pi: mpq) -> Real:
    return rational if pi == 0 else WithPi(rational, pi)
