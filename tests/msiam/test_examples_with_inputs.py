"""The examples that have `input`s, at several sizes and on every engine, against `example_truths.py`."""

from fractions import Fraction

import pytest

import msiam
from tests.msiam.example_truths import EXAMPLES, TRUTHS, expected_outcomes

SMALL = {
    "shor.pcf": {"modulus": 3, "base": 2},
    "grover_n.pcf": {"n": 2, "secret": 1},
    "fourier.pcf": {"n": 3, "k": 1},
    "quantum_walk.pcf": {"steps": 3},
    "quicksort.pcf": {"items": [2, 3, 1]},
    "search_tree.pcf": {"n": 3},
    "umbrellas.pcf": {"seen": [True, False]},
}
OTHER_SIZES = [
    ("shor.pcf", {"modulus": 5, "base": 8}),
    ("shor.pcf", {"modulus": 4, "base": 1}),
    # The order is 3, so the phase has no last bit.
    ("shor.pcf", {"modulus": 7, "base": 2}),
    ("grover_n.pcf", {"n": 1, "secret": 0}),
    ("grover_n.pcf", {"n": 3, "secret": 7}),
    ("grover_n.pcf", {"n": 7, "secret": 100}),
    ("fourier.pcf", {"n": 1, "k": 0}),
    ("fourier.pcf", {"n": 4, "k": 4}),
    ("fourier.pcf", {"n": 12, "k": 3}),
    ("quantum_walk.pcf", {"steps": 0}),
    ("quantum_walk.pcf", {"steps": 8}),
    ("quantum_walk.pcf", {"steps": 31}),
    ("quicksort.pcf", {"items": []}),
    ("quicksort.pcf", {"items": [5, -2, Fraction(1, 2), 7, 0, 3]}),
    ("search_tree.pcf", {"n": 0}),
    ("search_tree.pcf", {"n": 6}),
    ("umbrellas.pcf", {"seen": []}),
    ("umbrellas.pcf", {"seen": [False, True, True, False, False, True, False]}),
]


def assert_is_the_truth(result, truth):
    assert {outcome.value for outcome in result.outcomes} == set(truth)
    for outcome in result.outcomes:
        assert (outcome.lower, outcome.upper) == pytest.approx((truth[outcome.value],) * 2, abs=1e-10)


@pytest.mark.parametrize("name", TRUTHS)
def test_expected_json_has_the_truth_at_the_default_size(name):
    expected = expected_outcomes(name)
    assert {value: outcome["p"] for value, outcome in expected.items()} == pytest.approx(TRUTHS[name](), abs=1e-14)
    assert all(float(Fraction(outcome["exact"])) == outcome["p"] for outcome in expected.values())


@pytest.mark.parametrize(("name", "inputs"), OTHER_SIZES, ids=str)
def test_other_sizes(name, inputs):
    result = msiam.run(msiam.load(EXAMPLES / name, inputs=inputs), tolerance=0, timeout=None)
    assert_is_the_truth(result, TRUTHS[name](**inputs))


@pytest.mark.parametrize("engine", ["machine", "literal", "terms", "nets"])
@pytest.mark.parametrize("name", TRUTHS)
def test_every_engine_at_a_small_size(name, engine):
    result = msiam.run(msiam.load(EXAMPLES / name, inputs=SMALL[name]), engine=engine, timeout=None)
    assert_is_the_truth(result, TRUTHS[name](**SMALL[name]))


@pytest.mark.parametrize("name", TRUTHS)
def test_solve_at_the_default_size(name):
    result = msiam.solve(msiam.load(EXAMPLES / name), timeout=None)
    assert_is_the_truth(result, TRUTHS[name]())
    # Shor's circuit has too many qubits for exact amplitudes, so the machine answers.
    if name != "shor.pcf":
        exact = {value: outcome["exact"] for value, outcome in expected_outcomes(name).items()}
        assert {outcome.value: outcome.exact for outcome in result.outcomes} == exact


def test_shor_gives_no_order_for_a_base_that_has_none():
    result = msiam.run(msiam.load(EXAMPLES / "shor.pcf", inputs={"base": 6}))
    assert not result.outcomes and result.converges.upper < 1e-20
