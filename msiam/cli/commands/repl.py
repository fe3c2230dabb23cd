"""`msiam repl`: a prompt for terms and definitions."""

from __future__ import annotations

import click

from msiam.cli import options


@click.command("repl")
@options.memory
@options.timeout_of_each_entry
def command(memory: str | None, timeout: float) -> None:
    r"""Try terms one at a time, and keep definitions.

    An entry that is not finished goes on in the next line. `:help` lists the commands.

    Example: printf 'let twice f x = f (f x)\ntwice succ 3\n' | msiam repl
    """
    from memories.catalogue import find_memory
    from msiam.cli.dialogue import Dialogue
    from msiam.cli.lines import Lines

    if memory is not None:
        find_memory(memory)
    lines = Lines()
    if lines.is_terminal:
        click.echo("Type a term, or `let f x = ...` to keep a definition. `:help` says more, and `:quit` leaves.")
    Dialogue(lines, memory, timeout).run()
