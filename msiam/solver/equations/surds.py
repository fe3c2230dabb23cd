"""Quadratic surds, the exact numbers a + b·√d that a quadratic equation gives, and how to guess one from its digits."""

from __future__ import annotations

from operator import mul
from typing import TypeAlias

import gmpy2
from gmpy2 import mpq, mpz

from msiam.solver import tuning


class MixedRoots(ArithmeticError):
    """The two numbers lie in different quadratic fields."""


class Surd:
    """The number a + b·√d, with rational a and b ≠ 0, and d not a square. `surd` makes one, or a rational if b is 0."""

    __slots__ = ("a", "b", "d")

    def __init__(self, a: mpq, b: mpq, d: int) -> None:
        self.a, self.b, self.d = a, b, d

    @property
    def denominator(self) -> mpz:
        return gmpy2.lcm(self.a.denominator, self.b.denominator)

    def _coordinates(self, other: Exact | int) -> tuple[mpq, mpq]:
        """The a and b of another number, in the field of this one."""
        if not isinstance(other, Surd):
            return other, 0
        if other.d != self.d:
            raise MixedRoots
        return other.a, other.b

    def __add__(self, other: Exact | int) -> Exact:
        a, b = self._coordinates(other)
        return surd(self.a + a, self.b + b, self.d)

    def __mul__(self, other: Exact | int) -> Exact:
        a, b = self._coordinates(other)
        return surd(self.a * a + self.b * b * self.d, self.a * b + self.b * a, self.d)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Surd:
        return Surd(-self.a, -self.b, self.d)

    def __sub__(self, other: Exact | int) -> Exact:
        return self + -other

    def __rsub__(self, other: Exact | int) -> Exact:
        return -self + other

    def __rtruediv__(self, other: Exact | int) -> Exact:
        norm = self.a**2 - self.b**2 * self.d
        return Surd(self.a / norm, -self.b / norm, self.d) * other

    def __truediv__(self, other: Exact | int) -> Exact:
        return self * (mpq(1) / other)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Surd) and (self.a, self.b, self.d) == (other.a, other.b, other.d)

    def __hash__(self) -> int:
        return hash((self.a, self.b, self.d))

    def __gt__(self, other: Exact | int) -> bool:
        gap = self - other
        if not isinstance(gap, Surd):
            return bool(gap > 0)
        # The larger of a and b·√d decides the sign. They cannot tie, as √d is irrational.
        if gap.a**2 > gap.b**2 * gap.d:
            return bool(gap.a > 0)
        return bool(gap.b > 0)

    def __ge__(self, other: Exact | int) -> bool:
        return self == other or self > other

    def __lt__(self, other: Exact | int) -> bool:
        return not self >= other

    def __le__(self, other: Exact | int) -> bool:
        return not self > other

    def __str__(self) -> str:
        """As in `4/7 + sqrt(2)/14`. A positive part comes first, if there is one."""
        size, root = abs(self.b), f"sqrt({self.d})"
        if size.numerator != 1:
            root = f"{size.numerator}*{root}"
        if size.denominator != 1:
            root = f"{root}/{size.denominator}"
        if self.b < 0:
            return f"{self.a} - {root}" if self.a else f"-{root}"
        if self.a < 0:
            return f"{root} - {-self.a}"
        return f"{self.a} + {root}" if self.a else root

    def __repr__(self) -> str:
        return f"<Surd {self}>"


Exact: TypeAlias = mpq | Surd


def surd(a: mpq, b: mpq, d: int) -> Exact:
    """a + b·√d, for a d that is not a square."""
    return Surd(a, b, d) if b else a


def quadratic_root(middle: mpq, square: mpq, sign: int) -> Exact:
    """middle + sign·√square, which solves (x − middle)² = square. Small square factors are taken out of the root."""
    # √(p/q) = √(p·q)/q
    d, b = square.numerator * square.denominator, mpq(sign, square.denominator)
    if gmpy2.is_square(d):
        return middle + b * gmpy2.isqrt(d)
    for factor in range(2, min(tuning.TRIAL_DIVISORS, int(gmpy2.isqrt(d)) + 1)):
        while d % factor**2 == 0:
            d, b = d // factor**2, b * factor
    return Surd(middle, b, int(d))


