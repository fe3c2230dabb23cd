"""What a term does: its matrix, and its effect on a state. The leftmost qubit is the most significant."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, TypeAlias, assert_never

from attrs import evolve
from gmpy2 import mpq

from calculi.phase import syntax
from calculi.phase.circuit import Circuit, Kind, Step, circuit
from calculi.phase.compiler import require_small
from calculi.phase.machine import compound_gate
from calculi.phase.syntax import LETTERS, Pattern, Term
from memories.operations import Operation
from memories.quantum import QuantumMemory
from msiam_base.descent import Descent, call, descend
from msiam_base.errors import Error
from msiam_base.formatting import counted
from msiam_base.reals import PI, cis, multiply

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Array: TypeAlias = "NDArray[np.complex128]"

MAX_MATRIX_QUBITS = 10
MAX_STATE_QUBITS = 28
# Above this, a product of matrices costs more than running the circuit on every column.
_DENSE_QUBITS = 6

_R = math.sqrt(0.5)
_COLUMNS = {"0": (1.0, 0.0), "1": (0.0, 1.0), "+": (_R, _R), "-": (_R, -_R)}
_PREPARATIONS: dict[str, tuple[Kind, ...]] = {"0": (), "1": ("x",), "+": ("h",), "-": ("x", "h")}
_ONE = mpq(1)


def unitary(term: Term) -> Array:
    """The matrix of `term`, global phase included."""
    if not _DENSE_QUBITS < term.qubits <= MAX_MATRIX_QUBITS:
        return denotation(term)
    memory, operation = _on_memory(circuit(term))
    matrix: Array = memory.matrix(operation)
    return matrix


def amplitudes(term: Term, state: str | None = None) -> Array:
    """The vector that `term` makes of a product state such as `0+1-`, by default |0…0>. No matrix is built."""
    n = term.qubits
    state = "0" * n if state is None else state
    if state.strip(LETTERS):
        raise Error("a state is written with `0`, `1`, `+` and `-`, a letter for each qubit")
    if len(state) != n:
        raise Error(f"the state has {counted(len(state), 'qubit')}, but the program acts on {n:,}")
    if n > MAX_STATE_QUBITS:
        raise Error(
            f"the amplitudes of {n:,} qubits are too many to list: the limit is {MAX_STATE_QUBITS} qubits",
            "`msiam run` gives the outcomes from |0...0>, and keeps unentangled qubits apart",
        )
    if n == 0:
        return denotation(term).reshape(1)
    compiled = circuit(term)
    prepare = [Step(kind, (i,)) for i, letter in enumerate(state) for kind in _PREPARATIONS[letter]]
    memory, operation = _on_memory(evolve(compiled, steps=(*prepare, *compiled.steps)))
    qubits = tuple(range(n))
    vector: Array = memory.amplitudes(memory.update(memory.empty(), operation, qubits), qubits)
    return vector


def _on_memory(compiled: Circuit) -> tuple[QuantumMemory, Operation]:
    memory = QuantumMemory({"program": compound_gate(compiled)})
    return memory, memory.operation("program")


def denotation(term: Term) -> Array:
    """The matrix by the equations of Fig. 5, with no clause and no circuit."""
    if term.qubits > MAX_MATRIX_QUBITS:
        raise Error(
            f"the matrix of {term.qubits:,} qubits is too large: the limit is {MAX_MATRIX_QUBITS} qubits",
            "`amplitudes` applies the program to one state",
        )
    require_small(term)
    return descend(_denote(term, _ONE, {}))


def _denote(node: Pattern, exponent: mpq, gates: dict[tuple[Pattern, mpq], Array]) -> Descent[Array]:
    import numpy as np

    matrix: Array = np.ones((1, 1), complex)
    match node:
        case syntax.Phase(angle=angle):
            matrix *= cis(multiply(angle * exponent, PI))
        case syntax.Identity(n=n):
            matrix = np.eye(2**n, dtype=complex)
        case syntax.Ket(word=word):
            for letter in word:
                matrix = (matrix * _COLUMNS[letter]).reshape(-1, 1)
        case syntax.Tensor() | syntax.Product():
            for part in node.parts:
                matrix = np.asarray(np.kron(matrix, (yield from call(_denote(part, exponent, gates)))), complex)
        case syntax.Series() | syntax.Composite():
            matrix = np.eye(2**node.inputs, dtype=complex)
            forwards = isinstance(node, syntax.Series) and exponent >= 0
            for part in node.parts if forwards else reversed(node.parts):
                matrix = (yield from call(_denote(part, exponent, gates))) @ matrix
        case syntax.IfLet(pattern=pattern, body=body):
            p = yield from call(_denote(pattern, _ONE, gates))
            # Make P an isometry again, by a step of Newton's iteration. Nested patterns would quadruple its error.
            p = p - p @ (p.conj().T @ p - np.eye(2**pattern.inputs)) / 2
            s = yield from call(_denote(body, exponent, gates))
            # P S P† + I - P P†
            matrix = p @ (s - np.eye(len(s))) @ p.conj().T + np.eye(len(p))
        case syntax.Power(term=base, exponent=own):
            matrix = yield from call(_denote(base, exponent * own, gates))
        case syntax.Gate(term=body):
            if (node, exponent) not in gates:
                gates[node, exponent] = yield from call(_denote(body, exponent, gates))
            matrix = gates[node, exponent]
        case _:
            assert_never(node)
    return matrix
