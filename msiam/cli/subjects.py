"""The arguments of `draw` and `view`, which take diagrams as well as programs."""

from __future__ import annotations

from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from msiam.cli import options
from msiam_base.budget import in_time
from msiam_base.errors import Error

if TYPE_CHECKING:
    from calculi.diagrams.graph import Diagram
    from msiam.programs.program import Program

_ZX_SUFFIXES = (".json", ".zxg", ".qgraph", ".qc", ".tfc", ".quipper", ".quip")


class Subject(NamedTuple):
    """`text` is the source that a diagram was made from, if that is worth reading."""

    thing: Program | Diagram
    title: str
    text: str | None = None


formulas = click.option("--formulas", is_flag=True, help="Write its formula or type on each edge.")


def subject(command: options.Command) -> options.Command:
    """Take a program as `options.program` does, or a diagram. The command gets a `Subject` as its first argument."""

    @options.program_arguments
    @click.argument("name", required=False)
    @click.option("--zx", "as_zx", is_flag=True, help="Take a .qasm file as a ZX-diagram, not as a net.")
    @wraps(command)
    def with_subject(
        file: str | None, text: str | None, assignments: tuple[str, ...], name: str | None, as_zx: bool, **rest: Any
    ) -> Any:
        suffix = Path(file or "").suffix.lower()
        if name is not None and suffix != ".iso":
            raise click.UsageError(f"unexpected `{name}`: a NAME goes with a .iso file, and the output follows -o")
        if suffix != ".iso" and not as_zx and suffix not in _ZX_SUFFIXES:
            program = options.program_of(file, text, assignments)
            return command(Subject(program, program.source.name), **rest)
        if file is None or text is not None:
            raise click.UsageError("a diagram comes from a FILE, not from `-e`")
        if suffix != ".iso" or as_zx:
            return command(_zx(file, suffix, options.inputs_of(assignments)), **rest)
        if assignments:
            raise click.UsageError("`--set` is for OpenQASM's `input` values, and an iso has none")
        return command(_many_worlds(file, name), **rest)

    return with_subject


@in_time("reading the diagram")
def _zx(file: str, suffix: str, inputs: dict[str, str]) -> Subject:
    from calculi import zx
    from msiam_base.text.source import read_source

    return Subject(zx.load(file, inputs=inputs), file, read_source(file).text if suffix == ".qasm" else None)


@in_time("reading the diagram")
def _many_worlds(file: str, name: str | None) -> Subject:
    from calculi import isos, worlds
    from msiam_base.text.source import read_source

    program = isos.load(file)
    if name is None and not program.isos:
        raise Error(f"{file} declares no iso")
    name = name or list(program.isos)[-1]
    return Subject(worlds.encode(program.iso(name)), f"{file}: {name}", read_source(file).text)
