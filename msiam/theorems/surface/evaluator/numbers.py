"""Arithmetic. A number is exact while it has the form a + b·π with rational a and b, and else it is a float."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction

from gmpy2 import mpq

from msiam.theorems.surface.evaluator.values import Fault, Number, PlusPi, Unfinished
from msiam_base.reals import Real, WithPi

PI = PlusPi(Fraction(0), Fraction(1))

_NEARLY_PI = Fraction("3.14159265358979323846264338327950288419716939937510582097494459230781640628620899")
# The digits of π above are enough to order numbers whose multiples of π are this short.
_MAX_PI_BITS = 100
_MAX_BITS = 10_000


def size(x: Number) -> Fraction:
    """A rational that stands in for x in comparisons."""
    return x.rational + x.multiple * _NEARLY_PI if isinstance(x, PlusPi) else Fraction(x)


def add(x: Number, y: Number) -> Number:
    if isinstance(x, float) or isinstance(y, float):
        return rounded(lambda a, b: a + b, x, y)
    (a, b), (c, d) = _parts(x), _parts(y)
    return _exact(a + c, b + d)


def subtract(x: Number, y: Number) -> Number:
    return add(x, multiply(Fraction(-1), y))


def multiply(x: Number, y: Number) -> Number:
    if isinstance(x, float) or isinstance(y, float) or (isinstance(x, PlusPi) and isinstance(y, PlusPi)):
        return rounded(lambda a, b: a * b, x, y)
    (a, b), (c, d) = _parts(x), _parts(y)
    return _exact(a * c, a * d + b * c)


def divide(x: Number, y: Number) -> Number:
    if y == 0:
        raise Fault("division by zero")
    if not isinstance(x, float) and not isinstance(y, float):
        (a, b), (c, d) = _parts(x), _parts(y)
        if d == 0:
            return _exact(a / c, b / c)
        if a * d == b * c:
            return b / d
    return rounded(lambda a, b: a / b, x, y)


def floor(x: Number) -> Fraction:
    return Fraction(math.floor(size(x)))


def floor_divide(x: Number, y: Number) -> Number:
    return floor(divide(x, y))


def remainder(x: Number, y: Number) -> Number:
    return subtract(x, multiply(y, floor_divide(x, y)))


def power(x: Number, y: Number) -> Number:
    if not isinstance(x, Fraction) or not isinstance(y, Fraction) or y.denominator != 1:
        return rounded(math.pow, x, y)
    if x == 0 and y < 0:
        raise Fault("division by zero")
    if _bits(x) * abs(y) > _MAX_BITS:
        raise Unfinished
    return x**y.numerator


def rounded(function: Callable[..., float], *arguments: Number) -> float:
    """A function of floats."""
    try:
        result = function(*(float(size(x)) for x in arguments))
    except ValueError:
        raise Fault("an argument is outside its function's domain") from None
    except OverflowError:
        raise Unfinished from None
    if not math.isfinite(result):
        raise Unfinished
    return result


def whole(x: Number, least: int) -> int:
    if not isinstance(x, Fraction) or x.denominator != 1 or x < least:
        raise Fault(f"a whole number from {least} up is wanted")
    return x.numerator


def as_real(x: Number) -> Real:
    """The number as the interface of a memory takes it."""
    if isinstance(x, PlusPi):
        return WithPi(mpq(x.rational), mpq(x.multiple))
    return x if isinstance(x, float) else mpq(x)


def _parts(x: Fraction | PlusPi) -> tuple[Fraction, Fraction]:
    return (x.rational, x.multiple) if isinstance(x, PlusPi) else (x, Fraction(0))


def _exact(rational: Fraction, multiple: Fraction) -> Number:
    if max(_bits(rational), _bits(multiple)) > (_MAX_PI_BITS if multiple else _MAX_BITS):
        raise Unfinished
    return PlusPi(rational, multiple) if multiple else rational


def _bits(x: Fraction) -> int:
    return max(x.numerator.bit_length(), x.denominator.bit_length())
