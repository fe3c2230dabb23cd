"""Generated circuits, through Qiskit's exporters, against its `Statevector` and its `Operator`."""

import cmath
import math
from random import Random

import numpy as np
import pytest

from calculi.qasm.gate_library import LIBRARY
from tests.calculi.qasm.answers import HEADER_2, assert_close, by_qiskit, distribution, matrix

qiskit = pytest.importorskip("qiskit")
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm2, qasm3  # noqa: E402
from qiskit.circuit import library  # noqa: E402
from qiskit.circuit.random import random_circuit  # noqa: E402
from qiskit.quantum_info import Operator, Statevector  # noqa: E402

ANGLES = (0.37, -1.9, 4.4, 2.3)
LEGACY = {it.name: it.constructor for it in qasm2.LEGACY_CUSTOM_INSTRUCTIONS}
LEGACY |= {"CX": library.CXGate, "phase": library.PhaseGate, "cphase": library.CPhaseGate}
LEGACY |= {"cs": library.CSGate, "csdg": library.CSdgGate}
LEGACY["u0"] = lambda _: library.IGate()
STANDARD = library.get_standard_gate_name_mapping()


def call(name):
    count = LIBRARY[2][name].angles
    return f"{name}({', '.join(map(str, ANGLES[:count]))})", Operator(LEGACY[name](*ANGLES[:count])).data


def under_control(gate, on=1):
    return np.kron(gate, np.diag([1 - on, on])) + np.kron(np.eye(len(gate)), np.diag([on, 1 - on]))


@pytest.mark.parametrize("name", LIBRARY[2])
def test_library_gate_with_its_phase_and_under_each_modifier(name):
    from scipy.linalg import schur

    (text, gate), n = call(name), LIBRARY[2][name].qubits
    np.testing.assert_allclose(matrix(text, n, header=HEADER_2), gate, atol=1e-12)
    if name in ("u2", "u3"):
        gate = gate * cmath.exp(-0.5j * sum(ANGLES[: LIBRARY[2][name].angles][-2:]))
    triangle, basis = schur(gate, output="complex")
    angles = np.angle(np.diag(triangle) * cmath.exp(-1e-9j)) + 1e-9
    for modifiers, controls, expected in [
        ("ctrl @", 1, under_control(gate)),
        ("negctrl @ inv @", 1, under_control(gate.conj().T, 0)),
        ("pow(-3) @ ctrl(2) @", 2, under_control(under_control(np.linalg.matrix_power(gate, -3)))),
        ("pow(5001) @", 0, np.linalg.matrix_power(gate, 5001)),
        ("ctrl @ pow(0.3) @", 1, under_control(basis * np.exp(0.3j * angles) @ basis.conj().T)),
    ]:
        np.testing.assert_allclose(matrix(f"{modifiers} {text}", n + controls), expected, atol=1e-9, err_msg=modifiers)


@pytest.mark.parametrize("name", sorted(STANDARD.keys() - LIBRARY[2].keys() - {"measure", "reset", "delay"}))
def test_gate_that_the_exporter_leaves_undefined(name):
    kind = STANDARD[name]
    gate = kind.base_class(*ANGLES[: len(kind.params)])
    text = f"ctrl @ {name}({', '.join(map(str, gate.params))})"
    np.testing.assert_allclose(matrix(text, gate.num_qubits + 1), under_control(Operator(gate).data), atol=1e-12)
    circuit = QuantumCircuit(4)
    circuit.ry(0.7, range(4))
    circuit.append(gate, range(gate.num_qubits)[::-1])
    circuit.rx(0.4, range(4))
    exported = qasm3.dumps(circuit, includes=(), basis_gates=(name, "rx", "ry"))
    assert "gate" not in exported
    assert_close(distribution(exported), Statevector(circuit).probabilities_dict())


def test_the_built_in_u_has_the_phase_of_the_specification():
    theta, phi, lam = ANGLES[:3]
    t, p, q = (cmath.exp(1j * angle) for angle in (theta, phi, lam))
    expected = np.array([[1 + t, -1j * q * (1 - t)], [1j * p * (1 - t), p * q * (1 + t)]]) / 2
    np.testing.assert_allclose(matrix(f"ctrl @ U({theta}, {phi}, {lam})", 2), under_control(expected), atol=1e-12)


