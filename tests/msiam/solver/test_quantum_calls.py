"""Recursive calls on qubits: their equations as `--explain` gives them, their limits, and closed forms for each."""

import math
import re

import pytest
from gmpy2 import mpq

import msiam
from memories.quantum import QuantumMemory
from msiam.solver import tuning
from msiam.solver.evaluation.compiler import compile_term
from msiam.solver.quantum import calls
from msiam.solver.quantum.superoperators import Superoperators

# `Ry[pi/3] new` shows 1 with probability 1/4, and `Ry[2*pi/3] new` with 3/4.
# This loop flips its argument an even number of times with probability (1/4)/(1 − (3/4)²) = 4/7.
FLIPS = "letrec f q = if Ry[pi/3] new then q else f (X q) in "
# With the bias p, this returns with the least root of x = p + (1 − p)·x², which is min(1, p/(1 − p)).
BRANCHING = "letrec f q = if {} new then q else f (f q) in "
# `Ry[pi/3] new` as an argument, and the same turned back: so the result is 0 only if its coherence was kept.
THERE_AND_BACK = "Ry[-pi/3] (f (Ry[pi/3] new))"

LOOP = "a loop on the state rho, where each A is the completely positive map of a way through a body:"
SYSTEM = "equations in completely positive maps, where each A is the map of a way through a body:"
ENCLOSURE = "  F(U) <= U, and F(U + W) - F(U) + U - F(U) < W, in the order of Choi matrices: so U - W <= X <= U"
UNFOLDED = "`f` has too many qubits or states for equations, so it was unfolded"


def solve(text, max_steps=300_000):
    return msiam.solve(msiam.parse(text), explain=True, max_steps=max_steps, timeout=None)


def closed_forms(result):
    return {outcome.value: outcome.exact for outcome in result.outcomes}


def method_for(text):
    typed = msiam.parse(text).typed()
    return Superoperators(compile_term(typed.term), QuantumMemory(), typed.term.type.ground)


def figure(pattern, lines):
    """The number in the one line that matches."""
    [number] = [match[1] for line in lines if (match := re.fullmatch(pattern, line))]
    return mpq(number)


def test_a_circuit_has_no_equations():
    result = solve("CNOT <H new, new>")
    assert closed_forms(result) == {(0, 0): "1/2", (1, 1): "1/2"}
    assert result.explanation == (
        "no equations: the state was taken through the program, and equal branches were added up",
        "nothing was rounded",
    )


def test_a_loop_over_bits():
    result = solve(FLIPS + "f new")
    assert closed_forms(result) == {(0,): "4/7", (1,): "3/7"}
    assert result.explanation == (
        LOOP,
        "  visits to f(0):  V1 = rho + A3(V2)",
        "  visits to f(1):  V2 = A1(V1)",
        "  f(0) -> 0:  A2(V1)",
        "  f(0) -> 1:  A4(V2)",
        "certificate:",
        "  the residual of V is 0 in exact arithmetic, but for what can never leave the loop",
        "nothing was rounded",
    )


def test_a_loop_with_an_inexact_gate_states_its_error():
    result = solve("letrec f q = if Ry[1] new then q else f (Z q) in H (f (H new))")
    # It makes an even number of rounds with probability 1/(1 + cos²(1/2)).
    assert result.outcomes[0].lower == pytest.approx(1 / (1 + math.cos(0.5) ** 2), abs=1e-15)
    assert result.explanation[:3] == (LOOP, "  visits to f(_):  V1 = rho + A1(V1)", "  f(_) -> _:  A2(V1)")
    own = figure(r"  the residual of V and the rounding of the maps come to at most (\S+) in .*", result.explanation)
    whole = figure(r"all rounding together moves no probability by more than (\S+)", result.explanation)
    assert 2**-143 < own <= whole < 1e-39


def test_a_loop_that_floats_cannot_solve_says_that_it_gave_up():
    result = solve("letrec f q = if Ry[1e-30] new then q else f q in f new", max_steps=3_000)
    assert result.converges.upper == 1
    assert "  this is for the loop made to give up now and then" in "\n".join(result.explanation)
    assert result.notes == (
        "some probability did not come back from a call, and it could not be proved that it never will",
    )


