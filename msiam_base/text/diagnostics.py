"""Errors that point into a source. The carets are drawn here and nowhere else."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from msiam_base.errors import Error
from msiam_base.text.source import Source, Span
from msiam_base.text.typos import closest

# A generated file may be one long line. Only this much of it is shown, around each label.
_WINDOW = 120


class Label(NamedTuple):
    """A place in a source, and what to say under it."""

    span: Span
    note: str = ""


class SourceError(Error):
    """A fault with a place. The last label is that place, and any others mark what led to it."""

    def __init__(self, message: str, where: Span | Sequence[Label], hint: str | None = None) -> None:
        super().__init__(message, hint)
        self.labels = (Label(where),) if isinstance(where, Span) else tuple(where)
        self.args = (message, self.labels, hint)

    @property
    def span(self) -> Span:
        return self.labels[-1].span

    def report(self) -> list[str]:
        source = self.span.source
        line, column = source.position(self.span.start)
        lines = [f"{source.name}:{line}:{column}: error: {self.message}"]
        rows = _rows(self.labels)
        gutter = max(len(str(row.line)) for row in rows)
        for row in rows:
            if row.source is not source:
                source = row.source
                lines.append(f"{' ' * gutter} : in {source.name}")
            text, *marks = row.draw(self.labels[-1])
            lines.append(f"{row.line:>{gutter}} | {text}".rstrip())
            lines.extend(f"{' ' * gutter} | {mark}".rstrip() for mark in marks)
        return lines


class _Row(NamedTuple):
    """Labels that are drawn under one piece of one line, from left to right."""

    source: Source
    line: int
    labels: list[Label]

    def draw(self, primary: Label) -> list[str]:
        text = self.source.line(self.line)
        columns = [self.source.position(label.span.start)[1] - 1 for label in self.labels]
        start = 0 if columns[-1] < _WINDOW - 10 else max(0, columns[0] - _WINDOW // 4)
        piece = text[start : start + _WINDOW]
        lead = "..." if start else ""
        shown = lead + "".join(c if c.isprintable() else " " for c in piece)
        offsets = [_width(shown[: len(lead) + column - start]) for column in columns]
        marks = ""
        for label, column, offset in zip(self.labels, columns, offsets, strict=True):
            length = _width(piece[column - start : column - start + label.span.end - label.span.start])
            marks = marks[:offset].ljust(offset) + ("^" if label is primary else "-") * max(1, length)
        notes = [" " * offset + label.note for label, offset in zip(self.labels, offsets, strict=True) if label.note]
        if self.labels[-1].note:
            marks += " " + notes.pop().lstrip()
        return [shown + ("..." if len(text) > start + _WINDOW else ""), marks, *reversed(notes)]


def _rows(labels: Sequence[Label]) -> list[_Row]:
    """The labels in groups that share a line, those in the source of the last label first."""
    home = labels[-1].span.source
    rows: list[_Row] = []
    for label in sorted(labels, key=lambda it: (it.span.source is not home, it.span.source.name, it.span.start)):
        source, start, _ = label.span
        line, _ = source.position(start)
        if rows and rows[-1][:2] == (source, line) and start - rows[-1].labels[0].span.start < _WINDOW * 2 // 3:
            rows[-1].labels.append(label)
        else:
            rows.append(_Row(source, line, [label]))
    return rows


def _width(text: str) -> int:
    """The number of columns that a terminal gives to the text."""
    spacing = (character for character in text if not unicodedata.combining(character))
    return sum(2 if unicodedata.east_asian_width(character) in "WF" else 1 for character in spacing)


def unexpected_character(source: Source, offset: int) -> SourceError:
    """The error for a character that a lexer has no token for."""
    character, span = source.text[offset], source.span(offset, offset + 1)
    if source.guessed and not character.isascii():
        return SourceError("this file is not Unicode, so this character is ambiguous", span, "save the file as UTF-8")
    name = unicodedata.name(character, f"U+{ord(character):04X}").lower()
    shown = f"`{character}` ({name})" if character.isprintable() else name
    hint = "a word processor puts dashes for both `-` and `--`: type the one you mean" if "dash" in name else None
    return SourceError(f"unexpected character {shown}", span, hint)


def did_you_mean(name: str, known: Iterable[str]) -> str | None:
    similar = closest(name, known)
    return f"did you mean `{similar}`?" if similar else None
