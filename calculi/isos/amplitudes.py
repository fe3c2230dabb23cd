"""Sparse vectors and matrices over numbered basis values.

A vector is an array of distinct keys and one of amplitudes. A key is written in mixed radix, one digit for each wire,
and an operator acts on the last digit. Keys are machine integers until they would overflow, and Python's after that.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

MAX_AMPLITUDES = 1 << 22

# A sum this much smaller than its terms is what rounding leaves of 0. Keeping those would fill a sparse vector.
_ROUNDING = 2.0**-50


class TooManyAmplitudes(Exception):
    """The signal that a vector would be longer than `MAX_AMPLITUDES`."""


class Vector(NamedTuple):
    """A sparse vector: distinct keys, and the amplitude of each."""

    keys: NDArray[Any]
    amplitudes: NDArray[np.complex128]

    def last_digit(self, radix: int, key_bound: int) -> tuple[NDArray[Any], NDArray[Any]]:
        """Each key without its last digit, and that digit, in integers that can hold numbers up to `key_bound`."""
        keys = self.keys.astype(object) if key_bound >> 62 else self.keys
        return keys // radix, keys % radix


def total(vectors: Sequence[Vector]) -> Vector:
    """The sum, in the order of its keys. Here alone a key may occur twice in a vector."""
    keys, places = np.unique(np.concatenate([vector.keys for vector in vectors]), return_inverse=True)
    terms = np.concatenate([vector.amplitudes for vector in vectors])
    sums = np.bincount(places, terms.real) + 1j * np.bincount(places, terms.imag)
    return _without_noise(Vector(keys, sums), np.bincount(places, abs(terms) * _ROUNDING))


def _without_noise(vector: Vector, noise: NDArray[Any]) -> Vector:
    if not np.isfinite(noise).all() or not np.isfinite(abs(vector.amplitudes)).all():
        raise OverflowError
    kept = abs(vector.amplitudes) > noise
    if np.count_nonzero(kept) > MAX_AMPLITUDES:
        raise TooManyAmplitudes
    return Vector(vector.keys[kept], vector.amplitudes[kept])


@frozen(eq=False)
class Operator:
    """A square matrix as one vector, in order: the entry in a row and a column has the key `column * size + row`."""

    size: int
    vector: Vector

    def entries(self) -> Iterator[tuple[int, int, complex]]:
        """Column, row and amplitude, column by column."""
        columns, rows = np.divmod(self.vector.keys, self.size)
        return zip(columns.tolist(), rows.tolist(), self.vector.amplitudes.tolist(), strict=True)

    def adjoint(self) -> Operator:
        columns, rows = np.divmod(self.vector.keys, self.size)
        return Operator(self.size, total([Vector(rows * self.size + columns, self.vector.amplitudes.conj())]))

    def dense(self) -> NDArray[np.complex128]:
        if self.size**2 > MAX_AMPLITUDES:
            raise TooManyAmplitudes
        matrix = np.zeros(self.size**2, complex)
        matrix[self.vector.keys] = self.vector.amplitudes
        return matrix.reshape(self.size, self.size).T

    def apply(self, vector: Vector, key_bound: int) -> Vector:
        """Act on the last digit of keys that are below `key_bound`."""
        rest, digits = vector.last_digit(self.size, key_bound)
        first_keys = digits.astype(np.int64) * self.size
        starts = np.searchsorted(self.vector.keys, first_keys)
        counts = np.searchsorted(self.vector.keys, first_keys + self.size) - starts
        products = int(counts.sum())
        if products >= self.size**2:
            others, places = np.unique(rest, return_inverse=True)
            if len(others) * self.size <= min(products, MAX_AMPLITUDES):
                block = np.zeros((len(others), self.size), complex)
                block[places, digits.astype(np.int64)] = vector.amplitudes
                return self._apply_to_block(others, block)
        if products > 2 * MAX_AMPLITUDES:
            raise TooManyAmplitudes
        entries = np.arange(products) + np.repeat(starts + counts - counts.cumsum(), counts)
        keys = np.repeat(rest * self.size, counts) + self.vector.keys[entries] % self.size
        return total([Vector(keys, np.repeat(vector.amplitudes, counts) * self.vector.amplitudes[entries])])

    def _apply_to_block(self, others: NDArray[Any], block: NDArray[np.complex128]) -> Vector:
        """When most digits occur with each of the `others`, a dense product saves listing its terms."""
        matrix = self.dense().T
        keys = others[:, None] * self.size + np.arange(self.size)
        return _without_noise(
            Vector(keys.ravel(), (block @ matrix).ravel()), (abs(block) * _ROUNDING @ abs(matrix)).ravel()
        )
