"""Running a queue of steps on an array."""

from __future__ import annotations

from collections.abc import Sequence

from memories.quantum import plain
from memories.quantum.vectors import Amplitudes, Step


def evolve(array: Amplitudes, steps: Sequence[Step]) -> None:
    for step in steps:
        plain.apply(array, step)
