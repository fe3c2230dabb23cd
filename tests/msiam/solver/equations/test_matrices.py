"""Products of integers against Python's own, and fields, matrices and their error bounds against mpmath."""

import random

import numpy as np
import pytest
from gmpy2 import mpq

from msiam.solver.equations.fields import cos_sin, field, has_degree_at_most
from msiam.solver.equations.integers import Multiplier
from msiam.solver.equations.matrices import Matrix, joined, trace_norm_bound
from msiam.solver.equations.precision import fixed_bits, fixed_point, rounding_error
from tests.msiam.solver.equations.reference import (
    LOST,
    NOISE,
    approximate,
    assert_bounds,
    assert_same,
    dense,
    element,
    mp,
    random_matrix,
    rationals,
    real,
    trace_norm,
)

ORDERS = [1, 3, 4, 8, 20]


def integers(rng, height, width, bits, density=1.0):
    """With the extremes of their length among them."""
    extremes = [0, 1, -1, 2**bits - 1, -(2**bits)]
    entries = [rng.choice([*extremes, rng.getrandbits(bits), -rng.getrandbits(bits)]) for _ in range(height * width)]
    return np.array([n if rng.random() < density else 0 for n in entries], object).reshape(height, width)


@pytest.mark.parametrize("bits", [1, 15, 16, 62, 63, 64, 300])
@pytest.mark.parametrize(
    ("side", "width", "density"), [(3, 2, 1), (30, 7, 1), (30, 20, 0.05)], ids=["small", "dense", "sparse"]
)
def test_every_way_to_multiply_integers_agrees_with_the_obvious_one(bits, side, width, density):
    rng = random.Random(bits)
    left = integers(rng, side, side, bits, density)
    multiplier = Multiplier(left)
    for right in (integers(rng, side, width, 100), integers(rng, side, width, bits)):
        assert (multiplier(right) == left.dot(right)).all()


def test_a_sum_too_long_for_floats_is_still_exact():
    # The products of the low digits add up to an odd number above 2⁵³.
    terms = 2**21 + 2**10 + 1
    row = np.full((1, terms), 2**16 - 1, object)
    assert Multiplier(row)(row.T).tolist() == [[terms * (2**16 - 1) ** 2]]


@pytest.mark.parametrize(("order", "degree"), [(1, 1), (2, 1), (4, 2), (9, 6), (24, 8), (105, 48)])
def test_the_powers_of_a_root_of_unity(order, degree):
    of = field(order)
    assert of.degree == degree and has_degree_at_most(order, degree) and not has_degree_at_most(order, degree - 1)
    for k in {0, degree % order, order - 1}:
        coordinates = [dict(of.powers[k]).get(index, 0) for index in range(degree)]
        assert abs(element(order, coordinates) - mp.expjpi(mp.mpf(2 * k) / order)) < NOISE


@pytest.mark.parametrize("bits", [10, 174, 700])
@pytest.mark.parametrize(
    ("radians", "half_turns"), [("7/10", "0"), ("0", "1/5"), (10**40, mpq(10**30, 7)), ("-1e-9", "-1")]
)
def test_a_cosine_and_a_sine_are_within_1(radians, half_turns, bits):
    angle = real(mpq(radians)) + real(mpq(half_turns)) * mp.pi
    for found, true in zip(cos_sin(mpq(radians), mpq(half_turns), bits), mp.cos_sin(angle), strict=True):
        assert abs(found - mp.ldexp(true, bits)) < 0.501


@pytest.mark.parametrize("order", ORDERS)
def test_the_real_part_of_an_element_is_enclosed(order):
    rng = random.Random(order)
    for _ in range(20):
        coordinates = [rng.choice([0, rng.randint(-999, 999)]) for _ in range(field(order).degree)]
        lower, upper = map(real, field(order).enclosure(coordinates, 7))
        assert lower - NOISE <= element(order, coordinates, 7).real <= upper + NOISE and upper - lower < 2.0**-490


def test_an_element_whose_coordinates_cancel_keeps_its_leading_bits():
    # (√2 − 1)⁴⁰⁰ = a + b·√2, where √2 = ζ − ζ³.
    a, b = 1, 0
    for _ in range(400):
        a, b = 2 * b - a, a - b
    lower, upper = map(real, field(8).enclosure([a, b, 0, -b], 1))
    assert lower < (mp.sqrt(2) - 1) ** 400 < upper < lower * (1 + mp.ldexp(1, -60))


