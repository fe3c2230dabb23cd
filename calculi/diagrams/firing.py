"""The scheduled engine: fire a node in all terms together. That is a pulse, its collisions, and a merge of equal terms.

All terms then have their tokens on the same edges, the frontier, so a state is a dictionary from contents to weights.
It is kept as a product of such parts, and two parts are multiplied out only when a node touches both.
"""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from itertools import chain, islice, product
from operator import itemgetter
from typing import NamedTuple, TypeAlias

from attrs import frozen

from calculi.diagrams.graph import Content, Diagram, Node, Row
from calculi.diagrams.ram_check import check_ram
from calculi.diagrams.schedule import Network, Schedule, schedule
from calculi.diagrams.semirings import Semiring, Weight
from calculi.diagrams.tokens import State, Token, check_fed, global_scalar, reading_order
from msiam_base.budget import checkpoint, rare_collections
from msiam_base.errors import Error

# How many new terms are made between two looks at the free RAM.
_BATCH = 1 << 16

_Contents: TypeAlias = tuple[Content, ...]
_Terms: TypeAlias = list[tuple[_Contents, Weight]]


class _Arrival(NamedTuple):
    """A part as a node sees it: for each choice of contents on the node's `ports`, the terms over the `others`."""

    ports: list[int]
    others: list[str]
    groups: dict[_Contents, _Terms]


@frozen(eq=False)
class _Part:
    """One factor of a state: a weight for each choice of contents on its edges."""

    edges: tuple[str, ...]
    terms: dict[_Contents, Weight]

    def arriving(self, ports: Mapping[str, int]) -> _Arrival:
        inside = [place for place, edge in enumerate(self.edges) if edge in ports]
        outside = [place for place, edge in enumerate(self.edges) if edge not in ports]
        key, rest = _picker(inside), _picker(outside)
        groups = defaultdict(list)
        for contents, weight in self.terms.items():
            groups[key(contents)].append((rest(contents), weight))
        return _Arrival([ports[self.edges[i]] for i in inside], [self.edges[i] for i in outside], groups)


def _picker(places: Sequence[int]) -> Callable[[_Contents], _Contents]:
    """A function that takes these places of a tuple, and gives a tuple however few they are."""
    if len(places) > 1:
        return itemgetter(*places)
    if places:
        return itemgetter(slice(places[0], places[0] + 1))
    return itemgetter(slice(0))


def _rows_met(node: Node, arrivals: list[_Arrival]) -> dict[tuple[_Contents, ...], list[Row]]:
    """The rows that agree with a group of each part, by those groups.

    Trying every choice of groups would cost 2^n at a contraction with n legs, which has few rows. So two parts choose
    the rows, with all those that have no choice, and the rows are looked up in the other parts.
    """
    by_size = sorted(arrivals, key=lambda arrival: -len(arrival.groups))
    leading = by_size[:2] + [arrival for arrival in by_size[2:] if len(arrival.groups) < 2]
    ports = [port for arrival in leading for port in arrival.ports]
    lookups = [(_picker(arrival.ports), arrival.groups) for arrival in arrivals]
    known: list[Content | None] = [None] * len(node.edges)
    found = defaultdict(list)
    seen = 0
    for choice in product(*(arrival.groups for arrival in leading)):
        for port, content in zip(ports, chain.from_iterable(choice), strict=True):
            known[port] = content
        for row in node.kind.rows(tuple(known)):
            if all(key(row[0]) in groups for key, groups in lookups):
                found[tuple([key(row[0]) for key, _ in lookups])].append(row)
                if (seen := seen + 1) % _BATCH == 0:
                    check_ram(len(known), seen, 400 + 64 * len(known))
    return found


