"""The check that a state fits in RAM, made before any of it is allocated."""

from __future__ import annotations

from memories.errors import MemoryFull
from msiam_base.budget import available_ram

# Up to this many qubits there is no need to ask the system.
_ALWAYS_FITS = 20
_AMPLITUDE_BYTES = 16
_UNITS = ("bytes", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB")


def _bytes_needed(width: int, vectors: int) -> int:
    return (_AMPLITUDE_BYTES * vectors) << width


def fits_in_ram(width: int, vectors: int = 2) -> bool:
    """Whether this many arrays of `width` qubits fit. A state needs two: itself, and the one that is made from it."""
    return width <= _ALWAYS_FITS or _bytes_needed(width, vectors) <= available_ram()


def require_ram(width: int, vectors: int = 2) -> None:
    """Raise `MemoryFull` unless this many arrays of `width` qubits fit."""
    if not fits_in_ram(width, vectors):
        needed, free = _show_bytes(_bytes_needed(width, vectors)), _show_bytes(available_ram())
        raise MemoryFull(
            f"{width} entangled qubits need {needed} of RAM, and {free} is free",
            "each qubit doubles the need: measure or discard some sooner, or entangle fewer at once",
        )


def _show_bytes(size: int) -> str:
    power = max(0, size.bit_length() - 1)
    unit = power // 10
    if unit >= len(_UNITS):
        return f"2^{power} bytes"
    number = f"{size / 1024**unit:.1f}".removesuffix(".0")
    return f"{number} {_UNITS[unit]}"
