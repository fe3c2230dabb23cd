"""The builder of diagrams, from the top down."""

from __future__ import annotations

import builtins
from collections.abc import Sequence
from itertools import count

from attrs import evolve

from calculi.diagrams.compose import mirror
from calculi.diagrams.graph import Diagram, Node, check_size
from calculi.diagrams.semirings import COMPLEX, Semiring, Weight
from calculi.isos import types
from calculi.isos.types import Type
from calculi.worlds.nodes import Bend, Contraction, Generator, Identity, Plus, Scalar, Tensor, Typed, Unit, generator
from msiam_base.errors import Error


class Builder:
    """A diagram under construction. Each method takes the wires that enter a node, and gives those that leave.

    A wire is the name of an edge: `e0`, `e1` and so on. Each is used once, by a node or by `finish`.
    """

    def __init__(self, semiring: Semiring = COMPLEX) -> None:
        self.semiring = semiring
        self._nodes: list[Node] = []
        self._inputs: list[str] = []
        self._open: dict[str, Type] = {}
        self._names = (f"e{number}" for number in count())
        self._scalar = semiring.one

    def input(self, type_: Type) -> str:
        self._inputs.append(self._wire(Typed(type_).type))
        return self._inputs[-1]

    def finish(self, *outputs: str) -> Diagram:
        """The diagram with these outputs. Every other wire must have been used."""
        ends = [self._join(Identity(self.type(wire)), [wire]) if wire in self._inputs else wire for wire in outputs]
        for wire in ends:
            self._take(wire)
        if self._open:
            raise Error(f"wire `{next(iter(self._open))}` is never used", "pass it to a node, or make it an output")
        return Diagram(self._nodes, self._inputs, ends, self._scalar, semiring=self.semiring)

    def type(self, wire: str) -> Type:
        """The type of a wire that is not used yet."""
        if not isinstance(wire, str) or wire not in self._open:
            raise Error(f"wire `{wire}` is used twice, or was not made by this builder")
        return self._open[wire]

    def plus(self, left: str, right: str) -> str:
        return self._join(Plus(self.type(left), self.type(right)), [left, right])

    def unplus(self, wire: str) -> list[str]:
        return self._split(Plus(*self._halves(wire, types.Plus, "unplus", "sum")), wire)

    def tensor(self, left: str, right: str) -> str:
        return self._join(Tensor(self.type(left), self.type(right)), [left, right])

    def untensor(self, wire: str) -> list[str]:
        return self._split(Tensor(*self._halves(wire, types.Times, "untensor", "product")), wire)

    def unit(self) -> str:
        return self._join(Unit(), [])

    def ununit(self, wire: str) -> None:
        self._split(Unit(), wire)

    def con(self, *legs: str, type: Type | None = None) -> str:
        """The contraction of some wires of one type. Without legs it needs that `type`, and its wire is always off."""
        if type is None and not legs:
            raise Error("a contraction without legs needs a `type`")
        return self._join(Contraction(Typed(type or self.type(legs[0])).type, len(legs)), legs)

    def uncon(self, wire: str, legs: int) -> list[str]:
        if legs < 0:
            raise Error("a contraction cannot have a negative number of legs")
        check_size(legs)
        return self._split(Contraction(self.type(wire), legs), wire)

    def scalar(self, weight: Weight, wire: str) -> str:
        self.semiring.check(weight)
        return self._join(Scalar(self.type(wire), weight), [wire])

    def cap(self, type_: Type) -> list[str]:
        return self._add(Bend(Typed(type_).type), [], is_input=(False, False))

    def cup(self, left: str, right: str) -> None:
        self._add(Bend(self.type(left)), [left, right], is_input=(True, True))

    def sync(self, left: str, right: str) -> list[str]:
        """Pass two wires on, in the worlds where both are on or both are off. Labels alone do not bind tokens."""
        return self.untensor(self.tensor(left, right))

    def insert(self, diagram: Diagram, *wires: str) -> list[str]:
        """A copy of a diagram, fed by these wires."""
        if diagram.semiring != self.semiring:
            raise Error(f"cannot put a diagram over the {diagram.semiring.name} in one over the {self.semiring.name}")
        if len(wires) != len(diagram.inputs):
            raise Error(f"that diagram has {len(diagram.inputs)} inputs, not {len(wires)}")
        names = dict(zip(diagram.inputs, wires, strict=True))
        for edge, wire in names.items():
            self._take(wire, edge_type(diagram, edge))
        names |= {edge: next(self._names) for edge in diagram.edges if edge not in names}
        self._open |= {names[edge]: edge_type(diagram, edge) for edge in diagram.outputs}
        self._nodes += (node.renamed(names) for node in diagram.nodes)
        check_size(len(self._nodes))
        self._scalar = self.semiring.multiply(self._scalar, diagram.scalar)
        return [names[edge] for edge in diagram.outputs]

    def _wire(self, type_: Type) -> str:
        name = next(self._names)
        self._open[name] = type_
        return name

    def _take(self, wire: str, wanted: Type | None = None) -> str:
        if self.type(wire) is not (wanted or self.type(wire)):
            raise Error(f"wire `{wire}` has the type {self.type(wire)}, where {wanted} is needed")
        del self._open[wire]
        return wire

    def _halves(self, wire: str, shape: builtins.type[types.Binary], name: str, noun: str) -> tuple[Type, Type]:
        type_ = self.type(wire)
        if not isinstance(type_, shape):
            raise Error(f"`{name}` needs a {noun}, and wire `{wire}` has the type {type_}")
        return type_.left, type_.right

    def _join(self, kind: Generator, legs: Sequence[str]) -> str:
        return self._add(kind, legs, (True,) * len(legs) + (False,))[0]

    def _split(self, kind: Generator, trunk: str) -> list[str]:
        return self._add(kind, [trunk], (False,) * (len(kind.types) - 1) + (True,))

    def _add(self, kind: Generator, inputs: Sequence[str], is_input: tuple[bool, ...]) -> list[str]:
        given = iter(inputs)
        edges = [
            self._take(next(given), type_) if enters else self._wire(type_)
            for type_, enters in zip(kind.types, is_input, strict=True)
        ]
        self._nodes.append(Node(kind, tuple(edges), is_input))
        check_size(len(self._nodes))
        return list(self._nodes[-1].outputs)


def edge_type(diagram: Diagram, edge: str) -> Type:
    _, top, bottom = diagram.edge(edge)
    port = top or bottom
    assert port is not None
    return generator(diagram.nodes[port.node].kind).types[port.place]


def adjoint(diagram: Diagram) -> Diagram:
    """The mirror image with its scalars conjugated."""
    mirrored = mirror(diagram)
    nodes = [
        evolve(node, kind=evolve(kind, weight=kind.weight.conjugate()))
        if isinstance(kind := node.kind, Scalar)
        else node
        for node in mirrored.nodes
    ]
    return evolve(mirrored, nodes=nodes, scalar=diagram.scalar.conjugate())
