"""Graphs and JSON files of PyZX, against its own `to_matrix()`."""

import json
import random
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings

from calculi import zx
from msiam_base.errors import Error
from tests.calculi.diagrams.oracle import close, randoms
from tests.calculi.zx.generators import clifford_t, random_graph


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


@pytest.mark.parametrize("backend", ["simple", "multigraph"])
@settings(max_examples=60)
@given(rng=randoms)
def test_any_graph(pyzx, backend, rng):
    if backend not in pyzx.graph.graph.backends:
        pytest.skip(f"PyZX {pyzx.__version__} has no such backend")
    graph = random_graph(pyzx, backend, rng)
    expected = graph.to_matrix()
    assert close(zx.matrix(zx.from_pyzx(graph)), expected)
    assert close(zx.matrix(zx.from_json(graph.to_json())), expected)
    assert close(zx.matrix(zx.from_pyzx(graph), "mixed"), np.kron(expected, expected.conj()))


@pytest.mark.parametrize("saved", json.loads(Path(__file__).with_name("version_1.json").read_text()))
def test_version_1_as_old_releases_wrote_it(saved, tmp_path):
    """Each graph is stored with the matrix that its release of PyZX gave it."""
    (tmp_path / "graph.zxg").write_text(json.dumps(saved["graph"]))
    assert close(zx.matrix(zx.load(tmp_path / "graph.zxg")), np.array(saved["matrix"]) @ [1, 1j])


def test_the_backend_quizx(pyzx):
    quizx = pytest.importorskip("quizx")
    circuit = pyzx.Circuit.from_qasm(clifford_t(random.Random(1), 3, 30))
    graph = circuit.to_graph(backend="quizx-vec")
    # This backend leaves out the √2 of each CNOT.
    expected = circuit.to_matrix() / 2 ** (circuit.twoqubitcount() / 2)
    assert close(zx.matrix(zx.from_pyzx(graph)), expected)
    quizx.full_simp(graph)
    assert close(zx.matrix(zx.from_pyzx(graph)), expected)


def one_vertex(pyzx, type_, phase=0, label=None):
    graph = pyzx.Graph()
    first, last = (graph.add_vertex(pyzx.VertexType.BOUNDARY, 0, row) for row in (0, 2))
    middle = graph.add_vertex(getattr(pyzx.VertexType, type_), 0, 1, phase)
    graph.add_edges([(first, middle), (middle, last)])
    graph.set_inputs((first,))
    graph.set_outputs((last,))
    if label is not None:
        graph.set_vdata(middle, "label", label)
    return graph


def both_ways(graph):
    return [zx.matrix(zx.from_pyzx(graph)), zx.matrix(zx.from_json(graph.to_json()))]


@pytest.mark.parametrize("label", [Fraction(0), Fraction(1), Fraction(-1), Fraction(-7, 2), 0, 3, 1e-7, -2j, 0j])
def test_a_label_is_the_number_that_it_is(pyzx, label):
    for matrix in both_ways(one_vertex(pyzx, "Z_BOX", label=label)):
        assert close(matrix, np.diag([1, complex(label)]))


@pytest.mark.parametrize("factors", [[], [0], [1], [Fraction(1, 3)], [Fraction(-1, 4), 2], [0.125], [0.5 + 0j]])
def test_a_polynomial_without_variables_is_a_number(pyzx, factors):
    constant = pyzx.symbolic.Poly([(factor, pyzx.symbolic.Term([])) for factor in factors])
    for matrix in both_ways(one_vertex(pyzx, "Z", constant)):
        assert close(matrix, np.diag([1, np.exp(1j * np.pi * complex(sum(factors)))]))
    graph = one_vertex(pyzx, "Z_BOX", label=constant)
    graph.scalar.phase = constant
    expected = np.diag([1, complex(sum(factors))]) * np.exp(1j * np.pi * complex(sum(factors)))
    assert close(zx.matrix(zx.from_pyzx(graph)), expected)


