"""The arithmetic between an operation's square brackets."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from contextlib import suppress
from typing import TypeAlias

from gmpy2 import mpq

from msiam_base import reals
from msiam_base.descent import Descent, call
from msiam_base.reals import Real, WithPi
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Span
from msiam_base.text.tokens import NAME, NUMBER, Cursor
from msiam_base.transcendental import PiFraction

MAX_PARAMETER_BITS = 100_000

# The coefficients of a number that is not a + b·π: how many they are, and their bits in all.
_MAX_TERMS, _MAX_TOTAL_BITS = 2_000, 40 * MAX_PARAMETER_BITS

# All the arithmetic is exact. Most numbers are a + b·π, which is the faster form.
_Value: TypeAlias = mpq | WithPi | PiFraction
_OPERATORS: dict[str, tuple[Callable[[Real, Real], Real], Callable[[PiFraction, PiFraction], PiFraction]]] = {
    "+": (reals.add, operator.add),
    "-": (reals.subtract, operator.sub),
    "*": (reals.multiply, operator.mul),
    "/": (reals.divide, operator.truediv),
}
_LEVELS = (("+", "-"), ("*", "/"))


def parameters(cursor: Cursor) -> Descent[tuple[Real, ...]]:
    opening = cursor.expect("[")
    values = [(yield from call(_parameter(cursor)))]
    while cursor.accept(","):
        values.append((yield from call(_parameter(cursor))))
    cursor.close("]", opening)
    return tuple(values)


def _parameter(cursor: Cursor) -> Descent[Real]:
    first = cursor.token
    value = yield from call(_expression(cursor, 0))
    number = reals.as_real(value) if isinstance(value, PiFraction) else value
    if isinstance(number, float) and math.isinf(number):
        raise _too_large(cursor.since(first))
    return number


def _expression(cursor: Cursor, level: int) -> Descent[_Value]:
    def operand() -> Descent[_Value]:
        return _expression(cursor, level + 1) if level + 1 < len(_LEVELS) else _factor(cursor)

    first = cursor.token
    value = yield from call(operand())
    while mark := cursor.accept(*_LEVELS[level]):
        value = _combine(mark.kind, value, (yield from call(operand())), cursor.since(first))
    return value


def _combine(mark: str, left: _Value, right: _Value, span: Span) -> _Value:
    linearly, generally = _OPERATORS[mark]
    if not isinstance(left, PiFraction) and not isinstance(right, PiFraction):
        with suppress(OverflowError, ZeroDivisionError):
            if not isinstance(value := linearly(left, right), float):
                if reals.bits(value) > MAX_PARAMETER_BITS:
                    raise _too_large(span)
                return value
    try:
        fraction = generally(_as_fraction(left), _as_fraction(right))
    except ZeroDivisionError:
        raise SourceError("division by zero", span) from None
    coefficients = fraction.numerator + fraction.denominator
    if len(coefficients) > _MAX_TERMS or sum(c.bit_length() for c in coefficients) > _MAX_TOTAL_BITS:
        raise _too_large(span)
    return fraction


def _as_fraction(value: _Value) -> PiFraction:
    return value if isinstance(value, PiFraction) else reals.as_fraction(value)


def _too_large(span: Span) -> SourceError:
    return SourceError("this number is too large to compute with", span)


def _factor(cursor: Cursor) -> Descent[_Value]:
    first, is_negative = cursor.token, False
    while mark := cursor.accept("+", "-"):
        is_negative ^= mark.kind == "-"
    value: _Value
    if opening := cursor.accept("("):
        cursor.enter()
        value = yield from call(_expression(cursor, 0))
        cursor.leave()
        cursor.close(")", opening)
    elif cursor.at(NAME) and cursor.token.text in ("pi", "π"):
        cursor.advance()
        value = reals.PI
    elif cursor.at(".") and (digits := cursor.peek()).kind == NUMBER and digits.start == cursor.token.end:
        if "." in digits.text:
            raise cursor.expected("a number")
        cursor.advance()
        value = cursor.number(cursor.advance()._replace(text=f"0.{digits.text}"))
    elif cursor.at(NUMBER):
        value = cursor.number(digits := cursor.advance())
        if digits.text.isdigit() and cursor.at(".") and cursor.token.start == digits.end:
            cursor.advance()
    else:
        raise cursor.expected("a number", "a parameter is arithmetic (+ - * /) over numbers and `pi`")
    return _combine("*", mpq(-1), value, cursor.since(first)) if is_negative else value
