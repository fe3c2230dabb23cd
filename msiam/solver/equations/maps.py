"""Polynomial equations X = F(X) in completely positive maps, and Newton's method for them.

A map is a matrix that acts on density matrices written as columns, entry (i, j) in row i·side + j. F is monotone and
convex in the order of Choi matrices, so it has a least solution, as a system of numbers has.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeAlias

import numpy as np
from attrs import frozen
from gmpy2 import mpfr, mpq

from msiam.solver import tuning
from msiam.solver.equations.fields import GAUSSIAN, field
from msiam.solver.equations.integers import bit_length, from_floats, zeros
from msiam.solver.equations.lifting import Stalled
from msiam.solver.equations.matrices import Complexes, Matrix, Pattern, common
from msiam.solver.equations.system import Key
from msiam.solver.equations.visits import TooLarge
from msiam_base.budget import checkpoint

Maps: TypeAlias = Mapping[Key, Matrix]


class Path(NamedTuple, Generic[Key]):
    """after ∘ (callee ⊗ id) ∘ first, where either unknown may be absent.

    `first` is within `error` of the true map, in the diamond norm. The identity is on a space of dimension `beside`.
    """

    first: Matrix
    error: mpfr
    callee: Key | None = None
    spectator_dimension: int = 1
    after: Key | None = None


@frozen
class MapSystem(Generic[Key]):
    """Each of the `unknowns` is the sum of its paths. So is each other key, which comes after the others it uses."""

    paths: Mapping[Key, Sequence[Path[Key]]]
    unknowns: Sequence[Key]
    shapes: Mapping[Key, tuple[int, int]]

    def evaluate(self, point: Mapping[Key, Any], first: Callable[[Path[Key]], Any], side: int = 2) -> dict[Key, Any]:
        """F(point), in any algebra that has `@`, `+` and `rearranged`. With `side` 1, states are only diagonals."""
        known, image = dict(point), dict[Key, Any]()
        for key, paths in self.paths.items():
            checkpoint()
            terms = []
            for path in paths:
                term = first(path)
                if path.callee is not None:
                    term = applied_beside(point[path.callee], term, path.spectator_dimension, side)
                terms.append(term if path.after is None else known[path.after] @ term)
            (image if key in point else known)[key] = sum(terms[1:], terms[0])
        return image

    def with_maps(self, change: Callable[[Path[Key]], Path[Key]]) -> MapSystem[Key]:
        return MapSystem(
            {key: list(map(change, paths)) for key, paths in self.paths.items()}, self.unknowns, self.shapes
        )

    def supports(self) -> dict[Key, Pattern]:
        """For each unknown, which basis states it may take to which. Its Choi matrix is 0 outside these."""

        def diagonal(path: Path[Key]) -> _Dual:
            rows, columns = (slice(None, None, math.isqrt(n) + 1) for n in path.first.shape)
            return _Dual(path.first.support[rows, columns][None].astype(float))

        found = {key: np.zeros([math.isqrt(n) for n in self.shapes[key]], bool) for key in self.unknowns}
        while True:
            image = self.evaluate({key: _Dual(mask[None].astype(float)) for key, mask in found.items()}, diagonal, 1)
            before, found = found, {key: image[key].value[0] != 0 for key in found}
            if all((found[key] == before[key]).all() for key in found):
                return found


def applied_beside(operator: Any, states: Any, beside: int, side: int = 2) -> Any:
    """(operator ⊗ id) @ states, where the identity is on a trailing space of dimension `beside`."""
    if beside == 1:
        return operator @ states
    if side == 1:
        product = operator @ states.rearranged(lambda a: a.reshape(len(a), a.shape[1] // beside, -1))
        return product.rearranged(lambda a: a.reshape(len(a), a.shape[1] * beside, -1))
    return spectators_to_rows(operator @ spectators_to_columns(states, beside), beside)


def spectators_to_columns(states: Any, beside: int) -> Any:
    """Moves the trailing space of each state from its row to its columns."""

    def part(array: Any) -> Any:
        n = math.isqrt(array.shape[1]) // beside
        return array.reshape(len(array), n, beside, n, beside, -1).swapaxes(2, 3).reshape(len(array), n * n, -1)

    return states.rearranged(part)


def spectators_to_rows(states: Any, beside: int) -> Any:
    """The inverse of `spectators_to_columns`."""

    def gather(array: Any) -> Any:
        n = math.isqrt(array.shape[1])
        return (
            array.reshape(len(array), n, n, beside, beside, -1)
            .swapaxes(2, 3)
            .reshape(len(array), (n * beside) ** 2, -1)
        )

    return states.rearranged(gather)


def choi(array: Any) -> Any:
    """Rearranges a map into its Choi matrix, whose rows are numbered by (output, input)."""
    m, n = map(math.isqrt, array.shape[1:])
    return array.reshape(len(array), m, m, n, n).swapaxes(2, 3).reshape(len(array), m * n, m * n)


class _Dual:
    """A float matrix, and its derivative along each unknown number."""

    def __init__(self, value: Any, slopes: Any = None) -> None:
        self.value, self.slopes = value, slopes

    def rearranged(self, how: Callable[[Any], Any]) -> _Dual:
        return _Dual(how(self.value), None if self.slopes is None else how(self.slopes))

    def __add__(self, other: _Dual) -> _Dual:
        return _Dual(self.value + other.value, _sum(self.slopes, other.slopes))

    def __matmul__(self, other: _Dual) -> _Dual:
        checkpoint()
        along = max((len(it.slopes) for it in (self, other) if it.slopes is not None), default=0)
        if (
            along * max(self.value.size, other.value.size, self.value.shape[1] * other.value.shape[2])
            > tuning.MAX_DERIVATIVE_ENTRIES
        ):
            raise TooLarge
        left = None if self.slopes is None else np.tensordot(self.slopes, other.value[0], 1)
        return _Dual(self.value @ other.value, _sum(left, None if other.slopes is None else self.value @ other.slopes))


def _sum(one: Any, other: Any) -> Any:
    return other if one is None else one if other is None else one + other


class Newton(Generic[Key]):
    """Approaches the least solution of X = (1 − damping)·F(X) from 0, with exact residuals and float steps.

    It finds the coordinates of X in the field of the maps, by solving in every embedding of that field at once.
    """

    def __init__(self, system: MapSystem[Key], supports: Mapping[Key, Pattern], damping: mpq) -> None:
        self.system, self.kept = system, 1 - damping
        self.masks = {key: np.kron(support, support) for key, support in supports.items()}
        ends = np.cumsum([0, *(mask.sum() for mask in self.masks.values())]).tolist()
        self.spans = {key: slice(*ends[n : n + 2]) for n, key in enumerate(self.masks)}
        self.size = ends[-1]
        if self.size > tuning.MAX_MAP_UNKNOWNS:
            raise TooLarge
        self.field = field(GAUSSIAN).compositum(
            common([path.first for paths in system.paths.values() for path in paths])[0]
        )
        order = self.field.order
        self.embeddings = [k for k in range(order // 2) if math.gcd(k, order) == 1]
        basis = np.exp(2j * np.pi * np.outer(self.embeddings, range(self.field.degree)) / order)
        self._coordinates = np.linalg.inv(np.concatenate([basis.real, basis.imag]))
        self.vector = Matrix(self.field, zeros(self.field.degree, self.size, 1))
        self._inverses: list[Complexes] = []

    def maps(self, vector: Matrix) -> dict[Key, Matrix]:
        return {
            key: vector[self.spans[key], :].placed(mask.reshape(-1), mask.size).reshaped(len(mask))
            for key, mask in self.masks.items()
        }

    def refine(self, bits: int) -> None:
        """Until a step is shorter than 2^-bits. Raises `Stalled`."""
        shortest, failures = math.inf, 0
        while failures < tuning.MAP_STALLED_STEPS:
            residual = self._residual()
            if not residual.data.any():
                return
            scale = residual.denominator.bit_length() - bit_length(residual.data)
            self._inverses = self._inverses or [self._inverse(k) for k in self.embeddings]
            steps = np.array(
                [m @ residual.floats(k, scale)[:, 0] for k, m in zip(self.embeddings, self._inverses, strict=True)]
            )
            step = self._coordinates @ np.concatenate([steps.real, steps.imag])
            if not 0 < (largest := float(np.abs(step).max())) < math.inf or (size := math.log2(largest) - scale) > 8:
                raise Stalled
            if size < -bits:
                return
            self.vector += self._dyadic(step, scale)
            shortest, failures = (size, 0) if size < shortest - 0.25 else (shortest, failures + 1)
            if size > -tuning.MAP_STEP_BITS and not self.is_linear:
                self._inverses = []
        raise Stalled

    def spread(self) -> dict[Key, Matrix]:
        """Roughly the W with W = I + F′(X)·W, where I has the identity for its Choi matrix. The field must be Q(i)."""
        ones = [np.outer(*(np.eye(math.isqrt(n)) for n in mask.shape))[mask] for mask in self.masks.values()]
        w = (self._inverses or [self._inverse(1)])[0] @ np.concatenate(ones)
        return self.maps(self._dyadic(np.array([w.real, w.imag]), 0))

    @cached_property
    def is_linear(self) -> bool:
        degrees = dict.fromkeys(self.masks, 1)
        for key, paths in self.system.paths.items():
            degree = max(
                (path.callee is not None) + (0 if path.after is None else degrees[path.after]) for path in paths
            )
            if degree > 1:
                return False
            degrees.setdefault(key, degree)
        return True

    def _dyadic(self, coordinates: Any, scale: int) -> Matrix:
        """coordinates / 2^scale, cut to the digits that floats have."""
        shift = max(-scale, tuning.MAP_STEP_BITS + 6 - math.frexp(float(np.abs(coordinates).max()))[1])
        return Matrix(self.field, from_floats(np.ldexp(coordinates, shift))[:, :, None], 1 << (shift + scale))

    def _residual(self) -> Matrix:
        image = self.system.evaluate(self.maps(self.vector), lambda path: path.first)
        of, denominator = common([self.vector, *image.values()])
        data = np.concatenate([image[key].over(of, denominator)[:, mask] for key, mask in self.masks.items()], axis=1)
        return Matrix(of, data[:, :, None], denominator).times(self.kept) - self.vector

    def _inverse(self, embedding: int) -> Complexes:
        """(I − F′(X))⁻¹."""
        point = {}
        for key, value in self.maps(self.vector).items():
            slopes = np.zeros((self.size, *value.shape), complex)
            slopes[(np.arange(self.size)[self.spans[key]], *self.masks[key].nonzero())] = 1
            point[key] = _Dual(value.floats(embedding)[None], slopes)
        image = self.system.evaluate(point, lambda path: _Dual(path.first.lifted(self.field).floats(embedding)[None]))
        matrix = np.eye(self.size, dtype=complex)
        for key, mask in self.masks.items():
            if image[key].slopes is not None:
                matrix[self.spans[key]] -= float(self.kept) * image[key].slopes[:, mask].T
        try:
            inverse = np.linalg.inv(matrix)
        except np.linalg.LinAlgError:
            raise Stalled from None
        if not np.abs(inverse).max() < tuning.WORST_CONDITION:
            raise Stalled
        return np.asarray(inverse, complex)
