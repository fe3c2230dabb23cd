"""Arrays of integers of any length, and their exact products.

A large product is cut into 16-bit digits, which floats multiply and add without rounding, and far faster than objects.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from msiam.solver import tuning
from msiam_base.budget import checkpoint

Integers: TypeAlias = NDArray[Any]

_DIGIT = 16


def zeros(*shape: int) -> Integers:
    return np.zeros(shape, object)


def bit_length(array: Integers) -> int:
    return max(int(array.max()), -int(array.min())).bit_length() if array.size else 0


def scaled_floats(array: Integers) -> tuple[NDArray[np.float64], int]:
    """Floats f and a shift s with array ≈ f·2^s, however long the integers are."""
    shift = max(0, bit_length(array) - 500)
    return (array >> shift if shift else array).astype(np.float64), shift


def from_floats(array: NDArray[np.float64]) -> Integers:
    """The nearest integers, which must be below 2^63."""
    integers: Integers = np.rint(array).astype(np.int64).astype(object)
    return integers


class Multiplier:
    """Multiplies by one matrix on the left, and keeps what it has worked out about it."""

    def __init__(self, matrix: Integers) -> None:
        self.matrix = matrix

    @cached_property
    def _sparse_rows(self) -> list[list[tuple[int, int]]] | None:
        pattern = self.matrix.astype(bool)
        if np.count_nonzero(pattern) > tuning.SPARSE_ROW * len(pattern):
            return None
        return [
            [(j, row[j]) for j in np.flatnonzero(used).tolist()] for row, used in zip(self.matrix, pattern, strict=True)
        ]

    @cached_property
    def _digits(self) -> NDArray[np.float64]:
        return _digits(self.matrix)

    def __call__(self, right: Integers) -> Integers:
        checkpoint()
        height, width = len(self.matrix), right.shape[1]
        if self.matrix.size * width <= (tuning.FEW_PRODUCTS if width < 16 else 16 * height):
            few: Integers = self.matrix.dot(right)
            return few
        if height <= 4 * width and self._sparse_rows is not None:
            result = zeros(height, width)
            for i, row in enumerate(self._sparse_rows):
                terms = [right[j] if c == 1 else right[j] * c for j, c in row]
                if terms:
                    result[i] = sum(terms[1:], terms[0])
            return result
        digits = _digits(right)
        flat = digits.transpose(1, 0, 2).reshape(len(right), -1)
        sums = np.zeros((len(self._digits) + len(digits) + 1, height, width), np.int64)
        for place, left in enumerate(self._digits):
            checkpoint()
            sums[place : place + len(digits)] += (
                (left @ flat).astype(np.int64).reshape(height, -1, width).swapaxes(0, 1)
            )
        return _from_digits(sums)


def _digits(array: Integers) -> NDArray[np.float64]:
    """Along a new first axis, the lowest first. Only the last has a sign."""
    count = bit_length(array) // _DIGIT + 1
    if count <= 4:
        unsigned = np.ascontiguousarray(array.astype("<i8")).reshape(-1).view("<u2").reshape(-1, 4)[:, :count]
    else:
        numbers = array.reshape(-1).tolist()
        text = b"".join(
            [n.to_bytes(2 * count, "little", signed=True) for batch in _batches(len(numbers)) for n in numbers[batch]]
        )
        unsigned = np.frombuffer(text, "<u2").reshape(-1, count)
    digits = np.ascontiguousarray(unsigned.T, np.float64)
    digits[-1] = unsigned[:, -1].astype(np.int16)
    return digits.reshape(count, *array.shape)


def _from_digits(sums: NDArray[np.int64]) -> Integers:
    """The last two places must start as 0, to take the carries."""
    for place in range(len(sums) - 1):
        sums[place + 1] += sums[place] >> _DIGIT
    sums = np.concatenate([sums, sums[-1:] >> _DIGIT])
    text, size = np.moveaxis(sums.astype("<u2"), 0, -1).tobytes(), 2 * len(sums)
    result = np.empty(sums[0].size, object)
    starts = range(0, len(text), size)
    for batch in _batches(len(result)):
        result[batch] = [int.from_bytes(text[at : at + size], "little", signed=True) for at in starts[batch]]
    return result.reshape(sums.shape[1:])


def _batches(length: int) -> Iterator[slice]:
    for start in range(0, length, tuning.CONVERSION_BATCH):
        checkpoint()
        yield slice(start, start + tuning.CONVERSION_BATCH)
