"""A cap on the size of a plug-in's states, for the fuzzer.

A joint state that is stored in full doubles with each register, and the literal machine has many alive at once. No
budget of steps bounds that, and a clock would make campaigns differ. So a state that grows too large spends the budget
instead.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from copy import copy
from typing import Any

from memories.capabilities import Capability, can, wrap
from memories.interface import Address, Memory
from memories.operations import Operation
from msiam.theorems.laws.experiments import is_large
from msiam_base.budget import Exhausted

# A state of up to this many registers is never measured.
FEW_REGISTERS = 6
# `key` may list fresh registers too, and those are not in the state.
MAX_KEYED_REGISTERS = 10


def size_capped(make: Callable[[], Memory[Any]]) -> Memory[Any]:
    """A new memory, which raises `Exhausted` rather than work on a large state."""
    memory = make()
    if can(memory, Capability.BOUNDED) or can(memory, Capability.REGISTERS):
        return memory

    def update(state: Any, operation: Operation, addresses: Sequence[Address]) -> Any:
        if len(memory.support(state)) > FEW_REGISTERS and is_large(state):
            raise Exhausted("ram")
        return memory.update(state, operation, addresses)

    def key(state: Any, addresses: Sequence[Address]) -> Hashable:
        if len(addresses) > MAX_KEYED_REGISTERS:
            raise Exhausted("ram")
        return memory.key(state, addresses)

    capped = copy(memory)
    wrap(capped, "update", update)
    wrap(capped, "key", key)
    return capped
