from __future__ import annotations

from contextlib import suppress
from typing import Any

from memories.errors import Error
from memories.interface import Memory
from memories.operations import Operation


def sample_operations(memory: Memory[Any]) -> list[Operation]:
    """Each declared operation with some of its parameters' samples, then the first numerals."""
    operations = []
    for name, signature in memory.operations.items():
        samples = [parameter.samples for parameter in signature.parameters]
        for turn in range(max(map(len, samples), default=1) if all(samples) else 0):
            with suppress(Error):
                chosen = tuple(values[(turn + k) % len(values)] for k, values in enumerate(samples))
                operations.append(memory.operation(name, chosen))
    return operations + [memory.numeral(n) for n in (1, 2, 3) if memory.has_numeral(n)]
