"""The arithmetic between an operation's square brackets."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from contextlib import suppress
from typing import TypeAlias

import gmpy2
from gmpy2 import mpfr, mpq

from memories import numbers
from memories.numbers import Real, WithPi
from pcf.descent import Descent
from pcf.text.diagnostics import SourceError
from pcf.text.source import Span
from pcf.text.tokens import NAME, NUMBER, Cursor

MAX_PARAMETER_BITS = 100_000

# What has no exact form, such as π², is carried to this many bits and rounded once, since a difference may cancel most.
_WORKING_BITS = 4096

_Value: TypeAlias = Real | mpfr
_OPERATORS: dict[str, tuple[Callable[[Real, Real], Real], Callable[[mpfr, mpfr], mpfr]]] = {
    "+": (numbers.add, operator.add),
    "-": (numbers.subtract, operator.sub),
    "*": (numbers.multiply, operator.mul),
    "/": (numbers.divide, operator.truediv),
}
_LEVELS = (("+", "-"), ("*", "/"))


def parameters(cursor: Cursor) -> Descent[tuple[Real, ...]]:
    opening = cursor.expect("[")
    values = [(yield _expression(cursor, 0))]
    while cursor.accept(","):
        values.append((yield _expression(cursor, 0)))
    cursor.close("]", opening)
    return tuple(float(value) if isinstance(value, mpfr) else value for value in values)


def _expression(cursor: Cursor, level: int) -> Descent[_Value]:
    def operand() -> Descent[_Value]:
        return _expression(cursor, level + 1) if level + 1 < len(_LEVELS) else _factor(cursor)

    first = cursor.token
    value: _Value = yield operand()
    while mark := cursor.accept(*_LEVELS[level]):
        value = _combine(mark.kind, value, (yield operand()), cursor.since(first))
    return value


def _combine(mark: str, left: _Value, right: _Value, span: Span) -> _Value:
    if mark == "/" and right == 0:
        raise SourceError("division by zero", span)
    exactly, closely = _OPERATORS[mark]
    value: _Value = math.nan
    if not isinstance(left, mpfr) and not isinstance(right, mpfr):
        with suppress(OverflowError, ZeroDivisionError):
            value = exactly(left, right)
    if isinstance(value, float):
        with gmpy2.context(precision=_WORKING_BITS):
            value = closely(_approximate(left), _approximate(right))
    if not math.isfinite(value) if isinstance(value, mpfr) else numbers.bits(value) > MAX_PARAMETER_BITS:
        raise SourceError("this number is too large to compute with", span)
    return value


def _approximate(value: _Value) -> mpfr:
    return value.rational + value.pi * gmpy2.const_pi() if isinstance(value, WithPi) else mpfr(value)


def _factor(cursor: Cursor) -> Descent[_Value]:
    first, is_negative = cursor.token, False
    while mark := cursor.accept("+", "-"):
        is_negative ^= mark.kind == "-"
    value: _Value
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
    return _combine("*", mpq(-1), value, cursor.since(first)) if is_negative else value
