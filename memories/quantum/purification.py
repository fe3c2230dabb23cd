"""Mixed states, held as purifications: groups with discarded bits.

Any isometry on the discarded bits leaves the same mixed state, so they can be traded for fewer.
"""

from __future__ import annotations

from collections.abc import Sequence

from memories.quantum.sparse import Sparse
from memories.quantum.state import Group
from memories.quantum.vectors import Amplitudes, Vector, gatherer, mask_of
from msiam_base.budget import checkpoint

# A vector with fewer terms than this is not worth a QR decomposition.
_MIN_QR_TERMS = 32
# Nor is one whose decomposition needs more than 2^this multiplications.
_MAX_QR_BITS = 29
# The rows that are decomposed between two looks at the budget.
_QR_ROWS = 2048
# The widest sparse vector that is written out as an array, to be decomposed.
_MAX_SPARSE_WIDTH = 18


def compressed(group: Group) -> Group:
    """The same mixed state, with fewer discarded bits where that is cheap. k qubits never need more than k."""
    group = renumbered(group)
    named, vector = group.named_bits(), group.vector
    widest = _MAX_SPARSE_WIDTH if isinstance(vector, Sparse) else _MAX_QR_BITS - len(named)
    if not 2 * len(named) < vector.width <= widest or vector.size < _MIN_QR_TERMS:
        return group
    # NumPy is loaded only now: a run with only small groups does without it.
    import numpy as np

    from memories.quantum.dense import from_array

    # With M = QR, Q is an isometry on the discarded bits, so R is as good as M.
    matrix = as_matrix(vector, named)
    triangle = matrix[:0]
    for start in range(0, len(matrix), _QR_ROWS):
        checkpoint()
        triangle = np.asarray(np.linalg.qr(np.concatenate([triangle, matrix[start : start + _QR_ROWS]]), mode="r"))
    qubits = (*(group.qubits[bit] for bit in named), *[None] * len(named))
    return Group(qubits, from_array(triangle.ravel()), group.grew_while_mixed)


def renumbered(group: Group) -> Group:
    """The same mixed state, with the values that the discarded bits take numbered 0, 1, ...

    That saves bits if a sparse vector has more discarded ones than its terms can need.
    """
    named, vector = group.named_bits(), group.vector
    if not isinstance(vector, Sparse) or vector.width - len(named) <= vector.size.bit_length():
        return group
    gather, discarded = gatherer(named), ~mask_of(named)
    numbers: dict[int, int] = {}
    terms = {}
    for index, amplitude in vector.terms.items():
        number = numbers.setdefault(index & discarded, len(numbers))
        terms[number << len(named) | gather(index)] = amplitude
    qubits = (*(group.qubits[bit] for bit in named), *[None] * (len(numbers) - 1).bit_length())
    return Group(qubits, Sparse(len(qubits), terms, vector.noisy), group.grew_while_mixed)


def as_matrix(vector: Vector, bits: Sequence[int]) -> Amplitudes:
    """The amplitudes with a column for each value of `bits`, the first least significant, and a row for the rest."""
    width = vector.width
    order = [*bits, *(bit for bit in range(width) if bit not in bits)]
    tensor = vector.array().reshape((2,) * width).transpose([width - 1 - bit for bit in reversed(order)])
    return tensor.reshape(-1, 1 << len(bits))
