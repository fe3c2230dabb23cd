"""Subdiagram matching: finding one diagram inside another, and putting a third in its place."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from attrs import evolve

from calculi.diagrams.graph import Diagram, Node, fresh_names
from calculi.worlds.nodes import Identity


class Match(NamedTuple):
    """An occurrence of a pattern: for each of its nodes the number in the host, and for each edge the name there."""

    nodes: dict[int, int]
    edges: dict[str, str]


def is_wire(node: Node) -> bool:
    return type(node.kind) is Identity


def matches(host: Diagram, pattern: Diagram, pinned: Mapping[int, int]) -> Iterator[Match]:
    """Every occurrence of the pattern in which the `pinned` nodes go where they are told."""
    todo = [Match({}, {})]
    while todo:
        match = todo.pop()
        if len(match.nodes) == len(pattern.nodes):
            yield match
            continue
        index, candidates = _next_node(host, pattern, match, pinned)
        wanted = pattern.nodes[index]
        for candidate in reversed(candidates):
            node = host.nodes[candidate]
            if candidate in match.nodes.values() or (node.kind, len(node.inputs)) != (wanted.kind, len(wanted.inputs)):
                continue
            edges = dict(match.edges)
            pairs = zip(wanted.inputs + wanted.outputs, node.inputs + node.outputs, strict=True)
            if all(edges.setdefault(ours, theirs) == theirs for ours, theirs in pairs):
                todo.append(Match(match.nodes | {index: candidate}, edges))


def _next_node(host: Diagram, pattern: Diagram, match: Match, pinned: Mapping[int, int]) -> tuple[int, Sequence[int]]:
    """A node of the pattern, and where it might go. One beside a node that is placed has little choice."""
    left = [index for index in range(len(pattern.nodes)) if index not in match.nodes]
    for index in left:
        if index in pinned:
            return index, [pinned[index]]
        for edge in pattern.nodes[index].edges:
            if edge in match.edges:
                _, top, bottom = host.edges[match.edges[edge]]
                return index, list({port.node for port in (top, bottom) if port})
    return left[0], range(len(host.nodes))


def replace(host: Diagram, pattern: Diagram, match: Match, other: Diagram) -> tuple[Diagram, dict[str, str]]:
    """The host with `other` where the pattern was, and the name there of each edge of `other`."""
    fresh = fresh_names(host.edges)
    boundary = zip(other.inputs + other.outputs, pattern.inputs + pattern.outputs, strict=True)
    names = {ours: match.edges[theirs] for ours, theirs in boundary}
    names |= {edge: next(fresh) for edge in other.edges if edge not in names}
    gone = set(match.nodes.values())
    nodes = [node for index, node in enumerate(host.nodes) if index not in gone]
    place = min(gone, default=len(nodes))
    nodes[place:place] = (node.renamed(names) for node in other.nodes)
    return evolve(host, nodes=nodes), names


def without_identities(diagram: Diagram, keep: Collection[str] = ()) -> tuple[Diagram, dict[str, str]]:
    """The diagram without the identities that are not needed, and the new name of each edge that has gone.

    Of two edges that merge, one on the boundary stays, or else one in `keep`.
    """
    boundary = {*diagram.inputs, *diagram.outputs}
    merged: dict[str, str] = {}

    def name(edge: str) -> str:
        while edge in merged:
            edge = merged[edge]
        return edge

    nodes = []
    for node in diagram.nodes:
        if is_wire(node):
            stays, goes = sorted(map(name, node.edges), key=lambda edge: (edge not in boundary, edge not in keep))
            if stays != goes and goes not in boundary:
                merged[goes] = stays
                continue
        nodes.append(node)
    names = {edge: name(edge) for edge in merged}
    return evolve(diagram, nodes=[node.renamed(names) for node in nodes]), names
