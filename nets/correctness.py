"""The correctness criterion of section 4.2: a well-typed graph in which no switching path is a cycle, in any box.

A switching path uses at most one premise of each ⅋ and ?c node, and at most one conclusion of each sync node. There
are exponentially many switchings, so none is tried. A node whose edges within a 2-connected block are all switched
together is on no switching cycle of that block, and can be taken out. By Yeo's theorem on edge-coloured graphs, a block
that has no such node has a switching cycle.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Literal, NamedTuple, assert_never
from weakref import WeakSet

import networkx

from msiam_base.budget import checkpoint
from msiam_base.formatting import abridged
from nets import formulas
from nets.formulas import Connective, Formula
from nets.net import Edge, Kind, Net, Node

__all__ = ["Fault", "fault_of"]

# A cycle is picked out of a block of up to this many edges. A larger block is reported whole.
_TRIMMED = 200

# Nets never change, and reducts share their boxes, so each content is looked at once.
_correct: WeakSet[Net] = WeakSet()


class Fault(NamedTuple):
    """Why a pre-net is not a net, and the nodes to blame."""

    cause: str
    nodes: tuple[Node, ...]

    def __str__(self) -> str:
        names = abridged((f"sync {node.operation}" if node.operation else node.kind.value for node in self.nodes), 12)
        return f"{self.cause}: {', '.join(names)}" if names else self.cause


def fault_of(net: Net) -> Fault | None:
    """Why a pre-net is not a net, or None if it is one."""
    regions, todo = set(), [net]
    while todo:
        region = todo.pop()
        if region in _correct or region in regions:
            continue
        checkpoint()
        if fault := _miswired(region) or _switching_cycle(region):
            return fault
        regions.add(region)
        todo += [content for node in region.nodes for content in node.contents]
    _correct.update(regions)
    return None


def _miswired(net: Net) -> Fault | None:
    above = Counter(edge for node in net.nodes for edge in node.conclusions)
    below = Counter([*(edge for node in net.nodes for edge in node.premises), *net.conclusions])
    if above != below or len(above) != above.total():
        loose = {edge for edge in above | below if (above[edge], below[edge]) != (1, 1)}
        nodes = tuple(node for node in net.nodes if loose.intersection(node.premises + node.conclusions))
        return Fault("an edge does not have exactly two ends", nodes)
    return next((Fault("a node is ill typed", (node,)) for node in net.nodes if not _well_typed(node)), None)


def _well_typed(node: Node) -> bool:
    above, below = _formulas(node.premises), _formulas(node.conclusions)
    if node.contents:
        return not above and _well_typed_box(node, below)
    match node.kind:
        case Kind.AXIOM:
            return not above and _are_dual(below)
        case Kind.CUT:
            return not below and _are_dual(above)
        case Kind.TENSOR:
            return len(above) == 2 and below == [formulas.tensor(*above)]
        case Kind.PAR:
            return len(above) == 2 and below == [formulas.par(*above)]
        case Kind.ONE:
            return not above and below == [formulas.ONE]
        case Kind.SYNC:
            arity = node.operation.arity if node.operation else None
            return above == below and all(a.positive for a in above) and sum(map(_ones, above)) == arity
        case Kind.DERELICTION:
            return len(above) == 1 and below == [formulas.why_not(*above)]
        case Kind.CONTRACTION:
            return len(below) == 1 and above == 2 * below and _why_nots(below)
        case Kind.WEAKENING:
            return not above and len(below) == 1 and _why_nots(below)
        case Kind.BANG_BOX | Kind.Y_BOX | Kind.BOT_BOX:
            return False
        case _:
            assert_never(node.kind)


def _well_typed_box(box: Node, below: list[Formula]) -> bool:
    match box.kind, below, [_formulas(content.conclusions) for content in box.contents]:
        case Kind.BANG_BOX, [c, *doors], [[a, *inside]]:
            return c is formulas.of_course(a) and doors == inside and _why_nots(doors)
        case Kind.Y_BOX, [c, *doors], [[a, port, *inside]]:
            return c is formulas.of_course(a) is port.dual and doors == inside and _why_nots(doors)
        case Kind.BOT_BOX, [c, *doors], [false, true]:
            return c is formulas.BOT and doors == false == true
    return False


def _are_dual(pair: Sequence[Formula]) -> bool:
    return len(pair) == 2 and pair[0].dual is pair[1]


def _formulas(edges: Sequence[Edge]) -> list[Formula]:
    return [edge.formula for edge in edges]


def _why_nots(doors: Sequence[Formula]) -> bool:
    return all(door.connective is Connective.WHY_NOT for door in doors)


def _ones(positive: Formula) -> int:
    count, todo = 0, [positive]
    while todo:
        parts = todo.pop().parts
        if not parts:
            count += 1
        todo += parts
    return count


class _Link(NamedTuple):
    """An edge between two nodes, by their numbers, and whether each of them switches it."""

    upper: int
    lower: int
    upper_switches: bool
    lower_switches: bool
    number: int


@cache
def _switched(kind: Kind) -> Literal["premises", "conclusions"] | None:
    """The edges of a node among which a switching path may use only one."""
    match kind:
        case Kind.PAR | Kind.CONTRACTION:
            return "premises"
        case Kind.SYNC:
            return "conclusions"
        case Kind.AXIOM | Kind.CUT | Kind.TENSOR | Kind.ONE | Kind.DERELICTION | Kind.WEAKENING:
            return None
        case Kind.BANG_BOX | Kind.Y_BOX | Kind.BOT_BOX:
            return None
        case _:
            assert_never(kind)


def _switching_cycle(net: Net) -> Fault | None:
    source = {edge: number for number, node in enumerate(net.nodes) for edge in node.conclusions}
    links: list[_Link] = []
    for lower, node in enumerate(net.nodes):
        for upper in map(source.__getitem__, node.premises):
            upper_switches = _switched(net.nodes[upper].kind) == "conclusions"
            lower_switches = _switched(node.kind) == "premises"
            links.append(_Link(upper, lower, upper_switches, lower_switches, len(links)))
    cycle = _cyclic_block(links)
    if not cycle:
        return None
    if len(cycle) <= _TRIMMED:
        for link in list(cycle):
            cycle = _cyclic_block([other for other in cycle if other != link]) or cycle
    numbers = sorted({end for link in cycle for end in (link.upper, link.lower)})
    return Fault("a switching path is a cycle", tuple(net.nodes[number] for number in numbers))


def _cyclic_block(links: list[_Link]) -> list[_Link]:
    """Some of the links, among which there is a switching cycle. None are given if there is no such cycle."""
    if loops := [link for link in links if link.upper == link.lower]:
        return loops[:1]
    todo = [_peeled(links)]
    while todo:
        for block in _blocks(todo.pop()):
            rest = _peeled(block)
            if len(rest) == len(block):
                return block
            todo.append(rest)
    return []


def _blocks(links: list[_Link]) -> Iterator[list[_Link]]:
    """The 2-connected blocks that have a cycle."""
    between: dict[frozenset[int], list[_Link]] = {}
    for link in links:
        between.setdefault(frozenset(link[:2]), []).append(link)
    graph = networkx.Graph()
    graph.add_edges_from(map(tuple, between))
    for edges in networkx.biconnected_component_edges(graph):
        checkpoint()
        block = [link for ends in edges for link in between[frozenset(ends)]]
        if len(block) > 1:
            yield block


def _peeled(links: list[_Link]) -> list[_Link]:
    """The links without the nodes that no switching path can pass through, nor those that are then left so."""
    free: defaultdict[int, set[_Link]] = defaultdict(set)
    switched: defaultdict[int, set[_Link]] = defaultdict(set)
    for link in links:
        (switched if link.upper_switches else free)[link.upper].add(link)
        (switched if link.lower_switches else free)[link.lower].add(link)
    todo, gone = list(free.keys() | switched.keys()), set()
    while todo:
        node = todo.pop()
        # A path that passes through takes two of these ways, and all the switched links make just one.
        ways = len(free[node]) + min(1, len(switched[node]))
        if ways == 1:
            for link in free[node] | switched[node]:
                (switched if link.upper_switches else free)[link.upper].remove(link)
                (switched if link.lower_switches else free)[link.lower].remove(link)
                todo += link[:2]
                gone.add(link)
    return [link for link in links if link not in gone]
