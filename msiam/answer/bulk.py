"""Distributions over strings of bits, as arrays.

A value's *code* is its bits read as a number, the leftmost highest. A branch gives a product of independent factors,
which stays a product for as long as it is the only branch: its likeliest values are found without building the others.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from memories.budget import checkpoint
from memories.distributions import plus
from memories.errors import Error
from memories.interface import Factor
from msiam.answer.bounds import Bounds
from msiam.answer.outcomes import Outcome, Outcomes, Registers, likeliest_first, split_bits
from msiam.pars.sampling import Shots

# A product is written out to this many values, its likeliest. Fifty independent qubits would have 10^15.
MAX_LISTED = 1 << 24
# The same where several branches are added up, or codes are too long for a machine word.
MAX_MIXED = 1 << 21
_WORD = 62
_TIE = 1e-11
_BATCH = 1 << 20

Codes: TypeAlias = NDArray[Any]
Masses: TypeAlias = NDArray[np.float64]


class Table(NamedTuple):
    codes: Codes
    masses: Masses

    def take(self, indices: NDArray[Any]) -> Table:
        return Table(self.codes[indices], self.masses[indices])


class Product:
    def __init__(self, weight: float, factors: Sequence[Factor], width: int) -> None:
        self.weight, self.factors, self.width = weight, factors, width

    @cached_property
    def size(self) -> int:
        return math.prod(int(np.count_nonzero(factor.probabilities)) for factor in self.factors)

    def likeliest(self, n: int) -> Table:
        """The n likeliest values, in no order. Each is made of the n likeliest of each factor."""
        table = Table(np.zeros(1, _code_type(self.width)), np.array([self.weight]))
        # The certain ones first, while the table has one row; then from the right, so that ties keep the low values.
        supports = [(factor, _heaviest(factor.probabilities, n)) for factor in self.factors]
        for factor, support in sorted(supports, key=lambda it: (len(it[1]) > 1, -min(it[0].positions, default=0))):
            table = _times(Table(_codes(support, factor, self.width), factor.probabilities[support]), table, n)
        return table


class Mixture:
    """The sum of the branches' products. No value has lost more than `slack` by being left out of one."""

    def __init__(self, width: int) -> None:
        self.width = width
        self.slack = 0.0
        self._last: Product | None = None
        self._tables: list[Table] = []
        self._rows = self._merged_rows = 0

    def add(self, weight: float, factors: Sequence[Factor]) -> None:
        self._write_out()
        self._last = Product(weight, factors, self.width)

    def outcomes(
        self, others: Mapping[tuple[int, ...], float], bounds: Bounds, registers: Registers | None
    ) -> Outcomes:
        if self._last is not None and not self._tables and not others:
            return Tabulated(self._last, self.width, bounds, registers)
        self._write_out()
        codes: Codes = np.array([int("".join(map(str, value)), 2) for value in others], _code_type(self.width))
        table = _merge([*self._tables, Table(codes, np.array(list(others.values()), float))], self.width)
        bounds = evolve(bounds, unresolved=plus(bounds.unresolved, self.slack))
        return Tabulated(table, self.width, bounds, registers)

    def _write_out(self) -> None:
        if self._last is None:
            return
        product = self._last
        # A factor that is in RAM already may as well be listed whole.
        table = product.likeliest(max(MAX_MIXED, *(len(factor.probabilities) for factor in product.factors)))
        self.slack += float(table.masses.min()) if len(table.masses) < product.size else 0.0
        # Only now, so that an interrupt in the slow part above loses no mass.
        self._last = None
        self._tables.append(table)
        self._rows += len(table.masses)
        if self._rows > 2 * self._merged_rows + _BATCH:
            self._tables = [_merge(self._tables, self.width)]
            self._rows = self._merged_rows = len(self._tables[0].masses)


