"""The errors that a memory raises: `Error` for any fault of the program's, and `MemoryFull`."""

from __future__ import annotations

from msiam_base.errors import Error

__all__ = ["Error", "MemoryFull"]


class MemoryFull(Error):
    """The error for an operation that needs more space than there is. `origin` is that operation's, if it is known."""

    origin: object = None
