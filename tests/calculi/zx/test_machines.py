"""Every machine against a dense contraction, on random diagrams with cycles, self-loops and parallel edges."""

import cmath
import math
from itertools import product

import numpy as np
import pytest
from hypothesis import assume, given, settings

from calculi import diagrams, zx
from calculi.diagrams import State
from msiam_base.errors import Error
from tests.calculi.diagrams.oracle import checked_run, close, is_connected, random_cut, randoms, same_terms
from tests.calculi.zx.generators import random_diagram, spider

few = settings(max_examples=40)


def shuffled(rng, diagram):
    return rng.sample(range(len(diagram.nodes)), len(diagram.nodes))


@few
@given(randoms)
def test_seeding_any_edge_gives_the_matrix(rng):
    diagram, expected = random_diagram(rng, 4)
    assume(diagram.edges)
    assert close(checked_run(diagrams.seed(diagram, rng.choice(list(diagram.edges))), rng).matrix(), expected)


@few
@given(randoms)
def test_feeding_some_inputs_gives_a_slice(rng):
    diagram, expected = random_diagram(rng, 4)
    fed = {edge: rng.randint(0, 1) for edge in diagram.inputs if rng.random() < 0.7}
    index = (slice(None), *(fed.get(edge, slice(None)) for edge in diagram.inputs))
    expected = expected.reshape(-1, *[2] * len(diagram.inputs))[index].reshape(len(expected), -1)
    assert close(checked_run(diagrams.feed(diagram, fed), rng).matrix(), expected)
    assert close(diagrams.fire(diagram, fed, shuffled(rng, diagram)).matrix(), expected)


@few
@given(randoms)
def test_pulsing_in_any_order_gives_the_matrix(rng):
    diagram, expected = random_diagram(rng, 4)
    state = State.of(diagram, [((), diagram.scalar)])
    for index in shuffled(rng, diagram):
        state = state.pulse(index)
    assert close(state.matrix(), expected)


@few
@given(randoms)
def test_from_any_cut_the_run_is_the_pulses_that_are_left(rng):
    diagram, _ = random_diagram(rng, 4)
    assume(is_connected(diagram))
    unfired, tokens = random_cut(rng, diagram)
    pulsed = start = State.of(diagram, [(tokens, 1)])
    for index in unfired:
        pulsed = pulsed.pulse(index)
    assert same_terms(checked_run(start, rng), pulsed)


@given(randoms)
def test_the_scheduled_engine(rng):
    diagram, expected = random_diagram(rng, 9, most_legs=3)
    assert close(zx.matrix(diagram), expected)
    column = rng.randrange(expected.shape[1])
    bits = "".join(str(column >> k & 1) for k in reversed(range(len(diagram.inputs))))
    assert close(zx.apply(diagram, bits), expected[:, column])
    assert close(zx.apply(diagram, bits, "paths"), expected[:, column])
    vector = [complex(rng.random(), rng.random()) for _ in range(expected.shape[1])]
    assert close(zx.apply(diagram, vector), expected @ vector)
    assert close(zx.matrix(diagrams.mirror(diagram)), expected.T)


@few
@given(randoms)
def test_the_mixed_machine_computes_the_cpm(rng):
    diagram, expected = random_diagram(rng, 5, grounds=True)
    assert close(zx.matrix(diagram, "mixed"), expected)
    assert close(zx.matrix(zx.cpm(diagram)), expected)
    side = 2 ** len(diagram.inputs)
    rho = np.array([complex(rng.random(), rng.random()) for _ in range(side**2)])
    assert close(zx.apply(diagram, rho.reshape(side, side), "mixed").ravel(), expected @ rho)
    from_zeros = expected[:, 0].reshape(2 ** len(diagram.outputs), -1)
    assert close(zx.probabilities(diagram), from_zeros.diagonal())


@settings(max_examples=20)
@given(randoms)
def test_mixed_tokens_step_by_step(rng):
    diagram, expected = random_diagram(rng, 3, grounds=True, most_legs=1)
    assume(diagram.edges)
    wires = len(diagram.outputs), len(diagram.inputs)
    halves = [
        2 * (start + k) + half
        for start, n in zip((0, wires[0]), wires, strict=True)
        for half in (0, 1)
        for k in range(n)
    ]
    ours = checked_run(diagrams.seed(zx.mixed(diagram), rng.choice(list(diagram.edges))), rng).matrix()
    assert close(ours.reshape([2, 2] * sum(wires)).transpose(halves).reshape(expected.shape), expected)


