"""The files that have been read as input, so that no output replaces one, under whatever name.

A program is read by one call and drawn by a later one, so the record is the whole process's.
"""

from __future__ import annotations

import os
import stat
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import BinaryIO

# For the real path of each file: the name that it was read by, and its status then.
_read: dict[str, tuple[str, os.stat_result]] = {}


def remember(file: BinaryIO, name: str) -> None:
    # A stream in memory has no descriptor, and cannot be overwritten.
    with suppress(OSError):
        status = os.fstat(file.fileno())
        if stat.S_ISREG(status.st_mode):
            _read[os.path.realpath(name)] = name, status


def forget_all() -> None:
    """Forget every file. A command starts so, as it owes nothing to one that the same process ran before."""
    _read.clear()


def read_as(path: str) -> str | None:
    """The name under which the file at `path` was read, if it was."""
    status, real_path = os.stat(path), os.path.realpath(path)
    for known_path, (name, known) in _read.copy().items():
        # The number of a deleted file is given to a new one, which its time of change tells apart.
        if known_path == real_path or (same_file(status, known) and status.st_mtime_ns == known.st_mtime_ns):
            return name
    for name in _python_files():
        with suppress(OSError, ValueError):
            if same_file(status, os.stat(os.path.expanduser(name))):
                return name
    return None


def same_file(one: os.stat_result, other: os.stat_result) -> bool:
    # On Windows, pipes and the files of some network drives all have the number 0.
    return one.st_ino != 0 and os.path.samestat(one, other)


def _python_files() -> Iterator[str]:
    """The files of all imported modules, among which are plug-ins and what they import."""
    for module in sys.modules.copy().values():
        # Asking a lazy module for an attribute in the usual way would load it.
        with suppress(AttributeError):
            name = object.__getattribute__(module, "__dict__").get("__file__")
            if isinstance(name, str):
                yield name
