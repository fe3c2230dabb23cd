"""Parameters that floats cannot hold, and probabilities far below the tolerance. Expected values are MPFR's."""

import gmpy2
import pytest
from gmpy2 import asin, cos, mpfr, mpq, sin

import msiam
from memories.operations import PROBABILITY, Signature
from memories.registers import RegisterMemory
from msiam.answer.outcomes import bounds_of

OMEGA = "letrec omega x = omega x in "


def truth(formula):
    with gmpy2.context(precision=8_000):
        return mpq(formula(gmpy2.const_pi()))


def assert_digits(interval, true, digits=12):
    lower, upper = bounds_of(interval)
    assert lower <= true <= upper and interval.lower <= true <= interval.upper
    assert (upper - lower) * 10**digits < true


def outcome(result, value):
    return next(it for it in result.outcomes if it.value == (value,))


def circuit(angle):
    return msiam.parse(f'OPENQASM 3; include "stdgates.inc"; qubit q; bit c; ry({angle}) q; c = measure q;')


BOTH = [
    ("Ry[pi*pi*1e9] new", 0, lambda pi: cos(pi * pi * 10**9 / 2) ** 2),
    ("H (Phase[1e40/pi] (H new))", 0, lambda pi: cos(10**40 / pi / 2) ** 2),
    ("Rx[(pi*pi - 9.8696044010893) * 1e13] new", 1, lambda pi: sin((pi * pi * 10**13 - 98696044010893) / 2) ** 2),
    ("bernoulli[1 - 1e-20/pi] new", 0, lambda pi: 1 / (pi * 10**20)),
    ("flip[1 - 1e-20*pi] new", 0, lambda pi: pi / 10**20),
    ("not (flip[1 - 1e-20*pi] new)", 1, lambda pi: pi / 10**20),
    ("not (not (flip[1 - 1e-400/pi] new))", 0, lambda pi: 1 / (pi * 10**400)),
    ("flip[pi*1e-400] new", 1, lambda pi: pi / 10**400),
    ("bernoulli[pi*pi*1e-400] new", 1, lambda pi: pi * pi / 10**400),
    ("if flip[1e-200*pi] new then flip[1e-200/pi] new else new", 1, lambda pi: mpq(1, 10**400)),
]


@pytest.mark.parametrize("verb", [msiam.run, msiam.solve])
@pytest.mark.parametrize(("text", "value", "formula"), BOTH, ids=[row[0] for row in BOTH])
def test_a_parameter_keeps_its_value(verb, text, value, formula):
    result = verb(msiam.parse(text), tolerance=0)
    assert_digits(outcome(result, value), truth(formula))
    assert result.notes == ()


@pytest.mark.parametrize("verb", [msiam.run, msiam.solve])
def test_a_large_phase_keeps_its_value(verb):
    result = verb(msiam.parse("if let |+> then ph(1000000000000000000000.1pi)", "phase"))
    assert_digits(max(result.outcomes, key=lambda it: it.lower), truth(lambda pi: cos(pi / 20) ** 2))


class Biased(RegisterMemory):
    """It knows of floats only."""

    name = "biased"
    blank = 0
    operations = {"bias": Signature(1, (PROBABILITY,))}

    def function(self, operation):
        return lambda _: operation.probability()

    def observe(self, p):
        return [(1 - p, (False, 0)), (p, (True, 1))] if isinstance(p, float) else bool(p)


@pytest.mark.parametrize("verb", [msiam.run, msiam.solve])
def test_a_parameter_keeps_its_value_in_a_plug_in(verb):
    result = verb(msiam.parse("bias[1 - 1e-20/pi] new"), memory=Biased)
    assert_digits(outcome(result, 0), truth(lambda pi: 1 / (pi * 10**20)), 3)
    result = verb(msiam.parse("bias[1 - 1e-400/pi] new"), memory=Biased)
    assert outcome(result, 1).exact is None
    assert result.unlisted > 0 or outcome(result, 0).upper > 0


@pytest.mark.parametrize("exponent", [30, 140, 400])
def test_more_bits_find_an_outcome_that_rounding_hid(exponent):
    result = msiam.solve(msiam.parse(f"Ry[1e-{exponent}] new"))
    assert_digits(outcome(result, 1), truth(lambda _: sin(mpfr(10) ** -exponent / 2) ** 2))


def test_an_outcome_that_cancels_is_not_listed():
    result = msiam.solve(msiam.parse("Ry[-1] (Ry[1] new)"))
    assert [it.value for it in result.outcomes] == [(0,)] and 0 < result.unlisted < 1e-300


