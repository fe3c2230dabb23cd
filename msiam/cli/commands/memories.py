"""`msiam memories`: the memories and their operations."""

from __future__ import annotations

import click


@click.command("memories")
@click.argument("names", nargs=-1, metavar="[M]...")
def command(names: tuple[str, ...]) -> None:
    """List the memories, or just those named, with their operations.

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
