"""The scheduled engine for green spiders joined by Hadamard edges, which is what PyZX's `full_reduce` leaves.

Such a diagram is  Σ_x  Π_v weight_v(x_v)  Π_{edges uv} (-1)^(x_u x_v).  A spider that has not fired cares only for the
parity of the tokens that face it. So a term is a set of spiders, those that face an odd number, and the terms fill a
vector space over GF(2). Its dimension is the rank of the cut, however many edges cross it.

Sets of spiders are the bits of an int. Each place on the boundary has one more bit, a *ghost*, which never fires and so
remembers the place's content.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from calculi.diagrams.graph import Row
from calculi.diagrams.scaling import RESCALE_EVERY, Array, rescale
from msiam_base.budget import checkpoint

# The state, its two halves, the next state, and an index and a product on their way there.
BYTES_PER_TERM = 5 * 16
# The search for an order is quadratic in the spiders, and no RAM holds a greater rank.
_MOST_SPIDERS = 5000
_MOST_RANK = 48


class _Span:
    """A vector space over GF(2), as a basis with each vector under its lowest bit.

    Bit j of a term's index says whether it has the j-th vector.
    """

    def __init__(self, vectors: Iterable[int] = ()) -> None:
        self.basis: dict[int, int] = {}
        for vector in vectors:
            self.include(vector)

    def rest(self, vector: int) -> int:
        """The vector reduced by the basis. It is 0 exactly if the vector is in the span."""
        while (lowest := vector & -vector) in self.basis:
            vector ^= self.basis[lowest]
        return vector

    def include(self, vector: int) -> None:
        if rest := self.rest(vector):
            self.basis[rest & -rest] = rest

    def index(self, vector: int) -> int:
        position, index = {lowest: j for j, lowest in enumerate(self.basis)}, 0
        while lowest := vector & -vector:
            vector ^= self.basis[lowest]
            index |= 1 << position[lowest]
        return index


class Spiders:
    """A graph of green spiders and Hadamard edges, times `scalar · 2^exponent`.

    `neighbours` and `weights` are by place.
    """

    def __init__(self, places: Iterable[int]) -> None:
        self.neighbours: dict[int, set[int]] = {place: set() for place in places}
        self.weights: dict[int, Array] = {place: np.ones(2, complex) for place in self.neighbours}
        self.scalar: Array = np.ones((), complex)
        self.exponent = 0

    @classmethod
    def of(cls, sizes: Mapping[int, int], factors: Iterable[tuple[Sequence[int], Sequence[Row]]]) -> Spiders | None:
        """These factors as a graph of spiders, if they are one.

        Each place must hold a bit, and each factor must be on one place at most or be a Hadamard.
        """
        if len(sizes) > _MOST_SPIDERS or set(sizes.values()) != {2}:
            return None
        spiders = cls(sizes)
        for places, rows in factors:
            if len(places) > 2:
                return None
            table = np.zeros((2,) * len(places), complex)
            for row, weight in rows:
                table[row] += weight
            if len(places) < 2:
                spiders._multiply(spiders.weights[places[0]] if places else spiders.scalar, table)
            elif table[0, 0] == table[0, 1] == table[1, 0] == -table[1, 1]:
                spiders._multiply(spiders.scalar, table[0, 0])
                spiders.neighbours[places[0]] ^= {places[1]}
                spiders.neighbours[places[1]] ^= {places[0]}
            else:
                return None
        return spiders

    def _multiply(self, array: Array, factor: Array) -> None:
        array *= factor
        self.exponent += rescale(array)

    def _absorb_leaves(self, boundary: set[int]) -> None:
        """Sum out each inner spider with one neighbour, as in a phase gadget. No single step could get past it."""
        for leaf in [place for place in self.neighbours if place not in boundary]:
            if len(self.neighbours[leaf]) == 1:
                (hub,), (zero, one) = self.neighbours.pop(leaf), self.weights.pop(leaf)
                self.neighbours[hub].remove(leaf)
                self._multiply(self.weights[hub], np.array([zero + one, zero - one]))

    def order(self, inputs: Sequence[int], outputs: Sequence[int]) -> list[int] | None:
        """An order of firing, found from the outputs back by taking any spider that does not raise the rank.

        Rank is submodular, so such a step never hurts, and a graph that came from a circuit always has one.
        """
        self._absorb_leaves({*inputs, *outputs})
        places = list(self.neighbours)
        number = {place: k for k, place in enumerate(places)}
        rows = self._rows(places, inputs)
        span = _Span(1 << number[place] for place in outputs)
        waiting, taken, backwards = (1 << len(places)) - 1, 0, []
        while waiting:
            checkpoint()
            if len(span.basis) > _MOST_RANK:
                return None
            facing = 0
            for vector in span.basis.values():
                facing |= vector
            candidates = list(_members(facing & waiting or waiting))
            chosen = next((k for k in candidates if _is_free(span, 1 << k, rows[k] & ~taken)), candidates[0])
            waiting, taken = waiting ^ 1 << chosen, taken | 1 << chosen
            span = _Span(vector & ~taken for vector in (*span.basis.values(), rows[chosen]))
            backwards.append(places[chosen])
        return backwards[::-1]

    def rank(self, order: Sequence[int], entries: Sequence[int], kept: Sequence[int]) -> int:
        """The greatest dimension that `run` meets."""
        span = _Span(1 << order.index(place) for place in entries)
        most = len(span.basis)
        for k, row in enumerate(self._rows(order, kept)):
            span = _Span(vector >> k + 1 << k + 1 for vector in (*span.basis.values(), row))
            most = max(most, len(span.basis))
        return most

    def run(self, order: Sequence[int], start: Array, entries: Sequence[int], kept: Sequence[int]) -> tuple[Array, int]:
        """From an array over `entries` to one over `kept`, and the power of two that multiplies it."""
        # A vector ψ on the inputs is Σ_s ψ̂(s) (-1)^(s·x), which is the state ψ̂ of parities.
        for axis in range(start.ndim):
            zero, one = np.moveaxis(start, axis, 0)
            start = np.stack([zero + one, zero - one], axis) / 2
        span = _Span(1 << order.index(place) for place in reversed(entries))
        state, exponent = start.ravel() * self.scalar, self.exponent
        for k, row in enumerate(self._rows(order, kept)):
            checkpoint()
            if k % RESCALE_EVERY == 0:
                exponent += rescale(state)
            state = _fire(state, span, 1 << k, row >> k << k, self.weights[order[k]])
        ghosts = np.zeros(1, np.int64)
        for vector in span.basis.values():
            ghosts = np.concatenate([ghosts, ghosts ^ vector >> len(order)])
        result = np.zeros(1 << len(kept), complex)
        result[ghosts] = state
        return result.reshape((2,) * len(kept)), exponent

    def _rows(self, order: Sequence[int], remembered: Sequence[int]) -> list[int]:
        """The neighbours of each spider, as bits in this order, and after those its ghost."""
        bit = {place: 1 << k for k, place in enumerate(order)}
        ghost = {place: 1 << k for k, place in enumerate(reversed(remembered), len(order))}
        return [sum(map(bit.__getitem__, self.neighbours[place])) + ghost.get(place, 0) for place in order]


def _members(bits: int) -> Iterator[int]:
    while bits:
        yield (bits & -bits).bit_length() - 1
        bits &= bits - 1


def _is_free(span: _Span, spider: int, row: int) -> bool:
    """Whether the rank stays or falls when the spider's column leaves the cut and its row joins it."""
    return not (span.rest(spider) and span.rest(row) and span.rest(row ^ spider))


def _fire(state: Array, span: _Span, spider: int, row: int, weights: Array) -> Array:
    """Fire the first spider that is left, and move `span` past it. With the bit 1, it flips the parities in `row`."""
    halves = [(state, 0, 1)]
    if spider in span.basis:
        even, odd = state.reshape(-1, 2, 1 << list(span.basis).index(spider)).swapaxes(0, 1)
        halves = [(even.ravel(), 0, 1), (odd.ravel(), span.basis.pop(spider) ^ spider, -1)]
    size = len(halves[0][0])
    span.include(halves[-1][1])
    span.include(row)
    # New vectors come last in the basis, so they choose a block, and the old ones permute it.
    blocks = np.zeros(((1 << len(span.basis)) // size, size), complex)
    for half, vector, sign in halves:
        for shift, weight in ((vector, weights[0]), (vector ^ row, sign * weights[1])):
            block, flips = divmod(span.index(shift), size)
            blocks[block] += weight * (half[np.arange(size) ^ flips] if flips else half)
    return blocks.ravel()
