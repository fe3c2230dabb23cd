"""`msiam zx`: the token machines of a ZX-diagram."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

import click

from msiam.cli import options

if TYPE_CHECKING:
    from calculi.zx.machines import Machine


@click.command()
@click.argument("file", type=click.Path(readable=False, allow_dash=True))
@options.assignments
@click.option("--input", "bits", metavar="BITS", help="Apply the diagram to this basis state, the first wire first.")
@click.option(
    "--machine",
    type=click.Choice(["pure", "mixed", "paths"]),
    default="pure",
    show_default=True,
    help="Tokens with one bit, with two (for measurements and resets), or with symbols.",
)
@click.option("--trace", is_flag=True, help="First print the state after each node. With --json, on standard error.")
@options.as_json
def command(
    file: str, assignments: tuple[str, ...], bits: str | None, machine: Machine, trace: bool, as_json: bool
) -> None:
    """Run tokens on the ZX-diagram of a circuit (.qasm, .qc, Quipper) or of a PyZX graph in JSON, and print its matrix.

    \b
    Example:
      msiam examples zx_bell > bell.qasm
      msiam zx bell.qasm
      msiam zx bell.qasm --input 10 --trace
    """
    from calculi import zx
    from calculi.zx import report

    diagram = zx.load(file, inputs=options.inputs_of(assignments))
    result = zx.matrix(diagram, machine) if bits is None else zx.apply(diagram, bits, machine)
    if trace:
        text = f"{zx.record(diagram, bits, machine)}\n"
        if not (sys.stderr if as_json else sys.stdout).encoding.lower().startswith("utf"):
            text = text.replace("↓", " v ").replace("↑", " ^ ")
        click.echo(text, err=as_json)
    is_fed = bits is not None
    pieces = report.as_json(result, is_fed) if as_json else report.as_text(diagram, result, is_fed, machine == "mixed")
    sys.stdout.writelines(pieces)
    sys.stdout.flush()
