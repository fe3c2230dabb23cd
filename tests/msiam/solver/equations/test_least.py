"""Least solutions of equations in numbers, against closed forms, mpmath and NetworkX."""

import random
from itertools import pairwise

import gmpy2
import networkx as nx
import pytest
from gmpy2 import mpfr, mpq

from msiam.solver.equations.elimination import CONSTANT, Effort, TooLong, Unbounded, eliminate
from msiam.solver.equations.least import least_solution
from msiam.solver.equations.system import RationalInterval, components
from tests.msiam.solver.equations.reference import NOISE, mp, real

ONE, HALF = mpq(1), mpq(1, 2)


def random_rows(rng, size):
    """Each row sums to at most 4/5."""
    return {x: {y: mpq(rng.randint(1, 7), 35) for y in (*rng.sample(range(size), 3), CONSTANT)} for x in range(size)}


def solved_by_mpmath(rows):
    a = mp.matrix([[real(row.get(y, 0)) for y in rows] for row in rows.values()])
    return mp.lu_solve(mp.eye(len(rows)) - a, [real(row[CONSTANT]) for row in rows.values()])


def assert_encloses(solution, x, true, bits):
    lower, upper = map(real, solution.bounds(x))
    assert x not in solution.exact and lower <= true <= upper and upper - lower < mp.ldexp(true, -bits)


@pytest.mark.parametrize("seed", range(10))
def test_components_come_after_all_that_they_reach(seed):
    graph = nx.gnm_random_graph(25, 40, seed, directed=True)
    found = list(components(graph, graph.successors))
    assert sorted(map(sorted, found)) == sorted(map(sorted, nx.strongly_connected_components(graph)))
    place = {vertex: n for n, component in enumerate(found) for vertex in component}
    assert all(place[target] <= place[source] for source, target in graph.edges)


@pytest.mark.parametrize("seed", range(5))
def test_elimination_is_exact_on_rationals(seed):
    rows = random_rows(random.Random(seed), 12)
    true = solved_by_mpmath(rows)
    assert all(abs(real(number) - true[x]) < NOISE for x, number in eliminate(rows).items())


@pytest.mark.parametrize("seed", range(20))
def test_elimination_with_directed_rounding_gives_bounds(seed):
    rows = random_rows(random.Random(seed), 6)
    true = solved_by_mpmath(rows)
    for rounding, sign in ((gmpy2.RoundDown, -1), (gmpy2.RoundUp, 1)):
        with gmpy2.context(precision=12, round=rounding):
            found = eliminate({x: {y: mpfr(c) for y, c in row.items()} for x, row in rows.items()})
        assert all(0 <= sign * (real(found[x]) / true[x] - 1) < 0.02 for x in rows)


def test_a_divisor_is_rounded_against_the_direction_of_the_bound():
    # x = x/1024 + 1, where 1 − 1/1024 is the only number that does not fit in 8 bits.
    with gmpy2.context(precision=8, round=gmpy2.RoundUp):
        assert eliminate({0: {0: mpfr(2**-10), CONSTANT: mpfr(1)}})[0] >= mpq(1024, 1023)


def test_a_linear_system_with_spectral_radius_1_is_refused():
    with pytest.raises(Unbounded):
        eliminate({0: {1: mpq(2), CONSTANT: ONE}, 1: {0: HALF}})


def test_exact_arithmetic_stops_when_its_effort_is_spent():
    with pytest.raises(TooLong):
        eliminate(random_rows(random.Random(0), 12), effort=Effort(0.5))


def ruin(chips):
    """Unknown n is the chance of reaching `chips` from n, for a gambler who wins 3 bets in 5."""
    system = {n: [(mpq(3, 5), (n + 1,)), (mpq(2, 5), (n - 1,))] for n in range(2, chips)}
    return system | {1: [(mpq(3, 5), (2,))], chips: [(ONE, ())]}


def test_a_solution_that_is_too_long_for_the_effort_is_enclosed():
    true = (1 - mpq(2, 3) ** 50) / (1 - mpq(2, 3) ** 100)
    whole, hurried = (least_solution(ruin(100), [50], effort=effort) for effort in (1e9, 1))
    assert whole.exact[50] == true and not whole.cut_short and hurried.cut_short
    assert_encloses(hurried, 50, real(true), bits=230)


def branching(degree, x=0):
    """x = 1/2 + x^degree/2"""
    return {x: [(HALF, ()), (HALF, (x,) * degree)]}


