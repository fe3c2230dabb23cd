"""Imports of the modules beside a plug-in, without putting its folder in the host's `sys.path`."""

from __future__ import annotations

import inspect
import os
import sys
from collections.abc import Iterator, Sequence
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType


class _Finder:
    """An import hook, which Python asks last.

    It looks in a plug-in's folder only for an import by that plug-in, or by a module that was found there.
    """

    def __init__(self) -> None:
        # By the name of each such module.
        self.folders: dict[str, str] = {}

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if path is not None:
            return None
        for caller in _callers():
            if (folder := self.folders.get(caller)) and (spec := PathFinder.find_spec(name, [folder])):
                self.folders[name] = folder
                return spec
        return None


_finder = _Finder()


def allow_sibling_imports(module: str, file: str) -> None:
    """Let the module of that name import what is in the folder of its file, now or later."""
    _finder.folders[module] = os.path.dirname(os.path.abspath(os.path.expanduser(file)))
    if _finder not in sys.meta_path:
        sys.meta_path.append(_finder)


def _callers() -> Iterator[str]:
    """The top-level package or module of each call in progress, the innermost first."""
    frame = inspect.currentframe()
    while frame is not None:
        yield str(frame.f_globals.get("__name__")).partition(".")[0]
        frame = frame.f_back
