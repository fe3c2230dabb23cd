"""Wires and bits: what a circuit acts on, and the Boolean values that it computes with.

A `Wire` is a qubit or a classical bit of the circuit, by its number. A `Bit` is a literal, as in a SAT solver: what a
wire will hold when the circuit runs, or the negation of that. Wire 0 always holds 0, so its two literals are the
constants `FALSE` and `TRUE`.

Both are integers, for speed, which the type checker tells apart. The wire w has the bits 2·w and 2·w + 1, as in the
AIGER format. Only this module relies on that. Others may rely on the order: bits sort by their wires.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NewType

Wire = NewType("Wire", int)
Bit = NewType("Bit", int)

ZERO_WIRE = Wire(0)
FALSE = Bit(0)
TRUE = Bit(1)

_BIT_OF_DIGIT = {"0": FALSE, "1": TRUE}


def bit_of(wire: Wire) -> Bit:
    """The bit that holds when the wire is 1."""
    return Bit(2 * wire)


def wire_of(bit: Bit) -> Wire:
    """The wire that a bit reads, whether or not it negates it."""
    return Wire(bit >> 1)


def wires_of(bits: Iterable[Bit]) -> list[Wire]:
    """The wire of each bit that is not a constant."""
    return [Wire(bit >> 1) for bit in bits if bit > TRUE]


def negation(bit: Bit) -> Bit:
    return Bit(bit ^ 1)


def negated_if(condition: bool, bit: Bit) -> Bit:
    return Bit(bit ^ 1) if condition else bit


def is_negated(bit: Bit) -> bool:
    """Whether the bit holds when its wire is 0. `TRUE` does."""
    return bit & 1 == 1


def without_negation(bit: Bit) -> Bit:
    return Bit(bit & ~1)


def constant_bit(holds: bool) -> Bit:
    return TRUE if holds else FALSE


def is_constant(bit: Bit) -> bool:
    """Whether the bit is known before the circuit runs."""
    return bit <= TRUE


def assuming(fact: Bit, bit: Bit) -> Bit:
    """What `bit` is where `fact` holds: a constant if they read the same wire, and else itself."""
    return constant_bit(bit == fact) if bit >> 1 == fact >> 1 else bit


def bits_of_number(number: int, width: int) -> tuple[Bit, ...]:
    """The lowest `width` bits of a number in two's complement, the lowest first."""
    digits = f"{number % (1 << width):0{width}b}"
    return tuple(map(_BIT_OF_DIGIT.__getitem__, reversed(digits)))


def number_of_bits(bits: Sequence[Bit]) -> int | None:
    """The number without a sign that has these bits, the lowest first. None unless they are all constants."""
    if max(bits) > TRUE:
        return None
    return int("".join(map(str, reversed(bits))), 2)
