"""What a name or an indexed name stands for: qubits, a variable, some bits of variables, or an array."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

from attrs import define

from calculi.qasm.circuit import Wire
from calculi.qasm.values import BIT, DURATION, ZERO, Bit, Duration, Fault, Float, Type, Value, Word, word


@define(eq=False)
class Variable:
    """One classical value. `born` orders the variables by the time of their declaration, and is 0 at the top level."""

    type: Type
    value: Value
    name: str = ""
    constant: bool = False
    born: float = 0


class Qubits(NamedTuple):
    """A `single` qubit is repeated when a gate is broadcast. A register of one qubit is not."""

    wires: Sequence[Wire]
    single: bool


class Bits(NamedTuple):
    """Each bit is a variable and a position in it. A register has a variable for each, so that one is cheap to set."""

    parts: Sequence[tuple[Variable, int]]


class Array(NamedTuple):
    """An array of size 0 keeps a `blank` element, which has the type and the shape that its elements would have."""

    elements: Sequence[Place]
    blank: Place | None = None


class Choice(NamedTuple):
    """The place whose bit turns out to be 1, when an index depends on measurements. No alternative is a `Choice`."""

    alternatives: Sequence[tuple[Bit, Place]]


Place: TypeAlias = Variable | Qubits | Bits | Array | Choice


def zero(type: Type) -> Value:
    if type.timing:
        return DURATION if type.kind == "stretch" else Duration()
    return Float(ZERO, 0.0, width=type.width) if type.kind == "float" else Word(type, 0)


def length(place: Place) -> int:
    """How many items an index chooses from."""
    match place:
        case Qubits(single=True):
            raise Fault("a single qubit cannot be indexed")
        case Variable():
            if place.type.kind in ("float", "bool") or place.type.timing:
                raise Fault(f"a `{place.type.kind}` cannot be indexed")
            return place.type.width
        case Choice():
            return length(place.alternatives[0][1])
    return len(place[0])


def select(place: Place, positions: Sequence[int], single: bool) -> Place:
    """The items at `positions`. If `single`, there is one, and it is wanted by itself."""
    match place:
        case Qubits():
            return Qubits([place.wires[i] for i in positions], single)
        case Bits():
            return Bits([place.parts[i] for i in positions])
        case Variable():
            return Bits([(place, i) for i in positions])
        case Array():
            return place.elements[positions[0]] if single else Array([place.elements[i] for i in positions])
    return Choice([(guard, select(alternative, positions, single)) for guard, alternative in place.alternatives])


def concatenate(left: Place, right: Place) -> Place:
    if isinstance(left, Qubits) and isinstance(right, Qubits):
        if not set(left.wires).isdisjoint(right.wires):
            raise Fault("`++` cannot join a register to a part of itself")
        return Qubits([*left.wires, *right.wires], False)
    if isinstance(left, Bits) and isinstance(right, Bits):
        return Bits([*left.parts, *right.parts])
    raise Fault("`++` joins two quantum registers, two bit registers or two arrays")


def gathered(array: Array) -> Place:
    """One register, if the elements are all qubits or all bits."""
    wires = [wire for it in array.elements if isinstance(it, Qubits) for wire in it.wires]
    parts = [part for it in array.elements if isinstance(it, Bits) for part in it.parts]
    kinds = set(map(type, array.elements))
    return Qubits(wires, False) if kinds == {Qubits} else Bits(parts) if kinds == {Bits} else array


def type_of(place: Place) -> Type:
    match place:
        case Variable():
            return place.type
        case Bits():
            if not place.parts:
                raise Fault("this register has no bits")
            return Type("bit", len(place.parts))
        case Choice():
            return type_of(place.alternatives[0][1])
        case Array():
            raise Fault("this is an array, where one value is wanted")
    raise Fault("this is a qubit, where a classical value is wanted", "`measure` it first")


def read_bits(place: Bits) -> Word:
    bits = []
    for variable, position in place.parts:
        value = variable.value
        assert isinstance(value, Word)
        bits.append(value.content >> position & 1 if isinstance(value.content, int) else value.content[position])
    return word(BIT if len(bits) == 1 else type_of(place), bits)


def variables(place: Place) -> Iterator[Variable]:
    if isinstance(place, Variable):
        yield place
    elif isinstance(place, Bits):
        yield from (variable for variable, _ in place.parts)
    elif isinstance(place, Array):
        for element in place.elements:
            yield from variables(element)
