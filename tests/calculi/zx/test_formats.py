"""Circuits in the .qc and Quipper formats, against PyZX where it reads them, and else against matrices by hand."""

import random
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings

from calculi import zx
from msiam_base.errors import Error
from tests.calculi.diagrams.oracle import close, randoms


@pytest.fixture(scope="module")
def pyzx():
    return pytest.importorskip("pyzx")


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    folder = tmp_path_factory.mktemp("formats")

    def load(text, name="circuit"):
        (folder / name).write_text(text)
        return zx.load(folder / name)

    return load


def random_circuit(pyzx, rng):
    circuit = pyzx.Circuit(3)
    sizes = {"HAD": 1, "NOT": 1, "Z": 1, "S": 1, "T": 1, "CNOT": 2, "CZ": 2, "SWAP": 2, "TOF": 3, "CCZ": 3}
    for name in rng.choices(list(sizes), k=10):
        adjoint = {"adjoint": rng.random() < 0.5} if name in ("S", "T") else {}
        circuit.add_gate(name, *rng.sample(range(3), sizes[name]), **adjoint)
    return circuit


@settings(max_examples=15)
@given(rng=randoms)
def test_what_pyzx_writes(pyzx, load, rng):
    circuit = random_circuit(pyzx, rng)
    expected = circuit.to_matrix()
    for text, suffix in ((circuit.to_qc(), ".qc"), (circuit.to_quipper(), ".quipper")):
        assert close(zx.matrix(load(text)), expected)
        assert close(zx.matrix(load(text, f"circuit{suffix}"), "paths"), expected)


def test_a_rotation_of_quipper_has_the_global_phase_that_pyzx_drops(pyzx, load):
    circuit = pyzx.Circuit(1)
    circuit.add_gate("ZPhase", 0, Fraction(1, 5))
    assert close(zx.matrix(load(circuit.to_quipper())), np.exp(-1j * np.pi / 10) * circuit.to_matrix())


def exchange(size, one, other):
    order = list(range(size))
    order[one], order[other] = other, one
    return np.eye(size)[order]


def quipper(inputs, gates, outputs):
    sides = (", ".join(f"{wire}:Qbit" for wire in side) or "none" for side in (inputs, outputs))
    return "\n".join([f"Inputs: {next(sides)}", *gates, f"Outputs: {next(sides)}", ""])


X, Y = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("# five wires\n.v a b c d e\n.i a b\n.o e\n\nBEGIN\n  tof a b c d e # the last\nEND", exchange(32, 30, 31)),
        (".v a,b,c\n.c 0\n.ol x\nBEGIN\nt3 a',b,c\nEND\n", exchange(8, 2, 3)),
        (".v a b c\nBEGIN\nf3 a b c\nEND\n", exchange(8, 5, 6)),
        (".v 1 2\nBEGIN\nY 2\nP* 1\nEND\n", np.kron(np.diag([1, -1j]), Y)),
        (quipper([3, 7], ['QGate["not"](3) with controls=[-7]'], [3, 7]), exchange(4, 0, 2)),
        (quipper([0, 1], ['Comment["with QMeas"](0:"a")'], [1, 0]), exchange(4, 1, 2)),
        (quipper([0, 1], ['QGate["swap"](0,1) with nocontrol'], [0, 1]), exchange(4, 1, 2)),
        (quipper([0], ['QRot["exp(-i%X)",0.3]*(0)'], [0]), np.cos(0.3) * np.eye(2) + 1j * np.sin(0.3) * X),
        (quipper([0], ['QRot["exp(-i%Y)",3e-1](0)'], [0]), np.cos(0.3) * np.eye(2) - 1j * np.sin(0.3) * Y),
        (
            quipper([0, 1], ['QRot["exp(-i%Z)",0.3](1) with controls=[+0]'], [0, 1]),
            np.diag(np.exp([0, 0, -0.3j, 0.3j])),
        ),
        (quipper([], ["QInit1(4)", "QInit0(2) with nocontrol"], [4, 2]), [[0], [0], [1], [0]]),
        (quipper([0], ["QInit0(1)", 'QGate["not"](1) with controls=[+0]', "QTerm1(1)"], [0]), np.diag([0, 1])),
    ],
)
def test_circuits_worked_by_hand(text, expected, load):
    assert close(zx.matrix(load(text)), expected)


def test_a_measurement_of_quipper_is_made(load):
    gates = ['QGate["H"](0)', "QMeas(0)", 'QGate["H"](1) with controls=[+0]', "CDiscard(0)"]
    assert close(zx.apply(load(quipper([0, 1], gates, [1])), "00", "mixed"), [[0.75, 0.25], [0.25, 0.25]])
    twice = load(quipper([0], ['QGate["H"](0)', "QMeas(0)"], [0]))
    assert close(zx.apply(twice, "0", "mixed"), np.eye(2) / 2)
    with pytest.raises(Error, match="3:1: error: a measurement needs the `mixed` machine"):
        zx.matrix(twice)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (".v a\nBEGIN\nH b\nEND", "3:1: error: there is no wire `b`"),
        (".v a\nBEGIN\nRz a\nEND", "3:1: error: there is no gate `Rz`"),
        (".v a b\nBEGIN\nH a b\nEND", "3:1: error: `H` cannot take 2 wires"),
        (".v a b\nBEGIN\nZ a b a\nEND", "3:1: error: this gate has one wire twice"),
        (".v a\nBEGIN f(a)\nH a\nEND f", "2:1: error: subcircuits are not read"),
        (".v a\nBEGIN\nEND\nH a", "4:1: error: expected nothing after `END`"),
        (".v a\nBEGIN\nH a", "has no `END`"),
        (quipper([0], ['QGate["W"](0)'], [0]), "2:1: error: the gate `W` is not read here"),
        (quipper([0], ['QGate["H"](1)'], [0]), "2:1: error: the wire 1 is not there"),
        (quipper([0], ["QInit0(0)"], [0]), "2:1: error: the wire 0 is there already"),
        (quipper([0], ['QRot["exp(-i%Z)",nan](0)'], [0]), "2:1: error: expected a number"),
        (quipper([0], ['Subroutine["f", shape "Q"] (0) -> (0)'], [0]), "2:1: error: subroutines are not read"),
        (quipper([0, 1], [], [0]), "2:1: error: the wires that are left here are [0, 1]"),
        ("% drawn\n\\begin{tikzpicture}\n", "is a TikZ picture"),
        ('<?xml version="1.0"?>\n<graphml>', "is in GraphML"),
        ("2\n0 h 0\n1 cz 0 1\n", "is a circuit of qsim"),
    ],
)
def test_faulty_files(text, message, load):
    with pytest.raises(Error) as refusal:
        load(text)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.qc", ".v a b c\n.i a\nBEGIN\nH a\nt3 a' b c\nT* b\nswap a c\nEND\n"),
        ("a.quipper", quipper([0], ["QInit1(1)", 'QRot["exp(-i%Z)",1.5]*(0) with controls=[-1]', "QTerm1(1)"], [0])),
    ],
)
def test_mutated_files_give_an_answer_or_an_error(name, text, load):
    rng, answers = random.Random(5), 0
    for _ in range(1000):
        start = rng.randrange(len(text))
        mutant = text[:start] + rng.choice(["", *sorted(set(text))]) + text[start + rng.randrange(3) :]
        try:
            assert np.isfinite(zx.matrix(load(mutant, name))).all()
        except Error:
            continue
        answers += 1
    assert 10 < answers < 700
