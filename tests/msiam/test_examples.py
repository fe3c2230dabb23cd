"""The examples against their true probabilities, which `expected.json` gives."""

import pytest

import msiam
from memories.integer import IntegerMemory
from msiam.engines.literal.machine import LiteralMachine
from tests.msiam.example_truths import EXAMPLES, EXPECTED, TRUTHS, expected_outcomes

# The others are too long for the literal machine, and test_examples_with_inputs.py gives it smaller sizes.
WITHOUT_INPUTS = [name for name in EXPECTED if name not in TRUTHS]


def assert_holds_the_truth(result, name):
    """Every true outcome is there, with a twentieth of its mass at least: [0, 1] would hold any truth."""
    truth = {value: outcome["p"] for value, outcome in expected_outcomes(name).items()}
    assert {outcome.value for outcome in result.outcomes} == set(truth)
    for outcome in result.outcomes:
        assert truth[outcome.value] / 20 <= outcome.lower <= truth[outcome.value] <= outcome.upper


@pytest.mark.parametrize("name", EXPECTED)
def test_the_fast_machine(name):
    unfolds = EXPECTED[name]["unfolds"]
    result = msiam.run(msiam.load(EXAMPLES / name), max_steps=None if unfolds else 3000, timeout=None)
    assert_holds_the_truth(result, name)
    assert (result.stopped == "budget") != unfolds
    assert not unfolds or all(outcome.upper - outcome.lower < 1e-8 for outcome in result.outcomes)


@pytest.mark.parametrize("name", WITHOUT_INPUTS)
def test_the_literal_machine(name):
    # A program that does not branch shows nothing until its end.
    program = msiam.load(EXAMPLES / name)
    steps = 1_000_000 if program.typed().memory.name == "integer" else 30_000
    assert_holds_the_truth(msiam.run(program, engine="literal", max_steps=steps, timeout=None), name)


@pytest.mark.parametrize("name", WITHOUT_INPUTS)
def test_a_literal_machine_that_never_ends_fails_that_test(name, monkeypatch):
    monkeypatch.setattr(LiteralMachine, "advance", lambda self, state, fuel: (fuel, [(1, state)]))
    with pytest.raises(AssertionError):
        test_the_literal_machine(name)


def test_so_does_one_that_ends_with_a_wrong_number(monkeypatch):
    monkeypatch.setattr(IntegerMemory, "function", lambda self, operation: lambda content: content + 2)
    with pytest.raises(AssertionError, match=r"\(512,\)"):
        test_the_literal_machine("church_tower.pcf")
