"""The amplitudes of one group of qubits, whichever way they are held.

A vector knows no addresses. Its qubits are the *bits* 0, 1, ... of the index of an amplitude, and a set of them is a
*mask*. Vectors are values, and have norm 1 up to rounding.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from memories.quantum.gates import Rows
from msiam_base import rounding

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Amplitudes: TypeAlias = "NDArray[np.complex128]"
Probabilities: TypeAlias = "NDArray[np.float64]"

# In a vector that may hold rounding noise, a probability up to this one is taken to be that noise.
NOISE = 1e-24


class Step(NamedTuple):
    """A gate on the bits of a vector.

    The matrix acts on `targets`, the most significant first, wherever all the bits of the mask `controls` are 1.
    """

    rows: Rows
    controls: int
    targets: tuple[int, ...]


class Factorisation(NamedTuple):
    """A vector as `phase` times a tensor product. Each part names the bits that it came from, in ascending order.

    The phase is 1 if the vector is its own only part.
    """

    phase: complex
    parts: Sequence[tuple[Sequence[int], Vector]]


class Vector(ABC):
    """A state vector of `width` qubits: `Sparse` or `Dense`."""

    __slots__ = ()

    width: int

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of amplitudes that it holds."""

    @abstractmethod
    def apply(self, step: Step) -> Vector:
        """The vector after a gate."""

    @abstractmethod
    def measure(self, bit: int) -> list[tuple[float, bool, Vector]]:
        """Each possible outcome with its probability, and the vector of the other bits after it."""

    @abstractmethod
    def marginal(self, bits: Sequence[int]) -> tuple[Probabilities, Sequence[int] | None]:
        """The distribution of some bits, the first least significant, as a `Factor`'s probabilities and values."""

    @abstractmethod
    def factorise(self) -> Factorisation:
        """The finest tensor product that equals this vector, once noise is taken out."""

    @abstractmethod
    def array(self) -> Amplitudes:
        """All 2^width amplitudes, which the caller must not change."""


def finest_blocks(width: int, is_factor: Callable[[int, int], bool]) -> list[int]:
    """The masks of the finest factors of a vector ψ.

    Fix the index p of a large amplitude, and let ψₖ be ψ with the bits above k held as they are in p. A block B is a
    factor of ψₖ when ψₖ(x)·ψ(p) = ψₖ(x on B, p off B)·ψₖ(p on B, x off B) for all x. `is_factor(B, k)` says whether a
    factor B of ψₖ₋₁ is still a factor of ψₖ. Those that are not make one factor together with the bit k.
    """
    blocks: list[int] = []
    for bit in range(width):
        factors, entangled = [], 1 << bit
        for block in blocks:
            if is_factor(block, bit):
                factors.append(block)
            else:
                entangled |= block
        blocks = [*factors, entangled]
    return blocks


def possible_outcomes(masses: Sequence[float], floor: float) -> list[tuple[float, bool, float]]:
    """The outcomes of a bit whose mass is above `floor`, each as (probability, outcome, what restores the norm)."""
    kept = [(mass, bool(outcome)) for outcome, mass in enumerate(masses) if mass > floor]
    if floor and len(kept) < len(masses):
        rounding.drop(min(masses) ** 0.5)
    total = sum(mass for mass, _ in kept)
    return [(mass / total, outcome, mass**-0.5) for mass, outcome in kept]


def mask_of(bits: Iterable[int]) -> int:
    return sum(1 << bit for bit in bits)


def bits_of(mask: int) -> list[int]:
    """The bits of a mask, in ascending order."""
    bits = []
    while mask:
        bits.append((mask & -mask).bit_length() - 1)
        mask &= mask - 1
    return bits


def gatherer(bits: Sequence[int]) -> Callable[[int], int]:
    """The function that makes a number of these bits of an index, the first as its least significant."""
    # Consecutive bits move together, as (lowest bit, mask of as many ones, place in the number).
    runs, start = [], 0
    for end in range(1, len(bits) + 1):
        if end == len(bits) or bits[end] != bits[end - 1] + 1:
            runs.append((bits[start], (1 << end - start) - 1, start))
            start = end

    def gather(index: int) -> int:
        number = 0
        for source, ones, place in runs:
            number |= (index >> source & ones) << place
        return number

    return gather
