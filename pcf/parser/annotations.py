"""Types as annotations write them. `!` binds tightest, then `*`, then `-o`. Both group to the right."""

from __future__ import annotations

from msiam_base.descent import Descent, call
from msiam_base.text.tokens import NAME, Cursor
from pcf import types
from pcf.parser.common import misplaced_bang
from pcf.types import Former, Type


def annotation(cursor: Cursor) -> Descent[Type]:
    cursor.enter()
    factors = [(yield from call(_factor(cursor)))]
    while cursor.accept("*"):
        factors.append((yield from call(_factor(cursor))))
    result: Type = factors.pop()
    while factors:
        result = types.tensor(factors.pop(), result)
    if cursor.accept("-o"):
        result = types.arrow(result, (yield from call(annotation(cursor))))
    cursor.leave()
    return result


def _factor(cursor: Cursor) -> Descent[Type]:
    bang = cursor.accept("!")
    result: Type
    if opening := cursor.accept("("):
        result = yield from call(annotation(cursor))
        cursor.close(")", opening)
    elif cursor.at(NAME) and cursor.token.text in ("a", "α"):
        cursor.advance()
        result = types.ALPHA
    else:
        raise cursor.expected("a type", "types are made of `a`, `A * B`, `A -o B` and `!(A -o B)`")
    if bang and result.former is not Former.ARROW:
        raise misplaced_bang(cursor.since(bang))
    return types.bang(result) if bang else result
