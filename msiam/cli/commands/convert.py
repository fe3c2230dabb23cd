"""`msiam convert`: a program in another language."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from msiam.cli import options
from msiam.cli.output import print_file

if TYPE_CHECKING:
    from msiam.programs.program import Program


@click.command("convert")
@options.program
@click.option(
    "--to",
    "language",
    type=click.Choice(["pcf", "core", "qasm"]),
    help="The language to print. `core` is the paper's part of PCF^LL. [default: qasm for PCF^LL, and else pcf]",
)
@options.memory
@click.option("-o", "--output", metavar="OUT", help="Write to this file, in place of standard output.")
def command(program: Program, language: str | None, memory: str | None, output: str | None) -> None:
    """Print a circuit as PCF^LL, or a program as OpenQASM 3 or in the core.

    FILE is a .pcf, .qasm or .ph file, or `-` for standard input.

    \b
    Examples:
      msiam convert -e 'let n = 3 in n * n' --to core
      msiam convert -e 'CNOT <H new, new>' --to qasm
    """
    from msiam_base.text.output import check_writable, write_file

    if output is not None and output != "-":
        check_writable(output)
    as_qasm = language == "qasm" or (language is None and program.language == "pcf")
    text = _as_qasm(program, memory) if as_qasm else _as_pcf(program, memory, as_written=language == "pcf")
    if output in (None, "-"):
        print_file(text)
    else:
        write_file(output or "", text)


def _as_qasm(program: Program, memory: str | None) -> str:
    from calculi.qasm.export.exporter import to_qasm

    typed = program.typed(memory)
    return to_qasm(typed.term, typed.memory, typed.file.type)


def _as_pcf(program: Program, memory: str | None, as_written: bool) -> str:
    from attrs import evolve

    from memories.catalogue import memory_names
    from msiam_base.errors import Error
    from pcf.printer import show_file
    from pcf.syntax import Directive

    needs_typing = memory is not None or program.language == "pcf"
    file = program.typed(memory).file if needs_typing else program.file
    if file.type is not None and as_written:
        raise Error(f"{file.source.name} is in PCF^LL already", "`--to core` prints the core that it is elaborated to")
    remarks = list(file.notes)
    if file.type is not None:
        remarks.insert(0, f"its type is {file.type}")
        # The operations that chose its memory may have been in a function that is never used.
        memory = memory or program.typed().memory.name
    if memory is not None and memory in memory_names():
        file = evolve(file, memory=Directive(memory, file.term.span))
    elif memory is not None:
        # A `memory` line cannot name a file.
        file = evolve(file, memory=None)
        remarks.insert(0, f"run this with --memory {memory}")
    if file.registers:
        names = ", ".join(name if size == 1 else f"{name}[{size - 1}..0]" for name, size in file.registers if size)
        remarks.insert(0, f"the result is {names}")
    return "".join(f"-- {' '.join(remark.split())}\n" for remark in remarks) + show_file(file)
