"""The diagram of a PyZX graph. Spiders, Hadamard edges and the order of bits mean the same in both.

A graph has a scalar of its own, which is kept. A vertex with the ground flag gets one more leg, which is grounded.
"""

from __future__ import annotations

import cmath
import math
import sys
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from enum import IntEnum
from fractions import Fraction
from itertools import count
from numbers import Number, Real
from typing import Any, NamedTuple, TypeVar

from gmpy2 import mpq

from calculi.diagrams.graph import Diagram, Kind, Node, check_size
from calculi.zx.nodes import Box, Green, H, OneHot, Red, box_of, ground
from msiam_base import reals
from msiam_base.errors import Error


class Type(IntEnum):
    """PyZX's `VertexType`."""

    BOUNDARY = 0
    Z = 1
    X = 2
    H_BOX = 3
    W_INPUT = 4
    W_OUTPUT = 5
    Z_BOX = 6
    DUMMY = 99


BOXES = (Type.H_BOX, Type.Z_BOX)
# PyZX's `EdgeType`. The last is the simple edge inside a W.
_EDGE_TYPES = SIMPLE_EDGE, HADAMARD_EDGE, _ = 1, 2, 3

# What a vertex is known by: a number, or in version 1 of the JSON a name.
V = TypeVar("V", bound=int | str)


class Vertex(NamedTuple):
    """A vertex of a PyZX graph. `phase` is in units of π. Only a box has a `label`."""

    type: int
    position: tuple[float, float]
    phase: Fraction
    is_ground: bool
    label: complex | None


class Scalar(NamedTuple):
    """A graph's scalar: √2^power2 · exp(iπ phase) · factor · Π (1 + exp(iπ node)) · Σ coefficient exp(iπ summand)."""

    power2: int = 0
    phase: Fraction = Fraction(0)
    factor: complex = 1
    nodes: Sequence[Fraction] = ()
    summands: Sequence[tuple[Fraction, complex]] = ()
    is_unknown: bool = False

    def split(self) -> tuple[complex, int]:
        """The scalar as a number and a power of two."""
        if self.is_unknown:
            raise Error("PyZX has lost track of this graph's scalar, so its matrix is not known")
        exponent, odd = divmod(self.power2, 2)
        number = self.factor * _cis(self.phase) * math.sqrt(2) ** odd
        if self.summands:
            number *= sum(coefficient * _cis(phase) for phase, coefficient in self.summands)
        for phase in self.nodes:
            number *= 1 + _cis(phase)
            _, power = math.frexp(abs(number))
            if 100 < abs(power) < 1000:
                number, exponent = number * 2.0**-power, exponent + power
        return number, exponent


def from_pyzx(graph: Any) -> Diagram:
    """The diagram of a `pyzx.Graph` or a `pyzx.Circuit`, with the same matrix as its `to_matrix()`."""
    if hasattr(graph, "to_graph"):
        graph = graph.to_graph()
    if not hasattr(graph, "edge_st"):
        raise Error(f"expected a graph or a circuit of PyZX, not {type(graph).__name__}")
    vertices = {
        v: Vertex(
            graph.type(v),
            (graph.row(v), graph.qubit(v)),
            _numeric(graph.phase(v)),
            graph.is_ground(v),
            _label(graph.vdata(v, "label", None)) if graph.type(v) in BOXES else None,
        )
        for v in graph.vertices()
    }
    edges = [(*graph.edge_st(edge), graph.edge_type(edge)) for edge in graph.edges()]
    return assemble(vertices, edges, graph.inputs(), graph.outputs(), _scalar(graph.scalar))


def _scalar(theirs: Any) -> Scalar:
    if not hasattr(theirs, "power2"):
        # The backend QuiZX shows only the product.
        number = complex(theirs.to_number())
        if not (theirs.is_zero() or sys.float_info.min <= abs(number) < math.inf):
            raise Error("this graph's scalar is beyond the range of a float", "use PyZX's default backend")
        return Scalar(factor=number)
    return Scalar(
        theirs.power2,
        _numeric(theirs.phase),
        0 if theirs.is_zero else theirs.floatfactor,
        [_numeric(phase) for phase in theirs.phasenodes],
        [(_numeric(phase), times) for phase, times in getattr(theirs, "sum_of_phases", {}).items()],
        theirs.is_unknown,
    )


def not_a_number(text: str) -> Error:
    return Error(f"the phase or label {text[:40]!r} is not a number", "give every parameter a value first")


def _constant(value: Any) -> Any:
    """The number that a `Poly` is if it has no variable left, as after `substitute`. Anything else stays."""
    terms = [(factor, term) for factor, term in value.terms if factor] if hasattr(value, "terms") else None
    if terms is None or any(term.vars for _, term in terms):
        return value
    number = sum(factor for factor, _ in terms)
    return number if number.imag else number.real


def _numeric(phase: Any) -> Fraction:
    phase = _constant(phase)
    if isinstance(phase, int | Fraction):
        return Fraction(phase)
    if not isinstance(phase, Real) or not math.isfinite(phase):
        raise not_a_number(str(phase))
    return Fraction(float(phase))


