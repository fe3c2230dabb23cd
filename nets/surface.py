"""The nodes of a net at depth 0, as a graph that is cheap to rewrite and to copy.

Reduction never looks inside a box, so a box stays one immutable `Node`, which all its copies share. A node on the
surface has a number, and a wire joins two *ports*: (n, k) is the k-th conclusion of node n, and (n, ~k) its k-th
premise. The net's own conclusions are the premises of node 0. Of a `Node`'s edges, only the count of its premises and
the formulas of its conclusions are read here.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple, TypeAlias, assert_never
from weakref import WeakKeyDictionary

from attrs import evolve
from immutables import Map

from memories.interface import Address
from nets.net import Edge, Kind, Net, Node, ProgramNet

Port: TypeAlias = tuple[int, int]

END = 0


class Surface(NamedTuple):
    """The nodes at depth 0 by their numbers, and for each port its `peer` at the other end of the wire.

    `ind` gives an address to each linked one node. `moved` has the boxes that went in at each door of an open box.
    `size` is the next node's number, and `width` counts the net's conclusions.
    """

    nodes: Map[int, Node]
    peer: Map[Port, Port]
    ind: Map[int, Address]
    moved: Map[int, Map[int, Node]]
    size: int
    width: int

    def program_net(self, memory: Any) -> tuple[ProgramNet[Any], dict[int, Node]]:
        """This as a net, and its node for each number. Copies of a box share their content: see `unshared`."""
        edges: dict[Port, Edge] = {}
        labels = {}
        for number, node in sorted(self.nodes.items()):
            moved = self.moved.get(number, _NONE_MOVED)
            ports = [(number, k) for k in range(len(node.conclusions)) if k not in moved]
            edges.update({port: Edge(node.conclusions[port[1]].formula) for port in ports})
            labels[number] = with_boxes_inside(node, moved) if moved else node, tuple([edges[port] for port in ports])

        def premises(number: int, count: int) -> tuple[Edge, ...]:
            return tuple([edges[self.peer[number, ~k]] for k in range(count)])

        nodes = {
            number: Node(it.kind, premises(number, len(it.premises)), below, it.origin, it.operation, it.contents)
            for number, (it, below) in labels.items()
        }
        ind = {edges[number, 0]: address for number, address in self.ind.items()}
        return ProgramNet(Net(tuple(nodes.values()), premises(END, self.width)), ind, memory), nodes


_NONE_MOVED: Map[int, Node] = Map()


class Draft:
    """A surface while it is being rewritten. `touched` gathers the nodes at which a redex may have appeared."""

    def __init__(self, surface: Surface) -> None:
        self.nodes = surface.nodes.mutate()
        self.peer = surface.peer.mutate()
        self.ind = surface.ind
        self.moved = surface.moved
        self.size = surface.size
        self.width = surface.width
        self.touched: list[int] = []

    @classmethod
    def of(cls, program: ProgramNet[Any]) -> Draft:
        net = program.net
        draft = cls(Surface(Map(), Map(), Map(), Map(), END + 1, len(net.conclusions)))
        for k, port in enumerate(draft.paste(net)):
            draft.join(port, (END, ~k))
        ones = ((number, node.conclusions[0]) for number, node in enumerate(net.nodes, 1) if node.kind is Kind.ONE)
        draft.ind = Map({number: program.ind[edge] for number, edge in ones if edge in program.ind})
        return draft

    def finish(self) -> Surface:
        return Surface(self.nodes.finish(), self.peer.finish(), self.ind, self.moved, self.size, self.width)

    def add(self, node: Node, *above: Port) -> int:
        """A new node under these conclusions."""
        number, self.size = self.size, self.size + 1
        self.nodes[number] = node
        for k, port in enumerate(above):
            self.join(port, (number, ~k))
        return number

    def join(self, conclusion: Port, premise: Port) -> None:
        self.peer[conclusion] = premise
        self.peer[premise] = conclusion
        self.touched.append(premise[0])

    def remove(self, number: int) -> tuple[list[Port], list[Port]]:
        """Take a node out. This gives the ports that its premises and its conclusions led to."""
        node, pop = self.nodes.pop(number), self.peer.pop
        above = [pop((number, ~k)) for k in range(len(node.premises))]
        return above, [pop((number, k)) for k in range(len(node.conclusions))]

    def paste(self, net: Net) -> list[Port]:
        """Add a copy of a net's nodes, and give its conclusions."""
        layout = _layouts.get(net) or _layouts.setdefault(net, _layout(net))
        base, nodes, peer = self.size, self.nodes, self.peer
        for number, node in enumerate(net.nodes, base):
            nodes[number] = node
        for upper, k, lower, premise in layout.wires:
            above, below = (base + upper, k), (base + lower, premise)
            peer[above] = below
            peer[below] = above
        self.size += len(net.nodes)
        self.touched += [base + number for number in layout.active]
        return [(base + number, k) for number, k in layout.conclusions]


