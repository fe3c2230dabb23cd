"""Braket's dialect, against Braket's own local simulator."""

from collections import Counter
from inspect import signature
from random import Random

import numpy as np
import pytest
from scipy.stats import unitary_group

from calculi.qasm import circuit_of
from calculi.qasm.matrices import matrix_of_gates
from msiam_base.text.source import Source
from tests.calculi.qasm.answers import assert_close, distribution

pytest.importorskip("braket.default_simulator", reason="amazon-braket-default-simulator is not installed")
from braket.default_simulator import StateVectorSimulation, StateVectorSimulator
from braket.default_simulator.gate_operations import BRAKET_GATES
from braket.default_simulator.openqasm.interpreter import Interpreter
from braket.ir.openqasm import Program

NAMES = sorted(BRAKET_GATES.keys() - {"unitary"})
# The pragma tells whose `U` is meant.
START = "OPENQASM 3.0;\nqubit[4] q;\n#pragma braket result state_vector\n"


def assert_same_state(body):
    """With its global phase, from a state that has no symmetry."""
    text = START + "".join(f"ry({0.4 + i}) q[{i}];\nrz({0.9 * i + 0.2}) q[{i}];\n" for i in range(4)) + body
    simulation = StateVectorSimulation(4, 0, 1)
    simulation.evolve(Interpreter().build_circuit(text).instructions)
    circuit = circuit_of(Source(text))
    np.testing.assert_allclose(
        matrix_of_gates(circuit.instructions, circuit.qubits)[:, 0], simulation.state_vector, atol=1e-7
    )


def call(name, random, controls=0, angles=None):
    if angles is None:
        angles = len(signature(BRAKET_GATES[name]).parameters.keys() - {"targets", "ctrl_modifiers", "power"})
    qubits = 0 if name == "gphase" else len(BRAKET_GATES[name]((0,), *[0] * angles)._base_matrix).bit_length() - 1
    arguments = f"({', '.join(str(random.uniform(-3, 3)) for _ in range(angles))})" if angles else ""
    # The control is q[0], since simulator 1.41 drops some gates under another, such as `ctrl @ y q[1], q[3];`.
    operands = [0] * controls + random.sample(range(controls, 4), qubits)
    return f"{name}{arguments} {', '.join(f'q[{i}]' for i in operands)};\n"


@pytest.mark.parametrize("name", NAMES)
def test_gate_with_its_phase(name):
    random = Random(name)
    assert_same_state("ctrl @ " + call(name, random, 1))
    assert_same_state("ctrl @ inv @ " + call(name, random, 1))


def test_ms_entangles_fully_by_default():
    assert_same_state(call("ms", Random(0), angles=2))


@pytest.mark.parametrize("operands", ["q[2]", "q[3], q[0]", "q[1], q[3], q[2]", "q[1:2]", "q"])
def test_unitary_pragma(operands):
    qubits = {"q": 4, "q[1:2]": 2}.get(operands, operands.count("q"))
    rows = unitary_group.rvs(2**qubits, random_state=qubits)
    entries = (", ".join(f"{z.real} {'+-'[int(z.imag < 0)]} {abs(z.imag)}im" for z in row) for row in rows)
    assert_same_state(f"#pragma braket unitary([[{'], ['.join(entries)}]]) {operands}\n")


@pytest.mark.parametrize("seed", range(4))
def test_a_whole_file_without_include(seed):
    random = Random(seed)
    text = "OPENQASM 3.0;\nqubit[4] q;\nh q;\n#pragma braket verbatim\nbox {\n"
    text += "".join(call(name, random) for name in random.sample(NAMES, 25)) + "}\n#pragma braket result probability\n"
    probabilities = StateVectorSimulator().run(Program(source=text), shots=0).resultTypes[0].value
    assert_close(distribution(text), {f"{n:04b}"[::-1]: p for n, p in enumerate(probabilities)})


def test_feedback():
    text = (
        "OPENQASM 3.0;\nbit[2] b;\nqubit[2] q;\nh q[0];\nmeasure_ff(3) q[0];\ncc_prx(3.141592653589793, 0.2, 3) q[1];\n"
    )
    text += "b[0] = measure q[0];\nb[1] = measure q[1];\n"
    shots = StateVectorSimulator().run(Program(source=text), shots=60).measurements
    seen = Counter("".join(map(str, shot))[::-1] for shot in shots)
    assert_close(distribution(text), dict.fromkeys(seen, 0.5))
