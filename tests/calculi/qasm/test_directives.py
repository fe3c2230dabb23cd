"""Pragmas and annotations are obeyed, refused or noted."""

import numpy as np
import pytest

import msiam
from calculi.qasm import circuit_of
from calculi.qasm.matrices import matrix_of_gates
from msiam_base.text.source import Source
from tests.calculi.qasm.answers import HEADER, HEADER_2, assert_close, distribution, message, notes

START = HEADER + "qubit[2] q; bit[2] c;\n"
NOT = "#pragma braket unitary([[0, 1], [1, 0]])"
COIN = "h q[0]; c[0] = measure q[0];\n"


def outcomes(body):
    return distribution(f"{START}{body}\nc = measure q;")


def unitary_pragma(rows):
    entries = (", ".join(f"{z.real} + {z.imag}im" for z in row) for row in rows)
    return f"#pragma braket unitary([[{'], ['.join(entries)}]])"


def random_unitary(qubits):
    random, side = np.random.default_rng(qubits), 2**qubits
    return np.linalg.qr(random.normal(size=(side, side)) + 1j * random.normal(size=(side, side))).Q


def test_a_unitary_pragma_may_be_larger_than_the_memorys_unitary():
    rows = np.kron(np.eye(16), random_unitary(3))
    found = distribution(f"qubit[7] q; x q[6];\n{unitary_pragma(rows)} q")
    assert_close(found, {f"{n:07b}"[::-1]: abs(z) ** 2 for n, z in enumerate(rows[:, 1])})


@pytest.mark.parametrize("qubits", [1, 2, 3, 4])
def test_a_unitary_pragma_is_its_matrix_with_the_first_qubit_highest(qubits):
    rows = random_unitary(qubits)
    circuit = circuit_of(Source(f"qubit[{qubits}] q; bit c;\n{unitary_pragma(rows)} q"))
    np.testing.assert_allclose(matrix_of_gates(circuit.instructions, circuit.qubits), rows, atol=1e-12)


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (f"{NOT} q[1]", {"10": 1}),
        (f"{NOT} q[1]; // and x q[0];", {"10": 1}),
        ("pragma braket unitary [[0, -1 im], [1.im, 0]] q[0]", {"01": 1}),
        ("#pragma braket unitary([[6e-1, .8], [0.8, -0.6]]) q[0]", {"00": 0.36, "01": 0.64}),
        ("#pragma braket unitary([[0,1,0,0], [1,0,0,0], [0,0,1,0], [0,0,0,1]]) q[1], q[0]", {"01": 1}),
        (f"{COIN}if (c[0]) {{\n{NOT} q[1]\n}}", {"00": 0.5, "11": 0.5}),
        (f"{COIN}if (c[0]) {NOT} q[1]\nelse {NOT} q[0]", {"01": 0.5, "11": 0.5}),
        (f"{COIN}{NOT} q[uint(c[0])]", {"01": 0.5, "11": 0.5}),
        (f"for int i in [0:1]\n{NOT} q[i]", {"11": 1}),
        (f"def f(qubit a) {{\n{NOT} a\n}} f(q[1]);", {"10": 1}),
        ("gate g a {\n#pragma braket unitary([[-1, 0], [0, -1]]) a\n} h q; ctrl @ g q[0], q[1]; h q;", {"01": 1}),
        (f"c = measure q;\n{NOT} q[0]", {"01": 1}),
    ],
)
def test_a_unitary_pragma_is_applied(body, expected):
    assert_close(outcomes(body), expected)