class Tabulated(Outcomes):
    """Outcomes that are built only when they are looked at."""

    def __init__(self, source: Product | Table, width: int, bounds: Bounds, registers: Registers | None) -> None:
        self._source, self._width, self._bounds, self._registers = source, width, bounds, registers

    @property
    def size(self) -> int:
        return self._source.size if isinstance(self._source, Product) else len(self._source.masses)

    def __len__(self) -> int:
        if isinstance(self._source, Table):
            return self.size
        own = max(len(factor.probabilities) for factor in self._source.factors)
        return min(self.size, max(own, MAX_LISTED if self._width <= _WORD else MAX_MIXED))

    def __iter__(self) -> Iterator[Outcome]:
        for start in range(0, len(self), _BATCH):
            yield from self._built(self.arrays.take(np.arange(start, min(start + _BATCH, len(self)))))

    @cached_property
    def arrays(self) -> Table:
        """The codes in order, and the mass that has arrived at each."""
        if isinstance(self._source, Table):
            return self._source
        self._refuse_if_unlisted()
        table = self._source.likeliest(len(self))
        return table.take(np.argsort(table.codes, kind="stable"))

    def at(self, index: int) -> Outcome:
        return self._built(self.arrays.take(np.array([index])))[0]

    def top(self, n: int) -> list[Outcome]:
        return likeliest_first(self._built(self._likeliest(min(n, len(self))))) if n else []

    def above(self, floor: float) -> list[Outcome]:
        n = min(_BATCH >> 6, len(self))
        while (table := self._likeliest(n)).masses.min() > floor and n < self.size:
            if n == len(self):
                self._refuse_if_unlisted()
            n = len(self)
        return likeliest_first(self._built(table.take(np.flatnonzero(table.masses > floor))))

    def _refuse_if_unlisted(self) -> None:
        if len(self) < self.size:
            hint = "ask for the likeliest with `--top N`, or sample with `--shots N`"
            raise Error(f"there are more than {len(self):,} outcomes, which is too many to list", hint)

    def _likeliest(self, n: int) -> Table:
        source = self._source
        return source.likeliest(n) if isinstance(source, Product) else source.take(_heaviest(source.masses, n))

    def _built(self, table: Table) -> list[Outcome]:
        outcomes = []
        for code, mass in zip(table.codes.tolist(), table.masses.tolist(), strict=True):
            bits = f"{code:0{self._width}b}"
            value = tuple(map(int, bits)) if self._registers is None else split_bits(bits, self._registers)
            outcomes.append(Outcome.of(value, self._bounds.interval(mass)))
        return outcomes


def sample(factors: Sequence[Factor], width: int, shots: Shots) -> Counter[tuple[int, ...]]:
    """How many of these shots show each value."""
    generator, product = shots.generator(), Product(1.0, factors, width)
    counts: Counter[int] = Counter()
    if product.size <= min(shots.count, MAX_MIXED):
        codes, masses = product.likeliest(product.size)
        counts.update(
            dict(zip(codes.tolist(), generator.multinomial(shots.count, masses / masses.sum()).tolist(), strict=True))
        )
    else:
        for start in range(0, shots.count, _BATCH):
            checkpoint()
            codes = np.zeros(min(_BATCH, shots.count - start), _code_type(width))
            for factor in factors:
                sums = factor.probabilities.cumsum()
                codes += _codes(sums.searchsorted(generator.random(len(codes)) * sums[-1], "right"), factor, width)
            counts.update(codes.tolist())
    return Counter({tuple(map(int, f"{code:0{width}b}")): count for code, count in counts.items() if count})


def _code_type(width: int) -> type:
    return np.int64 if width <= _WORD else object


def _codes(indices: NDArray[Any], factor: Factor, width: int) -> Codes:
    """Move the bits of a factor's indices to their places in a code, a run of neighbours at a time."""
    if factor.values is not None:
        indices = np.array(factor.values, _code_type(width))[indices]
    indices = indices.astype(_code_type(width))
    codes = np.zeros(len(indices), indices.dtype)
    places = [width - 1 - position for position in reversed(factor.positions)]
    start = 0
    for end in range(1, len(places) + 1):
        if end == len(places) or places[end] != places[end - 1] + 1:
            codes += (indices >> start & (1 << end - start) - 1) << places[start]
            start = end
    return codes


def _heaviest(masses: Masses, n: int) -> NDArray[Any]:
    """The indices of the n greatest masses above 0. Among those that differ by rounding alone, the first."""
    if n >= len(masses):
        return np.flatnonzero(masses)
    # A sample's n-th greatest is a floor under the answer, which spares sorting the whole array.
    floor = np.sort(masses[:: max(1, len(masses) // (64 * n + 4096))])[-n]
    greater = masses[masses > floor * (1 + _TIE)]
    least = np.sort(greater)[-n] if len(greater) >= n else floor
    sure = np.flatnonzero(masses > least * (1 + _TIE))
    if least == 0:
        return sure
    tied = (masses >= least * (1 - _TIE)) & (masses <= least * (1 + _TIE))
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
    return table if len(table.masses) <= n else table.take(_heaviest(table.masses, n))


def _merge(tables: Sequence[Table], width: int) -> Table:
    """The sum of tables, in order of code."""
    codes, masses = (np.concatenate(column) for column in zip(*tables, strict=True))
    if 1 << width <= 4 * len(codes):
        dense = np.bincount(codes, masses).astype(float, copy=False)
        return Table(support := np.flatnonzero(dense), dense[support])
    distinct, places = np.unique(codes, return_inverse=True)
    return Table(distinct, np.bincount(places, masses).astype(float, copy=False))
