"""Complex matrices with entries in a cyclotomic field. All arithmetic is exact, and only `rounded` loses anything."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, reduce
from typing import Any, TypeAlias

import numpy as np
from gmpy2 import mpfr, mpq, mpz
from numpy.typing import NDArray

from msiam.solver.equations.fields import GAUSSIAN, RATIONAL, Field, basis_values, field
from msiam.solver.equations.integers import Integers, Multiplier, bit_length, scaled_floats, zeros
from msiam.solver.equations.precision import fixed_bits, ldexp, rounding_error

Pattern: TypeAlias = NDArray[np.bool_]
Complexes: TypeAlias = NDArray[np.complex128]
# Moves or selects entries along the last two axes of an array with three, whatever their type.
Rearrangement: TypeAlias = Callable[[np.ndarray], np.ndarray]


class Matrix:
    """The sum over k of `data[k]`·ζ^k / `denominator`.

    A *rough* matrix stands for a true one nearby, and whoever uses it keeps account of how near. Its `pattern` is false
    only where the true one is certainly 0.
    """

    def __init__(self, of: Field, data: Integers, denominator: int = 1, pattern: Pattern | None = None) -> None:
        self.field, self.data, self.denominator, self.pattern = of, data, denominator, pattern

    @classmethod
    def of_integers(cls, array: Any, denominator: int = 1) -> Matrix:
        return cls(field(RATIONAL), np.asarray(array).astype(object)[None], denominator)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.data.shape[1:]

    @property
    def entries(self) -> int:
        return math.prod(self.shape)

    def with_pattern(self, pattern: Pattern) -> Matrix:
        """The same numbers, as an approximation to a matrix that is 0 outside `pattern`."""
        return Matrix(self.field, self.data, self.denominator, pattern)

    @property
    def approximate(self) -> bool:
        return self.pattern is not None

    @cached_property
    def support(self) -> Pattern:
        return np.asarray(self.data.astype(bool).any(axis=0)) if self.pattern is None else self.pattern

    def rearranged(self, how: Rearrangement) -> Matrix:
        """`how` moves or selects entries along the last two axes of an array, whatever comes before them."""
        pattern = None if self.pattern is None else how(self.pattern[None])[0]
        return Matrix(self.field, how(self.data), self.denominator, pattern)

    def reshaped(self, rows: int, columns: int = -1) -> Matrix:
        return self.rearranged(lambda array: array.reshape(len(array), rows, columns))

    def __getitem__(self, index: tuple[Any, Any]) -> Matrix:
        """Some rows and some columns, each given by a slice, a mask or a list."""
        return self.rearranged(lambda array: array[:, index[0]][:, :, index[1]])

    def placed(self, rows: Any, height: int) -> Matrix:
        """A taller matrix that has these rows where `rows` says, and 0 elsewhere."""

        def place(array: Any) -> Any:
            taller = np.zeros((len(array), height, array.shape[2]), array.dtype)
            taller[:, rows] = array
            return taller

        return self.rearranged(place)

    def lifted(self, to: Field) -> Matrix:
        if to is self.field:
            return self
        step = to.order // self.field.order
        data = _of_powers(to, ((k * step, part) for k, part in enumerate(self.data)), self.shape)
        return Matrix(to, data, self.denominator, self.pattern)

    def over(self, of: Field, denominator: int) -> Integers:
        """Its data in a larger field, and over a multiple of its denominator."""
        data = self.lifted(of).data
        return data if denominator == self.denominator else data * (denominator // self.denominator)

    def reduced(self) -> Matrix:
        """In lowest terms, and over the rationals if that is where it lies."""
        of, data = self.field, self.data
        if of.degree > 1 and not data[1:].any():
            of, data = field(RATIONAL), data[:1]
        common = math.gcd(self.denominator, *data.reshape(-1).tolist())
        return Matrix(of, data if common == 1 else data // common, self.denominator // common, self.pattern)

    def rounded(self) -> Matrix:
        """A rough matrix of fixed-point numbers."""
        bits = fixed_bits()
        if self.field.order == GAUSSIAN and self.denominator == 1 << bits:
            return Matrix(self.field, self.data, self.denominator, self.support)
        excess = self.denominator.bit_length() - 1 - bits
        if self.field.order == GAUSSIAN and excess > 0 and self.denominator.bit_count() == 1:
            data = self.data >> excess
        elif self.field.order in (RATIONAL, GAUSSIAN):
            data = (self.lifted(field(GAUSSIAN)).data << bits) // self.denominator
        else:
            more = 16 + max(0, bit_length(self.data) - self.denominator.bit_length())
            values = np.array(basis_values(self.field, bits + more), object).T
            data = Multiplier(values)(self.data.reshape(len(self.data), -1)) // (self.denominator << more)
        return Matrix(field(GAUSSIAN), data.reshape(2, *self.shape), 1 << bits, self.support)

    def adjoint(self) -> Matrix:
        data = _of_powers(self.field, ((-k, part) for k, part in enumerate(self.data)), self.shape)
        return Matrix(self.field, data, self.denominator, self.pattern).rearranged(lambda array: array.swapaxes(1, 2))

    def times(self, factor: mpq | int) -> Matrix:
        data, denominator = self.data * int(factor.numerator), self.denominator * int(factor.denominator)
        return Matrix(self.field, data, denominator, self.pattern)

    def __add__(self, other: Matrix) -> Matrix:
        of, denominator = common((self, other))
        pattern = self.support | other.support if self.approximate or other.approximate else None
        return Matrix(of, self.over(of, denominator) + other.over(of, denominator), denominator, pattern)

    def __sub__(self, other: Matrix) -> Matrix:
        return self + other.times(-1)

    @cached_property
    def _multipliers(self) -> dict[Field, Multiplier]:
        return {}

    def multiplier(self, of: Field) -> Multiplier:
        """Its numerator, as a map on the coordinates of vectors over a field that holds it."""
        if of not in self._multipliers:
            (height, width), step = self.shape, of.order // self.field.order
            used = [(k * step, part) for k, part in enumerate(self.data) if part.any()]
            columns = [_of_powers(of, ((k + j, part) for k, part in used), self.shape) for j in range(of.degree)]
            self._multipliers[of] = Multiplier(np.stack(columns, axis=2).reshape(of.degree * height, of.degree * width))
        return self._multipliers[of]

    def __matmul__(self, other: Matrix) -> Matrix:
        of, width = self.field.compositum(other.field), other.shape[1]
        data = self.multiplier(of)(other.lifted(of).data.reshape(-1, width)).reshape(of.degree, -1, width)
        rough = self.approximate or other.approximate
        pattern = self.support.astype(np.float32) @ other.support.astype(np.float32) > 0 if rough else None
        return Matrix(of, data, self.denominator * other.denominator, pattern)

    def row_norms(self) -> Matrix:
        """The diagonal of self @ self.adjoint(), as a column."""
        used = [(k, part) for k, part in enumerate(self.data) if part.any()]
        terms = ((i - j, (a * b).sum(axis=1, keepdims=True)) for i, a in used for j, b in used)
        pattern = np.asarray(self.support.any(axis=1, keepdims=True)) if self.approximate else None
        return Matrix(self.field, _of_powers(self.field, terms, (self.shape[0], 1)), self.denominator**2, pattern)

    def total(self) -> Matrix:
        """The sum of all the entries."""
        pattern = np.ones((1, 1), bool) if self.approximate else None
        return Matrix(self.field, self.data.sum(axis=(1, 2), keepdims=True), self.denominator, pattern)

    def floats(self, embedding: int = 1, scale: int = 0) -> Complexes:
        """Times 2^scale, and with ζ^embedding for ζ. It is near the truth only if the coordinates do not cancel."""
        parts, shift = scaled_floats(self.data)
        basis = np.exp(2j * np.pi * embedding * np.arange(len(parts)) / self.field.order)
        length = self.denominator.bit_length()
        factor = math.ldexp(float(mpq(mpz(1) << length, self.denominator)), max(-1100, shift + scale - length))
        return np.asarray(np.tensordot(basis, parts, 1) * factor)

    def frobenius_bound(self) -> mpfr:
        """At least the Frobenius norm, from the rough matrix."""
        near = self.rounded()
        parts, shift = scaled_floats(near.data)
        # The squares of numbers below 2^500 could overflow when they are added up.
        length = float(np.linalg.norm(parts / 2.0**100)) * (1 + 2.0**-20)
        return ldexp(length, shift + 100 - fixed_bits()) + math.sqrt(near.data[0].size) * rounding_error()


def trace_norm_bound(state: Matrix, height: int | None = None) -> mpfr:
    """At least the trace norm of the square matrix that has these entries, among `height` rows of them."""
    return math.sqrt(math.isqrt((height or state.shape[0]) * state.shape[1])) * state.frobenius_bound()


def common(matrices: Sequence[Matrix]) -> tuple[Field, int]:
    """A field and a denominator for them all."""
    return reduce(Field.compositum, (it.field for it in matrices)), math.lcm(*(it.denominator for it in matrices))


def joined(matrices: Sequence[Matrix], axis: int) -> Matrix:
    """One below another for axis 0, and side by side for axis 1."""
    of, denominator = common(matrices)
    pattern = np.concatenate([it.support for it in matrices], axis) if any(it.approximate for it in matrices) else None
    return Matrix(of, np.concatenate([it.over(of, denominator) for it in matrices], axis + 1), denominator, pattern)


def _of_powers(of: Field, terms: Iterable[tuple[int, Integers]], shape: tuple[int, ...]) -> Integers:
    """The coordinates of the sum of array·ζ^k over the terms (k, array)."""
    data, written = zeros(of.degree, *shape), set()
    for k, array in terms:
        for index, c in of.powers[k % of.order]:
            term = array if c == 1 else array * c
            data[index] = data[index] + term if index in written else term
            written.add(index)
    return data
