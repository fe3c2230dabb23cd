"""Settings of the whole process that we change for a while, and give back to the program that hosts us.

Calls may overlap in threads and end in any order, so no one of them can save a setting and restore it. The first to
begin saves it, and the last to end restores it.
"""

from __future__ import annotations

import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from threading import RLock

_RARE_THRESHOLD = 5_000_000


class _Setting:
    """A number that is raised to the most that any call in progress needs. Each need is a function of the host's value.

    A value other than the one that we last wrote is the host's new choice, and is the one to give back.
    """

    def __init__(self, read: Callable[[], int], write: Callable[[int], None]) -> None:
        self._read, self._write = read, write
        self._lock = RLock()
        self._needs: dict[object, Callable[[int], int]] = {}
        self._hosts_value = 0
        self._written: int | None = None

    @contextmanager
    def raised(self, need: Callable[[int], int]) -> Iterator[None]:
        call = object()
        try:
            with self._lock:
                self._needs[call] = need
                self._update()
            yield
        finally:
            with self._lock:
                self._needs.pop(call, None)
                self._update()

    def _update(self) -> None:
        if (value := self._read()) != self._written:
            self._hosts_value = value
        self._written = max([self._hosts_value, *(need(self._hosts_value) for need in self._needs.values())])
        self._write(self._written)
        if not self._needs:
            self._written = None


_gc_threshold = _Setting(lambda: gc.get_threshold()[0], gc.set_threshold)
_recursion_limit = _Setting(sys.getrecursionlimit, sys.setrecursionlimit)


def rare_collections() -> AbstractContextManager[None]:
    """Run the cycle collector seldom: it would walk a large, live graph again and again while that is being built."""
    # A threshold of 0 means never.
    return _gc_threshold.raised(lambda threshold: _RARE_THRESHOLD if threshold else 0)


def deep_recursion(frames: int) -> AbstractContextManager[None]:
    """Allow this many more frames than the host does. Calls from Python to Python take none of the C stack."""
    return _recursion_limit.raised(lambda limit: min(limit + frames, 2**31 - 1))
