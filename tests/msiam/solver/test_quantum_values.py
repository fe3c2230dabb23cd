"""The quantum method on programs with values, against closed forms and density matrices in NumPy."""

import cmath
from fractions import Fraction
from random import Random

import gmpy2
import numpy as np
import pytest
from gmpy2 import mpfr, mpq

import msiam
from msiam.solver import tuning
from msiam.solver.solving import certify
from msiam_base.text.diagnostics import SourceError

FOURIER = """letrec rotate q k rest = match rest with
  | [] -> (q, [])
  | c :: rest -> let (c, q) = CPhase[pi / 2 ^ k] (c, q) in let (q, rest) = rotate q (k + 1) rest in (q, c :: rest) in
letrec qft qs = match qs with [] -> [] | q :: rest -> let (q, rest) = rotate (H q) 1 rest in q :: qft rest in
let number qs = fold (\\total q. 2 * total + read q) 0 qs in """
TELEPORT = """let teleport q = let (a, b) = CNOT (H new, new) in let (q, a) = CNOT (q, a) in
  let b = if a then X b else b in if H q then Z b else b in """
H, T = np.array([[1, 1], [1, -1]]) / 2**0.5, np.diag([1, cmath.exp(1j * np.pi / 4)])
ZERO = np.diag([1, 0]).astype(complex)


def equations(text, steps=10**6, tolerance=0.0):
    return certify(msiam.parse(text).typed("quantum"), tolerance, steps)


def law(result):
    assert result.stopped == "done" and result.notes == ()
    return {outcome.value[0]: Fraction(outcome.exact) for outcome in result.outcomes}


def assert_near(result, expected, exact):
    """`expected` is in doubles, and may have outcomes of probability 0."""
    found = {outcome.value: outcome for outcome in result.outcomes}
    assert result.notes == () and found.keys() <= expected.keys()
    for value, p in expected.items():
        lower, upper = (found[value].lower, found[value].upper) if value in found else (0, result.unlisted)
        assert lower - 1e-13 <= p <= upper + 1e-13 and upper - lower < 1e-14
    assert not exact or all(outcome.exact for outcome in result.outcomes)


def conjugated(gate, rho):
    return gate @ rho @ gate.conj().T


@pytest.mark.parametrize("n", [3, 5, 7])
def test_the_fourier_transform_of_a_product_state(n):
    result = equations(
        FOURIER + f"number (reverse (qft (map (\\k. if k % 2 == 0 then X new else H new) (range 0 {n}))))"
    )
    vector = np.ones(1)
    for k in range(n):
        vector = np.kron(vector, H[0] if k % 2 else [0, 1])
    assert_near(result, {(y,): abs(z) ** 2 for y, z in enumerate(np.fft.ifft(vector, norm="ortho"))}, exact=n == 3)


def test_a_phase_on_a_qubit_that_is_0_leaves_the_state_exact():
    result = equations(FOURIER + "number (reverse (qft (map (\\k. if k < 7 then H new else new) (range 0 9))))")
    assert law(result) == dict.fromkeys(range(0, 512, 128), Fraction(1, 4))


@pytest.mark.parametrize(("gate", "inverse", "exact"), [("T", "Tdg", True), ("Ry[1]", "Ry[-1]", False)])
def test_teleporting_a_list_keeps_one_pure_state(gate, inverse, exact, monkeypatch):
    # A mixture of its 4⁷ branches would not fit.
    monkeypatch.setattr(tuning, "MAX_STATE_ENTRIES", 1 << 13)
    text = f"map (\\q. H ({inverse} q)) (map teleport (map (\\q. {gate} (H q)) (fresh 7)))"
    first = equations(TELEPORT + text).top(1)[0]
    assert first.value == ((0,) * 7,) and first.lower > 1 - 1e-15 and (first.exact == "1") is exact


def test_noise_on_a_qubit_is_followed_exactly_however_light_its_branches():
    text = "letrec go n q = if n == 0 then H q else go (n - 1) (if flip (1/10) then Z q else q) in go 100 (H new)"
    result = equations(text)
    assert law(result)[0] == (1 + Fraction(4, 5) ** 100) / 2 and result.steps < 100 * 400
    rare = "letrec go n q = if n == 0 then q else observe flip (1/8) in go (n - 1) (H q) in go 101 new"
    assert law(equations(rare)) == dict.fromkeys((0, 1), Fraction(1, 2 * 8**101))


def test_branches_meet_though_they_have_made_different_numbers_of_calls():
    text = (
        "letrec go n x q = if n == 0 then (discard q in x) else go (n - 1) ((x + uniform 3) % 3) (H q) in go {} 0 new"
    )
    short, long = equations(text.format(20)), equations(text.format(80))
    assert law(long) == dict.fromkeys(range(3), Fraction(1, 3)) and long.steps < 6 * short.steps


def test_a_recursion_deeper_than_the_levels_that_are_compared(monkeypatch):
    monkeypatch.setattr(tuning, "COMPARED_LEVELS", 4)
    text = "letrec go n q = if n == 0 then q else Z (go (n - 1) (if flip (1/3) then X q else q)) in go 30 new"
    assert law(equations(text))[0] == (1 + Fraction(1, 3) ** 30) / 2


