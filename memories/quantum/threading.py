"""The number of threads that work on a large state."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_wanted: ContextVar[int | None] = ContextVar("threads", default=None)


@contextmanager
def threads(n: int | None) -> Iterator[None]:
    """Use at most `n` threads. None means one for each core that this process may run on."""
    token = _wanted.set(n)
    try:
        yield
    finally:
        _wanted.reset(token)


def thread_count() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, min(_wanted.get() or cores, cores))
