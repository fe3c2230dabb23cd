"""Reading and writing a place. Where it depends on measurements, each alternative is taken under its own test."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from typing import assert_never

from calculi.qasm.bits import TRUE, Bit
from calculi.qasm.faults import Fault, RepeatedQubit
from calculi.qasm.unfolding import places
from calculi.qasm.unfolding.classical.casts import cast
from calculi.qasm.unfolding.places import Array, Bits, Choice, Place, Qubits, Variable
from calculi.qasm.unfolding.store import Store
from calculi.qasm.unfolding.writer import CircuitWriter
from calculi.qasm.values import DEVICE_DURATION, Duration, Float, Type, Unusable, Value, Word, word

DIVIDE_BY_A_UNIT = "for a float, divide it by a unit such as `1ns`"


def for_each_alternative(store: Store, operands: Sequence[Place], action: Callable[..., object]) -> None:
    """Call `action` on these places. Where some are a `Choice`, do so for each combination, under its test."""
    if Choice not in map(type, operands):
        action(*operands)
        return
    writer = store.writer
    choices = [places.alternatives(place) for place in operands]
    writer.spend(math.prod(map(len, choices)))

    def attempt(chosen: list[Place]) -> None:
        try:
            action(*chosen)
        except RepeatedQubit:
            writer.diverge_if(TRUE, writer.span, "a gate here is given the same qubit twice")

    for combination in product(*choices):
        guard = writer.all(bit for bit, _ in combination)
        store.branch(guard, partial(attempt, [place for _, place in combination]))


def read(store: Store, place: Place) -> Value:
    match place:
        case Variable():
            return place.value
        case Bits():
            store.writer.spend(len(place.parts) // 16)
            return places.read_bits(place)
        case Choice():
            result = store.new_variable(places.type_of(place))
            for_each_alternative(store, [place], lambda chosen: store.assign(result, read(store, chosen)))
            return result.value
        case Qubits() | Array():
            raise places.not_one_value(place)
        case _:
            assert_never(place)


def write(store: Store, place: Place, value: Value) -> None:
    """Convert a value to the type of a place, and put it there."""
    value = converted(store.writer, value, places.type_of(place))
    match place:
        case Variable():
            _assign(store, place, value)
        case Bits():
            assert isinstance(value, Word)
            _write_bits(store, place, value)
        case Choice():
            for_each_alternative(store, [place], lambda chosen: write(store, chosen, value))
        case Qubits() | Array():
            raise places.not_one_value(place)
        case _:
            assert_never(place)


def converted(writer: CircuitWriter, value: Value, type: Type) -> Value:
    """`type(value)`, for a value of any kind."""
    match value:
        case Word() | Float():
            if not type.is_timing:
                return cast(writer, value, type)
            writer.notes.add(writer.span, "this duration has no unit, such as `ns` or `dt`")
            return Duration(unknown="this needs a duration that was given no unit")
        case Duration():
            if not type.is_timing:
                raise Fault(f"a duration cannot become a value of type `{type}`", DIVIDE_BY_A_UNIT)
            return DEVICE_DURATION if type.kind == "stretch" else value
        case Unusable():
            if type.kind != "float":
                raise Fault(value.reason, value.hint)
            return value
        case _:
            assert_never(value)


def _write_bits(store: Store, place: Bits, value: Word) -> None:
    store.writer.spend(len(place.parts) // 4)
    written: dict[Variable, list[Bit]] = {}
    for (variable, position), bit in zip(place.parts, value.bits(), strict=True):
        if variable not in written:
            assert isinstance(variable.value, Word)
            written[variable] = list(variable.value.bits(variable.type.width))
        written[variable][position] = bit
    for variable, bits in written.items():
        _assign(store, variable, word(variable.type, bits))


def _assign(store: Store, variable: Variable, value: Value) -> None:
    if variable.constant:
        raise Fault(f"`{variable.name}` is a constant")
    store.assign(variable, value)
