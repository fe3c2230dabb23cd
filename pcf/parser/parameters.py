"""The arithmetic between an operation's square brackets."""

from __future__ import annotations

import math
from collections.abc import Callable

from gmpy2 import mpq

from memories import numbers
from memories.numbers import Real
from pcf.descent import Descent
from pcf.text.diagnostics import SourceError
from pcf.text.source import Span
from pcf.text.tokens import NAME, NUMBER, Cursor

MAX_PARAMETER_BITS = 100_000

_OPERATORS: dict[str, Callable[[Real, Real], Real]] = {
    "+": numbers.add,
    "-": numbers.subtract,
    "*": numbers.multiply,
    "/": numbers.divide,
}
_LEVELS = (("+", "-"), ("*", "/"))


def parameters(cursor: Cursor) -> Descent[tuple[Real, ...]]:
    opening = cursor.expect("[")
    values = [(yield _expression(cursor, 0))]
    while cursor.accept(","):
        values.append((yield _expression(cursor, 0)))
    cursor.close("]", opening)
    return tuple(values)


def _expression(cursor: Cursor, level: int) -> Descent[Real]:
    def operand() -> Descent[Real]:
        return _expression(cursor, level + 1) if level + 1 < len(_LEVELS) else _factor(cursor)

    first = cursor.token
    value: Real = yield operand()
    while operator := cursor.accept(*_LEVELS[level]):
        value = _combine(operator.kind, value, (yield operand()), cursor.since(first))
    return value


def _combine(operator: str, left: Real, right: Real, span: Span) -> Real:
    try:
        value = _OPERATORS[operator](left, right)
    except ZeroDivisionError:
        raise SourceError("division by zero", span) from None
    except OverflowError:
        value = math.inf
    if (isinstance(value, float) and not math.isfinite(value)) or numbers.bits(value) > MAX_PARAMETER_BITS:
        raise SourceError("this number is too large to compute with", span)
    return value


def _factor(cursor: Cursor) -> Descent[Real]:
    sign = mpq(1)
    while mark := cursor.accept("+", "-"):
        sign = -sign if mark.kind == "-" else sign
    value: Real
    if opening := cursor.accept("("):
        cursor.enter()
        value = yield _expression(cursor, 0)
        cursor.leave()
        cursor.close(")", opening)
    elif cursor.at(NAME) and cursor.token.text in ("pi", "π"):
        cursor.advance()
        value = numbers.PI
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
    return numbers.multiply(sign, value)
