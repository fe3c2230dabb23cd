"""Printing a matrix or a vector, a piece at a time, since the text is far larger than the array."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from calculi.diagrams.semirings import show_weight

# The name of a row or a column, from its number.
Namer: TypeAlias = Callable[[int], str]

_MOST_TABLE_COLUMNS = 16
# In text, an entry this much smaller than the largest is shown as the 0 that it is the rounding error of.
_NOISE = 1e-13
_PIECE = 1 << 14


def json_pieces(array: NDArray[Any]) -> Iterator[str]:
    """The array as nested lists, with [re, im] for each entry."""
    yield "["
    if array.ndim > 1:
        for number, row in enumerate(array):
            yield ", " * bool(number) + "".join(json_pieces(row))
    else:
        for start in range(0, len(array), _PIECE):
            piece = array[start : start + _PIECE].astype(complex)
            # Adding 0 turns -0.0 into 0.0.
            yield ", " * bool(start) + json.dumps((np.stack([piece.real, piece.imag], 1) + 0.0).tolist())[1:-1]
    yield "]"


def vector_lines(vector: NDArray[Any], name: Namer) -> Iterator[str]:
    """A line for each entry that is not 0."""
    present = np.flatnonzero(_is_shown(vector))
    for index in present:
        yield f"{name(int(index))}  {_entry(vector[index])}"
    if not present.size:
        yield "0"


def matrix_lines(matrix: NDArray[Any], row_name: Namer, column_name: Namer) -> Iterator[str]:
    """A table with a column for each input; or, if that would be too wide to read, the entries that are not 0."""
    height, width = matrix.shape
    if width > _MOST_TABLE_COLUMNS or height > _MOST_TABLE_COLUMNS**2:
        yield from vector_lines(matrix.T.ravel(), lambda k: f"{column_name(k // height)} -> {row_name(k % height)}")
        return
    table = [["", *map(column_name, range(width))]]
    table += ([row_name(k), *map(_entry, row)] for k, row in enumerate(np.where(_is_shown(matrix), matrix, 0)))
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for first, *cells in table:
        yield "  ".join([first.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]).rstrip()


def _is_shown(array: NDArray[Any]) -> NDArray[np.bool_]:
    sizes = np.abs(array)
    shown: NDArray[np.bool_] = sizes > _NOISE * sizes.max()
    return shown


def _entry(number: complex) -> str:
    return show_weight(number).strip("()")
