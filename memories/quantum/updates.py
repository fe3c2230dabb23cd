"""Applying a gate to a state, so that as few qubits as possible come to share a group."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce

from memories.interface import Address
from memories.quantum.gates import SWAP, Gate, Rows, phase_rows
from memories.quantum.purification import compressed
from memories.quantum.ram import fits, make_room
from memories.quantum.sparse import BASIS, Sparse
from memories.quantum.state import ONE, Group, State
from memories.quantum.vectors import Step, Vector
from msiam_base import rounding

# No sparse vector has more terms than this. It becomes an array if that fits, and is refused if not.
MAX_TERMS = 1 << 16
# Up to this many terms, a dictionary is quicker than any array.
_FEW_TERMS = 64
# A term of a dictionary costs as much as 2^this amplitudes of an array.
_TERM_BITS = 10
# Before an array grows, its queue is run to see if it falls apart. Past this width that would delay a refusal.
_LOOK_UP_TO = 18


def apply(state: State, gate: Gate, qubits: Sequence[Address]) -> State:
    if gate is SWAP:
        return state.renamed({qubits[0]: qubits[1], qubits[1]: qubits[0]})
    if gate.snapped:
        rounding.drop()
    controls = []
    for address in qubits[: gate.controls]:
        home = state.homes.get(address)
        if home is None:
            return state
        if home is not ONE:
            controls.append(address)
    if len(gate.rows) == 2:
        return _on_one_target(state, gate.rows, controls, qubits[-1])
    return _in_group(state, gate.rows, controls, qubits[gate.controls :])


def _on_one_target(state: State, rows: Rows, controls: list[Address], target: Address) -> State:
    """A target that the matrix only scales is left alone: the factor is a phase on the controls."""
    home = state.homes.get(target)
    factor = None
    if home is None or home is ONE:
        value = 1 if home else 0
        if not rows[1 - value][value]:
            factor = rows[value][value]
        elif not rows[value][value] and not controls:
            return State(state.homes, state.groups, state.phase * rows[1 - value][value]).with_bit(target, 1 - value)
    elif controls:
        vector = state.groups[home].vector
        if vector.width == 1 and isinstance(vector, Sparse):
            factor = _eigenvalue(rows, vector.terms.get(0, 0j), vector.terms.get(1, 0j))
    if factor is None:
        return _in_group(state, rows, controls, (target,))
    if factor == 1:
        return state
    if controls:
        return _in_group(state, phase_rows(factor), controls[:-1], controls[-1:])
    return State(state.homes, state.groups, state.phase * factor)


def _eigenvalue(rows: Rows, zero: complex, one: complex) -> complex | None:
    (a, b), (c, d) = rows
    new_zero, new_one = a * zero + b * one, c * zero + d * one
    if abs(new_zero * one - new_one * zero) > rounding.ULPS * abs(new_zero * one):
        return None
    # It may be an eigenvector only up to rounding.
    rounding.drop()
    factor = new_zero / zero if abs(zero) > abs(one) else new_one / one
    return factor / abs(factor)


def _in_group(state: State, rows: Rows, controls: Sequence[Address], targets: Sequence[Address]) -> State:
    addresses = [*controls, *targets]
    tag = state.homes.get(targets[0])
    if tag is None or tag is ONE or (len(addresses) > 1 and any(state.homes.get(a) is not tag for a in addresses)):
        state, tag = _join(state, addresses)
    qubits, vector, regrown = state.groups[tag]
    mask = 0
    for address in controls:
        mask |= 1 << qubits.index(address)
    step = Step(rows, mask, tuple(map(qubits.index, targets)))
    group = Group(qubits, vector := vector.apply(step), regrown)
    if isinstance(vector, Sparse):
        if _crowded(vector.width, len(vector.terms)):
            return state.with_group(tag, Group(qubits, _product([vector.cleaned()]), regrown))
        if vector.width == 2 and len(addresses) == 2 and len(vector.terms) == 4 and not vector.is_plainly_entangled():
            return state.with_split(tag, group, vector.split())
        # Only a target can have come to a basis state.
        if any(map(vector.is_constant, step.targets)):
            return state.with_split(tag, group, vector.split_constants())
    return state.with_group(tag, group)


def _crowded(width: int, terms: int) -> bool:
    """Would an array be better than so many terms?"""
    return terms > _FEW_TERMS and (terms > MAX_TERMS or (terms << _TERM_BITS >> width > 0 and fits(width)))


def _product(vectors: Sequence[Vector]) -> Vector:
    """The tensor product, in which the first vector has the lowest bits."""
    width = sum(vector.width for vector in vectors)
    sparse = [vector for vector in vectors if isinstance(vector, Sparse)]
    if len(sparse) == len(vectors) and not _crowded(width, math.prod(vector.size for vector in sparse)):
        return reduce(Sparse.tensor, sparse)
    make_room(width)
    from memories.quantum.dense import Dense, as_dense

    return reduce(Dense.tensor, vectors[1:], as_dense(vectors[0]))


def _shrunk(state: State, tag: object) -> State:
    """Before a group grows, take out of it what can be taken cheaply."""
    group = state.groups.get(tag)
    if group is None:
        return state
    if isinstance(group.vector, Sparse):
        # A lone qubit that noise keeps from a basis state would spread that noise over ever more terms.
        worth_a_look = group.vector.width == 1 and group.vector.noisy
    else:
        group = compressed(group)
        worth_a_look = group.vector.width <= _LOOK_UP_TO
    return state.with_split(tag, group, group.vector.split()) if worth_a_look else state.with_group(tag, group)


def _join(state: State, addresses: Sequence[Address]) -> tuple[State, object]:
    """Bring addresses into one group, and give its tag."""
    for tag in dict.fromkeys(map(state.homes.get, addresses)):
        state = _shrunk(state, tag)
    groups: dict[object, Group] = {}
    remaining = state.groups
    for address in addresses:
        home = state.homes.get(address)
        if home is None or home is ONE:
            groups[object()] = Group((address,), BASIS[home is ONE])
        elif home not in groups:
            groups[home], remaining = state.groups[home], remaining.delete(home)
    (tag, widest), *others = sorted(groups.items(), key=lambda item: -item[1].vector.width)
    newcomers = tuple(address for _, group in others for address in group.qubits)
    qubits = widest.qubits + newcomers
    group = Group(qubits, _product([widest.vector, *(group.vector for _, group in others)]), None in qubits)
    if tag not in state.groups:
        newcomers = qubits
    return State(state.homes, remaining, state.phase).housing(tag, group, newcomers), tag