def test_a_recursion_over_bits_is_solved_in_numbers():
    result = solve(BRANCHING.format("Ry[pi/3]") + "f new")
    assert (result.converges.exact, closed_forms(result)) == ("1/3", {(0,): "1/3"})
    assert result.explanation == (
        SYSTEM,
        "  f(0) -> 0:  X1 = A1 + X2 X1 A2",
        "  after a call gave 0 -> 0:  X2 = X1 A3",
        "certificate:",
        "  the maps are rational numbers, and their least solution was found exactly",
        "nothing was rounded",
    )


def test_a_recursion_on_a_qubit_is_solved_in_maps():
    result = solve(BRANCHING.format("Ry[pi/3]") + THERE_AND_BACK)
    assert closed_forms(result) == {(0,): "1/3"}
    assert result.explanation[1] == "  f(_) -> _:  X1 = A1 + X2 X1 A2"
    assert result.explanation[-3:-1] == (ENCLOSURE, "  F(Q) = Q in exact arithmetic, and -U <= Q <= U: so X = Q")


def test_a_recursion_with_an_inexact_gate_states_its_width():
    result = solve(BRANCHING.format("Ry[1]") + THERE_AND_BACK)
    assert result.outcomes[0].lower == pytest.approx(math.tan(0.5) ** 2, abs=1e-15)
    assert 0 < figure(r"  W is at most (\S+) in the diamond norm", result.explanation) < 1e-35


def test_a_critical_recursion_converges_exactly_though_its_maps_are_incomplete():
    result = solve(BRANCHING.format("H") + THERE_AND_BACK)
    assert result.converges.exact == "1" and 1 - 1e-12 < result.outcomes[0].lower < 1 == result.outcomes[0].upper
    assert "  this is for calls made to give up now and then" in "\n".join(result.explanation)
    assert result.notes == ()


def test_a_call_leaves_the_qubits_of_its_caller_alone():
    # The pair is uncomputed after the call, so only a call that spoilt it could make f flip its result.
    result = solve("""letrec f q = if Ry[2*pi/3] new then q else
        let <s, t> = CNOT <H new, new> in let q = f q in let <s, t> = CNOT <s, t> in
        discard t in if H s then X q else q in f (Ry[pi/3] new)""")
    assert closed_forms(result) == {(0,): "3/4", (1,): "1/4"}
    assert result.explanation[1] == "  f(_) -> _:  X1 = A1 + X2 (X1 * id) A2"


def test_a_call_that_cannot_return():
    result = solve("letrec f b = if b then new else f (f new) in if H new then f new else X new")
    assert (result.converges.exact, closed_forms(result)) == ("1/2", {(1,): "1/2"})
    assert result.explanation[0] == "no equations: f(0) cannot return"


def test_a_call_whose_results_have_different_roots():
    # f returns with x = 1/2 + x³/2, so (√5 − 1)/2, and g with y = 1/4 + y²/4, so 2 − √3.
    result = solve("""letrec omega x = omega x in
        letrec f b = if H new then b else f (f (f b)) in
        letrec g b = if H new then omega b else if H new then b else g (g b) in
        letrec h b = if b then f new else if H new then h (X new) else g (X new) in h new""")
    chances = {(0,): (5**0.5 - 1) / 4, (1,): (2 - 3**0.5) / 2}
    assert {outcome.value: outcome.lower for outcome in result.outcomes} == pytest.approx(chances, abs=1e-15)
    assert result.converges.lower == pytest.approx(sum(chances.values()), abs=1e-15)


def test_a_result_that_cannot_be_read_out_still_converges():
    result = solve(BRANCHING.format("Ry[pi/3]") + r"if f (H new) then (\x. H x) else (\x. x)")
    assert (result.converges.exact, len(result.outcomes)) == ("1/3", 0)


def test_a_result_that_the_argument_rules_out_is_not_listed():
    # On |+⟩ the probe is certainly 0, though the map of the loop has a way to the other result.
    result = solve("""letrec f q = if H new then f q else
        let <q, p> = CNOT <H q, new> in <H q, p> in let <q, p> = f (H new) in <H q, p>""")
    assert closed_forms(result) == {(0, 0): "1"}


