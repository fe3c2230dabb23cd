"""Products of independent factors over strings of bits, as arrays.

A value's *code* is its bits read as a number, the leftmost highest. The likeliest values of a product are found without
building the others.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from memories.interface import Factor
from msiam.unfolding.sampling import Shots
from msiam_base.budget import checkpoint
from msiam_base.distributions import TINY, Probability, frexp, log2, times

# The bits of a code that fits a machine word.
WORD = 62
# Masses this close differ by rounding alone.
TIE = 1e-11
# Shots are drawn so many at a time, and counted in smaller chunks.
_BATCH, _CHUNK = 1 << 20, 1 << 15
# With no more values than this, one draw gives all the counts, however many the shots are.
_MAX_MULTINOMIAL = 1 << 21
_BIT_OF_DIGIT = bytes.maketrans(b"01", b"\0\1")

Codes: TypeAlias = NDArray[Any]
Masses: TypeAlias = NDArray[np.float64]


class Table(NamedTuple):
    """Some values, as their codes and their masses."""

    codes: Codes
    masses: Masses

    def take(self, indices: NDArray[Any] | slice) -> Table:
        return Table(self.codes[indices], self.masses[indices])


class Product:
    """The distribution of one branch: its `weight` times some independent factors, over `width` bits.

    Its tables hold the `root`-th root of each mass. `root` is 1 unless a mass would underflow. Roots multiply and
    compare as the masses do, and `mass_of` gives a mass back.
    """

    def __init__(self, weight: Probability, factors: Sequence[Factor], width: int) -> None:
        self.weight, self.factors, self.width = weight, factors, width
        self._supports = [int(np.count_nonzero(factor.probabilities)) for factor in factors]
        self.size = math.prod(self._supports)

    @cached_property
    def least_chances(self) -> list[float]:
        """The least chance above 0 in each factor."""
        return [float(chances.min(initial=1.0, where=chances > 0)) for _, chances, _ in self.factors]

    @cached_property
    def log2_lightest(self) -> float:
        return sum(map(log2, [self.weight, *self.least_chances])) if self.weight else 0.0

    @cached_property
    def root(self) -> int:
        return max(1, math.ceil(self.log2_lightest / math.log2(TINY)))

    @property
    def own_size(self) -> int:
        """The size of its largest factor, which is in RAM already."""
        return max(len(factor.probabilities) for factor in self.factors)

    @property
    def heaviest(self) -> Probability:
        mass = self.weight
        for factor in self.factors:
            mass = times(mass, float(factor.probabilities.max()))
        return mass

    def rows_within(self, seconds: float) -> float:
        """About how many rows `likeliest` finds in this time. Once its table is full, each factor is a pass over it."""
        passes = max(1, sum(support > 1 for support in self._supports) - 20)
        return seconds / (passes * (1e-7 if self.width <= WORD else 3e-7 + self.width * 1e-10))

    def likeliest(self, n: int) -> Table:
        """The n likeliest values, in no order. Each is made of the n likeliest of each factor."""
        mantissa, exponent = frexp(self.weight)
        weight = float(self.weight) if self.root == 1 else mantissa ** (1 / self.root) * 2 ** (exponent / self.root)
        table = Table(np.zeros(1, code_type(self.width)), np.array([weight]))
        # The certain ones first, while the table has one row; then from the right, so that ties keep the low values.
        supports = [(factor, heaviest(factor.probabilities, n)) for factor in self.factors]
        for factor, support in sorted(supports, key=lambda it: (len(it[1]) > 1, -min(it[0].positions, default=0))):
            checkpoint()
            chances = factor.probabilities[support]
            chances = chances if self.root == 1 else chances ** (1 / self.root)
            table = _times(Table(_codes(support, factor, self.width), chances), table, n)
        return table


def mass_of(entry: float, root: int) -> Probability:
    """The mass that an entry of a table of roots stands for."""
    if root == 1:
        return entry
    half = mass_of(entry, root // 2)
    return times(times(half, half), entry if root % 2 else 1.0)


def sample(factors: Sequence[Factor], width: int, shots: Shots) -> Iterator[dict[tuple[int, ...], int]]:
    """How many of these shots show each value, a chunk at a time. A value may be in several chunks."""
    for codes, counts in _sampled_codes(Product(1.0, factors, width), shots):
        bits = (tuple(f"{code:0{width}b}".encode().translate(_BIT_OF_DIGIT)) for code in codes)
        yield dict(zip(bits, counts, strict=True))


def _sampled_codes(product: Product, shots: Shots) -> Iterator[tuple[Sequence[int], Sequence[int]]]:
    generator, width = shots.generator(), product.width
    if product.size <= min(shots.count, _MAX_MULTINOMIAL):
        codes, masses = product.likeliest(product.size)
        masses = masses**product.root
        counts = generator.multinomial(shots.count, masses / masses.sum())
        drawn = np.flatnonzero(counts)
        for start in range(0, len(drawn), _CHUNK):
            chunk = drawn[start : start + _CHUNK]
            yield codes[chunk].tolist(), counts[chunk].tolist()
        return
    sums = [factor.probabilities.cumsum() for factor in product.factors]
    for first in range(0, shots.count, _BATCH):
        codes = np.zeros(min(_BATCH, shots.count - first), code_type(width))
        for factor, own in zip(product.factors, sums, strict=True):
            checkpoint()
            drawn = own.searchsorted(generator.random(len(codes)) * own[-1], "right")
            if len(own) < len(drawn):
                codes += _codes(np.arange(len(own)), factor, width)[drawn]
            else:
                codes += _codes(drawn, factor, width)
        for start in range(0, len(codes), _CHUNK):
            counted = Counter(codes[start : start + _CHUNK].tolist())
            yield list(counted), list(counted.values())


def code_type(width: int) -> type:
    return np.int64 if width <= WORD else object


def _codes(indices: NDArray[Any], factor: Factor, width: int) -> Codes:
    """Move the bits of a factor's indices to their places in a code, a run of neighbours at a time."""
    if factor.values is not None:
        indices = np.array(factor.values, code_type(width))[indices]
    indices = indices.astype(code_type(width))
    codes = np.zeros(len(indices), indices.dtype)
    places = [width - 1 - position for position in reversed(factor.positions)]
    start = 0
    for end in range(1, len(places) + 1):
        if end == len(places) or places[end] != places[end - 1] + 1:
            codes += (indices >> start & (1 << end - start) - 1) << places[start]
            start = end
    return codes


