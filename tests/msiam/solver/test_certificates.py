"""A certificate is accepted only if it proves its claim, and a rejected one never reaches the answer."""

import random

import numpy as np
import pytest
from attrs import evolve
from gmpy2 import mpq

import msiam
from msiam.solver.equations import newton, visits
from msiam.solver.equations.certificates import FixedPoint, LowerBound, UpperBound
from msiam.solver.equations.enclosures import solve_maps
from msiam.solver.equations.least import least_solution
from msiam.solver.equations.lifting import rank_of
from msiam.solver.equations.maps import MapSystem, Path
from msiam.solver.equations.matrices import Matrix
from msiam.solver.equations.surds import enclosure

ONE, HAIR = mpq(1), mpq(1, 10**80)
# x = 1/10 + 9/10 x², with the roots 1/9 and 1.
COLONY = {0: [(mpq(1, 10), ()), (mpq(9, 10), (0, 0))]}
CRITICAL = {0: [(mpq(1, 2), ()), (mpq(1, 2), (0, 0))]}


@pytest.mark.parametrize(
    ("claim", "system"),
    [
        (UpperBound({0: mpq(1, 9)}), COLONY),
        (LowerBound({0: mpq(1, 9) - HAIR}, {0: ONE}), COLONY),
        (FixedPoint({0: mpq(1, 9)}, {0: ONE}), COLONY),
        (FixedPoint({0: ONE}, {0: ONE}), CRITICAL),
    ],
)
def test_a_true_certificate_is_accepted(claim, system):
    assert claim.holds(system)


@pytest.mark.parametrize(
    ("claim", "system"),
    [
        (UpperBound({0: mpq(1, 9) - HAIR}), COLONY),
        (UpperBound({}), COLONY),
        (UpperBound({0: -ONE}), {0: [(ONE, ()), (mpq(2), (0,))]}),
        (LowerBound({0: mpq(1, 9) + HAIR}, {0: ONE}), COLONY),
        # The greater root, with each kind of witness.
        *((kind({0: ONE}, {0: mpq(v)}), COLONY) for kind in (LowerBound, FixedPoint) for v in (1, 0, -1)),
        (FixedPoint({0: mpq(1, 9) + HAIR}, {0: ONE}), COLONY),
        # x = x has the least solution 0, alone or beside another component.
        (FixedPoint({0: ONE}, {0: ONE}), {0: [(ONE, (0,))]}),
        (FixedPoint({0: ONE, 1: ONE}, {0: ONE, 1: ONE}), {**CRITICAL, 1: [(ONE, (1,))]}),
    ],
)
def test_a_corrupted_certificate_is_rejected(claim, system):
    assert not claim.holds(system)


def test_a_wrong_approximation_widens_the_answer_and_does_not_falsify_it(monkeypatch, examples):
    def wrong(system, precision):
        found = newton.approximate(system, precision)
        return evolve(found, point={x: number * mpq(101, 100) for x, number in found.point.items()})

    monkeypatch.setattr("msiam.solver.equations.least.approximate", wrong)
    converges = msiam.solve(msiam.load(examples / "extinction.pcf"), max_steps=500).converges
    assert converges.exact is None and converges.lower <= mpq(1, 9) <= converges.upper


@pytest.mark.parametrize("effort", [0, float("inf")], ids=["rounded", "exact"])
@pytest.mark.parametrize("seed", range(12))
def test_the_least_solution_is_the_limit_of_iteration(seed, effort):
    rng = random.Random(seed)
    unknowns = range(rng.randint(1, 5))
    system = {
        x: [(mpq(rng.randint(1, 5), 20), tuple(rng.choices(unknowns, k=k))) for k in (0, 1, rng.randint(1, 3))]
        for x in unknowns
    }
    point = [0.0] * len(system)
    for _ in range(300):
        point = [sum(float(c) * np.prod([point[y] for y in ys]) for c, ys in system[x]) for x in unknowns]
    solution = least_solution(system, unknowns, effort=effort)
    for x in unknowns:
        bounds = enclosure(solution.exact[x]) if x in solution.exact else (solution.lower[x], solution.upper[x])
        assert bounds[0] <= bounds[1] and list(map(float, bounds)) == pytest.approx([point[x]] * 2, abs=1e-14)


IDENTITY = Matrix.of_integers(np.eye(4, dtype=int))
# X = id/10 + 9/10 X∘X on a qubit, whose least solution is id/9.
MAPS = MapSystem(
    {"X": [Path(IDENTITY.times(mpq(1, 10)), 0.0), Path(IDENTITY.times(mpq(9, 10)), 0.0, "X", 1, "X")]},
    ["X"],
    {"X": (4, 4)},
)


def test_a_corrupted_enclosure_of_maps_is_rejected():
    solution = solve_maps(MAPS)
    found = solution.enclosure
    assert solution.exact and np.allclose(solution.maps["X"].floats(), np.eye(4) / 9, atol=1e-15)
    assert found.holds(MAPS) and found.isolates(MAPS, {"X": IDENTITY.times(mpq(1, 9))})
    assert not found.isolates(MAPS, {"X": IDENTITY})
    for factor in (1 - mpq(1, 10**20), 1 + mpq(1, 10**20), mpq(9)):
        assert not evolve(found, upper={"X": found.upper["X"].times(factor)}).holds(MAPS)
    assert not evolve(found, width={"X": found.width["X"].times(mpq(1, 100))}).holds(MAPS)


def test_corrupted_visits_of_a_loop_are_rejected():
    a, b = Matrix.of_integers([[1]], 2), Matrix.of_integers([[1]])
    assert visits.is_exact_certificate(a, b, Matrix.of_integers([[2]]))
    assert not visits.is_exact_certificate(a, b, Matrix.of_integers([[2 * 10**40 + 1]], 10**40))
    assert visits.residual_bound(a, b, Matrix.of_integers([[3]])) >= 0.5


@pytest.mark.parametrize(("side", "rank"), [(1, 0), (5, 5), (40, 39), (129, 128), (300, 256), (300, 297), (300, 300)])
def test_the_rank_of_a_matrix(side, rank):
    generator = np.random.default_rng(side)
    left, right = (np.linalg.qr(generator.standard_normal((side, side)))[0][:, :rank] for _ in range(2))
    matrix = left * np.logspace(0, -8, rank) @ right.T
    assert rank_of(matrix) == np.linalg.matrix_rank(matrix) == rank
