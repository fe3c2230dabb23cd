"""The memories by name: built in, installed, or in a file. Each is imported only when it is wanted."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

from memories.built_in import BUILT_IN, built_in_memory
from memories.interface import Memory
from msiam_base.errors import Error

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

MemoryChoice: TypeAlias = str | Memory[Any] | type[Memory[Any]]

ENTRY_POINTS = "msiam.memories"


class UnknownMemory(Error):
    """The error for a name that no memory has."""


def memory_names() -> list[str]:
    """Those that are built in, then those that other packages have installed."""
    return list(dict.fromkeys([*BUILT_IN, *sorted(_installed())]))


def find_memory(choice: MemoryChoice) -> Memory[Any]:
    """A new memory for a name, for `FILE.py:Class` or for a class. An instance is left as it is: a copy is guarded."""
    if isinstance(choice, str) and choice in BUILT_IN:
        return built_in_memory(choice)
    from memories import plugins

    if isinstance(choice, Memory):
        return plugins.instance_of(choice, type(choice).__name__)
    if isinstance(choice, type):
        return plugins.instance_of(choice, choice.__name__)
    if not isinstance(choice, str):
        raise Error(f"expected a memory or its name, not {type(choice).__name__}")
    if file := plugins.MemoryFile.named(choice):
        return file.load()
    if entry := _installed().get(choice):
        return plugins.installed(entry.name, entry.value)
    hint = f"the memories are {', '.join(memory_names())}; give one of your own as FILE.py:Class"
    raise UnknownMemory(f"there is no memory `{choice}`", hint)


def memory_maker(choice: MemoryChoice) -> Callable[[], Memory[Any]]:
    """`find_memory` for later, perhaps on another machine. A file is read now, and only once."""
    from memories.plugins import MemoryFile, installed

    if isinstance(choice, str) and choice not in BUILT_IN:
        if file := MemoryFile.named(choice):
            return file.load
        if entry := _installed().get(choice):
            return partial(installed, entry.name, entry.value)
    return partial(find_memory, choice)


def _installed() -> dict[str, EntryPoint]:
    from importlib.metadata import entry_points

    return {entry.name: entry for entry in entry_points(group=ENTRY_POINTS)}
