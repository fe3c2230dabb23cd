"""Pitfalls: integer arithmetic that is valid, but seldom what its author meant. Each gets a note."""

from __future__ import annotations

from calculi.qasm import syntax
from calculi.qasm.unfolding.classical import promotion
from calculi.qasm.values import BIT, COMPARISONS, LITERAL, Word


def remark_on(binary: syntax.Binary, x: Word, y: Word, result: Word, in_angle: bool) -> str | None:
    """The remark on `x` and `y` under this operator. `in_angle` is true in a gate's argument or a float's value."""
    a, b, operator = x.content, y.content, binary.operator
    if operator == "<<" and x.type == BIT and b != 0:
        return f"{_quoted(binary)} shifts a single bit off its end; cast it to a `uint` first"
    if "angle" in (x.type.kind, y.type.kind):
        return None
    if operator in COMPARISONS:
        return _remark_on_comparison(binary, x, y)
    if not isinstance(a, int) or not isinstance(b, int):
        return None
    if operator == "/" and in_angle and a % b:
        return f"{_quoted(binary)} divides integers, so its fraction is dropped"
    # C99 defines the wrapping of a `uint`, but not that of an `int`.
    if result.type != LITERAL and (in_angle or result.signed) and _wraps(operator, a, b, result):
        return f"{_quoted(binary)} does not fit in the type `{result.type}`, so it wraps round"
    return None


def _remark_on_comparison(binary: syntax.Binary, x: Word, y: Word) -> str | None:
    b = y.content
    fits_only_without_sign = isinstance(b, int) and b > 0 and b.bit_length() == x.type.width
    if binary.operator == "==" and x.signed and fits_only_without_sign:
        return f"an `{x.type}` has a sign, so it never equals {binary.right.span.text[:40]}; a `uint` can"
    if x.operand_type and x.type.kind == "uint" and binary.operator in ("<", ">=") and y == Word(LITERAL, 0):
        return f"{_quoted(binary.left)} is a `{x.type}`, so it is never negative; cast its operands to `int`"
    if x.signed != y.signed and any(it.known and it.may_be_negative for it in (x, y)):
        type = promotion.common(binary.operator, x, y)
        if type.kind == "uint":
            return f"{_quoted(binary)} compares in the type `{type}`, where a negative number wraps round"
    return None


def _wraps(operator: str, a: int, b: int, result: Word) -> bool:
    """Whether `result` is not the true value of the operator on `a` and `b`."""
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
        case _:
            return False


def _quoted(expression: syntax.Expression) -> str:
    return f"`{expression.span.text[:40].removesuffix(';')}`"
