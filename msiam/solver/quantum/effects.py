"""The quantum memory as the evaluator sees it. The load of a branch is a `State`.

A register is the bit 0 or 1 while it is certainly in that basis state, and else the name of a qubit in the state. So
measured qubits and classical bits add no dimension.

Whatever is rounded adds to `errors`. Nothing that a program does later can increase the distances that it holds, so
they bound the error of every probability in the end.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count

import numpy as np

from memories.operations import Operation
from msiam.solver import tuning
from msiam.solver.equations.matrices import Matrix
from msiam.solver.equations.precision import rounding_error
from msiam.solver.evaluation.nodes import Nodes, Point
from msiam.solver.method import OutOfReach
from msiam.solver.quantum.errors import Errors
from msiam.solver.quantum.gates import Gate, Gates
from msiam.solver.quantum.states import State
from msiam_base.budget import checkpoint

# The error of rounding a state or a gate, in last bits for each entry. It allows for a trace and a side of up to 64.
_SPREAD = 2**14


class TooWide(OutOfReach):
    def __init__(self, qubits: int) -> None:
        super().__init__(f"a state of {qubits} qubits is too large for exact arithmetic")


class Qubits:
    """`steps` measures the work done, in about the evaluator's steps."""

    addressed = True

    def __init__(self, gates: Gates) -> None:
        self.gates = gates
        self.errors = Errors()
        self.steps = 0
        # Clear of the names that `settled` gives.
        self._fresh = count(-(1 << 20), -1).__next__

    def new(self) -> int:
        return 0

    def update(self, load: State, operation: Operation, registers: list[int]) -> Sequence[tuple[State, list[int]]]:
        for gate, places in self.gates.steps(operation):
            controls = [registers[place] for place in places[: gate.controls]]
            if 0 not in controls:
                places = places[gate.controls :]
                load, targets = self._apply(load, gate, [c for c in controls if c < 0], [registers[p] for p in places])
                for place, target in zip(places, targets, strict=True):
                    registers[place] = target
        return ((load, registers),)

    def _apply(self, state: State, gate: Gate, controls: list[int], targets: list[int]) -> tuple[State, list[int]]:
        self.steps += tuning.GATE_STEPS
        checkpoint()
        if not controls and min(targets) >= 0:
            rows = np.flatnonzero(gate.matrix.support[:, int("".join(map(str, targets)), 2)])
            if len(rows) == 1:
                self._doubt(gate, state)
                return state, [int(bit) for bit in f"{rows[0]:0{len(targets)}b}"]
        qubits = [target if target < 0 else self._fresh() for target in targets]
        for target, qubit in zip(targets, qubits, strict=True):
            if target >= 0:
                self._allow(state, 4 if state.dense else 2)
                state = state.with_qubit(qubit, target)
        state, matrix = self._alike(state, gate.matrix)
        self._allow(state, -(-state.matrix.field.compositum(matrix.field).degree // state.matrix.field.degree))
        self._doubt(gate, state)
        state = self.tidied(state.applied(matrix, controls, qubits))
        certain = state.certain()
        for qubit in qubits:
            if qubit in certain:
                state = state.projected(qubit, certain[qubit])
        return state, [certain.get(qubit, qubit) for qubit in qubits]

    def _doubt(self, gate: Gate, state: State) -> None:
        if gate.doubt:
            self.errors.add_gate(gate.doubt, state.weight())

    def test(self, load: State, register: int) -> Sequence[tuple[State, bool]]:
        if register >= 0:
            return ((load, bool(register)),)
        self._charge(load)
        parts = [(load.projected(register, bit), bool(bit)) for bit in (0, 1)]
        return [(state, bit) for state, bit in parts if state.is_possible()]

    def discard(self, load: State, register: int) -> Sequence[State]:
        parts = [state for state, _ in self.test(load, register)]
        return [parts[0] if len(parts) == 1 else self.sum(*parts)] if parts else []

    def sum(self, one: State, other: State) -> State:
        if one.matrix.approximate or other.matrix.approximate:
            one, other = self._rounded(one), self._rounded(other)
        if not one.stays_apart(other):
            self.allow_dense(one)
        return self.tidied(one + other)

    def _alike(self, state: State, matrix: Matrix) -> tuple[State, Matrix]:
        """Both exact, or else both rough."""
        if not (state.matrix.approximate or matrix.approximate):
            return state, matrix
        self.errors.rounding += _SPREAD * matrix.data[0].size * rounding_error()
        return self._rounded(state), matrix.rounded()

    def tidied(self, state: State) -> State:
        self._charge(state)
        self._allow(state, 1)
        if state.matrix.approximate or state.matrix.denominator.bit_length() > tuning.MAX_EXACT_BITS:
            return self._rounded(state)
        return State(state.qubits, state.matrix.reduced(), state.dense)

    def settled(self, point: Point[int], state: State, nodes: Nodes[int]) -> tuple[Point[int], State]:
        """The same, with bits for the qubits that are certain, and the others named -1, -2, ... from left to right."""
        if not point.has_address:
            return point, state
        self._charge(state)
        certain = {qubit: bit for qubit, bit in state.certain().items() if qubit < 0}
        for qubit, bit in certain.items():
            state = state.projected(qubit, bit)
        point, qubits = nodes.canonical(nodes.renamed(point, lambda q: certain.get(q, q)) if certain else point)
        references = sorted(qubit for qubit in state.qubits if qubit >= 0)
        matrix = state.led_by([*qubits, *references]).matrix
        return point, State((*names(len(qubits)), *references), matrix, state.dense)

    def _rounded(self, state: State) -> State:
        self.errors.rounding += _SPREAD * state.matrix.data[0].size * rounding_error()
        return State(state.qubits, state.matrix.rounded(), state.dense)

    def _charge(self, state: State) -> None:
        checkpoint()
        bits = tuning.ENTRY_OVERHEAD_BITS + min(state.matrix.denominator.bit_length(), tuning.CHARGED_BITS)
        self.steps += tuning.PASS_STEPS + state.matrix.data.size * bits // tuning.BITS_PER_STEP

    def allow_dense(self, state: State) -> None:
        """Raises `TooWide` unless its density matrix may be written out."""
        height, width = state.matrix.shape
        self._allow(state, -(-height // width))

    def _allow(self, state: State, growth: int) -> None:
        if state.matrix.data.size * growth > tuning.MAX_STATE_ENTRIES:
            raise TooWide(len(state.qubits))


def names(qubits: int) -> range:
    return range(-1, -qubits - 1, -1)
