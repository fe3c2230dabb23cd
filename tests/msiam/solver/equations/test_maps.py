"""Equations in completely positive maps and their enclosures, against closed forms, NumPy and mpmath."""

import random

import numpy as np
import pytest
from gmpy2 import mpq

from msiam.solver import tuning
from msiam.solver.equations.enclosures import Ball, Enclosure, diamond_norm_bound, exceeds, solve_maps
from msiam.solver.equations.maps import MapSystem, Newton, Path, applied_beside_spectators
from msiam.solver.equations.matrices import Matrix
from msiam.solver.equations.precision import fixed_point
from msiam.solver.equations.visits import TooLarge
from tests.msiam.solver.equations.reference import (
    LOST,
    approximate,
    assert_bounds,
    assert_same,
    dense,
    kraus_map,
    mp,
    number,
    random_matrix,
    rationals,
    real,
)

HALF, QUARTER = mpq(1, 2), mpq(1, 4)
IDENTITY = kraus_map(rationals([[1, 0], [0, 1]]))
TURN = kraus_map(rationals([[mpq(3, 5), 0], [0, mpq(3, 5)]], [[0, mpq(4, 5)], [mpq(4, 5), 0]]))


def system_of(**paths):
    """All its keys are unknowns."""
    return MapSystem(paths, list(paths), {key: terms[0].first.shape for key, terms in paths.items()})


def quadratic(constant, square, error=0.0):
    """X = constant + X∘X∘square"""
    return system_of(X=[Path(constant, error), Path(square, 0.0, callee="X", after="X")])


def map_with_choi_matrix(matrix, outputs, inputs):
    shape = (-1, outputs, inputs, outputs, inputs)
    return matrix.rearranged(lambda a: a.reshape(shape).swapaxes(2, 3).reshape(-1, outputs**2, inputs**2))


def test_a_callee_leaves_its_spectators_alone():
    rng = random.Random(0)
    operator, state = random_matrix(rng, 4, 4, 2), random_matrix(rng, 4, 6, 6)
    found = applied_beside_spectators(kraus_map(operator), state.reshaped(36), 3)
    k = np.kron(operator.floats(), np.eye(3))
    assert np.allclose(found.floats().reshape(12, 12), k @ state.floats() @ k.conj().T)


def test_the_support_has_the_basis_states_that_may_be_reached():
    # On three levels, X = K + X∘L, where K keeps level 0 and L takes level 1 to it.
    keep, lower = (kraus_map(rationals([[1 - n, n, 0], [0, 0, 0], [0, 0, 0]])) for n in (0, 1))
    supports = system_of(X=[Path(keep, 0.0), Path(lower, 0.0, callee="X")]).supports()
    assert supports["X"].tolist() == [[True, True, False], [False] * 3, [False] * 3]


def test_a_linear_system_is_solved_exactly():
    # X = id/2 + R∘X/2, where the part after the call has a key of its own.
    paths = {"rest": [Path(TURN, 0.0)], "X": [Path(IDENTITY.times(HALF), 0.0)]}
    paths["X"].append(Path(IDENTITY.times(HALF), 0.0, callee="X", after="rest"))
    system = MapSystem(paths, ["X"], {"X": (4, 4)})
    solution = solve_maps(system)
    assert system.is_linear() and solution.exact
    assert_same(solution.maps["X"], mp.inverse(2 * mp.eye(4) - dense(TURN)))


@pytest.mark.parametrize("bits", [158, 768])
def test_an_irrational_solution_is_within_the_error(bits):
    # X = R/4 + X∘X∘R⁻¹/4 has the solution (2 − √3)·R, and R has diamond norm 1.
    with fixed_point(bits):
        solution = solve_maps(quadratic(TURN.times(QUARTER), TURN.adjoint().times(QUARTER)))
        error = solution.enclosure.error("X")
    difference = dense(solution.maps["X"]) - (2 - mp.sqrt(3)) * dense(TURN)
    assert not solution.exact and solution.maps["X"].approximate and error < mp.ldexp(1, 40 - bits)
    assert_bounds(error, mp.mnorm(difference, "f") / 2)


def test_an_uncertain_path_gives_an_enclosure_of_every_solution_that_it_allows():
    enclosure = solve_maps(quadratic(approximate(number(QUARTER)), number(QUARTER), error=1e-9)).enclosure
    upper, width = (dense(it["X"])[0].real for it in (enclosure.upper, enclosure.width))
    least, greatest = (2 - 2 * mp.sqrt(0.75 - real(shift)) for shift in (-1e-9, 1e-9))
    assert upper - width <= least < greatest <= upper and width < 1e-7