class _Layout(NamedTuple):
    """The wiring of a net, with its nodes numbered from 0. `active` has those at which there may be a redex."""

    wires: list[tuple[int, int, int, int]]
    conclusions: list[Port]
    active: list[int]


_layouts: WeakKeyDictionary[Net, _Layout] = WeakKeyDictionary()


def _layout(net: Net) -> _Layout:
    nodes = list(enumerate(net.nodes))
    above = {edge: (number, k) for number, node in nodes for k, edge in enumerate(node.conclusions)}
    return _Layout(
        [(*above[edge], number, ~k) for number, node in nodes for k, edge in enumerate(node.premises)],
        [above[edge] for edge in net.conclusions],
        [number for number, node in nodes if _may_be_redex(node.kind)],
    )


@cache
def _may_be_redex(kind: Kind) -> bool:
    """Whether `rules.redex_at` may find a redex at a node of this kind."""
    match kind:
        case Kind.CUT | Kind.ONE | Kind.SYNC:
            return True
        case Kind.AXIOM | Kind.TENSOR | Kind.PAR | Kind.DERELICTION | Kind.CONTRACTION | Kind.WEAKENING:
            return False
        case Kind.BANG_BOX | Kind.Y_BOX | Kind.BOT_BOX:
            return False
        case _:
            assert_never(kind)


def with_boxes_inside(box: Node, moved: Mapping[int, Node] | Map[int, Node]) -> Node:
    """An exponential box without these auxiliary doors: inside it, each is cut with the closed box given for it."""
    [content] = box.contents
    # A Y-box's content has one conclusion more than the box, its recursion port.
    shift = len(content.conclusions) - len(box.conclusions)
    nodes = list(content.nodes)
    for door, closed in sorted(moved.items()):
        principal = Edge(closed.conclusions[0].formula)
        nodes.append(Node(closed.kind, (), (principal,), closed.origin, None, closed.contents))
        nodes.append(Node(Kind.CUT, (principal, content.conclusions[door + shift]), (), closed.origin))
    inside = Net(tuple(nodes), tuple(edge for k, edge in enumerate(content.conclusions) if k - shift not in moved))
    doors = tuple(edge for k, edge in enumerate(box.conclusions) if k not in moved)
    return Node(box.kind, (), doors, box.origin, None, (inside,))


def unshared(net: Net, limit: int) -> Net | None:
    """The net with a content of its own in each box, as the machines need. None if that takes over `limit` nodes.

    The edges at depth 0 stay the same objects.
    """
    # Each box comes before its contents, so building from the last to the first finds them ready.
    regions, first = [net], []
    for region in regions:
        first.append(len(regions))
        limit -= len(region.nodes)
        if limit < 0:
            return None
        regions += [content for node in region.nodes for content in node.contents]
    for index in reversed(range(len(regions))):
        region, inner, nodes = regions[index], first[index], []
        new = {edge: Edge(edge.formula) if index else edge for node in region.nodes for edge in node.conclusions}
        for node in region.nodes:
            premises, conclusions = (
                tuple([new[edge] for edge in edges]) for edges in (node.premises, node.conclusions)
            )
            contents = tuple(regions[inner : inner + len(node.contents)])
            nodes.append(evolve(node, premises=premises, conclusions=conclusions, contents=contents))
            inner += len(contents)
        regions[index] = Net(tuple(nodes), tuple([new[edge] for edge in region.conclusions]))
    return regions[0]
