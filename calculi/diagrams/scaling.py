"""Rescaling, which keeps an array in the range of floats by holding a power of two beside it."""

from __future__ import annotations

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from msiam_base.errors import Error

Array: TypeAlias = NDArray[np.complex128]

# The entries are scaled back towards 1 after this many firings, long before they could leave the range of floats.
RESCALE_EVERY = 32
MAX_EXPONENT = 1000


def rescale(state: Array) -> int:
    """Divide by a power of two, which is exact, so that the largest entry is near 1. Give that power."""
    largest = float(np.abs(state).max())
    if not math.isfinite(largest):
        raise Error("an entry of the result is too large for a floating-point number")
    power = max(math.frexp(largest)[1], -MAX_EXPONENT)
    state *= 2.0**-power
    return power