@pytest.mark.parametrize(("angle", "radians"), [("1", lambda pi: mpfr(1)), ("pi/16", lambda pi: pi / 16)])
def test_a_small_mass_of_qubits(angle, radians):
    text = OMEGA + f"let keep q = if Ry[{angle}] new then q else omega q in " + "keep (" * 150 + "H new" + ")" * 150
    result, true = msiam.solve(msiam.parse(text)), truth(lambda pi: sin(radians(pi) / 2) ** 300)
    assert_digits(result.converges, true)
    assert_digits(outcome(result, 1), true / 2)


@pytest.mark.parametrize("again", ["f (Ry[1/3] q)", "f (f (Ry[1/3] q))"])
def test_a_small_mass_that_enters_a_recursion(again):
    # It returns for certain, since sin²(1) > 1/2.
    text = OMEGA + f"letrec f q = if Ry[2] new then q else {again} in if Ry[1e-40] new then f new else omega new"
    assert_digits(msiam.solve(msiam.parse(text)).converges, truth(lambda _: sin(mpfr(10) ** -40 / 2) ** 2))


@pytest.mark.parametrize("exponent", [70, 400])
def test_a_loop_that_is_very_seldom_left(exponent):
    text = f"letrec f u = if flip[1 - 1e-{exponent}/pi] new then f u else u in f new"
    assert_digits(msiam.solve(msiam.parse(text)).converges, 1)


def test_a_recursion_that_is_very_nearly_critical():
    converges = msiam.solve(msiam.parse("letrec c u = if flip[3/4 - 1e-11] new then u else c (c (c (c u))) in c new"))
    # x = p + (1 − p)·x⁴ is, but for the root 1, (1 − p)·(1 + x + x² + x³) = 1.
    below, above = ((mpq(1, 4) + mpq(1, 10**11)) * (1 + x + x**2 + x**3) for x in bounds_of(converges.converges))
    assert below < 1 < above and converges.converges.exact is None and converges.converges.upper < 1 - 2.6e-11


@pytest.mark.parametrize(
    ("angle", "formula"),
    [
        ("1e-6", lambda _: sin(mpfr("1e-6") / 2) ** 2),
        ("1e-40", lambda _: sin(mpfr("1e-40") / 2) ** 2),
        ("2 * arcsin(1e-10)", lambda _: sin(asin(mpfr("1e-10"))) ** 2),
    ],
)
def test_a_small_angle_of_a_circuit(angle, formula):
    result = msiam.solve(circuit(angle))
    assert_digits(outcome(result, "1"), truth(formula), 10)
    assert [row["value"] for row in result.as_dict()["outcomes"]] == [["0"], ["1"]]


def test_a_large_double_is_not_left_to_the_machine():
    result = msiam.solve(circuit("pi * pi * 1e9"))
    assert_digits(outcome(result, "0"), truth(lambda pi: cos(pi * pi * 10**9 / 2) ** 2), 4)
    assert "rounded to a float" in result.notes[0]


def survivor(rounds):
    return msiam.parse(
        OMEGA + "letrec f n = let <n, none> = copy <n, new> in "
        f"if none then n else if bernoulli[1/10] new then f (pred n) else omega n in f {rounds}"
    )


def test_the_tolerance_does_not_hide_a_small_whole_mass(monkeypatch):
    # The tolerance is met after 4,000 steps, and there are 12,000.
    monkeypatch.setattr("msiam.solver.tuning.PATIENCE", 8_000)
    result = msiam.solve(survivor(1_200))
    assert result.stopped == "done" and mpq(outcome(result, 0).exact) == mpq(9, 10) ** 1_200


def test_a_small_whole_mass_that_is_cut_short_says_so():
    result = msiam.solve(survivor(1_200), max_steps=8_000)
    assert (result.stopped, result.spent) == ("budget", "steps")
    assert mpq(9, 10) ** 1_200 <= result.converges.upper < 1e-12


def test_a_mass_of_0_behind_endless_states_is_given_up(monkeypatch):
    monkeypatch.setattr("msiam.solver.tuning.HOPELESS_WIDTH_BITS", 64)
    monkeypatch.setattr("msiam.solver.tuning.PATIENCE", 0)
    text = OMEGA + "letrec f n = if bernoulli[1/2] new then omega n else f (succ n) in f 0"
    result = msiam.solve(msiam.parse(text), timeout=None)
    assert result.stopped == "tolerance" and result.converges.upper < 1e-19 and "--tolerance 0" in result.notes[-1]
