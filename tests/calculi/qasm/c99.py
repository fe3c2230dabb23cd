"""The classical values of OpenQASM 3, written out from its specification and from C99, with NumPy's floats.

It shares nothing with the reader. An `int` has 64 bits. What the specification leaves undefined raises `Undefined`.
"""

import math
import operator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

FLOATS = {16: np.float16, 32: np.float32, 64: np.float64}
ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul}
BITWISE = {"&": operator.and_, "|": operator.or_, "^": operator.xor}
COMPARISONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class Undefined(Exception):
    pass


class Value(NamedTuple):
    """The `number` of an angle or a register is its bits, read without a sign."""

    kind: str
    width: int
    number: object

    @property
    def type(self):
        return self.kind, self.width


BOOL, INT, UINT, DOUBLE = ("bool", 1), ("int", 64), ("uint", 64), ("float", 64)


def name(type):
    return "bool" if type == BOOL else "{}[{}]".format(*type)


def wrapped(type, number):
    kind, width = type
    number %= 2**width
    return Value(kind, width, number - 2**width if kind == "int" and number >= 2 ** (width - 1) else number)


def exactly(type, number):
    """Only a type without a sign may wrap round in arithmetic."""
    value = wrapped(type, number)
    if type[0] == "int" and value.number != number:
        raise Undefined
    return value


def floating(width, number):
    with np.errstate(all="ignore"):
        number = FLOATS[width](number)
    if not np.isfinite(number):
        raise Undefined
    return Value("float", width, number)


def bits(x):
    if x.kind == "float":
        return f"{int.from_bytes((x.number + FLOATS[x.width](0)).tobytes(), 'little'):0{x.width}b}"
    return f"{x.number % 2**x.width:0{x.width}b}"


def cast(type, x):
    """The specification's table of allowed casts."""
    kind, width = type
    match x.kind, kind:
        case _, "bool":
            return Value("bool", 1, int(x.number != 0))
        case "float", "float":
            return floating(width, x.number)
        case "bool" | "int" | "uint", "float":
            if x.width > 64:
                raise Undefined
            with np.errstate(all="ignore"):
                return floating(
                    width, np.array(x.number, np.uint64 if x.number > 0 else np.int64).astype(FLOATS[width])
                )
        case "bool" | "int" | "uint", "int" | "uint":
            return wrapped(type, x.number)
        case "float", "int" | "uint" if wrapped(type, int(x.number)).number == int(x.number):
            return Value(kind, width, int(x.number))
        case "float", "angle":
            tau = float(FLOATS[x.width](math.tau))
            return wrapped(type, round(math.fmod(x.number, tau) / tau * 2**width))
        case "angle", "angle":
            return wrapped(type, round(Fraction(x.number * 2**width, 2**x.width)))
        case "bool", "bit":
            return Value(kind, width, x.number)
        case ("bit", "int" | "uint" | "angle" | "bit") | ("int" | "uint" | "angle", "bit") if width == x.width:
            return wrapped(type, x.number)
    raise Undefined


def _promoted(x):
    if x.kind not in ("bool", "int", "uint"):
        raise Undefined
    return INT if x.width < 64 else x.type


def _usual(x, y):
    """The usual arithmetic conversions."""
    if {x.kind, y.kind} & {"angle", "bit"}:
        raise Undefined
    if "float" in (x.kind, y.kind):
        type = "float", max(it.width for it in (x, y) if it.kind == "float")
    else:
        (first, n), (second, m) = _promoted(x), _promoted(y)
        type = (first, n) if n > m else (second, m) if m > n else ("int" if first == second == "int" else "uint", n)
    return type, cast(type, x).number, cast(type, y).number


def unary(symbol, x):
    if symbol == "!":
        return Value("bool", 1, int(x.number == 0))
    if symbol == "~":
        if x.kind in ("bool", "float"):
            raise Undefined
        return wrapped(_promoted(x) if x.kind == "int" else x.type, ~x.number)
    if x.kind == "float":
        return x._replace(number=-x.number)
    return exactly(x.type if x.kind == "angle" else _promoted(x), -x.number)


