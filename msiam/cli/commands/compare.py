"""`msiam compare`: the four engines side by side."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from msiam import settings
from msiam.cli import options
from msiam.cli.output import print_report
from msiam_base.interruption import even_if_interrupted

if TYPE_CHECKING:
    from msiam.programs.program import Program


@click.command("compare")
@options.program
@options.memory
@options.tolerance(settings.TOLERANCE)
@options.max_steps
@options.timeout
@options.plot
@options.as_json
def command(program: Program, as_json: bool, **keywords: Any) -> None:
    """Run a program on all four engines, and print their intervals side by side.

    The engines share the time. The exit status is 1 if two intervals are disjoint, if an engine stalls where the term
    ends, or if one ends more often than `solve` allows. A run that is cut short leaves the verdict undecided.

    \b
    Example:
      msiam compare -e 'CNOT <H new, new>'
    """
    from msiam.api import compare

    comparison = even_if_interrupted(compare, program, **keywords)
    print_report(comparison, as_json, [*([] if comparison.agree else [comparison.conflict]), *comparison.notes])
    raise click.exceptions.Exit(0 if comparison.agree else 1)
