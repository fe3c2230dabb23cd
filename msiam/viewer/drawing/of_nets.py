"""The figure of a proof net."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cache, lru_cache
from typing import NamedTuple, assert_never

from msiam.viewer.drawing.figure import Figure, Glyph, Vertex
from msiam.viewer.drawing.operations import is_on_values, label_of
from msiam_base.errors import Error
from msiam_base.text.printable import clipped
from msiam_base.text.source import Source, Span
from nets.formulas import Formula
from nets.net import Edge, Kind, Net, Node

MAX_NODES = 5_000
MAX_DEPTH = 100
_LONGEST_LABEL = 24
_LONGEST_FORMULA = 120


class TooLarge(Error):
    """The error for a drawing that no page or screen could hold."""

    def __init__(self, reason: str) -> None:
        super().__init__(f"this is too large to draw: {reason}", "draw a part of it, or follow it with `msiam trace`")
        self.reason = reason


def figure_of(net: Net, source: Source | None = None, names: Mapping[Edge, str] | None = None) -> Figure:
    """The figure of a net. Nodes keep their places in `source`, and a one node shows its register's name."""
    for count, _ in enumerate(net.all_nodes()):
        if count == MAX_NODES:
            raise TooLarge(f"the net has more than {MAX_NODES:,} nodes")
    return _figure(net, source, names or {}, 0)


def edges_of(net: Net) -> list[Edge]:
    """The edges at depth 0, in the order of the figure's wires."""
    return [edge for node in net.nodes for edge in node.conclusions]


def levels(net: Net) -> Iterator[Net]:
    """The net and every content in it, in the order in which a page numbers their vertices and wires."""
    todo = [net]
    while todo:
        level = todo.pop()
        yield level
        todo += reversed([content for node in level.nodes for content in node.contents])


def name_of(node: Node) -> str:
    return _look(node.kind).name if node.operation is None else f"sync {clipped(label_of(node.operation), 80)}"


class _Look(NamedTuple):
    """How a kind of node is drawn, and what it is called."""

    glyph: Glyph
    name: str


@cache
def _look(kind: Kind) -> _Look:
    match kind:
        case Kind.AXIOM:
            return _Look(Glyph.ARC_ABOVE, "axiom")
        case Kind.CUT:
            return _Look(Glyph.ARC_BELOW, "cut")
        case Kind.TENSOR | Kind.PAR | Kind.ONE | Kind.DERELICTION | Kind.CONTRACTION | Kind.WEAKENING:
            return _Look(Glyph.ROUND, kind.name.lower())
        case Kind.SYNC:
            return _Look(Glyph.BAR, "sync")
        case Kind.BANG_BOX:
            return _Look(Glyph.BOX, "!-box")
        case Kind.Y_BOX:
            return _Look(Glyph.LOOP_BOX, "Y-box")
        case Kind.BOT_BOX:
            return _Look(Glyph.CHOICE_BOX, "⊥-box")
        case _:
            assert_never(kind)


def _figure(net: Net, source: Source | None, names: Mapping[Edge, str], depth: int) -> Figure:
    if depth > MAX_DEPTH:
        raise TooLarge(f"its boxes are nested more than {MAX_DEPTH} deep")
    wires = {edge: number for number, edge in enumerate(edges_of(net))}
    vertices = []
    for node in net.nodes:
        label, style, origin = node.kind.value, "node", node.origin
        if node.operation is not None:
            label = clipped(label_of(node.operation), _LONGEST_LABEL)
            style = "value" if is_on_values(node.operation) else "sync"
        elif node.kind is Kind.ONE:
            label = _one(names.get(node.conclusions[0]))
        vertices.append(
            Vertex(
                _look(node.kind).glyph,
                label,
                tuple(wires[edge] for edge in node.premises),
                tuple(wires[edge] for edge in node.conclusions),
                style,
                name_of(node),
                (origin.start, origin.end) if isinstance(origin, Span) and origin.source is source else None,
                tuple(_content(content, source, depth + 1) for content in node.contents),
            )
        )
    types = tuple(_written(edge.formula) for edge in wires)
    return Figure(tuple(vertices), types, (), tuple(wires[edge] for edge in net.conclusions), ordered=not depth)


def _one(name: str | None) -> str:
    if name is None:
        return "1"
    return f"1 {name}" if name.startswith("@") else clipped(f"1: {name}", _LONGEST_LABEL)


@lru_cache(maxsize=256)
def _content(net: Net, source: Source | None, depth: int) -> Figure:
    """The figure of a box's content. It is cached, as a reduction step leaves most boxes as they were."""
    return _figure(net, source, {}, depth)


@lru_cache(maxsize=4096)
def _written(formula: Formula) -> str:
    """A formula as a label. Its size is counted first, as one that shares its parts may be exponentially long."""
    parts = [formula]
    for part in parts:
        parts += part.parts
        if len(parts) > _LONGEST_FORMULA:
            return f"… {formula.connective.value} …" if len(formula.parts) == 2 else f"{formula.connective.value}(…)"
    return str(formula)
