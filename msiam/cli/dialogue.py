"""The loop of `msiam repl`, which gathers lines into entries and prints their answers.

An entry is tried at the end of each of its lines. If it fails, and the next line may yet mend it, its error is held
back. One that stops short, as `let x =` does, takes any line but a blank one. Otherwise a line goes on with the entry
before it only if it could begin none, as the next case of a `match` could not.
"""

from __future__ import annotations

import re

import click

from msiam.cli.alarm import enforced_time_limit
from msiam.cli.lines import Lines, Unreadable
from msiam.cli.output import print_answer
from msiam.cli.prompt import Prompt
from msiam_base.errors import Error
from msiam_base.interruption import even_if_interrupted
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.tokens import END

_BLANK = re.compile(r"\s*(?:(?:--|#).*)?")
_MAY_HAVE_MORE = re.compile(r"\b(?:match|letrec|rec)\b")
# `CNOT <H new` reads as a comparison, but is spaced as the start of a tuple.
_OPEN_TUPLE = re.compile(r"\s<[^\s<>=,][^<>]*\Z")


class Dialogue:
    """The `_entry` in hand or the last one, by lines, what was `_said` of it, and any error that is `_held` back."""

    def __init__(self, lines: Lines, memory: str | None, timeout: float) -> None:
        self._lines = lines
        self._timeout = timeout
        self._prompt = Prompt(memory, timeout)
        self._entry: list[str] = []
        self._said: set[str] = set()
        self._held: SourceError | None = None

    def run(self) -> None:
        while True:
            try:
                line = self._lines.next("   ... " if self._held else "msiam> ")
                if line is None or line.strip() in (":quit", ":q"):
                    break
                self._take(line)
            except Unreadable:
                raise
            except Error as error:
                click.echo(str(error), err=True)
            except MemoryError:
                click.echo("error: this entry needs more RAM than is free", err=True)
            except KeyboardInterrupt:
                click.echo(err=True)
                self._entry, self._held = [], None
                self._lines.forget_pasted()
        self._show_held()

    def _take(self, line: str) -> None:
        if not line.strip() and (self._stops_short() or self._lines.waits_for_typing):
            self._show_held()
        elif self._stops_short() or (self._entry and self._prompt.goes_on(line)):
            self._try([*self._entry, line])
        elif not _BLANK.fullmatch(line):
            self._show_held()
            self._said = set()
            self._try([line])

    def _try(self, entry: list[str]) -> None:
        self._entry, self._held = entry, None
        with enforced_time_limit(self._timeout):
            try:
                answer = even_if_interrupted(self._prompt.enter, "\n".join(entry), len(entry) > 1)
            except SourceError as error:
                self._held = error
                if not (self._stops_short() or self._may_be_mended()):
                    self._show_held()
                return
            if isinstance(answer, str):
                self._say(answer.splitlines())
            else:
                print_answer(answer, as_json=False)

    def _say(self, answer: list[str]) -> None:
        """Print the lines that an earlier part of the entry did not give already."""
        for line in answer:
            if line not in self._said:
                click.echo(line)
        self._said = set(answer)

    def _stops_short(self) -> bool:
        if self._held is None:
            return False
        return self._held.message.endswith(END) or bool(_OPEN_TUPLE.search("\n".join(self._entry)))

    def _may_be_mended(self) -> bool:
        """Whether to wait for another case, or another function. One who types waits only in a list of cases."""
        if self._lines.waits_for_typing:
            return self._entry[-1].lstrip().startswith("|")
        return any(map(_MAY_HAVE_MORE.search, self._entry))

    def _show_held(self) -> None:
        if self._held is not None:
            click.echo(str(self._held), err=True)
        self._held = None
