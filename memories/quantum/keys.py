"""The canonical form of a state: its finest factors, each with its phase fixed and its amplitudes rounded."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from hashlib import blake2b
from typing import TYPE_CHECKING

from memories.interface import Address
from memories.quantum.purification import as_matrix, renumbered
from memories.quantum.ram import fits_in_ram
from memories.quantum.sparse import Sparse
from memories.quantum.state import ONE, Group, State
from memories.quantum.vectors import NOISE, Amplitudes, Vector, gatherer

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

# Amplitudes are rounded to multiples of 1 / GRID. Their logarithms are kept too, which tells tiny ones apart.
GRID = 2.0**33
_LOG_GRID = 16
# The first amplitude of at least this share of the largest is made positive. No common ratio is near it.
_LEADING = 0.3719
# A mixed state of up to this many qubits is keyed by its density matrix, and a larger one by its purification.
MAX_DENSITY_QUBITS = 7
# A sparse vector is keyed by its terms if it has at most this many, or more qubits than an array should have.
_FEW_TERMS = 32
_MAX_ARRAY_WIDTH = 22


def key(state: State, addresses: Sequence[Address]) -> Hashable:
    """The positions in `addresses` of the qubits that are |1⟩, and a key for each factor in superposition."""
    position: dict[Address | None, int] = {address: number for number, address in enumerate(addresses)}
    ones = [number for number, address in enumerate(addresses) if state.locations.get(address) is ONE]
    factors = []
    for group in state.groups_of(addresses):
        for part in group.parts(group.vector.factorise()):
            places = sorted(position[address] for address in part.qubits if address in position)
            value = part.classical()
            if value == 1:
                ones += places
            elif value is None and places:
                factors.append((tuple(places), _factor_key(part, [addresses[place] for place in places])))
    return tuple(sorted(ones)), frozenset(factors)


def _factor_key(group: Group, addresses: Sequence[Address]) -> Hashable:
    mixed = len(addresses) < group.vector.width
    group = renumbered(group) if mixed else group
    vector, bit_of = group.vector, {address: bit for bit, address in enumerate(group.qubits)}
    bits = [bit_of[address] for address in addresses]
    has_array = not isinstance(vector, Sparse) or (vector.width <= _MAX_ARRAY_WIDTH and fits_in_ram(vector.width))
    if mixed and has_array and len(bits) <= MAX_DENSITY_QUBITS:
        return _density_key(vector, bits)
    if isinstance(vector, Sparse) and (vector.size <= _FEW_TERMS or not has_array):
        return _terms_key(vector, [*bits, *sorted(set(range(vector.width)) - set(bits))])
    array = as_matrix(vector, bits).ravel()
    sizes = abs(array)
    leading = array[(sizes >= _LEADING * sizes.max()).argmax()]
    return _digest(array * (abs(leading) / leading / math.sqrt((sizes * sizes).sum())), sizes)


def _terms_key(vector: Sparse, bits: Sequence[int]) -> Hashable:
    gather = gatherer(bits)
    terms = sorted((gather(x), v) for x, v in vector.terms.items())
    sizes = [abs(v) for _, v in terms]
    least = _LEADING * max(sizes)
    leading = next(v for _, v in terms if abs(v) >= least)
    scale = GRID * abs(leading) / leading / math.hypot(*sizes)
    return tuple(
        (x, round((v * scale).real), round((v * scale).imag), round(_LOG_GRID * math.log2(abs(v))))
        for x, v in terms
        if not vector.noisy or abs(v) ** 2 > NOISE
    )


def _density_key(vector: Vector, bits: Sequence[int]) -> Hashable:
    matrix = as_matrix(vector, bits)
    density = matrix.T @ matrix.conj()
    return "mixed", _digest(density / density.trace().real, abs(density.diagonal()) ** 0.5)


def _digest(numbers: Amplitudes, sizes: ArrayLike) -> bytes:
    """A hash of the rounded numbers, and of the rounded logarithms of their sizes."""
    import numpy as np

    digest = blake2b(np.rint(numbers.view(np.float64) * GRID).astype(np.int64).tobytes())
    digest.update(np.rint(_LOG_GRID * np.log2(np.maximum(sizes, NOISE**0.5))).astype(np.int16).tobytes())
    return digest.digest()
