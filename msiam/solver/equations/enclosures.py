"""The certificate for the least solution μ of a system of maps, and the search for one.

Write X ⪯ Y when Y − X is completely positive, and X ≺ Y when its Choi matrix is positive definite on the support of
the system. A true map is known only through an approximation, so each inequality is checked with a margin.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Generic

import numpy as np
from attrs import frozen
from gmpy2 import get_exp, mpfr, mpq, mpz

from msiam.solver import tuning
from msiam.solver.equations.integers import Integers
from msiam.solver.equations.lifting import Stalled, reconstructed
from msiam.solver.equations.maps import Maps, MapSystem, Newton, Path, choi, entries_within
from msiam.solver.equations.matrices import Matrix, Pattern, Rearrangement, trace_norm_bound
from msiam.solver.equations.precision import FLOAT_MARGIN, fixed_bits, ldexp, rounding_error
from msiam.solver.equations.system import Key
from msiam.solver.equations.visits import TooLarge
from msiam_base.budget import checkpoint


@frozen
class Enclosure(Generic[Key]):
    """A proof that U − W ⪯ μ ⪯ U, for U = `upper` and W = `width`, and for F times 1 − `damping`. It needs

        U ≻ 0,    W ≻ 0,    F(U) ≺ U,    (F(U + W) − F(U)) + (U − F(U)) ≺ W.

    The upper bound is Knaster and Tarski's. For the lower one, convexity gives D ⪯ (U − F(U)) + F′(U)·D for D = U − μ,
    and F′(U)·W ⪯ F(U + W) − F(U). So the least t with D ⪯ t·W cannot be above 1.
    """

    upper: Maps[Key]
    width: Maps[Key]
    damping: mpq

    def holds(self, system: MapSystem[Key]) -> bool:
        images = _ball_image(system, self.upper)
        further_images = _ball_image(system, {key: u + self.width[key] for key, u in self.upper.items()})
        for key, support in system.supports().items():
            u, w = self.upper[key], self.width[key]
            # F(U) and F(U + W).
            image, further = images[key], further_images[key]
            f, g = image.centre.times(1 - self.damping), further.centre.times(1 - self.damping)
            if not (
                _is_in_domain(u, support)
                and _is_in_domain(w, support)
                and exceeds(u, support, 0.0)
                and exceeds(w, support, 0.0)
                and exceeds(u - f, support, image.choi_radius())
                and exceeds(w - (g - f) - (u - f), support, further.choi_radius() + 2 * image.choi_radius())
            ):
                return False
        return True

    def isolates(self, system: MapSystem[Key], point: Maps[Key]) -> bool:
        """Whether `point` is μ itself, given that the enclosure holds:  F(point) = point, and −U ≺ point ≺ U.

        As F′(U) shrinks W, there is just one fixed point between −U and U.
        """
        if self.damping:
            return False
        image = system.image(point)
        for key, support in system.supports().items():
            q, u = point[key], self.upper[key]
            if image[key].approximate or not (image[key] - q).is_zero():
                return False
            if not (_is_in_domain(q, support) and exceeds(u + q, support, 0.0) and exceeds(u - q, support, 0.0)):
                return False
        return True

    def error(self, key: Key) -> mpfr:
        """A bound on the distance from U to μ. Since 0 ⪯ U − μ ⪯ W,  ‖U − μ‖⋄ ≤ ‖W‖⋄ ≤ ‖Choi(W)‖₁."""
        return trace_norm_bound(self.width[key])


@frozen
class Ball:
    """A true map M, known as a `centre` C and two bounds in the diamond norm:  ‖M − C‖⋄ ≤ `radius`, ‖C‖⋄ ≤ `norm`."""

    centre: Matrix
    radius: mpfr
    norm: mpfr

    @classmethod
    def of_positive(cls, positive: Matrix) -> Ball:
        """A completely positive map over Q(i), which is its own truth."""
        return cls(positive, 0.0, diamond_norm_bound(positive))

    @classmethod
    def of_path(cls, path: Path[Key]) -> Ball:
        """The first map of a path. The true one increases no trace, so  ‖C‖⋄ ≤ ‖M‖⋄ + ‖M − C‖⋄ ≤ 1 + error."""
        return cls(path.first, path.error, 1 + path.error)

    def rearranged(self, how: Rearrangement) -> Ball:
        """The same map written otherwise. Spectators change no bound, since  ‖M ⊗ id‖⋄ = ‖M‖⋄."""
        return Ball(self.centre.rearranged(how), self.radius, self.norm)

    def __add__(self, other: Ball) -> Ball:
        """‖(M + N) − (C + D)‖⋄ ≤ ‖M − C‖⋄ + ‖N − D‖⋄."""
        return Ball(self.centre + other.centre, self.radius + other.radius, self.norm + other.norm)

    def __matmul__(self, other: Ball) -> Ball:
        """‖M·N − C·D‖⋄ ≤ ‖M − C‖⋄·‖N‖⋄ + ‖C‖⋄·‖N − D‖⋄,  where ‖N‖⋄ ≤ ‖D‖⋄ + ‖N − D‖⋄."""
        radius = self.radius * (other.norm + other.radius) + self.norm * other.radius
        return Ball(self.centre @ other.centre, radius, self.norm * other.norm)

    def choi_radius(self) -> mpfr:
        """A bound on the operator norm of Choi(M − C), which is at most  ‖Choi(M − C)‖₁ ≤ inputs·‖M − C‖⋄."""
        inputs = math.isqrt(self.centre.shape[1])
        return self.radius * FLOAT_MARGIN * inputs


def _ball_image(system: MapSystem[Key], point: Maps[Key]) -> dict[Key, Ball]:
    """Balls that hold F(point) for the true F, if the point is completely positive."""
    return system.evaluate({key: Ball.of_positive(matrix) for key, matrix in point.items()}, Ball.of_path)


def diamond_norm_bound(positive: Matrix) -> mpfr:
    """A bound on the diamond norm of a completely positive map M over Q(i).

    With the effect E for which tr M(ρ) = Σ Eᵢⱼ·ρᵢⱼ, which is Hermitian,  ‖M‖⋄ = ‖E‖ ≤ maxᵢ Σⱼ |Eᵢⱼ|.
    """
    outputs, inputs = map(math.isqrt, positive.shape)
    # Scaled to about 1, since the map may be far below the least float.
    exponent = positive.magnitude()
    effect = positive.floats(scale=-exponent)[:: outputs + 1].sum(axis=0).reshape(inputs, inputs)
    return ldexp(float(np.abs(effect).sum(axis=1).max()) * FLOAT_MARGIN, exponent)


def exceeds(matrix: Matrix, support: Pattern, margin: mpfr) -> bool:
    """A check that the Hermitian part J of a map's Choi matrix has no eigenvalue up to `margin`, on the support.

    It is made on the rounded J′. Since  ‖J′ − J‖ ≤ side·rounding_error,  it asks for J′ ≻ margin + that much.
    """
    inside = support.reshape(-1)
    side = int(inside.sum())
    if not side:
        return True
    rounded = _hermitian_part(matrix.rounded()).rearranged(choi)[inside, inside]
    real, imaginary = np.vectorize(mpz, [object])(rounded.data)
    real[np.diag_indices(side)] -= mpz(mpq(margin + side * rounding_error()) * rounded.denominator) + 1
    return _is_positive_definite(real, imaginary)


def _is_positive_definite(real: Integers, imaginary: Integers) -> bool:
    """Sylvester's criterion for a Hermitian matrix: each leading minor is positive.

    The minors are the pivots of Bareiss's elimination, in which every division is exact.
    """
    previous_pivot = mpz(1)
    while len(real):
        checkpoint()
        # The column under the pivot is a + i·b.
        pivot, a, b = real[0, 0], real[1:, 0], imaginary[1:, 0]
        if pivot <= 0:
            return False
        real = (pivot * real[1:, 1:] - np.outer(a, a) - np.outer(b, b)) // previous_pivot
        imaginary = (pivot * imaginary[1:, 1:] - np.outer(b, a) + np.outer(a, b)) // previous_pivot
        previous_pivot = pivot
    return True


def _is_in_domain(matrix: Matrix, support: Pattern) -> bool:
    """Whether a map's Choi matrix is Hermitian, and 0 outside the support: then `exceeds` speaks of the whole map."""
    return (_hermitian_part(matrix) - matrix).is_zero() and not matrix.data[:, ~entries_within(support)].any()


