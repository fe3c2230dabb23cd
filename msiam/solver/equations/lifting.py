"""Dense linear systems over the integers, to any precision, by refining a float solution with exact residuals (Wan).

With enough digits the exact solution shows in its continued fraction. Nothing here has to be right: callers check.
"""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np
from gmpy2 import mpq, mpz
from numpy.typing import NDArray

from msiam.solver import tuning
from msiam.solver.equations.integers import Integers, Multiplier, bit_length, from_floats, scaled_floats, zeros
from msiam.solver.equations.surds import simplest
from msiam_base.budget import checkpoint


class Stalled(Exception):
    """The matrix is singular, or too nearly so for floats, or the solution is too long."""


class Lifting:
    """Solves M·x = b. At every moment M·`numerators` + residual = b·2^`bits`."""

    def __init__(self, multiplier: Multiplier, b: Integers) -> None:
        self.multiplier, self.b = multiplier, b
        floats, self._shift = scaled_floats(multiplier.matrix)
        checkpoint()
        try:
            self._inverse = np.linalg.inv(floats)
        except np.linalg.LinAlgError:
            raise Stalled from None
        if not np.abs(self._inverse).max() * np.abs(floats).max() < tuning.WORST_CONDITION:
            raise Stalled
        self.numerators, self.bits, self._residual = zeros(*b.shape), 0, b

    def refine(self, bits: int) -> None:
        """Until x is known to about this many bits after the point."""
        last = math.inf
        # The new digits are gathered apart, so that the long numerators are shifted only once.
        start, digits = self.bits, zeros(*self.b.shape)
        while self._residual.any():
            checkpoint()
            residual, shift = scaled_floats(self._residual)
            step = self._inverse @ residual
            if not 0 < (largest := float(np.abs(step).max())) < math.inf:
                raise Stalled
            own = math.frexp(largest)[1]
            size = own + shift - self._shift
            if size - self.bits < -bits:
                break
            if size - self.bits >= last:
                raise Stalled
            last, more = size - self.bits, max(0, tuning.LIFTING_STEP_BITS - size)
            correction = from_floats(np.ldexp(step, tuning.LIFTING_STEP_BITS - own)) << (
                size + more - tuning.LIFTING_STEP_BITS
            )
            self._residual = (self._residual << more) - self.multiplier(correction)
            digits = (digits << more) + correction
            self.bits += more
        self.numerators = (self.numerators << (self.bits - start)) + digits

    def exactly(self, most_bits: int) -> tuple[Integers, int] | None:
        """Numerators and their denominator, unless more bits than this are needed to see them."""
        bits = 64
        while bits <= most_bits:
            self.refine(bits)
            if not self._residual.any():
                return self.numerators, 1 << self.bits
            guess = reconstructed(self.numerators, self.bits, bits)
            if guess is not None and (self.multiplier(guess[0]) == self.b * guess[1]).all():
                return guess
            bits += bits // 2
        return None


def reconstructed(numerators: Integers, shift: int, bits: int) -> tuple[Integers, int] | None:
    """Short fractions over one denominator, that agree with numerators / 2^shift to `bits` bits after the point."""
    denominator, unit = mpz(1), mpz(1) << shift
    found = []
    for n in numerators.reshape(-1).tolist():
        checkpoint()
        scaled = n * denominator
        whole = (2 * scaled + unit) >> (shift + 1)
        if abs(scaled - whole * unit) << bits > denominator << (shift + 4):
            fraction = simplest(mpq(scaled, unit), mpq(denominator << 4, mpz(1) << bits))
            whole, denominator = fraction.numerator, denominator * fraction.denominator
            if 2 * denominator.bit_length() > bits - 12:
                return None
        found.append((whole, denominator))
    result = zeros(len(found))
    result[:] = [int(whole * (denominator // own)) for whole, own in found]
    return result.reshape(numerators.shape), int(denominator)


def regularised(matrix: Integers) -> Integers:
    """M² + U·V for a singular M, with U and V random, and of the rank that M lacks.

    It is almost surely regular, and then its solution for a right side in the range of M² solves M² itself.
    """
    lacking = len(matrix) - rank_of(scaled_floats(matrix)[0])
    u, v = np.random.default_rng(0).integers(-8, 9, (2, len(matrix), lacking)).astype(np.float64)
    square = Multiplier(matrix)(matrix)
    checkpoint()
    filling = from_floats(u @ v.T) << max(0, bit_length(square) - 10)
    checkpoint()
    result: Integers = square + filling
    return result


def rank_of(matrix: NDArray[np.float64]) -> int:
    """Gathers its range from a few random vectors at a time: one large SVD would take seconds, with no checkpoint."""
    generator, basis, scale = np.random.default_rng(1), np.zeros((len(matrix), 0)), 0.0
    with suppress(np.linalg.LinAlgError):
        while basis.shape[1] < len(matrix):
            checkpoint()
            images = matrix @ generator.standard_normal((len(matrix), tuning.RANK_SAMPLES))
            directions, sizes, _ = np.linalg.svd(_apart(images, basis), full_matrices=False)
            scale = max(scale, sizes[0])
            found = directions[:, sizes > tuning.SINGULAR_RATIO * scale]
            if not found.size:
                return int(basis.shape[1])
            basis = np.hstack([basis, np.linalg.qr(_apart(found, basis))[0]])
    return len(matrix)


def _apart(columns: NDArray[np.float64], basis: NDArray[np.float64]) -> NDArray[np.float64]:
    """Their parts that are orthogonal to an orthonormal basis."""
    return columns - basis @ (basis.T @ columns)
