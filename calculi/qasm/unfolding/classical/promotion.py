"""The type in which integers compute: C99's integer promotions and usual arithmetic conversions, with a 64-bit `int`.

A `bool`, and a register read without a sign, are promoted too. Literals never wrap round among themselves.
"""

from __future__ import annotations

from calculi.qasm.faults import Fault
from calculi.qasm.values import INT, LITERAL, Type, Word


def promoted(x: Word) -> Type:
    """The type of an operand after promotion: whatever fits in an `int` becomes one."""
    if x.type.kind in ("int", "uint") and x.type.width >= INT.width:
        return x.type
    signed_width = x.width if x.signed else x.width + 1
    return Type("int", max(INT.width, signed_width))


def common(symbol: str, x: Word, y: Word) -> Type:
    """The type of both operands of `symbol`, once they are converted."""
    if x.signed and y.signed:
        return LITERAL if x.type == y.type == LITERAL else Type("int", max(INT.width, x.width, y.width))
    bitwise = symbol in ("&", "|", "^")
    if bitwise and x.type.kind == y.type.kind == "bit" and x.width != y.width:
        raise Fault(f"`{x.type}` and `{y.type}` differ in width")
    if bitwise and not x.signed and not y.signed:
        # The specification defines these on the bits as they are.
        return max(x.type, y.type, key=_rank)
    for sized, other in ((x, y), (y, x)):
        if not sized.signed and _is_literal_within(other, sized.width):
            return sized.type if bitwise else promoted(sized)
    return max(promoted(x), promoted(y), key=_rank)


def of_power(base: Word, exponent: Word) -> Type:
    """The type of a power. It has a sign if the promoted base has, so `pow(int, uint)` is an `int`."""
    if base.type == exponent.type == LITERAL:
        return LITERAL
    return Type(promoted(base).kind, common("**", base, exponent).width)


def may_go_below_zero(symbol: str, x: Word, y: Word) -> bool:
    """Whether this reads as if it may be negative, as `i - 1` and `-2 * i` do, though C99 computes it in a `uint`."""
    if "uint" not in (x.type.kind, y.type.kind) or "angle" in (x.type.kind, y.type.kind):
        return False
    has_negative_literal = any(it.type == LITERAL and it.may_be_negative for it in (x, y))
    has_minus = symbol == "-" or (symbol in ("+", "*", "/", "%") and has_negative_literal)
    return has_minus and common(symbol, x, y).kind == "uint"


def widest_operand_type(*operands: Word) -> Type | None:
    """The widest type that the file has given to these operands, before any promotion."""
    widest = LITERAL
    for operand in operands:
        type = operand.operand_type
        if type is None or type.kind == "angle":
            type = operand.type
        if type.width > widest.width:
            widest = type
    return widest if widest.width else None


def _rank(type: Type) -> tuple[int, bool]:
    return type.width, type.kind == "uint"


def _is_literal_within(x: Word, width: int) -> bool:
    return x.type == LITERAL and isinstance(x.content, int) and 0 <= x.content < 1 << width
