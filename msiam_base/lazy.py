"""Public names that are imported when they are first used, so that a command pays only for what it needs."""

from importlib import import_module

# Even `typing` waits: a Ctrl-C while this is imported comes before the command can catch it.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Mapping
    from typing import Any


def exports(package: str, homes: "Mapping[str, str]") -> "Callable[[str], Any]":
    """A `__getattr__` for `package`, which finds each name in its module."""

    def find(name: str) -> "Any":
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(homes[name]), name)

    return find
