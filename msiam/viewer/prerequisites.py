"""What every picture needs before any work is done: a known format, and the libraries of the extra `view`."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from threading import RLock
from typing import Any

from msiam_base.errors import Error
from msiam_base.text.output import check_writable

_painting = RLock()


class MissingExtra(Error):
    """The error for a library of the extra `view` that is not installed."""


def require(library: str, purpose: str) -> None:
    try:
        import_module(library)
    except ImportError:
        raise MissingExtra(f"{purpose} needs {library}", "install it with: pip install 'msiam[view]'") from None


@contextmanager
def matplotlib_settings(settings: Mapping[Any, Any]) -> Iterator[None]:
    """Paint with these `rcParams`. They and the warning filters belong to the whole process, so threads take turns."""
    from matplotlib import rc_context

    with _painting, rc_context(dict(settings)), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def format_of(path: str | os.PathLike[str], formats: Sequence[str]) -> str:
    """The format that the extension of an output file asks for. It is an error if that file cannot be written."""
    if not isinstance(path, str | os.PathLike):
        raise Error(f"expected the path of a file to write, not {type(path).__name__}")
    target = Path(path)
    extension = target.suffix.lower().removeprefix(".")
    if extension not in formats:
        *others, last = (f".{name}" for name in formats)
        choices = f"{', '.join(others)} or {last}" if others else last
        raise Error(f"cannot tell what to write from the name {os.fspath(path)}", f"end it with {choices}")
    check_writable(path)
    return extension
