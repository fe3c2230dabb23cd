"""Floats: IEEE 754 arithmetic in the width of their type, and what a gate gets of it.

Sums and multiples of measured floats cost nothing until their value is needed. They keep a thunk for that, and a
linear form, with which a gate needs one rotation for each measured bit, not one for each value.
"""

from __future__ import annotations

import math
import operator
import struct
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from gmpy2 import mpq

from calculi.qasm.bits import constant_bit
from calculi.qasm.decision_diagrams import TooManyCases
from calculi.qasm.faults import Fault
from calculi.qasm.unfolding.classical.cases import by_cases
from calculi.qasm.unfolding.writer import CircuitWriter
from calculi.qasm.values import (
    COMPARISONS,
    MACHINE_WIDTH,
    TAU,
    ZERO,
    Float,
    Number,
    Thunk,
    Type,
    Word,
    boolean,
    known_float,
    linear_form,
    size_capped,
    word,
)
from msiam_base import reals


class _Format(NamedTuple):
    """An IEEE 754 format: its `code` for `struct`, its binary `digits`, and its `least` positive number."""

    code: str
    digits: int
    least: float
    # Half the greatest number, so that no rounding takes what is below it to an overflow.
    safe: float


FORMATS = {
    16: _Format("<e", 11, 2.0**-24, 2.0**15),
    32: _Format("<f", 24, 2.0**-149, 2.0**127),
    64: _Format("<d", 53, 2.0**-1074, 2.0**1023),
}
# A linear form that may be further than this from the IEEE value is of no use to a gate.
_MAX_ROUNDING_ERROR = 1e-10
# Above this size, a double's last digit is worth more than 1e-9.
_LARGE_ANGLE = 2.0**22
_OPERATIONS = {
    "+": (reals.add, operator.add),
    "-": (reals.subtract, operator.sub),
    "*": (reals.multiply, operator.mul),
    "/": (reals.divide, operator.truediv),
}
FUNCTIONS: dict[str, Callable[[float], float]] = {
    "sin": math.sin,
    "cos": math.cos,
    "tan": math.tan,
    "exp": math.exp,
    "sqrt": math.sqrt,
    "arcsin": math.asin,
    "arccos": math.acos,
    "arctan": math.atan,
    "log": math.log,
    "asin": math.asin,
    "acos": math.acos,
    "atan": math.atan,
    "ln": math.log,
    "floor": math.floor,
    "ceiling": math.ceil,
    # Qiskit writes these two for its parameter expressions.
    "abs": abs,
    "sign": lambda x: (x > 0) - (x < 0),
}
# The only rationals whose inverse sine, cosine or tangent can be a rational multiple of π.
_SPECIAL_RATIOS = [mpq(n, 2) for n in range(-2, 3)]


def as_float(value: Number) -> Float:
    """A float itself, or the `float[64]` of an integer or an angle."""
    if isinstance(value, Float):
        return value
    unit = reals.divide(TAU, mpq(1 << value.width)) if value.type.kind == "angle" else mpq(1)
    if isinstance(value.content, int):
        return known_float(reals.multiply(mpq(value.content), unit))
    weights = [1 << position for position in range(value.width)]
    if value.signed:
        weights[-1] *= -1
    terms = [(bit, reals.multiply(mpq(n), unit)) for bit, n in zip(value.content, weights, strict=True)]
    return linear_form(ZERO, terms)._replace(thunk=Thunk.of(as_float, value))


def rounded(writer: CircuitWriter, value: Number, width: int) -> Float:
    """`float[width](value)`."""
    x = as_float(value)
    if x.width == width:
        return x
    return _deferred(writer, x, width, partial(_known_rounded, width), value)


def _known_rounded(width: int, value: Number) -> Float:
    if width == MACHINE_WIDTH:
        return as_float(value)._replace(width=width)
    if isinstance(value, Float) or value.type.kind == "angle":
        return _nearest(as_float(value).double, width)
    # By way of a double, a long integer would be rounded twice.
    assert isinstance(value.content, int)
    lost = max(0, value.content.bit_length() - FORMATS[width].digits)
    return _nearest(float(round(Fraction(value.content, 1 << lost)) << lost), width)


def _nearest(double: float, width: int) -> Float:
    """The float of `width` bits that is nearest to a double. Raises OverflowError.

    A double has so many digits that rounding the result of its + − × or ÷ a second time does no harm.
    """
    code = FORMATS[width].code
    (nearest,) = struct.unpack(code, struct.pack(code, double))
    return Float(mpq(nearest), nearest, width=width)


