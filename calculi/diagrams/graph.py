"""Diagrams: multigraphs with named edges, whose nodes are known only by their tables.

An edge has a top end (a node's output, or an input of the diagram) and a bottom end (a node's input, or an output of
the diagram). A port is an edge's end at a node. Parallel edges, self-loops and cycles are all legal.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import count
from typing import NamedTuple, TypeAlias

from attrs import evolve, field, frozen

from calculi.diagrams.semirings import COMPLEX, Semiring, Weight
from msiam_base.errors import Error
from msiam_base.text.diagnostics import did_you_mean

MAX_NODES = 200_000

# What a token carries, by its number among the contents of its wire.
Content: TypeAlias = int
# For each port of a node, the content that is there already, or None.
Known: TypeAlias = tuple[Content | None, ...]
Row: TypeAlias = tuple[tuple[Content, ...], Weight]


class Wire(ABC):
    """The type of an edge. `str` gives its name."""

    @property
    @abstractmethod
    def contents(self) -> Sequence[Content]:
        """All that a token may carry here, in the order of a matrix's rows."""

    @abstractmethod
    def show(self, content: Content) -> str: ...

    @abstractmethod
    def identity(self) -> Kind:
        """A node with two ports that passes every token on."""


class Kind(ABC):
    """A kind of node. Its table has a row for each non-zero entry of its tensor: a content per port, and a weight."""

    @property
    @abstractmethod
    def wires(self) -> tuple[Wire, ...]:
        """The type of each port."""

    @abstractmethod
    def rows(self, known: Known) -> Iterable[Row]:
        """The rows that agree with the known contents. They are computed, as a whole table can be huge."""

    @abstractmethod
    def label(self, is_input: tuple[bool, ...]) -> str:
        """The name of a node of this kind whose ports face as given."""

    @property
    def copies(self) -> bool:
        """Whether each row has the same content on all its ports."""
        return False

    def table(self) -> Iterable[Row]:
        return self.rows((None,) * len(self.wires))


def matching(rows: Iterable[Row], known: Known) -> list[Row]:
    return [row for row in rows if all(wanted in (None, x) for wanted, x in zip(known, row[0], strict=True))]


def agreed(known: Known, contents: Iterable[Content]) -> Iterable[Content]:
    """The contents that all the ports could share: any if none is known, and none if two differ."""
    seen = {content for content in known if content is not None}
    if not seen:
        return contents
    return seen if len(seen) == 1 else ()


@frozen
class Node:
    """A node of some kind on some edges. `edges` and `is_input` list the ports in the order of the kind's table."""

    kind: Kind
    edges: tuple[str, ...]
    is_input: tuple[bool, ...]

    @classmethod
    def between(cls, kind: Kind, inputs: Sequence[str], outputs: Sequence[str]) -> Node:
        return cls(kind, (*inputs, *outputs), (True,) * len(inputs) + (False,) * len(outputs))

    @property
    def label(self) -> str:
        return self.kind.label(self.is_input)

    @property
    def inputs(self) -> tuple[str, ...]:
        return tuple(edge for edge, is_input in zip(self.edges, self.is_input, strict=True) if is_input)

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(edge for edge, is_input in zip(self.edges, self.is_input, strict=True) if not is_input)

    def renamed(self, names: Mapping[str, str]) -> Node:
        return Node(self.kind, tuple(names.get(edge, edge) for edge in self.edges), self.is_input)

    def mirrored(self) -> Node:
        return Node(self.kind, self.edges, tuple(not is_input for is_input in self.is_input))

    def __str__(self) -> str:
        return f"{self.label}({' '.join(self.inputs)};{''.join(' ' + edge for edge in self.outputs)})"


class Port(NamedTuple):
    """An edge's end at a node: the node's number, and the place among its edges."""

    node: int
    place: int


class Edge(NamedTuple):
    """An edge's type and its two ends. An end is None where the edge meets the boundary."""

    wire: Wire
    top: Port | None
    bottom: Port | None


def edge_names(edges: str | Iterable[str]) -> tuple[str, ...]:
    """Names, which may be given as one string with spaces between them."""
    return tuple(edges.split() if isinstance(edges, str) else edges)


def _nodes(nodes: Iterable[Node]) -> tuple[Node, ...]:
    return tuple(nodes)


