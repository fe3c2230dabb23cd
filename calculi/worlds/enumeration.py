"""The worlds of the canonical labelling: one for each way of switching wires on and off that the nodes allow.

The pulse strategy computes exactly its semantics: group the rows that it chooses by where • stands, and each group is a
world. So the token machine can also find the worlds. It runs on the diagram's *skeleton*, where a token says only if
its wire is on, with weights that count worlds or that remember them. Unlike backtracking, that meets no dead ends.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import compress
from typing import NamedTuple, TypeAlias

from attrs import frozen

from calculi.diagrams.firing import fire
from calculi.diagrams.graph import Diagram, Kind, Known, Node, Row, Wire, matching
from calculi.diagrams.semirings import Semiring, Weight
from calculi.isos.types import ONE
from calculi.worlds.machine import branches_first
from calculi.worlds.nodes import OFF, Typed, generator
from msiam_base.errors import Error

MAX_WORLDS = 100_000

# The wires that are on.
World: TypeAlias = frozenset[str]

_SWITCH = Typed(ONE)


@frozen(eq=False)
class _Skeleton(Kind):
    """A node of the skeleton, with a row for each way of switching its ports on and off."""

    entries: Sequence[Row]
    ports: int

    @property
    def wires(self) -> tuple[Wire, ...]:
        return (_SWITCH,) * self.ports

    def rows(self, known: Known) -> Iterable[Row]:
        return matching(self.entries, known)

    def label(self, is_input: tuple[bool, ...]) -> str:
        return "skeleton"


class _Worlds(NamedTuple):
    """A set of `size` worlds, not listed: the union or the product of two `parts`, or else just the one `on`."""

    size: int
    on: tuple[str, ...] = ()
    parts: tuple[_Worlds, ...] = ()
    is_union: bool = False

    def world(self, number: int) -> World:
        on: set[str] = set()
        todo = [(self, number)]
        while todo:
            worlds, number = todo.pop()
            on.update(worlds.on)
            if worlds.parts:
                first, second = worlds.parts
                if not worlds.is_union:
                    todo += zip(worlds.parts, divmod(number, second.size), strict=True)
                else:
                    todo.append((first, number) if number < first.size else (second, number - first.size))
        return frozenset(on)


_ALL_OFF = _Worlds(1)


def _union(first: _Worlds, second: _Worlds) -> _Worlds:
    return _Worlds(first.size + second.size, (), (first, second), True)


def _product(first: _Worlds, second: _Worlds) -> _Worlds:
    if first is _ALL_OFF or second is _ALL_OFF:
        return second if first is _ALL_OFF else first
    return _Worlds(first.size * second.size, (), (first, second))


_COUNTS = Semiring("natural numbers", lambda it: isinstance(it, int))
_SETS = Semiring("sets of worlds", lambda it: isinstance(it, _Worlds), _union, _product, _ALL_OFF)


def _sum_over_worlds(diagram: Diagram, semiring: Semiring, weigh: Callable[[tuple[str, ...]], Weight]) -> Weight:
    """The sum over all worlds of the product over all nodes of `weigh`, which is told the node's wires that are on."""
    boundary = {*diagram.inputs, *diagram.outputs}
    nodes = []
    for node in diagram.nodes:
        # With no port for a boundary wire, the machine sums over it.
        inner = [place for place, edge in enumerate(node.edges) if edge not in boundary]
        rows = [
            (tuple([0 if pattern[place] else OFF for place in inner]), weigh(tuple(compress(node.edges, pattern))))
            for pattern in generator(node.kind).patterns()
        ]
        edges, is_input = (tuple(node.edges[k] for k in inner), tuple(node.is_input[k] for k in inner))
        nodes.append(Node(_Skeleton(rows, len(inner)), edges, is_input))
    skeleton = Diagram(nodes, scalar=semiring.one, semiring=semiring)
    return fire(skeleton, order=branches_first(diagram)).terms[()]


def count_worlds(diagram: Diagram) -> int:
    """The number of canonical worlds, the one where all is off included. It lists none, so it may be huge."""
    return int(_sum_over_worlds(diagram, _COUNTS, lambda _: 1))


def list_worlds(diagram: Diagram, most: int | None = None) -> list[World]:
    """The canonical worlds, or `most` of them, each as the set of wires that are on."""
    worlds: _Worlds = _sum_over_worlds(diagram, _SETS, lambda on: _Worlds(1, on) if on else _ALL_OFF)
    count = worlds.size if most is None else min(most, worlds.size)
    if count > MAX_WORLDS:
        raise Error(f"this diagram has more worlds than the limit of {MAX_WORLDS:,} that can be listed")
    return [worlds.world(number) for number in range(count)]
