"""The order in which nodes fire, and how wide the frontier gets. The thesis leaves this open (section 5.3.4).

A place is where a token can stand: an edge, or several edges whose tokens must agree. It joins the frontier when the
first of its nodes fires, and leaves when the last one has, unless it is on the boundary. The width of an order is its
largest frontier, which bounds the terms and is known before the run.
"""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

from attrs import frozen

from calculi.diagrams.ram_check import most_terms

Place = TypeVar("Place", int, str)

# A frontier of 2^12 terms costs less to run than another order costs to find.
_NARROW = 12.0


class Schedule(NamedTuple):
    """An order of firing, whose largest frontier has `width` tokens, which make at most so many `terms`."""

    order: list[int]
    width: int
    terms: int


@frozen(slots=False)
class Network(Generic[Place]):
    """A diagram as scheduling sees it: each node's places, without repeats, and each place's number of contents.

    `fed` places are on the frontier from the start, and `kept` places stay on it to the end.
    """

    nodes: Sequence[Sequence[Place]]
    sizes: Mapping[Place, int]
    fed: Collection[Place]
    kept: Collection[Place]

    @cached_property
    def users(self) -> dict[Place, list[int]]:
        users = defaultdict(list)
        for index, places in enumerate(self.nodes):
            for place in places:
                users[place].append(index)
        return users

    @cached_property
    def bits(self) -> dict[Place, float]:
        return {place: math.log2(size) for place, size in self.sizes.items()}


class Frontier(Generic[Place]):
    """The places that hold tokens after some nodes have fired."""

    def __init__(self, network: Network[Place]) -> None:
        self.network: Network[Place] = network
        # A dictionary keeps them oldest first.
        self.places: dict[Place, None] = dict.fromkeys(network.fed)
        self.bits = sum(network.bits[place] for place in network.fed)
        self.waiting: dict[Place, int] = {place: len(users) for place, users in network.users.items()}
        self.fired = [False] * len(network.nodes)

    def outlives(self, place: Place) -> bool:
        """Whether the place is still needed after one more of its nodes has fired."""
        return self.waiting[place] > 1 or place in self.network.kept

    def growth(self, index: int) -> float:
        """How many bits the frontier gains if this node fires: those of places that join, less those that leave."""
        bits, changes = self.network.bits, []
        for place in self.network.nodes[index]:
            is_there, stays = place in self.places, self.outlives(place)
            if stays and not is_there:
                changes.append(bits[place])
            elif is_there and not stays:
                changes.append(-bits[place])
        return sum(changes)

    def fire(self, index: int) -> list[int]:
        """Move the frontier past a node, and give the nodes whose growth this has changed."""
        self.bits += self.growth(index)
        self.fired[index] = True
        changed = []
        for place in self.network.nodes[index]:
            is_new = place not in self.places
            if self.outlives(place):
                self.places[place] = None
            else:
                self.places.pop(place, None)
            self.waiting[place] -= 1
            if is_new or self.waiting[place] == 1:
                changed += self.unfired(place)
        return changed

    def unfired(self, place: Place) -> list[int]:
        return [index for index in self.network.users[place] if not self.fired[index]]


def schedule(network: Network[Place]) -> Schedule:
    """The order of construction, which takes a circuit gate by gate, unless it is wide and another is narrower."""
    best = measure(network, list(range(len(network.nodes))))
    floor = max(_NARROW, sum(network.bits[place] for place in network.kept) + 1)
    for choose in (_least_growth, _oldest_place, _cheapest_place):
        if math.log2(best.terms) <= floor:
            break
        best = min(best, measure(network, _order(network, choose)), key=lambda candidate: candidate.terms)
    return best


def measure(network: Network[Place], order: list[int]) -> Schedule:
    frontier = Frontier(network)
    peak, fired = frontier.bits, 0
    for count, index in enumerate(order, 1):
        frontier.fire(index)
        if frontier.bits > peak + 1e-6:
            peak, fired = frontier.bits, count
    frontier = Frontier(network)
    for index in order[:fired]:
        frontier.fire(index)
    return Schedule(order, len(frontier.places), most_terms(network.sizes[place] for place in frontier.places))


def _order(network: Network[Place], choose: Callable[[Frontier[Place], int], int]) -> list[int]:
    """Fire any node that does not widen the frontier. When there is none, `choose` may overrule the least growth."""
    frontier = Frontier(network)
    facing: list[tuple[float, int]] = []
    order: list[int] = []
    untouched: Iterator[int] = (index for index in range(len(network.nodes)) if not frontier.fired[index])
    changed = [index for place in network.fed for index in frontier.unfired(place)]
    while len(order) < len(network.nodes):
        for index in changed:
            heapq.heappush(facing, (frontier.growth(index), index))
        # Growth only ever falls, so a node's stale entries come out after it has fired.
        while facing and frontier.fired[facing[0][1]]:
            heapq.heappop(facing)
        if not facing:
            index = next(untouched)
        else:
            growth, index = facing[0]
            if growth > 0 and len(frontier.places) <= _MOST_PLACES_SEARCHED:
                index = choose(frontier, index)
        order.append(index)
        changed = frontier.fire(index)
    return order


# No RAM holds a wider frontier, so there is no point in a search among its places.
_MOST_PLACES_SEARCHED = 64


def _least_growth(_: Frontier[Place], least: int) -> int:
    return least


def _oldest_place(frontier: Frontier[Place], least: int) -> int:
    """Take the token that has waited longest."""
    return _first_user(frontier, next((place for place in frontier.places if frontier.waiting[place]), None), least)


def _cheapest_place(frontier: Frontier[Place], least: int) -> int:
    """Work on the place that is closest to leaving the frontier."""
    places = (place for place in frontier.places if place not in frontier.network.kept)
    return _first_user(frontier, min(places, key=frontier.waiting.__getitem__, default=None), least)


def _first_user(frontier: Frontier[Place], place: Place | None, default: int) -> int:
    if place is None:
        return default
    return next(index for index in frontier.network.users[place] if not frontier.fired[index])
