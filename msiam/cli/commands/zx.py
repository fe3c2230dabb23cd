"""`msiam zx`"""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

import click

from msiam.cli import options

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from calculi.diagrams import Diagram
    from calculi.diagrams.arrays import Array
    from calculi.zx.machines import Machine


@click.command()
@click.argument("file", type=click.Path(readable=False, allow_dash=True))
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
def command(file: str, bits: str | None, machine: Machine, trace: bool, as_json: bool) -> None:
    """Run tokens on the ZX-diagram of a .qasm file or of a PyZX graph in JSON, and print its matrix.

    \b
    Example:
      msiam examples zx_bell > bell.qasm
      msiam zx bell.qasm
      msiam zx bell.qasm --input 10 --trace
    """
    from calculi import zx
    from calculi.diagrams.matrices import json_pieces

    diagram = zx.load(file)
    result = zx.matrix(diagram, machine) if bits is None else zx.apply(diagram, bits, machine)
    if trace:
        text = f"{zx.record(diagram, bits, machine)}\n"
        if not (sys.stderr if as_json else sys.stdout).encoding.lower().startswith("utf"):
            text = text.replace("↓", " v ").replace("↑", " ^ ")
        click.echo(text, err=as_json)
    if as_json:
        key, array = ("matrix", result) if bits is None else ("amplitudes", result.ravel())
        sys.stdout.write(f'{{"{key}": ')
        sys.stdout.writelines(json_pieces(array))
        click.echo("}")
    else:
        sys.stdout.writelines(f"{line}\n" for line in _lines(diagram, result, bits is not None, machine == "mixed"))
        sys.stdout.flush()


def _lines(diagram: Diagram, result: Array, is_fed: bool, is_mixed: bool) -> Iterator[str]:
    from calculi.diagrams.matrices import matrix_lines, vector_lines

    inputs, outputs = len(diagram.inputs), len(diagram.outputs)
    if not is_fed:
        yield from matrix_lines(result, _namer(outputs, is_mixed), _namer(inputs, is_mixed))
    elif is_mixed:
        yield "density matrix"
        yield from vector_lines(result.ravel(), _namer(outputs, True))
        yield "probabilities"
        yield from vector_lines(result.diagonal().real, _namer(outputs, False))
    else:
        yield from vector_lines(result, _namer(outputs, False))


def _namer(wires: int, is_mixed: bool) -> Callable[[int], str]:
    def bits(number: int) -> str:
        return f"{number:0{wires}b}" if wires else ""

    if is_mixed:
        return lambda number: f"|{bits(number >> wires)}><{bits(number % 2**wires)}|"
    return lambda number: f"|{bits(number)}>"
