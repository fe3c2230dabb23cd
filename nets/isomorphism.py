"""Canonical forms: two program nets are the same state exactly when theirs are equal.

An isomorphism keeps kinds, formulas, operations, and the order of premises, doors and conclusions. A cut and an axiom
have no left and right, but their two edges are dual, and that tells them apart. So once one node is matched, all its
component is. The components at the net's conclusions are read from there, and any other from each of its likeliest
starts, of which the least reading is kept.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from itertools import chain, permutations, product
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from memories.interface import Address, Memory
from msiam_base.budget import Exhausted, checkpoint
from nets.formulas import Connective
from nets.net import Edge, Kind, Net, Node, ProgramNet

__all__ = ["Canon", "Form"]

# Equal loose components can be matched in any order, and the memory decides which is right.
MAX_SYMMETRIES = 5040

_UNORDERED = (Kind.CUT, Kind.AXIOM)
# One of each pair of dual connectives. Of the two edges of a cut or an axiom, the one that has it is read first.
_FIRST = frozenset(min(it, it.dual, key=list(Connective).index) for it in Connective)

_Code = tuple[int, ...]
_Order = tuple[Address, ...]


class Form(NamedTuple):
    """The canonical form of a program net.

    `shape` is the net with the places of its addresses. Each automorphism gives one of the `orders` of those.
    """

    shape: Hashable
    orders: list[_Order]


class Canon:
    """A maker of canonical forms. Only those of one maker compare, as it numbers the labels that it meets."""

    def __init__(self) -> None:
        self._numbers: dict[Hashable, int] = {}
        self._contents: WeakKeyDictionary[Net, int] = WeakKeyDictionary()

    def key(self, program: ProgramNet[Any], memory: Memory[Any]) -> Hashable:
        shape, orders = self.form(program)
        return shape, frozenset(memory.key(program.memory, order) for order in orders)

    def form(self, program: ProgramNet[Any]) -> Form:
        """The canonical form. Raises `Exhausted` if over MAX_SYMMETRIES automorphisms move addresses."""
        self._number_contents(program.net)
        return self._form(program.net, program.ind)

    def _number_contents(self, net: Net) -> None:
        todo = [content for node in net.nodes for content in node.contents]
        while todo:
            if todo[-1] in self._contents:
                todo.pop()
            elif inner := [it for node in todo[-1].nodes for it in node.contents if it not in self._contents]:
                todo += inner
            else:
                content = todo.pop()
                self._contents[content] = self._number(self._form(content, {}).shape)

    def _number(self, label: Hashable) -> int:
        return self._numbers.setdefault(label, len(self._numbers))

    def _form(self, net: Net, ind: Mapping[Edge, Address]) -> Form:
        checkpoint()
        graph = _Graph(net, ind)
        for node, edges in graph.edges.items():
            # The formula of a premise is in the label of the node above it.
            label = id(node.kind), node.operation, len(edges), node in graph.addresses
            formulas = [edge.formula for edge in edges[len(node.premises) :]]
            graph.labels[node] = self._number((*label, *formulas, *map(self._contents.get, node.contents)))
        code, order, seen = graph.read(graph.root)
        loose: dict[_Code, list[list[_Order]]] = {}
        done = set(seen)
        for node in net.nodes:
            if node not in done:
                *_, component = graph.read(node)
                done.update(component)
                least, orders = graph.least_reading(component)
                loose.setdefault(least, []).append(orders)
        groups = sorted(loose.items())
        shape = code, tuple([(least, len(copies)) for least, copies in groups])
        return Form(shape, _orders(order, [copies for _, copies in groups if copies[0][0]]))


class _Graph:
    """The nodes at depth 0, under a `root` that has the net's conclusions as its premises."""

    def __init__(self, net: Net, ind: Mapping[Edge, Address]) -> None:
        self.addresses = {node: ind[edge] for node in net.nodes for edge in node.conclusions[:1] if edge in ind}
        self.root = Node(Kind.SYNC, net.conclusions, ())
        self.labels: dict[Node, int] = {}
        self.edges: dict[Node, tuple[Edge, ...]] = {}
        self.ends: dict[Edge, list[tuple[Node, int]]] = {}
        for node in (self.root, *net.nodes):
            edges = node.premises + node.conclusions
            if node.kind in _UNORDERED and edges[0].formula.connective not in _FIRST:
                edges = edges[::-1]
            self.edges[node] = edges
            for port, edge in enumerate(edges):
                self.ends.setdefault(edge, []).append((node, port))

    def read(self, start: Node) -> tuple[_Code, _Order, list[Node]]:
        """A component, breadth first: each node's label and where its edges lead, its addresses, and its nodes."""
        nodes, numbers, code = [start], {start: 0}, []
        for node in nodes:
            code.append(self.labels[node])
            for port, edge in enumerate(self.edges[node]):
                ends = self.ends[edge]
                other, far = ends[-1] if ends[0] == (node, port) else ends[0]
                if other not in numbers:
                    numbers[other] = len(nodes)
                    nodes.append(other)
                code += (numbers[other], far)
        return tuple(code), tuple([self.addresses[node] for node in nodes if node in self.addresses]), nodes

    def least_reading(self, component: list[Node]) -> tuple[_Code, list[_Order]]:
        counts = Counter(self.labels[node] for node in component)
        rarest = min(counts, key=lambda label: (counts[label], label))
        readings = [self.read(node) for node in component if self.labels[node] == rarest]
        least = min(code for code, _, _ in readings)
        return least, sorted({order for code, order, _ in readings if code == least})


def _orders(first: _Order, groups: list[list[list[_Order]]]) -> list[_Order]:
    """Each order of all the addresses. `groups` holds, for each shape of loose component, the orders of each copy."""
    if math.prod(math.factorial(len(copies)) * math.prod(map(len, copies)) for copies in groups) > MAX_SYMMETRIES:
        raise Exhausted("steps")
    choices = [[_joined(parts) for it in permutations(copies) for parts in product(*it)] for copies in groups]
    return [first + _joined(parts) for parts in product(*choices)]


def _joined(parts: Iterable[_Order]) -> _Order:
    return tuple(chain.from_iterable(parts))
