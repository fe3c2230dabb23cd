"""`msiam laws`: the laws of a memory structure, on random cases."""

from __future__ import annotations

import click

from msiam.cli import options
from msiam.cli.output import print_report


@click.command("laws")
@click.option("--memory", required=True, metavar="M", help="A memory's name, or FILE.py:Class.")
@click.option("--count", type=click.IntRange(min=1), default=1000, show_default=True, metavar="N", help="Cases a law.")
@click.option("--seed", type=int, default=0, show_default=True, metavar="S", help="Another seed gives other cases.")
@click.option("--values", is_flag=True, help="Test the memory of numbers and data over M, on which programs run.")
@options.as_json
def command(memory: str, count: int, seed: int, values: bool, as_json: bool) -> None:
    """Test that a memory is equivariant, that its operations commute, and that its keys and short cuts are right.

    A law that fails comes with a smallest violation, and the exit status is 1.

    \b
    Example:
      msiam laws --memory stochastic
    """
    from msiam.theorems.laws.checking import check_laws

    laws = check_laws(memory, count, seed, values)
    print_report(laws, as_json)
    raise click.exceptions.Exit(0 if laws.ok else 1)