def heaviest(masses: Masses, n: int) -> NDArray[Any]:
    """The indices of the n greatest masses above 0. Among those that differ by rounding alone, the first."""
    if n >= len(masses):
        return np.flatnonzero(masses)
    # A sample's n-th greatest is a floor under the answer, which spares sorting the whole array.
    floor = np.sort(masses[:: max(1, len(masses) // (64 * n + 4096))])[-n]
    greater = masses[masses > floor * (1 + TIE)]
    least = np.sort(greater)[-n] if len(greater) >= n else floor
    sure = np.flatnonzero(masses > least * (1 + TIE))
    if least == 0:
        return sure
    tied = (masses >= least * (1 - TIE)) & (masses <= least * (1 + TIE))
    return np.sort(np.concatenate([sure, np.flatnonzero(tied)[: max(0, n - len(sure))]]))


def _times(left: Table, right: Table, n: int) -> Table:
    """The n likeliest rows of a product. The i-th likeliest of one side needs only n / i of the other's."""
    if len(left.masses) * len(right.masses) <= 4 * n:
        table = Table(np.add.outer(left.codes, right.codes).ravel(), np.outer(left.masses, right.masses).ravel())
    else:
        left, right = (side.take(np.argsort(-side.masses, kind="stable")) for side in (left, right))
        lengths = np.minimum(n // np.arange(1, len(left.masses) + 1), len(right.masses))
        rows = np.repeat(np.arange(len(lengths)), lengths)
        columns = np.arange(len(rows)) - np.repeat(lengths.cumsum() - lengths, lengths)
        table = Table(left.codes[rows] + right.codes[columns], left.masses[rows] * right.masses[columns])
    return table if len(table.masses) <= n else table.take(heaviest(table.masses, n))
