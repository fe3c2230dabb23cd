"""`msiam iso`: check, run, invert or prove an iso."""

from __future__ import annotations

from pathlib import Path

import click

from msiam.cli import options
from msiam.cli.output import print_file, print_json


@click.command()
@click.argument("file", type=click.Path(readable=False, allow_dash=True))
@options.max_steps
@options.as_json
@click.option("--inverse", metavar="NAME", help="Print the inverse of this iso, as a file of its own.")
@click.option("--proof", metavar="NAME", help="Print the circular proof of this iso, and check it.")
@click.option("-o", "--output", type=click.Path(readable=False), metavar="OUT.tex", help="Write the proof as LaTeX.")
def command(
    file: str, max_steps: int | None, as_json: bool, inverse: str | None, proof: str | None, output: str | None
) -> None:
    """Check a file of reversible isos, and run its `main`.

    \b
    Example:
      msiam examples mapnot > mapnot.iso
      msiam iso mapnot.iso
      msiam iso mapnot.iso --inverse mapnot
      msiam iso mapnot.iso --proof mapnot -o mapnot.tex
    """
    from calculi import isos
    from msiam_base.text.output import write_file

    if [as_json, inverse is not None, proof is not None].count(True) > 1:
        raise click.UsageError("choose one of --json, --inverse and --proof")
    if output is not None and (proof is None or Path(output).suffix.lower() != ".tex"):
        raise click.UsageError("-o writes a proof as LaTeX, as in `--proof NAME -o OUT.tex`")
    program = isos.load(file)
    if inverse is not None:
        print_file(f"{program.inverse_source(inverse)}\n")
    elif proof is not None:
        checked = program.proof(proof)
        if output is not None:
            write_file(output, checked.latex())
        click.echo(checked if output is None else "\n".join(checked.verdict()))
    elif as_json:
        print_json(program.run(max_steps=max_steps).as_dict() if program.main else {"value": None, "steps": 0})
    else:
        click.echo(program.run(max_steps=max_steps) if program.main else "ok: there is no `main` to run")