def test_a_rounded_matrix_loses_no_probability():
    body = "#pragma braket unitary([[0.707107, 0.707107], [0.707107, -0.707107]]) q[0]"
    assert_close(outcomes(body), {"00": 0.5, "01": 0.5}, 1e-13)
    assert notes(f"{START}{body}\nc = measure q;") == [
        "line 4: this matrix is not unitary to nine decimals, so the nearest unitary one is applied"
    ]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("#pragma braket noise bit_flip(0.1) q[0]", "`braket noise bit_flip` adds noise, which is not supported"),
        ("if (false) {\npragma braket  noise kraus([[1]]) q\n}", "`braket noise kraus` adds noise"),
        ("#pragma braket unitary([[1, 1], [0, 1]]) q[0]", "this matrix is not unitary"),
        ("#pragma braket unitary([[1e999, 0], [0, 1]]) q[0]", "this matrix is not unitary"),
        ("#pragma braket unitary([[1, 0], [0]]) q[0]", "a unitary matrix is square"),
        ("#pragma braket unitary([[1]]) q[0]", "a unitary matrix is square"),
        ("#pragma braket unitary([[pi, 0], [0, 1]]) q[0]", "expected a number such as `0.6` or `0.8im`, not `pi`"),
        ("#pragma braket unitary([[0, 1],\n[1, 0]]) q[0]", "expected `[` after `,`"),
        ("#pragma braket unitary", "expected `[`"),
        (f"{NOT} q", "this matrix acts on 1 qubit, not 2"),
        (f"{NOT} q[0]; x q[1];", "expected the end of the line, not `x`"),
        (f"if (false) {NOT} r[0]", "`r` is not declared"),
        (f"{unitary_pragma(np.eye(4))} q[0], q[0]", "this matrix is given the same qubit twice"),
        ("if (c[0])\n#pragma vendor fast\nx q;", "a pragma that does nothing cannot be a body by itself"),
        ("if (c[0]) @fast x q;", "expected a statement"),
        ('defcalgrammar "openpulse"; cal { }', "`cal` describes pulses"),
    ],
)
def test_refusal(body, cause):
    assert cause in message(START + body)


@pytest.mark.parametrize(
    ("directive", "remark"),
    [
        ("#pragma qiskit.noise_model a/*.json", "the pragma `qiskit.noise_model` is unknown, and is ignored"),
        ("#pragma braket unitry([[0]]) q", "the pragma `braket unitry` is unknown, and is ignored"),
        ("pragma", "this pragma is ignored"),
        ("@reversible", "the annotation `@reversible` is ignored"),
        ("@bind x q[0];", "the annotation `@bind` is ignored, with the rest of its line"),
        ("@a\n@a", "the annotation `@a` is ignored (2 times in all)"),
        (
            "#pragma braket result expectation x(q[0]) @ z(q[1])",
            "`braket result expectation` is not computed: the table shows the file's bits, or else all its qubits",
        ),
        ("#pragma braket verbatim", None),
        ("// #pragma braket noise\n/*\n@a\n*/", None),
    ],
)
def test_what_is_not_obeyed_is_noted(directive, remark):
    result = msiam.run(msiam.parse(f"{START}{directive}\nbox {{ x q[1]; }}\n/* */ c = measure q;"))
    assert result.top(1)[0].value == ("10",)
    assert result.notes == ((f"line 4: {remark}",) if remark else ())


def test_a_note_names_the_included_file_that_it_is_about(tmp_path):
    (tmp_path / "own.inc").write_text("\n@fast\ngate g a { }")
    (tmp_path / "main.qasm").write_text('include "own.inc"; bit c = measure $0;')
    found = msiam.run(msiam.load(tmp_path / "main.qasm")).notes
    assert found == (f"line 2 of {tmp_path / 'own.inc'}: the annotation `@fast` is ignored",)


def test_notes_that_are_left_out_are_counted():
    found = notes(START + "".join(f"@a{i}\n" for i in range(50)) + "c = measure q;")
    assert (len(found), found[-1]) == (21, "30 more notes of this kind are left out")


@pytest.mark.parametrize(
    "call", ["inv @x q[0];", "pow((1) + 2)@x q[0];", "x q[1]; ctrl /* */ @inv @x q[1], q[0]; x q[1];"]
)
def test_a_modifier_is_no_annotation(call):
    assert_close(outcomes(call), {"01": 1})


def test_pragma_is_a_name_in_version_2():
    text = HEADER_2 + "qreg pragma[1];\n#pragma vendor /*\nx pragma;\n// */"
    assert_close(distribution(text), {"1": 1})


@pytest.mark.parametrize("line", ["x q[0];", "x q[0]; // ;", "x\nq[0];", "/*\n;\n*/ x q[0];"])
def test_no_gate_is_lost_where_a_long_file_is_cut(line):
    count = 34_000 // (1 + line.count("\n"))
    assert len(circuit_of(Source("qubit[1] q;\n" + f"{line}\n" * count)).instructions) == count
