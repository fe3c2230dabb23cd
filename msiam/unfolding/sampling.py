"""Sampling: shots go down the tree together, and part at each choice by a multinomial draw.

Each group of shots has a seed of its own, made from its parent's. So the counts depend on the first seed alone, and not
on the order in which branches are followed, nor on where.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from attrs import frozen

from msiam_base.distributions import Probability

if TYPE_CHECKING:
    from numpy.random import Generator

_MASK = (1 << 64) - 1
_GOLDEN_GAMMA = 0x9E3779B97F4A7C15
# Up to this many shots, drawing each is quicker than setting up NumPy's generator.
_FEW = 16


@frozen
class Shots:
    """A group of one or more samples that follow one branch, and the seed of their draws."""

    count: int
    seed: int

    def split(self, probabilities: Sequence[Probability]) -> Sequence[Shots | None]:
        """The shots that take each alternative."""
        if len(probabilities) == 1:
            return [self]
        weights = [float(p) for p in probabilities]
        counts = [0] * len(weights)
        if self.count > _FEW:
            whole = sum(weights)
            counts = self.generator().multinomial(self.count, [weight / whole for weight in weights]).tolist()
        else:
            for shot in range(self.count):
                counts[_alternative(weights, (self._random_word(-1 - shot) >> 11) * 2.0**-53)] += 1
        return [Shots(count, self._random_word(1 + number)) if count else None for number, count in enumerate(counts)]

    def generator(self) -> Generator:
        from numpy.random import default_rng

        return default_rng(self._random_word(0))

    def _random_word(self, index: int) -> int:
        """The index-th output of SplitMix64 (Steele, Lea and Flood) from this seed."""
        z = _mixed(self.seed & _MASK) + index * _GOLDEN_GAMMA & _MASK
        return _mixed(z)


def _mixed(z: int) -> int:
    """One round of SplitMix64."""
    z = z + _GOLDEN_GAMMA & _MASK
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 & _MASK
    z = (z ^ z >> 27) * 0x94D049BB133111EB & _MASK
    return z ^ z >> 31


def _alternative(weights: Sequence[float], uniform: float) -> int:
    """The alternative that a uniform number from 0 to 1 picks."""
    for number, weight in enumerate(weights):
        uniform -= weight
        if uniform < 0:
            return number
    # Rounding left the weights a little short of 1.
    return weights.index(max(weights))
