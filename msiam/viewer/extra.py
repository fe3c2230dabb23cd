"""What every picture needs before any work is done: a known format, and the libraries of the extra `view`."""

from __future__ import annotations

import os
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from memories.errors import Error


class MissingExtra(Error):
    """A library of the extra `view` is not installed."""


def require(library: str, purpose: str) -> None:
    try:
        import_module(library)
    except ImportError:
        raise MissingExtra(f"{purpose} needs {library}", "install it with: pip install 'msiam[view]'") from None


def format_of(path: str | os.PathLike[str], formats: Sequence[str]) -> str:
    """The format that the extension of an output file asks for."""
    if not isinstance(path, str | os.PathLike):
        raise Error(f"expected the path of a file to write, not {type(path).__name__}")
    target = Path(path)
    extension = target.suffix.lower().removeprefix(".")
    if extension not in formats:
        *others, last = (f".{name}" for name in formats)
        choices = f"{', '.join(others)} or {last}" if others else last
        raise Error(f"cannot tell what to write from the name {os.fspath(path)}", f"end it with {choices}")
    if not os.path.isdir(target.parent):
        raise Error(f"cannot write {os.fspath(path)}: there is no folder {target.parent}")
    return extension
