"""Certificates for the least solution μ of a system of maps, and the search for one.

Write X ⪯ Y when Y − X is completely positive. Suppose that U ≻ 0, W ≻ 0, F(U) ⪯ U and

    (F(U + W) − F(U)) + (U − F(U)) ≺ W.

Then U − W ⪯ μ ⪯ U. The right half is Knaster and Tarski's. For the left, convexity gives D ⪯ (U − F(U)) + F′(U)·D for
D = U − μ, and F′(U)·W ⪯ F(U + W) − F(U). So the least t with D ⪯ t·W cannot be above 1. As F′(U) shrinks W, there is
also just one fixed point between −U and U.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, Generic, NamedTuple

import numpy as np
from attrs import frozen
from gmpy2 import get_exp, mpfr, mpq, mpz

from msiam.solver import tuning
from msiam.solver.equations.lifting import Stalled, reconstructed
from msiam.solver.equations.maps import Maps, MapSystem, Newton, Path, choi
from msiam.solver.equations.matrices import Matrix, Pattern, trace_norm_bound
from msiam.solver.equations.precision import fixed_bits, rounding_error
from msiam.solver.equations.system import Key
from msiam.solver.equations.visits import TooLarge
from msiam_base.budget import checkpoint

# A critical system has no such certificate, so it is damped: each call gives up with one of these probabilities.
_DAMPINGS = (mpq(0), *(mpq(1, 1 << bits) for bits in tuning.MAP_DAMPING_BITS))


class _Ball(NamedTuple):
    """A map, and bounds in the diamond norm on its distance from the true one and on its size."""

    matrix: Matrix
    error: mpfr
    size: float

    def rearranged(self, how: Callable[[Any], Any]) -> _Ball:
        return _Ball(self.matrix.rearranged(how), self.error, self.size)

    def __add__(self, other: Any) -> _Ball:
        return _Ball(self.matrix + other.matrix, self.error + other.error, self.size + other.size)

    def __matmul__(self, other: _Ball) -> _Ball:
        error = self.error * (other.size + other.error) + self.size * other.error
        return _Ball(self.matrix @ other.matrix, error, self.size * other.size)


@frozen
class Enclosure(Generic[Key]):
    """U and W, for the system damped by `damping`. Both are 0 outside the supports of the system."""

    upper: Maps[Key]
    width: Maps[Key]
    damping: mpq

    def holds(self, system: MapSystem[Key]) -> bool:
        u, w = self.upper, self.width
        image, further = _image(system, u), _image(system, {key: u[key] + w[key] for key in u})
        for key, support in system.supports().items():
            # From the diamond norm to the operator norm of a Choi matrix.
            margin = image[key].error * support.shape[1]
            here, there = (it[key].matrix.times(1 - self.damping) for it in (image, further))
            claims = [
                (u[key], 0.0),
                (w[key], 0.0),
                (u[key] - here, margin),
                (w[key] - there + here.times(2) - u[key], 2 * margin + further[key].error * support.shape[1]),
            ]
            if not (_is_sound(u[key], support) and _is_sound(w[key], support)):
                return False
            if not all(_exceeds(matrix, support, least) for matrix, least in claims):
                return False
        return True

    def isolates(self, system: MapSystem[Key], point: Maps[Key]) -> bool:
        """Whether `point` is μ, given that the enclosure holds."""
        image = system.evaluate(point, lambda path: path.first)
        return not self.damping and all(
            not (image[key] - point[key]).data.any()
            and not image[key].approximate
            and _is_sound(point[key], support)
            and all(_exceeds(self.upper[key] + point[key].times(sign), support, 0.0) for sign in (1, -1))
            for key, support in system.supports().items()
        )

    def error(self, key: Key) -> mpfr:
        """At least the distance from U to μ, in the diamond norm."""
        return trace_norm_bound(self.width[key])


@frozen
class MapSolution(Generic[Key]):
    maps: Maps[Key]
    enclosure: Enclosure[Key]
    exact: bool


def solve_maps(system: MapSystem[Key]) -> MapSolution[Key]:
    """Raises `TooLarge`, also if no certificate is found."""
    supports = system.supports()
    rough = system.with_maps(_rounded)
    for damping in _DAMPINGS:
        with suppress(Stalled):
            newton = Newton(rough, supports, damping)
            newton.refine(fixed_bits() - tuning.MAP_GUARD_BITS - (tuning.DAMPED_GUARD_BITS if damping else 0))
            enclosure = _around(newton, rough, damping)
            if enclosure.holds(rough):
                if not damping and (point := _exact_guess(system, supports, enclosure)) is not None:
                    return MapSolution(point, enclosure, True)
                near = {
                    key: Matrix(u.field, u.data, u.denominator, newton.masks[key]) for key, u in enclosure.upper.items()
                }
                return MapSolution(near, enclosure, False)
    raise TooLarge


def _rounded(path: Path[Key]) -> Path[Key]:
    return path._replace(first=path.first.rounded(), error=path.error + path.first.data[0].size * rounding_error())


def _image(system: MapSystem[Key], point: Maps[Key]) -> dict[Key, _Ball]:
    balls = {key: _Ball(matrix, 0.0, _diamond_norm(matrix)) for key, matrix in point.items()}
    # A true path increases no trace, so its norm is at most 1.
    image = system.evaluate(balls, lambda path: _Ball(path.first, path.error, 1 + path.error))
    return {key: ball._replace(error=ball.error * (1 + 2.0**-20)) for key, ball in image.items()}


def _diamond_norm(positive: Matrix) -> float:
    """At least that of a completely positive map: the largest row sum of the effect that gives its trace."""
    effect = (
        positive.floats()[:: math.isqrt(positive.shape[0]) + 1].sum(axis=0).reshape(math.isqrt(positive.shape[1]), -1)
    )
    return float(np.abs(effect).sum(axis=1).max()) * (1 + 2.0**-20)


def _hermitian(matrix: Matrix) -> Matrix:
    """The nearest map that keeps Hermitian matrices so."""
    m, n = map(math.isqrt, matrix.shape)
    mirrored = matrix.adjoint().rearranged(
        lambda a: a.reshape(-1, n, n, m, m).transpose(0, 4, 3, 2, 1).reshape(-1, m * m, n * n)
    )
    return (matrix + mirrored).times(mpq(1, 2))


def _around(newton: Newton[Key], system: MapSystem[Key], damping: mpq) -> Enclosure[Key]:
    point = {key: _hermitian(matrix) for key, matrix in newton.maps(newton.vector).items()}
    spread = {key: _hermitian(matrix) for key, matrix in newton.spread().items()}
    image = _image(system, point)
    noise = max(
        (ball.matrix.times(1 - damping) - point[key]).frobenius_bound() + ball.error * math.isqrt(ball.matrix.shape[1])
        for key, ball in image.items()
    )
    step = mpq(2) ** (get_exp(mpfr(noise)) + 3)
    upper = {key: point[key] + spread[key].times(step) for key in point}
    return Enclosure(upper, {key: matrix.times(3 * step) for key, matrix in spread.items()}, damping)


def _exact_guess(
    system: MapSystem[Key], supports: Mapping[Key, Pattern], enclosure: Enclosure[Key]
) -> Maps[Key] | None:
    firsts = [path.first for paths in system.paths.values() for path in paths]
    if any(first.approximate for first in firsts):
        return None
    newton = Newton(system, supports, mpq(0))
    # A linear system has its solution in the field, however long. Any other has it there only by luck.
    most_bits = (
        min(tuning.EXACT_MAP_BITS, tuning.EXACT_MAP_EFFORT / sum(first.data.size for first in firsts))
        if newton.is_linear
        else tuning.LUCKY_BITS
    )
    if not newton.is_linear and newton.size * newton.field.degree > tuning.LUCKY_COORDINATES:
        return None
    bits = 96
    with suppress(Stalled):
        while bits <= most_bits:
            newton.refine(bits + 8)
            vector = newton.vector
            guess = reconstructed(vector.data, vector.denominator.bit_length() - 1, bits)
            point = guess and newton.maps(Matrix(vector.field, *guess))
            if point and enclosure.isolates(system, point):
                return point
            bits *= 2
    return None


def _is_sound(matrix: Matrix, support: Pattern) -> bool:
    """Whether its Choi matrix is Hermitian, and 0 outside the support."""
    return not (_hermitian(matrix) - matrix).data.any() and not matrix.data[:, ~np.kron(support, support)].any()


def _exceeds(matrix: Matrix, support: Pattern, least: mpfr) -> bool:
    """Whether every eigenvalue of its Choi matrix, on the support, is above `least`: by Sylvester's criterion."""
    inside = support.reshape(-1)
    near = _hermitian(matrix.rounded()).rearranged(choi)[inside, inside]
    side = len(near.support)
    real, imaginary = np.vectorize(mpz, [object])(near.data) if side else near.data
    real[np.diag_indices(side)] -= mpz(mpq(least + side * rounding_error()) * near.denominator) + 1
    # Bareiss's elimination, in which each pivot is a leading minor.
    last = mpz(1)
    while len(real):
        checkpoint()
        pivot, a, b = real[0, 0], real[1:, 0], imaginary[1:, 0]
        if pivot <= 0:
            return False
        real = (pivot * real[1:, 1:] - np.outer(a, a) - np.outer(b, b)) // last
        imaginary = (pivot * imaginary[1:, 1:] - np.outer(b, a) + np.outer(a, b)) // last
        last = pivot
    return True