def test_a_critical_system_is_damped():
    enclosure = solve_maps(quadratic(number(HALF), number(HALF))).enclosure
    upper, width = (dense(it["X"])[0].real for it in (enclosure.upper, enclosure.width))
    survival = real(1 - enclosure.damping)
    assert 1 - 1e-12 < upper - width <= (1 - mp.sqrt(1 - survival**2)) / survival <= upper < 1
    assert not enclosure.isolates(quadratic(number(HALF), number(HALF)), {"X": number(1)})


def test_a_system_with_no_solution_gets_no_enclosure():
    with pytest.raises(TooLarge):
        solve_maps(quadratic(number(1), number(1)))


@pytest.mark.parametrize("limit", ["MAX_MAP_UNKNOWNS", "MAX_DERIVATIVE_ENTRIES"])
def test_a_system_that_is_too_large_is_refused(monkeypatch, limit):
    monkeypatch.setattr(tuning, limit, 15)
    with pytest.raises(TooLarge):
        solve_maps(quadratic(TURN.times(QUARTER), TURN.times(QUARTER)))


def geometric(error=0.0):
    """X = 1/4 + X/2, whose solution is 1/2. An error ε in the constant moves that by 2ε."""
    return system_of(X=[Path(number(QUARTER), error), Path(number(HALF), 0.0, callee="X")])


def enclosure_of(upper, width):
    return Enclosure({"X": upper}, {"X": width}, mpq(0))


EPSILON = mpq(1, 2**30)


@pytest.mark.parametrize(
    ("error", "above", "width", "holds"),
    [
        (0, "1", "1.01", True),
        (0, "1", "0.99", False),
        (0, "-0.01", "9", False),
        (1, "2.01", "99", True),
        (1, "1.99", "99", False),
        # The inequality has F three times in it, and each may be off by ε: so W/2 > (U − 1/2)/2 + 3ε.
        (1, "3", "9.01", True),
        (1, "3", "8.99", False),
    ],
)
def test_an_enclosure_holds_only_if_it_allows_for_the_error(error, above, width, holds):
    enclosure = enclosure_of(number(HALF + mpq(above) * EPSILON), number(mpq(width) * EPSILON))
    assert enclosure.holds(geometric(error * float(EPSILON))) == holds


def test_the_error_of_an_enclosure_is_reached():
    enclosure = enclosure_of(number(HALF + EPSILON), number(mpq(1001, 1000) * EPSILON))
    assert enclosure.holds(geometric())
    assert_bounds(enclosure.error("X"), real(EPSILON), slack=1.002)


def test_an_enclosure_must_be_positive():
    # In each, the other three inequalities hold. The first would prove 1.04 ≤ 1/9, and the second bound ∞ by −1.8.
    colony = quadratic(number(mpq(1, 10)), number(mpq(9, 10)))
    assert not enclosure_of(number(mpq(99, 100)), number(mpq(-1, 20))).holds(colony)
    paths = [Path(number(QUARTER), 0.0), Path(number(3), 0.0, callee="X"), Path(number(1), 0.0, callee="X", after="X")]
    assert not enclosure_of(number(mpq(-9, 5)), number(HALF)).holds(system_of(X=paths))


@pytest.mark.parametrize(
    "wrong", [rationals([[1, 0, 0, 0]], [[1, 0, 0, 0]]), rationals([[1, 0, 0, -5]])], ids=["not Hermitian", "outside"]
)
def test_an_enclosure_must_be_hermitian_and_0_outside_the_support(wrong):
    # The map that tests a qubit for 0, with probability 1/2.
    system, right = system_of(X=[Path(rationals([[HALF, 0, 0, 0]]), 0.0)]), rationals([[1, 0, 0, 0]])
    assert enclosure_of(right, right).holds(system)
    assert not enclosure_of(wrong, right).holds(system) and not enclosure_of(right, wrong).holds(system)


def test_an_iterate_that_is_far_off_gives_no_enclosure(monkeypatch):
    monkeypatch.setattr(Newton, "refine", lambda self, bits: None)
    with pytest.raises(TooLarge):
        solve_maps(quadratic(number(QUARTER), number(QUARTER)))


def test_only_the_least_fixed_point_is_isolated():
    # X = 6/7 + X³/7 has the roots 1, 2 and −3.
    paths = {"square": [Path(number(1), 0.0, callee="X", after="X")]}
    paths["X"] = [Path(number(mpq(6, 7)), 0.0), Path(number(mpq(1, 7)), 0.0, callee="X", after="square")]
    system, enclosure = MapSystem(paths, ["X"], {"X": (1, 1)}), enclosure_of(number(mpq(11, 10)), number(HALF))
    assert enclosure.holds(system)
    assert [enclosure.isolates(system, {"X": number(root)}) for root in (1, 2, -3)] == [True, False, False]


