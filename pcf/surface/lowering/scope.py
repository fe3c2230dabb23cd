"""What the variables and the types of a term stand for, in one instance of the functions around it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from immutables import Map

from msiam_base.text.source import Span
from pcf.surface import typed
from pcf.surface.inference.cells import Shape, Variable
from pcf.surface.lowering.blocks import Define
from pcf.surface.lowering.layouts import Layout, Layouts
from pcf.surface.lowering.statics import Known, Static

# The layout of each generic variable.
Key: TypeAlias = frozenset[tuple[Shape, Layout]]


@dataclass(eq=False, repr=False)
class Polymorphic:
    """A definition, with the `scope` that it stands in. Each of its `instances` is written into `statement`."""

    definition: typed.Definition
    scope: Scope
    statement: Define
    instances: dict[Key, dict[Variable, Known]] = field(default_factory=dict)


class Scope(NamedTuple):
    """`site` is the user's mention of the function of the prelude that this is in, if any.

    If the text has been lowered before, for another type, `repeat` is the use that asked for it again.
    `parameter_of` is the operation in whose square brackets this is.
    """

    values: Map[Variable, Static | Polymorphic]
    layouts: Layouts
    site: Span | None = None
    repeat: Span | None = None
    parameter_of: typed.Operation | None = None

    def place(self, span: Span) -> Span:
        """The place to show for what is written at `span`. It is always in the user's text."""
        return self.site or span
