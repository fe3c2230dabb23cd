"""The JSON that PyZX and ZXLive save. Version 2 is read here, and version 1 in `quantomatic`."""

from __future__ import annotations

import json
from typing import Any

from calculi.diagrams.graph import Diagram
from calculi.zx import quantomatic
from calculi.zx.graphs import BOXES, Vertex, assemble
from calculi.zx.json_values import checked, complex_of, items, phase_of, position_of, scalar_of
from msiam_base.errors import Error
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Source


def read_json(source: Source) -> Diagram:
    try:
        data = json.loads(source.text)
    except json.JSONDecodeError as problem:
        cause = problem.msg.removesuffix(" at").removesuffix(" starting")
        span = source.span(problem.pos, problem.pos + 1)
        raise SourceError(f"this is not JSON: {cause[0].lower()}{cause[1:]}", span) from None
    except (RecursionError, ValueError):
        raise Error(f"{source.name} is nested too deeply, or has too long a number, to be a graph") from None
    try:
        return _graph(data)
    except Error as error:
        raise Error(f"{source.name}: {error.message}", error.hint) from None


def _graph(data: Any) -> Diagram:
    keys = set(data) if isinstance(data, dict) else set()
    if keys & {"node_vertices", "wire_vertices"}:
        return quantomatic.graph(data)
    if keys & {"proof_steps", "lhs_graph"}:
        raise Error("this is a proof or a rule of ZXLive, which has several graphs", "save one of them as a .zxg file")
    if "vertices" not in keys:
        raise Error("this is not a graph of PyZX", "write one with `graph.to_json()`")
    if data.get("version") != 2:
        raise Error("this graph is in neither version 1 nor version 2 of PyZX's format")
    vertices: dict[int, Vertex] = {}
    for entry in items(data, "vertices", dict):
        number = checked(int, entry.get("id"), "a vertex's `id`")
        if number in vertices:
            raise Error(f"two vertices have the `id` {number}")
        try:
            vertices[number] = _vertex(entry)
        except Error as error:
            raise Error(f"vertex {number}: {error.message}", error.hint) from None
    edges = []
    for edge in items(data, "edges", list):
        if len(edge) != 3:
            raise Error("an edge must be two vertices and a type")
        one, other, type_ = (checked(int, item, "each part of an edge") for item in edge)
        edges.append((one, other, type_))
    scalar = scalar_of(data.get("scalar", {}))
    return assemble(vertices, edges, items(data, "inputs", int), items(data, "outputs", int), scalar)


def _vertex(entry: dict[str, Any]) -> Vertex:
    type_, position = checked(int, entry.get("t"), "`t`"), position_of(entry, "pos")
    label = checked(dict, entry.get("data", {}), "`data`").get("label") if type_ in BOXES else None
    phase, is_ground = phase_of(entry.get("phase", "")), entry.get("is_ground") is True
    return Vertex(type_, position, phase, is_ground, None if label is None else complex_of(label))