def test_only_an_exact_fixed_point_is_isolated():
    enclosure = enclosure_of(number(1), number(1))
    assert enclosure.isolates(geometric(), {"X": number(HALF)})
    assert not enclosure.isolates(geometric(), {"X": number(HALF + EPSILON**9)})
    assert not enclosure.isolates(geometric().rounded(), {"X": number(HALF)})


def test_the_error_of_a_rounded_system_covers_the_rounding():
    constant = rationals([[LOST]], LOST)
    ((path,),) = system_of(X=[Path(constant, 0.0)]).rounded().paths.values()
    assert_bounds(path.error, abs(dense(path.first)[0] - dense(constant)[0]), slack=1.42)


def test_the_radius_of_a_ball_is_reached_by_multiples_of_the_identity():
    one, other = Ball(IDENTITY.times(2), 0.25, 2.0), Ball(IDENTITY.times(3), 0.5, 3.0)
    for ball, true, centre in [(one + other, 2.25 + 3.5, 5), (one @ other, 2.25 * 3.5, 6)]:
        assert_same(ball.centre, centre * mp.eye(4))
        assert_bounds(ball.radius, true - centre, slack=1.001)
        assert_bounds(ball.norm, centre, slack=1.001)
    # The Choi matrix of the identity on a qubit has the eigenvalue 2.
    assert_bounds(one.choi_radius(), 0.25 * 2, slack=1.001)
    assert_bounds(Ball.of_path(Path(IDENTITY.times(mpq(5, 4)), 0.25)).norm, 1.25, slack=1.001)


@pytest.mark.parametrize("seed", range(5))
def test_the_diamond_norm_of_a_positive_map_is_bounded(seed):
    # That of ρ ↦ K·ρ·K† is the square of the largest singular value of K.
    operator = random_matrix(random.Random(seed), 4, 2, 3)
    assert_bounds(diamond_norm_bound(kraus_map(operator)), max(mp.svd_c(dense(operator), compute_uv=False)) ** 2)


def test_the_bound_on_the_diamond_norm_is_reached_by_a_projection():
    assert_bounds(diamond_norm_bound(kraus_map(rationals([[HALF, -HALF], [-HALF, HALF]]))), 1, slack=1.001)


@pytest.mark.parametrize("seed", range(5))
def test_the_check_of_eigenvalues_turns_at_the_least_one(seed):
    root = random_matrix(random.Random(seed), 4, 6, 6)
    positive, support = root @ root.adjoint(), np.ones((3, 2), bool)
    least = float(min(mp.eigh(dense(positive), eigvals_only=True)))
    assert exceeds(map_with_choi_matrix(positive, 3, 2), support, least * (1 - 1e-15))
    assert not exceeds(map_with_choi_matrix(positive, 3, 2), support, least * (1 + 1e-15))


def test_the_check_of_eigenvalues_allows_for_its_own_rounding():
    # In last bits, this has the eigenvalue 3 − 4·0.99 < 0, and is rounded to 3 times the identity.
    across = np.kron([[0, 99], [99, 0]], np.ones((4, 4), int))
    matrix = Matrix.of_integers(300 * np.eye(8, dtype=int) + across, 100 << 158)
    assert not exceeds(map_with_choi_matrix(matrix, 4, 2), np.ones((4, 2), bool), 0.0)


def test_eigenvalues_are_checked_only_on_the_support():
    matrix = map_with_choi_matrix(Matrix.of_integers([[1, 0], [0, 0]]), 2, 1)
    supports = [np.array([[first], [second]]) for first, second in [(True, False), (False, False), (True, True)]]
    assert [exceeds(matrix, support, 0.0) for support in supports] == [True, True, False]


def test_the_norm_of_a_map_too_small_for_floats_still_carries_an_error():
    # Y = X∘C, where X is 1e-200 and C is 1/2 ± 1e-6.
    tiny = mpq(1, 10**200)
    system = system_of(X=[Path(number(tiny), 0.0)], Y=[Path(approximate(number(HALF)), 1e-6, callee="X")])
    with fixed_point(4096):
        enclosure = solve_maps(system).enclosure
    upper, width = (dense(it["Y"])[0].real / real(tiny) for it in (enclosure.upper, enclosure.width))
    assert upper - width <= 0.5 - 1e-6 and upper >= 0.5 + 1e-6 and width < 1e-4
