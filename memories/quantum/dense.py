"""A vector as an array of all its amplitudes, which is computed only when somebody looks at it.

Until then it is a queue: a vector that came `before`, and the `change` since, which is a step or a tensor product with
another vector. Queues share their past, so branches do too.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from attrs import define

from memories.quantum import arrays
from memories.quantum.evolution import evolve
from memories.quantum.ram import make_room
from memories.quantum.sparse import Sparse
from memories.quantum.vectors import NOISE, Amplitudes, Masses, Split, Step, Vector, possible
from msiam_base import rounding

# A queue is run when it is this long, or longer while it is small beside the array. So an endless loop does not grow.
MIN_QUEUE = 512


@define(eq=False, repr=False)
class Dense(Vector):
    """It has `amplitudes`, or else `before`, and then it `waits` behind that many changes. None changes nothing."""

    width: int
    before: Vector | None = None
    change: Step | Vector | None = None
    waits: int = 0
    amplitudes: Amplitudes | None = None
    # It has been computed once on the way to another vector, and not kept.
    passed: bool = False

    @property
    def size(self) -> int:
        return 1 << self.width

    def apply(self, step: Step) -> Dense:
        return self._then(step, self.width)

    def tensor(self, high: Vector) -> Dense:
        return self._then(high, self.width + high.width)

    def _then(self, change: Step | Vector, width: int) -> Dense:
        if self.waits >= MIN_QUEUE and self.waits >= self.size >> 6:
            self.array()
        return Dense(width, self, change, self.waits + 1)

    def array(self) -> Amplitudes:
        if self.amplitudes is None:
            self._keep(self._compute())
        assert self.amplitudes is not None
        return self.amplitudes

    def _keep(self, amplitudes: Amplitudes) -> None:
        amplitudes.flags.writeable = False
        self.amplitudes, self.before, self.change, self.waits = amplitudes, None, None, 0

    def _queue(self) -> tuple[Vector, list[Dense]]:
        """The last vector that is known, and those that follow it up to this one."""
        known: Vector = self
        queue = []
        while isinstance(known, Dense) and known.before is not None:
            queue.append(known)
            known = known.before
        return known, queue[::-1]

    def _compute(self) -> Amplitudes:
        """The amplitudes, in a new array that is nobody else's."""
        known, queue = self._queue()
        # Where a second branch comes by, more may follow: keep what they have in common.
        if shared := [vector for vector in queue if vector.passed]:
            shared[-1]._keep(_run(known, shared))
            known, queue = self._queue()
        amplitudes = _run(known, queue)
        for vector in queue:
            vector.passed = True
        return amplitudes

    def measure(self, bit: int) -> list[tuple[float, bool, Vector]]:
        array = self.array()
        halves = array.reshape(-1, 2, 1 << bit)
        outcomes = possible(arrays.marginal(array, [bit]).tolist(), NOISE)
        make_room(self.width, vectors=1)
        # What is left is scaled up, and its noise with it.
        rounding.drop()
        return [(p, outcome, from_array((halves[:, int(outcome)] * scale).ravel())) for p, outcome, scale in outcomes]

    def marginal(self, bits: Sequence[int]) -> tuple[Masses, None]:
        # The kernels do not watch for sums that cancel.
        rounding.lose(math.inf)
        # A read-out is nearly always the end of a run, so a large array is not kept, and may give way to its squares.
        if self.amplitudes is not None or self.size <= arrays.CHUNK or self.passed:
            masses = arrays.marginal(self.array(), sorted(bits))
        else:
            masses = arrays.marginal_in_place(self._compute(), sorted(bits))
        return arrays.reordered(arrays.normalise(masses, NOISE), [sorted(bits).index(bit) for bit in bits]), None

    def split(self) -> Split:
        rounding.lose(math.inf)
        phase, factors = arrays.factorise(self.array())
        return Split(phase, [(bits, from_array(array)) for bits, array in factors])

    def __reduce__(self) -> tuple[Any, ...]:
        # Pickling the queue link by link would overflow the stack.
        if self.amplitudes is not None:
            return Dense, (self.width, None, None, 0, self.amplitudes)
        known, queue = self._queue()
        return _requeue, (known, [(vector.width, vector.change) for vector in queue])


def _requeue(vector: Vector, changes: Sequence[tuple[int, Step | Vector | None]]) -> Vector:
    for waits, (width, change) in enumerate(changes, 1):
        vector = Dense(width, vector, change, waits)
    return vector


def _run(known: Vector, queue: Sequence[Dense]) -> Amplitudes:
    """One array holds every stage: a tensor product only adds higher bits."""
    width = queue[-1].width if queue else known.width
    make_room(width, vectors=1)
    array, size = np.empty(1 << width, np.complex128), 1 << known.width
    if isinstance(known, Sparse):
        array[:size] = 0
        array[list(known.terms)] = list(known.terms.values())
    else:
        array[:size] = known.array()
    steps: list[Step] = []
    for vector in queue:
        if isinstance(vector.change, Step):
            steps.append(vector.change)
        elif vector.change is not None:
            evolve(array[:size], steps)
            arrays.extend(array, size, vector.change.array())
            steps, size = [], vector.size
    evolve(array, steps)
    return array


def as_dense(vector: Vector) -> Dense:
    return vector if isinstance(vector, Dense) else Dense(vector.width, vector, None, 1)


def from_array(array: Amplitudes) -> Vector:
    """The vector with these amplitudes, which is sparse if few of them are more than noise."""
    width = len(array).bit_length() - 1
    indices = arrays.few_terms(array, max(32, len(array) >> 12))
    if indices is not None:
        return Sparse(width, dict(zip(indices, array[indices].tolist(), strict=True)), noisy=True)
    vector = Dense(width)
    vector._keep(array)
    return vector