def binary(symbol, x, y):
    if symbol in ("&&", "||"):
        return Value("bool", 1, int((all if symbol == "&&" else any)([x.number != 0, y.number != 0])))
    if symbol in ("<<", ">>"):
        return _shift(symbol, x, y)
    if symbol in BITWISE and x.type == y.type and x.kind != "float":
        return Value(*(_promoted(x) if x.kind == "int" else x.type), BITWISE[symbol](x.number, y.number))
    if symbol in COMPARISONS and x.type == y.type:
        return Value("bool", 1, int(COMPARISONS[symbol](x.number, y.number)))
    if "angle" in (x.kind, y.kind):
        return _on_angles(symbol, x, y)
    type, a, b = _usual(x, y)
    if symbol in COMPARISONS:
        return Value("bool", 1, int(COMPARISONS[symbol](a, b)))
    if symbol in "/%" and b == 0:
        raise Undefined
    if type[0] == "float":
        return _on_floats(symbol, type[1], a, b)
    if symbol in BITWISE:
        if "int" not in (x.kind, y.kind):
            # The specification wants registers of one size.
            raise Undefined
        return wrapped(type, BITWISE[symbol](a, b))
    if symbol == "**":
        if not 0 <= y.number <= 70 or y.width > 64:
            raise Undefined
        return exactly(_promoted(x), x.number**y.number)
    if symbol in ARITHMETIC:
        return exactly(type, ARITHMETIC[symbol](a, b))
    quotient = int(Fraction(a, b))
    return exactly(type, quotient if symbol == "/" else a - quotient * b)


def _on_floats(symbol, width, a, b):
    if symbol in BITWISE:
        raise Undefined
    with np.errstate(all="ignore"):
        if symbol == "**":
            # C has no operator for this. Its `pow` works on doubles.
            try:
                return floating(width, math.pow(a, b))
            except (ValueError, OverflowError):
                raise Undefined from None
        return floating(width, {**ARITHMETIC, "/": operator.truediv, "%": np.fmod}[symbol](a, b))


def _shift(symbol, x, y):
    if y.kind not in ("int", "uint") or x.kind == "float" or not 0 <= y.number < 64:
        raise Undefined
    type = _promoted(x) if x.kind in ("int", "bool") else x.type
    return exactly(type, x.number << y.number if symbol == "<<" else x.number >> y.number)


def _on_angles(symbol, x, y):
    if x.kind == y.kind:
        type = "angle", max(x.width, y.width)
        a, b = cast(type, x).number, cast(type, y).number
        if symbol in COMPARISONS:
            return Value("bool", 1, int(COMPARISONS[symbol](a, b)))
        if symbol in ("+", "-"):
            return wrapped(type, ARITHMETIC[symbol](a, b))
        if symbol == "/" and b:
            return Value("uint", type[1], a // b)
    elif {x.kind, y.kind} == {"angle", "uint"} and x.width == y.width:
        if symbol == "*":
            return wrapped(("angle", x.width), x.number * y.number)
        if symbol == "/" and x.kind == "angle" and y.number:
            return wrapped(x.type, x.number // y.number)
    raise Undefined


def function(name, x, y):
    """`popcount` and the functions of a float leave `y` alone."""
    if name in ("popcount", "rotl", "rotr"):
        if x.kind not in ("bit", "uint"):
            raise Undefined
        if name == "popcount":
            return Value(*UINT, bits(x).count("1"))
        if y.kind not in ("int", "uint"):
            raise Undefined
        by = (y.number if name == "rotl" else -y.number) % x.width
        return x._replace(number=int(bits(x)[by:] + bits(x)[:by], 2))
    try:
        return floating(64, getattr(math, name.removesuffix("ing"))(float(cast(DOUBLE, x).number)))
    except (ValueError, OverflowError):
        raise Undefined from None
