"""The time and the RAM that a computation may use.

One step of an engine can be slow, as a gate on 28 qubits is. So the budget is ambient: any loop that may take long
calls `checkpoint`, and whoever set the budget catches `Exhausted` and reports what is known so far.
"""

from __future__ import annotations

import gc
import math
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from time import monotonic
from typing import Literal

Resource = Literal["time", "steps", "ram", "interrupt"]

_RAM_CHECK_SECONDS = 0.05
_ASSUMED_RAM = 4 << 30


class Exhausted(Exception):
    """The budget is spent. This is no fault: the answer so far still holds."""

    def __init__(self, resource: Resource) -> None:
        super().__init__(resource)
        self.resource: Resource = resource


class _Budget:
    def __init__(self, deadline: float) -> None:
        self.deadline = deadline
        self.next_check = min(deadline, monotonic() + _RAM_CHECK_SECONDS)
        self.ram_ceiling: int | None = None

    def check(self) -> None:
        now = monotonic()
        if now >= self.deadline:
            raise Exhausted("time")
        self.next_check = min(self.deadline, now + _RAM_CHECK_SECONDS)
        _, resident = _process_size()
        if self.ram_ceiling is None:
            # Half, so that there is room left to sum up and print.
            self.ram_ceiling = resident + available_ram() // 2
        elif resident > self.ram_ceiling:
            raise Exhausted("ram")


_current: ContextVar[_Budget | None] = ContextVar("budget", default=None)


@contextmanager
def budget(seconds: float | None) -> Iterator[None]:
    """Make `checkpoint` raise after `seconds`, or when half the free RAM is gone. An outer deadline still holds."""
    deadline = math.inf if seconds is None else monotonic() + seconds
    outer = _current.get()
    token = _current.set(_Budget(min(deadline, outer.deadline) if outer else deadline))
    try:
        with rare_collections():
            yield
    finally:
        _current.reset(token)


def checkpoint() -> None:
    """Raise `Exhausted` if the budget is spent. It costs about as much as reading the clock."""
    current = _current.get()
    if current is not None and monotonic() >= current.next_check:
        current.check()


@contextmanager
def rare_collections() -> Iterator[None]:
    """Run the cycle collector seldom: it would walk a large, live graph again and again while that is being built."""
    before = gc.get_threshold()
    gc.set_threshold(max(before[0], 5_000_000), *before[1:])
    try:
        yield
    finally:
        gc.set_threshold(*before)


def available_ram() -> int:
    """The bytes that this process can still take: the least of what the system, its container and `ulimit` allow."""
    return max(0, min([_system_ram(), *_container_ram(), *_ulimit_ram()]))


def _system_ram() -> int:
    with suppress(OSError), open("/proc/meminfo", encoding="ascii") as lines:
        for line in lines:
            if line.startswith("MemAvailable:"):
                return int(line.split()[1]) * 1024
    with suppress(AttributeError, ValueError, OSError):
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2
    return _ASSUMED_RAM


def _container_ram() -> Iterator[int]:
    for path in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError), open(path, encoding="ascii") as limit:
            yield int(limit.read()) - _process_size()[1]


def _ulimit_ram() -> Iterator[int]:
    if sys.platform != "win32":
        import resource

        for kind, used in zip((resource.RLIMIT_AS, resource.RLIMIT_DATA), _process_size(), strict=True):
            limit, _ = resource.getrlimit(kind)
            if limit != resource.RLIM_INFINITY:
                yield limit - used


def _process_size() -> tuple[int, int]:
    """The address space and the resident memory of this process, in bytes, as far as the system tells."""
    with suppress(OSError), open("/proc/self/statm", encoding="ascii") as statm:
        virtual, resident = statm.read().split()[:2]
        page = os.sysconf("SC_PAGE_SIZE")
        return int(virtual) * page, int(resident) * page
    if sys.platform == "win32":
        return 0, 0
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return peak, peak
