"""The `update` of the quantum memory: it applies a gate so that as few qubits as possible come to share a group."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce

from memories.interface import Address
from memories.quantum.gates import SWAP, Gate, Rows, phase_rows
from memories.quantum.purification import compressed
from memories.quantum.ram import fits_in_ram, require_ram
from memories.quantum.sparse import KET_ONE, KET_ZERO, Sparse
from memories.quantum.state import ONE, Group, GroupId, State
from memories.quantum.vectors import Step, Vector
from msiam_base import rounding

# No sparse vector has more terms than this. It becomes an array if that fits in RAM, and is refused if not.
MAX_TERMS = 1 << 16
# Up to this many terms, a dictionary is quicker than any array.
_FEW_TERMS = 64
# A term of a dictionary costs as much as 2^this amplitudes of an array.
_TERM_BITS = 10
# Before an array grows, its queue is run to see if it falls apart. Past this width that would delay a refusal.
_MAX_FACTORISED_WIDTH = 18


def apply(state: State, gate: Gate, qubits: Sequence[Address]) -> State:
    """The state after a gate. A classical control only decides whether the gate is applied."""
    if gate is SWAP:
        return state.renamed({qubits[0]: qubits[1], qubits[1]: qubits[0]})
    if gate.snapped:
        rounding.drop()
    controls = []
    for address in qubits[: gate.controls]:
        location = state.locations.get(address)
        if location is None:
            return state
        if location is not ONE:
            controls.append(address)
    if len(gate.rows) == 2:
        return _on_one_target(state, gate.rows, controls, qubits[-1])
    return _in_group(state, gate.rows, controls, qubits[gate.controls :])


def _on_one_target(state: State, rows: Rows, controls: list[Address], target: Address) -> State:
    """The state after a 2×2 matrix under these controls.

    A lone target that is an eigenvector of the matrix is left alone, and its eigenvalue becomes a phase on the controls
    (phase kickback).
    """
    location = state.locations.get(target)
    factor = None
    if location is None or location is ONE:
        value = 1 if location is ONE else 0
        if not rows[1 - value][value]:
            factor = rows[value][value]
        elif not rows[value][value] and not controls:
            phase = state.phase * rows[1 - value][value]
            return State(state.locations, state.groups, phase).with_bit(target, 1 - value)
    elif controls:
        vector = state.groups[location].vector
        if vector.width == 1 and isinstance(vector, Sparse):
            factor = _eigenvalue(rows, vector.terms.get(0, 0j), vector.terms.get(1, 0j))
    if factor is None:
        return _in_group(state, rows, controls, (target,))
    if factor == 1:
        return state
    if controls:
        return _in_group(state, phase_rows(factor), controls[:-1], controls[-1:])
    return State(state.locations, state.groups, state.phase * factor)


def _eigenvalue(rows: Rows, zero: complex, one: complex) -> complex | None:
    """The eigenvalue of the vector (zero, one), or None if it is not an eigenvector."""
    (a, b), (c, d) = rows
    new_zero, new_one = a * zero + b * one, c * zero + d * one
    if abs(new_zero * one - new_one * zero) > rounding.ULPS * abs(new_zero * one):
        return None
    # It may be an eigenvector only up to rounding.
    rounding.drop()
    factor = new_zero / zero if abs(zero) > abs(one) else new_one / one
    return factor / abs(factor)


def _in_group(state: State, rows: Rows, controls: Sequence[Address], targets: Sequence[Address]) -> State:
    """The state after a matrix under these controls, all of whose qubits are first brought into one group."""
    addresses = [*controls, *targets]
    group_id = state.locations.get(targets[0])
    is_classical = group_id is None or group_id is ONE
    if is_classical or (len(addresses) > 1 and any(state.locations.get(a) is not group_id for a in addresses)):
        state, group_id = _join(state, addresses)
    qubits, vector, grew_while_mixed = state.groups[group_id]
    mask = 0
    for address in controls:
        mask |= 1 << qubits.index(address)
    step = Step(rows, mask, tuple(map(qubits.index, targets)))
    vector = vector.apply(step)
    group = Group(qubits, vector, grew_while_mixed)
    if isinstance(vector, Sparse):
        if _is_better_as_array(vector.width, len(vector.terms)):
            return state.with_group(group_id, Group(qubits, _product([vector.without_noise()]), grew_while_mixed))
        # A gate on a pair may have undone its entanglement.
        if vector.width == 2 and len(addresses) == 2 and len(vector.terms) == 4 and not vector.is_evidently_entangled():
            return state.with_factors(group_id, group, vector.factorise())
        # Only a target can have come to a basis state.
        if any(map(vector.is_constant, step.targets)):
            return state.with_factors(group_id, group, vector.factor_out_constants())
    return state.with_group(group_id, group)


def _is_better_as_array(width: int, terms: int) -> bool:
    """Whether a vector of this many qubits and non-zero terms should be an array, and not a dictionary."""
    if terms <= _FEW_TERMS:
        return False
    return terms > MAX_TERMS or (terms << _TERM_BITS >= 1 << width and fits_in_ram(width))


def _product(vectors: Sequence[Vector]) -> Vector:
    """The tensor product, in which the first vector has the lowest bits."""
    width = sum(vector.width for vector in vectors)
    sparse = [vector for vector in vectors if isinstance(vector, Sparse)]
    if len(sparse) == len(vectors) and not _is_better_as_array(width, math.prod(vector.size for vector in sparse)):
        return reduce(Sparse.tensor, sparse)
    require_ram(width)
    # This loads NumPy, which a run with only small groups does without.
    from memories.quantum.dense import Dense, as_dense

    return reduce(Dense.tensor, vectors[1:], as_dense(vectors[0]))


def _reduced_before_join(state: State, group_id: GroupId) -> State:
    """The same state, with this group made as small as is cheap, since it is about to grow."""
    group = state.groups.get(group_id)
    if group is None:
        return state
    if isinstance(group.vector, Sparse):
        # A lone qubit that noise keeps from a basis state would spread that noise over ever more terms.
        worth_factorising = group.vector.width == 1 and group.vector.noisy
    else:
        group = compressed(group)
        worth_factorising = group.vector.width <= _MAX_FACTORISED_WIDTH
    if worth_factorising:
        return state.with_factors(group_id, group, group.vector.factorise())
    return state.with_group(group_id, group)


def _join(state: State, addresses: Sequence[Address]) -> tuple[State, GroupId]:
    """The same state with these addresses in one group, and the id of that group."""
    for group_id in dict.fromkeys(map(state.locations.get, addresses)):
        state = _reduced_before_join(state, group_id)
    groups: dict[GroupId, Group] = {}
    remaining = state.groups
    for address in addresses:
        location = state.locations.get(address)
        if location is None or location is ONE:
            groups[object()] = Group((address,), KET_ONE if location is ONE else KET_ZERO)
        elif location not in groups:
            groups[location], remaining = state.groups[location], remaining.delete(location)
    # The widest group keeps its id, so that few addresses move.
    (group_id, widest), *others = sorted(groups.items(), key=lambda item: -item[1].vector.width)
    moved = tuple(address for _, group in others for address in group.qubits)
    qubits = widest.qubits + moved
    group = Group(qubits, _product([widest.vector, *(group.vector for _, group in others)]), None in qubits)
    if group_id not in state.groups:
        moved = qubits
    return State(state.locations, remaining, state.phase).with_new_group(group_id, group, moved), group_id
