"""Mixed states of named qubits. They are not normalised: the trace is the probability of the branch."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from attrs import frozen
from gmpy2 import mpfr

from msiam.solver import tuning
from msiam.solver.equations.matrices import Matrix, joined, trace_norm_bound


@frozen(eq=False)
class State:
    """The density matrix is `matrix` if it is `dense`, and else `matrix` times its adjoint: a pure state a column.

    The first qubit is the most significant bit of a row's number.
    """

    qubits: tuple[int, ...]
    matrix: Matrix
    dense: bool = False

    @classmethod
    def identity(cls, qubits: Sequence[int]) -> State:
        """Each qubit maximally entangled with a reference, named 0, 1, ... What becomes of it is a Choi matrix."""
        column = np.eye(1 << len(qubits), dtype=int).reshape(-1, 1)
        return cls((*qubits, *range(len(qubits))), Matrix.of_integers(column))

    @property
    def density(self) -> Matrix:
        return self.matrix if self.dense else self.matrix @ self.matrix.adjoint()

    def probabilities(self) -> Matrix:
        """Of each basis state, as a column."""
        if self.dense:
            return self.matrix.rearranged(lambda array: array.diagonal(axis1=1, axis2=2)[:, :, None])
        return self.matrix.row_norms()

    def weight(self) -> mpfr:
        """At least the trace norm."""
        return trace_norm_bound(self.matrix) if self.dense else self.matrix.frobenius_bound() ** 2

    def _changed(self, qubits: tuple[int, ...], change: Callable[[Matrix], Matrix]) -> State:
        """K·ρ·K†, where `change` multiplies by K."""
        matrix = change(self.matrix)
        return State(qubits, change(matrix.adjoint()) if self.dense else matrix, self.dense)

    def led_by(self, first: Sequence[int]) -> State:
        if self.qubits[: len(first)] == tuple(first):
            return self
        qubits = (*first, *(qubit for qubit in self.qubits if qubit not in first))
        rows = (
            np.arange(1 << len(qubits)).reshape((2,) * len(qubits)).transpose([*map(self.qubits.index, qubits)]).ravel()
        )
        return State(qubits, self.matrix[rows, rows if self.dense else slice(None)], self.dense)

    def with_qubit(self, qubit: int, bit: int) -> State:
        height = 1 << len(self.qubits)
        rows = slice(bit * height, (bit + 1) * height)
        return self._changed((qubit, *self.qubits), lambda matrix: matrix.placed(rows, 2 * height))

    def applied(self, gate: Matrix, controls: Sequence[int], targets: Sequence[int]) -> State:
        def multiply(matrix: Matrix) -> Matrix:
            height, width = matrix.shape
            idle = height - (height >> len(controls))
            moved = (gate @ matrix[idle:, :].reshaped(gate.shape[0])).reshaped(-1, width)
            return joined([matrix[:idle, :], moved], 0) if idle else moved

        state = self.led_by([*controls, *targets])
        return state._changed(state.qubits, multiply)

    def projected(self, qubit: int, bit: int) -> State:
        """The part in which the qubit is this bit, without the qubit."""
        state = self.led_by([qubit])
        half = 1 << (len(state.qubits) - 1)
        rows = slice(bit * half, (bit + 1) * half)
        matrix = state.matrix[rows, rows if self.dense else slice(None)]
        if not self.dense and matrix.shape[1] > 1 and (used := matrix.support.any(axis=0)).any():
            matrix = matrix[:, used]
        return State(state.qubits[1:], matrix, self.dense)

    def certain(self) -> dict[int, int]:
        """The qubits that are in a basis state, each with its bit. The state must not be 0."""
        support = self.matrix.support
        rows: Any = np.flatnonzero(support.diagonal() if self.dense else support.any(axis=1))
        if not len(rows):
            return {}
        always, ever = int(np.bitwise_and.reduce(rows)), int(np.bitwise_or.reduce(rows))
        places = enumerate(reversed(self.qubits))
        return {qubit: always >> place & 1 for place, qubit in places if not (always ^ ever) >> place & 1}

    def is_possible(self) -> bool:
        return bool(self.matrix.support.any())

    def stays_apart(self, other: State) -> bool:
        """Whether their sum is best kept as columns."""
        height, width = self.matrix.shape
        return not (self.dense or other.dense) and width + other.matrix.shape[1] <= max(height, tuning.FEW_COLUMNS)

    def __add__(self, other: State) -> State:
        other = other.led_by(self.qubits)
        if self.stays_apart(other):
            return State(self.qubits, joined([self.matrix, other.matrix], 1))
        return State(self.qubits, self.density + other.density, True)

    def as_map(self, inputs: int) -> Matrix:
        """The map whose Choi matrix this is. The last `inputs` qubits are the references, in order."""
        m, n = 1 << (len(self.qubits) - inputs), 1 << inputs
        return self.density.rearranged(lambda a: a.reshape(-1, m, n, m, n).swapaxes(2, 3).reshape(-1, m * m, n * n))

    @classmethod
    def of_column(cls, qubits: Sequence[int], column: Matrix) -> State:
        return cls(tuple(qubits), column.reshaped(math.isqrt(column.shape[0])), True)
