"""The measurements of the quantum memory: the test of one qubit, the partial trace, and the read-out of many."""

from __future__ import annotations

import math
from collections.abc import Sequence

from memories.interface import Address, Factor
from memories.quantum.purification import compressed
from memories.quantum.sparse import KET_ONE, KET_ZERO, Sparse
from memories.quantum.state import ONE, Group, State
from msiam_base import rounding
from msiam_base.distributions import Distribution

# A group that grows and loses qubits by turns may stay mixed while it has at most this many amplitudes or terms.
MAX_MIXED_AMPLITUDES = 1 << 16
MAX_MIXED_TERMS = 1 << 10
# A result with up to this many values may be read a qubit at a time.
_FEW_VALUES = 1 << 12


def measure(state: State, address: Address) -> Distribution[tuple[bool, State]]:
    """Each outcome of a measurement in the computational basis, with its probability and the state after it."""
    rounding.vouch()
    location = state.locations.get(address)
    if location is None or location is ONE:
        return [(1.0, (location is ONE, state))]
    qubits, vector, grew_while_mixed = state.groups[location]
    bit = qubits.index(address)
    outcomes = []
    for p, outcome, rest in vector.measure(bit):
        group = Group(qubits[:bit] + qubits[bit + 1 :], rest, grew_while_mixed)
        after = state.with_bit(address, outcome).with_factors(location, group, rest.factorise())
        outcomes.append((p, (outcome, after)))
    return outcomes


def trace_out(state: State, address: Address) -> State:
    """The partial trace over one address. Its bit is only marked as discarded, so no amplitude is looked at."""
    location = state.locations.get(address)
    state = state.with_bit(address, 0)
    if location is None or location is ONE:
        return state
    qubits, vector, grew_while_mixed = state.groups[location]
    bit = qubits.index(address)
    qubits = (*qubits[:bit], None, *qubits[bit + 1 :])
    if qubits.count(None) == len(qubits):
        return State(state.locations, state.groups.delete(location), state.phase)
    return state.with_group(location, Group(qubits, vector, grew_while_mixed))


def discard(state: State, address: Address) -> Distribution[State]:
    """The partial trace, or else a measurement where the trace would let a group grow without bound."""
    location = state.locations.get(address)
    group = state.groups.get(location)
    if group is not None and (group.grew_while_mixed or not _is_large(group)):
        state = state.with_factors(location, group, group.vector.factorise())
        location = state.locations.get(address)
    traced = trace_out(state, address)
    group = traced.groups.get(location)
    if group is None or not group.grew_while_mixed:
        return [(1.0, traced)]
    group = compressed(group)
    if _is_large(group):
        return [(p, after.with_bit(address, 0)) for p, (_, after) in measure(state, address)]
    return [(1.0, traced.with_group(location, group))]


def _is_large(group: Group) -> bool:
    """Whether it is too large to stay mixed."""
    return group.vector.size > (MAX_MIXED_TERMS if isinstance(group.vector, Sparse) else MAX_MIXED_AMPLITUDES)


def tabulate(state: State, addresses: Sequence[Address]) -> list[Factor] | None:
    """The joint distribution of these qubits, as a factor for each group and for each classical qubit.

    It is None if a probability is too small for a float, so that only `measure` can keep its digits.
    """
    rounding.vouch()
    groups = state.groups_of(addresses)
    underflows = any(isinstance(group.vector, Sparse) and group.vector.underflows for group in groups)
    if underflows and math.prod(group.vector.size for group in groups) <= _FEW_VALUES:
        return None
    position: dict[Address | None, int] = {address: number for number, address in enumerate(addresses)}
    factors = []
    for group in groups:
        read = sorted((position[address], bit) for bit, address in enumerate(group.qubits) if address in position)
        positions, bits = zip(*read, strict=True)
        factors.append(Factor(positions, *group.vector.marginal(bits[::-1])))
    zero, one = KET_ZERO.marginal([0]), KET_ONE.marginal([0])
    for number, address in enumerate(addresses):
        location = state.locations.get(address)
        if location is None or location is ONE:
            factors.append(Factor((number,), *(one if location is ONE else zero)))
    return factors
