"""Large nodes as smaller ones, for a machine that would have to list a whole table or has no rule for a node."""

from __future__ import annotations

from collections.abc import Iterator

from attrs import evolve

from calculi.diagrams.graph import Diagram, Node, fresh_names
from calculi.zx.nodes import AND, HADAMARD, Box, Green, Red

# A table of 2^3 rows costs less than the nodes that would replace it.
_FEW_LEGS = 3


def without_red(diagram: Diagram) -> Diagram:
    """Each X as a Z with an H on every leg (Conv. 2.1.1)."""
    fresh = fresh_names(diagram.edges, "x")
    parts = (_recoloured(node, fresh) if isinstance(node.kind, Red) else [node] for node in diagram.nodes)
    return evolve(diagram, nodes=[node for part in parts for node in part])


def with_small_tables(diagram: Diagram) -> Diagram:
    """The same matrix, without an X or a box of many legs: their tables are exponential."""
    if not any(map(_is_large, diagram.nodes)):
        return diagram
    fresh = fresh_names(diagram.edges, "x")
    nodes = []
    for node in diagram.nodes:
        expand = _recoloured if isinstance(node.kind, Red) else _chained
        nodes += expand(node, fresh) if _is_large(node) else [node]
    return evolve(diagram, nodes=nodes)


def _is_large(node: Node) -> bool:
    return isinstance(node.kind, Red | Box) and len(node.edges) > _FEW_LEGS


def _recoloured(node: Node, fresh: Iterator[str]) -> list[Node]:
    assert isinstance(node.kind, Red)
    above, below = ([next(fresh) for _ in side] for side in (node.inputs, node.outputs))
    return [
        *(Node.between(HADAMARD, [outer], [inner]) for outer, inner in zip(node.inputs, above, strict=True)),
        Node.between(Green(node.kind.legs, node.kind.angle), above, below),
        *(Node.between(HADAMARD, [inner], [outer]) for outer, inner in zip(node.outputs, below, strict=True)),
    ]


def _chained(node: Node, fresh: Iterator[str]) -> list[Node]:
    """A box as a chain of `and`s into a box with one leg, since it sees only whether all its legs carry 1."""
    assert isinstance(node.kind, Box)
    nodes = []
    so_far, faces = node.edges[0], node.is_input[0]
    for edge, is_input in zip(node.edges[1:], node.is_input[1:], strict=True):
        both = next(fresh)
        nodes.append(Node(AND, (so_far, edge, both), (faces, is_input, False)))
        so_far, faces = both, True
    return [*nodes, Node.between(evolve(node.kind, legs=1), [so_far], [])]