def _label(label: Any) -> complex | None:
    label = _constant(label)
    if label is not None and not isinstance(label, Number):
        raise not_a_number(str(label))
    return None if label is None else complex(label)  # type: ignore[call-overload]


def _radians(phase: Fraction) -> reals.Real:
    return reals.multiply(mpq(phase.numerator, phase.denominator), reals.PI)


def _cis(phase: Fraction) -> complex:
    return reals.cis(_radians(phase))


def assemble(
    vertices: Mapping[V, Vertex],
    edges: Iterable[tuple[V, V, int]],
    inputs: Sequence[V],
    outputs: Sequence[V],
    scalar: Scalar,
) -> Diagram:
    """The diagram of a graph. The nodes go row by row, and each edge runs from its earlier end to its later one."""
    check_size(len(vertices))
    boundary = {v: f"{side}{k}" for side, ends in (("a", inputs), ("b", outputs)) for k, v in enumerate(ends, 1)}
    _check_boundary(vertices, [*inputs, *outputs])
    inner = [v for v, vertex in vertices.items() if vertex.type not in (Type.BOUNDARY, Type.DUMMY)]
    rank = {v: k for k, v in enumerate([*inputs, *sorted(inner, key=lambda v: vertices[v].position), *outputs])}
    names = (f"e{number}" for number in count(1))
    above: dict[V, list[str]] = defaultdict(list)
    below: dict[V, list[str]] = defaultdict(list)
    before: dict[V, list[Node]] = defaultdict(list)
    for one, other, type_ in edges:
        if one not in vertices or other not in vertices or type_ not in _EDGE_TYPES:
            raise Error(f"the edge ({one}, {other}, {type_}) has an unknown vertex or type")
        if one not in rank and other not in rank:
            continue
        if one not in rank or other not in rank:
            raise Error(f"the edge ({one}, {other}) joins a dummy vertex to a real one")
        top, bottom = sorted((one, other), key=rank.__getitem__)
        upper = lower = next(names)
        if type_ == HADAMARD_EDGE:
            lower = next(names)
            before[bottom].append(H(upper, lower))
        below[top].append(upper)
        above[bottom].append(lower)

    nodes: list[Node] = []
    renamed: dict[str, str] = {}
    for v in rank:
        nodes += before[v]
        if v not in boundary:
            nodes += _nodes(v, vertices[v], above[v], below[v], f"g{rank[v]}")
            continue
        if len(legs := above[v] + below[v]) != 1:
            raise Error(f"the boundary vertex {v} has {len(legs)} edges, not one")
        is_input = rank[v] < len(inputs)
        if bool(below[v]) == is_input and legs[0] not in renamed:
            renamed[legs[0]] = boundary[v]
        else:
            # An edge between two ends of the boundary needs a node.
            if is_input:
                nodes.append(Node.between(Green(2), [*above[v], boundary[v]], below[v]))
            else:
                nodes.append(Node.between(Green(2), above[v], [*below[v], boundary[v]]))
    number, exponent = scalar.split()
    sides = ([boundary[v] for v in side] for side in (inputs, outputs))
    return Diagram([node.renamed(renamed) for node in nodes], next(sides), next(sides), number, exponent)


def _check_boundary(vertices: Mapping[V, Vertex], listed: Sequence[V]) -> None:
    seen = set()
    for v in listed:
        if v not in vertices or vertices[v].type != Type.BOUNDARY:
            raise Error(f"vertex {v} is listed as an input or an output, but it is no boundary vertex")
        if v in seen:
            raise Error(f"vertex {v} is listed twice among the inputs and the outputs")
        seen.add(v)
    for v, vertex in vertices.items():
        if vertex.type == Type.BOUNDARY and v not in seen:
            raise Error(f"the boundary vertex {v} is neither an input nor an output", "call `auto_detect_io()` first")


def _nodes(v: int | str, vertex: Vertex, above: list[str], below: list[str], spare: str) -> list[Node]:
    """The node of a vertex, and those that hang from it."""
    hanging = [ground(spare)] if vertex.is_ground else []
    if vertex.label is not None and not cmath.isfinite(vertex.label):
        raise not_a_number(str(vertex.label))
    if vertex.type == Type.Z_BOX:
        hanging.append(Node.between(box_of(1, 1 if vertex.label is None else vertex.label), [f"{spare}'"], []))
    below = below + [node.edges[0] for node in hanging]
    legs, angle = len(above) + len(below), _radians(vertex.phase)
    kind: Kind
    match vertex.type:
        case Type.Z:
            kind = Green(legs, angle)
        case Type.X:
            kind = Red(legs, angle)
        case Type.H_BOX:
            kind = Box(legs, angle) if vertex.label is None else box_of(legs, vertex.label)
        case Type.Z_BOX if not vertex.phase:
            kind = Green(legs)
        case Type.W_INPUT | Type.W_OUTPUT if not vertex.phase:
            kind = OneHot(legs)
        case _:
            raise Error(f"vertex {v} has the type {vertex.type} and the phase {vertex.phase}, which have no meaning")
    return [Node.between(kind, above, below), *hanging]
