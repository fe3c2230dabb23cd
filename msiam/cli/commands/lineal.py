"""`msiam lineal`: reduce a term of the linear-algebraic λ-calculus."""

from __future__ import annotations

from functools import partial

import click

from msiam.cli import options
from msiam.cli.output import print_report


@click.command()
@click.argument("file", type=click.Path(readable=False, allow_dash=True))
@click.option("--trace", is_flag=True, help="Name the rule at each step (on standard error, with --json).")
@click.option("--max-steps", type=click.IntRange(min=0), metavar="N", help="The budget of steps. [default: 100000]")
@options.as_json
def command(file: str, trace: bool, max_steps: int | None, as_json: bool) -> None:
    """Reduce a .lin file, in the linear-algebraic lambda-calculus, to its normal form.

    \b
    Example:
      msiam lineal examples/hadamard.lin --trace
    """
    from calculi.lineal import normalise
    from calculi.lineal.strategy import MAX_STEPS
    from msiam_base.text.source import read_source

    tell = partial(click.echo, err=as_json) if trace else None
    answer = normalise(read_source(file), MAX_STEPS if max_steps is None else max_steps, tell)
    print_report(answer, as_json, [] if answer.normal else [answer])
