"""The open calls of recursive functions.

A call is unrolled, unless it *comes round*: under a test that an open call of the same function has made, it is given
arguments of the same shape. It is then the next round of a `while`. What is not a part of the shape is *carried* from
round to round in qubits: the registers of the base, and each measured value that is one bit.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cached_property

from attrs import define, field

from calculi.qasm.export.data.joining import register_of
from calculi.qasm.export.data.measured import as_bit, bit_of
from calculi.qasm.export.values import Datum, Qubit, Value, leaves, with_leaves
from memories.values.contents import Content, Leaf, Owned, key_of, registers_of, with_registers


@define(eq=False, slots=False)
class Call:
    """A call that has not returned, which was made within so many `tests`.

    `outer` is the call in whose tail position it stands. `previous` is the latest call of its function within fewer
    tests, and `rounds` is how many such there are, one before another.

    If the function is known to be a loop, `inputs` are the qubits that it carries. It gets a `flag` in the register
    `again` when it is found to come round.
    """

    arguments: Sequence[Value]
    tests: int
    outer: Call | None
    previous: Call | None
    rounds: int
    inputs: list[int] = field(factory=list)
    flag: int | None = None

    @classmethod
    def after(cls, latest: Call | None, arguments: Sequence[Value], tests: int, outer: Call | None) -> Call:
        """A new call, where `latest` is the innermost open one of its function."""
        previous = latest.previous if latest and latest.tests == tests else latest
        return cls(arguments, tests, outer, previous, previous.rounds + 1 if previous else 0)

    @cached_property
    def shape(self) -> tuple[Hashable, ...]:
        parts = (part for argument in self.arguments for part in leaves(argument))
        return tuple(key_of(with_registers(it.content, _hole)) if isinstance(it, Datum) else it for it in parts)

    def repeated(self) -> Call | None:
        """The open call that this one is the next round of."""
        earlier = self.previous
        while earlier and earlier.shape != self.shape:
            earlier = earlier.previous
        return earlier

    def is_in_tail_position_of(self, other: Call) -> bool:
        outer = self.outer
        while outer and outer is not other:
            outer = outer.outer
        return outer is other

    def carried(self) -> Iterator[Leaf]:
        for argument in self.arguments:
            for part in leaves(argument):
                if isinstance(part, Datum):
                    yield from (leaf for leaf in registers_of(part.content) if register_of(leaf) or as_bit(leaf))

    def arguments_in(self, qubits: Sequence[int]) -> list[Value]:
        """The arguments, with what they carry in these qubits."""
        unused = iter(qubits)

        def placed(leaf: Leaf) -> Content:
            if register_of(leaf):
                return Owned(Qubit(next(unused)))
            bit = as_bit(leaf)
            return bit_of(next(unused), *bit[1]) if bit else leaf

        return [_with_registers(argument, placed) for argument in self.arguments]


def _hole(leaf: Leaf) -> Content:
    if register_of(leaf):
        return None
    bit = as_bit(leaf)
    return Owned(key_of(bit[1][0])) if bit else leaf


def _with_registers(value: Value, replace: Callable[[Leaf], Content]) -> Value:
    parts = (Datum(with_registers(it.content, replace)) if isinstance(it, Datum) else it for it in leaves(value))
    return with_leaves(value, parts)
