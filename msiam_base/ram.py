"""How much RAM this process has, and can still take. psutil is loaded when that is first asked, not at start-up."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import suppress

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def resident_ram() -> int:
    """The bytes that this process holds."""
    return _process_size()[1]


def available_ram() -> int:
    """The bytes that this process can still take: the least of what the system, its container and `ulimit` allow."""
    import psutil

    return max(0, min([int(psutil.virtual_memory().available), *_container_ram(), *_ulimit_ram()]))


def _container_ram() -> Iterator[int]:
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError), open(path, encoding="ascii") as limit:
            yield int(limit.read()) - resident_ram()


def _ulimit_ram() -> Iterator[int]:
    if sys.platform != "win32":
        import resource

        for kind, used in zip((resource.RLIMIT_AS, resource.RLIMIT_DATA), _process_size(), strict=True):
            limit, _ = resource.getrlimit(kind)
            if limit != resource.RLIM_INFINITY:
                yield limit - used


def _process_size() -> tuple[int, int]:
    """The address space and the resident memory of this process, in bytes."""
    import psutil

    size = psutil.Process().memory_info()
    return size.vms, size.rss