def enclosure(x: Exact, bits: int = tuning.SURD_BITS) -> tuple[mpq, mpq]:
    """Rationals below and above x, which agree to about this many leading bits.

    With r = ⌊√d·2^k⌋, we have r/2^k ≤ √d ≤ (r + 1)/2^k, and x is monotone in √d.
    """
    if not isinstance(x, Surd):
        return x, x
    # Parts that are n bits long cancel to no more than 4n bits.
    k = bits + 4 * max(int(n.bit_length()) for n in (x.a.numerator, x.b.numerator, x.denominator, x.d))
    r = gmpy2.isqrt(mpz(x.d) << 2 * k)
    one, other = (x.a + x.b * mpq(root, mpz(1) << k) for root in (r, r + 1))
    return min(one, other), max(one, other)


# What follows only guesses. Whoever uses a guess checks it.


def recognised(x: mpq, bits: int, d: int | None = None) -> Exact | None:
    """A guess at a number of which x has this many bits: a rational, a surd with this d, or without d any surd."""
    # Any digits fit a closed form that is as long as they are, so only a shorter one is evidence.
    longest = bits - tuning.RECOGNITION_MARGIN_BITS
    rational = first_convergent(x, x / (mpz(1) << bits))
    if (rational.numerator * rational.denominator).bit_length() < longest:
        return rational
    # c + b·x + a·x² = 0 for any surd, and c + b·x + a·√d = 0 for one with this d.
    third = x * x if d is None else enclosure(Surd(mpq(0), mpq(1), d), bits)[0]
    c, b, a = _integer_relation((mpq(1), x, third), bits)
    if not a or 3 * max(n.bit_length() for n in (a, b, c)) > longest:
        return None
    if d is not None:
        return surd(mpq(-c, b), mpq(-a, b), d) if b else None
    middle, square = mpq(-b, 2 * a), mpq(b * b - 4 * a * c, 4 * a * a)
    if square <= 0:
        return None
    return quadratic_root(middle, square, 1 if x > middle else -1)


def first_convergent(x: mpq, radius: mpq) -> mpq:
    """The first convergent p/q of x's continued fraction that lies within `radius` of it."""
    dividend, divisor = x.numerator, x.denominator
    p, previous_p = mpz(1), mpz(0)
    q, previous_q = mpz(0), mpz(1)
    while True:
        quotient, remainder = divmod(dividend, divisor)
        p, previous_p = quotient * p + previous_p, p
        q, previous_q = quotient * q + previous_q, q
        if not remainder or abs(mpq(p, q) - x) <= radius:
            return mpq(p, q)
        dividend, divisor = divisor, remainder


def _integer_relation(numbers: tuple[mpq, mpq, mpq], bits: int) -> list[mpz]:
    """Small integers (i, j, k) that combine three numbers (x, y, z) to nearly 0.

    They are a short vector in the lattice of all (i, j, k, 2^bits·(i·x + j·y + k·z)).
    """
    x, y, z = (mpz(number * (mpz(1) << bits)) for number in numbers)
    return _short_vector([[1, 0, 0, x], [0, 1, 0, y], [0, 0, 1, z]])[:3]


def _short_vector(basis: list[list[mpz]]) -> list[mpz]:
    """The first vector of a basis of three, after greedy lattice reduction."""
    while True:
        u, v, w = sorted(basis, key=lambda vector: _dot(vector, vector))
        uu, uv, vv = _dot(u, u), _dot(u, v), _dot(v, v)
        if 2 * abs(uv) > uu:
            # Lagrange's step: shorten v by the nearest multiple of u.
            i = _nearest_quotient(uv, uu)
            basis = [u, [t - i * s for s, t in zip(u, v, strict=True)], w]
            continue
        # Shorten w by the combination i·u + j·v that is its projection on their plane, rounded.
        uw, vw, determinant = _dot(u, w), _dot(v, w), uu * vv - uv * uv
        i = _nearest_quotient(uw * vv - vw * uv, determinant)
        j = _nearest_quotient(vw * uu - uw * uv, determinant)
        w = [t - i * r - j * s for r, s, t in zip(u, v, w, strict=True)]
        if _dot(w, w) >= vv:
            return u
        basis = [u, v, w]


def _dot(u: list[mpz], v: list[mpz]) -> mpz:
    return sum(map(mul, u, v), mpz(0))


def _nearest_quotient(dividend: mpz, divisor: mpz) -> mpz:
    # gmpy2's `round` would follow the context's rounding, and then the reduction may never end.
    return (2 * dividend + divisor) // (2 * divisor)
