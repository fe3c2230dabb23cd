"""The examples of chapter 6 of the thesis, with results worked by hand."""

from itertools import product

import numpy as np
import pytest

from calculi import diagrams, isos, worlds
from calculi.worlds import BOOL, ONE, Builder, Plus
from tests.calculi.diagrams.oracle import close
from tests.calculi.zx.generators import HADAMARD, spider

R = 0.5**0.5
X, Z, CNOT = np.array([[0, 1], [1, 0]]), np.diag([1, -1]), np.eye(4)[[0, 1, 3, 2]]
SWITCH = [[0, 1, 0, 0], [-1, 0, 0, 0], [0, 0, 0, -1], [0, 0, 1, 0]]
HAD = "mode quantum iso had : Bool <-> Bool = {ff <-> #(1/sqrt(2)) * (ff + tt) | tt <-> #(1/sqrt(2)) * (ff - tt)}"


def test_not():
    diagram = worlds.negation()
    assert (str(diagram), worlds.count_worlds(diagram)) == ("unplus(e0; e1 e2) plus(e2 e1; e3)", 3)
    assert repr(worlds.pulse(diagram)) == "(e0↑ff)(e3↓tt) + (e0↑tt)(e3↓ff) + (e0↑•)(e3↓•)"
    assert list(map(repr, diagrams.feed(diagram, {"e0": 0}).steps())) == ["(e1↓())(e2↓•)", "(e3↓tt)"]
    assert [frame.text for frame in worlds.record(diagram, 0).frames] == ["(e0↓ff)", "(e1↓())(e2↓•)", "(e3↓tt)"]


@pytest.mark.parametrize(("join", "survivor"), [(Builder.cup, "(e0↑•)"), (Builder.tensor, "(e0↑•)(e3↓•)")])
def test_senseless_diagrams(join, survivor):
    build = Builder()
    diagram = build.finish(*filter(None, [join(build, *build.unplus(build.input(BOOL)))]))
    assert (repr(worlds.pulse(diagram)), worlds.count_worlds(diagram)) == (survivor, 1)
    assert [repr(diagrams.feed(diagram, {"e0": x}).run()) for x in (0, 1)] == ["0", "0"]


def test_a_qubit():
    assert repr(worlds.pulse(worlds.qubit(0.6, 0.8))) == "0.6 (e4↓ff) + 0.8 (e4↓tt) + (e4↓•)"


def test_a_closed_component_has_its_all_off_world():
    build = Builder()
    build.ununit(build.scalar(5, build.unit()))
    build.cup(*build.cap(Plus(ONE, BOOL)))
    assert close(worlds.full_matrix(build.finish()), [[(1 + 5) * (1 + 3)]])


def test_a_matrix():
    diagram = worlds.gate([[1, 2], [3, 4j]])
    assert (len(diagram.nodes), worlds.count_worlds(diagram)) == (10, 5)
    assert close(worlds.full_matrix(diagram), [[1, 2, 0], [3, 4j, 0], [0, 0, 1]])


def test_cnot_needs_its_labels_or_two_syncs():
    build = Builder()
    control, target = build.input(BOOL), build.input(BOOL)
    (c0, c1), (t0, t1) = build.unplus(control), build.uncon(target, 2)
    false, true = build.unplus(t1)
    bare = build.finish(build.plus(c0, c1), build.con(t0, build.plus(true, false)))
    labelled = worlds.label(bare, "a b c *", {c0: "a", t0: "a", c1: "b c", false: "b", true: "c"})
    assert (labelled.label(t1), labelled.label(control)) == ({"b", "c"}, {"a", "b", "c"})
    assert close(labelled.on_block(), CNOT)
    assert close(labelled.on_block("a"), np.diag([1, 1, 0, 0]))
    assert worlds.count_worlds(bare) == 12
    assert close(worlds.on_block(bare), np.kron(np.eye(2), np.eye(2) + X))
    synced = worlds.controlled(worlds.negation())
    assert worlds.count_worlds(synced) == 4
    assert close(worlds.on_block(synced), CNOT)


