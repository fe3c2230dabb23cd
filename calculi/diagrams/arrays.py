"""The scheduled engine for states that are dense: the terms are the entries of an array, with an axis for each token.

Two things make the frontier narrower than in `firing`, its slow twin. Tokens that a copying node will force to agree
share one axis. And an axis lists only the contents that can reach it, so a token whose content is certain has none.
A wide diagram of spiders and Hadamard edges goes to `parities`, if that is narrower.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from calculi.diagrams.graph import Content, Diagram, Kind, Row
from calculi.diagrams.parities import BYTES_PER_TERM, Spiders
from calculi.diagrams.ram_check import check_ram, most_terms
from calculi.diagrams.scaling import MAX_EXPONENT, RESCALE_EVERY, Array, rescale
from calculi.diagrams.schedule import Frontier, Network, schedule
from msiam_base.budget import checkpoint
from msiam_base.errors import Error

# Up to this many terms, a run costs less than a search for parities.
_NARROW_TERMS = 1 << 15


class _Factor(NamedTuple):
    """A node's table over places instead of edges. A place may stand at several ports."""

    places: Sequence[int]
    rows: Sequence[Row]


def tensor(diagram: Diagram, fed: Mapping[str, Content] | Array) -> Array:
    """The normal form, with an axis for each output and then for each input that is not fed.

    `fed` gives the tokens on some inputs, or is a vector with an axis for each input.
    """
    tokens = fed if isinstance(fed, Mapping) else {}
    open_inputs = [edge for edge in diagram.inputs if edge not in fed] if isinstance(fed, Mapping) else []
    shape = [len(wire.contents) for wire in diagram.wires([*diagram.outputs, *open_inputs])]
    check_ram(len(shape), most_terms(shape))
    place = _shared_places(diagram)
    kept = [place[edge] for edge in (*diagram.outputs, *open_inputs)]
    possible = {place[name]: set(edge.wire.contents) for name, edge in diagram.edges.items()}
    for edge, content in tokens.items():
        possible[place[edge]] &= {content}
    domains, factors = _narrowed(possible, _factors(diagram, place))
    if not all(domains.values()):
        return np.zeros(shape, complex)

    sizes = {place: len(domain) for place, domain in domains.items() if len(domain) > 1}
    entries = [] if isinstance(fed, Mapping) else [place[edge] for edge in diagram.inputs]
    axes = [place for place in dict.fromkeys(entries) if place in sizes]
    ends = [place for place in dict.fromkeys(kept) if place in sizes]
    outputs = [it for it in ends if it in kept[: len(diagram.outputs)]]
    inputs = axes or [it for it in ends if it in kept[len(diagram.outputs) :]]
    network = Network([factor.places for factor in factors], sizes, axes, set(ends))
    order, width, terms = schedule(network)

    state = np.array(1 if isinstance(fed, Mapping) else fed[_grid(entries, axes, domains)], complex)
    with np.errstate(all="ignore"):
        spiders = Spiders.of(sizes, factors) if terms > _NARROW_TERMS else None
        spider_order = spiders.order(inputs, outputs) if spiders else None
        # A step on parities costs about twice as much for each term.
        if spiders and spider_order and 2 << (rank := spiders.rank(spider_order, axes, ends)) < terms:
            check_ram(rank, 1 << rank, BYTES_PER_TERM)
            state, exponent = spiders.run(spider_order, state, axes, ends)
            axes = ends
        else:
            check_ram(width, terms)
            state, axes, exponent = _fire_all(state, network, factors, order)
        exponent += diagram.exponent
        state *= complex(diagram.scalar)
        exponent += rescale(state)
    result = np.zeros(shape, complex)
    if state.any():
        if abs(exponent) > MAX_EXPONENT:
            raise Error(f"the largest entry of the result is about 2^{exponent}, which is out of the range of floats")
        state *= 2.0**exponent
        result[_grid(kept, axes, domains)] = state
    return result


def _factors(diagram: Diagram, place: Mapping[str, int]) -> list[_Factor]:
    """A factor for each node, except that the copying nodes of a place make just one, where the first of them stood."""
    tables: dict[Kind, list[Row]] = {}
    factors: list[_Factor] = []
    first_copy: dict[int, int] = {}
    for node in diagram.nodes:
        if node.kind not in tables:
            tables[node.kind] = list(node.kind.table())
        places, rows = [place[edge] for edge in node.edges], tables[node.kind]
        if node.kind.copies and places:
            places, rows = places[:1], [(row[:1], weight) for row, weight in rows]
            if (first := first_copy.setdefault(places[0], len(factors))) < len(factors):
                earlier = dict(factors[first].rows)
                factors[first] = _Factor(places, [(row, earlier[row] * w) for row, w in rows if row in earlier])
                continue
        factors.append(_Factor(places, rows))
    return factors


