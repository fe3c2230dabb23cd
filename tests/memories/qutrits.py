"""Exact real states of registers with three levels, which read as 0, 1 and -1.

A state is {the set of (address, level) whose level is not 0: amplitude}, up to scale. The names of some operations are
those of built-in functions and of words of the language.
"""

from collections import defaultdict
from fractions import Fraction

from memories.interface import Memory
from memories.operations import COUNT, NUMERAL, Signature


def level(world, address):
    return dict(world).get(address, 0)


def with_level(world, address, value):
    return frozenset({(a, n) for a, n in {**dict(world), address: value % 3}.items() if n})


class Qutrits(Memory):
    name = "qutrits"
    operations = {"mix": Signature(1), "shift": Signature(1, (COUNT,)), "sum": Signature(2)}
    largest_numeral = 2

    def empty(self):
        return {frozenset(): 1}

    def support(self, state):
        return {address for world in state for address, _ in world}

    def rename(self, state, permutation):
        return {frozenset((permutation.get(a, a), n) for a, n in world): c for world, c in state.items()}

    def update(self, state, operation, addresses):
        first, last, after = addresses[0], addresses[-1], defaultdict(int)
        for world, c in state.items():
            if operation.name == "mix":
                # The reflection 2/3·J − I, times 3.
                for n in range(3):
                    after[with_level(world, last, n)] += c * (-1 if n == level(world, last) else 2)
            else:
                step = operation.whole() if operation.name in ("shift", NUMERAL) else level(world, first)
                after[with_level(world, last, level(world, last) + step)] += c
        return {world: c for world, c in after.items() if c}

    def read(self, state, address):
        parts = [{world: c for world, c in state.items() if level(world, address) == n} for n in range(3)]
        weights = [sum(c * c for c in part.values()) for part in parts]
        return [
            (Fraction(w, sum(weights)), it) for w, it in zip(weights, zip((0, 1, -1), parts, strict=True), strict=True)
        ]

    def test(self, state, address):
        return [(p, (number == 0, after)) for p, (number, after) in Qutrits.read(self, state, address)]

    def release(self, state, address):
        return {with_level(world, address, 0): c for world, c in state.items()}

    def key(self, state, addresses):
        named = self.rename(state, {address: index for index, address in enumerate(addresses)})
        scale = named[min(named, key=sorted)]
        return frozenset((world, Fraction(c, scale)) for world, c in named.items())
