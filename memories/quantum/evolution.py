"""The choice between the NumPy kernel and the compiled ones, for a queue of steps on an array."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence

import memories.quantum.numpy_kernel as numpy_kernel
from memories.quantum.vectors import Amplitudes, Step
from msiam_base.budget import seconds_left
from msiam_base.ram import available_ram

Kernel = Callable[[Amplitudes, Sequence[Step]], None]

# Work is counted in amplitudes times steps. Below these, planning a sweep costs more than it saves.
_MIN_SIZE = 1 << 10
_MIN_WORK = 1 << 14
# The NumPy kernel does this much work in the time that it takes to load numba.
LOADING_WORK = 1 << 27
# The address space that numba's libraries take. Some of them abort the process if they do not get it.
_LOADING_BYTES = 640 << 20
# Loading cannot be stopped, so it is not begun with less time left than this.
_LOADING_SECONDS = 1.0


class _Compiled:
    """The compiled kernels, as `apply`, which is None until they are loaded.

    They are loaded once the NumPy kernel has cost, or is about to cost, as much as loading does. `work` is that cost.
    """

    def __init__(self) -> None:
        self.work = 0
        self.apply: Kernel | None = None

    def consider(self, work: int) -> None:
        """Count work that is about to be done, and load the kernels if it is time."""
        self.work += work
        if self.apply is not None or self.work < LOADING_WORK:
            return
        if seconds_left() >= _LOADING_SECONDS and available_ram() >= _LOADING_BYTES:
            self.apply = _best_kernel()


def _best_kernel() -> Kernel:
    """The compiled kernel, or the NumPy one if numba is switched off or does not load. Both give the same numbers."""
    try:
        from numba import config
    except ImportError as problem:
        warnings.warn(f"large quantum states will be slow, as numba does not load: {problem}", stacklevel=1)
        return _apply_with_numpy
    if config.DISABLE_JIT:
        return _apply_with_numpy
    from memories.quantum.compiled import apply

    return apply


_compiled = _Compiled()


def evolve(array: Amplitudes, steps: Sequence[Step]) -> None:
    """Apply steps in place."""
    if len(array) >= _MIN_SIZE and len(array) * len(steps) >= _MIN_WORK:
        _compiled.consider(sum(_numpy_work(len(array), step) for step in steps))
        if _compiled.apply is not None:
            _compiled.apply(array, steps)
            return
    _apply_with_numpy(array, steps)


def _numpy_work(size: int, step: Step) -> int:
    """The work of one step in the NumPy kernel. Each control halves it, and so does a matrix that only scales."""
    work = size >> step.controls.bit_count()
    return work if step.rows[0][1] else work // 2


def _apply_with_numpy(array: Amplitudes, steps: Sequence[Step]) -> None:
    for step in steps:
        numpy_kernel.apply(array, step)
