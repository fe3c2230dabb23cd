"""Running a queue of steps on an array, with the kernel that will be quicker."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence

from memories.quantum import numpy_kernel
from memories.quantum.vectors import Amplitudes, Step
from msiam_base.budget import seconds_left
from msiam_base.ram import available_ram

Kernel = Callable[[Amplitudes, Sequence[Step]], None]

# Work is counted in amplitudes times steps. Below these, planning a sweep costs more than it saves.
_MIN_SIZE = 1 << 10
_MIN_WORK = 1 << 14
# The plain kernel does this much work in the time that it takes to load numba.
LOADING_WORK = 1 << 27
# The address space that numba's libraries take. Some of them abort the process if they do not get it.
_LOADING_BYTES = 640 << 20
# Loading cannot be stopped, so it is not begun with less time left than this.
_LOADING_SECONDS = 1.0


class _Compiled:
    """The compiled kernels are loaded once the plain one has cost, or is about to cost, as much as loading does."""

    def __init__(self) -> None:
        self.work = 0
        self.apply: Kernel | None = None

    def consider(self, work: int) -> None:
        self.work += work
        if self.apply is not None or self.work < LOADING_WORK:
            return
        if seconds_left() >= _LOADING_SECONDS and available_ram() >= _LOADING_BYTES:
            self.apply = _best_kernel()


def _best_kernel() -> Kernel:
    """The plain one gives the same numbers, so it serves if numba is switched off or does not suit this NumPy."""
    try:
        from numba import config
    except ImportError as problem:
        warnings.warn(f"large quantum states will be slow, as numba does not load: {problem}", stacklevel=1)
        return _apply_plainly
    if config.DISABLE_JIT:
        return _apply_plainly
    from memories.quantum.compiled import apply

    return apply


_compiled = _Compiled()


def evolve(array: Amplitudes, steps: Sequence[Step]) -> None:
    """Apply steps in place."""
    if len(array) >= _MIN_SIZE and len(array) * len(steps) >= _MIN_WORK:
        # A control halves the plain kernel's work, and so does a matrix that only scales.
        _compiled.consider(sum(len(array) >> step.controls.bit_count() + (not step.rows[0][1]) for step in steps))
        if _compiled.apply is not None:
            _compiled.apply(array, steps)
            return
    _apply_plainly(array, steps)


def _apply_plainly(array: Amplitudes, steps: Sequence[Step]) -> None:
    for step in steps:
        numpy_kernel.apply(array, step)
