"""`msiam phase`: compile a program of the phase language."""

from __future__ import annotations

import sys

import click

from msiam.cli import options


@click.command()
@click.argument("file", type=click.Path(readable=False, allow_dash=True))
@options.as_json
@click.option("--input", "state", metavar="STATE", help="Apply the program to a state such as 0+1-.")
@click.option("--qasm", is_flag=True, help="Print the circuit as OpenQASM 3.")
def command(file: str, as_json: bool, state: str | None, qasm: bool) -> None:
    """Compile a .ph file: print its clauses and, if it is small, its matrix.

    \b
    Examples:
      msiam phase examples/ghz.ph
      msiam phase examples/qft.ph --input 0+1-
    """
    from calculi import phase
    from calculi.phase import report
    from msiam_base.text.source import Source

    if qasm and (as_json or state is not None):
        raise click.UsageError("--qasm prints the circuit alone, so it cannot go with --json or --input")
    term = phase.load(file)
    if qasm:
        sys.stdout.write(phase.to_qasm(term))
    else:
        word = None if state is None else Source(state).text.strip().removeprefix("|").rstrip(">⟩")
        sys.stdout.writelines((report.as_json if as_json else report.as_text)(term, word))
    sys.stdout.flush()
