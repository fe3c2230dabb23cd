"""The operators and built-in functions. Each works on known numbers directly, and on others through their bits.

Integers follow C: the wider type wins, results wrap round, and division rounds towards 0.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from functools import partial

from gmpy2 import mpq

from calculi.qasm.casts import as_float, by_cases, cast, truth
from calculi.qasm.limits import MAX_INTEGER_BITS
from calculi.qasm.logic import Writer
from calculi.qasm.values import (
    FALSE,
    INT,
    LITERAL,
    Bit,
    Fault,
    Float,
    Number,
    Type,
    Word,
    flag,
    real,
    shortened,
    word,
)
from memories import numbers

_COMPARISONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_ON_INTEGERS: dict[str, Callable[[int, int], int]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "/": lambda x, y: abs(x) // abs(y) * (1 if (x < 0) == (y < 0) else -1),
    "%": lambda x, y: abs(x) % abs(y) * (-1 if x < 0 else 1),
}
_ON_REALS = {
    "+": (numbers.add, operator.add),
    "-": (numbers.subtract, operator.sub),
    "*": (numbers.multiply, operator.mul),
    "/": (numbers.divide, operator.truediv),
}
_REAL_FUNCTIONS: dict[str, Callable[[float], float]] = {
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
# The number of arguments of each built-in function.
FUNCTIONS = dict.fromkeys([*_REAL_FUNCTIONS, "popcount"], 1) | dict.fromkeys(["mod", "pow", "rotl", "rotr"], 2)


def unary(writer: Writer, symbol: str, x: Number) -> Number:
    if symbol == "!":
        return flag(truth(writer, x) ^ 1)
    if isinstance(x, Float):
        if symbol == "~":
            raise Fault("`~` does not apply to a float")
        return x.scaled(mpq(-1))
    if symbol == "~":
        return word(x.type, ~x.content if isinstance(x.content, int) else [bit ^ 1 for bit in x.content])
    # The negation of a `uint` is negative, so that `rz(-i * t)` means what it says.
    type = x.type if x.type.kind in ("int", "angle") else Type("int", max(INT.width, x.width + 1))
    return _on_words(writer, "-", Word(LITERAL, 0), x, type)


def binary(writer: Writer, symbol: str, x: Number, y: Number) -> Number:
    if symbol in ("<<", ">>"):
        return _shift(writer, symbol, x, y)
    if "angle" in (x.type.kind, y.type.kind):
        return _on_angles(writer, symbol, x, y)
    if isinstance(x, Float) or isinstance(y, Float):
        return _on_floats(writer, symbol, as_float(x), as_float(y))
    if symbol in _COMPARISONS:
        return flag(compare(writer, symbol, x, y))
    return _on_words(writer, symbol, x, y, _promoted(symbol, x, y))


def function(writer: Writer, name: str, arguments: Sequence[Number]) -> Number:
    x, y = arguments[0], arguments[-1]
    if name in _REAL_FUNCTIONS:
        return by_cases(writer, partial(_real_function, name), x)
    if name in ("mod", "pow"):
        return binary(writer, "%" if name == "mod" else "**", x, y)
    if name != "popcount":
        return _shift(writer, name, x, y)
    if isinstance(x, Float):
        raise Fault("`popcount` does not apply to a float")
    total = [FALSE] * x.width.bit_length()
    for count, bit in enumerate((bit for bit in x.bits() if bit != FALSE), 1):
        size = count.bit_length()
        total[:size] = writer.add(total[:size], [FALSE] * size, bit)
    return word(Type("uint", INT.width), total + [FALSE] * (INT.width - len(total)))


def compare(writer: Writer, symbol: str, x: Word, y: Word) -> Bit:
    """Compare by value, whatever the two types."""
    if isinstance(x.content, int) and isinstance(y.content, int):
        return int(_COMPARISONS[symbol](x.content, y.content))
    width = max(x.width, y.width) + 1
    writer.spend(width // 8)
    left, right = list(x.bits(width)), list(y.bits(width))
    if symbol in ("==", "!="):
        return writer.equal(left, right) ^ (symbol == "!=")
    left[-1] ^= 1
    right[-1] ^= 1
    return (writer.below(left, right) if symbol in ("<", ">=") else writer.below(right, left)) ^ (len(symbol) == 2)


def _promoted(symbol: str, x: Word, y: Word) -> Type:
    if x.type == y.type == LITERAL:
        return LITERAL
    if symbol in "&|^":
        if x.type.kind == y.type.kind == "bit" and x.width != y.width:
            raise Fault(f"`{x.type}` and `{y.type}` differ in width")
        for sized, other in ((x, y), (y, x)):
            if other.type == LITERAL and isinstance(other.content, int) and 0 <= other.content < 1 << sized.width:
                return sized.type
        if {x.type.kind, y.type.kind} <= {"bit", "bool"}:
            return max(x.type, y.type, key=lambda type: type.width)
    types = [
        value.type if value.type.kind in ("int", "uint") and value.type.width else Type("int", max(INT.width, width))
        for value in (x, y)
        for width in [value.width + (not value.signed)]
    ]
    type = max(types, key=lambda type: (type.width, type.kind == "uint"))
    if type.kind == "uint" and _keeps_sign(symbol, x, y):
        return Type("int", type.width + 1)
    return type


def _keeps_sign(symbol: str, x: Word, y: Word) -> bool:
    """`(-1) ** i`, `-2 * i` and `i - 1` may be negative, as they are where `i` is a `uint` narrower than a literal."""
    literals = [value.content for value in (x, y) if value.type == LITERAL and isinstance(value.content, int)]
    if symbol == "**":
        return x.signed
    return bool(literals) and symbol not in "&|^" and (symbol == "-" or literals[0] < 0)


def _on_words(writer: Writer, symbol: str, x: Word, y: Word, type: Type) -> Number:
    if symbol == "**":
        if y.known and not x.known and isinstance(y.content, int) and 0 <= y.content <= 4:
            power: Number = word(type, 1)
            for _ in range(y.content):
                power = binary(writer, "*", power, x)
            return power
        return by_cases(writer, lambda a, b: _integer_power(a.content, b.content, type), x, y)
    if symbol in "/%" and y.content == 0:
        raise ZeroDivisionError
    if isinstance(x.content, int) and isinstance(y.content, int):
        writer.spend(type.width // 512)
        a, b = (x.content, y.content) if type.kind == "int" else (n % (1 << type.width) for n in (x.content, y.content))
        return _bounded(word(type, _ON_INTEGERS[symbol](a, b)))
    left, right = x.bits(type.width), y.bits(type.width)
    if symbol in "&|^":
        return word(type, list(map({"&": writer.both, "|": writer.either, "^": writer.differ}[symbol], left, right)))
    if symbol in "+-*":
        return word(type, {"+": writer.add, "-": writer.subtract, "*": writer.multiply}[symbol](left, right))
    writer.fail(writer.any(right) ^ 1, writer.span, "it divides by zero here")
    signs = (left[-1], right[-1]) if type.kind == "int" else (FALSE, FALSE)
    quotient, rest = writer.divide(writer.negate(left, signs[0]), writer.negate(right, signs[1]))
    return word(
        type, writer.negate(quotient, writer.differ(*signs)) if symbol == "/" else writer.negate(rest, signs[0])
    )


def _bounded(value: Word) -> Word:
    if value.type == LITERAL and value.width > MAX_INTEGER_BITS + 1:
        raise OverflowError
    return value


def _integer_power(base: int, exponent: int, type: Type) -> Number:
    if exponent < 0:
        # There is no power of an integer by a negative one, so both are promoted.
        return _real_power(real(mpq(base)), real(mpq(exponent)))
    if type.width:
        return word(type, pow(base, exponent, 1 << type.width))
    if (abs(base).bit_length() - 1) * exponent > MAX_INTEGER_BITS:
        raise OverflowError
    return _bounded(Word(LITERAL, base**exponent))


def _shift(writer: Writer, symbol: str, x: Number, y: Number) -> Word:
    if isinstance(x, Float) or isinstance(y, Float) or y.type.kind == "angle":
        raise Fault(f"`{symbol}` takes bits or an integer, and then an integer")
    rotates = symbol.startswith("rot")
    if isinstance(y.content, int) and y.content < 0 and not rotates:
        raise Fault(f"cannot shift by {y.content}")
    if isinstance(x.content, int) and isinstance(y.content, int) and not rotates:
        by = min(y.content, MAX_INTEGER_BITS + x.width)
        return _bounded(word(x.type, x.content << by if symbol == "<<" else x.content >> by))
    type = x.type if x.type.width else Type("int", max(INT.width, x.width))
    bits = x.bits(type.width)

    def moved(by: int) -> tuple[Bit, ...]:
        if rotates:
            by = (by if symbol == "rotr" else -by) % len(bits)
            return bits[by:] + bits[:by]
        by = min(abs(by), len(bits))
        return (FALSE,) * by + bits[: len(bits) - by] if symbol == "<<" else bits[by:] + (fill,) * by

    fill = bits[-1] if x.signed else FALSE
    if isinstance(y.content, int):
        return word(type, moved(y.content))
    if y.signed and not rotates:
        writer.fail(y.content[-1], writer.span, "it shifts by a negative number here")
    for place, bit in enumerate(y.content):
        by = -(1 << place) if y.signed and place == y.width - 1 else 1 << place
        bits = tuple(writer.choose(bit, after, before) for after, before in zip(moved(by), bits, strict=True))
    return word(type, bits)


def _on_angles(writer: Writer, symbol: str, x: Number, y: Number) -> Number:
    """Angles compute as unsigned integers do. A float that is added to one, or compared with it, becomes an angle."""
    type = max((value.type for value in (x, y) if value.type.kind == "angle"), key=lambda type: type.width)
    if symbol in ("*", "/", "%", "**") and x.type.kind != y.type.kind:
        if isinstance(x, Float) or isinstance(y, Float) or symbol in ("%", "**"):
            return _on_floats(writer, symbol, as_float(x), as_float(y))
        if symbol == "*":
            return _on_words(writer, symbol, x, y, type)
        if y.type.kind == "angle":
            raise Fault("an integer cannot be divided by an angle")
        quotient = _on_words(writer, symbol, x, y, Type("int", max(x.width, y.width) + 1))
        assert isinstance(quotient, Word)
        return word(type, quotient.bits(type.width))
    if symbol in ("*", "**"):
        return _on_floats(writer, symbol, as_float(x), as_float(y))
    left, right = cast(writer, x, type), cast(writer, y, type)
    assert isinstance(left, Word) and isinstance(right, Word)
    if symbol in _COMPARISONS:
        return flag(compare(writer, symbol, left, right))
    return _on_words(writer, symbol, left, right, Type("uint", type.width) if symbol == "/" else type)


def _on_floats(writer: Writer, symbol: str, x: Float, y: Float) -> Number:
    if symbol in "&|^":
        raise Fault(
            f"`{symbol}` does not apply to a float", "the power is `**` in OpenQASM 3" if symbol == "^" else None
        )
    if x.known and y.known:
        return _on_known_floats(symbol, x, y)
    if symbol in "+-":
        return x.plus(y if symbol == "+" else y.scaled(mpq(-1)))
    if symbol == "*" and (x.known or y.known):
        return y.scaled(x.exact) if x.known else x.scaled(y.exact)
    if symbol == "/" and y.known:
        return x.scaled(numbers.divide(mpq(1), y.exact))
    return by_cases(writer, partial(_on_known_floats, symbol), x, y)


def _on_known_floats(symbol: str, x: Float, y: Float) -> Number:
    if symbol in _COMPARISONS:
        return flag(int(_COMPARISONS[symbol](x.double, y.double)))
    if symbol == "**":
        return _real_power(x, y)
    if symbol == "%":
        if y.double == 0:
            raise ZeroDivisionError
        return real(math.fmod(x.double, y.double))
    exactly, in_doubles = _ON_REALS[symbol]
    double = in_doubles(x.double, y.double)
    if not math.isfinite(double):
        raise OverflowError
    return Float(shortened(exactly(x.exact, y.exact)), double)


def _real_power(x: Float, y: Float) -> Float:
    try:
        double = math.pow(x.double, y.double)
    except ValueError:
        raise Fault(f"{x.double:g} to the power {y.double:g} is not a real number") from None
    if isinstance(x.exact, mpq) and isinstance(y.exact, mpq) and y.exact.denominator == 1 and abs(y.exact) <= 256:
        return Float(shortened(x.exact ** int(y.exact)), double)
    return real(double)


def _real_function(name: str, value: Number) -> Float:
    x = as_float(value).double
    if name == "abs":
        return as_float(value).scaled(mpq(-1 if x < 0 else 1))
    try:
        result = float(_REAL_FUNCTIONS[name](x))
    except ValueError:
        raise Fault(f"`{name}` is not defined at {x:g}") from None
    if name.startswith("a") and as_float(value).exact in _SPECIAL_RATIOS:
        twelfths = 12 * result / math.pi
        if abs(twelfths - round(twelfths)) < 1e-9:
            return Float(numbers.multiply(mpq(round(twelfths), 12), numbers.PI), result)
    return Float(mpq(result) if name in ("floor", "ceiling", "sign") or result == 0 else result, result)
