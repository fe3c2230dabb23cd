"""A vector as its non-zero terms, without NumPy. It suits a few qubits, or many qubits with few terms."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import TypeAlias

from attrs import define

from memories.quantum.gates import Rows
from memories.quantum.vectors import (
    NOISE,
    Amplitudes,
    Factorisation,
    Probabilities,
    Step,
    Vector,
    bits_of,
    finest_blocks,
    gatherer,
    mask_of,
    possible_outcomes,
)
from msiam_base import rounding
from msiam_base.budget import checkpoint
from msiam_base.distributions import TINY, scaled
from msiam_base.rounding import ULPS

# The non-zero amplitudes, by their index.
Terms: TypeAlias = dict[int, complex]

# A sum this much smaller than its parts has lost digits.
_CANCELLED = 1 / 16
# How far an amplitude may be from the product of its factors' amplitudes.
_FACTOR_TOLERANCE = 1e-13
# Two bits whose four amplitudes have a determinant this large are entangled, whatever rounding has done.
_EVIDENT_DETERMINANT = 1e-9


@define(eq=False)
class Sparse(Vector):
    """A vector held as a dictionary of its terms.

    It is `noisy` once a sum has nearly cancelled, and left a remainder that may be rounding alone. Until then each term
    is real, however small it is.
    """

    width: int
    terms: Terms
    noisy: bool = False

    @property
    def size(self) -> int:
        return len(self.terms)

    def apply(self, step: Step) -> Sparse:
        rows, controls, targets = step
        if len(targets) > 1:
            return self._multiply(rows, controls, targets)
        (a, b), (c, d) = rows
        target, items = 1 << targets[0], self.terms.items()
        if not (b or c):
            # A diagonal matrix only scales terms.
            needed = controls | target if a == 1 else controls
            terms = self.terms | {x: v * (d if x & target else a) for x, v in items if x & needed == needed}
        elif not (a or d):
            # An antidiagonal one also flips the target.
            terms = {}
            for x, v in items:
                if x & controls == controls:
                    terms[x ^ target] = v * (b if x & target else c)
                else:
                    terms[x] = v
        else:
            return self._mix(rows, controls, target)
        return Sparse(self.width, terms, self.noisy)

    def _mix(self, rows: Rows, controls: int, target: int) -> Sparse:
        """The vector after a 2×2 matrix that adds terms up, in pairs that differ in the mask `target`."""
        (a, b), (c, d) = rows
        partner = self.terms.get
        # The least ratio of a sum to its first summand, and whether any sum has cancelled altogether.
        kept, vanished = 1.0, False
        terms = {}
        for x, v in self.terms.items():
            if x & controls != controls:
                terms[x] = v
            elif (w := partner(x ^ target)) is None:
                terms[x & ~target], terms[x | target] = (b * v, d * v) if x & target else (a * v, c * v)
            else:
                own = d * v if x & target else a * v
                total = own + (c * w if x & target else b * w)
                size, part = abs(total), abs(own)
                if size > part * kept:
                    terms[x] = total
                elif size > part * ULPS:
                    terms[x], kept = total, size / part
                else:
                    vanished = True
        if vanished:
            rounding.drop()
        if kept < 1:
            # The parts are together at most the sum and twice one of them.
            rounding.lose(1 + 2 / kept)
        return Sparse(self.width, terms, self.noisy or kept <= _CANCELLED)

    def _multiply(self, rows: Rows, controls: int, targets: tuple[int, ...]) -> Sparse:
        """The vector after a matrix on several targets."""
        column_of, others = gatherer(targets[::-1]), ~mask_of(targets)
        places = [0]
        for target in reversed(targets):
            places += [place | 1 << target for place in places]
        sums: defaultdict[int, complex] = defaultdict(complex)
        sizes: defaultdict[int, float] = defaultdict(float)
        for x, v in self.terms.items():
            checkpoint()
            if x & controls != controls:
                sums[x] = v
                continue
            column = column_of(x)
            for place, row in zip(places, rows, strict=True):
                if part := row[column] * v:
                    sums[x & others | place] += part
                    sizes[x & others | place] += abs(part)
        terms = {x: v for x, v in sums.items() if abs(v) > sizes[x] * ULPS}
        if len(terms) < len(sums):
            rounding.drop()
        rounding.lose(max((sizes[x] / abs(v) for x, v in terms.items() if sizes[x]), default=1.0))
        return Sparse(self.width, terms, self.noisy or any(abs(v) < sizes[x] * _CANCELLED for x, v in terms.items()))

    def tensor(self, high: Sparse) -> Sparse:
        """The tensor product, in which `high` has the higher bits."""
        terms = {y << self.width | x: v * w for y, w in high.terms.items() for x, v in self.terms.items()}
        return Sparse(self.width + high.width, terms, self.noisy or high.noisy)

    def measure(self, bit: int) -> list[tuple[float, bool, Vector]]:
        below = (1 << bit) - 1
        halves: tuple[Terms, Terms] = ({}, {})
        for x, v in self.terms.items():
            halves[x >> bit & 1][x >> 1 & ~below | x & below] = v
        masses = [_mass(half) for half in halves]
        if self.noisy:
            # What is left is scaled up, and its noise with it.
            if self.width > 1:
                rounding.drop()
            outcomes = possible_outcomes(masses, NOISE)
        elif all(halves) and min(masses) < TINY:
            outcomes = _outcomes_with_underflow(halves, masses)
        else:
            outcomes = possible_outcomes(masses, 0.0)
        return [
            (p, outcome, Sparse(self.width - 1, {x: v * scale for x, v in halves[int(outcome)].items()}, self.noisy))
            for p, outcome, scale in outcomes
        ]

    @property
    def underflows(self) -> bool:
        """Whether it has a term that is not noise, and whose square is too small for a float."""
        return not self.noisy and min(map(abs, self.terms.values())) ** 2 < TINY

    def marginal(self, bits: Sequence[int]) -> tuple[Probabilities, Sequence[int]]:
        import numpy as np

        gather = gatherer(bits)
        sums: defaultdict[int, float] = defaultdict(float)
        for x, v in self.terms.items():
            sums[gather(x)] += v.real * v.real + v.imag * v.imag
        total = math.fsum(sums.values())
        floor = max(self._noise_floor, TINY)
        values = sorted(value for value, mass in sums.items() if mass > floor)
        if len(values) < len(sums):
            rounding.drop(math.sqrt(sum(mass for mass in sums.values() if mass <= floor)))
        if self.noisy:
            rounding.lose(math.inf)
        return np.array([sums[value] / total for value in values]), values

    def array(self) -> Amplitudes:
        import numpy as np

        array = np.zeros(1 << self.width, np.complex128)
        array[list(self.terms)] = list(self.terms.values())
        return array

    @property
    def _noise_floor(self) -> float:
        return NOISE if self.noisy else 0.0

    def without_noise(self) -> Sparse:
        """The vector without the terms that are so small that even all of them together are noise."""
        least = math.sqrt(self._noise_floor / len(self.terms))
        if min(map(abs, self.terms.values())) > least:
            return self
        rounding.drop(math.hypot(*(size for size in map(abs, self.terms.values()) if size <= least)))
        return Sparse(self.width, {x: v for x, v in self.terms.items() if abs(v) > least}, self.noisy)

    def is_constant(self, bit: int) -> bool:
        """Whether this bit has the same value in every term."""
        mask, indices = 1 << bit, iter(self.terms)
        first = next(indices) & mask
        for x in indices:  # noqa: SIM110 (`all` takes four times as long on so few)
            if x & mask != first:
                return False
        return True

    def factor_out_constants(self) -> Factorisation:
        """A factor for each bit that has the same value in every term, and then one for all the other bits."""
        first, varying = next(iter(self.terms)), 0
        for x in self.terms:
            varying |= x ^ first
        constants = bits_of(~varying & ((1 << self.width) - 1))
        if varying and not constants:
            return Factorisation(1, [(range(self.width), self)])
        parts: list[tuple[Sequence[int], Vector]] = [((bit,), _BASIS[first >> bit & 1]) for bit in constants]
        if not varying:
            return Factorisation(self.terms[first] / abs(self.terms[first]), parts)
        bits = bits_of(varying)
        gather = gatherer(bits)
        rest = Sparse(len(bits), {gather(x): v for x, v in self.terms.items()}, self.noisy)
        return Factorisation(1, [*parts, (bits, rest)])

    def factorise(self) -> Factorisation:
        phase, parts = self.without_noise().factor_out_constants()
        # A product of two superpositions has four terms at least.
        if not parts or parts[-1][1].size < 4:
            return Factorisation(phase, parts)
        bits, rest = parts[-1]
        assert isinstance(rest, Sparse)
        if rest.is_evidently_entangled():
            return Factorisation(phase, parts)
        phase, factors = rest._finest_factors()
        return Factorisation(phase, [*parts[:-1], *(([bits[bit] for bit in own], factor) for own, factor in factors)])

    def is_evidently_entangled(self) -> bool:
        """Whether one term and its neighbours already show every bit to be entangled with the next."""
        x, v = next(iter(self.terms.items()))
        at = self.terms.get
        for bit in range(self.width - 1):
            if abs(v * at(x ^ 3 << bit, 0) - at(x ^ 1 << bit, 0) * at(x ^ 2 << bit, 0)) < _EVIDENT_DETERMINANT:
                return False
        return True

    def _finest_factors(self) -> Factorisation:
        """The factors that `finest_blocks` finds, around the largest term."""
        pivot, largest = max(self.terms.items(), key=lambda term: abs(term[1]))
        # Indices are taken relative to the pivot, so the terms that ψₖ adds to ψₖ₋₁ are those with k as highest bit.
        ratios = {x ^ pivot: v / largest for x, v in self.terms.items()}
        added: defaultdict[int, list[int]] = defaultdict(list)
        for x in ratios:
            added[x.bit_length() - 1].append(x)

        # For each block that was found to be a factor, how far it was from being one exactly.
        errors = [0.0]

        def is_factor(block: int, bit: int) -> bool:
            if bit not in added:
                return True
            checkpoint()
            worst = 0.0
            for x in added[bit]:
                error = abs(ratios[x] - ratios.get(x & block, 0) * ratios.get(x & ~block, 0))
                if error > _FACTOR_TOLERANCE * (1 if self.noisy else abs(ratios[x])):
                    return False
                if error > worst:
                    worst = error
            # No term of the product may be missing either.
            inside = [x for x in ratios if not x & ~block]
            outside = [x for x in added[bit] if not x & block]
            floor = _FACTOR_TOLERANCE if self.noisy else 0
            for missing in (abs(ratios[x] * ratios[y]) for x in inside for y in outside if x | y not in ratios):
                if missing > floor:
                    return False
                worst = max(worst, missing)
            errors.append(worst)
            return True

        blocks = finest_blocks(self.width, is_factor)
        if len(blocks) == 1:
            return Factorisation(1, [(range(self.width), self)])
        # Some entanglement may have been taken for noise.
        rounding.drop(max(errors))
        parts: list[tuple[Sequence[int], Vector]] = []
        for block in blocks:
            bits = bits_of(block)
            gather = gatherer(bits)
            terms = {gather(x ^ pivot): v for x, v in ratios.items() if not x & ~block}
            scale = _mass(terms) ** -0.5
            parts.append((bits, Sparse(len(bits), {x: v * scale for x, v in terms.items()}, self.noisy)))
        return Factorisation(largest / abs(largest), parts)


KET_ZERO, KET_ONE = Sparse(1, {0: 1 + 0j}), Sparse(1, {1: 1 + 0j})
_BASIS = (KET_ZERO, KET_ONE)


def _outcomes_with_underflow(halves: Sequence[Terms], masses: Sequence[float]) -> list[tuple[float, bool, float]]:
    """The outcomes of a bit, as from `possible_outcomes`, where the squares of one half are too small for floats."""
    rare, likely = (1, 0) if masses[1] < masses[0] else (0, 1)
    outcomes = [(1.0, bool(likely), masses[likely] ** -0.5)]
    norm = math.hypot(*map(abs, halves[rare].values()))
    if norm < TINY:
        rounding.drop()
        return outcomes
    mantissa, exponent = math.frexp(norm)
    outcomes.append((scaled(mantissa**2 / masses[likely], 2 * exponent), bool(rare), 1 / norm))
    return sorted(outcomes, key=lambda outcome: outcome[1])


def _mass(terms: Terms) -> float:
    """The squared norm."""
    return math.fsum([v.real * v.real + v.imag * v.imag for v in terms.values()])