def until_success(rounds, period):
    """The law of (the rounds modulo `period`, H q), where each round ends with probability 1/2 and else applies T."""
    rho, expected = conjugated(H, ZERO), {}
    for n in range(rounds):
        for bit, p in enumerate(conjugated(H, rho).diagonal().real):
            expected[n % period, bit] = expected.get((n % period, bit), 0) + p / 2 ** (n + 1)
        rho = conjugated(T, rho)
    return expected


def test_a_loop_with_a_counter_modulo_5_gets_superoperators():
    text = "letrec go n q = if H new then (n, H q) else go ((n + 1) % 5) (T q) in go 0 (H new)"
    result = msiam.solve(msiam.parse(text), explain=True)
    assert_near(result, until_success(80, 5), exact=True)
    assert result.method == "superoperators" and "visits to go 4 q1:" in "\n".join(result.explanation)


def test_a_loop_with_a_counter_without_bound_gets_narrowing_bounds():
    text = "letrec go n q = if H new then (n, H q) else go (n + 1) (T q) in let (n, q) = go 0 (H new) in (n % 5, q)"
    results = [equations(text, steps) for steps in (6_000, 12_000, 40_000)]
    assert 0.5 > results[0].unlisted > 10 * results[1].unlisted > 1e6 * results[2].unlisted > 0
    for result in results:
        for outcome in result.outcomes:
            assert outcome.lower - 1e-13 <= until_success(80, 5)[outcome.value] <= outcome.upper + 1e-13


def test_a_recursion_without_end_starves_no_other_branch():
    text = "letrec up n q = if n < 0 then q else up (n + 1) (H q) in X (if flip (1/3) then new else up 0 new)"
    result = equations(
        "let f u = " + text + " in letrec go n = if n == 0 then f () else go (n - 1) in H (go 3)", 20_000
    )
    assert result.converges.lower == pytest.approx(1 / 3) and result.converges.upper == 1


def test_a_walk_on_a_cycle_with_a_coin_qubit():
    text = """letrec walk x c = if x == 0 then c else
      let (c, d) = CNOT (H (T c), new) in walk ((if d then x + 1 else x - 1) % 6) (Ry[pi / 4] c) in walk 2 new"""
    turn = np.array([[np.cos(np.pi / 8), -np.sin(np.pi / 8)], [np.sin(np.pi / 8), np.cos(np.pi / 8)]])
    states, arrived = {2: ZERO}, np.zeros((2, 2), complex)
    for _ in range(2000):
        before, states = states, dict.fromkeys(range(6), 0 * ZERO)
        for x, rho in before.items():
            for bit in (0, 1):
                step = turn @ np.diag([1 - bit, bit]) @ H @ T
                states[(x + 2 * bit - 1) % 6] = states[(x + 2 * bit - 1) % 6] + conjugated(step, rho)
        arrived += states.pop(0)
    assert_near(equations(text), {(bit,): arrived[bit, bit].real for bit in (0, 1)}, exact=True)


def test_the_body_of_a_loop_may_recur_on_a_list_of_many_qubits():
    text = """let all_zero n = sum (map (\\q. read (H q)) (map H (fresh n))) == 0 in
    letrec go q = if all_zero 7 && flip (1/3) then q else go (X q) in go new"""
    assert law(equations(text)) == {0: Fraction(3, 5), 1: Fraction(2, 5)}


def test_the_body_of_a_loop_is_paused_and_taken_up_again(monkeypatch):
    text = "letrec go q = if flip (1/3) then q else go (repeat 301 (\\q. H (Z (H q))) q) in go (H (H (X new)))"
    assert equations(text, 6_000).steps < 9_000
    monkeypatch.setattr(tuning, "TURN", 300)
    assert law(equations(text)) == {1: Fraction(3, 5), 0: Fraction(2, 5)}


def test_a_loop_inside_a_loop():
    text = """letrec inner q = if flip (1/2) then q else inner (X q) in
    letrec outer q = if flip (1/2) then q else outer (inner q) in outer new"""
    # `inner` multiplies P(0) − P(1) by 1/3, so `outer` multiplies it by Σ 2^-(n+1)·3^-n = 3/5.
    assert law(equations(text)) == {0: Fraction(4, 5), 1: Fraction(1, 5)}


def test_a_recursion_that_is_no_loop_is_solved_in_maps():
    text = "letrec f n q = if flip (1/3) then q else f (1 - n) (f n q) in f 0 (H new)"
    assert law(equations(text)) == {0: Fraction(1, 4), 1: Fraction(1, 4)}


@pytest.mark.parametrize(("ending", "converges"), [("die ()", 1), ("(observe flip (1/2) in die ())", Fraction(6, 7))])
def test_a_loop_without_qubits_leaves_many_around_it_pure(ending, converges):
    text = f"""letrec die u = let k = uniform 8 in if k < 6 then k else {ending} in
    let qs = map H (fresh 11) in let k = die () in k + sum (map (\\q. read (H q)) qs)"""
    result = equations(text)
    assert law(result) == dict.fromkeys(range(6), Fraction(converges, 6)) and result.converges.exact == str(converges)


