"""Powers, roots, logarithms and the circular functions. Each is exact at the well-known points, and else a float."""

from __future__ import annotations

import math

import gmpy2
from gmpy2 import mpq, mpz

from memories.errors import ValueFault
from memories.values import enclosures
from memories.values.arithmetic import (
    Float,
    Number,
    OfPi,
    Ratio,
    briefly,
    compare,
    computed,
    divide,
    enclose,
    is_zero,
    linear,
    multiply,
    of_linear,
    of_rational,
    rational,
    subtract,
    too_large,
)
from memories.values.enclosures import MAX_BITS
from memories.values.integers import floor, nearest
from msiam_base.budget import checkpoint

_HALF = mpq(1, 2)
# By Niven's theorem these are all the rational sines and tangents of t·π, for rational t from −1/2 to 1/2.
_SINES = {mpq(t, 6): mpq(sine, 2) for t, sine in ((-3, -2), (-1, -1), (0, 0), (1, 1), (3, 2))}
_TANGENTS = {mpq(t, 4): mpq(t) for t in (-1, 0, 1)}
_ARCSINES = {sine: t for t, sine in _SINES.items()}
_ARCTANGENTS = {tangent: t for t, tangent in _TANGENTS.items()}
# A higher power of an irrational number is a float.
_MAX_EXACT_DEGREE = 128


def power(x: Number, y: Number) -> Number:
    if isinstance(y, int):
        return _whole_power(x, y)
    sign = compare(x, 0)
    if sign == 0:
        return _whole_power(0, compare(y, 0), y)
    if sign < 0:
        if isinstance(y, Float) and compare(y, whole := nearest(y)) == 0:
            return _whole_power(x, whole)
        raise ValueFault(f"{_show_power(x, y)} is not a real number", "a negative number has only whole powers")
    if isinstance(x, int) and x == 1:
        return 1
    if isinstance(x, int | Ratio) and isinstance(y, Ratio):
        root = _exact_root(rational(x), y.value.denominator)
        if root is not None:
            return _whole_power(root, int(y.value.numerator))
    if isinstance(y, Ratio) and y.value == _HALF:
        return sqrt(x)
    return computed("^", enclosures.exp(enclosures.multiply(enclosures.log(enclose(x)), enclose(y))), x, y)


