"""The examples of chapter 5 of the thesis, with results worked by hand."""

import math
from itertools import product

import numpy as np
import pytest

from calculi import diagrams, zx
from calculi.diagrams import State, down, up
from calculi.zx import H, X, Z, pair
from tests.calculi.diagrams.oracle import close, same_terms

R = math.sqrt(0.5)
CNOT = zx.diagram([Z("a1", "b1 e1"), H("e1", "e2"), H("a2", "e3"), Z("e2 e3", "e4"), H("e4", "b2")], "a1 a2", "b1 b2")
CYCLE = zx.diagram([Z("a", "b c"), Z("b c", "d")], "a", "d")
BITS = list(product((0, 1), repeat=2))


def has(state, *terms):
    return same_terms(state, State.of(state.diagram, terms))


@pytest.mark.parametrize(
    ("nodes", "inputs", "outputs", "expected"),
    [
        ([X("", "b")], "", "b", [[2 * R], [0]]),
        ([X("", "b", math.pi)], "", "b", [[0], [2 * R]]),
        ([Z("", "b")], "", "b", [[1], [1]]),
        ([Z("", "", math.pi / 2)], "", "", [[1 + 1j]]),
        ([zx.cap("e", "f"), zx.cup("e", "f")], "", "", [[2]]),
        ([Z("a", "c e"), X("e b", "d")], "a b", "c d", R * np.eye(4)[[0, 1, 3, 2]]),
        ([], "a b", "b a", np.eye(4)[[0, 2, 1, 3]]),
        ([], "", "", [[1]]),
    ],
)
@pytest.mark.parametrize("machine", ["pure", "paths"])
def test_nothing_is_normalised_but_h(nodes, inputs, outputs, expected, machine):
    assert close(zx.matrix(zx.diagram(nodes, inputs, outputs), machine), expected)


def test_cnot_node_by_node():
    frames = zx.record(CNOT, "10").frames[1:]
    assert [frame.size for frame in frames] == [1, 2, 4, 2, 1]
    assert frames[3].text == "0.5 (b1↓1)(e4↓0) - 0.5 (b1↓1)(e4↓1)"
    assert frames[4].text == "0.707107 (b1↓1)(b2↓1)"


def test_cnot_from_one_input():
    assert has(
        diagrams.feed(CNOT, {"a1": 1}).run(),
        ([down("b1", 1), up("a2", 0), down("b2", 1)], R),
        ([down("b1", 1), up("a2", 1), down("b2", 0)], R),
    )


@pytest.mark.parametrize("edge", CNOT.edges)
def test_cnot_from_a_seed(edge):
    terms = [([up("a1", x), up("a2", y), down("b1", x), down("b2", x ^ y)], R) for x, y in BITS]
    assert has(diagrams.seed(CNOT, edge).run(), *terms)


def test_the_bell_state_is_the_cap():
    bell = zx.diagram([X("", "p"), X("", "q"), H("p", "r"), Z("r", "b1 s"), X("s q", "b2")], "", "b1 b2")
    assert repr(diagrams.fire(bell)) == "(b1↓0)(b2↓0) + (b1↓1)(b2↓1)"


def test_a_cycle():
    assert list(map(repr, diagrams.feed(CYCLE, {"a": 0}).steps())) == ["(b↓0)(c↓0)", "(d↓0)"]
    hopf = zx.diagram([Z("a", "b c"), X("b c", "d")], "a", "d")
    assert all(has(diagrams.feed(hopf, {"a": x}).run(), ([down("d", 0)], R)) for x in (0, 1))


def test_an_unbalanced_start_is_refused_as_it_would_never_end():
    state = State.of(CYCLE, [([down("b", 0)], 1)])
    with pytest.raises(diagrams.InvalidTerm) as refusal:
        state.run()
    assert str(refusal.value) == "error: this term is not cycle-balanced: the cycle b c has polarity 1"
    seen = []
    for _ in range(3):
        state = state.step(*next(state.moves()))
        seen.append(repr(state))
    assert seen == ["(c↑0)(d↓0)", "(a↑0)(b↓0)(d↓0)", "(a↑0)(c↑0)(d↓0)(d↓0)"]


def test_measurement():
    measured = [H("a", "p"), Z("p", "b g"), zx.ground("g")]
    for nodes, end in ((measured, "b"), ([*measured, H("b", "c")], "c")):
        state = diagrams.feed(zx.mixed(zx.diagram(nodes, "a", end)), {"a": pair(0, 0)}).run()
        assert repr(state) == f"0.5 ({end}↓0,0) + 0.5 ({end}↓1,1)"
    half = zx.diagram([zx.cap("b", "g"), zx.ground("g")], "", "b")
    assert repr(diagrams.fire(zx.mixed(half))) == "(b↓0,0) + (b↓1,1)"


def test_the_sign_of_the_mixed_phase():
    quarter = zx.diagram([Z("a", "b", math.pi / 2)], "a", "b")
    state = State.of(zx.mixed(quarter), [([down("a", pair(x, y))], 0.5) for x, y in BITS]).run()
    assert repr(state) == "0.5 (b↓0,0) - 0.5i (b↓0,1) + 0.5i (b↓1,0) + 0.5 (b↓1,1)"
    assert close(zx.apply(quarter, np.full((2, 2), 0.5), "mixed"), [[0.5, -0.5j], [0.5j, 0.5]])


def test_cnot_as_a_sum_over_paths():
    term = zx.PathSum(CNOT, {"a1": 1, "a2": 0}).run()
    assert repr(term) == "2^(-3/2) sum[z1 z3] E(1/2 z1 + 1/2 z1 z3) (b1↓1)(b2↓z3)"
    assert close(zx.matrix(term.expansion()), [[0], [0], [0], [R]])


@pytest.mark.parametrize("substitute", [False, True])
def test_a_mixed_collision_keeps_coherences(substitute):
    term = zx.PathSum(CYCLE, {"a": pair(0, 1)}, mixed=True, substitute=substitute).run()
    assert close(zx.matrix(term.expansion()), [[0], [1], [0], [0]])


def test_a_ghz_state_keeps_two_terms():
    nodes = [X("", "p"), H("p", "c0")]
    for k in range(15):
        nodes += X("", f"z{k}"), Z(f"c{k}", f"b{k} e{k}"), X(f"e{k} z{k}", f"c{k + 1}")
    ghz = zx.diagram(nodes, "", [*(f"b{k}" for k in range(15)), "c15"])
    assert max(frame.size for frame in zx.record(ghz).frames) == 2
