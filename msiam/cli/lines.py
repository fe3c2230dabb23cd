"""The lines that `msiam repl` reads: from a file or a pipe, or from a terminal, where they are edited in colour."""

from __future__ import annotations

import io
import os
import sys
from collections import deque
from collections.abc import Callable
from contextlib import suppress

from msiam_base.errors import Error

# The terminal's own colours, which suit its background.
_COLOURS = {
    "pygments.keyword": "ansimagenta",
    "pygments.keyword.constant": "ansiyellow",
    "pygments.keyword.type": "ansigreen",
    "pygments.name.builtin": "ansicyan",
    "pygments.name.class": "ansigreen",
    "pygments.literal": "ansiyellow",
    "pygments.comment": "ansibrightblack",
}


class Unreadable(Error):
    """Standard input fails. Unlike a fault in an entry, this ends the command."""


class Lines:
    """Standard input, line by line. `_pasted` has the lines that came at once with an earlier one."""

    def __init__(self) -> None:
        if sys.stdin is None:
            raise Unreadable("cannot read standard input: it is closed")
        self.is_terminal = sys.stdin.isatty()
        self._pasted: deque[str] = deque()
        self._read: Callable[[str], str] = input
        if self.is_terminal and _wants_colour():
            self._read = _coloured_input()
        elif self.is_terminal:
            with suppress(ImportError):
                import readline  # noqa: F401 (importing it gives `input` its line editing)
        elif isinstance(sys.stdin, io.TextIOWrapper):
            # A file or a pipe is read as every program's file is, whatever the locale.
            sys.stdin.reconfigure(encoding="utf-8-sig", errors="replace")

    @property
    def waits_for_typing(self) -> bool:
        return self.is_terminal and not self._pasted

    def next(self, cue: str) -> str | None:
        """None at the end of the input. A terminal shows the `cue` first."""
        try:
            if not self._pasted:
                self._pasted += self._read(cue if self.is_terminal else "").removesuffix("\n").split("\n")
        except EOFError:
            return None
        except UnicodeDecodeError:
            raise Unreadable("the input is not text in this terminal's encoding") from None
        except OSError as problem:
            raise Unreadable(f"cannot read standard input: {problem.strerror}") from None
        return self._pasted.popleft()

    def forget_pasted(self) -> None:
        self._pasted.clear()


def _wants_colour() -> bool:
    is_capable = sys.stdout is not None and sys.stdout.isatty() and os.environ.get("TERM") != "dumb"
    return is_capable and not os.environ.get("NO_COLOR")


def _coloured_input() -> Callable[[str], str]:
    from prompt_toolkit import PromptSession
    from prompt_toolkit.lexers import PygmentsLexer
    from prompt_toolkit.output.vt100 import Vt100_Output
    from prompt_toolkit.styles import Style

    from pcf.surface.highlighting import PcfLexer

    session: PromptSession[str] = PromptSession(
        lexer=PygmentsLexer(PcfLexer),
        style=Style.from_dict(_COLOURS),
        include_default_pygments_style=False,
        enable_suspend=True,
    )
    if isinstance(session.output, Vt100_Output):
        # Only a menu needs to know the cursor's row, and some terminals never tell.
        session.output.enable_cpr = False
    return session.prompt
