"""A state of the quantum memory: a global phase, times a tensor product of groups of qubits.

Each address has a *home*. It has none if it is |0⟩, as every fresh one is. Its home is `ONE` if it is |1⟩. These two
are *classical*. Any other home is the tag of a group, which is a vector together with the address of each of its bits.

A bit with no address is *hidden*: its qubit was discarded while it was entangled. Nothing can act on it again, and
every read-out sums over it, which is the partial trace. Every group has a bit that is not hidden.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple, TypeAlias

from immutables import Map

from memories.interface import Address
from memories.quantum.sparse import Sparse
from memories.quantum.vectors import Split, Vector

Qubits: TypeAlias = tuple[Address | None, ...]

ONE = True


class Group(NamedTuple):
    """It has `regrown` if it was joined to another while it had hidden bits, as in a loop that resets a qubit."""

    qubits: Qubits
    vector: Vector
    regrown: bool = False

    def parts(self, split: Split) -> Iterator[Group]:
        for bits, vector in split.parts:
            qubits = tuple([self.qubits[bit] for bit in bits])
            yield Group(qubits, vector, self.regrown and None in qubits)

    def named_bits(self) -> list[int]:
        return [bit for bit, address in enumerate(self.qubits) if address is not None]

    def classical(self) -> int | None:
        """The value of its one qubit, if that is in a basis state."""
        vector = self.vector
        if vector.width == 1 and isinstance(vector, Sparse) and len(vector.terms) == 1:
            return next(iter(vector.terms))
        return None


class State(NamedTuple):
    homes: Map[Address, object]
    groups: Map[object, Group]
    phase: complex

    def with_group(self, tag: object, group: Group) -> State:
        """Replace a group by one with the same addresses."""
        return State(self.homes, self.groups.set(tag, group), self.phase)

    def with_bit(self, address: Address, value: int) -> State:
        """Make an address classical. If it was in a group, that group is about to be replaced."""
        if value:
            return State(self.homes.set(address, ONE), self.groups, self.phase)
        return State(self.homes.delete(address), self.groups, self.phase) if address in self.homes else self

    def with_split(self, tag: object, group: Group, split: Split) -> State:
        """Replace the group at `tag` by the parts of `group`, whose addresses all have that home."""
        if len(split.parts) == 1 and (whole := split.parts[0][1]).size > 1 and None not in group.qubits:
            return self.with_group(tag, Group(group.qubits, whole))
        state = State(self.homes, self.groups.delete(tag), self.phase * split.phase)
        # The widest part keeps the tag, so that few addresses move.
        heir = tag
        for part in sorted(group.parts(split), key=lambda part: -part.vector.width):
            if (value := part.classical()) is not None and isinstance(part.vector, Sparse):
                amplitude = part.vector.terms[value]
                state = State(state.homes, state.groups, state.phase * amplitude / abs(amplitude))
                if part.qubits[0] is not None:
                    state = state.with_bit(part.qubits[0], value)
            elif any(address is not None for address in part.qubits):
                state = state.with_group(tag, part) if heir is tag else state.housing(heir, part, part.qubits)
                heir = object()
        return state

    def housing(self, tag: object, group: Group, newcomers: Iterable[Address | None]) -> State:
        """Put a group at `tag`, and make that the home of those of its addresses that had another."""
        homes = self.homes
        for address in newcomers:
            if address is not None:
                homes = homes.set(address, tag)
        return State(homes, self.groups.set(tag, group), self.phase)

    def renamed(self, permutation: Mapping[Address, Address]) -> State:
        moved = {address: self.homes[address] for address in permutation if address in self.homes}
        homes, groups = self.homes.mutate(), self.groups
        for address in moved:
            del homes[address]
        for address, home in moved.items():
            homes[permutation[address]] = home
        for tag in set(moved.values()) - {ONE}:
            qubits, vector, regrown = groups[tag]
            qubits = tuple([None if address is None else permutation.get(address, address) for address in qubits])
            groups = groups.set(tag, Group(qubits, vector, regrown))
        return State(homes.finish(), groups, self.phase)

    def groups_of(self, addresses: Iterable[Address]) -> list[Group]:
        """The groups that hold any of these addresses, each once."""
        homes = dict.fromkeys(self.homes.get(address) for address in addresses)
        return [self.groups[home] for home in homes if home is not None and home is not ONE]


EMPTY = State(Map(), Map(), 1 + 0j)
