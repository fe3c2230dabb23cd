"""The answers of `msiam phase`, as text and as JSON. They come in pieces, since a state may have millions of lines."""

from __future__ import annotations

import json
from collections.abc import Iterator

from calculi.phase.compiler import clauses
from calculi.phase.printer import show_angle
from calculi.phase.semantics import MAX_MATRIX_QUBITS, Array, unitary
from calculi.phase.syntax import Term, count_qubits

_SHOWN_MATRIX_QUBITS = 4
_MATRIX_DECIMALS = 6
_STATE_DECIMALS = 12
# Beyond these there is only rounding, which would show a 0 as 2e-16.
_JSON_DECIMALS = 14
_PIECE = 1 << 14


def describe(term: Term) -> Iterator[str]:
    """The clauses, and the matrix if it fits on a screen."""
    yield f"{count_qubits(term.qubits)}, {term.length:,} clause{'' if term.length == 1 else 's'}\n"
    for word, angle in clauses(term):
        yield f"  {word}  {show_angle(angle)}\n" if word else f"  {show_angle(angle)}\n"
    if term.qubits <= _SHOWN_MATRIX_QUBITS:
        rows = [[_complex(z, _MATRIX_DECIMALS) for z in row] for row in unitary(term).tolist()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        yield "matrix\n"
        for row in rows:
            yield "".join(f"  {entry:>{width}}" for entry, width in zip(row, widths, strict=True)) + "\n"


def describe_state(qubits: int, vector: Array) -> Iterator[str]:
    """A line for each basis state whose amplitude does not round to 0."""
    for start in range(0, len(vector), _PIECE):
        piece = vector[start : start + _PIECE].round(_STATE_DECIMALS)
        (places,) = piece.nonzero()
        # The leading 1 keeps the zeros after it, even when there are no qubits.
        yield "".join(
            f"|{bin(index)[3:]}>  {_complex(z, _STATE_DECIMALS)}\n"
            for index, z in zip((places + start + (1 << qubits)).tolist(), piece[places].tolist(), strict=True)
        )


def as_json(term: Term, vector: Array | None = None) -> Iterator[str]:
    """One object. Given the `vector` of amplitudes, it holds them and no matrix."""
    listed = [[word, float(angle)] for word, angle in clauses(term)]
    matrix = unitary(term) if vector is None and term.qubits <= MAX_MATRIX_QUBITS else None
    yield f'{{"qubits": {term.qubits}, "clauses": {json.dumps(listed)}, "unitary": '
    if matrix is None:
        yield "null"
    else:
        for i, row in enumerate(matrix):
            yield f"{', ' if i else '['}[{_pairs(row)}]"
        yield "]"
    if vector is not None:
        for start in range(0, len(vector), _PIECE):
            yield (", " if start else ', "amplitudes": [') + _pairs(vector[start : start + _PIECE])
        yield "]"
    yield "}\n"


def _pairs(vector: Array) -> str:
    # Adding 0 turns -0.0 into 0.0.
    parts = vector.round(_JSON_DECIMALS).view(float) + 0.0
    return json.dumps(parts.reshape(-1, 2).tolist())[1:-1]


def _complex(z: complex, decimals: int) -> str:
    real = f"{z.real:z.{decimals}f}".rstrip("0").rstrip(".")
    imaginary = f"{z.imag:+z.{decimals}f}".rstrip("0").rstrip(".")
    if imaginary == "+0":
        return real
    if imaginary[1:] == "1":
        imaginary = imaginary[0]
    return f"{imaginary.removeprefix('+')}i" if real == "0" else f"{real}{imaginary}i"
