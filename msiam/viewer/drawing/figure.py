"""What is to be drawn, whatever the language. A figure is a value, so a box that is copied is laid out once."""

from __future__ import annotations

from enum import Enum, auto

from attrs import frozen


class Glyph(Enum):
    """The way in which a vertex is drawn."""

    ARC_ABOVE = auto()  # an axiom or a cap: two outputs
    ARC_BELOW = auto()  # a cut or a cup: two inputs
    ROUND = auto()  # its wires meet in its centre
    BAR = auto()  # its wires run through it side by side
    BOX = auto()  # one content, whose first output goes to the principal door
    LOOP_BOX = auto()  # the same, and the content's second output ends at the recursion port
    CHOICE_BOX = auto()  # two contents, which share every door but the principal one


@frozen(cache_hash=True)
class Vertex:
    """A node or a box. `inputs` and `outputs` are wires, from left to right. `span` holds offsets in the source.

    The wires of a `symmetric` vertex, such as a spider, may be drawn in any order.
    """

    glyph: Glyph
    label: str
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]
    style: str = "node"
    title: str = ""
    span: tuple[int, int] | None = None
    contents: tuple[Figure, ...] = ()
    symmetric: bool = False


@frozen(cache_hash=True)
class Figure:
    """One level of a drawing. A wire is an index into `types`, and runs from an output down to an input."""

    vertices: tuple[Vertex, ...]
    types: tuple[str, ...]
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]
    # Whether the inputs and outputs must be drawn from left to right. Those of a box's content need not.
    ordered: bool = True
