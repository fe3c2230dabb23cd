"""The result of a program as the bits of `c`, from left to right, and a comment that says how to read them.

A register, a bool, and a number that is 0 or 1 have a bit each. For any other measured value, `c` has the bits that it
depends on, and the comment says what is left to compute.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import assert_never

from calculi.qasm.decision_diagrams import Diagram, Leaf, TooManyCases
from calculi.qasm.export.data.conditions import cubes_of
from calculi.qasm.export.data.joining import register_of
from calculi.qasm.export.data.measured import Case, Cases, Measured, Postponed, Sum, as_bit, measured_of
from calculi.qasm.export.data.operations import Turn
from calculi.qasm.export.listing import Listing
from calculi.qasm.export.values import Datum, KnownBit, Pair, Qubit, Value
from memories.values import numbers
from memories.values.contents import Content, Node, Owned, bottom_up, is_number
from memories.values.numbers import Number
from memories.values.showing import show

# A value with cases is written out if it has no more bits than this.
_MOST_WRITTEN_BITS = 4
_MOST_SHOWN_PARTS = 10_000


class Result:
    """The `bits` of a result. `order` tells when each measured qubit was tested.

    In the result, each part that has bits is replaced by a function that writes it, for when their number is known.
    """

    def __init__(self, listing: Listing, order: Mapping[int, Turn], spend: Callable[[int], None]) -> None:
        self.listing = listing
        self.order = order
        self.spend = spend
        self.bits: list[Value] = []
        self._places: dict[int, int] = {}
        self._remarks: list[str] = []
        self._has_bool = False

    def text(self, value: Value) -> str:
        """The whole circuit."""
        content = _as_content(value)
        content = self._with_bits(content, _has_only_bits(content))
        written = show(content, lambda write: write(), _MOST_SHOWN_PARTS)
        if not self.bits:
            return self.listing.text([KnownBit(0)], [f"The result is {written}, whatever is measured."])
        where = ", where 1 stands for true in a bool" if self._has_bool else ""
        return self.listing.text(self.bits, [f"The result is {written}{where}.", *self._remarks])

    def _with_bits(self, content: Content, numbers_too: bool) -> Content:
        self.spend(20)
        if isinstance(content, Node):
            return Node(content.tag, tuple([self._with_bits(field, numbers_too) for field in content.fields]))
        if register := register_of(content):
            return self._bit(register)
        if isinstance(content, int) and (numbers_too or isinstance(content, bool)):
            self._has_bool |= isinstance(content, bool)
            return self._bit(KnownBit(int(content)))
        if (measured := measured_of(content)) is None:
            return content
        if (bit := as_bit(content)) and (qubit := self._qubit_of(bit[0])):
            self._has_bool |= bit[1][0] is False
            return self._bit(qubit)
        return self._formula(measured)

    def _qubit_of(self, condition: Diagram[Case]) -> Qubit | None:
        try:
            cubes = cubes_of(condition)
        except TooManyCases:
            return None
        match cubes:
            case [[(qubit, True)]]:
                return Qubit(qubit)
        return self.listing.computed(cubes)

    def _bit(self, register: Qubit | KnownBit) -> Content:
        if isinstance(register, Qubit):
            self._places.setdefault(register.index, len(self.bits))
        self.bits.append(register)
        return Owned(partial(self._at, len(self.bits) - 1))

    def _formula(self, measured: Measured) -> Content:
        qubits = sorted(measured.qubits, key=self.order.__getitem__)
        if isinstance(measured, Sum):
            # The heaviest first, so that for a binary number `c` is that number.
            qubits.sort(key=measured.weights.__getitem__, reverse=True)
        for qubit in qubits:
            if qubit not in self._places:
                self._bit(Qubit(qubit))
        match measured:
            case Sum():
                return Owned(partial(self._sum, measured, qubits))
            case Cases() if len(qubits) <= _MOST_WRITTEN_BITS:
                return Owned(partial(self._choice, measured.diagram))
            case Cases():
                start = ""
            case Postponed():
                line, column = measured.span.source.position(measured.span.start)
                start = f", from line {line}, column {column} on"
            case _:
                assert_never(measured)
        name = f"f{len(self._remarks) + 1}"
        self._remarks.append(f"{name} is left to compute, as the program does{start}.")
        if all(self.order[qubit].is_certain for qubit in qubits):
            self._remarks[-1] += " Its bits are in the order in which the program tests them."
        else:
            self._remarks[-1] += " Some of its bits count only on the branches that test them."
        return Owned(lambda: f"{name}({', '.join(map(self._name, qubits))})")

    # Writing

    def _at(self, place: int) -> str:
        return f"c[{len(self.bits) - 1 - place}]"

    def _name(self, qubit: int) -> str:
        return self._at(self._places[qubit])

    def _sum(self, sum: Sum, qubits: list[int]) -> str:
        terms = [_times(sum.weights[qubit], self._name(qubit)) for qubit in qubits]
        if sum.constant != 0:
            terms.append(numbers.show(sum.constant))
        return " + ".join(terms).replace("+ -", "- ")

    def _choice(self, diagram: Diagram[Case]) -> str:
        if isinstance(diagram, Leaf):
            return show(diagram.value.content, parts=_MOST_SHOWN_PARTS)
        then, otherwise = self._choice(diagram.if_set), self._choice(diagram.if_clear)
        if not isinstance(diagram.if_set, Leaf):
            then = f"({then})"
        return f"if {self._name(diagram.wire)} == 1 then {then} else {otherwise}"


def _times(weight: Number, bit: str) -> str:
    factor = numbers.show(weight)
    if factor in ("1", "-1"):
        return factor.removesuffix("1") + bit
    return f"({factor}) * {bit}" if " " in factor else f"{factor} * {bit}"


def _as_content(value: Value) -> Content:
    if isinstance(value, Pair):
        return Node("pair", (_as_content(value.left), _as_content(value.right)))
    assert isinstance(value, Datum)
    return value.content


def _has_only_bits(content: Content) -> bool:
    """Whether each known number is 0 or 1. It may then be what `read` gave for a register that no gate has touched."""
    seen: set[int] = set()
    for node in bottom_up(Node("unit", (content,)), lambda node: id(node) in seen):
        seen.add(id(node))
        if any(is_number(field) and not (isinstance(field, int) and field in (0, 1)) for field in node.fields):
            return False
    return True
