"""Dense linear systems and loops of maps, against mpmath and closed forms."""

import random

import numpy as np
import pytest
from gmpy2 import mpq

import msiam
from msiam.solver import tuning
from msiam.solver.equations import visits
from msiam.solver.equations.integers import Multiplier
from msiam.solver.equations.lifting import Lifting, Stalled, reconstructed
from msiam.solver.equations.matrices import Matrix
from msiam.solver.equations.visits import Moves, TooLarge, moves_error_bound, residual_bound, run_loop
from tests.msiam.solver.equations.reference import (
    LOST,
    approximate,
    assert_bounds,
    assert_same,
    dense,
    kraus_map,
    mp,
    number,
    rationals,
    real,
    trace_norm,
)

HALF, THIRD = mpq(1, 2), mpq(1, 3)


def lifting(matrix, b):
    return Lifting(Multiplier(np.array(matrix, object)), np.array(b, object))


@pytest.mark.parametrize("bits", [4, 70, 600])
def test_lifting_gives_any_number_of_bits(bits):
    rng = random.Random(bits)
    matrix, b = ([[rng.randint(-(2**bits), 2**bits) for _ in range(width)] for _ in range(5)] for width in (5, 1))
    found = lifting(matrix, b)
    found.refine(500)
    error = mp.matrix(found.numerators.tolist()) / 2**found.bits - mp.lu_solve(mp.matrix(matrix), mp.matrix(b))
    assert mp.norm(error) < mp.ldexp(1, -497)


@pytest.mark.parametrize("denominator", [1, 8, 3, 7**60])
def test_lifting_finds_the_exact_solution(denominator):
    matrix, x = np.array([[2, 1, 0], [1, -3, 1], [5, 1, 4]], object), np.array([[1, 0], [-2, 10**30], [5, 7]], object)
    found = lifting(matrix * denominator, matrix.dot(x)).exact_solution(2_000)
    assert (found.numerators * denominator == x * found.denominator).all()


def test_an_exact_solution_that_is_too_long_is_not_guessed():
    assert lifting([[7**60]], [[1]]).exact_solution(200) is None


@pytest.mark.parametrize("corner", [2**60, 2**60 + 2**9], ids=["singular in floats", "ill-conditioned"])
def test_lifting_refuses_what_floats_cannot_invert(corner):
    with pytest.raises(Stalled):
        lifting([[2**60, 2**60], [2**60, corner]], [[1], [0]])


@pytest.mark.parametrize("factor", [0.0, -1.0, np.inf])
def test_lifting_stops_if_its_steps_do_not_help(monkeypatch, factor):
    monkeypatch.setattr("msiam.solver.equations.lifting.float_inverse", lambda matrix, scale: factor / matrix)
    with pytest.raises(Stalled):
        lifting([[3]], [[1]]).refine(100)


