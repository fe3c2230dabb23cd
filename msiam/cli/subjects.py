"""The arguments of `draw` and `view`, which take diagrams as well as programs."""

from __future__ import annotations

from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from msiam.cli import options
from msiam_base.budget import in_time
from msiam_base.errors import Error
from msiam_base.text.languages import Language

if TYPE_CHECKING:
    from calculi.diagrams.graph import Diagram
    from msiam.programs.program import Program


class Subject(NamedTuple):
    """A thing to draw or view. `text` is the source that a diagram was made from, if that is worth reading."""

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
        language = Language.with_suffix(suffix)
        if name is not None and language is not Language.ISOS:
            raise click.UsageError(f"unexpected `{name}`: a NAME goes with a .iso file, and the output follows -o")
        # Of the JSON that there is, only PyZX's can be drawn.
        is_zx = as_zx or suffix == ".json" or (language is not None and language.command == "zx")
        if not is_zx and language is not Language.ISOS:
            program = options.program_of(file, text, assignments)
            return command(Subject(program, program.source.name), **rest)
        if file is None or text is not None:
            raise click.UsageError("a diagram comes from a FILE, not from `-e`")
        if is_zx:
            return command(_zx(file, language, options.inputs_of(assignments)), **rest)
        if assignments:
            raise click.UsageError("`--set` is for OpenQASM's `input` values, and an iso has none")
        return command(_many_worlds(file, name), **rest)

    return with_subject


@in_time("reading the diagram")
def _zx(file: str, language: Language | None, inputs: dict[str, str]) -> Subject:
    from calculi import zx
    from msiam_base.text.source import read_source

    return Subject(zx.load(file, inputs=inputs), file, read_source(file).text if language is Language.QASM else None)


@in_time("reading the diagram")
def _many_worlds(file: str, name: str | None) -> Subject:
    from calculi import isos, worlds
    from msiam_base.text.source import read_source

    program = isos.load(file)
    if name is None and not program.isos:
        raise Error(f"{file} declares no iso")
    name = name or list(program.isos)[-1]
    return Subject(worlds.encode(program.iso(name)), f"{file}: {name}", read_source(file).text)
