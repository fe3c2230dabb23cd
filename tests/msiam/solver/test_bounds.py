"""Each bound that the classical method adds, against probabilities that are worked out here in fractions."""

from fractions import Fraction
from math import comb

import gmpy2
import pytest
from gmpy2 import mpq

import msiam
from memories.errors import MemoryFull
from memories.operations import Signature
from memories.registers import RegisterMemory
from msiam.answer.outcomes import bounds_of
from msiam.solver import tuning
from msiam.solver.classical import graph
from msiam.solver.classical.probabilities import enclose_computed, enclose_parameter
from msiam.solver.findings import Finding, Mass
from msiam.solver.solving import certify

OMEGA = "letrec omega x = omega x in "
# A refusal loses the whole move from a state. So here it has a state of its own.
REFUSED = "(if third new then burst new else burst new)"


def equations_alone(text, memory=None, max_steps=10_000):
    return certify(msiam.parse(text).typed(memory), 0.0, max_steps)


def bounds(result):
    return {outcome.value: bounds_of(outcome) for outcome in result.outcomes}


class Urn(RegisterMemory):
    """A register is its chance of showing true. `third` divides that by 3, and `burst` is always refused."""

    name = "urn"
    blank = Fraction(1)
    operations = {"third": Signature(1), "burst": Signature(1)}

    def function(self, operation):
        def burst(_):
            raise MemoryFull("the urn is full")

        return burst if operation.name == "burst" else lambda p: p / 3

    def observe(self, p):
        return [(p, (True, self.blank)), (1 - p, (False, 0 * p))] if 0 < p < 1 else p == 1


class FloatUrn(Urn):
    name = "float urn"
    blank = 1.0
    exact = False


def test_a_refused_branch_may_do_anything():
    # It diverges with 1/3, is refused with 2/9, and gives 1 with 4/9.
    result = equations_alone(OMEGA + f"if third new then omega new else if third new then {REFUSED} else new", Urn)
    assert bounds_of(result.converges) == pytest.approx((4 / 9, 6 / 9), abs=1e-15)
    assert bounds(result) == {(1,): pytest.approx((4 / 9, 6 / 9), abs=1e-15)}
    assert result.unlisted == pytest.approx(2 / 9, abs=1e-15)
    assert "a branch was left unexplored, since the urn is full" in result.notes


def test_each_caller_passes_a_refusal_on():
    # f returns with x = 1/3 + 4/9·x², and is lost with y = 2/9 + 4/9·(y + x·y).
    text = f"letrec f u = if third new then u else if third new then (discard u in {REFUSED}) else f (f u) in "
    result = equations_alone(text + OMEGA + "if third new then omega new else third (f new)", Urn)
    x = (9 - 33**0.5) / 8
    y = 2 / (5 - 4 * x)
    assert bounds_of(result.converges) == pytest.approx((2 * x / 3, 2 * (x + y) / 3), abs=1e-14)


def test_outcomes_beyond_the_limit_may_be_any(monkeypatch):
    monkeypatch.setattr(graph, "MAX_OUTCOMES", 3)
    result = equations_alone("if bernoulli[1/2] new then uniform[5] new else succ (uniform[4] new)")
    truth = {(n,): Fraction(1, 10) + Fraction(min(n, 1), 8) for n in range(5)}
    listed = bounds(result)
    assert len(listed) == 3 and result.converges.exact == "1" and "outcomes, so the bounds allow" in result.notes[0]
    assert all(lower <= truth[value] <= upper for value, (lower, upper) in listed.items())
    assert all(p <= result.unlisted < 1 for value, p in truth.items() if value not in listed)


@pytest.mark.parametrize("steps", [40, 100, 400, 1_000])
def test_states_that_were_not_explored_may_do_anything(steps):
    # The number of failures before the second success, by two calls that each wait on the next.
    text = "letrec g n = if bernoulli[1/2] new then n else succ (g n) in g (g 0)"
    result = equations_alone(text, max_steps=steps)
    listed = bounds(result)
    assert result.stopped == "budget" and result.converges.lower > 0 and result.converges.upper == 1
    for n in range(80):
        lower, upper = listed.get((n,), (0, result.unlisted))
        assert lower <= Fraction(comb(n + 1, 1), 2 ** (n + 2)) <= upper


