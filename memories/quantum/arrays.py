"""The operations on an array of amplitudes, other than gates: marginals, tensor products and factors.

Each works a chunk at a time, so that it needs little RAM beside the array, and can be stopped.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from memories.quantum.vectors import NOISE, Amplitudes, Probabilities, bits_of, finest_blocks, gatherer
from msiam_base import rounding
from msiam_base.budget import checkpoint

_CHUNK_BITS = 14
CHUNK = 1 << _CHUNK_BITS
# An amplitude this far from the product of its factors' amplitudes shows entanglement, whatever rounding has done.
_EVIDENT_ERROR = 1e-11


def _starts(start: int, stop: int) -> Iterator[int]:
    """The first index of each chunk."""
    for first in range(start, stop, CHUNK):
        checkpoint()
        yield first


def _squares(array: Amplitudes) -> Iterator[tuple[int, Probabilities]]:
    """|amplitude|² for each chunk, with its start."""
    for start in _starts(0, len(array)):
        parts = np.square(array[start : start + CHUNK].view(np.float64))
        yield start, parts[::2] + parts[1::2]


@lru_cache(maxsize=64)
def _outcomes(size: int, bits: tuple[int, ...]) -> NDArray[np.intp]:
    """The value of these bits in each index below `size`."""
    indices, outcomes = np.arange(size), np.zeros(size, np.intp)
    for place, bit in enumerate(bits):
        outcomes |= (indices >> bit & 1) << place
    return outcomes


def marginal(array: Amplitudes, bits: Sequence[int]) -> Probabilities:
    """The mass of each value of these bits, which are in ascending order."""
    low = tuple(bit for bit in bits if bit < _CHUNK_BITS)
    outcomes, row_of = _outcomes(min(len(array), CHUNK), low), gatherer(bits[len(low) :])
    masses = np.zeros(1 << len(bits))
    rows = masses.reshape(-1, 1 << len(low))
    for start, squares in _squares(array):
        rows[row_of(start)] += np.bincount(outcomes, squares) if low else squares.sum()
    return masses


def marginal_in_place(array: Amplitudes, bits: Sequence[int]) -> Probabilities:
    """`marginal` of an array that owns its data, and that nothing else refers to. The array is used up."""
    size = len(array)
    if 1 << len(bits) < size:
        return marginal(array, bits)
    for start, squares in _squares(array):
        array.view(np.float64)[start : start + len(squares)] = squares
    array.resize(size // 2, refcheck=False)
    return array.view(np.float64)


def normalise(masses: Probabilities, floor: float) -> Probabilities:
    """Scale masses to a sum of 1, in place, and set those up to `floor` to 0."""
    scale, dropped = 1 / masses.sum(), []
    for start in _starts(0, len(masses)):
        chunk = masses[start : start + CHUNK]
        chunk *= scale
        if (noise := chunk <= floor).any():
            dropped.append(float(chunk.sum(where=noise)))
            chunk[noise] = 0
    if dropped:
        rounding.drop(sum(dropped) ** 0.5)
    return masses


def offsets(bits: Sequence[int]) -> NDArray[np.int64]:
    """For each value of these bits, the first least significant, the index that has it and is 0 elsewhere."""
    indices = np.zeros(1 << len(bits), np.int64)
    for place, bit in enumerate(bits):
        indices[1 << place : 2 << place] = indices[: 1 << place] + (1 << bit)
    return indices


def reordered(masses: Probabilities, sources: Sequence[int]) -> Probabilities:
    """The masses under indices whose bit k is the old bit `sources[k]`."""
    if sorted(sources) == list(sources):
        return masses
    # A chunk has the low bits of both orders, so it reads and writes whole cache lines.
    inner = [bit for bit, source in enumerate(sources) if min(bit, source) < _CHUNK_BITS // 2]
    outer = [bit for bit in range(len(sources)) if bit not in inner]
    written, read = offsets(inner), offsets([sources[bit] for bit in inner])
    result = np.empty_like(masses)
    for to, start in zip(offsets(outer).tolist(), offsets([sources[bit] for bit in outer]).tolist(), strict=True):
        checkpoint()
        result[to:][written] = masses[start:][read]
    return result


def extend(array: Amplitudes, size: int, high: Amplitudes) -> None:
    """Replace the first `size` amplitudes by their tensor product with `high`, which takes the higher bits."""
    rows = array[: size * len(high)].reshape(-1, size)
    step = max(1, CHUNK // size)
    for row in range(1, len(high), step):
        checkpoint()
        np.multiply(high[row : row + step, None], rows[0], out=rows[row : row + step])
    rows[0] *= high[0]


def few_terms(array: Amplitudes, most: int) -> list[int] | None:
    """The indices of the amplitudes that are not noise, unless they are more than `most`."""
    indices: list[int] = []
    dropped = 0.0
    for start, squares in _squares(array):
        found = np.flatnonzero(squares > NOISE / len(array))
        if len(indices) + len(found) > most:
            return None
        indices += (start + found).tolist()
        squares[found] = 0
        dropped += float(squares.sum())
    if len(indices) < len(array):
        rounding.drop(dropped**0.5)
    return indices


def factorise(array: Amplitudes) -> tuple[complex, list[tuple[list[int], Amplitudes]]]:
    """The array as a phase times its finest tensor factors, each with its bits."""
    width = len(array).bit_length() - 1
    _, pivot = max((squares.max(), start + int(squares.argmax())) for start, squares in _squares(array))
    largest: complex = array.item(pivot)

    residues = []

    def is_factor(block: int, bit: int) -> bool:
        # One amplitude is enough to show most entanglement.
        new, old = 1 << bit, block & -block
        product = array.item(pivot ^ new) * array.item(pivot ^ old) / largest
        if abs(array.item(pivot ^ new ^ old) - product) > _EVIDENT_ERROR:
            return False
        residue = 0.0
        for start in _starts(new, 2 * new):
            x = np.arange(start, min(start + CHUNK, 2 * new))
            errors = array[x ^ pivot] - array[x & block ^ pivot] * array[x & ~block ^ pivot] / largest
            residue += float(np.square(errors.view(np.float64)).sum())
            if residue > NOISE / 16:
                return False
        residues.append(residue)
        return True

    blocks = finest_blocks(width, is_factor)
    if len(blocks) == 1:
        return 1, [(list(range(width)), array)]
    # Some entanglement may have been taken for noise.
    rounding.drop(sum(residues) ** 0.5)
    tensor, factors = array.reshape((2,) * width), []
    for block in blocks:
        place = tuple(slice(None) if block >> bit & 1 else pivot >> bit & 1 for bit in reversed(range(width)))
        factor = tensor[place].flatten()
        factor *= abs(largest) / largest / marginal(factor, []).item() ** 0.5
        factors.append((bits_of(block), factor))
    return largest / abs(largest), factors
