"""The things that can be drawn and viewed, and `draw`."""

from __future__ import annotations

import os
import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, TypeAlias, TypeGuard

from memories.catalogue import MemoryChoice
from msiam.programs.program import Program
from msiam.viewer.drawing import of_nets
from msiam.viewer.drawing.figure import Figure
from msiam.viewer.drawing.files import FORMATS, drawn
from msiam.viewer.prerequisites import format_of
from msiam_base.errors import Error
from msiam_base.text.output import write_file
from nets.net import Net

if TYPE_CHECKING:
    from calculi.diagrams.graph import Diagram

Subject: TypeAlias = "Program | Net | Diagram"


def is_diagram(subject: object) -> TypeGuard[Diagram]:
    """Whether it is a diagram. Whoever has one has imported its module, so nobody else need pay for that."""
    module = sys.modules.get("calculi.diagrams.graph")
    return module is not None and isinstance(subject, module.Diagram)


def figure_of(
    subject: Subject, memory: MemoryChoice | None = None, inputs: Mapping[str, object] | None = None
) -> Figure:
    if isinstance(subject, Program):
        return of_nets.figure_of(subject.given(inputs).typed(memory).net, subject.source)
    if not (isinstance(subject, Net) or is_diagram(subject)):
        hint = "make a program with `msiam.load(path)` or `msiam.parse(text)`"
        raise Error(f"expected a program or a diagram, not {type(subject).__name__}", hint)
    if memory is not None or inputs:
        raise Error("only a program takes a memory, or values for its `input`s")
    if isinstance(subject, Net):
        return of_nets.figure_of(subject)
    from msiam.viewer.drawing import of_diagrams

    return of_diagrams.figure_of(subject)


def title_of(subject: Subject) -> str:
    if isinstance(subject, Program):
        return subject.source.name
    return "net" if isinstance(subject, Net) else "diagram"


def draw(
    subject: Subject,
    path: str | os.PathLike[str],
    *,
    formulas: bool = False,
    memory: MemoryChoice | None = None,
    inputs: Mapping[str, object] | None = None,
    title: str | None = None,
) -> None:
    """Draw the net of a program, a net or a diagram, in the format of the path's extension. Raises `Error`."""
    extension = format_of(path, FORMATS)
    write_file(path, drawn(figure_of(subject, memory, inputs), extension, title or title_of(subject), formulas))
