"""The joint distribution of a few registers that hold natural numbers, and its independent factors."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import islice
from typing import TypeAlias

from attrs import frozen

from memories.interface import Address
from msiam_base.budget import checkpoint

Row: TypeAlias = tuple[int, ...]
Weights: TypeAlias = dict[Row, int]

_ROWS_BETWEEN_CHECKPOINTS = 4096


@frozen(eq=False, slots=False)
class Joint:
    """A joint distribution, as a weight for each row. A row gives a number to each address.

    Weights are whole and have no common factor, so equal distributions have equal weights.
    """

    addresses: tuple[Address, ...]
    weights: Weights

    @classmethod
    def of(cls, addresses: Iterable[Address], rows: Iterable[tuple[Row, int]]) -> Joint:
        """The distribution with these weights, which may have any scale. A row may stand several times."""
        weights = _summed(rows)
        common = math.gcd(*weights.values())
        if common > 1:
            weights = {row: weight // common for row, weight in weights.items()}
        return cls(tuple(addresses), weights)

    @cached_property
    def total(self) -> int:
        return sum(self.weights.values())

    def marginal(self, addresses: Sequence[Address]) -> Joint:
        column = {address: number for number, address in enumerate(self.addresses)}
        return Joint.of(addresses, _projected(self.weights, [column[address] for address in addresses]))

    def certain(self) -> dict[Address, int]:
        """The registers that hold the same number in every row."""
        first = next(iter(self.weights))
        return {
            address: first[column]
            for column, address in enumerate(self.addresses)
            if all(row[column] == first[column] for row in self.weights)
        }

    @cached_property
    def factors(self) -> tuple[Joint, ...]:
        """The finest product that this is, which is unique.

        Pairs do not tell: three bits with an even sum are independent two by two. So columns are added one at a time,
        and each block of the earlier ones either stays independent of all the others, or joins the new column.
        """
        blocks = [[0]]
        for new in range(1, len(self.addresses)):
            apart = [block for block in blocks if self._independent(block, new + 1)]
            blocks = [*apart, [column for block in blocks if block not in apart for column in block] + [new]]
        if len(blocks) == 1:
            return (self,)
        return tuple(self.marginal([self.addresses[column] for column in block]) for block in blocks)

    def _independent(self, block: list[int], width: int) -> bool:
        """Whether these columns are independent of the others among the first `width`."""
        others = sorted(set(range(width)).difference(block))
        left, right, both = (_summed(_projected(self.weights, part)) for part in (block, others, block + others))
        return len(both) == len(left) * len(right) and all(
            weight * self.total == left[row[: len(block)]] * right[row[len(block) :]] for row, weight in both.items()
        )


def _projected(weights: Weights, columns: Sequence[int]) -> Iterable[tuple[Row, int]]:
    return ((tuple([row[column] for column in columns]), weight) for row, weight in weights.items())


def _summed(rows: Iterable[tuple[Row, int]]) -> Weights:
    weights: defaultdict[Row, int] = defaultdict(int)
    rows = iter(rows)
    while some := list(islice(rows, _ROWS_BETWEEN_CHECKPOINTS)):
        checkpoint()
        for row, weight in some:
            weights[row] += weight
    return dict(weights)
