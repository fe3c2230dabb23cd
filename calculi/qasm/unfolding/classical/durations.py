"""Arithmetic on durations. Time changes no state here, but a ratio of two durations is a float like any other.

They are exact, so `0.1us + 0.2us == 300ns`. One that only a device knows may be computed with, but has no value.
"""

from __future__ import annotations

from typing import assert_never

from gmpy2 import mpq

from calculi.qasm.bits import constant_bit
from calculi.qasm.faults import Fault
from calculi.qasm.unfolding.classical.floats import as_float
from calculi.qasm.values import (
    COMPARISONS,
    MEASURED_DURATION,
    Duration,
    Float,
    Number,
    Unusable,
    Value,
    Word,
    boolean,
    known_float,
    size_capped,
)

_MIXED_UNITS = "this depends on the length of `dt`, which only a device knows"


def unary(symbol: str, x: Value) -> Value:
    if isinstance(x, Unusable):
        return x
    if symbol != "-" or not isinstance(x, Duration):
        raise Fault(f"`{symbol}` does not apply to a duration")
    return _scaled(x, mpq(-1))


def binary(symbol: str, x: Value, y: Value) -> Value:
    """The result of an operator, one of whose operands is a duration, or a ratio of them that has no value."""
    if isinstance(x, Duration) and isinstance(y, Duration):
        if symbol in ("+", "-"):
            return _sum(x, y) if symbol == "+" else _difference(x, y)
        if symbol == "/":
            return _ratio(x, y)
        if symbol in COMPARISONS:
            return boolean(constant_bit(COMPARISONS[symbol](_sign(_difference(x, y)), 0)))
        raise Fault(f"`{symbol}` does not apply to two durations")
    if symbol == "*" and isinstance(y, Duration):
        x, y = y, x
    if isinstance(y, Duration) or (isinstance(x, Duration) and symbol not in ("*", "/")):
        raise Fault(f"`{symbol}` does not apply to a duration and a number", "give the number a unit, such as `ns`")
    if not isinstance(x, Duration):
        return x if isinstance(x, Unusable) else y
    if isinstance(y, Unusable):
        return Duration(unknown=y.reason)
    assert not isinstance(y, Duration)
    if not y.known:
        return MEASURED_DURATION
    factor = _rational(y)
    return _scaled(x, factor if symbol == "*" else 1 / factor)


def remark_on_wait(value: Value) -> str | None:
    """What is wrong with the time in the brackets of a `delay`, a `box` or a gate. It cannot change the answer."""
    match value:
        case Word() | Float():
            return "this time has no unit, such as `ns` or `dt`"
        case Duration(seconds, samples, unknown):
            is_negative = not unknown and min(seconds, samples) < 0 and max(seconds, samples) <= 0
            return "this duration is negative" if is_negative else None
        case Unusable():
            return None
        case _:
            assert_never(value)


def _rational(number: Number) -> mpq:
    x = as_float(number)
    exact = x.exact_or_double(0.0)
    return exact if isinstance(exact, mpq) else mpq(x.double)


def _scaled(x: Duration, factor: mpq) -> Duration:
    return Duration(mpq(size_capped(x.seconds * factor)), mpq(size_capped(x.samples * factor)), x.unknown)


def _sum(x: Duration, y: Duration) -> Duration:
    if x.unknown or y.unknown:
        return x if x.unknown else y
    return Duration(mpq(size_capped(x.seconds + y.seconds)), mpq(size_capped(x.samples + y.samples)))


def _difference(x: Duration, y: Duration) -> Duration:
    return _sum(x, _scaled(y, mpq(-1)))


def _ratio(x: Duration, y: Duration) -> Value:
    if x.unknown or y.unknown or x.seconds * y.samples != x.samples * y.seconds:
        return Unusable(x.unknown or y.unknown or _MIXED_UNITS, is_timing=True)
    return known_float(x.seconds / y.seconds if y.seconds else x.samples / y.samples)


def _sign(x: Duration) -> int:
    if x.unknown or x.seconds * x.samples < 0:
        raise Fault(x.unknown or _MIXED_UNITS)
    total = x.seconds + x.samples
    if total == 0:
        return 0
    return 1 if total > 0 else -1
