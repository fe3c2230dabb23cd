"""A matrix as a circuit, and the power of a small circuit through its matrix. Only this needs NumPy."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from calculi.qasm.bits import Bit, Wire, bit_of, negated_if
from calculi.qasm.circuit import Gate
from calculi.qasm.memory_operations import operations_of
from memories.operations import Operation
from memories.quantum.gates import gate_of
from msiam_base.budget import checkpoint
from msiam_base.reals import Real, cis
from msiam_base.text.source import Span

Matrix: TypeAlias = NDArray[np.complex128]

# An entry or an angle below this is rounding error, and gets no gate.
_NEGLIGIBLE = 1e-15


def matrix_power(gates: Sequence[Gate], wires: Sequence[Wire], k: float, tolerance: float) -> list[Gate]:
    """The k-th power of the gates. Each eigenvalue's angle is taken in (−π, π], moved up by `tolerance`."""
    matrix = matrix_of_gates(gates, wires)
    vectors = _eigenvectors(matrix)
    angles = np.angle(np.diag(vectors.conj().T @ matrix @ vectors))
    angles[angles < -math.pi + tolerance] += math.tau
    return _synthesis(vectors * np.exp(1j * k * angles) @ vectors.conj().T, wires, gates[0].span)


def gates_of_unitary(parts: Sequence[Real], wires: Sequence[Wire], span: Span) -> list[Gate]:
    """The memory's `Unitary[parts]` as gates that have names."""
    rows = gate_of(Operation("Unitary", tuple(parts), len(wires))).rows
    return _synthesis(np.array(rows, dtype=np.complex128), wires, span)


def gates_of_matrix(rows: Sequence[Sequence[complex]], wires: Sequence[Wire], span: Span) -> list[Gate]:
    """The unitary matrix nearest to `rows`, whose `defect` must be small."""
    matrix = np.array(rows, dtype=np.complex128)
    # Each step of Newton's iteration for the polar factor squares the defect, and changes no exact matrix.
    for _ in range(3):
        matrix -= matrix @ _gram_defect(matrix) / 2
    return _synthesis(matrix, wires, span)


def defect(rows: Sequence[Sequence[complex]]) -> float:
    """How far the columns are from orthonormal: the largest entry of M†M − I."""
    with np.errstate(all="ignore"):
        return float(np.abs(_gram_defect(np.array(rows, dtype=np.complex128))).max())


def _gram_defect(matrix: Matrix) -> Matrix:
    return matrix.conj().T @ matrix - np.eye(len(matrix), dtype=np.complex128)


def matrix_of_gates(gates: Sequence[Gate], wires: Sequence[Wire]) -> Matrix:
    """The matrix of a list of gates. The first wire is the highest bit of a row's number."""
    side = 1 << len(wires)
    tensor = np.eye(side, dtype=np.complex128).reshape((2,) * len(wires) + (side,))
    for gate in gates:
        for name, parameters, operands in operations_of(gate):
            if name == "gphase":
                tensor *= cis(parameters[0])
                continue
            action = gate_of(Operation(name, parameters, len(operands)))
            view = np.moveaxis(tensor, list(map(wires.index, operands)), range(len(operands)))[(1,) * action.controls]
            view[...] = (np.array(action.rows) @ view.reshape(len(action.rows), -1)).reshape(view.shape)
    return tensor.reshape(side, side)


def _eigenvectors(unitary: Matrix) -> Matrix:
    """Eigenvectors that are orthonormal even where eigenvalues repeat.

    They are those of the Cayley transform, which is Hermitian. Its pole is put in the widest gap of the spectrum.
    """
    angles = np.sort(np.angle(np.linalg.eigvals(unitary)))
    gaps = np.diff(angles, append=angles[0] + math.tau)
    turned = -unitary * cmath.exp(-1j * (angles[gaps.argmax()] + gaps.max() / 2))
    identity = np.eye(len(unitary))
    hermitian = 1j * np.linalg.solve(identity + turned, identity - turned)
    return np.linalg.eigh(hermitian).eigenvectors.astype(np.complex128)


def _synthesis(matrix: Matrix, wires: Sequence[Wire], span: Span) -> list[Gate]:
    """A circuit for a unitary matrix, which Givens rotations make diagonal in place.

    In the order of the Gray code, neighbouring rows differ in one bit, so each rotation is one controlled gate.
    """

    def controls(row: int, target: Wire | None = None) -> tuple[Bit, ...]:
        """The controls that single out a row, on every wire but the target."""
        is_clear = {wire: not row & (1 << position) for position, wire in enumerate(reversed(wires))}
        return tuple(negated_if(clear, bit_of(wire)) for wire, clear in is_clear.items() if wire != target)

    order = [i ^ (i >> 1) for i in range(len(matrix))]
    gates = []
    for done, column in enumerate(order):
        checkpoint()
        for i in range(len(order) - 1, done, -1):
            rows = [order[i - 1], order[i]]
            a, b = matrix[rows, column]
            if abs(b) > _NEGLIGIBLE:
                rotation = np.array([[a, -b.conjugate()], [b, a.conjugate()]]) / math.hypot(abs(a), abs(b))
                matrix[rows] = rotation.conj().T @ matrix[rows]
                differing = rows[0] ^ rows[1]
                target = wires[-differing.bit_length()]
                x, y = (rotation[::-1, ::-1] if rows[0] & differing else rotation)[:, 0]
                gamma, beta = cmath.phase(x), cmath.phase(y)
                angles = (2 * math.atan2(abs(y), abs(x)), beta - gamma, -beta - gamma, gamma)
                gates.append(Gate("U", angles, controls(rows[0], target), (target,), span))
    phases = ((row, cmath.phase(matrix[row, row])) for row in order)
    diagonal = [Gate("gphase", (angle,), controls(row), (), span) for row, angle in phases if abs(angle) > _NEGLIGIBLE]
    return diagonal + gates[::-1]
