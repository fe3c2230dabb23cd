"""The classical values of OpenQASM, each either known now or depending on measurements.

A `Bit` is 2·w for what the wire w will hold, and 2·w + 1 for its negation. Wire 0 always holds 0, so the bits 0 and 1
are the constants, and `bit ^ 1` negates any bit.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from attrs import define
from gmpy2 import mpq

from msiam_base import reals
from msiam_base.reals import Real, WithPi

if TYPE_CHECKING:
    from calculi.qasm.decision_diagrams import Diagram

Bit: TypeAlias = int
FALSE: Bit = 0
TRUE: Bit = 1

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


class Fault(Exception):
    """An operation that has no result. Whoever evaluates the expression adds its place."""


class Type(NamedTuple):
    """`kind` is the type's keyword. Integer literals have the width 0, and never wrap round."""

    kind: str
    width: int

    def __str__(self) -> str:
        return self.kind if self in (BOOL, BIT, LITERAL) or self.timing else f"{self.kind}[{self.width}]"

    @property
    def timing(self) -> bool:
        return self.kind in ("duration", "stretch")


BOOL = Type("bool", 1)
BIT = Type("bit", 1)
INT = Type("int", MACHINE_WIDTH)
UINT = Type("uint", MACHINE_WIDTH)
LITERAL = Type("int", 0)
FLOAT = Type("float", MACHINE_WIDTH)


class Word(NamedTuple):
    """A bit register, a `bool`, an integer or an angle: a number if it is known now, and else its bits, lowest first.

    The number of an `angle[n]` counts steps of 2π/2ⁿ. The result of an operator has an `origin`: the type of its
    operands before they were converted, into which it can always be stored.
    """

    type: Type
    content: int | tuple[Bit, ...]
    origin: Type | None = None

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
            return tuple(map(int, reversed(f"{self.content % (1 << width):0{width}b}")))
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
        if max(content) > TRUE:
            return Word(type, tuple(content))
        content = int("".join(map(str, reversed(content))), 2)
    if type.width:
        lowest = -(1 << type.width - 1) if type.kind == "int" else 0
        content = (content - lowest) % (1 << type.width) + lowest
    return Word(type, content)


def flag(bit: Bit, type: Type = BOOL) -> Word:
    return Word(type, bit if bit <= TRUE else (bit,))


@define(eq=False)
class Recipe:
    """How a float comes from measurements: by a `function` of known numbers, applied to the `operands`.

    `newest` is the highest wire that it depends on. Its cases are worked out when they are first needed, and then it
    has a `diagram`, or they are `too_many`.
    """

    function: Callable[..., Number]
    operands: tuple[Number | Recipe, ...]
    newest: int
    diagram: Diagram | None = None
    too_many: bool = False

    @staticmethod
    def of(function: Callable[..., Number], *numbers: Number) -> Recipe:
        operands = tuple([it.recipe if isinstance(it, Float) and it.recipe else it for it in numbers])
        wires = [it.newest for it in operands if isinstance(it, Recipe)]
        wires += [max(it.bits()) >> 1 for it in operands if isinstance(it, Word) and not it.known]
        return Recipe(function, operands, max(wires))


class Float(NamedTuple):
    """A float of `width` bits, in two forms.

    Its value is what IEEE arithmetic gives, and decides comparisons and casts. That is `double` if it is known now, and
    else follows from the `recipe`.

    Gates get its *linear form*, so that `pi / 4` stays a T gate: the number `exact`, plus the weight of each of the
    `terms` whose bit turns out to be 1. With a recipe, `drift` estimates how far rounding has taken the two apart,
    beyond their last digits.
    """

    exact: Real
    double: float
    terms: tuple[tuple[Bit, Real], ...] = ()
    width: int = MACHINE_WIDTH
    recipe: Recipe | None = None
    drift: float = 0.0

    @property
    def type(self) -> Type:
        return FLOAT if self.width == MACHINE_WIDTH else Type("float", self.width)

    @property
    def known(self) -> bool:
        return not self.terms and self.recipe is None

    @property
    def size(self) -> float:
        """A bound on the absolute value of the linear form."""
        return abs(_roughly(self.exact)) + sum([abs(_roughly(weight)) for _, weight in self.terms])

    def settled(self, scale: float = 1.0) -> Real:
        """Of a known float: `exact`, unless rounding has changed more than the last digits of `scale` or of itself."""
        agrees = abs(_roughly(self.exact) - self.double) <= _AGREEMENT * max(scale, abs(self.double))
        return self.exact if agrees else self.double

    def scaled(self, factor: Real) -> Float:
        """A multiple of the linear form, for a gate."""
        exact = shortened(reals.multiply(self.exact, factor))
        terms = tuple((bit, shortened(reals.multiply(weight, factor))) for bit, weight in self.terms if factor != 0)
        return Float(exact, self.double * float(factor), terms)

    def plus(self, other: Float) -> Float:
        """The sum of the linear forms, for a gate."""
        weights = dict(self.terms)
        for bit, weight in other.terms:
            weights[bit] = shortened(reals.add(weights[bit], weight)) if bit in weights else weight
        terms = tuple(term for term in weights.items() if term[1] != 0)
        return Float(shortened(reals.add(self.exact, other.exact)), self.double + other.double, terms)


def real(exact: Real) -> Float:
    return Float(exact, float(exact))


def weighted(constant: Real, terms: Sequence[tuple[Bit, Real]]) -> Float:
    """The linear form constant + Σ bit·weight, where the bits may be known or repeated."""
    weights: dict[Bit, Real] = {TRUE: constant}
    for bit, weight in terms:
        if bit != FALSE:
            weights[bit] = reals.add(weights[bit], weight) if bit in weights else weight
    constant = weights.pop(TRUE)
    return Float(constant, float(constant), tuple(term for term in weights.items() if term[1] != 0))


def shortened(x: Real) -> Real:
    return float(x) if reals.bits(x) > _EXACT_BITS else x


def _roughly(x: Real) -> float:
    return float(x.rational) + float(x.pi) * math.pi if isinstance(x, WithPi) else float(x)


ZERO = mpq(0)
TAU = reals.multiply(mpq(2), reals.PI)


class Duration(NamedTuple):
    """So many `seconds`, and so many `samples` of the device's `dt`. If it has no value, `unknown` says why."""

    seconds: mpq = ZERO
    samples: mpq = ZERO
    unknown: str = ""


# What a `stretch` holds, and what `durationof` gives.
DURATION = Duration(unknown="this depends on a `stretch` or a `durationof`, whose length only a device knows")
MEASURED_DURATION = Duration(unknown="this needs a duration that depends on measurements, or changes in a long loop")
_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "µs": 10**6, "μs": 10**6, "ns": 10**9}


def duration(amount: Value, unit: str) -> Duration:
    """A timing literal, whose amount has been read as a float."""
    assert isinstance(amount, Float)
    exact = mpq(amount.exact)
    return Duration(samples=exact) if unit == "dt" else Duration(seconds=exact / _PER_SECOND[unit])


class Unusable(NamedTuple):
    """A value that may be stored but not used, with the reason why. If it is `timing`, it may yet scale a duration."""

    reason: str
    hint: str | None = None
    timing: bool = False


Number: TypeAlias = Word | Float
Value: TypeAlias = Word | Float | Duration | Unusable
