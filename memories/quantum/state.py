"""A state of the quantum memory: a global phase, times a tensor product of groups of qubits.

A *group* is a vector, together with the address of each of its bits. The *location* of an address says where its qubit
is:

    no location    it is |0⟩, as every fresh qubit is
    `ONE`          it is |1⟩; these first two are called *classical*
    a group's id   it is one of the bits of that group

A bit with no address is *discarded*: its qubit was given up while it was entangled. Nothing can act on it again, and
every read-out sums over it, which is the partial trace. Every group has a bit that is not discarded.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple, TypeAlias

from immutables import Map

from memories.interface import Address
from memories.quantum.sparse import Sparse
from memories.quantum.vectors import Factorisation, Vector

# The address of each bit of a vector, or None if it is discarded.
Qubits: TypeAlias = tuple[Address | None, ...]
# A fresh `object()`, which has nothing but its identity.
GroupId: TypeAlias = object

ONE = True


class Group(NamedTuple):
    """Qubits that may be entangled, with their joint vector.

    `grew_while_mixed` is set if it was joined to another group while it had discarded bits. That happens in a loop that
    resets a qubit, where the group could grow without bound.
    """

    qubits: Qubits
    vector: Vector
    grew_while_mixed: bool = False

    def parts(self, factors: Factorisation) -> Iterator[Group]:
        """A group for each factor of its vector."""
        for bits, vector in factors.parts:
            qubits = tuple([self.qubits[bit] for bit in bits])
            yield Group(qubits, vector, self.grew_while_mixed and None in qubits)

    def named_bits(self) -> list[int]:
        """The bits that have an address."""
        return [bit for bit, address in enumerate(self.qubits) if address is not None]

    def classical(self) -> int | None:
        """The value of its one qubit, if that is in a basis state."""
        vector = self.vector
        if vector.width == 1 and isinstance(vector, Sparse) and len(vector.terms) == 1:
            return next(iter(vector.terms))
        return None


class State(NamedTuple):
    """A state of all the qubits. It is a value: each method gives a new one."""

    locations: Map[Address, GroupId]
    groups: Map[GroupId, Group]
    phase: complex

    def with_group(self, group_id: GroupId, group: Group) -> State:
        """Replace a group by one with the same addresses."""
        return State(self.locations, self.groups.set(group_id, group), self.phase)

    def with_bit(self, address: Address, value: int) -> State:
        """Make an address classical. If it was in a group, that group is about to be replaced."""
        if value:
            return State(self.locations.set(address, ONE), self.groups, self.phase)
        if address in self.locations:
            return State(self.locations.delete(address), self.groups, self.phase)
        return self

    def with_factors(self, group_id: GroupId, group: Group, factors: Factorisation) -> State:
        """Replace the group at `group_id` by the parts of `group`, whose addresses all have that location."""
        if len(factors.parts) == 1 and None not in group.qubits:
            _, whole = factors.parts[0]
            if whole.size > 1:
                return self.with_group(group_id, Group(group.qubits, whole))
        state = State(self.locations, self.groups.delete(group_id), self.phase * factors.phase)
        # The widest part keeps the id, so that few addresses move.
        id_is_free = True
        for part in sorted(group.parts(factors), key=lambda part: -part.vector.width):
            if (value := part.classical()) is not None and isinstance(part.vector, Sparse):
                amplitude = part.vector.terms[value]
                state = State(state.locations, state.groups, state.phase * amplitude / abs(amplitude))
                if part.qubits[0] is not None:
                    state = state.with_bit(part.qubits[0], value)
            elif any(address is not None for address in part.qubits):
                if id_is_free:
                    state, id_is_free = state.with_group(group_id, part), False
                else:
                    state = state.with_new_group(object(), part, part.qubits)
        return state

    def with_new_group(self, group_id: GroupId, group: Group, moved: Iterable[Address | None]) -> State:
        """Put a group at `group_id`. `moved` has those of its addresses that were somewhere else."""
        locations = self.locations
        for address in moved:
            if address is not None:
                locations = locations.set(address, group_id)
        return State(locations, self.groups.set(group_id, group), self.phase)

    def renamed(self, permutation: Mapping[Address, Address]) -> State:
        """The action of a permutation of addresses. No amplitude moves."""
        moved = {address: self.locations[address] for address in permutation if address in self.locations}
        locations, groups = self.locations.mutate(), self.groups
        for address in moved:
            del locations[address]
        for address, location in moved.items():
            locations[permutation[address]] = location
        for group_id in set(moved.values()) - {ONE}:
            qubits, vector, grew_while_mixed = groups[group_id]
            qubits = tuple([None if address is None else permutation.get(address, address) for address in qubits])
            groups = groups.set(group_id, Group(qubits, vector, grew_while_mixed))
        return State(locations.finish(), groups, self.phase)

    def groups_of(self, addresses: Iterable[Address]) -> list[Group]:
        """The groups that hold any of these addresses, each once."""
        locations = dict.fromkeys(self.locations.get(address) for address in addresses)
        return [self.groups[location] for location in locations if location is not None and location is not ONE]


EMPTY = State(Map(), Map(), 1 + 0j)
