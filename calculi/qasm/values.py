"""The classical values of OpenQASM and their types. A value is either known now, or depends on measurements."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias, assert_never

from attrs import define
from gmpy2 import mpq

from calculi.qasm.bits import FALSE, TRUE, Bit, Wire, bits_of_number, is_constant, number_of_bits, wire_of
from calculi.qasm.decision_diagrams import Diagram
from msiam_base import reals
from msiam_base.reals import Real, WithPi

# The width of `int`, `uint`, `angle` and `float` when none is written.
MACHINE_WIDTH = 64
# An exact number that has grown longer than this goes on as a float.
_EXACT_BITS = 256
# An exact number stands for a double only while they agree this well.
_AGREEMENT = 1e-12

COMPARISONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class Type(NamedTuple):
    """A scalar type: its keyword and its width in bits. Integer literals have the width 0, and never wrap round."""

    kind: str
    width: int

    def __str__(self) -> str:
        return self.kind if self in (BOOL, BIT, LITERAL) or self.is_timing else f"{self.kind}[{self.width}]"

    @property
    def is_timing(self) -> bool:
        return self.kind in ("duration", "stretch")

    @property
    def lowest(self) -> int:
        """The least number that a word of this type holds."""
        return -(1 << self.width - 1) if self.kind == "int" else 0


BOOL = Type("bool", 1)
BIT = Type("bit", 1)
INT = Type("int", MACHINE_WIDTH)
UINT = Type("uint", MACHINE_WIDTH)
LITERAL = Type("int", 0)
FLOAT = Type("float", MACHINE_WIDTH)
DURATION = Type("duration", MACHINE_WIDTH)


class Word(NamedTuple):
    """A bit register, a `bool`, an integer or an angle: a number if it is known now, and else its bits, lowest first.

    The number of an `angle[n]` counts steps of 2π/2ⁿ. The result of an operator has an `operand_type`: that of its
    operands before they were converted, into which it can always be stored.
    """

    type: Type
    content: int | tuple[Bit, ...]
    operand_type: Type | None = None

    @property
    def known(self) -> bool:
        return isinstance(self.content, int)

    @property
    def signed(self) -> bool:
        return self.type.kind == "int"

    @property
    def may_be_negative(self) -> bool:
        if isinstance(self.content, int):
            return self.content < 0
        return self.signed and self.content[-1] != FALSE

    @property
    def width(self) -> int:
        """The type's width, or enough for a literal and its sign."""
        if self.type.width or not isinstance(self.content, int):
            return self.type.width
        return self.content.bit_length() + 1

    def bits(self, width: int | None = None) -> tuple[Bit, ...]:
        """The value in two's complement, cut or extended to `width`."""
        width = width or self.width
        if isinstance(self.content, int):
            return bits_of_number(self.content, width)
        padding = self.content[-1] if self.signed else FALSE
        return self.content[:width] + (padding,) * (width - len(self.content))

    def significant_bits(self) -> tuple[Bit, ...]:
        """The value in two's complement, with no more than one bit for its sign."""
        bits, length = self.bits(self.width + 1), self.width + 1
        while length > 1 and bits[length - 2] == bits[-1]:
            length -= 1
        return bits[:length]


def resized(bits: Sequence[Bit], width: int) -> tuple[Bit, ...]:
    """A number in two's complement, cut or extended."""
    return (*bits[:width], *[bits[-1]] * (width - len(bits)))


def word(type: Type, content: int | Sequence[Bit]) -> Word:
    """The word with these bits, or with this number wrapped round to fit."""
    if not isinstance(content, int):
        number = number_of_bits(content)
        if number is None:
            return Word(type, tuple(content))
        content = number
    if type.width:
        lowest = type.lowest
        content = (content - lowest) % (1 << type.width) + lowest
    return Word(type, content)


_FALSE_WORD, _TRUE_WORD = Word(BOOL, 0), Word(BOOL, 1)


def boolean(bit: Bit) -> Word:
    """The `bool` that is true where the bit holds."""
    if is_constant(bit):
        return _TRUE_WORD if bit == TRUE else _FALSE_WORD
    return Word(BOOL, (bit,))


@define(eq=False)
class Thunk:
    """A float that depends on measurements and is not computed yet: a `function` of known numbers, and its `operands`.

    `newest` is the highest wire that it depends on. Its cases are worked out when they are first needed, and then it
    has a `diagram`, or they are `too_many`.
    """

    function: Callable[..., Number]
    operands: tuple[Number | Thunk, ...]
    newest: Wire
    diagram: Cases | None = None
    too_many: bool = False

    @staticmethod
    def of(function: Callable[..., Number], *numbers: Number) -> Thunk:
        operands = tuple([it.thunk if isinstance(it, Float) and it.thunk else it for it in numbers])
        wires = [it.newest for it in operands if isinstance(it, Thunk)]
        wires += [wire_of(max(it.bits())) for it in operands if isinstance(it, Word) and not it.known]
        return Thunk(function, operands, max(wires))


