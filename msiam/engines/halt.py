"""How the run of any engine ends."""

from __future__ import annotations

from typing import Any, NamedTuple

from memories.interface import Address


class Halt(NamedTuple):
    """A memory, and the result's addresses from left to right. They are None if the result holds a function."""

    memory: Any
    addresses: tuple[Address, ...] | None


class Deadlock(Exception):
    """A state in which no token can move, and some are not final. By Theorem 26, no correct net has one."""
