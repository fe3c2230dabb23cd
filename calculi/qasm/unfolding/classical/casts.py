"""Conversions between the classical types."""

from __future__ import annotations

from calculi.qasm.bits import FALSE, Bit, constant_bit
from calculi.qasm.faults import Fault
from calculi.qasm.unfolding.classical import floats
from calculi.qasm.unfolding.classical.cases import by_cases
from calculi.qasm.unfolding.classical.floats import as_float
from calculi.qasm.unfolding.writer import CircuitWriter
from calculi.qasm.values import BOOL, LITERAL, Float, Number, Type, Word, boolean, word


def cast(writer: CircuitWriter, value: Number, type: Type) -> Number:
    """`type(value)`. Assignment converts in the same way."""
    if type.kind == "float":
        return floats.rounded(writer, value, type.width)
    if type == BOOL:
        return boolean(truth(writer, value))
    if isinstance(value, Float):
        if type.kind == "bit":
            raise Fault(f"a float cannot become a `{type}`")
        return by_cases(writer, lambda x: _from_float(x, type), value)
    if value.type == type:
        return value._replace(operand_type=None) if value.operand_type else value
    if type.kind == "angle" and value.type.kind != "bit":
        return _to_angle(writer, value, type)
    if value.type.kind == "angle" and type.kind != "bit":
        hint = f"for its bits, cast it to `bit[{value.width}]` first"
        raise Fault(f"an `{value.type}` cannot become an `{type}`", hint)
    if "bit" in (value.type.kind, type.kind):
        _check_width(value, type)
    return word(type, value.content if isinstance(value.content, int) else value.bits(type.width))


def truth(writer: CircuitWriter, value: Number) -> Bit:
    """The bit that says whether a number is not 0."""
    if isinstance(value, Float):
        return truth(writer, by_cases(writer, lambda x: boolean(constant_bit(x.double != 0)), value))
    return constant_bit(value.content != 0) if isinstance(value.content, int) else writer.any(value.content)


def _check_width(value: Word, type: Type) -> None:
    """Refuse a cast between widths, unless a register widens into an integer, or a number fits in a register."""
    if value.type.width == type.width or (type.kind in ("int", "uint") and value.width < type.width):
        return
    if value.operand_type and value.operand_type.width == type.width:
        # Promotion has widened it, as in `c += 1`, and now it wraps round.
        return
    if value.type.kind in ("int", "uint", "bool"):
        *digits, sign = value.significant_bits()
        if sign == FALSE and len(digits) <= type.width:
            return
        if value.known:
            raise Fault(f"{value.content} does not fit in a `{type}`")
    raise Fault(f"`{value.type}` and `{type}` differ in width", "take a slice of the wider one")


def _from_float(value: Float, type: Type) -> Word:
    return floats.to_angle(value, type) if type.kind == "angle" else word(type, int(value.double))


def _to_angle(writer: CircuitWriter, value: Word, type: Type) -> Number:
    if value.operand_type and value.operand_type.kind == "angle":
        # The quotient of two angles is a `uint`, whose bits `a /= b` stores.
        value = Word(value.operand_type, value.content)
    if value.type.kind == "angle":
        return _resized_angle(writer, value, type)
    if value.type == BOOL:
        raise Fault(f"a `bool` cannot become an `{type}`")
    if value.type != LITERAL:
        writer.notes.add(
            writer.span, "OpenQASM has no cast from an integer to an `angle`; this one is taken as radians"
        )
    return cast(writer, as_float(value), type)


def _resized_angle(writer: CircuitWriter, value: Word, type: Type) -> Word:
    """An angle in another width: padded with zeros, or rounded to the nearest with ties to even."""
    bits, lost = value.bits(), value.width - type.width
    if lost <= 0:
        return word(type, (FALSE,) * -lost + bits)
    up = writer.and_(bits[lost - 1], writer.any((*bits[: lost - 1], bits[lost])))
    return word(type, writer.add(bits[lost:], [FALSE] * type.width, up))
