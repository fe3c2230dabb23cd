"""`msiam type`: the type of a program."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from msiam.cli import options

if TYPE_CHECKING:
    from msiam.programs.program import Program


@click.command("type")
@options.program
@options.memory
def command(program: Program, memory: str | None) -> None:
    r"""Print the inferred type of a program.

    Example: msiam type -e '\f x. f (f x)'
    """
    click.echo(program.typed(memory).type)
