"""The validity of terms (Defs. 5.3.8, 5.3.10 and 5.3.14; the same for Many-Worlds in Defs. 6.3.24 to 6.3.26).

A term's polarity on a path is the number of its tokens that point along the path, less those that point against it.
The term is valid if every path has polarity -1, 0 or 1 (well-formed) and every cycle has 0 (cycle-balanced).
Well-formedness alone is not kept by a step, although Prop. 5.3.11 says so.

The test takes linear time. It gives each node a level, so that an edge falls by its polarity from top to bottom. A
valid term has two levels at most in each component: it is a cut between the nodes that have fired and the others.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import TypeAlias

from calculi.diagrams.graph import Content, Diagram
from msiam_base.errors import Error

# A node's number, or the name of an edge for its end on the boundary.
_Vertex: TypeAlias = int | str
# How the search reached each vertex: from where, and by which edge.
_Tree: TypeAlias = dict[_Vertex, tuple[_Vertex, str] | None]


class InvalidTerm(Error):
    """The error for a term whose run might never end. `edges` is the path or the cycle that shows it."""

    def __init__(self, fault: str, shape: str, edges: list[str], polarity: int) -> None:
        super().__init__(f"this term is not {fault}: the {shape} {' '.join(edges)} has polarity {abs(polarity)}")
        self.edges = edges


def check_valid(diagram: Diagram, term: Iterable[tuple[str, bool, Content]]) -> None:
    """Raise `InvalidTerm` unless the term is well-formed and cycle-balanced."""
    polarity: Counter[str] = Counter()
    for edge, is_down, _content in term:
        diagram.edge(edge)
        polarity[edge] += 1 if is_down else -1
    neighbours: defaultdict[_Vertex, list[tuple[_Vertex, str, int]]] = defaultdict(list)
    for name, (_, top, bottom) in diagram.edges.items():
        upper, lower = top.node if top else name, bottom.node if bottom else name
        neighbours[upper].append((lower, name, -polarity[name]))
        neighbours[lower].append((upper, name, polarity[name]))

    levels: dict[_Vertex, int] = {}
    tree: _Tree = {}
    for root in neighbours:
        if root in levels:
            continue
        levels[root], tree[root] = 0, None
        component = [root]
        for vertex in component:
            for other, name, rise in neighbours[vertex]:
                if other not in levels:
                    levels[other], tree[other] = levels[vertex] + rise, (vertex, name)
                    component.append(other)
                elif excess := levels[vertex] + rise - levels[other]:
                    raise InvalidTerm("cycle-balanced", "cycle", [*_path(tree, other, vertex), name], excess)
        highest, lowest = max(component, key=levels.__getitem__), min(component, key=levels.__getitem__)
        if (fall := levels[highest] - levels[lowest]) > 1:
            raise InvalidTerm("well-formed", "path", _path(tree, highest, lowest), fall)


def _path(tree: _Tree, start: _Vertex, end: _Vertex) -> list[str]:
    rising, falling = _to_root(tree, start), _to_root(tree, end)
    while rising and falling and rising[-1] == falling[-1]:
        rising.pop()
        falling.pop()
    return rising + falling[::-1]


def _to_root(tree: _Tree, vertex: _Vertex) -> list[str]:
    edges = []
    while link := tree[vertex]:
        vertex, name = link
        edges.append(name)
    return edges
