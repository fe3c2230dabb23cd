"""Vectors and matrices as text. The text is far larger than the array, so it comes in pieces."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from msiam_base.formatting import SIX_DIGITS, Notation, show_complex

# The name of a row or a column, from its number.
Namer: TypeAlias = Callable[[int], str]

_MOST_TABLE_COLUMNS = 16
# In text, an entry this much smaller than the largest is shown as the 0 that it is the rounding error of.
_NOISE = 1e-13
_PIECE = 1 << 14


def kets(qubits: int) -> Namer:
    """The basis states of some qubits, of which the first is the most significant."""
    # The leading 1 keeps the zeros after it, even when there are no qubits.
    return lambda number: f"|{bin(number + (1 << qubits))[3:]}>"


def vector_lines(vector: NDArray[Any], name: Namer, notation: Notation = SIX_DIGITS) -> Iterator[str]:
    """A line for each entry that is not 0."""
    starts = range(0, len(vector), _PIECE)
    noise = max(_noise(vector[start : start + _PIECE]) for start in starts)
    for start in starts:
        piece = vector[start : start + _PIECE]
        places = np.flatnonzero(np.abs(piece) > noise)
        texts = _texts(piece[places], lambda entry: show_complex(entry, notation))
        yield "".join(f"{name(start + place)}  {text}\n" for place, text in zip(places.tolist(), texts, strict=True))
    if not vector.any():
        yield "0\n"


def matrix_lines(matrix: NDArray[Any], row_name: Namer, column_name: Namer) -> Iterator[str]:
    """A table with a column for each input; or, if that would be too wide to read, the entries that are not 0."""
    height, width = matrix.shape
    if width > _MOST_TABLE_COLUMNS or height > _MOST_TABLE_COLUMNS**2:
        yield from vector_lines(matrix.T.ravel(), lambda k: f"{column_name(k // height)} -> {row_name(k % height)}")
        return
    rows = np.where(np.abs(matrix) > _noise(matrix), matrix, 0).tolist()
    table = [["", *map(column_name, range(width))]]
    table += ([row_name(k), *map(show_complex, row)] for k, row in enumerate(rows))
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for first, *cells in table:
        yield "  ".join([first.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]).rstrip() + "\n"


def json_line(**fields: object) -> Iterator[str]:
    """One object. An array in it becomes nested lists, with [re, im] for each entry."""
    for number, (key, value) in enumerate(fields.items()):
        before = ", " if number else "{"
        yield f'{before}"{key}": '
        yield from _json_array(value) if isinstance(value, np.ndarray) else [json.dumps(value)]
    yield "}\n"


def _json_array(array: NDArray[Any]) -> Iterator[str]:
    yield "["
    if array.ndim > 1:
        for number, row in enumerate(array):
            yield (", " if number else "") + "".join(_json_array(row))
    else:
        for start in range(0, len(array), _PIECE):
            # Adding 0 turns -0.0 into 0.0.
            pairs = _texts(array[start : start + _PIECE] + 0j, lambda entry: f"[{entry.real!r}, {entry.imag!r}]")
            yield (", " if start else "") + ", ".join(pairs)
    yield "]"


def _texts(vector: NDArray[Any], show: Callable[[complex], str]) -> list[str]:
    """Each entry as text. A circuit's entries tend to repeat, and writing a float costs more than finding it."""
    distinct, places = np.unique(vector, return_inverse=True)
    texts: list[str] = np.array([show(entry) for entry in distinct.tolist()], object)[places].tolist()
    return texts


def _noise(array: NDArray[Any]) -> float:
    return _NOISE * float(np.abs(array).max())
