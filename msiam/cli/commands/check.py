"""`msiam check`: the paper's theorems on one program."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from msiam import settings
from msiam.cli import options
from msiam.cli.output import print_report
from msiam_base.interruption import even_if_interrupted

if TYPE_CHECKING:
    from msiam.programs.program import Program


@click.command("check")
@options.program
@options.memory
@click.option(
    "--bound",
    type=click.IntRange(min=1),
    default=settings.BOUND,
    show_default=True,
    metavar="N",
    help="Pairs of redexes for each diamond. The other checks grow in proportion.",
)
@click.option("--seed", type=int, default=0, show_default=True, metavar="S", help="Another seed tries other cases.")
@options.timeout
@options.as_json
def command(program: Program, as_json: bool, **keywords: Any) -> None:
    """Check the paper's theorems on a program.

    They are correctness, freedom from deadlock, the diamond property, invariance and adequacy. A check that its bound
    cuts short says so. The exit status is 1 if one fails.

    \b
    Example:
      msiam check -e 'CNOT <H new, new>'
    """
    from msiam.theorems.checking import check

    report = even_if_interrupted(check, program, **keywords)
    failures = [f"{it.name}: {it.violation}" for it in report.checks if not it.ok]
    print_report(report, as_json, [*failures, *report.notes])
    raise click.exceptions.Exit(0 if report.ok else 1)