def test_fractions_are_read_from_their_digits():
    digits = np.array([(n << 100) // d for n, d in [(1, 3), (-2, 7), (5, 21), (4, 1)]], object)
    numerators, denominator = reconstructed(digits, 100, 96)
    assert (numerators.tolist(), denominator) == ([7, -6, 5, 84], 21)
    assert reconstructed(np.array([int(mp.ldexp(mp.pi, 100))], object), 100, 96) is None


def one_node(stay, leave, error=0.0):
    return {"loop": Moves({"loop": stay, "out": leave}, error)}


# A weak measurement: the state is turned, and then |0⟩ leaves with amplitude 4/5 and |1⟩ with amplitude 5/13.
TURN = rationals([[mpq(3, 5), 0], [0, mpq(3, 5)]], [[0, mpq(4, 5)], [mpq(4, 5), 0]])
STAY = kraus_map(rationals([[mpq(3, 5), 0], [0, mpq(12, 13)]]) @ TURN)
LEAVE = kraus_map(rationals([[mpq(4, 5), 0], [0, mpq(5, 13)]]) @ TURN)
# The same qubit maximally entangled with a spectator: a column for each entry of the spectator's state.
ENTANGLED = Matrix.of_integers(np.eye(4, dtype=int), 2)


def truth(stay, leave, state):
    return dense(leave) * mp.inverse(mp.eye(stay.shape[0]) - dense(stay)) * dense(state)


def test_an_exact_loop_is_solved_exactly():
    exits = run_loop(one_node(STAY, LEAVE), "loop", ENTANGLED)
    assert_same(exits.states["out"], truth(STAY, LEAVE, ENTANGLED))
    assert not (exits.error or exits.incomplete or exits.states["out"].approximate)


def test_components_pass_their_states_on():
    # From a, a third leaves at once. The walk on b and c then ends at the left with probability 2/3.
    loop = {
        "a": Moves({"left": number(THIRD), "b": number(2 * THIRD)}, 0.0),
        "b": Moves({"left": number(HALF), "c": number(HALF)}, 0.0),
        "c": Moves({"b": number(HALF), "right": number(mpq(1, 4)), "trap": number(mpq(1, 4))}, 0.0),
        "trap": Moves({"trap": number(1)}, 0.0),
    }
    exits = run_loop(loop, "a", number(1))
    assert set(exits.states) == {"left", "right"} and not exits.error
    assert_same(exits.states["left"], mp.matrix([real(mpq(7, 9))]))
    assert_same(exits.states["right"], mp.matrix([real(mpq(1, 9))]))
    assert run_loop(loop, "trap", number(1)).states == {}


@pytest.mark.parametrize("inexact", ["maps", "state"])
def test_an_approximate_loop_is_within_its_error(inexact):
    state = ENTANGLED.times(THIRD)
    if inexact == "maps":
        exits = run_loop(one_node(approximate(STAY), approximate(LEAVE)), "loop", state)
    else:
        exits = run_loop(one_node(STAY, LEAVE), "loop", approximate(state))
    # As a state of both qubits, whose rows are numbered by (qubit, spectator).
    difference = np.array((dense(exits.states["out"]) - truth(STAY, LEAVE, state)).tolist())
    assert_bounds(exits.error, trace_norm(difference.reshape(2, 2, 2, 2).swapaxes(1, 2).reshape(4, 4)))
    assert exits.error < 1e-44 and not exits.incomplete


# |+⟩ leaves at once and |−⟩ never does, which no entry that is 0 gives away.
PLUS, MINUS = (kraus_map(rationals([[HALF, sign * HALF], [sign * HALF, HALF]])) for sign in (1, -1))
ZERO_STATE = Matrix.of_integers([[1], [0], [0], [0]])


@pytest.mark.parametrize("state", [ZERO_STATE, approximate(ZERO_STATE)], ids=["exact", "approximate"])
def test_an_exact_loop_that_may_never_end_needs_no_damping(state):
    exits = run_loop(one_node(MINUS, PLUS), "loop", state)
    assert_same(exits.states["out"], mp.matrix([0.25] * 4))
    assert not exits.incomplete and exits.error < 1e-44


def test_a_program_whose_loop_traps_the_minus_state_is_solved_exactly():
    text = "letrec f q = let <q, p> = CNOT <H q, new> in if p then f (H q) else q in f new"
    assert msiam.solve(msiam.parse(text)).converges.exact == "1/2"


def test_an_approximate_loop_that_may_never_end_is_damped_and_says_so():
    exits = run_loop(one_node(approximate(MINUS), approximate(PLUS)), "loop", ZERO_STATE)
    assert exits.incomplete and exits.error < 1e-30
    assert_bounds(exits.error, trace_norm(dense(exits.states["out"]) - mp.matrix([0.25] * 4)))


def test_the_bound_on_a_residual_is_reached_by_a_diagonal_one():
    a, b = Matrix.of_integers(np.eye(4, dtype=int), 2), rationals([[1], [0], [0], [1]])
    wrong = rationals([[2 + THIRD], [0], [0], [2 - mpq(1, 7)]])
    true = trace_norm(dense(b) + dense(a) * dense(wrong) - dense(wrong))
    assert_bounds(residual_bound(a, b, wrong), true, slack=1.001)


def test_the_bound_on_the_error_of_moves_is_reached():
    # Four diagonal entries of a state with 16, each of which a map off by ε·id moves by ε times itself.
    state = Matrix.of_integers([[3]] * 4)
    assert_bounds(moves_error_bound(Moves({}, 1e-9), state, 16), 12 * real(1e-9), slack=1.001)
    faint = rationals([[LOST]], LOST)
    lost = 2 * abs(dense(faint)[0] - dense(faint.rounded())[0]) * 3
    assert_bounds(moves_error_bound(Moves({"a": faint, "b": faint}, 0.0), number(3), 1), lost, slack=1.42)


def test_an_error_in_a_map_counts_once_for_each_visit():
    # The true loop keeps its two qubits with probability 9/10 a round, so in the end they leave as they came.
    identity, mixed = (
        Matrix.of_integers(np.eye(16, dtype=int)),
        Matrix.of_integers(np.eye(4, dtype=int), 4).reshaped(16),
    )
    exits = run_loop(one_node(identity.times(mpq(9, 10) + mpq(1e-9)), identity.times(mpq(1, 10)), 1e-9), "loop", mixed)
    assert_bounds(exits.error, trace_norm(dense(exits.states["out"]) - dense(mixed)), slack=1.001)


def test_so_does_the_rounding_of_a_map_by_the_solver():
    leave = mpq(1, 2**30)
    exits = run_loop(one_node(number(1 - leave + LOST), number(leave)), "loop", approximate(number(1)))
    assert_bounds(exits.error, abs(dense(exits.states["out"])[0] - real(leave / (leave - LOST))), slack=4.01)


def test_a_state_that_is_rounded_away_is_in_the_error():
    on_the_way = run_loop({"a": Moves({"out": number(1)}, 0.0)}, "a", approximate(number(LOST)))
    assert on_the_way.states["out"].is_zero()
    assert_bounds(on_the_way.error, real(LOST), slack=2.01)
    # Each of 8 basis states stays or leaves with probability 1/2, and only the trace is kept.
    loop = one_node(Matrix.of_integers(np.eye(8, dtype=int), 2), Matrix.of_integers([[1] * 8], 2))
    on_entry = run_loop(loop, "loop", approximate(rationals([[LOST]] * 8)))
    assert on_entry.states["out"].is_zero()
    assert_bounds(on_entry.error, 8 * real(LOST), slack=2.26)


class _Careless(Lifting):
    """It solves for twice the right side."""

    def __init__(self, multiplier, b):
        super().__init__(multiplier, 2 * b)


def test_a_wrong_solution_widens_the_error_and_is_not_called_exact(monkeypatch):
    monkeypatch.setattr(visits, "Lifting", _Careless)
    exits = run_loop(one_node(number(HALF), number(HALF)), "loop", number(1))
    assert exits.states["out"].approximate
    assert_bounds(exits.error, abs(dense(exits.states["out"])[0] - 1), slack=1.001)


def test_a_solution_that_is_too_long_is_approximated(monkeypatch):
    monkeypatch.setattr(tuning, "EXACT_LOOP_BITS", 100)
    stay = HALF + mpq(1, 7**60)
    exits = run_loop(one_node(number(stay), number(THIRD)), "loop", number(1))
    assert exits.states["out"].approximate and exits.error < 1e-44
    assert_bounds(exits.error, abs(dense(exits.states["out"])[0] - real(THIRD / (1 - stay))))


@pytest.mark.parametrize("most", [3, 7], ids=["entries", "coordinates"])
def test_a_loop_with_too_many_unknowns_is_refused(monkeypatch, most):
    monkeypatch.setattr(visits, "MAX_UNKNOWNS", most)
    with pytest.raises(TooLarge):
        run_loop(one_node(STAY, LEAVE), "loop", ENTANGLED)
