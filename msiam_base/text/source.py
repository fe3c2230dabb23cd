"""The one reader that every language uses: from a file, as people really save it, to clean text with a name."""

from __future__ import annotations

import codecs
import io
import os
import re
import sys
from bisect import bisect_right
from functools import cached_property
from pathlib import Path
from typing import BinaryIO, NamedTuple

from msiam_base.budget import clock_stopped
from msiam_base.errors import Error
from msiam_base.text import input_files
from msiam_base.text.languages import Language
from msiam_base.text.typos import closest

MAX_FILE_BYTES = 32 << 20

# UTF-32 comes first, as its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

# What word processors and PDFs put for ordinary characters. Each maps to one character, so columns stay right.
_LOOKALIKES = {
    **dict.fromkeys([0xA0, *range(0x2000, 0x200C), 0x202F, 0x205F, 0x2060, 0x3000, 0xFEFF, 0x0B, 0x0C], " "),
    **dict.fromkeys([0x2212, 0x2010, 0x2011], "-"),
    **dict.fromkeys([0x2018, 0x2019, 0x2032], "'"),
    **dict.fromkeys([0x201C, 0x201D], '"'),
    **dict.fromkeys([0x2329, 0x3008], "⟨"),
    **dict.fromkeys([0x232A, 0x3009], "⟩"),
    **dict.fromkeys([0x2028, 0x2029], "\n"),
    0x1D706: "λ",
    0x1D70B: "π",
    0x1D6FC: "α",
}

_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_FEW_CONTROLS = 8
# What colours a text that was saved from a terminal. It takes no column there either.
_COLOUR = re.compile("\x1b\\[[0-9;]*[mK]")


class Source:
    """A program's text, with ordinary spaces, minus signs and line ends.

    `path` is None for text that came from no file. `guessed` is true if the bytes were not Unicode and were read as
    Windows-1252: right for ASCII, so harmless in comments, but a lexer must refuse any other character outside them.
    """

    def __init__(self, text: str, name: str = "<text>", path: Path | None = None, guessed: bool = False) -> None:
        text = text.removeprefix("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")
        self.text = _COLOUR.sub("", text).translate(_LOOKALIKES)
        self.name = name
        self.path = path
        self.guessed = guessed

    @property
    def suffix(self) -> str:
        return self.path.suffix.lower() if self.path else ""

    def span(self, start: int, end: int) -> Span:
        return Span(self, start, end)

    def position(self, offset: int) -> tuple[int, int]:
        """The line and the column of an offset, both from 1. A column counts characters."""
        line = bisect_right(self._line_starts, offset)
        return line, offset - self._line_starts[line - 1] + 1

    def line(self, number: int) -> str:
        start = self._line_starts[number - 1]
        end = self.text.find("\n", start)
        return self.text[start:] if end < 0 else self.text[start:end]

    @property
    def language(self) -> Language | None:
        """The language that its extension stands for."""
        return Language.with_suffix(self.suffix)

    def expect(self, *languages: Language) -> Source:
        """This source, unless its extension says that it is in another of our languages."""
        if (found := self.language) is not None and found not in languages:
            wanted = " or ".join(language.title for language in languages)
            raise Error(f"{self.name} is in {found.title}, not {wanted}: use `msiam {found.command}`")
        return self

    @cached_property
    def _line_starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer("\n", self.text))]


class Span(NamedTuple):
    """The characters from `start` up to, but not including, `end`."""

    source: Source
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    def to(self, other: Span) -> Span:
        return Span(self.source, self.start, other.end)


def read_source(path: str | os.PathLike[str]) -> Source:
    """Read a file, or standard input if `path` is `-`."""
    name = os.fspath(path)
    try:
        if name == "-":
            return _read_standard_input()
        if os.path.isdir(name):
            raise Error(f"{name} is a folder, not a file")
        with open(name, "rb") as file:
            return _read(file, name, Path(name))
    except FileNotFoundError:
        raise Error(f"there is no file {name}", _similar_file(Path(name))) from None
    except (OSError, ValueError) as problem:
        raise Error(f"cannot read {name}: {getattr(problem, 'strerror', None) or problem}") from None


def _read_standard_input() -> Source:
    if sys.stdin is None or sys.stdin.closed:
        raise Error("cannot read standard input: it is closed")
    if hasattr(sys.stdin, "buffer"):
        return _read(sys.stdin.buffer, "<stdin>", None)
    # The host has put a stream of text in its place.
    return _read(io.BytesIO(sys.stdin.read().encode()), "<stdin>", None)


def _read(file: BinaryIO, name: str, path: Path | None) -> Source:
    input_files.remember(file, name)
    with clock_stopped():
        data = file.read(MAX_FILE_BYTES + 1)
    if len(data) > MAX_FILE_BYTES:
        raise Error(f"{name} is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
    text, guessed = _decode(data, name)
    source = Source(text, name, path, guessed)
    _refuse_controls(source)
    if not source.text.strip():
        raise Error(f"{name} is empty")
    return source


def _refuse_controls(source: Source) -> None:
    """Refuse a source with control characters. Many show a binary file. A few are damage, which has a place."""
    if (first := _CONTROL.search(source.text)) is None:
        return
    if source.guessed or len(_CONTROL.findall(source.text, 0, 1000)) > _FEW_CONTROLS:
        raise Error(f"{source.name} is a binary file, not a program's text")
    line, column = source.position(first.start())
    where = f"line {line}, column {column}"
    raise Error(f"{source.name} has the control character U+{ord(first[0]):04X} at {where}", "delete it")


def _decode(data: bytes, name: str) -> tuple[str, bool]:
    """The text of some bytes, and whether their encoding had to be guessed."""
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if encoding is None and data.count(0) * 2 > len(data):
        # UTF-32 without a mark: three bytes in four are 0.
        encoding = "utf-32-le" if data[0] else "utf-32-be"
    elif encoding is None and data.count(0) * 4 > len(data):
        # UTF-16 without a mark: ASCII characters leave every other byte 0.
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8"), False
    except UnicodeDecodeError:
        if encoding not in (None, "utf-8-sig"):
            raise Error(f"{name} is a binary file, or damaged {encoding} text") from None
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace"), True


def _similar_file(path: Path) -> str:
    try:
        similar = closest(path.name, os.listdir(path.parent))
    except OSError:
        return f"there is no folder {path.parent} either"
    return f"did you mean {path.with_name(similar)}?" if similar else "check the name and the current folder"
