"""Exact scalars: the field Q(i, √2), which holds every amplitude of a Clifford+T circuit."""

from __future__ import annotations

from typing import TypeAlias

import gmpy2
from gmpy2 import mpq, mpz

_Rational: TypeAlias = int | mpz | mpq
_RATIONALS = (int, mpz, mpq)
_NOUGHT = mpq(0)


class Scalar:
    """The number a + b·√2 + c·i + d·i·√2, with rational a, b, c and d.

    Scalars are immutable. They mix with integers and `mpq`, and a rational one equals and hashes as that rational.
    Only real scalars have a sign, an order and a `float`.
    """

    __slots__ = ("a", "b", "c", "d")

    def __init__(self, a: _Rational = 0, b: _Rational = 0, c: _Rational = 0, d: _Rational = 0) -> None:
        self.a, self.b, self.c, self.d = mpq(a), mpq(b), mpq(c), mpq(d)

    @property
    def parts(self) -> tuple[mpq, mpq, mpq, mpq]:
        return self.a, self.b, self.c, self.d

    @property
    def real(self) -> Scalar:
        return _scalar(self.a, self.b, _NOUGHT, _NOUGHT)

    @property
    def imag(self) -> Scalar:
        return _scalar(self.c, self.d, _NOUGHT, _NOUGHT)

    @property
    def is_rational(self) -> bool:
        return not (self.b or self.c or self.d)

    def conjugate(self) -> Scalar:
        return _scalar(self.a, self.b, -self.c, -self.d)

    def norm(self) -> Scalar:
        """The square of the modulus."""
        return self * self.conjugate()

    def inverse(self) -> Scalar:
        """1 / self. Raises ZeroDivisionError."""
        norm = self.norm()
        # (a + b√2)(a - b√2) is rational.
        rational = norm.a**2 - 2 * norm.b**2
        return self.conjugate() * _scalar(norm.a / rational, -norm.b / rational, _NOUGHT, _NOUGHT)

    def sign(self) -> int:
        """-1, 0 or 1, exactly."""
        self._require_real()
        larger = self.a if self.a**2 > 2 * self.b**2 else self.b
        return int(larger > 0) - int(larger < 0)

    def bits(self) -> int:
        """The length of the longest integer that it is written with."""
        return max(int(n.bit_length()) for part in self.parts for n in (part.numerator, part.denominator))

    def __add__(self, other: Scalar | _Rational) -> Scalar:
        if isinstance(other, Scalar):
            return _scalar(self.a + other.a, self.b + other.b, self.c + other.c, self.d + other.d)
        if isinstance(other, _RATIONALS):
            return _scalar(self.a + other, self.b, self.c, self.d)
        return NotImplemented

    def __mul__(self, other: Scalar | _Rational) -> Scalar:
        a, b, c, d = self.a, self.b, self.c, self.d
        if isinstance(other, Scalar):
            e, f, g, h = other.a, other.b, other.c, other.d
            if not (c or d or g or h):
                return _scalar(a * e + 2 * b * f, a * f + b * e, c, d)
            return _scalar(
                a * e - c * g + 2 * (b * f - d * h),
                a * f + b * e - c * h - d * g,
                a * g + c * e + 2 * (b * h + d * f),
                a * h + d * e + b * g + c * f,
            )
        if isinstance(other, _RATIONALS):
            return _scalar(a * other, b * other, c * other, d * other)
        return NotImplemented

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Scalar:
        return _scalar(-self.a, -self.b, -self.c, -self.d)

    def __sub__(self, other: Scalar | _Rational) -> Scalar:
        return self + -other

    def __rsub__(self, other: _Rational) -> Scalar:
        return -self + other

    def __truediv__(self, other: Scalar | _Rational) -> Scalar:
        if isinstance(other, Scalar):
            return self * other.inverse()
        if isinstance(other, _RATIONALS):
            quotient: Scalar = self * (1 / mpq(other))
            return quotient
        return NotImplemented

    def __rtruediv__(self, other: _Rational) -> Scalar:
        return self.inverse() * other

    def __pow__(self, exponent: int) -> Scalar:
        base, result = self if exponent >= 0 else self.inverse(), ONE
        for digit in f"{abs(exponent):b}":
            result = result * result * base if digit == "1" else result * result
        return result

    def __bool__(self) -> bool:
        return bool(self.a or self.b or self.c or self.d)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Scalar):
            return bool(self.a == other.a and self.b == other.b and self.c == other.c and self.d == other.d)
        if isinstance(other, _RATIONALS):
            return self.is_rational and self.a == other
        return NotImplemented

    def __hash__(self) -> int:
        return hash(self.a if self.is_rational else self.parts)

    def __lt__(self, other: Scalar | _Rational) -> bool:
        return (self._require_real() - other).sign() < 0

    def __le__(self, other: Scalar | _Rational) -> bool:
        return (self._require_real() - other).sign() <= 0

    def __gt__(self, other: Scalar | _Rational) -> bool:
        return not self <= other

    def __ge__(self, other: Scalar | _Rational) -> bool:
        return not self < other

    def __float__(self) -> float:
        self._require_real()
        with gmpy2.context(precision=128):
            a, b = gmpy2.mpfr(self.a), self.b * gmpy2.sqrt(2)
            # Parts of opposite signs may cancel to any depth. This quotient only ever adds magnitudes.
            return float(a + b if self.a * self.b >= 0 else (self.a**2 - 2 * self.b**2) / (a - b))

    def __complex__(self) -> complex:
        return complex(float(self.real), float(self.imag))

    def __str__(self) -> str:
        """As in `4/7 + sqrt(2)/14` or `1/2 - 3*i*sqrt(2)/4`."""
        text = ""
        for part, unit in zip(self.parts, ("", "sqrt(2)", "i", "i*sqrt(2)"), strict=True):
            if not part:
                continue
            if text:
                text += " - " if part < 0 else " + "
            elif part < 0:
                text = "-"
            text += show_multiple(abs(part.numerator), unit)
            if part.denominator != 1:
                text += f"/{part.denominator}"
        return text or "0"

    def __repr__(self) -> str:
        return f"<Scalar {self}>"

    def _require_real(self) -> Scalar:
        if self.c or self.d:
            raise TypeError(f"{self} is not real")
        return self


def show_multiple(count: mpz, unit: str) -> str:
    """As in `3*i`, `i` for a count of 1, or `3` for no unit."""
    if not unit:
        return str(count)
    return unit if count == 1 else f"{count}*{unit}"


def _scalar(a: mpq, b: mpq, c: mpq, d: mpq) -> Scalar:
    """A scalar from parts that need no conversion, which would cost as much as the arithmetic."""
    scalar = object.__new__(Scalar)
    scalar.a, scalar.b, scalar.c, scalar.d = a, b, c, d
    return scalar


ZERO = Scalar()
ONE = Scalar(1)
SQRT2 = Scalar(0, 1)
I = Scalar(0, 0, 1)  # noqa: E741
# exp(iπ/4), whose powers are the phases that the field holds exactly.
OMEGA = (ONE + I) / SQRT2
