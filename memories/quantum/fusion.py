"""Gate fusion, which rewrites a queue of steps into fewer passes over the array.

First, runs of gates on one qubit, and on one pair, are multiplied out. Then the diagonal ones are taken apart into
phases, which commute, and put together again as stars, as late as the other gates allow.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from memories.quantum.gates import Rows
from memories.quantum.vectors import Amplitudes, Step, bits_of, mask_of

_IDENTITY: Rows = ((1, 0), (0, 1))
_EXCHANGED = np.ix_([0, 2, 1, 3], [0, 2, 1, 3])


class Star(NamedTuple):
    """A product of controlled phases that share their controls, and so take one pass.

    Where all the bits of `controls` are 1, it multiplies by `phase`, and by the factor of each other bit that is 1.
    """

    controls: int
    phase: complex
    factors: dict[int, complex]


Pass: TypeAlias = Step | Star


def fuse(steps: Iterable[Step]) -> list[Pass]:
    return list(_with_stars(_multiplied(steps)))


class _Pair:
    """Consecutive gates on two bits: a matrix `before` on each, then `first`, which begins the product `core`."""

    def __init__(self, bits: tuple[int, ...], before: list[Rows], first: Step) -> None:
        self.bits, self.before, self.first = bits, before, first
        self.core: Amplitudes | None = None

    def absorb(self, between: list[Rows], step: Step) -> None:
        """Add a later gate on the pair, after the matrix that each bit has had since the last."""
        self.core = self._matrix(step) @ _kron(*between) @ self._core()

    def steps(self) -> Iterator[Step]:
        """One 4×4 matrix, if that is less work than the parts. It costs two 2×2 ones, and a diagonal one little."""
        core = self.first if self.core is None else Step(_rows(self.core), 0, self.bits)
        if any(map(_is_diagonal, self.before)) and (len(core.targets) == 1 or _is_diagonal(core.rows)):
            yield from (Step(rows, 0, (bit,)) for bit, rows in zip(self.bits, self.before, strict=True))
            yield core
        else:
            yield Step(_rows(self._core() @ _kron(*self.before)), 0, self.bits)

    def _core(self) -> Amplitudes:
        return self._matrix(self.first) if self.core is None else self.core

    def _matrix(self, step: Step) -> Amplitudes:
        rows = step.rows
        if step.controls:
            rows = ((1, 0, 0, 0), (0, 1, 0, 0), (0, 0, *rows[0]), (0, 0, *rows[1]))
        matrix = np.array(rows, np.complex128)
        return matrix if step.targets[-1] == self.bits[1] else matrix[_EXCHANGED]


def _multiplied(steps: Iterable[Step]) -> Iterator[Step]:
    """The same steps, with each run of gates on one bit or on one pair multiplied out."""
    done: list[Step | _Pair] = []
    # For each bit, the last of `done` that names it, and the product of the one-bit gates since.
    last: dict[int, Step | _Pair] = {}
    since: dict[int, Rows] = {}
    for step in steps:
        bits = (*bits_of(step.controls), *step.targets)
        if len(bits) == 1:
            since[bits[0]] = _product(step.rows, since[bits[0]]) if bits[0] in since else step.rows
            continue
        if len(bits) > 2:
            done += [*(Step(since.pop(bit), 0, (bit,)) for bit in bits if bit in since), step]
        elif isinstance(pair := last.get(bits[0]), _Pair) and pair is last.get(bits[1]):
            pair.absorb([since.pop(bit, _IDENTITY) for bit in pair.bits], step)
            continue
        else:
            done.append(_Pair(bits, [since.pop(bit, _IDENTITY) for bit in bits], step))
        last.update(dict.fromkeys(bits, done[-1]))
    for item in done:
        yield from item.steps() if isinstance(item, _Pair) else [item]
    yield from (Step(rows, 0, (bit,)) for bit, rows in since.items())


def _with_stars(steps: Iterable[Step]) -> Iterator[Pass]:
    """The same steps, with the diagonal ones put off for as long as they commute, and gathered into stars."""
    # The diagonal matrix that is yet to be applied: for each mask, a phase for the indices that contain it.
    pending: dict[int, complex] = {}
    for step in steps:
        if _is_diagonal(step.rows):
            for mask, phase in _phases(step):
                if phase != 1:
                    pending[mask] = pending.get(mask, 1) * phase
        else:
            for bit in step.targets:
                yield from _stars(pending, 1 << bit)
            yield step
    while counts := Counter(bit for mask in pending if mask.bit_count() > 1 for bit in bits_of(mask)):
        yield from _stars(pending, 1 << counts.most_common(1)[0][0])
    yield from _stars(pending, 0)


def _phases(step: Step) -> Iterator[tuple[int, complex]]:
    """A diagonal step as phases on masks, by Möbius inversion."""
    phases = [row[index] for index, row in enumerate(step.rows)]
    bits = step.targets[::-1]
    for place in range(len(bits)):
        phases = [z / phases[index ^ 1 << place] if index >> place & 1 else z for index, z in enumerate(phases)]
    for index, phase in enumerate(phases):
        yield step.controls | mask_of(bits[place] for place in bits_of(index)), phase


def _stars(pending: dict[int, complex], centre: int) -> Iterator[Star]:
    """The stars for the pending phases whose masks contain `centre`. Those are taken out of `pending`."""
    phase, factors = pending.pop(centre, 1), {}
    for mask in [mask for mask in pending if mask & centre == centre]:
        if (mask ^ centre).bit_count() == 1:
            factors[(mask ^ centre).bit_length() - 1] = pending.pop(mask)
        else:
            yield Star(mask, pending.pop(mask), {})
    if factors or phase != 1:
        yield Star(centre, phase, factors)


def _is_diagonal(rows: Rows) -> bool:
    return not any(any(row[:index]) or any(row[index + 1 :]) for index, row in enumerate(rows))


def _product(left: Rows, right: Rows) -> Rows:
    ((a, b), (c, d)), ((e, f), (g, h)) = left, right
    return (a * e + b * g, a * f + b * h), (c * e + d * g, c * f + d * h)


def _kron(high: Rows, low: Rows) -> Amplitudes:
    return np.array([x * y for upper in high for lower in low for x in upper for y in lower], complex).reshape(4, 4)


def _rows(matrix: Amplitudes) -> Rows:
    return tuple(map(tuple, matrix.tolist()))
