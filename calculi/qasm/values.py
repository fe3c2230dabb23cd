"""The classical values of OpenQASM, each either known now or depending on measurements.

A `Bit` is 2·w for what the wire w will hold, and 2·w + 1 for its negation. Wire 0 always holds 0, so the bits 0 and 1
are the constants, and `bit ^ 1` negates any bit.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from gmpy2 import mpq

from memories import numbers
from memories.numbers import Real

Bit: TypeAlias = int
FALSE: Bit = 0
TRUE: Bit = 1

# The width of `int`, `uint`, `angle` and `float` when none is written.
MACHINE_WIDTH = 64
# An exact number that has grown longer than this goes on as a float.
_EXACT_BITS = 256


class Fault(Exception):
    """An operation that has no result. Whoever evaluates the expression adds its place."""


class Type(NamedTuple):
    """`kind` is bit, bool, int, uint, angle or float. Integer literals have the width 0, and never wrap round."""

    kind: str
    width: int

    def __str__(self) -> str:
        return self.kind if self in (BOOL, BIT, LITERAL) else f"{self.kind}[{self.width}]"


BOOL = Type("bool", 1)
BIT = Type("bit", 1)
INT = Type("int", MACHINE_WIDTH)
LITERAL = Type("int", 0)
FLOAT = Type("float", MACHINE_WIDTH)


class Word(NamedTuple):
    """A value of any type but float: a number if it is known now, and else its bits, the lowest first.

    The number of an `angle[n]` counts steps of 2π/2ⁿ.
    """

    type: Type
    content: int | tuple[Bit, ...]

    @property
    def known(self) -> bool:
        return isinstance(self.content, int)

    @property
    def signed(self) -> bool:
        return self.type.kind == "int"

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


class Float(NamedTuple):
    """The number `exact`, plus the weight of each of the `terms` whose bit turns out to be 1.

    Gates get `exact`, so that `pi / 4` stays a T gate. `double` is what IEEE arithmetic gives, and decides comparisons
    and casts. If `exclusive`, at most one of the terms' bits is 1.
    """

    exact: Real
    double: float
    terms: tuple[tuple[Bit, Real], ...] = ()
    exclusive: bool = False

    @property
    def type(self) -> Type:
        return FLOAT

    @property
    def known(self) -> bool:
        return not self.terms

    def scaled(self, factor: Real) -> Float:
        exact = shortened(numbers.multiply(self.exact, factor))
        terms = tuple((bit, shortened(numbers.multiply(weight, factor))) for bit, weight in self.terms if factor != 0)
        return Float(exact, self.double * float(factor), terms, self.exclusive)

    def plus(self, other: Float) -> Float:
        weights = dict(self.terms)
        for bit, weight in other.terms:
            weights[bit] = shortened(numbers.add(weights[bit], weight)) if bit in weights else weight
        exclusive = (self.exclusive and other.known) or (other.exclusive and self.known)
        terms = tuple(term for term in weights.items() if term[1] != 0)
        return Float(shortened(numbers.add(self.exact, other.exact)), self.double + other.double, terms, exclusive)


def real(exact: Real) -> Float:
    return Float(exact, float(exact))


def weighted(constant: Real, terms: Sequence[tuple[Bit, Real]], exclusive: bool = False) -> Float:
    """constant + Σ bit·weight, where the bits may be known or repeated."""
    weights: dict[Bit, Real] = {TRUE: constant}
    for bit, weight in terms:
        if bit != FALSE:
            weights[bit] = numbers.add(weights[bit], weight) if bit in weights else weight
    constant = weights.pop(TRUE)
    return Float(constant, float(constant), tuple(term for term in weights.items() if term[1] != 0), exclusive)


def shortened(x: Real) -> Real:
    return float(x) if numbers.bits(x) > _EXACT_BITS else x


class Unusable(NamedTuple):
    """A value that may be stored but not used, with the reason why."""

    reason: str
    hint: str | None = None


Number: TypeAlias = Word | Float
Value: TypeAlias = Word | Float | Unusable

ZERO = mpq(0)
TAU = numbers.multiply(mpq(2), numbers.PI)
DURATION = Unusable("a duration has no value here, since `delay` does nothing")
