"""Mixed processes (sections 2.1.4 and 5.4, Table 5.3).

A token carries two bits: (e↓x,y) stands for |x><y|, and its content is 2x + y. A node's table is its pure table on the
first bits times the conjugate on the second, so a diagram without ground acts as ρ ↦ D ρ D†.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import assert_never

from attrs import evolve, frozen

from calculi.diagrams.graph import Content, Diagram, Kind, Known, Node, Row, Wire, fresh_names, matching
from calculi.zx.nodes import QUBIT, ZERO, Ground, Listed, OneHot, Phased, check_zx, cup, generator_of
from msiam_base import reals


@frozen
class BitPair(Wire):
    """The wire of the mixed machine, whose tokens carry two bits."""

    @property
    def contents(self) -> Sequence[Content]:
        return range(4)

    def show(self, content: Content) -> str:
        return f"{content >> 1},{content & 1}"

    def identity(self) -> Kind:
        return Doubled(QUBIT.identity())

    def __str__(self) -> str:
        return "mixed qubit"


BIT_PAIR = BitPair()


def pair(x: int, y: int) -> Content:
    """The content of a mixed token that stands for |x><y|."""
    return 2 * x + y


@frozen
class Doubled(Kind):
    """A node for tokens with two bits: the pure table on the first bits, times its conjugate on the second."""

    pure: Kind

    @property
    def wires(self) -> tuple[Wire, ...]:
        return (BIT_PAIR,) * len(self.pure.wires)

    def rows(self, known: Known) -> Iterator[Row]:
        if isinstance(self.pure, Ground):
            yield from matching([((pair(0, 0),), 1), ((pair(1, 1),), 1)], known)
            return
        firsts, seconds = (tuple(None if it is None else it >> shift & 1 for it in known) for shift in (1, 0))
        for xs, left in self.pure.rows(firsts):
            for ys, right in self.pure.rows(seconds):
                yield tuple(map(pair, xs, ys)), left * right.conjugate()

    def label(self, is_input: tuple[bool, ...]) -> str:
        return self.pure.label(is_input)

    @property
    def copies(self) -> bool:
        return self.pure.copies or isinstance(self.pure, Ground)


@frozen
class Readout(Kind):
    """The node that takes |x><x| to the single bit x, so that a density matrix becomes its diagonal."""

    @property
    def wires(self) -> tuple[Wire, ...]:
        return BIT_PAIR, QUBIT

    def rows(self, known: Known) -> Iterable[Row]:
        return matching([((pair(x, x), x), 1) for x in (0, 1)], known)

    def label(self, is_input: tuple[bool, ...]) -> str:
        return "read"


def mixed(diagram: Diagram) -> Diagram:
    """The same graph for tokens with two bits. Every machine of `calculi.diagrams` runs it."""
    check_zx(diagram)
    nodes = [evolve(node, kind=Doubled(node.kind)) for node in diagram.nodes]
    return _squared(diagram, nodes, diagram.inputs, diagram.outputs)


def diagonal(diagram: Diagram) -> Diagram:
    """As `mixed`, but each output carries one bit, and the weights are probabilities."""
    doubled = mixed(diagram)
    fresh = fresh_names(diagram.edges, "read")
    reads = [Node.between(Readout(), [edge], [next(fresh)]) for edge in diagram.outputs]
    return evolve(doubled, nodes=[*doubled.nodes, *reads], outputs=[node.edges[1] for node in reads])


def cpm(diagram: Diagram) -> Diagram:
    """CPM(D): the pure diagram of D beside its conjugate, with a cup from each grounded edge to that edge's copy."""
    check_zx(diagram)
    copy = dict(zip(diagram.edges, fresh_names(diagram.edges, "c"), strict=False))
    nodes = []
    for node in diagram.nodes:
        kind, twin = generator_of(node), node.renamed(copy)
        if isinstance(kind, Ground):
            joined = cup(node.edges[0], twin.edges[0])
            nodes.append(joined if node.inputs else joined.mirrored())
        elif isinstance(kind, Phased):
            nodes += node, evolve(twin, kind=evolve(kind, angle=reals.subtract(ZERO, kind.angle)))
        elif isinstance(kind, Listed | OneHot):
            # Their weights are real.
            nodes += node, twin
        else:
            assert_never(kind)
    inputs, outputs = ((*side, *(copy[edge] for edge in side)) for side in (diagram.inputs, diagram.outputs))
    return _squared(diagram, nodes, inputs, outputs)


def _squared(diagram: Diagram, nodes: list[Node], inputs: Sequence[str], outputs: Sequence[str]) -> Diagram:
    mantissa, power = math.frexp(abs(diagram.scalar))
    # Squaring the mantissa alone cannot leave the range of floats.
    scalar, exponent = (2 * mantissa) ** 2, 2 * (diagram.exponent + power - 1)
    return Diagram(nodes, inputs, outputs, scalar, exponent)