@frozen(repr=False)
class Diagram:
    """A diagram: its nodes in their order of construction, its boundary, and the factor `scalar · 2^exponent`.

    The exponent stands apart since a long circuit's factor is beyond floats. Every edge touches a node.
    """

    nodes: tuple[Node, ...] = field(converter=_nodes)
    inputs: tuple[str, ...] = field(default=(), converter=edge_names)
    outputs: tuple[str, ...] = field(default=(), converter=edge_names)
    scalar: Weight = 1
    exponent: int = 0
    semiring: Semiring = COMPLEX
    edges: dict[str, Edge] = field(init=False, eq=False)

    def __attrs_post_init__(self) -> None:
        self.semiring.check(self.scalar)
        check_size(len(self.nodes))
        object.__setattr__(self, "edges", _join(self))

    def __repr__(self) -> str:
        return f"<diagram of {len(self.nodes)} nodes, {len(self.inputs)} -> {len(self.outputs)}>"

    def __str__(self) -> str:
        return " ".join(map(str, self.nodes))

    def edge(self, name: str) -> Edge:
        if name not in self.edges:
            raise Error(f"the diagram has no edge `{name}`", did_you_mean(str(name), self.edges))
        return self.edges[name]

    def wires(self, names: Iterable[str]) -> list[Wire]:
        return [self.edges[name].wire for name in names]

    @cached_property
    def components(self) -> list[int]:
        """For each node, the first node of its connected component."""
        first = [-1] * len(self.nodes)
        for root in range(len(self.nodes)):
            waiting = [root]
            while waiting:
                index = waiting.pop()
                if first[index] < 0:
                    first[index] = root
                    for name in self.nodes[index].edges:
                        _, top, bottom = self.edges[name]
                        waiting.extend(port.node for port in (top, bottom) if port)
        return first

    def split(self, name: str) -> Diagram:
        """Cut an edge with an identity, the new last node. The half that is on the boundary keeps the name."""
        wire, top, bottom = self.edge(name)
        half = next(fresh_names(self.edges, name + "'"))
        moved, ends = (bottom, (name, half)) if bottom else (top, (half, name))
        assert moved is not None
        nodes = list(self.nodes)
        edges = list(nodes[moved.node].edges)
        edges[moved.place] = half
        nodes[moved.node] = evolve(nodes[moved.node], edges=tuple(edges))
        return evolve(self, nodes=[*nodes, Node(wire.identity(), ends, (True, False))])


def fresh_names(taken: Iterable[str], stem: str = "e") -> Iterator[str]:
    """Names that are not taken: `e0`, `e1` and so on, or for a stem with a prime `a'`, `a'1` and so on."""
    used = set(taken)
    names = (f"{stem}{number or ''}" if stem.endswith("'") else f"{stem}{number}" for number in count())
    return (name for name in names if name not in used)


def check_size(nodes: int) -> None:
    if nodes > MAX_NODES:
        raise Error(f"this diagram has more than the limit of {MAX_NODES:,} nodes")


def _join(diagram: Diagram) -> dict[str, Edge]:
    """Find the two ends of each edge, and refuse a diagram where they do not fit."""
    tops: dict[str, Port | None] = {}
    bottoms: dict[str, Port | None] = {}
    wires: dict[str, Wire] = {}

    def attach(name: str, at_bottom: bool, port: Port | None) -> None:
        ends = bottoms if at_bottom else tops
        if name in ends:
            raise Error(f"edge `{name}` has two {'bottom' if at_bottom else 'top'} ends", _ENDS)
        ends[name] = port

    for name in diagram.inputs:
        attach(name, False, None)
    for name in diagram.outputs:
        attach(name, True, None)
    for index, node in enumerate(diagram.nodes):
        if len(node.edges) != len(node.kind.wires):
            raise Error(f"{node} has {len(node.edges)} edges, where it takes {len(node.kind.wires)}")
        for place, (name, is_input, wire) in enumerate(zip(node.edges, node.is_input, node.kind.wires, strict=True)):
            attach(name, is_input, Port(index, place))
            if wires.setdefault(name, wire) != wire:
                raise Error(f"edge `{name}` has the type {wires[name]} at one end and {wire} at the other")
    for name in (*tops, *bottoms):
        if name not in tops or name not in bottoms:
            raise Error(f"edge `{name}` has no {'bottom' if name in tops else 'top'} end", _ENDS)
        if name not in wires:
            raise Error(f"edge `{name}` touches no node", "put an identity on it")
    return {name: Edge(wire, tops[name], bottoms[name]) for name, wire in wires.items()}


_ENDS = "an edge runs from a node's output or the diagram's input, to a node's input or the diagram's output"
