"""Refusing a state that does not fit in RAM, before any of it is allocated."""

from __future__ import annotations

from memories.errors import MemoryFull
from msiam_base.budget import available_ram

# Up to this many qubits there is no need to ask.
_SMALL = 20
_UNITS = ("bytes", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB")


def _bytes(width: int, vectors: int) -> int:
    return 16 * vectors << width


def fits(width: int, vectors: int = 2) -> bool:
    """Is there room for arrays of `width` qubits? A state needs two: itself, and the one that comes of it."""
    return width <= _SMALL or _bytes(width, vectors) <= available_ram()


def make_room(width: int, vectors: int = 2) -> None:
    """Raise `MemoryFull` unless they fit."""
    if not fits(width, vectors):
        needed, free = _size(_bytes(width, vectors)), _size(available_ram())
        raise MemoryFull(
            f"{width} entangled qubits need {needed} of RAM, and {free} is free",
            "each qubit doubles the need: measure or discard some sooner, or entangle fewer at once",
        )


def _size(size: int) -> str:
    power = max(0, size.bit_length() - 1)
    if power // 10 >= len(_UNITS):
        return f"2^{power} bytes"
    return f"{size / 1024 ** (power // 10):.1f}".removesuffix(".0") + f" {_UNITS[power // 10]}"
