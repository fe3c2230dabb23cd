"""The errors that a memory raises: `Error` for any fault of the program's, `MemoryFull` and `ValueFault`."""

from __future__ import annotations

from msiam_base.errors import Error

__all__ = ["Error", "MemoryFull", "ValueFault"]


class MemoryFull(Error):
    """The error for an operation that needs more space than there is. `origin` is that operation's, if it is known."""

    origin: object = None


class ValueFault(Error):
    """The error for a value that an operation refuses, such as a divisor of 0. `origin` is as in `MemoryFull`."""

    origin: object = None

    @classmethod
    def at(cls, origin: object, message: str, hint: str | None = None) -> ValueFault:
        fault = cls(message, hint)
        fault.origin = origin
        return fault
