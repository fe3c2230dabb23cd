"""The answers of `msiam zx`, as text and as JSON. `is_fed` says that the result is a state and not the whole matrix."""

from __future__ import annotations

from collections.abc import Iterator

from calculi.diagrams.graph import Diagram
from calculi.diagrams.scaling import Array
from calculi.matrices import Namer, json_line, kets, matrix_lines, vector_lines


def as_json(result: Array, is_fed: bool) -> Iterator[str]:
    return json_line(amplitudes=result.ravel()) if is_fed else json_line(matrix=result)


def as_text(diagram: Diagram, result: Array, is_fed: bool, is_mixed: bool) -> Iterator[str]:
    inputs, outputs = len(diagram.inputs), len(diagram.outputs)
    if not is_fed:
        names = _ket_bras if is_mixed else kets
        yield from matrix_lines(result, names(outputs), names(inputs))
    elif is_mixed:
        yield "density matrix\n"
        yield from vector_lines(result.ravel(), _ket_bras(outputs))
        yield "probabilities\n"
        yield from vector_lines(result.diagonal().real, kets(outputs))
    else:
        yield from vector_lines(result, kets(outputs))


def _ket_bras(qubits: int) -> Namer:
    """The entries of a density matrix, row by row."""
    ket = kets(qubits)
    return lambda number: f"{ket(number >> qubits)}<{ket(number % 2**qubits)[1:-1]}|"