def test_a_root_of_a_defined_gate_squares_to_it():
    gate = "gate g(t) a, b, c { h a; cx a, b; ry(t) c; gphase(0.4); cswap c, a, b; }"
    root = matrix("pow(0.5) @ g(0.8)", 3, gate)
    np.testing.assert_allclose(root @ root, matrix("g(0.8)", 3, gate), atol=1e-12)
    assert np.abs(np.angle(np.linalg.eigvals(root))).max() <= math.pi / 2 + 1e-9


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("exporter", [qasm2, qasm3], ids=["2", "3"])
def test_static_circuit(seed, exporter):
    circuit = random_circuit(2 + seed % 4, 5, seed=seed)
    assert_close(distribution(exporter.dumps(circuit)), Statevector(circuit).probabilities_dict())


def dynamic_circuit(seed, nested):
    random = Random(seed)
    registers = ClassicalRegister(2, "m"), ClassicalRegister(3, "out")
    circuit = QuantumCircuit(QuantumRegister(1, "a"), QuantumRegister(2, "b"), *registers)

    def step(depth):
        kind, (i, j) = random.randrange(9 if depth else 6), random.sample(range(3), 2)
        if kind < 2:
            circuit.u(*(random.uniform(-4, 4) for _ in range(3)), i)
        elif kind == 2:
            circuit.cry(random.uniform(-4, 4), i, j)
        elif kind < 5:
            circuit.measure(i, random.randrange(5))
        elif kind == 5:
            circuit.reset(i)
        else:
            on_bit = nested and kind == 6
            condition = (
                (random.choice(circuit.clbits), kind % 2) if on_bit else (registers[kind % 2], random.randrange(3))
            )
            with circuit.if_test(condition) as otherwise:
                for _ in range(2 if nested else 1):
                    step(depth - 1)
            if nested and kind == 8:
                with otherwise:
                    step(depth - 1)

    circuit.ry(1.2, range(3))
    for _ in range(22):
        step(1 + nested)
    circuit.measure([0, 2], [2, 4])
    return circuit


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("exporter", [qasm2, qasm3], ids=["2", "3"])
def test_dynamic_circuit(seed, exporter):
    circuit = dynamic_circuit(seed, exporter is qasm3)
    assert_close(distribution(exporter.dumps(circuit)), by_qiskit(circuit))


def test_qiskits_loops_switches_delays_and_parameters():
    circuit = QuantumCircuit(2, 2)
    circuit.ry(qiskit.circuit.Parameter("θ"), 0)
    circuit.delay(100, 0)
    circuit.measure(0, 0)
    with circuit.while_loop((circuit.clbits[0], 1)):
        circuit.x(1)
        circuit.h(0)
        circuit.measure(0, 0)
    with circuit.for_loop(range(2)):
        circuit.sx(0)
    with circuit.switch(circuit.cregs[0]) as case:
        with case(0, 2):
            circuit.x(0)
        with case(case.DEFAULT):
            circuit.h(0)
    circuit.measure([0, 1], [0, 1])
    # The loop runs with probability 3/4, and then an odd number of times with probability 2/3.
    assert_close(distribution(qasm3.dumps(circuit), inputs={"θ": "2*pi/3"}), {"00": 0.5, "10": 0.5})


@pytest.mark.parametrize(
    ("text", "gate"),
    [
        ("Rz(0.3)", library.RZGate(0.3)),
        ("U1q(0.3, 1.1)", library.RGate(0.3, 1.1)),
        ("ZZ()", library.RZZGate(math.pi / 2)),
        ("RZZ(0.3)", library.RZZGate(0.3)),
        (
            "Rxxyyzz(0.3, 0.5, 1.1)",
            Operator(library.RXXGate(0.3)) @ Operator(library.RYYGate(0.5)) @ Operator(library.RZZGate(1.1)),
        ),
    ],
)
def test_native_gate_of_quantinuum(text, gate):
    found = matrix(text, gate.num_qubits, header='OPENQASM 2.0; include "hqslib1.inc";')
    np.testing.assert_allclose(found, Operator(gate).data, atol=1e-12)


@pytest.mark.parametrize(
    ("exporter", "gate"),
    [
        (qasm2, library.Initialize([0.6, 0, 0.48j, -0.64])),
        (qasm2, library.DiagonalGate([1, 1j, -1, 1])),
        (qasm3, library.StatePreparation([0.6, 0, 0.48j, -0.64])),
        (qasm3, library.PauliGate("XY")),
        (qasm3, library.GlobalPhaseGate(0.3)),
    ],
)
def test_what_qiskit_writes_beyond_the_specification(exporter, gate):
    circuit = QuantumCircuit(2, 2)
    circuit.ry(0.7, [0, 1])
    circuit.append(gate, range(gate.num_qubits))
    circuit.rx(0.4, [0, 1])
    circuit.measure([0, 1], [0, 1])
    assert_close(distribution(exporter.dumps(circuit)), by_qiskit(circuit.decompose("initialize")))
