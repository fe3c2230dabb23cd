"""The memories that come with msiam. Each is imported only when it is wanted."""

from __future__ import annotations

from collections.abc import Iterator
from importlib import import_module
from typing import Any

from memories.interface import Memory

# The class of each, in the module of its name. A program that names no memory gets the first with all its operations.
BUILT_IN = {
    "integer": "IntegerMemory",
    "probabilistic": "ProbabilisticMemory",
    "quantum": "QuantumMemory",
    "stochastic": "StochasticMemory",
}


def built_in_memory(name: str) -> Memory[Any]:
    memory: Memory[Any] = getattr(import_module(f"memories.{name}"), BUILT_IN[name])()
    return memory


def built_in_memories() -> Iterator[Memory[Any]]:
    return map(built_in_memory, BUILT_IN)