def _hermitian_part(matrix: Matrix) -> Matrix:
    """The map whose Choi matrix is (J + J†)/2, where J is that of this one."""
    m, n = map(math.isqrt, matrix.shape)
    # Entry ((i, j), (k, l)) of the mirror image is the conjugate of entry ((j, i), (l, k)).
    mirrored = matrix.adjoint().rearranged(
        lambda a: a.reshape(-1, n, n, m, m).transpose(0, 4, 3, 2, 1).reshape(-1, m * m, n * n)
    )
    return (matrix + mirrored).times(mpq(1, 2))


# What follows only searches, and gives nothing that has not passed the checks above.


@frozen
class MapSolution(Generic[Key]):
    """The least solution of a system. If it is not `exact`, `maps` are the upper ends of the `enclosure`."""

    maps: Maps[Key]
    enclosure: Enclosure[Key]
    exact: bool


def solve_maps(system: MapSystem[Key]) -> MapSolution[Key]:
    """An enclosure of the least solution, and that itself if it is found. Raises `TooLarge` if there is neither."""
    supports = system.supports()
    enclosure = _find_enclosure(system.rounded(), supports)
    point = None if enclosure.damping else _find_exact_solution(system, supports, enclosure)
    if point is not None:
        return MapSolution(point, enclosure, exact=True)
    upper = {key: u.with_pattern(entries_within(supports[key])) for key, u in enclosure.upper.items()}
    return MapSolution(upper, enclosure, exact=False)