def test_two_worlds_with_the_same_wires_both_count():
    assert close(worlds.label(worlds.negation(), "a b", {"e1": "a b"}).on_block(), [[0, 0], [2, 0]])


def test_hadamard_as_an_iso():
    program = isos.parse(HAD + " main : Bool = had (had tt)")
    diagram = worlds.encode(program.iso("had"))
    assert worlds.count_worlds(diagram) == 5
    assert close(worlds.full_matrix(diagram), [[R, R, 0], [R, -R, 0], [0, 0, 1]])
    closed = worlds.encode_term(*program.main)
    assert repr(worlds.pulse(closed)) == "(b↓tt) + (b↓•)".replace("b", closed.outputs[0])


def test_example_6_9_7():
    text = """ iso id : Bool <-> Bool = {x <-> x}
        iso w : Bool * Bool <-> Bool * Bool =
          { (tt, x) <-> let y = had x in #(1/sqrt(2)) * ((tt, y) + (ff, y))
          | (ff, x) <-> let y = id x in #(1/sqrt(2)) * ((tt, y) - (ff, y)) }"""
    diagram = worlds.encode(isos.parse(HAD + text).iso("w"))
    assert worlds.count_worlds(diagram) == 11
    assert close(worlds.on_block(diagram), [[-R, 0, 0.5, 0.5], [0, -R, 0.5, -0.5], [R, 0, 0.5, 0.5], [0, R, 0.5, -0.5]])


def test_the_switch_as_an_iso(examples):
    matrix = worlds.on_block(worlds.load(examples / "switch.iso", "switch"))
    assert close(matrix, SWITCH)
    assert close(matrix, isos.load(examples / "switch.iso").matrix("switch"))
    assert close(matrix @ [R, 0, R, 0], [0, -R, 0, R])


def test_the_switch_with_one_copy_of_each_gate():
    build = Builder()
    control, target = build.input(BOOL), build.input(BOOL)
    (c0, c1), (x0, x1), (back, returning) = build.unplus(control), build.uncon(target, 2), build.cap(BOOL)
    u0, u1 = build.uncon(*build.insert(worlds.gate(X), build.con(x0, back)), 2)
    v0, v1 = build.uncon(*build.insert(worlds.gate(Z), build.con(u0, x1)), 2)
    build.cup(v1, returning)
    bare = build.finish(build.plus(c0, c1), build.con(v0, u1))
    groups = {c0, x0, u0, v0}, {c1, x1, u1, v1}
    labelled = worlds.canonical(bare).keep(lambda on: all(group <= on or not group & on for group in groups))
    assert len(labelled.worlds) == 33
    assert close(labelled.on_block(), SWITCH)
    assert not close(worlds.on_block(bare), SWITCH)
    u, v = np.array([[1, 2], [3, 4]]), np.array([[0, 1j], [5, 7]])
    expected = np.kron(np.diag([1, 0]), v @ u) + np.kron(np.diag([0, 1]), u @ v)
    assert close(worlds.on_block(worlds.switch(worlds.gate(u), worlds.gate(v))), expected)


@pytest.mark.parametrize(("inputs", "outputs"), list(product(range(3), repeat=2)))
def test_spiders(inputs, outputs):
    expected = spider("Z", inputs + outputs, 0.7).reshape(2**outputs, -1)
    assert close(worlds.on_block(worlds.spider(inputs, outputs, 0.7)), expected)


def test_a_connected_zx_diagram():
    wire, had = worlds.spider(1, 1), worlds.gate(HADAMARD)
    first = diagrams.then(diagrams.beside(worlds.spider(1, 2), wire), diagrams.beside(wire, had, had))
    cnot = diagrams.then(first, diagrams.beside(wire, diagrams.then(worlds.spider(2, 1), had)))
    assert close(worlds.on_block(cnot), R * CNOT)
