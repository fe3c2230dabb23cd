"""Exact numbers a + b·√d, which are what a quadratic equation gives, and how to recognise them from their digits."""

from __future__ import annotations

from typing import Any, TypeAlias

import gmpy2
from gmpy2 import mpfr, mpq, mpz

from msiam.solver import tuning


class MixedRoots(ArithmeticError):
    """The two numbers lie in different quadratic fields."""


class Surd:
    """a + b·√d, with rational a and b ≠ 0, and d not a square. `surd` makes one, or a rational if b is 0."""

    __slots__ = ("a", "b", "d")

    def __init__(self, a: mpq, b: mpq, d: int) -> None:
        self.a, self.b, self.d = a, b, d

    @property
    def denominator(self) -> mpz:
        return gmpy2.lcm(self.a.denominator, self.b.denominator)

    def _parts(self, other: Any) -> tuple[Any, Any]:
        if not isinstance(other, Surd):
            return other, 0
        if other.d != self.d:
            raise MixedRoots
        return other.a, other.b

    def __add__(self, other: Any) -> Exact:
        a, b = self._parts(other)
        return surd(self.a + a, self.b + b, self.d)

    def __mul__(self, other: Any) -> Exact:
        a, b = self._parts(other)
        return surd(self.a * a + self.b * b * self.d, self.a * b + self.b * a, self.d)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Surd:
        return Surd(-self.a, -self.b, self.d)

    def __sub__(self, other: Any) -> Exact:
        return self + -other

    def __rsub__(self, other: Any) -> Exact:
        return -self + other

    def __rtruediv__(self, other: Any) -> Exact:
        norm = self.a**2 - self.b**2 * self.d
        return Surd(self.a / norm, -self.b / norm, self.d) * other

    def __truediv__(self, other: Any) -> Exact:
        return self * (mpq(1) / other)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Surd) and (self.a, self.b, self.d) == (other.a, other.b, other.d)

    def __hash__(self) -> int:
        return hash((self.a, self.b, self.d))

    def __gt__(self, other: Any) -> bool:
        gap = self - other
        if not isinstance(gap, Surd):
            return bool(gap > 0)
        return bool((gap.a if gap.a**2 > gap.b**2 * gap.d else gap.b) > 0)

    def __ge__(self, other: Any) -> bool:
        return bool(self == other or self > other)

    def __lt__(self, other: Any) -> bool:
        return not self >= other

    def __le__(self, other: Any) -> bool:
        return not self > other

    def __str__(self) -> str:
        """As in `4/7 + sqrt(2)/14`."""
        size = abs(self.b)
        root = f"{size.numerator}*" * (size.numerator != 1) + f"sqrt({self.d})"
        root += f"/{size.denominator}" * (size.denominator != 1)
        if self.a < 0 < self.b:
            return f"{root} - {-self.a}"
        return f"{self.a} {'+' if self.b > 0 else '-'} {root}" if self.a else "-" * (self.b < 0) + root

    def __repr__(self) -> str:
        return f"<Surd {self}>"


Exact: TypeAlias = mpq | Surd


def surd(a: mpq, b: mpq, d: int) -> Exact:
    return Surd(a, b, d) if b else a


def root_plus(a: mpq, square: mpq, sign: int) -> Exact:
    """a ± √square."""
    d, b = square.numerator * square.denominator, mpq(sign, square.denominator)
    if gmpy2.is_square(d):
        return a + b * gmpy2.isqrt(d)
    for factor in range(2, min(tuning.TRIAL_DIVISORS, int(gmpy2.isqrt(d)) + 1)):
        while d % factor**2 == 0:
            d, b = d // factor**2, b * factor
    return Surd(a, b, int(d))


def enclosure(x: Exact, bits: int = tuning.SURD_BITS) -> tuple[mpq, mpq]:
    """Rationals below and above x, which agree to about this many bits."""
    if not isinstance(x, Surd):
        return x, x
    # Parts that are n bits long cancel to no more than 4n bits.
    bits += 4 * max(int(n.bit_length()) for n in (x.a.numerator, x.b.numerator, x.denominator, x.d))
    root = gmpy2.isqrt(mpz(x.d) << 2 * bits)
    one, other = (x.a + x.b * mpq(root + step, mpz(1) << bits) for step in (0, 1))
    return min(one, other), max(one, other)


def simplest(x: mpq, radius: mpq) -> mpq:
    """The first convergent of x's continued fraction that lies within `radius` of it."""
    above, below = x.numerator, x.denominator
    p, q, last_p, last_q = mpz(1), mpz(0), mpz(0), mpz(1)
    while True:
        whole, rest = divmod(above, below)
        p, q, last_p, last_q = whole * p + last_p, whole * q + last_q, p, q
        if not rest or abs(mpq(p, q) - x) <= radius:
            return mpq(p, q)
        above, below = below, rest


def recognised(x: mpq, bits: int, d: int | None = None) -> Exact | None:
    """A guess at a number of which x has this many bits: a rational, a surd with this d, or without d any surd."""
    rational = simplest(x, x / (mpz(1) << bits))
    if (rational.numerator * rational.denominator).bit_length() < bits - tuning.RECOGNITION_MARGIN_BITS:
        return rational
    third = x * x if d is None else enclosure(Surd(mpq(0), mpq(1), d), bits)[0]
    c, b, a = relation = _relation((mpq(1), x, third), bits)
    if not a or 3 * max(abs(n).bit_length() for n in relation) > bits - tuning.RECOGNITION_MARGIN_BITS:
        return None
    if d is not None:
        return surd(mpq(-c, b), mpq(-a, b), d) if b else None
    middle, square = mpq(-b, 2 * a), mpq(b * b - 4 * a * c, 4 * a * a)
    return root_plus(middle, square, 1 if x > middle else -1) if square > 0 else None


def _relation(numbers: tuple[mpq, mpq, mpq], bits: int) -> list[mpz]:
    """Small integers that combine three numbers to nearly 0: the shortest vector of a lattice, by greedy reduction."""
    basis = [[*(mpz(i == j) for j in range(3)), mpz(n * (mpz(1) << bits))] for i, n in enumerate(numbers)]

    def dot(u: list[mpz], v: list[mpz]) -> mpz:
        return sum((s * t for s, t in zip(u, v, strict=True)), mpz(0))

    while True:
        basis.sort(key=lambda vector: dot(vector, vector))
        u, v, w = basis
        uu, uv, vv = dot(u, u), dot(u, v), dot(v, v)
        if 2 * abs(uv) > uu:
            basis[1] = [t - _nearest(uv, uu) * s for s, t in zip(u, v, strict=True)]
            continue
        uw, vw, area = dot(u, w), dot(v, w), uu * vv - uv * uv
        i, j = _nearest(uw * vv - vw * uv, area), _nearest(vw * uu - uw * uv, area)
        basis[2] = [t - i * r - j * s for r, s, t in zip(u, v, w, strict=True)]
        if dot(basis[2], basis[2]) >= vv:
            return u[:3]


def _nearest(above: mpz, below: mpz) -> mpz:
    """To above / below. gmpy2's `round` would follow the context's rounding, and then the reduction may never end."""
    return (2 * above + below) // (2 * below)


def rounded(x: Any, up: bool) -> mpfr:
    """x as a float of the current context, which must round in the same direction."""
    return mpfr(enclosure(x, gmpy2.get_context().precision)[up] if isinstance(x, Surd) else x, 0)