@pytest.mark.parametrize(
    ("order", "powers", "text"),
    [
        (8, {0: 3}, "1/2"),
        (8, {1: 1, 7: 1}, "sqrt(2)/6"),
        (8, {0: 6, 3: 4, 5: 4}, "1 - 2*sqrt(2)/3"),
        (12, {1: 3, 11: 3}, "sqrt(3)/2"),
        (5, {1: 3, 4: 3}, "sqrt(5)/4 - 1/4"),
        (5, {2: 3, 3: 3}, "-1/4 - sqrt(5)/4"),
        (7, {1: 1, 6: 1}, "None"),
        (16, {1: 1, 15: 1}, "None"),
        (4, {1: 1}, "None"),
    ],
)
def test_the_closed_forms_of_cosines(order, powers, text):
    of = field(order)
    coordinates = [sum(n * dict(of.powers[k]).get(index, 0) for k, n in powers.items()) for index in range(of.degree)]
    assert str(of.closed_form(coordinates, 6)) == text


@pytest.mark.parametrize(("one", "other"), [(1, 1), (1, 8), (4, 3), (8, 8), (5, 4)])
def test_arithmetic_across_fields_is_exact(one, other):
    rng = random.Random(one + other)
    a, b, c = random_matrix(rng, one, 2, 3), random_matrix(rng, other, 3, 2), random_matrix(rng, other, 2, 3)
    x, y, z = map(dense, (a, b, c))
    assert_same(a @ b, x * y)
    assert_same((a - c.times(mpq(2, 3))).reduced(), x - 2 * z / 3)
    assert_same(c.adjoint(), z.H)
    assert_same(c.row_norms(), mp.matrix([(z * z.H)[i, i] for i in range(2)]))
    assert_same(c.total(), mp.ones(1, 2) * z * mp.ones(3, 1))
    assert_same(joined([a, c], 0), mp.matrix(x.tolist() + z.tolist()))
    assert_same(c[[1], 1:].placed([2], 3), mp.matrix([[0, 0], [0, 0], [z[1, 1], z[1, 2]]]))
    assert np.allclose(c.floats(scale=3), 8 * np.array(z.tolist(), complex), rtol=1e-12)


def test_an_approximate_0_stays_in_the_support():
    faint = rationals([[LOST, 0], [0, 0]]).rounded()
    shift = Matrix.of_integers([[0, 0], [1, 0]])
    assert faint.is_zero() and faint.support.tolist() == [[True, False], [False, False]]
    assert (shift @ faint).adjoint().support.tolist() == [[False, True], [False, False]]
    assert (shift + faint).support.tolist() == [[True, False], [True, False]]
    assert faint.row_norms().support.tolist() == [[True], [False]] and faint.total().support.all()
    assert not (shift @ shift).approximate


def test_the_precision_is_given_back():
    with fixed_point(40):
        assert rationals([[mpq(1, 3)]]).rounded().denominator == 2**40
    assert fixed_bits() == 158


@pytest.mark.parametrize("bits", [20, 158, 768])
@pytest.mark.parametrize("order", ORDERS)
def test_rounding_and_the_norms_are_within_their_bounds(order, bits):
    rng = random.Random(order)
    small, long = random_matrix(rng, order, 3, 3), random_matrix(rng, order, 3, 3, bits=900)
    with fixed_point(bits):
        for matrix in (small, small.times(10**30), Matrix(long.field, long.data, 2**900)):
            true = dense(matrix)
            moved = dense(matrix.rounded()) - true
            assert_bounds(rounding_error(), max(abs(z) for row in moved.tolist() for z in row))
            assert_bounds(matrix.frobenius_bound(), mp.mnorm(true, "f"), slack=1.001)


def test_the_worst_case_of_rounding():
    entry, square = rationals([[LOST]], LOST), rationals([[LOST] * 3] * 3, LOST)
    assert entry.rounded().is_zero() and square.rounded().is_zero()
    assert_bounds(rounding_error(), abs(dense(entry)[0]), slack=1.42)
    assert_bounds(entry.rounding_bound(), trace_norm(dense(entry)), slack=1.42)
    assert_bounds(square.rounding_bound(), trace_norm(dense(square)), slack=4.25)
    assert_bounds(square.frobenius_bound(), mp.mnorm(dense(square), "f"), slack=1.42)


def test_the_trace_norm_bound_holds_and_is_reached_by_the_identity():
    state = random_matrix(random.Random(0), 8, 4, 4)
    assert_bounds(trace_norm_bound(state), trace_norm(dense(state)))
    identity = approximate(Matrix.of_integers(np.eye(4, dtype=int)))
    for arranged in (identity, identity.reshaped(16), identity.reshaped(2)):
        assert_bounds(trace_norm_bound(arranged), 4, slack=1.001)
    diagonal = Matrix.of_integers([[1]] * 4)
    assert_bounds(trace_norm_bound(diagonal, height=16), 4, slack=1.001)
