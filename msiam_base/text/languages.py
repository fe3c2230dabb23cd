"""The registry of languages: the one place that says which extension stands for which language.

It lies this low so that every reader can name the language of a file that was meant for another. An extension
that is not ours alone, such as `.json`, stands for none.
"""

from __future__ import annotations

from enum import Enum


class Language(Enum):
    """A language or a file format, with its `title` for messages, the `command` that takes it, and its `suffixes`."""

    PCF = "PCF^LL", "run", ".pcf"
    QASM = "OpenQASM", "run", ".qasm"
    PHASE = "the phase language", "phase", ".ph"
    LINEAL = "Lineal", "lineal", ".lin"
    ISOS = "the language of isos", "iso", ".iso"
    QC = "the .qc format", "zx", ".qc", ".tfc"
    QUIPPER = "Quipper's format", "zx", ".quipper", ".quip"
    PYZX = "PyZX's JSON", "zx", ".zxg", ".qgraph"

    def __init__(self, title: str, command: str, *suffixes: str) -> None:
        self.title = title
        self.command = command
        self.suffixes = suffixes

    @property
    def key(self) -> str:
        """Its name in `msiam.parse` and in `Program.language`."""
        return self.name.lower()

    @classmethod
    def with_suffix(cls, suffix: str) -> Language | None:
        return next((language for language in cls if suffix in language.suffixes), None)
