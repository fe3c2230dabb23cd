import numpy as np
import pytest
from hypothesis import assume, given, settings

from calculi import diagrams, worlds
from calculi.diagrams import State
from calculi.worlds import BOOL, ONE
from msiam_base.errors import Error
from tests.calculi.diagrams.oracle import checked_run, close, is_connected, random_cut, randoms, same_terms
from tests.calculi.worlds.generators import dense_sum, random_diagram, worlds_by_search


@pytest.mark.parametrize("semiring", [worlds.COMPLEX, worlds.NONNEGATIVE, worlds.BOOLEAN])
@settings(max_examples=35)
@given(randoms)
def test_pulses_compute_the_canonical_labelling(semiring, rng):
    diagram = random_diagram(rng, 6, semiring)
    listed = worlds_by_search(diagram)
    assert sorted(map(sorted, worlds.list_worlds(diagram))) == sorted(map(sorted, listed))
    assert worlds.count_worlds(diagram) == len(listed)
    expected = dense_sum(diagram, listed).astype(semiring.dtype)
    order = rng.sample(range(len(diagram.nodes)), len(diagram.nodes))
    for ours in (
        worlds.full_matrix(diagram),
        diagrams.fire(diagram, order=order).matrix(),
        worlds.canonical(diagram).full_matrix(),
        worlds.full_matrix(diagrams.mirror(diagram)).T,
        worlds.full_matrix(worlds.adjoint(diagram)).T.conj(),
    ):
        assert ours.dtype == expected.dtype
        assert close(ours + 0j, expected + 0j)


@settings(max_examples=40)
@given(randoms)
def test_steps_in_any_order_end_in_a_column(rng):
    diagram = random_diagram(rng)
    fed = {edge: rng.choice(diagram.edges[edge].wire.contents) for edge in diagram.inputs}
    sizes = [wire.type.dimension + 1 for wire in diagram.wires(diagram.inputs)]
    expected = dense_sum(diagram, worlds_by_search(diagram)).reshape(-1, *sizes)[(slice(None), *fed.values())]
    assert close(checked_run(diagrams.feed(diagram, fed), rng).matrix().ravel(), expected)


@settings(max_examples=40)
@given(randoms)
def test_from_any_cut_the_run_is_the_pulses_that_are_left(rng):
    diagram = random_diagram(rng)
    assume(is_connected(diagram))
    unfired, tokens = random_cut(rng, diagram)
    pulsed = start = State.of(diagram, [(tokens, 1)])
    for index in unfired:
        pulsed = pulsed.pulse(index)
    assert same_terms(checked_run(start, rng), pulsed)


def test_a_markov_chain_and_its_relation():
    step = worlds.gate([[0.5, 0.25], [0.5, 0.75]], worlds.NONNEGATIVE)
    chain = diagrams.then(worlds.qubit(1, 0, worlds.NONNEGATIVE), step, step)
    assert worlds.on_block(chain).tolist() == [[0.375], [0.625]]
    may = worlds.gate([[True, False], [True, True]], worlds.BOOLEAN)
    assert worlds.on_block(diagrams.then(may, may)).tolist() == [[True, False], [True, True]]


def test_worlds_are_counted_without_being_listed():
    chain = diagrams.then(*[worlds.gate(np.eye(2))] * 70)
    assert worlds.count_worlds(chain) == 4**70 + 1
    assert len(set(worlds.list_worlds(chain, 5))) == 5
    with pytest.raises(Error, match="more worlds than the limit of 100,000"):
        worlds.canonical(chain)


def twice(build):
    wire = build.unit()
    build.tensor(wire, wire)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (twice, "wire `e0` is used twice, or was not made by this builder"),
        (lambda b: (b.unit(), b.finish()), "wire `e0` is never used"),
        (lambda b: b.unplus(b.unit()), "`unplus` needs a sum, and wire `e0` has the type 1"),
        (lambda b: b.con(b.input(BOOL), b.input(ONE)), "wire `e1` has the type 1, where Bool is needed"),
        (lambda b: b.con(), "a contraction without legs needs a `type`"),
        (lambda b: b.scalar(-1, b.unit()), "the scalar -1 is not one of the non-negative reals"),
        (lambda b: b.input("Bool"), "a wire has a finite type, made of 1, + and *, and `Bool` is not one"),
        (
            lambda b: worlds.label(worlds.negation(), "a", {"e1": "a", "e2": "a"}),
            "the labels do not fit unplus(e0; e1 e2) in world `a`",
        ),
        (
            lambda b: worlds.label(worlds.negation(), "a", {"e0": "a"}),
            "the labels do not settle whether `e1` is on in world `a`",
        ),
        (
            lambda b: worlds.label(worlds.negation(), "a", {"e0": "b"}),
            "the label of `e0` has `b`, which is not one of the worlds",
        ),
        (
            lambda b: worlds.Labelled(worlds.negation(), {"a": frozenset({"e0"})}),
            "the labels do not fit unplus(e0; e1 e2) in world `a`",
        ),
        (lambda b: worlds.record(worlds.negation(), 2), "there is no column 2: they go from 0 to 1"),
    ],
)
def test_misuse(call, message):
    with pytest.raises(Error) as refusal:
        call(worlds.Builder(worlds.NONNEGATIVE))
    assert refusal.value.message == message
