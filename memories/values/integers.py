"""From any `Number` to a whole one: rounding, and division with a remainder."""

from __future__ import annotations

from gmpy2 import mpq, mpz

from memories.values.arithmetic import (
    GUESS_BITS,
    LARGE_BITS,
    Float,
    Number,
    OfPi,
    Ratio,
    add,
    compare,
    divide,
    fraction,
    guess,
    lost_digits,
    multiply,
    negate,
    subtract,
)
from msiam_base.budget import checkpoint
from msiam_base.transcendental import PiFraction


def floor(x: Number) -> int:
    if isinstance(x, int):
        return x
    if isinstance(x, Ratio):
        return _floor(x.value)
    if isinstance(x, OfPi):
        return _floor_of_irrational(fraction(x))
    below, above = (_floor(mpq(bound)) for bound in x.enclosure)
    if below != above:
        if not x.enclosure.is_narrow(GUESS_BITS):
            raise lost_digits(x, "round")
        guess(x, above)
    return above


def _floor_of_irrational(x: PiFraction) -> int:
    """It is not whole, so enough digits tell."""
    bits = 64
    while True:
        below, above = map(_floor, x.enclosure(bits))
        if below == above:
            return below
        bits = 2 * bits + below.bit_length()


def _floor(x: mpq) -> int:
    return int(x.numerator // x.denominator)


def ceiling(x: Number) -> int:
    return -floor(negate(x))


def nearest(x: Number) -> int:
    """The nearest whole number. A half goes away from 0."""
    half = Ratio(mpq(1, 2))
    is_negative = x.enclosure.upper < 0 if isinstance(x, Float) else compare(x, 0) < 0
    return ceiling(subtract(x, half)) if is_negative else floor(add(x, half))


def whole(x: Number) -> int | None:
    """The number if it is whole, as an index or a count must be. For a float that is a guess."""
    if isinstance(x, Float):
        closest = nearest(x)
        return closest if x == closest else None
    return x if isinstance(x, int) else None


def floor_divide(x: Number, y: Number) -> Number:
    if isinstance(x, int) and isinstance(y, int) and y:
        return x // y if y.bit_length() <= LARGE_BITS else int(_large(x) // y)
    return floor(divide(x, y))


def modulo(x: Number, y: Number) -> Number:
    if isinstance(x, int) and isinstance(y, int) and y:
        return x % y if y.bit_length() <= LARGE_BITS else int(_large(x) % y)
    return subtract(x, multiply(y, floor_divide(x, y)))


def _large(x: int) -> mpz:
    checkpoint()
    return mpz(x)
