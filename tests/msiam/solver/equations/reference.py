"""The solver's numbers as mpmath's, with far more bits than the solver uses, and what the tests compute from them."""

import math

import mpmath
import numpy as np
from gmpy2 import mpq

from msiam.solver.equations.fields import GAUSSIAN, field
from msiam.solver.equations.matrices import Matrix
from msiam.solver.equations.surds import Surd

mp = mpmath.MPContext()
mp.prec = 1_200
# A difference below this is the reference's own rounding.
NOISE = mp.ldexp(1, -1_000)
# Just under one last bit, at the default precision: rounding loses all of it.
LOST = mpq(999, 1000 << 158)


def real(x):
    """A rational, a float of any kind, or a surd."""
    if isinstance(x, Surd):
        return real(x.a) + real(x.b) * mp.sqrt(x.d)
    x = mpq(x)
    return mp.mpf(int(x.numerator)) / int(x.denominator)


def element(order, coordinates, denominator=1):
    """Of the cyclotomic field of this order."""
    return mp.fsum(int(n) * mp.expjpi(mp.mpf(2 * k) / order) for k, n in enumerate(coordinates) if n) / denominator


def dense(matrix):
    height, width = matrix.shape
    order, data, denominator = matrix.field.order, matrix.data, matrix.denominator
    return mp.matrix([[element(order, data[:, i, j], denominator) for j in range(width)] for i in range(height)])


def rationals(rows, imaginary=0):
    """An exact matrix over Q(i), from its real and imaginary parts."""
    parts = np.array(np.broadcast_arrays(np.array(rows, object), np.array(imaginary, object)))
    denominator = math.lcm(*(int(mpq(x).denominator) for x in parts.flat))
    return Matrix(field(GAUSSIAN), np.vectorize(lambda x: int(x * denominator), [object])(parts), denominator)


def number(x):
    return rationals([[x]])


def approximate(matrix):
    return matrix.with_pattern(matrix.support)


def random_matrix(rng, order, height, width, bits=20):
    of = field(order)
    data = np.array([rng.randint(-(2**bits), 2**bits) for _ in range(of.degree * height * width)], object)
    return Matrix(of, data.reshape(-1, height, width), rng.randint(2 ** (bits - 1), 2**bits))


def kraus_map(operator):
    """ρ ↦ K·ρ·K†, for an exact K over Q(i), where entry (i, j) of a state is in row i·side + j."""
    a, b = operator.data
    data = np.array([np.kron(a, a) + np.kron(b, b), np.kron(b, a) - np.kron(a, b)])
    return Matrix(operator.field, data, operator.denominator**2)


def trace_norm(entries):
    """Of the square matrix that has these entries, row by row."""
    flat = [z for row in entries.tolist() for z in row]
    side = math.isqrt(len(flat))
    square = mp.matrix([flat[at : at + side] for at in range(0, len(flat), side)])
    return mp.fsum(mp.svd_c(square, compute_uv=False))


def assert_same(matrix, expected):
    assert matrix.shape == (expected.rows, expected.cols)
    assert mp.mnorm(dense(matrix) - expected, "f") < NOISE


def assert_bounds(bound, true, slack=None):
    """With `slack`, the case is so near the worst that a bound this many times smaller would be false."""
    assert true <= real(bound) + NOISE
    assert slack is None or real(bound) < slack * true
