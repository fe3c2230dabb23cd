"""World labels (Def. 6.4.2) and their semantics (section 6.5).

A labelling has some worlds, and gives each wire those in which it is on. The semantics sums over the listed worlds
only, where the bare token machine sums over all that the nodes allow. Two worlds with the same wires on both count.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from calculi.diagrams.firing import fire
from calculi.diagrams.graph import Diagram, Kind, Known, Node, Row, Wire, edge_names
from calculi.diagrams.ram_check import check_ram, most_terms
from calculi.diagrams.tokens import State
from calculi.worlds.enumeration import World, list_worlds
from calculi.worlds.machine import without_off
from calculi.worlds.nodes import OFF, Pattern, generator
from msiam_base.errors import Error


@frozen
class _InWorld(Kind):
    """The rows of a node that have • on exactly the ports that are off."""

    whole: Kind
    pattern: Pattern

    @property
    def wires(self) -> tuple[Wire, ...]:
        return self.whole.wires

    def rows(self, known: Known) -> Iterator[Row]:
        if all(on or content in (None, OFF) for on, content in zip(self.pattern, known, strict=True)):
            narrowed = tuple(content if on else OFF for on, content in zip(self.pattern, known, strict=True))
            yield from (row for row in self.whole.rows(narrowed) if tuple(x != OFF for x in row[0]) == self.pattern)

    def label(self, is_input: tuple[bool, ...]) -> str:
        return self.whole.label(is_input)


def in_world(diagram: Diagram, world: World) -> State:
    """[D]a, as the normal form of the tokens that keep to the world."""
    nodes = [evolve(node, kind=_InWorld(node.kind, _pattern(node.edges, world))) for node in diagram.nodes]
    return fire(evolve(diagram, nodes=nodes))


def _pattern(edges: Iterable[str], world: World) -> Pattern:
    return tuple(edge in world for edge in edges)


@frozen
class Labelled:
    """A diagram and its worlds: for each name, the wires that are on."""

    diagram: Diagram
    worlds: Mapping[str, World]

    def __attrs_post_init__(self) -> None:
        for edge in set().union(*self.worlds.values()):
            self.diagram.edge(edge)
        for node in self.diagram.nodes:
            allowed = set(generator(node.kind).patterns())
            for name, world in self.worlds.items():
                if _pattern(node.edges, world) not in allowed:
                    raise _misfit(name, node)

    def label(self, edge: str) -> frozenset[str]:
        """The worlds in which a wire is on."""
        self.diagram.edge(edge)
        return frozenset(name for name, world in self.worlds.items() if edge in world)

    def keep(self, wanted: Callable[[World], bool]) -> Labelled:
        """The same diagram with only some of its worlds."""
        return Labelled(self.diagram, {name: world for name, world in self.worlds.items() if wanted(world)})

    def full_matrix(self, world: str | None = None) -> NDArray[Any]:
        """The labelled semantics, or the share [D]a of one world in it."""
        diagram = self.diagram
        if world is not None and world not in self.worlds:
            raise Error(f"there is no world `{world}`")
        sides = diagram.outputs, diagram.inputs
        shape = [most_terms(len(wire.contents) for wire in diagram.wires(side)) for side in sides]
        check_ram(sum(map(len, sides)), most_terms(shape))
        total: NDArray[Any] = np.zeros(shape, diagram.semiring.dtype)
        for name in self.worlds if world is None else [world]:
            total += in_world(diagram, self.worlds[name]).matrix()
        return total

    def on_block(self, world: str | None = None) -> NDArray[Any]:
        return without_off(self.diagram, self.full_matrix(world))


def _misfit(world: str, node: Node) -> Error:
    hint = "the legs of a plus or a con share no world, and its trunk has them all; any other node has one label"
    return Error(f"the labels do not fit {node} in world `{world}`", hint)


def canonical(diagram: Diagram) -> Labelled:
    """The labelling whose semantics the token machine computes. `*` is the world where all is off."""
    worlds = [world for world in list_worlds(diagram) if world]
    return Labelled(diagram, {f"w{number}": world for number, world in enumerate(worlds, 1)} | {"*": frozenset()})


def label(diagram: Diagram, worlds: str | Iterable[str], labels: Mapping[str, str | Iterable[str]]) -> Labelled:
    """Label some wires, as in `label(d, "a b *", {"e1": "a", "e2": "b"})`. The nodes must then settle the others."""
    names, given = edge_names(worlds), {edge: edge_names(it) for edge, it in labels.items()}
    for edge, members in given.items():
        diagram.edge(edge)
        if stranger := next((name for name in members if name not in names), None):
            raise Error(f"the label of `{edge}` has `{stranger}`, which is not one of the worlds")
    return Labelled(diagram, {name: _complete(diagram, name, given) for name in names})


def _complete(diagram: Diagram, world: str, given: Mapping[str, Collection[str]]) -> World:
    is_on = {edge: world in members for edge, members in given.items()}
    todo = list(reversed(diagram.nodes))
    while todo:
        node = todo.pop()
        fitting = [
            pattern
            for pattern in generator(node.kind).patterns()
            if all(is_on.get(edge, on) == on for edge, on in zip(node.edges, pattern, strict=True))
        ]
        if not fitting:
            raise _misfit(world, node)
        for edge, states in zip(node.edges, zip(*fitting, strict=True), strict=True):
            if edge not in is_on and len(set(states)) == 1:
                is_on[edge] = states[0]
                _, top, bottom = diagram.edges[edge]
                todo += (diagram.nodes[port.node] for port in (top, bottom) if port)
    if unsettled := next((edge for edge in diagram.edges if edge not in is_on), None):
        raise Error(f"the labels do not settle whether `{unsettled}` is on in world `{world}`", "label it too")
    return frozenset(edge for edge, on in is_on.items() if on)
