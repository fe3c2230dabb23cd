import json

import pytest
from gmpy2 import mpq

from memories.built_in import BUILT_IN
from memories.integer import IntegerMemory
from memories.operations import Signature
from msiam.theorems.laws.checking import check_laws
from msiam_base.distributions import certainly


class Small(IntegerMemory):
    operations = {"succ": Signature(1)}
    largest_numeral = 0


class SharedCounter(Small):
    """The counter is in the state, at an address that no register has."""

    def update(self, state, operation, addresses):
        return state.update({addresses[0]: state.get(-1, 0), -1: state.get(-1, 0) + 1})


class FavouriteAddress(Small):
    def update(self, state, operation, addresses):
        return state.set(addresses[0], state.get(addresses[0], 0) + 1 + (addresses[0] == 0))


class TestClearsAll(Small):
    __test__ = False

    def test(self, state, address):
        return certainly((not state.get(address, 0), self.empty()))


class Urn(Small):
    """The first test is a coin, and every later one is true."""

    def test(self, state, address):
        return (
            certainly((True, state)) if -1 in state else [(mpq(1, 2), (it, state.set(-1, 1))) for it in (False, True)]
        )


class Mutating(Small):
    def empty(self):
        return {}

    def rename(self, state, permutation):
        return dict(super().rename(state, permutation))

    def update(self, state, operation, addresses):
        state[addresses[0]] = state.get(addresses[0], 0) + 1
        return state

    def release(self, state, address):
        return {other: n for other, n in state.items() if other != address}


class ReleaseClearsAll(Small):
    def release(self, state, address):
        return self.empty()


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_built_in_memories_keep_the_laws(name, msiam_cli):
    result = msiam_cli("laws", "--memory", name, "--count", "40", "--json")
    answer = json.loads(result.stdout)
    assert (result.exit_code, answer["ok"]) == (0, True)
    short_cuts = {"quantum": 2}.get(name, 1)
    assert [law["cases"] for law in answer["laws"]] == [40] * (8 + short_cuts)


@pytest.mark.parametrize(
    ("memory", "law", "violation"),
    [
        (
            SharedCounter,
            "updates commute",
            ("doing succ @0; succ @1", "gives @0 = 0, @1 = 1", "but   succ @1; succ @0", "gives @0 = 1, @1 = 0"),
        ),
        (
            FavouriteAddress,
            "update is equivariant",
            ("doing succ @0; swap @0 @1", "gives @0 = 0, @1 = 2", "but   swap @0 @1; succ @1", "gives @0 = 0, @1 = 1"),
        ),
        (
            TestClearsAll,
            "a test and an update commute",
            (
                *("doing test @0; succ @1", "gives test @0 true, @1 = 1"),
                *("but   succ @1; test @0", "gives test @0 true, @1 = 0"),
            ),
        ),
        (Urn, "tests commute", None),
        (
            Mutating,
            "states are values",
            ("doing (succ @0, and drop the result)", "gives @0 = 1", "but   nothing", "gives @0 = 0"),
        ),
        (ReleaseClearsAll, "release changes no other register", None),
    ],
)
def test_a_broken_law_comes_with_a_smallest_violation(memory, law, violation):
    [found] = [it for it in check_laws(memory, count=60).laws if it.name == law]
    assert not found.ok
    assert found.violation == violation or (violation is None and found.violation[0].count(";") == 1)
