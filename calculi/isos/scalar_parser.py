"""The scalar in `#(...)`: decimals, `i`, `pi`, `sqrt`, `exp` and arithmetic, over complex floating-point numbers."""

from __future__ import annotations

import cmath
import operator
from collections.abc import Callable

from calculi.isos.errors import IsoError
from msiam_base.descent import Descent, call
from msiam_base.text.tokens import NUMBER, Cursor, Token

_CONSTANTS = {"i": 1j, "pi": complex(cmath.pi), "π": complex(cmath.pi)}
_FUNCTIONS = {"sqrt": cmath.sqrt, "exp": cmath.exp}
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


def bracketed_scalar(cursor: Cursor) -> Descent[complex]:
    cursor.enter()
    opening = cursor.expect("(")
    first = cursor.token
    value = yield from call(_product(cursor))
    while sign := cursor.accept("+", "-"):
        value = _compute(cursor, first, _OPERATORS[sign.kind], value, (yield from call(_product(cursor))))
    cursor.close(")", opening)
    cursor.leave()
    return value


def _product(cursor: Cursor) -> Descent[complex]:
    first = cursor.token
    value = yield from call(_factor(cursor))
    while sign := cursor.accept("*", "/"):
        value = _compute(cursor, first, _OPERATORS[sign.kind], value, (yield from call(_factor(cursor))))
    return value


def _factor(cursor: Cursor) -> Descent[complex]:
    sign = 1
    while cursor.accept("-"):
        sign = -sign
    first = cursor.token
    if cursor.at("("):
        value = yield from call(bracketed_scalar(cursor))
    elif cursor.at(NUMBER):
        value = float(cursor.advance().text)
    elif cursor.at(".") and (digits := cursor.peek()).kind == NUMBER and "." not in digits.text:
        value = float(cursor.advance().text + cursor.advance().text)
    elif first.text in _CONSTANTS:
        value = _CONSTANTS[cursor.advance().text]
    elif cursor.accept("√"):
        cursor.enter()
        value = _compute(cursor, first, cmath.sqrt, (yield from call(_factor(cursor))))
        cursor.leave()
    elif first.text in _FUNCTIONS:
        value = _compute(cursor, first, _FUNCTIONS[cursor.advance().text], (yield from call(bracketed_scalar(cursor))))
    else:
        raise cursor.expected("a scalar", "a scalar is made of decimals, `i`, `pi`, `sqrt(..)`, `exp(..)` and + - * /")
    return _compute(cursor, first, operator.mul, sign, value)


def _compute(cursor: Cursor, first: Token, function: Callable[..., complex], *arguments: complex) -> complex:
    try:
        # Adding 0 drops the sign of a zero, with which sqrt(-1) would be -i.
        value = function(*arguments) + 0j
    except ZeroDivisionError:
        raise IsoError("syntax", "this scalar divides by zero", cursor.since(first)) from None
    except OverflowError:
        value = cmath.inf
    if not cmath.isfinite(value):
        raise IsoError("limit", "this scalar is too large for a floating-point number", cursor.since(first))
    return value
