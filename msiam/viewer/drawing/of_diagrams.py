"""The figure of a ZX or Many-Worlds diagram."""

from __future__ import annotations

from calculi.diagrams.graph import Diagram, Node
from calculi.diagrams.recording import outline
from calculi.worlds.nodes import Typed
from msiam.viewer.drawing.figure import Figure, Glyph, Vertex
from msiam.viewer.drawing.of_nets import MAX_NODES, TooLarge
from msiam_base.text.printable import clipped

# A spider keeps its letter beside its colour.
_STYLES = {"Z": "green", "X": "red", "H": "yellow", "box": "yellow", "scalar": "sync"}
_SYMMETRIC = ("Z", "X", "box", "con", "uncon")
_SYMBOLS = {
    **dict.fromkeys(("plus", "unplus"), "⊕"),
    **dict.fromkeys(("tensor", "untensor"), "⊗"),
    **dict.fromkeys(("unit", "ununit"), "1"),
    **dict.fromkeys(("con", "uncon"), "c"),
}


def is_many_worlds(diagram: Diagram) -> bool:
    return any(isinstance(edge.wire, Typed) for edge in diagram.edges.values())


def figure_of(diagram: Diagram) -> Figure:
    """The figure: its vertices in the order of the nodes, with the global scalar last, and its wires as the edges."""
    if len(diagram.nodes) > MAX_NODES:
        raise TooLarge(f"the diagram has more than {MAX_NODES:,} nodes")
    wires = {name: number for number, name in enumerate(diagram.edges)}
    is_typed = is_many_worlds(diagram)
    return Figure(
        (*(_vertex(node, wires) for node in diagram.nodes), *_scalar(diagram)),
        tuple(clipped(f"{name}: {edge.wire}" if is_typed else name, 120) for name, edge in diagram.edges.items()),
        tuple(wires[name] for name in diagram.inputs),
        tuple(wires[name] for name in diagram.outputs),
    )


def _scalar(diagram: Diagram) -> list[Vertex]:
    """The global scalar, unless it is 1. Without it the picture would stand for another matrix."""
    factor = outline(diagram).scalar
    return [] if factor == "1" else [Vertex(Glyph.BAR, factor, (), (), _STYLES["scalar"], "the global scalar")]


def _vertex(node: Node, wires: dict[str, int]) -> Vertex:
    kind, _, argument = node.label.partition("(")
    inputs, outputs = (tuple(wires[name] for name in names) for names in (node.inputs, node.outputs))
    glyph, label = Glyph.ROUND, _SYMBOLS.get(kind, node.label.replace("*pi", "π").replace("pi", "π"))
    if kind in ("cap", "cup") and {len(inputs), len(outputs)} == {0, 2}:
        glyph, label = Glyph.ARC_BELOW if inputs else Glyph.ARC_ABOVE, ""
    elif kind in ("H", "box", "scalar"):
        glyph, label = Glyph.BAR, argument.removesuffix(")") if kind == "scalar" else label
    style, title = _STYLES.get(kind, "node"), clipped(str(node), 120)
    return Vertex(glyph, clipped(label, 24), inputs, outputs, style, title, symmetric=kind in _SYMMETRIC)