class Float(NamedTuple):
    """A float of `width` bits, in two forms.

    Its value is what IEEE arithmetic gives, and decides comparisons and casts. That is `double` if it is known now, and
    else follows from the `thunk`.

    Gates get its *linear form*, so that `pi / 4` stays a T gate: the number `exact`, plus the weight of each of the
    `terms` whose bit turns out to be 1. With a thunk, `rounding_error` estimates how far rounding has taken the two
    apart, beyond their last digits.
    """

    exact: Real
    double: float
    terms: tuple[tuple[Bit, Real], ...] = ()
    width: int = MACHINE_WIDTH
    thunk: Thunk | None = None
    rounding_error: float = 0.0

    @property
    def type(self) -> Type:
        return FLOAT if self.width == MACHINE_WIDTH else Type("float", self.width)

    @property
    def known(self) -> bool:
        return not self.terms and self.thunk is None

    @property
    def magnitude(self) -> float:
        """A bound on the absolute value of the linear form."""
        return abs(_approximately(self.exact)) + sum([abs(_approximately(weight)) for _, weight in self.terms])

    def exact_or_double(self, scale: float = 1.0) -> Real:
        """A known float's `exact`, unless rounding has changed more than the last digits of `scale` or of itself."""
        agrees = abs(_approximately(self.exact) - self.double) <= _AGREEMENT * max(scale, abs(self.double))
        return self.exact if agrees else self.double

    def scaled(self, factor: Real) -> Float:
        """A multiple of the linear form, for a gate."""
        exact = size_capped(reals.multiply(self.exact, factor))
        terms = tuple((bit, size_capped(reals.multiply(weight, factor))) for bit, weight in self.terms if factor != 0)
        return Float(exact, self.double * float(factor), terms)

    def plus(self, other: Float) -> Float:
        """The sum of the linear forms, for a gate."""
        weights = dict(self.terms)
        for bit, weight in other.terms:
            weights[bit] = size_capped(reals.add(weights[bit], weight)) if bit in weights else weight
        terms = tuple(term for term in weights.items() if term[1] != 0)
        return Float(size_capped(reals.add(self.exact, other.exact)), self.double + other.double, terms)


def known_float(exact: Real) -> Float:
    """The `float[64]` of a number."""
    return Float(exact, float(exact))


def linear_form(constant: Real, terms: Sequence[tuple[Bit, Real]]) -> Float:
    """The linear form constant + Σ bit·weight, where the bits may be known or repeated."""
    weights: dict[Bit, Real] = {TRUE: constant}
    for bit, weight in terms:
        if bit != FALSE:
            weights[bit] = reals.add(weights[bit], weight) if bit in weights else weight
    constant = weights.pop(TRUE)
    return Float(constant, float(constant), tuple(term for term in weights.items() if term[1] != 0))


def size_capped(x: Real) -> Real:
    """The number itself, or the nearest double if it has grown too long to keep exact."""
    return float(x) if reals.bits(x) > _EXACT_BITS else x


def _approximately(x: Real) -> float:
    return float(x.rational) + float(x.pi) * math.pi if isinstance(x, WithPi) else float(x)


ZERO = mpq(0)
TAU = reals.multiply(mpq(2), reals.PI)


class Duration(NamedTuple):
    """A length of time, in `seconds` and `samples` of the device's `dt`. If it has no value, `unknown` says why."""

    seconds: mpq = ZERO
    samples: mpq = ZERO
    unknown: str = ""


# What a `stretch` holds, and what `durationof` gives.
DEVICE_DURATION = Duration(unknown="this depends on a `stretch` or a `durationof`, whose length only a device knows")
MEASURED_DURATION = Duration(unknown="this needs a duration that depends on measurements, or changes in a long loop")
_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "µs": 10**6, "μs": 10**6, "ns": 10**9}


def duration(amount: Value, unit: str) -> Duration:
    """The value of a timing literal, whose amount has been read as a float."""
    assert isinstance(amount, Float)
    exact = mpq(amount.exact)
    return Duration(samples=exact) if unit == "dt" else Duration(seconds=exact / _PER_SECOND[unit])


class Unusable(NamedTuple):
    """A value that may be stored but not used, with the reason why. If it `is_timing`, it may yet scale a duration."""

    reason: str
    hint: str | None = None
    is_timing: bool = False


Number: TypeAlias = Word | Float
Value: TypeAlias = Word | Float | Duration | Unusable
# The values that a number may take. A leaf holds None where there is no result, as after a division by 0.
Cases: TypeAlias = Diagram[Number | None]


def type_of_value(value: Value) -> Type:
    """The type of a value. One that is `Unusable` counts as a float, since only a float's variable can hold it."""
    match value:
        case Word() | Float():
            return value.type
        case Duration():
            return DURATION
        case Unusable():
            return FLOAT
        case _:
            assert_never(value)