def test_a_polynomial_with_a_variable_is_refused(pyzx):
    symbolic = pyzx.symbolic
    variable = symbolic.Poly([(1, symbolic.Term([(symbolic.Var("j", False), 1)]))])
    for graph in (one_vertex(pyzx, "Z", variable), one_vertex(pyzx, "Z_BOX", label=variable)):
        with pytest.raises(Error, match="'j' is not a number"):
            zx.from_pyzx(graph)
    with pytest.raises(Error, match="'j' is not a number"):
        zx.from_json(graph_text([{"t": 6, "data": {"label": "j"}}], []))


def old_text(nodes, edges, wires=(), **more):
    """In version 1. A name that starts with h is a Hadamard edge."""
    hadamard = {"type": "hadamard", "is_edge": "true"}
    names = sorted({name for edge in edges for name in edge.split() if name.startswith("h")})
    return json.dumps(
        {
            "node_vertices": {name: {"data": data} for name, data in (dict.fromkeys(names, hadamard) | nodes).items()},
            "wire_vertices": {name: {"annotation": marks} for name, marks in dict(wires).items()},
            "undir_edges": {f"e{k}": dict(zip(("src", "tgt"), it.split(), strict=True)) for k, it in enumerate(edges)},
            **more,
        }
    )


WIRE = {"a": {"input": 0}, "b": {"output": 0}}
HADAMARD = np.array([[1, 1], [1, -1]]) / 2**0.5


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
        (graph_text([{"t": 3, "data": {"label": ""}}], []), [[0]]),
        (old_text({}, ["a h1", "b h1"], WIRE), HADAMARD),
        (old_text({}, ["h2 h1", "a h1", "b h2"], WIRE), np.eye(2)),
        (old_text({}, ["a h3", "h1 h3", "h1 h2", "h2 b"], WIRE), HADAMARD),
        (old_text({}, ["h1 h2", "h2 h1"]), [[2]]),
        (old_text({}, ["h1 h2", "h2 h3", "h3 h1"]), [[0]]),
        (old_text({"v": {"value": "\\pi"}}, ["v h1", "v h1"]), [[2**0.5]]),
        (
            old_text({"v": {}, "w": {"type": "X"}}, ["a v", "v w", "v w", "w b"], WIRE),
            np.array([[1, 1], [0, 0]]) / 2**0.5,
        ),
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
        (old_text({}, ["a h1"], WIRE), "the Hadamard edge h1 does not have two ends"),
        (old_text({}, ["a c"], WIRE), "the edge e0 has an unknown vertex"),
        (old_text({}, [], bang_boxes={"bx0": {}}), "this graph has `bang_boxes`, which PyZX's graphs do not have"),
        (
            old_text({"v": {"type": "Y"}}, []),
            "vertex v: the type 'Y' is none of Z, X, hadamard, W_input, W_output, Z_box",
        ),
        (
            old_text({"v": {"value": "~7π/22"}}, []),
            "vertex v: PyZX rounded '~7π/22' when it saved this graph, so the true value is lost\nhint: save it with a "
            "newer PyZX, or pass the graph to `zx.from_pyzx`; without the `~` it is taken as exact",
        ),
        (
            '{"initial_graph": {}, "proof_steps": []}',
            "this is a proof or a rule of ZXLive, which has several graphs\nhint: save one of them as a .zxg file",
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


@pytest.mark.parametrize("version", [1, 2])
def test_mutated_files_give_an_answer_or_an_error(version, examples):
    old = old_text({"v": {"value": "π/2"}, "w": {"type": "Z_box"}}, ["a v", "v h1", "h1 w", "w b"], WIRE, scalar="{}")
    rng, text = random.Random(5), old if version == 1 else (examples / "zx_cnot.json").read_text()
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
    keys += ["annotation", "coord", "value", "type", "input", "label"] * (version == 1)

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
