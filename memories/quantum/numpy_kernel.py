"""The NumPy kernel: one gate at a time, as it is written. The compiled kernels are tested against it."""

from __future__ import annotations

from functools import lru_cache
from itertools import product

import numpy as np

from memories.quantum.gates import Rows
from memories.quantum.vectors import Amplitudes, Step, bits_of
from msiam_base.budget import checkpoint

# A gate is applied to pieces with this many other qubits, so that temporary arrays stay small.
_PIECE_BITS = 13


def apply(array: Amplitudes, step: Step) -> None:
    """Apply a step in place."""
    rows, controls, targets = step
    width = len(array).bit_length() - 1
    tensor = array.reshape((2,) * width).transpose(_axes(width, controls, targets))[(1,) * controls.bit_count()]
    for outer in product((0, 1), repeat=max(0, tensor.ndim - len(targets) - _PIECE_BITS)):
        checkpoint()
        piece = tensor[(slice(None),) * len(targets) + outer]
        if len(targets) == 1:
            _mix(piece[0, ...], piece[1, ...], rows)
        else:
            piece[...] = (np.array(rows) @ piece.reshape(len(rows), -1)).reshape(piece.shape)


@lru_cache(maxsize=4096)
def _axes(width: int, controls: int, targets: tuple[int, ...]) -> list[int]:
    """The axes of the array, seen as a tensor with one for each bit: the controls, the targets, and then the others."""
    named = [*bits_of(controls), *targets]
    return [width - 1 - bit for bit in named + [bit for bit in reversed(range(width)) if bit not in named]]


def _mix(zero: Amplitudes, one: Amplitudes, rows: Rows) -> None:
    """Apply a 2×2 matrix in place, to the amplitudes in which the target is 0 and those in which it is 1."""
    (a, b), (c, d) = rows
    if not (b or c):
        if a != 1:
            zero *= a
        one *= d
    elif not (a or d):
        zero[...], one[...] = b * one, c * zero
    else:
        x, y = zero.copy(), one.copy()
        zero[...], one[...] = a * x + b * y, c * x + d * y
