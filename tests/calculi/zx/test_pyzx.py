"""Graphs and JSON files of PyZX, against its own `to_matrix()`."""

import json
import random
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings

from calculi import zx
from memories.errors import Error
from tests.calculi.diagrams.oracle import close, randoms
from tests.calculi.zx.generators import clifford_t


@pytest.fixture(scope="module")
def pyzx():
    return pytest.importorskip("pyzx")


@settings(max_examples=12)
@given(randoms)
def test_circuits_before_and_after_full_reduce(pyzx, rng):
    text = clifford_t(rng, rng.randint(2, 4), 30)
    circuit = pyzx.Circuit.from_qasm(text)
    graph = circuit.to_graph()
    expected = graph.to_matrix()
    assert close(zx.matrix(zx.from_qasm(text)), expected)
    assert close(zx.matrix(zx.from_pyzx(circuit)), expected)
    pyzx.full_reduce(graph)
    assert close(zx.matrix(zx.from_pyzx(graph)), graph.to_matrix())
    assert close(zx.matrix(zx.from_json(graph.to_json()), "paths"), expected)


@settings(max_examples=60)
@given(randoms)
def test_any_multigraph(pyzx, rng):
    graph, types = pyzx.Graph("multigraph"), pyzx.VertexType
    graph.set_auto_simplify(False)
    inputs, outputs = ([graph.add_vertex(types.BOUNDARY, k, row) for k in range(rng.randint(0, 2))] for row in (0, 9))
    inner = []
    for _ in range(rng.randint(1, 4)):
        type_ = rng.choice([types.Z, types.X, types.H_BOX, types.Z_BOX, types.W_OUTPUT])
        phase = 0 if type_ in (types.Z_BOX, types.W_OUTPUT) else Fraction(rng.randrange(14), 7)
        inner.append(graph.add_vertex(type_, 0, rng.randint(1, 8), phase))
        if type_ in (types.H_BOX, types.Z_BOX) and rng.random() < 0.5:
            graph.set_vdata(inner[-1], "label", complex(rng.random(), -1))
    ends = [(end, rng.choice(inner)) for end in inputs + outputs]
    if inputs and outputs and rng.random() < 0.3:
        ends = [(inputs[0], outputs[-1]), *ends[1:-1]]
    for edge in ends + [rng.sample(inner, 2) for _ in range(rng.randint(0, 5) * (len(inner) > 1))]:
        graph.add_edge(edge, rng.choice([pyzx.EdgeType.SIMPLE, pyzx.EdgeType.HADAMARD]))
    graph.set_inputs(tuple(inputs))
    graph.set_outputs(tuple(outputs))
    graph.scalar.add_power(rng.randint(-3, 3))
    graph.scalar.add_node(Fraction(1, 3))
    graph.scalar.add_float(0.5 - 2j)
    expected = graph.to_matrix()
    assert close(zx.matrix(zx.from_pyzx(graph)), expected)
    assert close(zx.matrix(zx.from_json(graph.to_json())), expected)
    assert close(zx.matrix(zx.from_pyzx(graph), "mixed"), np.kron(expected, expected.conj()))


def graph_text(types, edges, inputs=(), outputs=(), **more):
    vertices = [{"id": k, "pos": [k, 0], **(it if isinstance(it, dict) else {"t": it})} for k, it in enumerate(types)]
    return json.dumps(
        {"version": 2, "vertices": vertices, "edges": edges, "inputs": inputs, "outputs": outputs, **more}
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (graph_text([0, 0], [[0, 1, 1]], [0, 1]), [[1, 0, 0, 1]]),
        (graph_text([0, 0], [[0, 1, 2]], [], [1, 0]), np.array([[1], [1], [1], [-1]]) / 2**0.5),
        (graph_text([1], [[0, 0, 1]]), [[2]]),
        (graph_text([{"t": 1, "phase": "π"}], [[0, 0, 2]]), [[2**0.5]]),
        (graph_text([{"t": 1, "phase": "-1\\pi/2"}, 99], []), [[1 - 1j]]),
        (graph_text([{"t": 1, "phase": "0.5"}], [], scalar={"power2": 2, "phase": "1"}), [[-2 - 2j]]),
        (graph_text([], [], scalar={"sum_of_phases": {"0": 2, "1/2": -1}}), [[2 - 1j]]),
        (graph_text([], [], scalar={"is_zero": True}), [[0]]),
    ],
)
def test_graphs_worked_by_hand(text, expected):
    assert close(zx.matrix(zx.from_json(text)), expected)


def test_the_ground_flag_is_a_grounded_leg():
    text = graph_text([0, {"t": 1, "is_ground": True}, 0], [[0, 1, 1], [1, 2, 1]], [0], [2])
    assert close(zx.matrix(zx.from_json(text), "mixed"), np.diag([1, 0, 0, 1]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[1]", "this is not a graph of PyZX\nhint: write one with `graph.to_json()`"),
        (
            graph_text([0, 1], [[0, 1, 1]]),
            "the boundary vertex 0 is neither an input nor an output\nhint: call `auto_detect_io()` first",
        ),
        (graph_text([0], [], [0]), "the boundary vertex 0 has 0 edges, not one"),
        (graph_text([1], [[0, 7, 1]]), "the edge (0, 7, 1) has an unknown vertex or type"),
        (
            graph_text([{"t": 1, "phase": "a + b"}], []),
            "vertex 0: the phase or label 'a + b' is not a number\nhint: give every parameter a value first",
        ),
        (graph_text([{"t": "Z"}], []), "vertex 0: `t` must be a whole number"),
        (
            graph_text([], [], scalar={"is_unknown": [True]}),
            "PyZX has lost track of this graph's scalar, so its matrix is not known",
        ),
    ],
)
def test_faulty_files(text, message):
    with pytest.raises(Error) as refusal:
        zx.from_json(text)
    assert str(refusal.value) == f"error: <text>: {message}"


def test_mutated_files_give_an_answer_or_an_error(examples):
    rng, text = random.Random(5), (examples / "zx_cnot.json").read_text()
    values = [
        None,
        True,
        -1,
        0,
        1,
        2,
        3,
        6,
        99,
        1.5,
        1e999,
        10**400,
        "",
        "π/0",
        "1e999",
        "9" * 500,
        [],
        {},
        [[]],
        {"label": "x"},
    ]
    keys = ["phase", "data", "is_ground", "floatfactor", "phasenodes", "sum_of_phases", "power2"]

    def containers(it):
        parts = it.values() if isinstance(it, dict) else it
        return [it, *(inner for part in parts if isinstance(part, list | dict) for inner in containers(part))]

    answers = 0
    for _ in range(500):
        data = json.loads(text)
        place = rng.choice(containers(data))
        place[rng.choice([*place, *keys]) if isinstance(place, dict) else rng.randrange(len(place))] = rng.choice(
            values
        )
        mutant, cut = json.dumps(data), rng.randrange(4000)
        try:
            result = zx.matrix(zx.from_json(mutant[:cut] + mutant[cut + 1 :]), rng.choice(["pure", "mixed", "paths"]))
        except Error:
            continue
        assert np.isfinite(result).all()
        answers += 1
    assert 50 < answers < 450
