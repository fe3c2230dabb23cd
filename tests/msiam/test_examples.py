"""The examples against their true probabilities, which `expected.json` gives."""

import json
from pathlib import Path

import pytest

import msiam

EXAMPLES = Path(__file__).parents[2] / "examples"
EXPECTED = json.loads((EXAMPLES / "expected.json").read_text())


def assert_contains_the_truth(result, name):
    truth = {tuple(outcome["value"]): outcome["p"] for outcome in EXPECTED[name]["outcomes"]}
    for outcome in result.outcomes:
        assert outcome.lower <= truth.pop(outcome.value) <= outcome.upper
    assert all(p <= result.unlisted for p in truth.values())


@pytest.mark.parametrize("name", EXPECTED)
def test_the_fast_machine(name):
    unfolds = EXPECTED[name]["unfolds"]
    result = msiam.run(msiam.load(EXAMPLES / name), max_steps=None if unfolds else 3000, timeout=None)
    assert_contains_the_truth(result, name)
    assert result.outcomes
    assert (result.stopped == "budget") != unfolds
    assert not unfolds or all(outcome.upper - outcome.lower < 1e-8 for outcome in result.outcomes)


@pytest.mark.parametrize("name", EXPECTED)
def test_the_literal_machine(name):
    assert_contains_the_truth(msiam.run(msiam.load(EXAMPLES / name), engine="literal", max_steps=10_000), name)
