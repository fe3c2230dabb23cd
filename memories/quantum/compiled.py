"""The driver of the compiled kernels. It shares the tiles of each sweep among threads."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from threading import Thread

import numpy as np
from numpy.typing import NDArray

from memories.quantum.fusion import fuse
from memories.quantum.kernels import run_tiles
from memories.quantum.sweeps import TABLE_BITS, Sweep, aligned_rows, sweeps
from memories.quantum.threading import thread_count
from memories.quantum.vectors import Amplitudes, Step
from msiam_base.budget import checkpoint

# A thread takes tiles with about this many rows of work at a time, which is a millisecond or so.
_SHARE = 1 << 19


def apply(array: Amplitudes, steps: Sequence[Step]) -> None:
    """Apply steps in place, to an array of at least `sweeps.MIN_WIDTH` qubits."""
    for sweep in sweeps(fuse(steps), len(array).bit_length() - 1):
        _run(array, sweep)


def _run(array: Amplitudes, sweep: Sweep) -> None:
    tiles, rows = 1 << len(sweep.outer), len(sweep.offsets)
    # Fetching a tile and putting it back is as much work as a few passes.
    share = max(1, _SHARE // (rows * (len(sweep.program) + 4)))
    starts = deque(range(0, tiles, share))
    shares, finished = len(starts), []

    def work(tile: NDArray[np.float64]) -> None:
        """Take shares of the tiles until none is left. `tile` is this thread's buffer."""
        with suppress(IndexError):
            while True:
                start = starts.popleft()
                run_tiles(array, start, min(start + share, tiles), *sweep, tile)
                finished.append(start)
                checkpoint()

    own, *others = (aligned_rows(rows + (2 << TABLE_BITS)) for _ in range(min(thread_count(), shares)))
    helpers = []
    try:
        # If the system gives no more threads, those that there are do all the work.
        with suppress(RuntimeError):
            for tile in others:
                helper = Thread(target=work, args=(tile,))
                helper.start()
                helpers.append(helper)
        work(own)
    finally:
        starts.clear()
        for helper in helpers:
            helper.join()
    if len(finished) != shares:
        raise RuntimeError("a thread failed in the middle of a gate")
