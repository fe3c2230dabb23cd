"""Reading results out, from left to right, and adding up what each value has got."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from memories.budget import checkpoint
from memories.distributions import ZERO, Probability, RunningSum, plus, times, total
from memories.interface import Address, Factor, Memory
from msiam.answer.bounds import Bounds
from msiam.answer.outcomes import Listed, Outcome, Outcomes, Registers, value_of
from msiam.halt import Halt
from msiam.pars.frontier import Branch
from msiam.pars.sampling import Shots

if TYPE_CHECKING:
    from msiam.answer.bulk import Mixture

# One branch is read out to this many values, one by one. Thirty coins in a tuple would have a billion.
MAX_READ = 1 << 20
# Up to this many values, arrays would be slower than a loop.
_FEW = 32

# The numbers read so far, last first.
_Read = tuple[int, "_Read"] | None


class Tally:
    """`masses` and `bulk` together hold the mass that has arrived, and `counts` the shots.

    `unread` is the mass of results that were too many to read.
    """

    def __init__(self, memory: Memory[Any]) -> None:
        self.memory = memory
        self.masses: defaultdict[tuple[int, ...], RunningSum] = defaultdict(RunningSum)
        self.counts: Counter[tuple[int, ...]] = Counter()
        self.bulk: Mixture | None = None
        self.unread: Probability = ZERO

    def collect(self, halt: Halt, branch: Branch) -> None:
        if halt.addresses is None:
            return
        factors = self.memory.tabulate(halt.memory, halt.addresses)
        if factors is None:
            self._read(halt.memory, halt.addresses, branch)
        elif branch.shots:
            from msiam.answer.bulk import sample

            self.counts.update(sample(factors, len(halt.addresses), branch.shots))
        elif not self._spell_out(factors, len(halt.addresses), float(branch.probability)):
            from msiam.answer.bulk import Mixture

            self.bulk = self.bulk or Mixture(len(halt.addresses))
            self.bulk.add(float(branch.probability), factors)

    def outcomes(self, bounds: Bounds, registers: Registers | None) -> Outcomes:
        if self.counts:
            return Listed(Outcome(value_of(value, registers), count=count) for value, count in self.counts.items())
        if self.bulk is not None:
            return self.bulk.outcomes(
                {value: float(sum_.value) for value, sum_ in self.masses.items()}, bounds, registers
            )
        return Listed(
            Outcome.of(value_of(value, registers), bounds.interval(sum_.value)) for value, sum_ in self.masses.items()
        )

    def _read(self, state: Any, addresses: Sequence[Address], branch: Branch) -> None:
        """Depth first, so that values appear though there may be too many to finish."""
        memory = self.memory
        todo: list[tuple[Any, int, _Read, Probability, Shots | None]] = [
            (state, 0, None, branch.probability, branch.shots)
        ]
        found = 0
        while todo and (found < MAX_READ or branch.shots):
            state, done, read, probability, shots = todo.pop()
            if done == len(addresses):
                found += 1
                self._add(_numbers(read), probability, shots)
                continue
            checkpoint()
            readings = memory.read(state, addresses[done])
            shares = shots.split([p for p, _ in readings]) if shots else [None] * len(readings)
            for (p, (number, after)), share in zip(readings, shares, strict=True):
                if share or not shots:
                    after = memory.release(after, addresses[done])
                    todo.append((after, done + 1, (number, read), times(probability, p), share))
        if todo:
            self.unread = plus(self.unread, total(probability for _, _, _, probability, _ in todo))

    def _add(self, value: tuple[int, ...], probability: Probability, shots: Shots | None) -> None:
        if shots:
            self.counts[value] += shots.count
        else:
            self.masses[value].add(probability)

    def _spell_out(self, factors: Sequence[Factor], width: int, weight: float) -> bool:
        """Add a product of factors value by value, unless it has many."""
        if any(len(factor.probabilities) > 64 * _FEW for factor in factors):
            return False
        supports = [factor.probabilities.nonzero()[0].tolist() for factor in factors]
        if math.prod(map(len, supports)) > _FEW:
            return False
        values = [([0] * width, weight)]
        for (positions, probabilities, listed), support in zip(factors, supports, strict=True):
            before, values = values, []
            for bits, mass in before:
                for index in support:
                    own = bits if len(support) == 1 else bits.copy()
                    value = index if listed is None else listed[index]
                    for shift, position in enumerate(reversed(positions)):
                        own[position] = value >> shift & 1
                    values.append((own, mass * probabilities.item(index)))
        for bits, mass in values:
            self.masses[tuple(bits)].add(mass)
        return True


def _numbers(read: _Read) -> tuple[int, ...]:
    numbers = []
    while read is not None:
        number, read = read
        numbers.append(int(number))
    return tuple(reversed(numbers))