def _deferred(
    writer: CircuitWriter, linear: Float, width: int, function: Callable[..., Number], *operands: Number
) -> Float:
    """`function(*operands)`, as a thunk where that is possible. Its value is `linear`, rounded to `width`."""
    if not all(operand.known for operand in operands):
        writer.spend(len(linear.terms) // 16)
        size, format = linear.magnitude + linear.rounding_error, FORMATS[width]
        if size < format.safe:
            rounding = 0.0 if width == MACHINE_WIDTH else size * 2.0**-format.digits + format.least
            thunk = Thunk.of(function, *operands)
            return linear._replace(width=width, thunk=thunk, rounding_error=linear.rounding_error + rounding)
    # What may overflow is worked out at once, so that the run stops here.
    return as_float(by_cases(writer, function, *operands))


def negative(x: Float) -> Float:
    thunk = None if x.known else Thunk.of(negative, x)
    return x.scaled(mpq(-1))._replace(width=x.width, thunk=thunk, rounding_error=x.rounding_error)


def binary(writer: CircuitWriter, symbol: str, left: Number, right: Number) -> Number:
    """The result of an operator, in the type of the wider float. An angle counts as a `float[64]`."""
    if symbol in "&|^":
        hint = "the power is `**` in OpenQASM 3" if symbol == "^" else None
        raise Fault(f"`{symbol}` does not apply to a float", hint)
    x, y = as_float(left), as_float(right)
    if not x.width == y.width == MACHINE_WIDTH:
        width = max(_width_as_float(left), _width_as_float(right))
        x, y = rounded(writer, left, width), rounded(writer, right, width)
    if x.known and y.known:
        return _known_binary(symbol, x, y)
    function, linear = partial(_known_binary, symbol), _linear_result(symbol, x, y)
    return by_cases(writer, function, x, y) if linear is None else _deferred(writer, linear, x.width, function, x, y)


def _width_as_float(value: Number) -> int:
    if isinstance(value, Float):
        return value.width
    return MACHINE_WIDTH if value.type.kind == "angle" else 0


def _linear_result(symbol: str, x: Float, y: Float) -> Float | None:
    """The linear form of the result, if it has one."""
    if symbol in "+-":
        x, y = (known_float(it.exact_or_double(0.0)) if it.known else it for it in (x, y))
        # The last digits of the two terms are all that is left if the rest cancels.
        rounding_error = x.rounding_error + y.rounding_error + 2.0**-50 * min(x.magnitude, y.magnitude)
        return x.plus(y if symbol == "+" else y.scaled(mpq(-1)))._replace(rounding_error=rounding_error)
    if symbol == "*" and x.known:
        x, y = y, x
    if symbol not in "*/" or not y.known:
        return None
    factor = y.exact_or_double(0.0) if symbol == "*" else reals.divide(mpq(1), y.exact_or_double(0.0))
    return x.scaled(factor)._replace(rounding_error=x.rounding_error * abs(float(factor)))


def _known_binary(symbol: str, x: Float, y: Float) -> Number:
    if symbol in COMPARISONS:
        return boolean(constant_bit(COMPARISONS[symbol](x.double, y.double)))
    if symbol == "**":
        result = power(x, y)
    elif symbol == "%":
        result = _remainder(x, y)
    else:
        result = _known_arithmetic(symbol, x, y)
    return result if x.width == MACHINE_WIDTH else _nearest(result.double, x.width)


def _known_arithmetic(symbol: str, x: Float, y: Float) -> Float:
    exactly, in_doubles = _OPERATIONS[symbol]
    double = in_doubles(x.double, y.double)
    if not math.isfinite(double):
        raise OverflowError
    try:
        exact = size_capped(exactly(x.exact, y.exact))
    except ArithmeticError:
        # As in 1 / (0.1 + 0.2 - 0.3), which only rounding saves.
        exact = double
    return Float(double if isinstance(exact, float) else exact, double)


def _remainder(x: Float, y: Float) -> Float:
    if y.double == 0:
        raise ZeroDivisionError
    return known_float(math.fmod(x.double, y.double))


def power(x: Float, y: Float) -> Float:
    """The power of two known floats."""
    try:
        double = math.pow(x.double, y.double)
    except ValueError:
        raise Fault(f"{x.double:g} to the power {y.double:g} is not a real number") from None
    base, exponent = x.exact_or_double(0.0), y.exact_or_double()
    if isinstance(base, mpq) and isinstance(exponent, mpq) and exponent.denominator == 1 and abs(exponent) <= 256:
        return Float(size_capped(base ** int(exponent)), double)
    return known_float(double)


def function(name: str, value: Number) -> Float:
    """The value of a built-in function at a known number."""
    x = as_float(value)
    if name == "abs":
        return negative(x) if x.double < 0 else x
    try:
        result = float(FUNCTIONS[name](x.double))
    except ValueError:
        raise Fault(f"`{name}` is not defined at {x.double:g}") from None
    if name.startswith("a") and x.exact in _SPECIAL_RATIOS:
        twelfths = 12 * result / math.pi
        if abs(twelfths - round(twelfths)) < 1e-9:
            return Float(reals.multiply(mpq(round(twelfths), 12), reals.PI), result)
    return Float(mpq(result) if name in ("floor", "ceiling", "sign") or result == 0 else result, result)


def to_angle(x: Float, type: Type) -> Word:
    """The nearest angle to a known float, modulo 2π as the float's own type has it. Ties go to the even one."""
    steps = reals.multiply(reals.divide(x.exact_or_double(), TAU), mpq(1 << type.width))
    if isinstance(steps, mpq) and steps.denominator == 1:
        # An angle of more than 53 bits would show the rounding of 3 * pi / 4.
        return word(type, int(steps))
    tau = _nearest(math.tau, x.width).double
    return word(type, round(Fraction(math.fmod(x.double, tau) / tau) * (1 << type.width)))


def encoded(x: Float) -> Word:
    """The IEEE 754 bits of a known float. Its zero has no sign."""
    return Word(Type("bit", x.width), int.from_bytes(struct.pack(FORMATS[x.width].code, x.double + 0.0), "little"))


def for_gate(writer: CircuitWriter, value: Number) -> tuple[Float, str | None]:
    """A `float[64]` with a linear form that a gate can use, and a remark if that may not be its IEEE value."""
    if isinstance(value, Word):
        return as_float(value), None
    x = value if value.width == MACHINE_WIDTH else rounded(writer, value, MACHINE_WIDTH)
    if x.known:
        exact = x.exact_or_double()
        if exact is not x.exact:
            x = x._replace(exact=exact)
        if abs(x.double) > _LARGE_ANGLE and exact != x.double:
            return x, "is so large that a float's rounding would show, but is kept exact"
        return x, None
    if x.rounding_error <= _MAX_ROUNDING_ERROR:
        return x, None
    try:
        return as_float(by_cases(writer, as_float, x)), None
    except TooManyCases:
        return x, "has too many values to round each as a float would, so it is kept exact"
