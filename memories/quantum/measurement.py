"""Measuring one qubit, discarding one, and reading many out at once."""

from __future__ import annotations

import math
from collections.abc import Sequence

from memories.interface import Address, Factor
from memories.quantum.purification import compressed
from memories.quantum.sparse import BASIS, Sparse
from memories.quantum.state import ONE, Group, State
from msiam_base import rounding
from msiam_base.distributions import Distribution

# A group that grows and loses qubits by turns may keep hidden ones while it has at most this many amplitudes or terms.
MAX_HIDING_ARRAY = 1 << 16
MAX_HIDING_TERMS = 1 << 10
# A result with up to this many values may be read a qubit at a time.
_FEW_VALUES = 1 << 12


def measure(state: State, address: Address) -> Distribution[tuple[bool, State]]:
    rounding.vouch()
    tag = state.homes.get(address)
    if tag is None or tag is ONE:
        return [(1.0, (tag is ONE, state))]
    qubits, vector, regrown = state.groups[tag]
    bit = qubits.index(address)
    outcomes = []
    for p, outcome, rest in vector.measure(bit):
        group = Group(qubits[:bit] + qubits[bit + 1 :], rest, regrown)
        outcomes.append((p, (outcome, state.with_bit(address, outcome).with_split(tag, group, rest.split()))))
    return outcomes


def hide(state: State, address: Address) -> State:
    """Trace an address out, without looking at any amplitude."""
    tag = state.homes.get(address)
    state = state.with_bit(address, 0)
    if tag is None or tag is ONE:
        return state
    qubits, vector, regrown = state.groups[tag]
    bit = qubits.index(address)
    qubits = (*qubits[:bit], None, *qubits[bit + 1 :])
    if qubits.count(None) == len(qubits):
        return State(state.homes, state.groups.delete(tag), state.phase)
    return state.with_group(tag, Group(qubits, vector, regrown))


def discard(state: State, address: Address) -> Distribution[State]:
    """Hide the qubit. Only where that would let a group grow without bound is it measured instead."""
    tag = state.homes.get(address)
    group = state.groups.get(tag)
    if group is not None and (group.regrown or not _large(group)):
        state = state.with_split(tag, group, group.vector.split())
        tag = state.homes.get(address)
    hidden = hide(state, address)
    group = hidden.groups.get(tag)
    if group is None or not group.regrown:
        return [(1.0, hidden)]
    group = compressed(group)
    if _large(group):
        return [(p, after.with_bit(address, 0)) for p, (_, after) in measure(state, address)]
    return [(1.0, hidden.with_group(tag, group))]


def _large(group: Group) -> bool:
    return group.vector.size > (MAX_HIDING_TERMS if isinstance(group.vector, Sparse) else MAX_HIDING_ARRAY)


def tabulate(state: State, addresses: Sequence[Address]) -> list[Factor] | None:
    """A factor for each group, and for each classical qubit. None if only `measure` can keep a probability's digits."""
    rounding.vouch()
    groups = state.groups_of(addresses)
    faint = any(isinstance(group.vector, Sparse) and group.vector.faint for group in groups)
    if faint and math.prod(group.vector.size for group in groups) <= _FEW_VALUES:
        return None
    position: dict[Address | None, int] = {address: number for number, address in enumerate(addresses)}
    factors = []
    for group in groups:
        read = sorted((position[address], bit) for bit, address in enumerate(group.qubits) if address in position)
        positions, bits = zip(*read, strict=True)
        factors.append(Factor(positions, *group.vector.marginal(bits[::-1])))
    zero, one = (vector.marginal([0]) for vector in BASIS)
    for number, address in enumerate(addresses):
        home = state.homes.get(address)
        if home is None or home is ONE:
            factors.append(Factor((number,), *(one if home else zero)))
    return factors
