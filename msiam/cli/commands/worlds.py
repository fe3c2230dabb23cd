"""`msiam worlds`: an iso as a Many-Worlds diagram."""

from __future__ import annotations

import sys

import click

from msiam.cli import options
from msiam_base.formatting import counted

_MOST_WORLDS_LISTED = 64


@click.command()
@click.argument("file", type=click.Path(readable=False, allow_dash=True))
@click.argument("name")
@options.as_json
def command(file: str, name: str, as_json: bool) -> None:
    """Encode the iso NAME of a .iso file as a Many-Worlds diagram, run its tokens, and print its matrix and worlds.

    \b
    Example:
      msiam examples switch > switch.iso
      msiam worlds switch.iso switch
    """
    from functools import cache

    from calculi import isos, worlds
    from calculi.matrices import json_line, matrix_lines
    from calculi.worlds.encoding import Encoder
    from calculi.worlds.nodes import Typed

    iso = isos.load(file).iso(name)
    encoder = Encoder()
    diagram = encoder.iso(iso)
    matrix, count = worlds.on_block(diagram), worlds.count_worlds(diagram)
    if as_json:
        sys.stdout.writelines(json_line(matrix=matrix, worlds=count))
        sys.stdout.flush()
        return
    rows, columns = (cache(Typed(type_).show) for type_ in (iso.target, iso.source))
    sys.stdout.writelines(matrix_lines(matrix, rows, columns))
    click.echo(f"\n{counted(count, 'world')}")
    lines = sorted(map(encoder.choices_in, worlds.list_worlds(diagram, _MOST_WORLDS_LISTED)))
    for line in lines:
        click.echo(f"  {', '.join(text for _, text in line) or 'all off'}")
    if count > len(lines):
        click.echo(f"  ... and {count - len(lines):,} more")