def test_closed_forms_pass_from_one_component_to_the_next():
    # With g = (√5 − 1)/2:  x₁ = g/2 + x₁/3,  x₂ = g/2 + g⁴/4,  and x₃ = 3g/4 + g³/4 + x₃²/4, whose least root is g.
    system = branching(3) | {1: [(HALF, (0,)), (mpq(1, 3), (1,))], 2: [(HALF, (0,)), (mpq(1, 4), (0, 0, 0, 0))]}
    system[3] = [(mpq(3, 4), (0,)), (mpq(1, 4), (0, 0, 0)), (mpq(1, 4), (3, 3))]
    exact = least_solution(system, [1, 2, 3]).exact
    golden = (mp.sqrt(5) - 1) / 2
    assert abs(real(exact[2]) - golden / 2 - golden**4 / 4) < NOISE
    assert [str(exact[x]) for x in (0, 1, 3)] == ["sqrt(5)/2 - 1/2", "3*sqrt(5)/8 - 3/8", "sqrt(5)/2 - 1/2"]


def test_surds_of_two_fields_are_enclosed_together():
    # y = 1/4 + y²/4 gives 2 − √3.
    system = branching(3) | {1: [(mpq(1, 4), ()), (mpq(1, 4), (1, 1))], 2: [(ONE, (0, 1))]}
    solution = least_solution(system, [2])
    assert str(solution.exact[1]) == "2 - sqrt(3)" and not solution.cut_short
    assert_encloses(solution, 2, (mp.sqrt(5) - 1) / 2 * (2 - mp.sqrt(3)), bits=250)


@pytest.mark.parametrize("precision", [256, 900])
def test_the_root_of_a_cubic_is_certified_to_nearly_all_the_bits(precision):
    solution = least_solution(branching(4), [0], precision=precision)
    assert_encloses(solution, 0, mp.findroot(lambda x: x**3 + x**2 + x - 1, 0.5), bits=precision - 30)
    assert [type(proof.certificate).__name__ for proof in solution.proofs] == ["LowerBound", "UpperBound"]


def test_an_interval_of_coefficients_gives_the_interval_of_solutions():
    # x = p + x²/2 has the least solution 1 − √(1 − 2p), which is 1/5 at p = 9/50 and 2/5 at p = 8/25.
    system = {0: [(RationalInterval(mpq(9, 50), mpq(8, 25)), ()), (HALF, (0, 0))], 1: [(HALF, (0,)), (HALF, (1,))]}
    lower, upper = least_solution(system, [1]).bounds(1)
    assert 0 <= mpq(1, 5) - lower < 1e-60 and 0 <= upper - mpq(2, 5) < 1e-60


def test_intervals_add_and_multiply_at_their_ends():
    p = RationalInterval(mpq(1, 4), HALF)
    assert 1 + p * p * 2 + p == RationalInterval(mpq(11, 8), mpq(2)) and str(p) == "~0.5"


# At the upper ends of its coefficients, x = 0.51 + 0.51·x² has no solution at all.
NEAR_HALF = RationalInterval(mpq(2, 5), mpq(51, 100))
UNCERTAIN = {0: [(NEAR_HALF, ()), (NEAR_HALF, (0, 1))], 1: [(ONE, (0,))]}


def test_without_a_certificate_an_upper_bound_is_what_the_group_leaves():
    system = UNCERTAIN | {2: [(mpq(1, 7), ())], 3: [(RationalInterval(mpq(1, 8), mpq(1, 4)), ())]}
    solution = least_solution(system, [0, 1], groups=[[0, 2, 3]])
    assert solution.capped == [0]
    for lower, upper in map(solution.bounds, (0, 1)):
        assert 0 <= HALF - lower < 1e-60 and 0 <= upper - (1 - mpq(1, 7) - mpq(1, 8)) < 1e-60


def test_with_no_certificate_and_no_group_a_probability_is_at_most_1():
    system = UNCERTAIN | {2: [(HALF, (0,)), (mpq(1, 4), (2, 2))]}
    solution = least_solution(system, [2])
    lower, upper = solution.bounds(2)
    assert solution.upper[2] == mpfr("inf") and upper == 1 and 0 < 2 - mp.sqrt(3) - real(lower) < 1e-60


def test_a_system_with_no_finite_solution_gets_no_closed_form():
    solution = least_solution({0: [(ONE, ()), (ONE, (0, 0))]}, [0])
    assert (solution.exact, solution.proofs, solution.upper) == ({}, [], {0: mpfr("inf")})


def test_a_long_chain_needs_no_recursion():
    system = {x: [(ONE, (y,))] for x, y in pairwise(range(5_001))} | {5_000: [(HALF, ())]}
    assert least_solution(system, [0]).exact[0] == HALF
