"""Equations as checked rewrites (sections 6.6 and 6.7).

No rewrite is taken on trust. On a bare diagram, the two sides must have the same full matrix. On a labelled one, the
tokens run on both sides in each world, and that finds the new labels. A world stays if the right side can mean the same
in it. Else it is deleted if it means 0, is split over the ways of labelling the right side, or merges with the worlds
that differ from it only inside the left side. If none of these keeps the semantics, a side condition fails.
"""

from __future__ import annotations

import cmath
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import cache, cached_property
from typing import TypeAlias, overload

from attrs import frozen

from calculi.diagrams.compose import mirror
from calculi.diagrams.graph import Content, Diagram, edge_names, fresh_names
from calculi.diagrams.semirings import Weight
from calculi.worlds.enumeration import World, list_worlds
from calculi.worlds.labels import Labelled, in_world
from calculi.worlds.matching import Match, is_wire, matches, replace, without_identities
from msiam_base.errors import Error

# A weight for each choice of contents on the boundary.
_Meaning: TypeAlias = dict[tuple[Content, ...], Weight]

_TOLERANCE = 1e-12


@frozen(slots=False)
class Equation:
    """A rewrite rule, by which `left` may be replaced with `right`."""

    name: str
    left: Diagram
    right: Diagram

    def __attrs_post_init__(self) -> None:
        left, right = ((it.wires(it.inputs), it.wires(it.outputs), it.semiring) for it in (self.left, self.right))
        if left != right or any((it.scalar, it.exponent) != (1, 0) for it in (self.left, self.right)):
            raise Error(f"the two sides of `{self.name}` must have one boundary, one semiring and no global scalar")

    def reversed(self) -> Equation:
        return Equation(self.name, self.right, self.left)

    def mirrored(self) -> Equation:
        return Equation(self.name, mirror(self.left), mirror(self.right))

    @cached_property
    def is_free(self) -> bool:
        """Whether it holds whatever the labels, and so for the bare token machine."""
        return _same(*(_meaning(side, list_worlds(side)) for side in (self.left, self.right)))


def _meaning(diagram: Diagram, worlds: Iterable[World]) -> _Meaning:
    total: _Meaning = {}
    for world in worlds:
        for term, weight in in_world(diagram, world).terms.items():
            contents = {token.edge: token.content for token in term}
            key = tuple(contents[edge] for edge in diagram.inputs + diagram.outputs)
            total[key] = diagram.semiring.add(total[key], weight) if key in total else weight
    return {key: weight for key, weight in total.items() if weight}


def _same(one: _Meaning, other: _Meaning) -> bool:
    return one.keys() == other.keys() and all(cmath.isclose(one[k], other[k], rel_tol=_TOLERANCE) for k in one)


@overload
def rewrite(subject: Diagram, equation: Equation, at: str | Iterable[str] = ()) -> Diagram: ...
@overload
def rewrite(subject: Labelled, equation: Equation, at: str | Iterable[str] = ()) -> Labelled: ...
def rewrite(subject: Diagram | Labelled, equation: Equation, at: str | Iterable[str] = ()) -> Diagram | Labelled:
    """Replace the first occurrence of the left side that has all the wires `at`, and in which the equation holds.

    Each bare wire of the left side stands for one of `at`, in order.
    """
    diagram = subject.diagram if isinstance(subject, Labelled) else subject
    wires = edge_names(at)
    if diagram.semiring != equation.left.semiring:
        raise Error(f"`{equation.name}` is over the {equation.left.semiring.name}, not the {diagram.semiring.name}")
    if isinstance(subject, Diagram) and not equation.is_free:
        raise Error(f"`{equation.name}` does not hold for the bare token machine", "it needs a labelled diagram")
    for wire in wires:
        diagram.edge(wire)
    simplified, merged = without_identities(diagram)
    wires = tuple(merged.get(wire, wire) for wire in wires)
    host, pinned, halves = _opened(simplified, equation, wires)
    refusal = Error(f"the left side of `{equation.name}` does not occur {'there' if wires else 'in this diagram'}")
    for match in matches(host, equation.left, pinned):
        if set(wires) <= set(match.edges.values()):
            replaced, names = replace(host, equation.left, match, equation.right)
            result, _ = without_identities(replaced, diagram.edges)
            if not isinstance(subject, Labelled):
                return result
            # The name of an edge that has gone may be given to a new one.
            before = {
                name: world.intersection(simplified.edges) | {half for half, whole in halves if whole in world}
                for name, world in subject.worlds.items()
            }
            try:
                after = dict(_relabelled(before, equation, match, names))
            except Error as failure:
                refusal = failure
            else:
                return Labelled(result, {name: world.intersection(result.edges) for name, world in after.items()})
    raise refusal


def _opened(
    host: Diagram, equation: Equation, wires: tuple[str, ...]
) -> tuple[Diagram, dict[int, int], list[tuple[str, str]]]:
    """The diagram with an identity for each bare wire of the left side; their numbers; and (half, whole) edges."""
    bare = [index for index, node in enumerate(equation.left.nodes) if is_wire(node)]
    if len(wires) < len(bare):
        raise Error(f"the left side of `{equation.name}` has a bare wire", "name a wire for each, with `at`")
    pinned, halves = {}, []
    for index, wire in zip(bare, wires, strict=False):
        pinned[index] = len(host.nodes)
        host = host.split(wire)
        halves += [(edge, wire) for edge in host.nodes[-1].edges]
    return host, pinned, halves


def _relabelled(
    worlds: Mapping[str, World], equation: Equation, match: Match, names: Mapping[str, str]
) -> Iterator[tuple[str, World]]:
    left, right = equation.left, equation.right
    inner = {match.edges[edge] for edge in left.edges if edge not in left.inputs + left.outputs}
    ways: dict[tuple[bool, ...], list[World]] = defaultdict(list)
    for way in list_worlds(right):
        ways[tuple(edge in way for edge in right.inputs + right.outputs)].append(way)
    before, after = cache(lambda *some: _meaning(left, some)), cache(lambda *some: _meaning(right, some))
    taken = set(worlds)

    def spread(name: str, outside: World, chosen: list[World]) -> Iterator[tuple[str, World]]:
        for number, way in enumerate(chosen):
            new = next(fresh_names(taken, f"{name}'")) if number else name
            taken.add(new)
            yield new, outside | {names[edge] for edge in way}

    # The worlds that wait for others to merge with, by all that is outside the left side.
    unsettled: dict[World, dict[str, World]] = defaultdict(dict)
    for name, world in worlds.items():
        outside, inside = world - inner, frozenset(edge for edge in left.edges if match.edges[edge] in world)
        fitting = ways[tuple(edge in inside for edge in left.inputs + left.outputs)]
        group = unsettled[outside]
        options = [*([way] for way in fitting), [], fitting]
        if (chosen := next((it for it in options if _same(before(inside), after(*it))), None)) is not None:
            yield from spread(name, outside, chosen)
            continue
        group[name] = inside
        # One world for each way of labelling the inside.
        members = {inside: name for name, inside in group.items()}
        if _same(before(*members), after(*fitting)):
            yield from spread(next(iter(members.values())), outside, fitting)
            for member in members.values():
                del group[member]
    if stuck := next((name for group in unsettled.values() for name in group), None):
        raise Error(f"`{equation.name}` does not hold here: its sides differ in world `{stuck}`")
