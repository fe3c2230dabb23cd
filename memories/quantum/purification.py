"""Groups with hidden bits. Such a group is a purification: any isometry on those bits leaves the same mixed state."""

from __future__ import annotations

from collections.abc import Sequence

from memories.quantum.sparse import Sparse
from memories.quantum.state import Group
from memories.quantum.vectors import Amplitudes, Vector, gatherer, mask_of
from msiam_base.budget import checkpoint

# A QR decomposition is made of at least so many terms. It is not, if it needs over 2^this multiplications.
_MIN_QR_TERMS = 32
_MAX_QR_BITS = 29
_QR_ROWS = 2048
_MAX_SPARSE_WIDTH = 18


def compressed(group: Group) -> Group:
    """The same mixed state, with fewer hidden bits where that is cheap. k qubits never need more than k."""
    group = renumbered(group)
    named, vector = group.named_bits(), group.vector
    widest = _MAX_SPARSE_WIDTH if isinstance(vector, Sparse) else _MAX_QR_BITS - len(named)
    if not 2 * len(named) < vector.width <= widest or vector.size < _MIN_QR_TERMS:
        return group
    import numpy as np

    from memories.quantum.dense import from_array

    # With M = QR, Q is an isometry on the hidden bits, so R is as good as M.
    matrix = as_matrix(vector, named)
    triangle = matrix[:0]
    for start in range(0, len(matrix), _QR_ROWS):
        checkpoint()
        triangle = np.asarray(np.linalg.qr(np.concatenate([triangle, matrix[start : start + _QR_ROWS]]), mode="r"))
    qubits = (*(group.qubits[bit] for bit in named), *[None] * len(named))
    return Group(qubits, from_array(triangle.ravel()), group.regrown)


def renumbered(group: Group) -> Group:
    """Number the values that the hidden bits take, if a sparse vector has more such bits than its terms can need."""
    named, vector = group.named_bits(), group.vector
    if not isinstance(vector, Sparse) or vector.width - len(named) <= vector.size.bit_length():
        return group
    gather, hidden = gatherer(named), ~mask_of(named)
    numbers: dict[int, int] = {}
    terms = {numbers.setdefault(x & hidden, len(numbers)) << len(named) | gather(x): v for x, v in vector.terms.items()}
    qubits = (*(group.qubits[bit] for bit in named), *[None] * (len(numbers) - 1).bit_length())
    return Group(qubits, Sparse(len(qubits), terms, vector.noisy), group.regrown)


def as_matrix(vector: Vector, bits: Sequence[int]) -> Amplitudes:
    """The amplitudes with a column for each value of `bits`, the first least significant, and a row for the rest."""
    width = vector.width
    order = [*bits, *(bit for bit in range(width) if bit not in bits)]
    tensor = vector.array().reshape((2,) * width).transpose([width - 1 - bit for bit in reversed(order)])
    return tensor.reshape(-1, 1 << len(bits))