def test_a_branch_that_is_seen_to_diverge_does_not_converge():
    assert solve("letrec omega x = omega x in if Ry[pi/3] new then omega new else new").converges.exact == "3/4"


@pytest.mark.parametrize(
    ("text", "converges"),
    [
        (BRANCHING.format("Ry[pi/3]") + "if Ry[1] new then f new else new", 1 - 2 / 3 * math.sin(0.5) ** 2),
        (BRANCHING.format("Ry[1]") + "f new", math.tan(0.5) ** 2),
    ],
    ids=["before the call", "in the call"],
)
def test_a_probability_that_was_rounded_is_not_called_exact(text, converges):
    result = solve(text)
    assert result.converges.exact is None and result.converges.lower == pytest.approx(converges, abs=1e-15)


def test_a_long_explanation_is_cut_short(monkeypatch):
    monkeypatch.setattr(tuning, "SHOWN_EQUATIONS", 1)
    monkeypatch.setattr(tuning, "SHOWN_MAP_TERMS", 1)
    assert solve(FLIPS + "f new").explanation[1:3] == ("  visits to f(0):  V1 = rho + ...", "  and 3 more")


@pytest.mark.parametrize(
    ("text", "zero"),
    [(FLIPS + "f (Ry[pi/3] new)", mpq(15, 28)), (BRANCHING.format("Ry[pi/3]") + THERE_AND_BACK, mpq(1, 3))],
    ids=["loop", "system"],
)
def test_a_call_that_is_paused_goes_on_where_it_was(text, zero):
    method, limit = method_for(text), 0
    while not method.explore(limit := limit + 10):
        [finding] = method.conclusions()
        assert not finding.final and finding.converges.upper >= zero
        assert limit < 10_000
    [finding] = method.conclusions()
    assert finding.outcomes[(0,)].exact == zero and limit > 100


@pytest.mark.parametrize(
    ("module", "limit", "value"),
    [
        (calls, "MAX_QUBITS", 0),
        (tuning, "MAX_CALL_STEPS", 2),
        (tuning, "MAX_CALL_ENTRIES", 8),
        (calls, "MAX_NODES", -1),
    ],
)
def test_a_call_beyond_a_limit_is_unfolded(module, limit, value, monkeypatch):
    monkeypatch.setattr(module, limit, value)
    method = method_for(FLIPS + "f (Ry[pi/3] new)")
    assert method.explore(10**6)
    [finding] = method.conclusions()
    zero = finding.outcomes[(0,)]
    # 3/4 · 4/7 + 1/4 · 3/7
    assert zero.lower < mpq(15, 28) < zero.upper < zero.lower + mpq(1, 10**20)
    # What was given up might have diverged.
    assert (finding.notes, finding.converges.exact) == ((UNFOLDED,), None)


@pytest.mark.parametrize(("module", "limit", "value"), [(calls, "MAX_NODES", 1), (tuning, "MAX_CALL_ENTRIES", 10)])
def test_a_system_beyond_a_limit_is_unfolded(module, limit, value, monkeypatch):
    monkeypatch.setattr(module, limit, value)
    method = method_for("letrec f q = if Ry[2*pi/3] new then (if H q then new else X new) else f (f q) in f new")
    method.explore(3_000)
    [finding] = method.conclusions()
    assert finding.notes == (UNFOLDED,)
    # A call returns at once with probability 3/4, and in the end for certain.
    assert mpq(3, 4) < finding.converges.lower < 1 == finding.converges.upper


def test_a_loop_whose_stack_is_too_wide_is_solved_as_a_system(monkeypatch):
    text = (
        FLIPS
        + """letrec g q = let <q, s> = CNOT <q, new> in let <q, s> = CNOT <f q, s> in
        if s then g q else q in g (Ry[pi/3] new)"""
    )
    # A round of g ends if f flips evenly, and else starts again on the other bit: so it is even with (4/7)/(1 − 9/49).
    expected = {(0,): "3/5", (1,): "2/5"}
    as_loop = solve(text)
    monkeypatch.setattr(calls, "MAX_QUBITS", 1)
    as_system = solve(text)
    assert (as_loop.explanation[0], closed_forms(as_loop)) == (LOOP, expected)
    assert (as_system.explanation[0], closed_forms(as_system)) == (SYSTEM, expected)
