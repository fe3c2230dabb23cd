"""Qubits, as a product of entangled groups."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any

from attrs import evolve, frozen
from immutables import Map

from memories.budget import available_ram, checkpoint
from memories.distributions import Distribution
from memories.errors import MemoryFull
from memories.interface import Address, Factor, Memory
from memories.numbers import Real
from memories.operations import Operation, Signature
from memories.quantum.gates import SIGNATURES, CompoundGate, Gate, gate_of, unitary_arity

NOISE = 1e-26


@frozen(eq=False)
class Group:
    addresses: tuple[Address, ...]
    tensor: Any


State = Map[Address, Group]


def _apply(tensor: Any, gate: Gate, axes: Sequence[int]) -> Any:
    import numpy as np

    result = tensor.copy()
    view = np.moveaxis(result, axes, range(len(axes)))[(1,) * gate.controls]
    view[...] = (np.array(gate.rows) @ view.reshape(len(gate.rows), -1)).reshape(view.shape)
    return result


def _joint(state: State, addresses: Sequence[Address]) -> Group:
    import numpy as np

    groups = dict.fromkeys(state.get(a) or Group((a,), np.array([1, 0j])) for a in addresses)
    names = tuple(a for group in groups for a in group.addresses)
    if len(names) > 20 and 64 << len(names) > min(available_ram(), 1 << 30):
        raise MemoryFull(f"{len(names)} entangled qubits do not fit in RAM")
    tensor = np.ones((), complex)
    for group in groups:
        tensor = np.multiply.outer(tensor, group.tensor)
    return Group(names, tensor)


def _put(state: State, group: Group) -> State:
    import numpy as np

    for address in group.addresses:
        if len(group.addresses) > 1:
            axis = group.addresses.index(address)
            for bit in (0, 1):
                if not group.tensor.take(1 - bit, axis).any():
                    state = state.set(address, Group((address,), np.eye(2, dtype=complex)[bit]))
                    group = Group(tuple(a for a in group.addresses if a != address), group.tensor.take(bit, axis))
                    break
    return state.update(dict.fromkeys(group.addresses, group))


class QuantumMemory(Memory[State]):
    name = "quantum"
    summary = "a register is a qubit; `if` takes `then` when it is measured as 1"
    operations: Mapping[str, Signature] = SIGNATURES
    largest_numeral = 1
    exact = False

    def __init__(self, gates: Mapping[str, CompoundGate] | None = None) -> None:
        self.gates = dict(gates or {})
        self.operations = {**SIGNATURES, **{name: Signature(gate.arity) for name, gate in self.gates.items()}}

    def operation(self, name: str, parameters: tuple[Real, ...] = (), origin: object = None) -> Operation:
        if name == "Unitary" and name not in self.gates:
            return Operation(name, parameters, unitary_arity(parameters), origin)
        if name == "MCU" and name not in self.gates:
            checker = QuantumMemory()
            checker.operations = {name: evolve(SIGNATURES[name], arity=1)}
            operation = Memory.operation(checker, name, parameters, origin)
            return evolve(operation, arity=operation.whole() + 1)
        return super().operation(name, parameters, origin)

    def _steps(self, operation: Operation) -> list[tuple[Gate, Sequence[int]]]:
        if operation.name in self.gates:
            return [(gate_of(step), qubits) for step, qubits in self.gates[operation.name].steps]
        return [(gate_of(operation), range(operation.arity))]

    def empty(self) -> State:
        return Map()

    def support(self, state: State) -> Collection[Address]:
        return list(state)

    def rename(self, state: State, permutation: Mapping[Address, Address]) -> State:
        groups = [Group(tuple(permutation.get(a, a) for a in g.addresses), g.tensor) for g in set(state.values())]
        return Map({a: group for group in groups for a in group.addresses})

    def update(self, state: State, operation: Operation, addresses: Sequence[Address]) -> State:
        for gate, indices in self._steps(operation):
            checkpoint()
            qubits = [addresses[i] for i in indices]
            group = _joint(state, qubits)
            tensor = _apply(group.tensor, gate, [group.addresses.index(a) for a in qubits])
            state = _put(state, Group(group.addresses, tensor))
        return state

    def test(self, state: State, address: Address) -> Distribution[tuple[bool, State]]:
        import numpy as np

        group = _joint(state, [address])
        axis = group.addresses.index(address)
        masses = {bit: float((abs(group.tensor.take(bit, axis)) ** 2).sum()) for bit in (0, 1)}
        masses = {bit: mass for bit, mass in masses.items() if mass > NOISE}
        outcomes = []
        for bit, mass in masses.items():
            tensor = group.tensor / mass**0.5
            np.moveaxis(tensor, axis, 0)[1 - bit] = 0
            outcomes.append((mass / sum(masses.values()), (bool(bit), _put(state, Group(group.addresses, tensor)))))
        return outcomes

    def release(self, state: State, address: Address) -> State:
        return state.delete(address) if address in state else state

    def key(self, state: State, addresses: Sequence[Address]) -> Hashable:
        vector = self.amplitudes(state, addresses)
        first = vector[(abs(vector) > 0.37 * abs(vector).max()).argmax()]
        return ((vector * abs(first) / first).round(10) + 0.0).tobytes()

    def tabulate(self, state: State, addresses: Sequence[Address]) -> Sequence[Factor]:
        import numpy as np

        factors = []
        for group in dict.fromkeys(state.get(a) or _joint(state, [a]) for a in addresses):
            positions = tuple(i for i, a in enumerate(addresses) if a in group.addresses)
            axes = [group.addresses.index(addresses[i]) for i in positions]
            masses = np.moveaxis(abs(group.tensor) ** 2, axes, range(len(axes))).reshape(2 ** len(axes), -1).sum(1)
            masses[masses <= NOISE] = 0
            factors.append(Factor(positions, masses / masses.sum()))
        return factors

    def matrix(self, operation: Operation) -> Any:
        import numpy as np

        side = 2**operation.arity
        tensor = np.eye(side, dtype=complex).reshape((2,) * operation.arity + (side,))
        for gate, indices in self._steps(operation):
            tensor = _apply(tensor, gate, indices)
        return tensor.reshape(side, side)

    def amplitudes(self, state: State, addresses: Sequence[Address]) -> Any:
        group = _joint(state, addresses)
        return group.tensor.transpose([group.addresses.index(a) for a in addresses]).reshape(-1)

    def groups(self, state: State) -> list[tuple[tuple[Address, ...], Any]]:
        names = sorted({tuple(sorted(group.addresses)) for group in state.values()})
        return [(addresses, self.amplitudes(state, addresses)) for addresses in names]

    def describe(self, state: State) -> list[str]:
        return [f"{addresses}: {vector.round(4).tolist()}" for addresses, vector in self.groups(state)]