def test_a_program_that_has_not_branched_yet_says_nothing():
    count_down = "letrec f n = let <n, none> = copy <n, new> in if none then n else f (pred n) in f 1000"
    assert equations_alone(count_down, max_steps=100).method == "none"


def test_a_memory_in_floats_is_never_exact():
    result = equations_alone("letrec c u = if third new then u else c (c u) in c new", FloatUrn)
    lower, upper = bounds_of(result.converges)
    assert result.converges.exact is None and lower < Fraction(1, 2) < upper < lower + 1e-13
    assert "the memory `float urn` is not exact, so these bounds hold up to its own rounding" in result.notes


@pytest.mark.parametrize("true", [Fraction(1, 3), Fraction(1, 10**30), Fraction(1, 10**323), Fraction(1, 10**400)])
def test_a_rounded_parameter_is_enclosed_with_its_leading_digits(true):
    interval = enclose_parameter(float(true))
    assert 0 <= interval.lower < true < interval.upper <= true * (1 + Fraction(1, 10**14)) + Fraction(1, 10**321)


def test_a_computed_probability_is_enclosed_though_it_cancelled():
    interval = enclose_computed(1 - (1 - 1e-20))
    assert interval.lower == 0 and Fraction(1, 10**20) < interval.upper < 1e-15
    assert enclose_computed(1.0).upper == 1


def finding(converges, outcomes, unlisted):
    masses = {(n,): Mass(*map(mpq, mass)) for n, mass in enumerate(outcomes)}
    return Finding("made up", Mass(*map(mpq, converges)), masses, mpq(unlisted), False, list)


def test_an_outcome_gets_no_more_than_the_others_leave():
    tightened = finding(("5/8", "3/4"), [("1/2", 1), ("1/8", "3/16")], "1/8").tightened(mpq(0))
    assert tightened.outcomes == {(0,): Mass(mpq(1, 2), mpq(5, 8)), (1,): Mass(mpq(1, 8), mpq(3, 16))}
    assert tightened.width == mpq(1, 8)


def test_tightening_rounds_outwards():
    ((lower, upper, _),) = finding(("1/3", "1/3"), [("1/3", 1)], 0).tightened(mpq(0)).outcomes.values()
    assert lower == mpq(1, 3) <= upper < lower + mpq(1, 10**70)


def test_an_outcome_that_may_be_impossible_joins_the_unlisted():
    tightened = finding(("1/2", 1), [("1/2", "1/2"), (0, "1/4")], "1/16").tightened(mpq(0))
    assert (list(tightened.outcomes), tightened.unlisted) == ([(0,)], mpq(1, 4))


@pytest.mark.parametrize(
    "values",
    [
        {"FUEL": 3, "TURN": 1, "SOLVING_AT": (1,), "SOLVING_GROWTH": 2},
        {"AGEING": 50.0, "SUMMING_BITS": 2, "PARAMETER_BITS": 20},
        {"ATTEMPTS": ((0, 64),), "PRECISION": 64},
    ],
    ids=["turns", "order and digits", "no exact arithmetic"],
)
@pytest.mark.parametrize(("bias", "p"), [("1/3", lambda _: mpq(1, 3)), ("pi/8", lambda pi: pi / 8)])
def test_the_bounds_hold_however_the_solver_is_tuned(monkeypatch, values, bias, p):
    for name, value in values.items():
        monkeypatch.setattr(tuning, name, value)
    result = equations_alone(f"letrec c u = if flip[{bias}] new then u else c (c u) in flip[1/4] (c new)")
    with gmpy2.context(precision=400):
        heads = mpq(p(gmpy2.const_pi()))
    for value, share in {(0,): mpq(3, 4), (1,): mpq(1, 4)}.items():
        lower, upper = bounds(result)[value]
        assert lower <= share * heads / (1 - heads) <= upper < lower + 1e-3