class Machine:
    """A run in progress. `parts` gives, for each edge of the frontier, the part that holds its tokens."""

    def __init__(self, diagram: Diagram, fed: Mapping[str, Content]) -> None:
        check_fed(diagram, fed)
        self.diagram, self.semiring, self.fed = diagram, diagram.semiring, frozenset(fed)
        self.factor = self.semiring.one
        self.parts = {edge: _Part((edge,), {(content,): self.semiring.one}) for edge, content in fed.items()}
        self.is_down = dict.fromkeys(fed, True)

    def fire(self, node: Node) -> None:
        checkpoint()
        met: dict[_Part, dict[str, int]] = defaultdict(dict)
        new: dict[str, int] = {}
        loops = []
        for place, (edge, is_input) in enumerate(zip(node.edges, node.is_input, strict=True)):
            if edge in self.parts:
                met[self.parts.pop(edge)][edge] = place
            elif edge in new:
                loops.append((new.pop(edge), place))
            else:
                new[edge], self.is_down[edge] = place, not is_input

        arrivals = [part.arriving(ports) for part, ports in met.items()]
        edges = (*(edge for arrival in arrivals for edge in arrival.others), *new)
        terms: dict[_Contents, Weight] = {}
        for keys, rows in _rows_met(node, arrivals).items():
            emitted: _Terms = [
                (tuple([row[place] for place in new.values()]), weight)
                for row, weight in rows
                if not loops or all(row[one] == row[other] for one, other in loops)
            ]
            rests = [arrival.groups[key] for arrival, key in zip(arrivals, keys, strict=True)]
            _accumulate(terms, [*rests, emitted], len(edges), self.semiring)

        part = _Part(edges, {contents: weight for contents, weight in terms.items() if weight})
        self.parts.update(dict.fromkeys(edges, part))
        if not part.terms:
            self.factor = 0
        elif not edges:
            self.scale(part.terms[()])

    def scale(self, weight: Weight) -> None:
        if self.factor:
            self.factor = self.semiring.multiply(self.factor, weight)

    def branches(self, node: Node, most: int) -> int:
        """How many of a node's rows agree with some one term. Counting stops once there are more than `most`."""
        known = []
        for edge in node.edges:
            part = self.parts.get(edge)
            known.append(next(iter(part.terms))[part.edges.index(edge)] if part and part.terms else None)
        return sum(1 for _ in islice(node.kind.rows(tuple(known)), most + 1))

    def size(self) -> int:
        """The number of terms."""
        return math.prod(len(part.terms) for part in set(self.parts.values())) if self.factor else 0

    def state(self, most: int | None = None) -> State:
        """The parts multiplied out: all the terms, or the first `most` in the order of reading."""
        parts = list(dict.fromkeys(self.parts.values()))
        edges = [edge for part in parts for edge in part.edges]
        check_ram(len(edges), max(1, self.size()), 300 + 100 * len(edges))
        terms: dict[_Contents, Weight] = {}
        if self.factor:
            factors: list[_Terms] = [[((), self.factor)], *(list(part.terms.items()) for part in parts)]
            _accumulate(terms, factors, len(edges), self.semiring)
        in_order = _picker(sorted(range(len(edges)), key=edges.__getitem__))
        chosen = terms if most is None else heapq.nsmallest(most, terms, key=lambda it: reading_order(in_order(it)))
        edges.sort()
        ways = [self.is_down[edge] for edge in edges]
        tokens = {tuple(map(Token, edges, ways, in_order(it))): terms[it] for it in chosen if terms[it]}
        return State(self.diagram, tokens, self.fed)


def _accumulate(terms: dict[_Contents, Weight], factors: list[_Terms], width: int, semiring: Semiring) -> None:
    """Add the product of some sums to `terms`."""
    add, multiply = semiring.add, semiring.multiply
    before, coming = len(terms), math.prod(map(len, factors))
    if (before + coming) // _BATCH > before // _BATCH:
        # The next firing needs RAM for the terms twice more.
        check_ram(width, before + coming, 2 * (200 + 8 * width))

    def times(left: _Terms, right: _Terms) -> _Terms:
        return [(xs + ys, multiply(v, w)) for xs, v in left for ys, w in right]

    for contents, weight in reduce(times, factors):
        terms[contents] = add(terms[contents], weight) if contents in terms else weight


def plan(diagram: Diagram, fed: Iterable[str] = ()) -> Schedule:
    """An order for a run that starts with tokens on the inputs `fed`, and its width."""
    sizes = {name: len(edge.wire.contents) for name, edge in diagram.edges.items()}
    start = list(fed)
    kept = {*diagram.inputs, *diagram.outputs} - set(start)
    return schedule(Network([list(dict.fromkeys(node.edges)) for node in diagram.nodes], sizes, start, kept))


def firing_order(diagram: Diagram, order: Iterable[int] | None) -> Sequence[int]:
    every = range(len(diagram.nodes))
    chosen = every if order is None else list(order)
    if sorted(chosen) != list(every):
        raise Error(f"an order must list each of the nodes 0 to {len(every) - 1} once")
    return chosen


def fire(diagram: Diagram, fed: Mapping[str, Content] | None = None, order: Iterable[int] | None = None) -> State:
    """The normal form, by firing each node once: by default in the order of construction.

    `fed` gives the tokens on some of the inputs. With none this is the pulse strategy, and gives the whole matrix.
    """
    machine = Machine(diagram, fed or {})
    machine.scale(global_scalar(diagram))
    with rare_collections():
        for index in firing_order(diagram, order):
            machine.fire(diagram.nodes[index])
        return machine.state()
