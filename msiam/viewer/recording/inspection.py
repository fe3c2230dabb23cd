"""The choice of an `Inspector`."""

from __future__ import annotations

from typing import Any

from memories.interface import Memory, base_of
from msiam.viewer.recording.memory import Inspector


def inspector_of(memory: Memory[Any], amplitudes: bool) -> Inspector:
    if memory is base_of(memory):
        return Inspector(memory, amplitudes)
    # A core program loads nothing of values.
    from memories.values.memory import ValueMemory
    from msiam.viewer.recording.values import ValueInspector

    assert isinstance(memory, ValueMemory)
    return ValueInspector(memory, amplitudes)