def _find_enclosure(rounded: MapSystem[Key], supports: Mapping[Key, Pattern]) -> Enclosure[Key]:
    """An enclosure that holds. A critical system has none, so its calls are made to give up, as seldom as will do."""
    dampings = [mpq(0), *(mpq(1, 1 << bits) for bits in tuning.MAP_DAMPING_BITS)]
    for damping in dampings:
        guard_bits = tuning.MAP_GUARD_BITS + (tuning.DAMPED_GUARD_BITS if damping else 0)
        with suppress(Stalled):
            newton = Newton(rounded, supports, damping)
            newton.refine(fixed_bits() - guard_bits)
            enclosure = _enclosure_around(newton, damping)
            if enclosure.holds(rounded):
                return enclosure
    raise TooLarge


def _enclosure_around(newton: Newton[Key], damping: mpq) -> Enclosure[Key]:
    """A guess at an enclosure, from Newton's iterate X and its inward direction D:  U = X + ε·D, and W = 3·ε·D.

    To first order, U − F(U) is then ε·I and W − (F(U + W) − F(U)) is 3·ε·I, each up to the residual at X. So both
    inequalities hold if ε is several times that residual.
    """
    point = {key: _hermitian_part(matrix) for key, matrix in newton.maps(newton.vector).items()}
    direction = {key: _hermitian_part(matrix) for key, matrix in newton.inward_direction().items()}
    residual = max(
        (image.centre.times(1 - damping) - point[key]).frobenius_bound() + image.choi_radius()
        for key, image in _ball_image(newton.system, point).items()
    )
    # A power of 2, from 8 to 16 times the residual.
    epsilon = mpq(2) ** (get_exp(mpfr(residual)) + 3)
    upper = {key: point[key] + direction[key].times(epsilon) for key in point}
    width = {key: direction[key].times(3 * epsilon) for key in point}
    return Enclosure(upper, width, damping)


def _find_exact_solution(
    system: MapSystem[Key], supports: Mapping[Key, Pattern], enclosure: Enclosure[Key]
) -> Maps[Key] | None:
    """The least solution, if it lies in the field of the maps and is short enough to be read from its digits."""
    if any(first.approximate for first in system.first_maps()):
        return None
    newton = Newton(system, supports, mpq(0))
    bits, most_bits = tuning.FIRST_MAP_BITS, _affordable_bits(newton)
    with suppress(Stalled):
        while bits <= most_bits:
            newton.refine(bits + tuning.RECONSTRUCTION_GUARD_BITS)
            iterate = newton.vector
            guess = reconstructed(iterate.data, iterate.denominator.bit_length() - 1, bits)
            if guess is not None:
                point = newton.maps(Matrix(iterate.field, guess.numerators, guess.denominator))
                if enclosure.isolates(system, point):
                    return point
            bits *= 2
    return None


def _affordable_bits(newton: Newton[Key]) -> float:
    """The bits that are worth computing in search of the exact solution."""
    if newton.is_linear:
        # Its solution is in the field, however long it may be.
        coordinates = sum(first.data.size for first in newton.system.first_maps())
        return min(tuning.EXACT_MAP_BITS, tuning.EXACT_MAP_EFFORT / coordinates)
    # Its solution is there only by luck.
    return tuning.LUCKY_BITS if newton.size * newton.field.degree <= tuning.LUCKY_COORDINATES else 0
