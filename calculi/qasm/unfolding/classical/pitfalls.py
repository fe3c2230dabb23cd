"""Integer arithmetic that is valid, but seldom what its author meant. Each gets a note."""

from __future__ import annotations

from calculi.qasm import syntax
from calculi.qasm.unfolding.classical import promotion
from calculi.qasm.values import BIT, COMPARISONS, LITERAL, Word


def slip(link: syntax.Binary, x: Word, y: Word, result: Word, in_angle: bool) -> str | None:
    """The remark on `x` and `y` under this operator. `in_angle` is true in a gate's argument or a float's value."""
    a, b, operator = x.content, y.content, link.operator
    if operator == "<<" and x.type == BIT and b != 0:
        return f"{_quoted(link)} shifts a single bit off its end; cast it to a `uint` first"
    if "angle" in (x.type.kind, y.type.kind):
        return None
    if operator in COMPARISONS:
        return _comparison(link, x, y)
    if not isinstance(a, int) or not isinstance(b, int):
        return None
    if operator == "/" and in_angle and a % b:
        return f"{_quoted(link)} divides integers, so its fraction is dropped"
    # C99 defines the wrapping of a `uint`, but not that of an `int`.
    if result.type != LITERAL and (in_angle or result.signed) and _wraps(operator, a, b, result):
        return f"{_quoted(link)} does not fit in the type `{result.type}`, so it wraps round"
    return None


def _comparison(link: syntax.Binary, x: Word, y: Word) -> str | None:
    b = y.content
    if isinstance(b, int) and link.operator == "==" and x.signed and x.type.width and b >> x.width - 1 == 1:
        return f"an `{x.type}` has a sign, so it never equals {link.right.span.text[:40]}; a `uint` can"
    if x.origin and x.type.kind == "uint" and link.operator in ("<", ">=") and y == Word(LITERAL, 0):
        return f"{_quoted(link.left)} is a `{x.type}`, so it is never negative; cast its operands to `int`"
    if x.signed != y.signed and any(it.known and it.may_be_negative for it in (x, y)):
        type = promotion.common(link.operator, x, y)
        if type.kind == "uint":
            return f"{_quoted(link)} compares in the type `{type}`, where a negative number wraps round"
    return None


def _wraps(operator: str, a: int, b: int, result: Word) -> bool:
    match operator:
        case "+":
            return result.content != a + b
        case "-":
            return result.content != a - b
        case "*":
            return result.content != a * b
        case "<<" if result.signed:
            return result.content != a << min(b, result.width)
        case "**":
            return abs(a) > 1 and (b * (abs(a).bit_length() - 1) > result.width or result.content != a**b)
    return False


def _quoted(expression: syntax.Expression) -> str:
    return f"`{expression.span.text[:40].removesuffix(';')}`"
