"""Complex matrices with entries in a cyclotomic field. All arithmetic is exact, and only `rounded` loses anything."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, reduce
from itertools import accumulate, pairwise
from typing import TypeAlias

import numpy as np
from gmpy2 import mpfr, mpq, mpz
from numpy.typing import ArrayLike, NDArray

from msiam.solver.equations.fields import GAUSSIAN, RATIONAL, Field, basis_values, field
from msiam.solver.equations.integers import Integers, Multiplier, bit_length, scaled_floats, zeros
from msiam.solver.equations.precision import FLOAT_MARGIN, fixed_bits, ldexp, rounding_error

# Which entries of a matrix, or of a column, may be other than 0.
Pattern: TypeAlias = NDArray[np.bool_]
Complexes: TypeAlias = NDArray[np.complex128]
# Some of the rows, or some of the columns. NumPy's stubs say that a mask made by `any` may be a lone bool.
Selection: TypeAlias = slice | Pattern | np.bool_ | NDArray[np.intp] | list[int]
# A function that moves or selects entries along the last two axes of an array with three, whatever their type.
Rearrangement: TypeAlias = Callable[[np.ndarray], np.ndarray]


class Matrix:
    """The matrix Σ `data[k]`·ζ^k / `denominator`, where ζ generates its `field`.

    It is *approximate* if it has a `pattern`. It then stands for a true matrix nearby, which is 0 wherever the pattern
    is false. Whoever uses it keeps account of how near.
    """

    def __init__(self, of: Field, data: Integers, denominator: int = 1, pattern: Pattern | None = None) -> None:
        self.field, self.data, self.denominator, self.pattern = of, data, denominator, pattern

    @classmethod
    def of_integers(cls, array: ArrayLike, denominator: int = 1) -> Matrix:
        return cls(field(RATIONAL), np.asarray(array).astype(object)[None], denominator)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.data.shape[1:]

    @property
    def entries(self) -> int:
        return self.data.size // len(self.data)

    @property
    def approximate(self) -> bool:
        return self.pattern is not None

    @cached_property
    def support(self) -> Pattern:
        """The entries at which the true matrix may be other than 0."""
        return np.asarray(self.data.astype(bool).any(axis=0)) if self.pattern is None else self.pattern

    def is_zero(self) -> bool:
        """Whether these very numbers are all 0, whatever they may approximate."""
        return not self.data.any()

    def with_pattern(self, pattern: Pattern) -> Matrix:
        """The same numbers, as an approximation to a matrix that is 0 outside `pattern`."""
        return Matrix(self.field, self.data, self.denominator, pattern)

    # Moving entries about.

    def rearranged(self, how: Rearrangement) -> Matrix:
        """The matrix whose coordinates, and pattern, have each been rearranged in this way."""
        pattern = None if self.pattern is None else how(self.pattern[None])[0]
        return Matrix(self.field, how(self.data), self.denominator, pattern)

    def reshaped(self, rows: int, columns: int = -1) -> Matrix:
        return self.rearranged(lambda array: array.reshape(len(array), rows, columns))

    def __getitem__(self, index: tuple[Selection, Selection]) -> Matrix:
        """The submatrix of some rows and some columns."""
        rows, columns = index
        return self.rearranged(lambda array: array[:, rows][:, :, columns])

    def placed(self, rows: Selection, height: int) -> Matrix:
        """A taller matrix that has these rows where `rows` says, and 0 elsewhere."""

        def place(array: np.ndarray) -> np.ndarray:
            taller = np.zeros((len(array), height, array.shape[2]), array.dtype)
            taller[:, rows] = array
            return taller

        return self.rearranged(place)

    # Other ways to write the same matrix.

    def lifted(self, to: Field) -> Matrix:
        """The same matrix, over a larger field."""
        if to is self.field:
            return self
        step = to.order // self.field.order
        data = _coordinates(to, ((k * step, part) for k, part in enumerate(self.data)), self.shape)
        return Matrix(to, data, self.denominator, self.pattern)

    def over(self, of: Field, denominator: int) -> Integers:
        """The `data` that it has over a larger field, and over a multiple of its denominator."""
        data = self.lifted(of).data
        return data if denominator == self.denominator else data * (denominator // self.denominator)

    def reduced(self) -> Matrix:
        """The same matrix in lowest terms, and over the rationals if that is where it lies."""
        of, data = self.field, self.data
        if of.degree > 1 and not data[1:].any():
            of, data = field(RATIONAL), data[:1]
        divisor = math.gcd(self.denominator, *data.reshape(-1).tolist())
        return Matrix(of, data if divisor == 1 else data // divisor, self.denominator // divisor, self.pattern)

    # Exact arithmetic. A result is approximate if an operand is.

    def adjoint(self) -> Matrix:
        conjugate = _coordinates(self.field, ((-k, part) for k, part in enumerate(self.data)), self.shape)
        pattern = None if self.pattern is None else self.pattern.T
        return Matrix(self.field, conjugate.swapaxes(1, 2), self.denominator, pattern)

    def times(self, factor: mpq | int) -> Matrix:
        data, denominator = self.data * int(factor.numerator), self.denominator * int(factor.denominator)
        return Matrix(self.field, data, denominator, self.pattern)

    def columns_times(self, factors: Sequence[mpq]) -> Matrix:
        """self @ diag(factors)"""
        denominator = math.lcm(*(int(factor.denominator) for factor in factors))
        numerators = np.array([int(factor * denominator) for factor in factors], object)
        return Matrix(self.field, self.data * numerators, self.denominator * denominator, self.pattern)

    def __add__(self, other: Matrix) -> Matrix:
        of, denominator = common((self, other))
        pattern = self.support | other.support if self.approximate or other.approximate else None
        return Matrix(of, self.over(of, denominator) + other.over(of, denominator), denominator, pattern)

    def __sub__(self, other: Matrix) -> Matrix:
        return self + other.times(-1)

    def __matmul__(self, other: Matrix) -> Matrix:
        of, width = self.field.compositum(other.field), other.shape[1]
        data = self.multiplier(of)(other.lifted(of).data.reshape(-1, width)).reshape(of.degree, -1, width)
        pattern = None
        if self.approximate or other.approximate:
            # In floats, which BLAS multiplies far faster than bools.
            pattern = self.support.astype(np.float32) @ other.support.astype(np.float32) > 0
        return Matrix(of, data, self.denominator * other.denominator, pattern)

    def multiplier(self, of: Field) -> Multiplier:
        """Its numerator as a matrix of integers, which acts on the coordinates of columns over this field."""
        if of not in self._multipliers:
            (height, width), step = self.shape, of.order // self.field.order
            terms = [(k * step, part) for k, part in self._terms()]
            # Block j acts on coordinate j, so it has the coordinates of the numerator times ζ^j.
            blocks = [_coordinates(of, ((k + j, part) for k, part in terms), self.shape) for j in range(of.degree)]
            self._multipliers[of] = Multiplier(np.stack(blocks, axis=2).reshape(of.degree * height, of.degree * width))
        return self._multipliers[of]

    @cached_property
    def _multipliers(self) -> dict[Field, Multiplier]:
        return {}

    def _terms(self) -> list[tuple[int, Integers]]:
        """The pairs (k, data[k]) that are not 0."""
        return [(k, part) for k, part in enumerate(self.data) if part.any()]

    def row_norms(self, weights: Sequence[mpq] | None = None) -> Matrix:
        """The squared norm of each row, as a column: the diagonal of self @ diag(weights) @ self.adjoint()."""
        weighted = self if weights is None else self.columns_times(weights)
        terms = self._terms()
        products = ((i - j, (a * b).sum(axis=1, keepdims=True)) for i, a in weighted._terms() for j, b in terms)
        pattern = np.asarray(self.support.any(axis=1, keepdims=True)) if self.approximate else None
        data = _coordinates(self.field, products, (self.shape[0], 1))
        return Matrix(self.field, data, weighted.denominator * self.denominator, pattern)

    def total(self) -> Matrix:
        """The sum of all the entries."""
        pattern = np.ones((1, 1), bool) if self.approximate else None
        return Matrix(self.field, self.data.sum(axis=(1, 2), keepdims=True), self.denominator, pattern)

    # Approximations, and bounds.

    def rounded(self) -> Matrix:
        """An approximate matrix over Q(i) and 2^`fixed_bits()`, in which no entry has moved by `rounding_error()`."""
        bits = fixed_bits()
        return Matrix(field(GAUSSIAN), self._fixed_point(bits), 1 << bits, self.support)

    def _fixed_point(self, bits: int) -> Integers:
        """The real and the imaginary parts, times 2^bits and rounded down."""
        is_gaussian, excess = self.field.order == GAUSSIAN, self.denominator.bit_length() - 1 - bits
        parts: Integers
        if is_gaussian and excess >= 0 and self.denominator.bit_count() == 1:
            parts = self.data >> excess if excess else self.data
        elif is_gaussian or self.field.order == RATIONAL:
            parts = (self.lifted(field(GAUSSIAN)).data << bits) // self.denominator
        else:
            # Each value of the basis is within 1, which moves a part by at most
            #     degree·max|data| / (denominator·2^guard) ≤ degree·2⁻¹⁵ last bits.
            guard = 16 + max(0, self.magnitude())
            basis = np.array(basis_values(self.field, bits + guard), object).T
            parts = Multiplier(basis)(self.data.reshape(len(self.data), -1)) // (self.denominator << guard)
        return parts.reshape(2, *self.shape)

    def rounding_bound(self) -> mpfr:
        """A bound on ‖M′ − M‖ for M′ = `rounded()`: the trace norm if M is a state, and the diamond norm if a map.

        A matrix with a single entry 1 has norm 1 in either sense, so  ‖M′ − M‖ ≤ Σ |M′ᵢⱼ − Mᵢⱼ| ≤ entries·error.
        """
        return self.entries * rounding_error()

    def frobenius_bound(self) -> mpfr:
        """A bound on the Frobenius norm. For M′ = `rounded()`,  ‖M‖₂ ≤ ‖M′‖₂ + ‖M − M′‖₂ ≤ ‖M′‖₂ + √entries·error."""
        parts, shift = scaled_floats(self.rounded().data)
        # Scaled down, since the squares of numbers up to 2⁵⁰⁰ could overflow when they are added up.
        scale = 100
        length = float(np.linalg.norm(parts / 2.0**scale)) * FLOAT_MARGIN
        return ldexp(length, shift + scale - fixed_bits()) + math.sqrt(self.entries) * rounding_error()

    def magnitude(self) -> int:
        """An exponent e for which the largest coordinate, over the denominator, is between 2^(e − 1) and 2^(e + 1)."""
        return bit_length(self.data) - self.denominator.bit_length()

    def floats(self, embedding: int = 1, scale: int = 0) -> Complexes:
        """The entries as floats, times 2^scale, and with ζ^embedding in place of ζ.

        They are near the truth only if the coordinates do not cancel, and if the scale keeps them from underflow.
        """
        parts, shift = scaled_floats(self.data)
        basis = np.exp(2j * np.pi * embedding * np.arange(len(parts)) / self.field.order)
        # 1/denominator = mantissa·2^−length, since the denominator itself may be too long for a float.
        length = self.denominator.bit_length()
        mantissa = float(mpq(mpz(1) << length, self.denominator))
        return np.asarray(np.tensordot(basis, parts, 1) * math.ldexp(mantissa, shift + scale - length))


def trace_norm_bound(state: Matrix, height: int | None = None) -> mpfr:
    """A bound on the trace norm of a square matrix ρ with these entries, in any arrangement.

    ρ has at most `side` singular values, so by Cauchy and Schwarz  ‖ρ‖₁ ≤ √side·‖ρ‖₂.
    If rows of 0 have been left out of the arrangement, `height` is the number of rows with them.
    """
    rows, columns = state.shape
    side = math.isqrt((height or rows) * columns)
    return math.sqrt(side) * state.frobenius_bound()


def common(matrices: Sequence[Matrix]) -> tuple[Field, int]:
    """A field and a denominator over which they can all be written."""
    return reduce(Field.compositum, (it.field for it in matrices)), math.lcm(*(it.denominator for it in matrices))


def joined(matrices: Sequence[Matrix], axis: int) -> Matrix:
    """Their concatenation: one below another for axis 0, and side by side for axis 1."""
    of, denominator = common(matrices)
    pattern = np.concatenate([it.support for it in matrices], axis) if any(it.approximate for it in matrices) else None
    return Matrix(of, np.concatenate([it.over(of, denominator) for it in matrices], axis + 1), denominator, pattern)


def consecutive_slices(lengths: Iterable[int]) -> list[slice]:
    """The places of blocks of these lengths, when they are joined."""
    return [slice(start, stop) for start, stop in pairwise(accumulate(map(int, lengths), initial=0))]


def _coordinates(of: Field, terms: Iterable[tuple[int, Integers]], shape: tuple[int, ...]) -> Integers:
    """The coordinates of Σ array·ζ^k, over the terms (k, array)."""
    data, written = zeros(of.degree, *shape), set()
    for k, array in terms:
        for index, c in of.powers[k % of.order]:
            term = array if c == 1 else array * c
            data[index] = data[index] + term if index in written else term
            written.add(index)
    return data
