from collections import Counter

import pytest
from hypothesis import given, settings

from calculi import diagrams, zx
from calculi.diagrams import Diagram, Token
from calculi.diagrams.firing import Machine
from calculi.zx import H, Z
from msiam_base.errors import Error
from tests.calculi.diagrams.oracle import randoms
from tests.calculi.zx.generators import clifford_t, header, random_diagram


def is_valid_by_walking(diagram, tokens):
    """Defs. 5.3.8 to 5.3.14, over every walk that repeats no edge."""
    polarity = Counter()
    for token in tokens:
        polarity[token.edge] += 1 if token.is_down else -1
    steps = []
    for name, (_, top, bottom) in diagram.edges.items():
        upper, lower = top.node if top else name, bottom.node if bottom else name
        steps += (upper, lower, name, polarity[name]), (lower, upper, name, -polarity[name])

    def holds(start, here, used, total):
        if abs(total) > 1 or (here == start and total):
            return False
        return all(holds(start, to, used | {e}, total + p) for at, to, e, p in steps if at == here and e not in used)

    return all(holds(start, start, set(), 0) for start in {step[0] for step in steps})


@settings(max_examples=200)
@given(randoms)
def test_the_level_test_agrees_with_walking(rng):
    diagram, _ = random_diagram(rng, 3)
    edges = list(diagram.edges)
    tokens = [Token(rng.choice(edges), rng.random() < 0.5, 0) for _ in range(rng.randint(0, 3) if edges else 0)]
    if is_valid_by_walking(diagram, tokens):
        diagrams.check_valid(diagram, tokens)
    else:
        with pytest.raises(diagrams.InvalidTerm):
            diagrams.check_valid(diagram, tokens)


@settings(max_examples=10)
@given(randoms)
def test_a_plan_knows_the_width_of_its_run(rng):
    diagram = zx.from_qasm(clifford_t(rng, 4, 20))
    plan, machine = diagrams.plan(diagram, diagram.inputs), Machine(diagram, dict.fromkeys(diagram.inputs, 0))
    widths = []
    for index in plan.order:
        machine.fire(diagram.nodes[index])
        widths.append(len(machine.parts))
    assert plan.width == max(widths) == 5


def test_a_bad_order_of_construction_is_not_followed():
    chain = [H(f"e{k}", f"e{k + 1}") for k in range(100)]
    diagram = zx.diagram(chain[::2] + chain[1::2], "e0", "e100")
    assert diagrams.plan(diagram, ["e0"]).width == 1
    assert zx.apply(diagram, "1") == pytest.approx([0, 1])


def test_an_outline():
    outline = diagrams.outline(zx.diagram([Z("a e", "b e", 0.5)], "a", "b", 2))
    assert outline.vertices == [("in0", "input", "a"), ("n0", "Z", "Z(0.5)"), ("out0", "output", "b")]
    assert outline.links == [("a", "qubit", "in0", "n0"), ("e", "qubit", "n0", "n0"), ("b", "qubit", "n0", "out0")]
    assert outline.scalar == "2"


def test_a_recording_ends_with_the_scalar(examples):
    recording = zx.record(zx.load(examples / "zx_cnot.json"), "10")
    assert [frame.node for frame in recording.frames] == [None, "n0", "n1", None]
    ((coefficient, tokens),) = recording.frames[-1].terms
    assert (coefficient, tokens, recording.cut) == (pytest.approx(1), [("b1", True, "1"), ("b2", True, "1")], None)


def test_a_recording_is_bounded():
    diagram = zx.from_qasm(header(40) + "h q;")
    assert zx.record(diagram, "0" * 40, most_steps=3).cut == "it has reached 3 steps"
    assert zx.record(diagram, "0" * 40).cut == "the next state has more than 4,096 terms"
    legs = [f"b{k}" for k in range(60)]
    assert (
        zx.record(zx.diagram([zx.X([], legs)], [], legs)).cut == "the next node has more than 4,096 rows to choose from"
    )


WIRE = Diagram([H("a", "b")], "a", "b")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Diagram([H("a", "b")], "a"), "edge `b` has no bottom end"),
        (lambda: Diagram([H("a", "b"), H("a", "c")], "a", "b c"), "edge `a` has two bottom ends"),
        (lambda: Diagram([], "a", "a"), "edge `a` touches no node"),
        (lambda: diagrams.feed(WIRE, {"b": 0}), "edge `b` is not an input of the diagram"),
        (lambda: diagrams.feed(WIRE, {"a": 2}), "a token on edge `a`, of type qubit, cannot carry 2"),
        (lambda: diagrams.seed(WIRE, "c"), "the diagram has no edge `c`"),
        (lambda: diagrams.fire(WIRE, order=[0, 0]), "an order must list each of the nodes 0 to 0 once"),
        (lambda: diagrams.feed(WIRE, {"a": 0}).matrix(), "this state is not normal: some of its tokens can still move"),
        (
            lambda: diagrams.then(WIRE, diagrams.beside(WIRE, WIRE)),
            "cannot join the outputs (qubit) to the inputs (qubit, qubit)",
        ),
        (
            lambda: diagrams.check_valid(WIRE, [diagrams.down("a", 0), diagrams.down("b", 0)]),
            "this term is not well-formed: the path a b has polarity 2",
        ),
    ],
)
def test_misuse(call, message):
    with pytest.raises(Error) as refusal:
        call()
    assert refusal.value.message == message
