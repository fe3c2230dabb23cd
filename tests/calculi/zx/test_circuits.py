"""OpenQASM as diagrams: against Qiskit, and against the MSIAM."""

import numpy as np
import pytest
from hypothesis import given, settings

import msiam
from calculi import zx
from memories.quantum import QuantumMemory
from msiam_base.errors import Error
from tests.calculi.diagrams.oracle import close, randoms
from tests.calculi.zx.generators import header, measured_circuit, unitary_circuit


@settings(max_examples=20)
@given(randoms)
def test_the_matrix_is_qiskits_with_its_global_phase(rng):
    pytest.importorskip("qiskit_qasm3_import")
    from qiskit import qasm3
    from qiskit.quantum_info import Operator

    text = unitary_circuit(rng, rng.randint(1, 4), 6)
    expected, diagram = Operator(qasm3.loads(text).reverse_bits()).data, zx.from_qasm(text)
    assert close(zx.matrix(diagram), expected)
    assert close(zx.matrix(diagram, "paths"), expected)
    if len(expected) <= 4:
        assert close(zx.matrix(diagram, "mixed"), np.kron(expected, expected.conj()))


@settings(max_examples=20)
@given(randoms)
def test_the_state_is_that_of_the_msiams_quantum_memory(rng):
    states = []

    class Watched(QuantumMemory):
        def tabulate(self, state, addresses):
            states.append(self.amplitudes(state, addresses))
            return super().tabulate(state, addresses)

    qubits = rng.randint(1, 4)
    # The last gates keep the translation from leaving out phases that no measurement could see.
    text = unitary_circuit(rng, qubits, 8) + "U(1, 2, 3) q;"
    msiam.run(msiam.parse(text), memory=Watched)
    (theirs,) = states
    # The MSIAM lists a register from its highest index down, and its programs have no global phase.
    theirs, ours = theirs.reshape([2] * qubits).T.ravel(), zx.apply(zx.from_qasm(text), "0" * qubits)
    assert close(np.outer(ours, ours.conj()), np.outer(theirs, theirs.conj()))


@settings(max_examples=30)
@given(randoms)
def test_the_mixed_machine_has_the_distribution_of_the_msiam(rng):
    qubits = rng.randint(1, 3)
    text = measured_circuit(rng, qubits, 5)
    expected = np.zeros([2] * qubits)
    for outcome in msiam.run(msiam.parse(text, language="qasm")).outcomes:
        # The MSIAM prints a register from its highest index down.
        expected[tuple(map(int, outcome.value[0][::-1]))] = outcome.lower
    assert close(zx.probabilities(zx.from_qasm(text, results=True)), expected.ravel())
    assert np.trace(zx.apply(zx.from_qasm(text), "0" * qubits, "mixed")) == pytest.approx(1)


def test_teleportation_is_the_identity_channel():
    text = """bit[2] c; reset q[1]; reset q[2]; h q[1]; cx q[1], q[2]; cx q[0], q[1]; h q[0];
        c[0] = measure q[0]; c[1] = measure q[1]; if (c[1]) x q[2]; if (c[0]) z q[2]; reset q[0]; reset q[1];"""
    rho, rest = np.array([[0.3, 0.2 - 0.1j], [0.2 + 0.1j, 0.7]]), np.diag([1, 0, 0, 0])
    assert close(zx.apply(zx.from_qasm(header(3) + text), np.kron(rho, np.eye(4) / 4), "mixed"), np.kron(rest, rho))


def test_idle_qubits_swaps_and_the_order_of_registers():
    diagram = zx.from_qasm('include "stdgates.inc"; qubit b; qubit[2] a; qubit idle; x b; swap b, a[1]; gphase(pi/2);')
    assert close(zx.apply(diagram, "0001"), 1j * np.eye(16)[0b0011])


def test_a_gate_with_many_controls_is_not_listed():
    operands = ", ".join(f"q[{k}]" for k in range(18))
    diagram = zx.from_qasm(f"{header(18)}ctrl(17) @ x {operands};")
    for machine in ("pure", "paths"):
        assert zx.apply(diagram, "1" * 18, machine)[-2] == pytest.approx(1)


def test_a_run_that_fails_has_no_weight():
    text = header(1) + "bit c; bit d; ry(pi/3) q; c = measure q[0]; d = bool(1 / uint[1](c));"
    assert close(zx.probabilities(zx.from_qasm(text, results=True)), [0, 0, 0, 0.25])


def test_an_unbounded_loop_is_refused():
    with pytest.raises(Error) as refusal:
        zx.from_qasm(header(1) + "bit c = 1; h q; c = measure q[0];\nwhile (c) { h q; c = measure q[0]; }")
    assert str(refusal.value) == (
        "<text>:5:1: error: a diagram is finite, and this loop has too many rounds, or no bound on them\n"
        "5 | while (c) { h q; c = measure q[0]; }\n"
        "  | ^^^^^^^^^\n"
        "hint: `msiam run` takes such a file"
    )
