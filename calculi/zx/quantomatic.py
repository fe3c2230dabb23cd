"""Version 1 of PyZX's JSON, which is Quantomatic's. PyZX wrote it up to 0.8, and so did ZXLive.

Vertices have names. The ends of the diagram are `wire_vertices`. A Hadamard edge is written as a vertex that is marked
`is_edge`, between two simple edges.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from calculi.diagrams.graph import Diagram
from calculi.zx.graphs import BOXES, HADAMARD_EDGE, SIMPLE_EDGE, Type, Vertex, assemble
from calculi.zx.json_values import checked, complex_of, phase_of, position_of, scalar_of
from msiam_base.errors import Error

_TYPES = {
    "Z": Type.Z,
    "X": Type.X,
    "hadamard": Type.H_BOX,
    "W_input": Type.W_INPUT,
    "W_output": Type.W_OUTPUT,
    "Z_box": Type.Z_BOX,
}


def graph(data: dict[str, Any]) -> Diagram:
    for key in ("dir_edges", "bang_boxes"):
        if data.get(key):
            raise Error(f"this graph has `{key}`, which PyZX's graphs do not have")
    nodes, wires = _table(data, "node_vertices"), _table(data, "wire_vertices")
    if shared := nodes.keys() & wires.keys():
        raise Error(f"two vertices are named {min(shared)}")
    vertices: dict[str, Vertex] = {}
    for name, entry in (nodes | wires).items():
        try:
            vertices[name] = _node(entry) if name in nodes else _wire(entry)
        except Error as error:
            raise Error(f"vertex {name}: {error.message}", error.hint) from None
    pairs = []
    for name, edge in _table(data, "undir_edges").items():
        one, other = (checked(str, edge.get(end), f"`{end}` of the edge {name}") for end in ("src", "tgt"))
        if one not in vertices or other not in vertices:
            raise Error(f"the edge {name} has an unknown vertex")
        pairs.append((one, other))
    edges, inside = _joined(pairs, [name for name, entry in nodes.items() if _is_edge(entry)])
    vertices = {name: vertex for name, vertex in vertices.items() if name not in inside}
    return assemble(vertices, edges, _ends(wires, "input"), _ends(wires, "output"), scalar_of(data.get("scalar", {})))


def _table(data: dict[str, Any], key: str) -> dict[str, dict[str, Any]]:
    table = checked(dict, data.get(key, {}), f"`{key}`")
    return {name: checked(dict, entry, f"each of the `{key}`") for name, entry in table.items()}


def _part(entry: dict[str, Any], key: str) -> dict[str, Any]:
    return checked(dict, entry.get(key, {}), f"`{key}`")


def _position(entry: dict[str, Any]) -> tuple[float, float]:
    row, height = position_of(_part(entry, "annotation"), "coord")
    return row, -height


def _is_edge(entry: dict[str, Any]) -> bool:
    data = _part(entry, "data")
    return data.get("type") == "hadamard" and data.get("is_edge") in ("true", True)


def _node(entry: dict[str, Any]) -> Vertex:
    if _is_edge(entry):
        return Vertex(Type.Z, _position(entry), Fraction(0), False, None)
    data = _part(entry, "data")
    name = checked(str, data.get("type", "Z"), "`type`")
    if name not in _TYPES:
        raise Error(f"the type {name[:40]!r} is none of {', '.join(_TYPES)}")
    label = _part(entry, "annotation").get("label") if _TYPES[name] in BOXES else None
    phase, is_ground = phase_of(data.get("value", "")), data.get("ground") in ("true", True)
    return Vertex(_TYPES[name], _position(entry), phase, is_ground, None if label is None else complex_of(label))


def _wire(entry: dict[str, Any]) -> Vertex:
    return Vertex(Type.BOUNDARY, _position(entry), Fraction(0), False, None)


def _ends(wires: Mapping[str, dict[str, Any]], side: str) -> list[str]:
    """The inputs or the outputs, in order.

    An end is marked with its place. Before PyZX 0.8 the mark was true or false, and the order that of the file.
    """
    marks = {name: _part(entry, "annotation").get(side, False) for name, entry in wires.items()}
    places = {
        name: 0 if mark is True else checked(int, mark, f"`{side}` of {name}")
        for name, mark in marks.items()
        if mark is not False
    }
    return sorted(places, key=places.__getitem__)


def _joined(pairs: Sequence[tuple[str, str]], hadamards: Sequence[str]) -> tuple[list[tuple[str, str, int]], set[str]]:
    """The edges, once each Hadamard has been made a part of the edge through it, and the Hadamards that are so gone.

    The last one of a closed ring stays, as a spider with a loop.
    """
    # An edge is its ends and whether it has an odd number of Hadamards.
    edges = {number: (one, other, False) for number, (one, other) in enumerate(pairs)}
    around: dict[str, list[int]] = {name: [] for name in hadamards}
    for number, pair in enumerate(pairs):
        for end in pair:
            around.get(end, []).append(number)
    inside = set()
    for name in hadamards:
        if len(around[name]) != 2:
            raise Error(f"the Hadamard edge {name} does not have two ends")
        kept, lost = around[name]
        if kept == lost:
            edges[kept] = name, name, not edges[kept][2]
            continue
        first, second = edges[kept], edges.pop(lost)
        near, far = (other if one == name else one for one, other, _ in (first, second))
        edges[kept] = near, far, first[2] == second[2]
        if far in around:
            around[far][around[far].index(lost)] = kept
        inside.add(name)
    return [(one, other, HADAMARD_EDGE if odd else SIMPLE_EDGE) for one, other, odd in edges.values()], inside
