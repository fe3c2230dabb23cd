"""`msiam repl`: a prompt for terms and definitions."""

from __future__ import annotations

import io
import re
import sys
from contextlib import suppress

import click

from msiam.cli import options
from msiam.cli.alarm import enforced_time_limit
from msiam.cli.output import print_answer
from msiam_base.errors import Error

_BLANK = re.compile(r"\s*(?:(?:--|#).*)?")


class _Unreadable(Error):
    """Standard input fails. Unlike a fault in an entry, this ends the command."""


@click.command("repl")
@options.memory
@options.timeout_of_each_entry
def command(memory: str | None, timeout: float) -> None:
    r"""Try terms one at a time, and keep definitions.

    An entry that is not finished goes on in the next line. `:help` lists the commands.

    Example: printf 'let twice f x = f (f x)\ntwice succ 3\n' | msiam repl
    """
    from memories.catalogue import find_memory
    from msiam.cli.prompt import Prompt
    from msiam_base.interruption import even_if_interrupted
    from msiam_base.text.diagnostics import SourceError
    from msiam_base.text.tokens import END

    if memory is not None:
        find_memory(memory)
    if sys.stdin is None:
        raise _Unreadable("cannot read standard input: it is closed")
    interactive = sys.stdin.isatty()
    if interactive:
        with suppress(ImportError):
            import readline  # noqa: F401 (importing it gives `input` its line editing)
        click.echo("Type a term, or `let f x = ...` to keep a definition. `:help` says more, and `:quit` leaves.")
    elif isinstance(sys.stdin, io.TextIOWrapper):
        # A file or a pipe is read as every program's file is, whatever the locale.
        sys.stdin.reconfigure(encoding="utf-8-sig", errors="replace")
    prompt = Prompt(memory, timeout)
    lines: list[str] = []
    unfinished: Error | None = None
    while True:
        try:
            cue = "   ... " if lines else "msiam> "
            line = _next_line(cue if interactive else "")
            if line is None or line.strip() in (":quit", ":q"):
                break
            if not lines and _BLANK.fullmatch(line):
                continue
            lines.append(line)
            with enforced_time_limit(timeout):
                answer = even_if_interrupted(prompt.enter, "\n".join(lines))
                if not isinstance(answer, str):
                    print_answer(answer, as_json=False)
                elif answer:
                    click.echo(answer)
        except _Unreadable:
            raise
        except MemoryError:
            click.echo("error: this entry needs more RAM than is free", err=True)
        except KeyboardInterrupt:
            click.echo(err=True)
        except Error as error:
            if isinstance(error, SourceError) and error.message.endswith(END) and lines[-1].strip():
                unfinished = error
                continue
            click.echo(str(error), err=True)
        lines, unfinished = [], None
    if unfinished is not None:
        click.echo(str(unfinished), err=True)


def _next_line(prompt: str) -> str | None:
    """None at the end of the input."""
    try:
        return input(prompt)
    except EOFError:
        return None
    except UnicodeDecodeError:
        raise _Unreadable("the input is not text in this terminal's encoding") from None
    except OSError as problem:
        raise _Unreadable(f"cannot read standard input: {problem.strerror}") from None
