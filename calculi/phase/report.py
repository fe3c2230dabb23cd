"""The answers of `msiam phase`, as text and as JSON."""

from __future__ import annotations

from collections.abc import Iterator

from calculi.matrices import json_line, kets, matrix_lines, vector_lines
from calculi.phase.compiler import clauses
from calculi.phase.printer import show_angle
from calculi.phase.semantics import MAX_MATRIX_QUBITS, Array, amplitudes, unitary
from calculi.phase.syntax import Term
from msiam_base.formatting import counted, significant_digits

_SHOWN_MATRIX_QUBITS = 4
# Beyond these there is only rounding, which would show a 0 as 2e-16.
_TEXT_DECIMALS = 12
_JSON_DECIMALS = 14


def as_text(term: Term, state: str | None) -> Iterator[str]:
    """The amplitudes that the term makes of a `state`. Without one, the clauses and any matrix that fits a screen."""
    names = kets(term.qubits)
    if state is not None:
        vector = _rounded(amplitudes(term, state), _TEXT_DECIMALS)
        yield from vector_lines(vector, names, significant_digits(_TEXT_DECIMALS))
        return
    yield f"{counted(term.qubits, 'qubit')}, {counted(term.length, 'clause')}\n"
    for word, angle in clauses(term):
        yield f"  {word}  {show_angle(angle)}\n" if word else f"  {show_angle(angle)}\n"
    if term.qubits <= _SHOWN_MATRIX_QUBITS:
        yield "\n"
        yield from matrix_lines(_rounded(unitary(term), _TEXT_DECIMALS), names, names)


def as_json(term: Term, state: str | None) -> Iterator[str]:
    """One object. Given a `state`, it holds the amplitudes and no matrix."""
    listed = [[word, float(angle)] for word, angle in clauses(term)]
    arrays: dict[str, Array | None] = {"unitary": None}
    if state is not None:
        arrays["amplitudes"] = _rounded(amplitudes(term, state), _JSON_DECIMALS)
    elif term.qubits <= MAX_MATRIX_QUBITS:
        arrays["unitary"] = _rounded(unitary(term), _JSON_DECIMALS)
    return json_line(qubits=term.qubits, clauses=listed, **arrays)


def _rounded(array: Array, decimals: int) -> Array:
    """The array rounded, in place if it can be, since a state may fill most of the RAM."""
    return array.round(decimals, out=array if array.flags.writeable else None)
