"""`msiam memories`: the memories and their operations."""

from __future__ import annotations

import textwrap

import click


@click.command("memories")
@click.argument("names", nargs=-1, metavar="[M]...")
def command(names: tuple[str, ...]) -> None:
    """List the memories, or just those named, with their operations. The whole list ends with what all of them have.

    \b
    Example:
      msiam memories quantum
    """
    from memories.catalogue import find_memory, memory_names

    for number, memory in enumerate([find_memory(name) for name in names or memory_names()]):
        if number > 0:
            click.echo()
        name = click.style(memory.name, bold=True)
        click.echo(f"{name}: {memory.summary}" if memory.summary else name)
        usages = {signature.usage(name): signature for name, signature in memory.operations.items()}
        width = max(map(len, usages), default=0)
        for usage, signature in usages.items():
            click.echo(f"  {usage:{width}}  arity {signature.arity or 'n'}  {signature.summary}".rstrip())
    if not names:
        click.echo(f"\n{_on_every_memory()}")


def _on_every_memory() -> str:
    from pcf.surface.prelude import public_names
    from pcf.surface.vocabulary import BUILT_IN

    functions = sorted(name for name in {*BUILT_IN, *public_names()} if not name.startswith("$"))
    title = click.style("on every memory", bold=True)
    listed = textwrap.fill(" ".join(functions), width=100, initial_indent="  ", subsequent_indent="  ")
    return f"{title}: numbers, bools, lists and data types, and these functions\n{listed}"