def test_a_loop_without_qubits_may_have_an_irrational_law_or_give_a_qubit():
    result = equations("letrec go n = if Ry[1] new then n else go (1 - n) in go 0")
    stay = np.cos(0.5) ** 2
    assert_near(result, {(0,): 1 / (1 + stay), (1,): stay / (1 + stay)}, exact=False)
    assert law(equations("letrec go n = if flip (1/2) then H (init n) else go (1 - n) in H (go 0)"))[0] == Fraction(
        2, 3
    )


def test_a_loop_on_too_many_qubits_is_unfolded_under_its_own_name():
    text = "letrec go qs = if flip (3/4) then qs else go (map Z qs) in let go = go (map H (fresh 5)) in map H go"
    result = equations(text, tolerance=1e-12)
    assert result.notes == ("`go` has too many qubits or states for equations, so it was unfolded",)
    assert result.outcomes[0].lower <= 0.8 <= result.outcomes[0].upper < 0.8 + 1e-12


# It looks at the qubit in the basis in which H new is certainly 0.
FAULTY = """letrec go q = if flip (1/2) then q else
  let (q, seen) = CNOT (H q, new) in let _ = 1 / (1 - read seen) in {} go (H q) in H (go ({}))"""


def test_a_fault_that_only_other_states_of_the_qubits_come_to_is_none():
    assert law(equations(FAULTY.format("", "H new"))) == {0: 1}


def test_it_is_none_either_where_the_loop_loses_probability():
    result = equations(FAULTY.format("observe flip (1/2) in", "H new"), tolerance=1e-12)
    assert result.converges.lower <= 2 / 3 <= result.converges.upper < 2 / 3 + 1e-12
    assert result.notes == ("`go` would meet a fault on some state of its qubits, so it was unfolded",)


def test_a_fault_that_the_true_state_comes_to_in_a_loop_is_an_error():
    # The first round is safe, so the fault lies beyond the call that shows this to be a loop.
    with pytest.raises(SourceError, match=r"by (0|zero)"):
        equations(FAULTY.format("let q = H (T (H q)) in", "H new"))


def test_a_fault_in_a_branch_that_only_rounding_keeps_alive_is_none():
    result = equations("1 / (1 - read (Ry[-1] (Ry[1] new)))")
    assert result.converges.lower > 1 - 1e-15
    with pytest.raises(SourceError, match=r"by (0|zero)"):
        equations("1 / (1 - read (Ry[-1 + 1e-9] (Ry[1] new)))")


def test_a_computed_angle_that_is_a_float_is_enclosed():
    text = "letrec turn n q = if n == 0 then q else turn (n - 1) (Ry[sqrt n] q) in turn 5 new"
    outcome = equations(text).outcomes[1]
    with gmpy2.context(precision=300):
        truth = gmpy2.sin(sum(gmpy2.sqrt(mpfr(n)) for n in range(1, 6)) / 2) ** 2
    assert outcome.lower <= truth <= outcome.upper < outcome.lower + 1e-15 and outcome.exact is None
    # The two angles cancel, and the rationals that stand for them need not.
    cancelled = equations("Ry[-sqrt 8] (Ry[sqrt 2] (Ry[sqrt 2] new))")
    assert all(outcome.lower == 0 for outcome in cancelled.outcomes if outcome.value == (1,))


def test_a_probability_that_rounding_hides_is_found_with_more_bits():
    text = "letrec go q = if flip (1/2) then q else go q in observe flip (1/10^60) in go (Ry[1] new)"
    converges = msiam.solve(msiam.parse(text)).converges
    assert converges.lower <= mpq(1, 10**60) <= converges.upper < 1.000001e-60


@pytest.mark.parametrize("seed", range(12))
def test_noisy_circuits_against_density_matrices(seed):
    rng, gates = Random(seed), {"H": H, "T": T, "Z": np.diag([1, -1]), "X": np.array([[0, 1], [1, 0]])}
    if seed % 2:
        gates["Ry[1]"] = np.array([[np.cos(0.5), -np.sin(0.5)], [np.sin(0.5), np.cos(0.5)]])
    text, rho = "let (a, b) = (H new, new) in ", np.kron(conjugated(H, ZERO), ZERO)
    for _ in range(12):
        p, one, other = Fraction(rng.randint(1, 6), 7), rng.choice(list(gates)), rng.choice(list(gates))
        text += f"let (b, a) = CNOT (if flip ({p}) then {one} a else {other} a, b) in "
        first, second = (conjugated(np.kron(gates[name], np.eye(2)), rho) for name in (one, other))
        # The CNOT, and then the swap.
        rho = conjugated(np.eye(4)[[0, 2, 1, 3]] @ np.eye(4)[[0, 1, 3, 2]], float(p) * first + float(1 - p) * second)
    expected = {((row >> 1, row & 1),): rho[row, row].real for row in range(4)}
    assert_near(equations(text + "[a, b]"), expected, exact=not seed % 2)
