"""Arrays of integers of any length, and their exact products.

A large product is cut into 16-bit digits, which floats multiply and add without rounding, and far faster than objects.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from msiam.solver import tuning
from msiam_base.budget import checkpoint

# Its entries are Python's own integers.
Integers: TypeAlias = NDArray[np.object_]
Floats: TypeAlias = NDArray[np.float64]

_DIGIT_BITS = 16
# A sum of n products of digits is exact in doubles, in whatever order it is taken, if  n·2¹⁶·2¹⁶ ≤ 2⁵³.
_MAX_EXACT_TERMS = 1 << (53 - 2 * _DIGIT_BITS)
# Floats made from integers are kept below 2^this, so that the product of two does not overflow.
_FLOAT_BITS = 500


def zeros(*shape: int) -> Integers:
    return np.zeros(shape, object)


def bit_length(array: Integers) -> int:
    """The bits of the longest entry."""
    return max(int(array.max()), -int(array.min())).bit_length() if array.size else 0


def scaled_floats(array: Integers) -> tuple[Floats, int]:
    """Floats f of at most 2⁵⁰⁰ and a shift s with array ≈ f·2^s, however long the integers are."""
    shift = max(0, bit_length(array) - _FLOAT_BITS)
    return (array >> shift if shift else array).astype(np.float64), shift


def from_floats(array: Floats) -> Integers:
    """The nearest integers, which must be below 2⁶³."""
    integers: Integers = np.rint(array).astype(np.int64).astype(object)
    return integers


class Multiplier:
    """The function right ↦ matrix·right. It keeps the digits and the sparse rows of its matrix for the next product."""

    def __init__(self, matrix: Integers) -> None:
        self.matrix = matrix

    def __call__(self, right: Integers) -> Integers:
        checkpoint()
        height, width = len(self.matrix), right.shape[1]
        few_products = tuning.FEW_PRODUCTS if width < tuning.WIDE_COLUMNS else tuning.WIDE_COLUMNS * height
        if self.matrix.size * width <= few_products or len(right) > _MAX_EXACT_TERMS:
            product: Integers = self.matrix.dot(right)
            return product
        if height <= tuning.ROWS_PER_COLUMN * width and self._sparse_rows is not None:
            return _product_by_rows(self._sparse_rows, right)
        return _product_by_digits(self._digits, _to_digits(right))

    @cached_property
    def _sparse_rows(self) -> list[list[tuple[int, int]]] | None:
        """The entries of each row that are not 0, as (column, entry), or None if they are many."""
        pattern = self.matrix.astype(bool)
        if np.count_nonzero(pattern) > tuning.SPARSE_ROW * len(pattern):
            return None
        return [
            [(j, row[j]) for j in np.flatnonzero(used).tolist()] for row, used in zip(self.matrix, pattern, strict=True)
        ]

    @cached_property
    def _digits(self) -> Floats:
        return _to_digits(self.matrix)


def _product_by_rows(sparse_rows: list[list[tuple[int, int]]], right: Integers) -> Integers:
    product = zeros(len(sparse_rows), right.shape[1])
    for i, row in enumerate(sparse_rows):
        terms = [right[j] if entry == 1 else right[j] * entry for j, entry in row]
        if terms:
            product[i] = sum(terms[1:], terms[0])
    return product


def _product_by_digits(left: Floats, right: Floats) -> Integers:
    """Long multiplication: digit i of the left matrix times digit j of the right one goes to place i + j."""
    height, (places, inner, width) = left.shape[1], right.shape
    side_by_side = right.transpose(1, 0, 2).reshape(inner, -1)
    sums = np.zeros((len(left) + places + 1, height, width), np.int64)
    for place, digit in enumerate(left):
        checkpoint()
        products = (digit @ side_by_side).astype(np.int64)
        sums[place : place + places] += products.reshape(height, places, width).swapaxes(0, 1)
    return _from_digits(sums)


def _to_digits(array: Integers) -> Floats:
    """The digits of each entry in two's complement, along a new first axis. The last, the highest, is signed."""
    count = bit_length(array) // _DIGIT_BITS + 1
    if count <= 4:
        # Each fits a 64-bit word, so NumPy can cut them all at once.
        words = np.ascontiguousarray(array.astype("<i8"))
        unsigned = words.reshape(-1).view("<u2").reshape(-1, 4)[:, :count]
    else:
        numbers = array.reshape(-1).tolist()
        raw = b"".join(
            [n.to_bytes(2 * count, "little", signed=True) for batch in _batches(len(numbers)) for n in numbers[batch]]
        )
        unsigned = np.frombuffer(raw, "<u2").reshape(-1, count)
    digits = np.ascontiguousarray(unsigned.T, np.float64)
    digits[-1] = unsigned[:, -1].astype(np.int16)
    return digits.reshape(count, *array.shape)


def _from_digits(sums: NDArray[np.int64]) -> Integers:
    """The integers Σ sums[k]·2^(16·k). The last two places must be 0, to take the carries. It overwrites `sums`."""
    for place in range(len(sums) - 1):
        sums[place + 1] += sums[place] >> _DIGIT_BITS
    sums = np.concatenate([sums, sums[-1:] >> _DIGIT_BITS])
    # The cast keeps the low 16 bits of each place. The others have been carried.
    raw, size = np.moveaxis(sums.astype("<u2"), 0, -1).tobytes(), 2 * len(sums)
    result = np.empty(sums[0].size, object)
    starts = range(0, len(raw), size)
    for batch in _batches(len(result)):
        result[batch] = [int.from_bytes(raw[at : at + size], "little", signed=True) for at in starts[batch]]
    return result.reshape(sums.shape[1:])


def _batches(length: int) -> Iterator[slice]:
    """Slices that cover a list, with a checkpoint before each."""
    for start in range(0, length, tuning.CONVERSION_BATCH):
        checkpoint()
        yield slice(start, start + tuning.CONVERSION_BATCH)
