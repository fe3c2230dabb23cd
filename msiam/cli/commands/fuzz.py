"""`msiam fuzz`: the paper's theorems on generated programs."""

from __future__ import annotations

import sys
from typing import Any

import click

from msiam import settings
from msiam.cli import options
from msiam.cli.output import print_report
from msiam_base.interruption import even_if_interrupted


@click.command("fuzz")
@click.option("--memory", metavar="M", help="A memory's name, or FILE.py:Class. [default: each built-in one in turn]")
@click.option(
    "--count", type=click.IntRange(min=0), default=settings.PROGRAMS, show_default=True, metavar="N", help="Programs."
)
@click.option("--seed", type=int, default=0, show_default=True, metavar="S", help="Another seed gives other programs.")
@click.option("--jobs", type=click.IntRange(min=1), default=1, show_default=True, metavar="J", help="Processes to use.")
@click.option("--cluster", metavar="ADDRESS", help="Use this Dask scheduler's workers instead.")
@click.option("--out", default=".", show_default=True, metavar="FOLDER", help="Where failures are saved.")
@click.option(
    "--language", type=click.Choice(["core", "surface"]), help="The language of the programs. [default: each in turn]"
)
@click.option("--replay", "saved", metavar="FILE", help="Try this saved failure again, and generate nothing.")
@options.as_json
def command(as_json: bool, saved: str | None, **keywords: Any) -> None:
    """Test a memory's laws, then generate well-typed programs and apply `compare` and `check` to each.

    A program of the surface language is also checked against a direct evaluator. A failure is shrunk and saved as a
    .pcf file, and the exit status is then 1. So it is if too few programs were decided.

    \b
    Example:
      msiam fuzz --memory quantum --count 100 --seed 1
    """
    from msiam.theorems.fuzzing import fuzz, replay

    if saved is not None:
        campaign = replay(saved, keywords["memory"], keywords["seed"])
    else:
        quiet = not sys.stderr.isatty()
        with click.progressbar(length=keywords["count"], file=sys.stderr, hidden=quiet, show_pos=True) as bar:
            campaign = even_if_interrupted(fuzz, progress=lambda _: bar.update(1), **keywords)
    print_report(campaign, as_json)
    if campaign.failures:
        raise click.exceptions.Exit(1)
    raise click.exceptions.Exit(130 if campaign.interrupted else 0)
