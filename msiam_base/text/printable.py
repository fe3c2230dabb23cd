"""Text from the user or from an engine, made fit to be shown."""

from __future__ import annotations

import re

# XML cannot hold these at all, and a terminal would obey some of them.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """The text with U+FFFD for each character that cannot be shown, so that offsets stay right."""
    return _UNPRINTABLE.sub("\ufffd", text)


def clipped(text: str, length: int) -> str:
    """One printable line of at most `length` characters."""
    line = printable(text[: length + 1]).replace("\n", " ").replace("\t", " ")
    return line if len(line) <= length else line[: length - 1] + "…"


def excerpt(text: str, length: int) -> str:
    """The printable start of a source, and then a line with `…` if it has more than `length` characters."""
    shown = printable(text[:length].rstrip())
    return shown if len(text) <= length else shown + "\n…"
