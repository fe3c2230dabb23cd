"""A vector as an array of all its amplitudes, which is computed only when somebody looks at it.

Until then it is a queue: a vector that came `before`, and the `change` since, which is a step or a tensor product with
another vector. Queues share their past, so branches do too.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from attrs import define

import memories.quantum.arrays as arrays
from memories.quantum.evolution import evolve
from memories.quantum.ram import require_ram
from memories.quantum.sparse import Sparse
from memories.quantum.vectors import NOISE, Amplitudes, Factorisation, Probabilities, Step, Vector, possible_outcomes
from msiam_base import rounding

# A queue is run when it is this long, or longer while it is small beside the array. So an endless loop does not grow.
MIN_QUEUE = 512


@define(eq=False, repr=False)
class Dense(Vector):
    """A vector held as an array, or as the queue that will compute one.

    Once computed it has `amplitudes`. Until then it is `before` with one `change`, or with none if that is None, and
    `queue_length` counts the changes since the last vector that is known.
    """

    width: int
    before: Vector | None = None
    change: Step | Vector | None = None
    queue_length: int = 0
    amplitudes: Amplitudes | None = None
    # It has been computed once on the way to another vector, and not kept.
    was_computed: bool = False

    @property
    def size(self) -> int:
        return 1 << self.width

    def apply(self, step: Step) -> Dense:
        return self._queued(step, self.width)

    def tensor(self, high: Vector) -> Dense:
        """The tensor product, in which `high` has the higher bits."""
        return self._queued(high, self.width + high.width)

    def _queued(self, change: Step | Vector, width: int) -> Dense:
        if self.queue_length >= MIN_QUEUE and self.queue_length >= self.size >> 6:
            self.array()
        return Dense(width, self, change, self.queue_length + 1)

    def array(self) -> Amplitudes:
        if self.amplitudes is None:
            self._keep(self._compute())
        assert self.amplitudes is not None
        return self.amplitudes

    def _keep(self, amplitudes: Amplitudes) -> None:
        amplitudes.flags.writeable = False
        self.amplitudes, self.before, self.change, self.queue_length = amplitudes, None, None, 0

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
        # Another branch has run the start of this queue, and more may: keep the array that they have in common.
        if shared := [vector for vector in queue if vector.was_computed]:
            shared[-1]._keep(_run(known, shared))
            known, queue = self._queue()
        amplitudes = _run(known, queue)
        for vector in queue:
            vector.was_computed = True
        return amplitudes

    def measure(self, bit: int) -> list[tuple[float, bool, Vector]]:
        array = self.array()
        halves = array.reshape(-1, 2, 1 << bit)
        outcomes = possible_outcomes(arrays.marginal(array, [bit]).tolist(), NOISE)
        require_ram(self.width, vectors=1)
        # What is left is scaled up, and its noise with it.
        rounding.drop()
        return [(p, outcome, from_array((halves[:, int(outcome)] * scale).ravel())) for p, outcome, scale in outcomes]

    def marginal(self, bits: Sequence[int]) -> tuple[Probabilities, None]:
        # The kernels do not watch for sums that cancel.
        rounding.lose(math.inf)
        # A read-out is nearly always the end of a run, so a large array is not kept, and may give way to its squares.
        if self.amplitudes is not None or self.size <= arrays.CHUNK or self.was_computed:
            masses = arrays.marginal(self.array(), sorted(bits))
        else:
            masses = arrays.marginal_in_place(self._compute(), sorted(bits))
        sources = [sorted(bits).index(bit) for bit in bits]
        return arrays.reordered(arrays.normalise(masses, NOISE), sources), None

    def factorise(self) -> Factorisation:
        rounding.lose(math.inf)
        phase, factors = arrays.factorise(self.array())
        return Factorisation(phase, [(bits, from_array(array)) for bits, array in factors])

    def __reduce__(self) -> tuple[object, ...]:
        # Pickling the queue link by link would overflow the stack.
        if self.amplitudes is not None:
            return Dense, (self.width, None, None, 0, self.amplitudes)
        known, queue = self._queue()
        return _unpickled_queue, (known, [(vector.width, vector.change) for vector in queue])


def _unpickled_queue(vector: Vector, changes: Sequence[tuple[int, Step | Vector | None]]) -> Vector:
    for queue_length, (width, change) in enumerate(changes, 1):
        vector = Dense(width, vector, change, queue_length)
    return vector


def _run(known: Vector, queue: Sequence[Dense]) -> Amplitudes:
    """The amplitudes at the end of a queue. One array holds every stage, as a tensor product only adds high bits."""
    width = queue[-1].width if queue else known.width
    require_ram(width, vectors=1)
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