def enumerated(term, halves):
    """Def. 5.6.3, to the letter."""
    sides = term.diagram.outputs, term.diagram.inputs
    carried = [term.value(term.tokens[edge][1][half]) for side in sides for half in range(halves) for edge in side]
    total, polynomial = np.zeros([2] * len(carried), complex), term.polynomial
    for bits in product((0, 1), repeat=len(term.variables)):
        value = {0: 0, 1: 1, **dict(zip(term.variables, bits, strict=True))}
        turns = sum(float(weight) for monomial, weight in polynomial.items() if all(map(value.get, monomial)))
        total[tuple(map(value.get, carried))] += cmath.exp(math.tau * 1j * turns)
    return term.scalar * 2 ** (term.k / 2) * total.reshape(2 ** (halves * len(sides[0])), -1)


@pytest.mark.parametrize("substitute", [False, True])
@pytest.mark.parametrize("mixed", [False, True])
@settings(max_examples=25)
@given(randoms)
def test_a_sum_over_paths_expands_to_the_matrix(mixed, substitute, rng):
    diagram, expected = random_diagram(rng, 4, grounds=mixed)
    term = zx.PathSum(diagram, mixed=mixed, substitute=substitute)
    term.run(shuffled(rng, term.diagram))
    assert close(zx.matrix(term.expansion()), expected)
    if len(term.variables) <= 8:
        assert close(enumerated(term, 1 + mixed), expected)


@few
@given(randoms)
def test_a_symbolic_step_adds_at_most_the_arity(rng):
    """Prop. 5.6.7. It speaks of diffusions, and a pulse emits one token more."""
    term = zx.PathSum(random_diagram(rng)[0], substitute=False)
    size, held = 0, set()
    for node in term.steps():
        grown = len(term.tokens) + len(term.polynomial) - size
        assert grown <= len(node.edges) or held.isdisjoint(node.edges)
        size, held = size + grown, set(term.tokens)


@few
@given(randoms)
def test_composition(rng):
    (first, left), (second, right) = random_diagram(rng, 3), random_diagram(rng, 3)
    assert close(zx.matrix(diagrams.beside(first, second)), np.kron(left, right))
    assert close(zx.matrix(diagrams.then(first, diagrams.mirror(first))), left.T @ left)


def test_a_red_spider_with_many_legs_is_not_listed():
    legs = [f"e{k}" for k in range(60)]
    nodes = [*(zx.X([], [leg]) for leg in legs), zx.X(legs, ["b"], 1.0)]
    assert close(zx.matrix(zx.diagram(nodes, [], ["b"])).ravel(), spider("X", 1, 1.0))


def test_a_factor_beyond_floats_is_kept():
    nodes = []
    for k in range(2500):
        nodes += zx.Z(f"c{k}", f"c{k + 1} e{k}"), zx.X(f"e{k} t{k}", f"t{k + 1}")
    assert close(zx.matrix(diagrams.Diagram(nodes, "c0 t0", "c2500 t2500", exponent=1250)), np.eye(4))
    with pytest.raises(Error, match=r"about 2\^-1249, which is out of the range of floats"):
        zx.matrix(diagrams.Diagram(nodes, "c0 t0", "c2500 t2500"))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d: zx.apply(d, "2"), "error: the input is written with 0 and 1, not '2'"),
        (
            lambda d: zx.apply(d, [1, 0, 0]),
            "error: the input has the shape (3,), and the `pure` machine takes (2,) here",
        ),
        (lambda d: zx.apply(d, [1, math.nan]), "error: the input has an entry that is not finite"),
        (lambda d: zx.apply(d, [1, 0], "paths"), "error: the `paths` machine starts from bits, not from a vector"),
        (
            lambda d: zx.matrix(d, "fast"),
            "error: there is no machine 'fast'\nhint: the machines are pure, mixed and paths",
        ),
        (lambda d: zx.matrix(zx.mixed(d)), "error: H(a; b) is not a ZX node on single bits"),
        (lambda d: zx.Z("a", "b", 1j), "error: an angle is a finite real number of radians, not 1j"),
        (
            lambda d: zx.matrix(zx.diagram([zx.ground("a")], "a")),
            "error: a ground needs the `mixed` machine\nhint: use `--machine mixed`",
        ),
    ],
)
def test_misuse(call, message):
    with pytest.raises(Error) as refusal:
        call(zx.diagram([zx.H("a", "b")], "a", "b"))
    assert str(refusal.value) == message
