"""The operators and built-in functions. Each works on known integers directly, and on others through their bits.

Integers follow C99: they are promoted, results wrap round, and division rounds towards 0.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from functools import partial

from calculi.qasm.bits import FALSE, Bit, constant_bit, negated_if, negation
from calculi.qasm.faults import Fault
from calculi.qasm.limits import MAX_INTEGER_BITS
from calculi.qasm.unfolding.classical import floats, promotion
from calculi.qasm.unfolding.classical.cases import by_cases
from calculi.qasm.unfolding.classical.casts import cast, truth
from calculi.qasm.unfolding.classical.floats import as_float
from calculi.qasm.unfolding.writer import CircuitWriter
from calculi.qasm.values import BOOL, COMPARISONS, LITERAL, UINT, Float, Number, Type, Word, boolean, resized, word


def _quotient(x: int, y: int) -> int:
    """x / y, rounded towards 0."""
    size = abs(x) // abs(y)
    return size if (x < 0) == (y < 0) else -size


def _remainder(x: int, y: int) -> int:
    """x % y, with the sign of x."""
    return x - y * _quotient(x, y)


_ON_INTEGERS: dict[str, Callable[[int, int], int]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "/": _quotient,
    "%": _remainder,
}
# A literal that is shifted by a measured number of so few bits is widened to hold every result.
_SHORT_SHIFT = 8
# The number of arguments of each built-in function.
FUNCTIONS = dict.fromkeys([*floats.FUNCTIONS, "popcount"], 1) | dict.fromkeys(["mod", "pow", "rotl", "rotr"], 2)


def unary(writer: CircuitWriter, symbol: str, x: Number) -> Number:
    if symbol == "!":
        return boolean(negation(truth(writer, x)))
    if isinstance(x, Float):
        if symbol == "~":
            raise Fault("`~` does not apply to a float")
        return floats.negative(x)
    if symbol == "~":
        inverted = word(x.type, ~x.content if isinstance(x.content, int) else list(map(negation, x.content)))
        return inverted._replace(operand_type=x.operand_type)
    if x.type.kind == "angle":
        return _on_words(writer, "-", Word(LITERAL, 0), x, x.type)
    return binary(writer, "-", Word(LITERAL, 0), x)


def binary(writer: CircuitWriter, symbol: str, x: Number, y: Number) -> Number:
    if symbol in ("<<", ">>"):
        return _shift(writer, symbol, x, y)
    if "angle" in (x.type.kind, y.type.kind):
        return _on_angles(writer, symbol, x, y)
    if isinstance(x, Float) or isinstance(y, Float):
        return floats.binary(writer, symbol, x, y)
    if symbol == "**":
        return _power(writer, x, y)
    if symbol not in COMPARISONS:
        return _with_operand_type(_on_words(writer, symbol, x, y, promotion.common(symbol, x, y)), x, y)
    if x.type.kind == "uint" or y.type.kind == "uint":
        type = promotion.common(symbol, x, y)
        x, y = _converted(x, type), _converted(y, type)
    return boolean(compare(writer, symbol, x, y))


def signed_binary(writer: CircuitWriter, symbol: str, x: Word, y: Word) -> Word:
    """The result of `binary` on a `uint`, but computed in an `int` that is one bit wider."""
    type = Type("int", promotion.common(symbol, x, y).width + 1)
    return _with_operand_type(_on_words(writer, symbol, x, y, type), x, y)


def function(writer: CircuitWriter, name: str, arguments: Sequence[Number]) -> Number:
    """The value of any built-in function but `mod` and `pow`, which are the operators `%` and `**`."""
    x, y = arguments[0], arguments[-1]
    if name in floats.FUNCTIONS:
        return by_cases(writer, partial(floats.function, name), x)
    if name != "popcount":
        return _shift(writer, name, x, y)
    if isinstance(x, Float):
        raise Fault("`popcount` does not apply to a float")
    total = [FALSE] * x.width.bit_length()
    for count, bit in enumerate((bit for bit in x.bits() if bit != FALSE), 1):
        size = count.bit_length()
        total[:size] = writer.add(total[:size], [FALSE] * size, bit)
    return word(UINT, total + [FALSE] * (UINT.width - len(total)))


def compare(writer: CircuitWriter, symbol: str, x: Word, y: Word) -> Bit:
    """The bit that says whether a comparison holds. It goes by value, whatever the two types."""
    if isinstance(x.content, int) and isinstance(y.content, int):
        return constant_bit(COMPARISONS[symbol](x.content, y.content))
    writer.spend(max(x.width, y.width) // 8)
    a, b = x.significant_bits(), y.significant_bits()
    left, right = (list(resized(bits, max(len(a), len(b)))) for bits in (a, b))
    if symbol in ("==", "!="):
        return negated_if(symbol == "!=", writer.equal(left, right))
    # With their signs flipped, numbers in two's complement are ordered as those without a sign are.
    left[-1], right[-1] = negation(left[-1]), negation(right[-1])
    if symbol in (">", "<="):
        left, right = right, left
    return negated_if(symbol in ("<=", ">="), writer.less_than(left, right))


def _converted(x: Word, type: Type) -> Word:
    """The value that `x` has in a type that is no narrower. It differs only if that type has no sign."""
    if type.kind == "int" or not x.signed:
        return x
    return word(type, x.content if isinstance(x.content, int) else x.bits(type.width))


def _with_operand_type(result: Word, *operands: Word) -> Word:
    return (
        result
        if result.type == LITERAL
        else Word(result.type, result.content, promotion.widest_operand_type(*operands))
    )


def _on_words(writer: CircuitWriter, symbol: str, x: Word, y: Word, type: Type) -> Word:
    """The result of an arithmetic or bitwise operator, computed in `type`."""
    x, y = _converted(x, type), _converted(y, type)
    if symbol in "/%" and y.content == 0:
        raise ZeroDivisionError
    if isinstance(x.content, int) and isinstance(y.content, int):
        writer.spend(type.width // 512)
        return _within_limit(word(type, _ON_INTEGERS[symbol](x.content, y.content)))
    # Only the bits that the true result needs are computed. The others repeat its sign.
    a, b = x.significant_bits(), y.significant_bits()
    needed = len(a) + len(b) if symbol == "*" else max(len(a), len(b)) + 1
    width = needed if symbol in "/%" else min(needed, type.width)
    writer.spend(type.width // 64)
    return word(type, resized(_on_bits(writer, symbol, resized(a, width), resized(b, width)), type.width))


def _on_bits(writer: CircuitWriter, symbol: str, x: Sequence[Bit], y: Sequence[Bit]) -> Sequence[Bit]:
    """The bits of an operator's result, in two's complement as its operands are."""
    if symbol in "&|^":
        return list(map({"&": writer.and_, "|": writer.or_, "^": writer.xor}[symbol], x, y))
    if symbol in "+-*":
        return {"+": writer.add, "-": writer.subtract, "*": writer.multiply}[symbol](x, y)
    writer.diverge_if(negation(writer.any(y)), writer.span, "it divides by zero here")
    quotient, rest = writer.divide(writer.negate_if(x[-1], x)[:-1], writer.negate_if(y[-1], y)[:-1])
    if symbol == "/":
        return writer.negate_if(writer.xor(x[-1], y[-1]), [*quotient, FALSE])
    return writer.negate_if(x[-1], [*rest, FALSE])


def _within_limit(value: Word) -> Word:
    if value.type == LITERAL and value.width > MAX_INTEGER_BITS + 1:
        raise OverflowError
    return value


def _power(writer: CircuitWriter, x: Word, y: Word) -> Number:
    type = promotion.of_power(x, y)
    if y.may_be_negative:
        # There is no power of an integer by a negative one, so both become floats.
        if not y.known:
            writer.notes.add(writer.span, "an exponent here may be negative, so the power is a float in every run")
        return by_cases(writer, lambda a, b: floats.power(as_float(a), as_float(b)), x, y)
    if not x.known and isinstance(y.content, int) and y.content <= 4:
        power = word(type, 1)
        for _ in range(y.content):
            power = _on_words(writer, "*", power, x, type)
        return _with_operand_type(power, x)
    result = by_cases(writer, lambda a, b: _integer_power(a.content, b.content, type), x, y)
    assert isinstance(result, Word)
    return _with_operand_type(result, x)


def _integer_power(base: int, exponent: int, type: Type) -> Word:
    if type.width:
        return word(type, pow(base, exponent, 1 << type.width))
    if (abs(base).bit_length() - 1) * exponent > MAX_INTEGER_BITS:
        raise OverflowError
    return _within_limit(Word(LITERAL, base**exponent))


def _shift(writer: CircuitWriter, symbol: str, x: Number, y: Number) -> Word:
    if isinstance(x, Float) or isinstance(y, Float) or y.type.kind == "angle":
        raise Fault(f"`{symbol}` takes bits or an integer, and then an integer")
    rotates, type = symbol.startswith("rot"), _type_of_shift(symbol, x, y)
    if isinstance(y.content, int) and y.content < 0 and not rotates:
        raise Fault(f"cannot shift by {y.content}")
    if isinstance(x.content, int) and isinstance(y.content, int) and not rotates:
        by = min(y.content, MAX_INTEGER_BITS + x.width)
        return _with_operand_type(_within_limit(word(type, x.content << by if symbol == "<<" else x.content >> by)), x)
    bits = x.bits(type.width)

    def moved(by: int) -> tuple[Bit, ...]:
        if rotates:
            by = (by if symbol == "rotr" else -by) % len(bits)
            return bits[by:] + bits[:by]
        by = min(abs(by), len(bits))
        return (FALSE,) * by + bits[: len(bits) - by] if symbol == "<<" else bits[by:] + (fill,) * by

    fill = bits[-1] if x.signed else FALSE
    if isinstance(y.content, int):
        return _with_operand_type(word(type, moved(y.content)), x)
    amount = y.significant_bits()
    if not rotates:
        writer.diverge_if(amount[-1], writer.span, "it shifts by a negative number here")
        amount = (*amount[:-1], FALSE)
    # A barrel shifter, with a stage for each bit of the amount. The last bit is its sign.
    for position, bit in enumerate(amount):
        writer.spend(len(bits) // 64)
        by = -(1 << position) if position == len(amount) - 1 else 1 << position
        bits = tuple(writer.select(bit, after, before) for after, before in zip(moved(by), bits, strict=True))
    return _with_operand_type(word(type, bits), x)


def _type_of_shift(symbol: str, x: Word, y: Word) -> Type:
    """The type of a shift. Bits shift off the end of a register, a `uint` or an `angle`. The rest are promoted."""
    if symbol.startswith("rot"):
        return promotion.widest_operand_type(x) or promotion.promoted(x)
    if x.type != LITERAL:
        return promotion.promoted(x) if x.signed or x.type == BOOL else x.type
    if y.known:
        return LITERAL
    digits = len(y.significant_bits()) - 1
    needed = x.width + (1 << digits) - 1 if symbol == "<<" and digits <= _SHORT_SHIFT else 0
    return Type("int", max(promotion.promoted(x).width, needed))


def _on_angles(writer: CircuitWriter, symbol: str, x: Number, y: Number) -> Number:
    """The result of an operator on an angle, which computes as an unsigned integer does.

    A float that is added to an angle, or compared with it, becomes an angle.
    """
    type = max((value.type for value in (x, y) if value.type.kind == "angle"), key=lambda type: type.width)
    if symbol in ("*", "/", "%", "**") and x.type.kind != y.type.kind:
        if isinstance(x, Float) or isinstance(y, Float) or symbol in ("%", "**"):
            return floats.binary(writer, symbol, x, y)
        if symbol == "*":
            return _on_words(writer, symbol, x, y, type)
        if y.type.kind == "angle":
            raise Fault("an integer cannot be divided by an angle")
        return word(type, _on_words(writer, symbol, x, y, Type("int", max(x.width, y.width) + 1)).bits(type.width))
    if symbol in ("*", "**"):
        return floats.binary(writer, symbol, x, y)
    if symbol in ("&", "|", "^"):
        # An integer is a mask here, and no number of radians.
        x, y = (cast(writer, it, Type("bit", type.width)) if it.type.kind in ("int", "uint") else it for it in (x, y))
    left, right = cast(writer, x, type), cast(writer, y, type)
    assert isinstance(left, Word) and isinstance(right, Word)
    if symbol in COMPARISONS:
        return boolean(compare(writer, symbol, left, right))
    if symbol == "/":
        return _on_words(writer, symbol, left, right, Type("uint", type.width))._replace(operand_type=type)
    return _on_words(writer, symbol, left, right, type)