def _whole_power(x: Number, n: int, written: Number | None = None) -> Number:
    """xⁿ. A message shows the exponent as it was `written`, if n only stands for it."""
    if n < 0 and is_zero(x):
        raise ValueFault(f"division by zero: {_show_power(x, n if written is None else written)} has no value")
    if n in (0, 1):
        return x if n else 1
    if isinstance(x, int | Ratio):
        return _rational_power(x, n)
    if n < 0:
        return _whole_power(divide(1, x), -n)
    if isinstance(x, OfPi) and n <= _MAX_EXACT_DEGREE:
        root = _whole_power(x, n // 2)
        return multiply(multiply(root, root), x if n % 2 else 1)
    if n.bit_length() > enclosures.PRECISION:
        raise too_large(f"the exponent of {_show_power(x, n)}")
    return computed("^", enclosures.power(enclose(x), n), x, n)


def _rational_power(x: int | Ratio, n: int) -> Number:
    base = rational(x)
    longest = int(max(abs(base.numerator), base.denominator))
    if longest == 1:
        return x if n % 2 else int(base * base)
    if abs(n) > MAX_BITS or abs(n) * math.log2(longest) >= MAX_BITS:
        raise too_large(_show_power(x, n))
    return of_rational(base**n)


def _exact_root(x: mpq, degree: mpz) -> int | Ratio | None:
    """The rational r ≥ 0 with r^degree = x, if there is one. x is not negative."""
    if x in (0, 1):
        return int(x)
    if degree > max(x.numerator.bit_length(), x.denominator.bit_length()):
        return None
    checkpoint()
    (above, is_exact_above), (below, is_exact_below) = (gmpy2.iroot(n, degree) for n in (x.numerator, x.denominator))
    return of_rational(mpq(above, below)) if is_exact_above and is_exact_below else None


def _show_power(x: Number, y: Number) -> str:
    base, exponent = (text if text.isalnum() else f"({text})" for text in (briefly(x), briefly(y)))
    return f"{base} ^ {exponent}"


def sqrt(x: Number) -> Number:
    if not (isinstance(x, Float) and x.enclosure.lower >= 0):
        sign = compare(x, 0)
        if sign < 0:
            raise ValueFault(f"`sqrt` cannot take {briefly(x)}", "it takes a number from 0 up")
        if sign == 0:
            return 0
    if isinstance(x, int | Ratio) and (root := _exact_root(rational(x), mpz(2))) is not None:
        return root
    return computed("sqrt", enclosures.sqrt(enclose(x)), x)


def exp(x: Number) -> Number:
    if is_zero(x):
        return 1
    enclosure = enclosures.exp(enclose(x))
    if not isinstance(x, Float) and gmpy2.is_infinite(enclosure.upper):
        raise too_large(f"`exp` of {briefly(x)}")
    return computed("exp", enclosure, x)


def log(x: Number) -> Number:
    if compare(x, 0) <= 0:
        raise ValueFault(f"`log` cannot take {briefly(x)}", "it takes a number above 0")
    if isinstance(x, int) and x == 1:
        return 0
    return computed("log", enclosures.log(enclose(x)), x)


def _times_pi(t: mpq) -> Number:
    return of_linear(mpq(0), t)


def _over_pi(x: Number) -> mpq | None:
    """The rational t with x = t·π, if it is known that there is one."""
    parts = linear(x)
    return None if parts is None or parts[0] else parts[1]


def _rational_sine(t: mpq) -> mpq | None:
    """sin(t·π), if that is rational. It has the period 2, and is symmetric about t = 1/2."""
    t = (t + _HALF) % 2 - _HALF
    return _SINES.get(t if t <= _HALF else 1 - t)


def _enclose_angle(x: Number) -> enclosures.Enclosure:
    """An enclosure of x less some whole turns, so that a huge exact angle keeps its digits after the point."""
    if isinstance(x, Float) or enclose(x).greatest_magnitude < 2**64:
        return enclose(x)
    turn = _times_pi(mpq(2))
    return enclose(subtract(x, multiply(turn, floor(divide(x, turn)))))


def sin(x: Number) -> Number:
    if (t := _over_pi(x)) is not None and (sine := _rational_sine(t)) is not None:
        return of_rational(sine)
    return computed("sin", enclosures.sin(_enclose_angle(x)), x)


def cos(x: Number) -> Number:
    if (t := _over_pi(x)) is not None and (cosine := _rational_sine(t + _HALF)) is not None:
        return of_rational(cosine)
    return computed("cos", enclosures.cos(_enclose_angle(x)), x)


def tan(x: Number) -> Number:
    if (t := _over_pi(x)) is not None and (tangent := _TANGENTS.get((t + _HALF) % 1 - _HALF)) is not None:
        return of_rational(tangent)
    cosine = cos(x)
    if compare(cosine, 0) == 0:
        raise ValueFault(f"`tan` cannot take {briefly(x)}", "it has no value at an odd multiple of pi/2")
    return divide(sin(x), cosine)


def _from_minus_one_to_one(name: str, x: Number) -> Number:
    """x itself, or else the end of that range from which it cannot be told."""
    if isinstance(x, Float) and x.enclosure.greatest_magnitude <= 1:
        return x
    for end in (-1, 1):
        sign = compare(x, end)
        if sign == 0:
            return end
        if sign == end:
            raise ValueFault(f"`{name}` cannot take {briefly(x)}", "it takes a number from -1 to 1")
    return x


def asin(x: Number) -> Number:
    x = _from_minus_one_to_one("asin", x)
    if isinstance(x, int | Ratio) and (t := _ARCSINES.get(rational(x))) is not None:
        return _times_pi(t)
    return computed("asin", enclosures.asin(enclose(x)), x)


def acos(x: Number) -> Number:
    x = _from_minus_one_to_one("acos", x)
    if isinstance(x, int | Ratio) and (t := _ARCSINES.get(rational(x))) is not None:
        return _times_pi(_HALF - t)
    return computed("acos", enclosures.acos(enclose(x)), x)


def atan(x: Number) -> Number:
    if isinstance(x, int | Ratio) and (t := _ARCTANGENTS.get(rational(x))) is not None:
        return _times_pi(t)
    return computed("atan", enclosures.atan(enclose(x)), x)
