"""Finding the files that a program includes."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from calculi.qasm.gate_library import BRAKET_LIBRARY
from calculi.qasm.limits import MAX_INCLUDE_DEPTH, MAX_INCLUDES
from msiam_base.errors import Error
from msiam_base.text.diagnostics import SourceError, did_you_mean
from msiam_base.text.source import MAX_FILE_BYTES, Source, Span, read_source

STANDARD = ("stdgates.inc", "qelib1.inc", "hqslib1.inc", "hqslib1_dev.inc")


def beside(name: str, span: Span) -> Path:
    """The path of the file `name`: from the one that includes it, or from the current folder if that is only text."""
    return span.source.path.parent / name if span.source.path else Path(name)


def is_built_in(name: str, span: Span) -> bool:
    return name in STANDARD or (name == BRAKET_LIBRARY and not os.path.isfile(beside(name, span)))


class Includes:
    """The files that are open, the outermost first, and how much has been read in all."""

    def __init__(self, main: Source) -> None:
        self._open = [main.path.resolve() if main.path else None]
        self._files = 0
        self._characters = len(main.text)
        self.tokens = 0

    @contextmanager
    def opening(self, name: str, span: Span) -> Iterator[Source]:
        path = beside(name, span)
        if not os.path.isfile(path):
            hint = did_you_mean(name, STANDARD) or "only stdgates.inc, qelib1.inc and hqslib1.inc are built in"
            raise SourceError(f"there is no file {path} to include", span, hint)
        if path.resolve() in self._open:
            raise SourceError(f"{name} includes itself", span)
        if len(self._open) > MAX_INCLUDE_DEPTH:
            raise SourceError(f"includes are nested deeper than the limit of {MAX_INCLUDE_DEPTH}", span)
        try:
            source = read_source(path.absolute() if str(path) == "-" else path)
        except Error as error:
            raise SourceError(error.message, span, error.hint) from None
        self._files += 1
        self._characters += len(source.text)
        if self._files > MAX_INCLUDES or self._characters > MAX_FILE_BYTES:
            limit = f"{MAX_INCLUDES:,} files and {MAX_FILE_BYTES >> 20} MiB"
            raise SourceError(f"the includes come to more than the limit of {limit}", span)
        self._open.append(path.resolve())
        yield source
        self._open.pop()
