"""The memories by name. Each is imported only when it is wanted."""

from __future__ import annotations

from collections.abc import Iterator
from importlib import import_module
from typing import Any, TypeAlias

from memories.errors import Error
from memories.interface import Memory

MemoryChoice: TypeAlias = str | Memory[Any] | type[Memory[Any]]

# A program that names no memory gets the first of these that has all its operations.
BUILT_IN = {
    "integer": "IntegerMemory",
    "probabilistic": "ProbabilisticMemory",
    "quantum": "QuantumMemory",
}


class UnknownMemory(Error):
    """No memory has this name."""


def built_in_memories() -> Iterator[Memory[Any]]:
    return map(find_memory, BUILT_IN)


def find_memory(choice: MemoryChoice) -> Memory[Any]:
    if isinstance(choice, Memory):
        return choice
    if isinstance(choice, type) and issubclass(choice, Memory):
        return choice()
    if isinstance(choice, str) and choice in BUILT_IN:
        memory: Memory[Any] = getattr(import_module(f"memories.{choice}"), BUILT_IN[choice])()
        return memory
    raise UnknownMemory(f"there is no memory `{choice}`", f"the memories are {', '.join(BUILT_IN)}")