def _shared_places(diagram: Diagram) -> dict[str, int]:
    """The place of each edge. Edges that meet at a copying node share one."""
    place: dict[str, int] = {}
    for number, first in enumerate(diagram.edges):
        waiting = [first]
        while waiting:
            name = waiting.pop()
            if name not in place:
                place[name] = number
                _, top, bottom = diagram.edges[name]
                nodes = (diagram.nodes[port.node] for port in (top, bottom) if port)
                # Every edge of a node leads on to the next and the one before, which keeps a large spider linear.
                for node, port in zip(nodes, filter(None, (top, bottom)), strict=True):
                    if node.kind.copies:
                        waiting += node.edges[max(0, port.place - 1) : port.place + 2]
    return place


def _narrowed(possible: dict[int, set[Content]], wide: list[_Factor]) -> tuple[dict[int, list[Content]], list[_Factor]]:
    """The contents that can reach each place, and the factors over positions in those lists, without certain places."""

    def live(factor: _Factor) -> list[tuple[dict[int, Content], complex]]:
        rows = []
        for row, weight in factor.rows:
            contents: dict[int, Content] = {}
            for place, content in zip(factor.places, row, strict=True):
                if content not in possible[place] or contents.setdefault(place, content) != content:
                    break
            else:
                rows.append((contents, weight))
        return rows

    for factor in wide:
        rows = live(factor)
        for place in set(factor.places):
            possible[place] = {contents[place] for contents, _ in rows}
    domains = {place: sorted(contents) for place, contents in possible.items()}
    factors = []
    for factor in wide:
        places = [place for place in dict.fromkeys(factor.places) if len(domains[place]) > 1]
        table = [(tuple([domains[p].index(contents[p]) for p in places]), weight) for contents, weight in live(factor)]
        factors.append(_Factor(places, table))
    return domains, factors


def _grid(places: Sequence[int], axes: list[int], domains: Mapping[int, list[Content]]) -> tuple[Any, ...]:
    """The index that takes an array with an axis for each of `places` to one over `axes`, and back."""
    return tuple(np.reshape(domains[place], [-1 if axis == place else 1 for axis in axes]) for place in places)


def _fire_all(
    state: Array, network: Network[int], factors: list[_Factor], order: list[int]
) -> tuple[Array, list[int], int]:
    """The last state, its axes, and the power of two that multiplies it."""
    frontier, axes, exponent = Frontier(network), list(network.fed), 0
    for count, index in enumerate(order):
        checkpoint()
        if count % RESCALE_EVERY == 0:
            exponent += rescale(state)
        staying = [place for place in factors[index].places if frontier.outlives(place)]
        state, axes = _fire(state, axes, factors[index], staying, network.sizes)
        frontier.fire(index)
    return state, axes, exponent


def _fire(
    state: Array, axes: list[int], factor: _Factor, staying: list[int], sizes: Mapping[int, int]
) -> tuple[Array, list[int]]:
    """The state after a factor, and its axes. Those in `staying` come first, so that each row writes one block."""
    occupied = [(port, axes.index(place)) for port, place in enumerate(factor.places) if place in axes]

    def source(row: Sequence[Content]) -> Array:
        index: list[Any] = [slice(None)] * len(axes)
        for port, axis in occupied:
            index[axis] = row[port]
        return state[(*index, ...)]

    if len(occupied) == len(staying) == len(factor.places):
        # A diagonal: the frontier stays as it is, and so does the array.
        weights = dict(factor.rows)
        for row in product(*(range(sizes[place]) for place in staying)):
            if weights.get(row) != 1:
                source(row)[...] *= weights.get(row, 0)
        return state, axes

    ports = [factor.places.index(place) for place in staying]
    after = staying + [place for place in axes if place not in factor.places]
    result = np.zeros([sizes[place] for place in after], complex)
    written = set()
    for row, weight in factor.rows:
        key = tuple([row[port] for port in ports])
        index: Any = (*key, ...)
        block = result[index]
        if key in written:
            block += source(row) * weight
        else:
            np.multiply(source(row), weight, out=block)
            written.add(key)
    return result, after
