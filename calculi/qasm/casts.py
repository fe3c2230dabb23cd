"""Conversions between the classical types, and functions of numbers that depend on measurements."""

from __future__ import annotations

import math
import struct
from collections.abc import Callable
from fractions import Fraction
from itertools import product

from gmpy2 import mpq

from calculi.qasm.limits import MAX_CASES
from calculi.qasm.logic import Writer
from calculi.qasm.values import (
    BOOL,
    FALSE,
    TAU,
    TRUE,
    ZERO,
    Bit,
    Fault,
    Float,
    Number,
    Type,
    Word,
    flag,
    real,
    weighted,
    word,
)
from memories import numbers

_PACKED = {16: "e", 32: "f"}


def cast(writer: Writer, value: Number, type: Type) -> Number:
    """`type(value)`. Assignment converts in the same way."""
    if type.kind == "float":
        return _rounded(writer, as_float(value), type.width)
    if value.type == type:
        return value
    if type == BOOL:
        return flag(truth(writer, value))
    if isinstance(value, Float) or (type.kind == "angle" and value.type.kind in ("int", "uint")):
        if type.kind == "bit":
            raise Fault(f"a float cannot become a `{type}`")
        return by_cases(writer, lambda x: _from_float(as_float(x), type), value)
    if value.type.kind == "angle" and type.kind in ("int", "uint"):
        raise Fault(
            f"an `{value.type}` cannot become an `{type}`", f"for its bits, cast it to `bit[{value.width}]` first"
        )
    if value.type.kind == type.kind == "angle":
        return _resized_angle(writer, value, type)
    if "bit" in (value.type.kind, type.kind):
        _check_width(value, type)
    return word(type, value.content if isinstance(value.content, int) else value.bits(type.width))


def _check_width(value: Word, type: Type) -> None:
    """Bits are copied one for one. We also let a register widen into an integer, and a number that fits fill one."""
    if value.type.width == type.width or (type.kind in ("int", "uint") and value.width < type.width):
        return
    if value.type.kind in ("int", "uint") and isinstance(value.content, int):
        if 0 <= value.content < 1 << type.width:
            return
        raise Fault(f"{value.content} does not fit in a `{type}`")
    if value.type.kind in ("int", "uint") and value.width > type.width and not any(value.bits()[type.width :]):
        return
    raise Fault(f"`{value.type}` and `{type}` differ in width", "take a slice of the wider one")


def truth(writer: Writer, value: Number) -> Bit:
    if isinstance(value, Float):
        return truth(writer, by_cases(writer, lambda x: flag(int(as_float(x).double != 0)), value))
    return int(value.content != 0) if isinstance(value.content, int) else writer.any(value.content)


def as_float(value: Number) -> Float:
    if isinstance(value, Float):
        return value
    unit = numbers.divide(TAU, mpq(1 << value.width)) if value.type.kind == "angle" else mpq(1)
    if isinstance(value.content, int):
        return real(numbers.multiply(mpq(value.content), unit))
    weights = [1 << place for place in range(value.width)]
    if value.signed:
        weights[-1] *= -1
    return weighted(
        ZERO, [(bit, numbers.multiply(mpq(n), unit)) for bit, n in zip(value.content, weights, strict=True)]
    )


def _rounded(writer: Writer, value: Float, width: int) -> Number:
    if width not in _PACKED:
        return value

    def nearest(x: Number) -> Number:
        (double,) = struct.unpack(_PACKED[width], struct.pack(_PACKED[width], as_float(x).double))
        if math.isinf(double):
            raise OverflowError
        return Float(mpq(double), double)

    return by_cases(writer, nearest, value)


def _from_float(value: Float, type: Type) -> Word:
    if type.kind != "angle":
        return word(type, int(value.double))
    turns = numbers.divide(value.exact, TAU)
    steps = (turns if isinstance(turns, mpq) else mpq(float(turns))) * (1 << type.width)
    return word(type, round(Fraction(int(steps.numerator), int(steps.denominator))))


def _resized_angle(writer: Writer, value: Word, type: Type) -> Word:
    """Padded with zeros, or rounded to the nearest with ties to even."""
    bits, lost = value.bits(), value.width - type.width
    if lost < 0:
        return word(type, (FALSE,) * -lost + bits)
    up = writer.both(bits[lost - 1], writer.any((*bits[: lost - 1], bits[lost])))
    return word(type, writer.add(bits[lost:], [FALSE] * type.width, up))


def cases(writer: Writer, value: Number) -> list[tuple[Bit, Number]]:
    """Each value that `value` may have, with the bit that says it has. Exactly one of those bits is 1."""
    if value.known:
        return [(TRUE, value)]
    if isinstance(value, Float) and value.exclusive:
        rest = writer.any(bit for bit, _ in value.terms) ^ 1
        return [(bit, real(numbers.add(value.exact, weight))) for bit, weight in ((rest, ZERO), *value.terms)]
    total = value if isinstance(value, Float) else as_float(Word(Type("uint", value.width), value.content))
    by_wire: dict[Bit, list[numbers.Real]] = {}
    for bit, weight in total.terms:
        by_wire.setdefault(bit & ~1, [ZERO, ZERO])[bit & 1] = weight
    sums = {total.exact: TRUE}
    for bit, (if_set, if_clear) in by_wire.items():
        before, sums = sums, {}
        for (so_far, guard), (literal, weight) in product(before.items(), ((bit, if_set), (bit ^ 1, if_clear))):
            after = numbers.add(so_far, weight)
            sums[after] = writer.either(sums.get(after, FALSE), writer.both(guard, literal))
        _check_cases(len(sums))
    if isinstance(value, Float):
        return [(guard, real(exact)) for exact, guard in sums.items()]
    return [(guard, word(value.type, int(exact))) for exact, guard in sums.items() if isinstance(exact, mpq)]


def _check_cases(count: int) -> None:
    if count > MAX_CASES:
        hint = "a narrower type, such as `uint[8]`, has fewer"
        raise Fault(f"this depends on measurements, and may have more values than the limit of {MAX_CASES:,}", hint)


def by_cases(writer: Writer, function: Callable[..., Number], *values: Number) -> Number:
    """Apply a function of known numbers to any numbers, by tabulating it."""
    if all(value.known for value in values):
        return function(*values)
    choices = [cases(writer, value) for value in values]
    _check_cases(math.prod(map(len, choices)))
    table: dict[Number, Bit] = {}
    for choice in product(*choices):
        guard = writer.any(bit ^ 1 for bit, _ in choice) ^ 1
        try:
            result = function(*(value for _, value in choice))
        except (Fault, ArithmeticError):
            writer.fail(guard, writer.span, "a number here is undefined")
        else:
            table[result] = writer.either(table.get(result, FALSE), guard)
    if not table:
        raise Fault("this is undefined, whatever is measured")
    words = [(result, guard) for result, guard in table.items() if isinstance(result, Word)]
    if len(words) < len(table):
        return weighted(ZERO, [(guard, as_float(result).exact) for result, guard in table.items()], exclusive=True)
    type = words[0][0].type
    rows = [[guard if bit else FALSE for bit in result.bits(type.width)] for result, guard in words]
    return word(type, [writer.any(column) for column in zip(*rows, strict=True)])
