"""The quantum memory 𝒬, as the engines see it. `state` says what a state is."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping, Sequence
from copy import copy

import attrs

import memories.quantum.keys as keys
import memories.quantum.measurement as measurement
import memories.quantum.updates as updates
import memories.quantum.views as views
from memories.capabilities import Capability
from memories.errors import MemoryFull
from memories.interface import Address, Factor, Memory
from memories.operations import Operation, Signature
from memories.quantum.gates import SIGNATURES, CompoundGate, Gate, gate_of, unitary_arity
from memories.quantum.ram import require_ram
from memories.quantum.state import EMPTY, State
from memories.quantum.vectors import Amplitudes, Step, mask_of
from msiam_base.budget import checkpoint
from msiam_base.distributions import Distribution
from msiam_base.reals import Real


class QuantumMemory(Memory[State]):
    """The memory whose registers are qubits. `gates` adds operations that are made of the built-in ones."""

    name = "quantum"
    summary = "a register is a qubit; `if` takes `then` when it is measured as 1"
    operations: Mapping[str, Signature] = SIGNATURES
    largest_numeral = 1
    exact = False
    capabilities = (Capability.QUANTUM, Capability.AMPLITUDES, Capability.BOUNDED)
    gates: Mapping[str, CompoundGate] = {}

    def __init__(self, gates: Mapping[str, CompoundGate] | None = None) -> None:
        self.gates = dict(gates or {})
        self.operations = {**self.operations, **{name: Signature(gate.arity) for name, gate in self.gates.items()}}

    def with_gates(self, gates: Mapping[str, CompoundGate]) -> QuantumMemory:
        # A copy, since a subclass may have settings of its own.
        extended = copy(self)
        QuantumMemory.__init__(extended, {**self.gates, **gates})
        return extended

    def operation(self, name: str, parameters: tuple[Real, ...] = (), origin: object = None) -> Operation:
        if name == "Unitary" and name not in self.gates:
            return Operation(name, parameters, unitary_arity(parameters), origin)
        if name == "MCU" and name not in self.gates:
            # The parameters are checked as those of an operation of fixed arity. Only then can k be trusted.
            checker = QuantumMemory()
            checker.operations = {name: attrs.evolve(SIGNATURES[name], arity=1)}
            operation = Memory.operation(checker, name, parameters, origin)
            return attrs.evolve(operation, arity=operation.whole() + 1)
        return super().operation(name, parameters, origin)

    def empty(self) -> State:
        return EMPTY

    def support(self, state: State) -> Collection[Address]:
        return list(state.locations)

    def rename(self, state: State, permutation: Mapping[Address, Address]) -> State:
        return state.renamed(permutation)

    def update(self, state: State, operation: Operation, addresses: Sequence[Address]) -> State:
        if not operation.arity == len(addresses) == len(set(addresses)):
            raise ValueError(f"`{operation.name}` takes {operation.arity} distinct addresses, not {list(addresses)}")
        try:
            if operation.name not in self.gates:
                return updates.apply(state, gate_of(operation), addresses)
            for gate, indices in _steps(operation, self.gates):
                checkpoint()
                state = updates.apply(state, gate, [addresses[index] for index in indices])
        except MemoryFull as full:
            full.origin = operation.origin
            raise
        return state

    def test(self, state: State, address: Address) -> Distribution[tuple[bool, State]]:
        return measurement.measure(state, address)

    def release(self, state: State, address: Address) -> State:
        return measurement.trace_out(state, address)

    def discard(self, state: State, address: Address) -> Distribution[State]:
        """The partial trace, so the state may be mixed after it. `test` and `release` keep every state pure."""
        return measurement.discard(state, address)

    def key(self, state: State, addresses: Sequence[Address]) -> Hashable:
        return keys.key(state, addresses)

    def tabulate(self, state: State, addresses: Sequence[Address]) -> Sequence[Factor] | None:
        return measurement.tabulate(state, addresses)

    def describe(self, state: State) -> list[str]:
        return views.describe(state)

    def matrix(self, operation: Operation) -> Amplitudes:
        """The unitary matrix of an operation. Its first qubit is the most significant bit of a row or a column."""
        # NumPy is loaded only now: a run with only small groups does without it.
        import numpy as np

        from memories.quantum.evolution import evolve

        require_ram(2 * operation.arity, vectors=1)
        matrix = np.eye(1 << operation.arity, dtype=np.complex128)
        # Each gate acts on the rows, whose number is the high half of an index into the flattened matrix.
        steps = []
        for gate, indices in _steps(operation, self.gates):
            bits = [2 * operation.arity - 1 - index for index in indices]
            steps.append(Step(gate.rows, mask_of(bits[: gate.controls]), tuple(bits[gate.controls :])))
        evolve(matrix.reshape(-1), steps)
        return matrix

    def amplitudes(self, state: State, addresses: Sequence[Address]) -> Amplitudes:
        """The joint vector of these qubits, the first most significant. No other qubit may be entangled with them.

        Its global phase is the true one, provided that they are all the qubits and that none has been discarded.
        """
        return views.amplitudes(state, addresses)

    def groups(self, state: State) -> list[tuple[tuple[Address, ...], Amplitudes]]:
        """The finest factors of a state other than |0⟩, each up to a phase: its addresses in order, and their vector.

        Qubits that were discarded, and are still entangled with a factor, come last in it as -1, -2, ...
        """
        return views.groups(state)


def _steps(operation: Operation, compounds: Mapping[str, CompoundGate]) -> list[tuple[Gate, Sequence[int]]]:
    """The gates of an operation, each with the indices of its qubits."""
    if operation.name in compounds:
        return [(gate_of(step), qubits) for step, qubits in compounds[operation.name].steps]
    return [(gate_of(operation), range(operation.arity))]
