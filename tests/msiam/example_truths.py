"""The true distributions of the examples, found without msiam.

`EXPECTED` has them all, at their default sizes. Each example that is not in the core also has a function of its name.
That takes the example's inputs, with the same defaults, and gives the probability of each `Outcome.value`.
"""

import json
import math
from collections import Counter
from fractions import Fraction
from itertools import permutations, product
from pathlib import Path

import numpy as np

EXAMPLES = Path(__file__).parents[2] / "examples"
EXPECTED = json.loads((EXAMPLES / "expected.json").read_text())
NOISE = 1e-20


def expected_outcomes(name):
    """The entries of `expected.json` for one file, by their `Outcome.value`."""
    return {_hashable(outcome["value"]): outcome for outcome in EXPECTED[name]["outcomes"]}


def _hashable(value):
    return tuple(map(_hashable, value)) if isinstance(value, list) else value


def shor(modulus=15, base=7):
    """The textbook's circuit: a table of powers, one Fourier transform, and the convergents of what is measured."""
    size = 4 ** modulus.bit_length()
    powers = np.array([pow(base, exponent, modulus) for exponent in range(size)])
    chances = sum(abs(np.fft.fft(powers == power) / size) ** 2 for power in set(powers))
    orders = Counter()
    for measured in np.flatnonzero(chances > NOISE):
        denominators = [it.denominator for it in _convergents(Fraction(int(measured), size))]
        orders[max(it for it in denominators if it < modulus),] += float(chances[measured])
    return orders


def _convergents(x):
    whole = math.floor(x)
    return [Fraction(whole), *(whole + 1 / it for it in (_convergents(1 / (x - whole)) if x != whole else []))]


def grover_n(n=4, secret=11):
    """Each round turns the state by twice the angle at which it starts."""
    size = 2**n
    rounds = math.floor(math.pi / 4 * math.sqrt(size))
    found = math.sin((2 * rounds + 1) * math.asin(size**-0.5)) ** 2
    chances = {(word,): found if word == secret else (1 - found) / (size - 1) for word in range(size)}
    return {value: p for value, p in chances.items() if p > NOISE}


def fourier(n=5, k=2):
    comb = np.arange(2**n) % 2**k == 0
    chances = abs(np.fft.ifft(comb / np.linalg.norm(comb), norm="ortho")) ** 2
    return {(word,): float(p) for word, p in enumerate(chances) if p > NOISE}


def quantum_walk(steps=5):
    """The amplitudes at each place of the two sides of the coin, as whole numbers over sqrt(2)^steps."""
    left, right = np.zeros((2, 2 * steps + 1), dtype=int)
    left[steps] = 1
    for _ in range(steps):
        left, right = np.roll(left + right, -1), np.roll(left - right, 1)
    weights = left**2 + right**2
    return {(place - steps,): Fraction(int(weight), 2**steps) for place, weight in enumerate(weights) if weight}


def _depths_in_every_order(keys):
    """For each order in which the keys may enter a search tree, the depth of each, with the root at 0."""
    for order in permutations(keys):
        paths = []
        for key in order:
            path = ()
            while path in paths:
                path += (key < order[paths.index(path)],)
            paths.append(path)
        yield [len(path) for path in paths]


def _shares(values):
    counts = Counter(values)
    return {value: Fraction(count, counts.total()) for value, count in counts.items()}


def quicksort(items=(3, 1, 4, 5, 2)):
    """The pivots form a random search tree, and an item is compared with each pivot above it. No two may be equal."""
    return _shares((tuple(sorted(items)), sum(depths)) for depths in _depths_in_every_order(items))


def search_tree(n=4):
    return _shares((1 + max(depths, default=-1),) for depths in _depths_in_every_order(range(n)))


def umbrellas(seen=(True, True, False, True, True)):
    """The sum over every history of the weather."""
    joint = Counter()
    for weather in product([False, True], repeat=len(seen) + 1):
        p = Fraction(1, 2)
        for before, rains, umbrella in zip(weather[:-1], weather[1:], seen, strict=True):
            carried = Fraction(9 if rains else 2, 10)
            p *= Fraction(7 if rains == before else 3, 10) * (carried if umbrella else 1 - carried)
        joint[weather[-1],] += p
    return joint


TRUTHS = {
    f"{truth.__name__}.pcf": truth
    for truth in (shor, grover_n, fourier, quantum_walk, quicksort, search_tree, umbrellas)
}
IN_THE_CORE = [path.name for path in sorted(EXAMPLES.glob("*.pcf")) if path.name not in TRUTHS]
