"""Quantinuum's dialect, against tket and the include files that come with it."""

import math
import re
from importlib.resources import files
from random import Random

import numpy as np
import pytest

from calculi.qasm import circuit_of
from msiam_base.text.source import Source
from tests.calculi.qasm.answers import assert_close, distribution, matrix, notes

pytest.importorskip("pytket", reason="pytket is not installed")
from pytket import Circuit
from pytket.qasm import circuit_from_qasm_str, circuit_to_qasm_str

HEADER = 'OPENQASM 2.0;\ninclude "hqslib1_dev.inc";\n'
LIBRARY = re.sub("//.*", "", (files("pytket.qasm") / "includes" / "hqslib1_dev.inc").read_text())
DECLARED = re.findall(r"(opaque|gate) (\w+) *(?:\((.*?)\))?([^;{]*)", LIBRARY)
ANGLES = (0.37, -1.9, 4.4, 2.3)


def calls(wanted):
    """Each gate's name, its text without operands and its number of qubits."""
    return [
        (
            name,
            f"{name}({', '.join(map(str, ANGLES[: len(angles.split(',')) if angles else 0]))})",
            qubits.count(",") + 1,
        )
        for keyword, name, angles, qubits in DECLARED
        if keyword == wanted and name != "Rxxyyzz_zphase"
    ]


def same_but_for_a_phase(one, other):
    return math.isclose(abs(np.vdot(one, other)), len(one), abs_tol=1e-9)


@pytest.mark.parametrize(("name", "text", "qubits"), calls("opaque"))
def test_native_gate_or_scheduling_statement(name, text, qubits):
    # tket has qubit 0 highest.
    operands = ", ".join(f"q[{i}]" for i in reversed(range(qubits)))
    program = f"{HEADER}qreg q[{qubits}];\n{text} {operands};\n"
    circuit = circuit_from_qasm_str(program)
    if circuit.get_commands()[0].op.type.name == "Barrier":
        assert circuit_of(Source(program)).instructions == []
    else:
        np.testing.assert_allclose(matrix(text, qubits, header=HEADER), circuit.get_unitary(), atol=1e-12)


@pytest.mark.parametrize(("name", "text", "qubits"), calls("gate"))
def test_a_gate_has_a_note_just_if_the_include_defines_another(name, text, qubits):
    definitions = re.sub(r"opaque.*", "", LIBRARY)
    agree = same_but_for_a_phase(matrix(text, qubits, header=HEADER), matrix(text, qubits, definitions, HEADER))
    operands = ", ".join(f"q[{i}]" for i in range(qubits))
    assert agree != any(f"`{name}`" in note for note in notes(f"{HEADER}qreg q[{qubits}]; {text} {operands};"))


@pytest.mark.parametrize("header", ["qelib1", "hqslib1", "hqslib1_dev"])
def test_what_tket_exports(header):
    random, circuit = Random(header), Circuit(3, 3)
    for _ in range(3):
        for name, angles, qubits in [("U3", 3, 1), ("ZZMax", 0, 2), ("TK2", 3, 2), ("V", 0, 1), ("CV", 0, 2)]:
            getattr(circuit, name)(*(random.uniform(-2, 2) for _ in range(angles)), *random.sample(range(3), qubits))
        circuit.ECR(0, 2).ISWAP(0.3, 1, 2).CU3(0.1, 0.2, 0.3, 2, 0).ZZPhase(0.4, 0, 1)
    if header != "qelib1":
        circuit.PhasedX(0.3, 0.8, 1)
    expected = {f"{n:03b}"[::-1]: abs(z) ** 2 for n, z in enumerate(circuit.get_statevector())}
    circuit.add_barrier([0, 1], [0])
    if header == "hqslib1_dev":
        circuit.add_barrier([0], [], "sleep(100)").add_barrier([0, 2], [], "order2").add_barrier(
            [0, 1, 2], [], "group3"
        )
    assert_close(distribution(circuit_to_qasm_str(circuit.measure_all(), header=header)), expected)
