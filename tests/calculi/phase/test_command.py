"""`msiam phase`, and the phase language under `msiam run`."""

import json

import numpy as np
import pytest

import msiam
from calculi import phase
from msiam_base.text.source import Source


def test_clauses_and_matrix(msiam_cli):
    assert msiam_cli("phase", "-", input="sqrt if let |-> then -1; -i x id").stdout == (
        "1 qubit, 2 clauses\n  -  0.5pi\n  _  1.5pi\n\n"
        "           |0>        |1>\n"
        "|0>   0.5-0.5i  -0.5-0.5i\n"
        "|1>  -0.5-0.5i   0.5-0.5i\n"
    )


def test_json(msiam_cli):
    assert json.loads(msiam_cli("phase", "-", "--json", input="if let |1> then i").stdout) == {
        "qubits": 1,
        "clauses": [["1", 0.5]],
        "unitary": [[[1, 0], [0, 0]], [[0, 0], [0, 1]]],
    }


def test_there_is_no_matrix_above_ten_qubits(msiam_cli):
    answer = json.loads(msiam_cli("phase", "-", "--json", input="i x id11").stdout)
    assert answer == {"qubits": 11, "clauses": [["_" * 11, 0.5]], "unitary": None}


def test_input_on_twenty_qubits(msiam_cli):
    program = "gate X = if let |-> then -1, if let |1> x id19 then i x " + " x ".join("X" * 19)
    assert msiam_cli("phase", "-", "--input", "-" + "0" * 19, input=program).stdout == (
        f"|{'0' * 20}>  0.707106781187\n|{'1' * 20}>  -0.707106781187i\n"
    )


def test_input_with_json(msiam_cli):
    answer = json.loads(msiam_cli("phase", "-", "--json", "--input", "|1⟩", input="if let |1> then i").stdout)
    assert answer == {"qubits": 1, "clauses": [["1", 0.5]], "unitary": None, "amplitudes": [[0, 0], [0, 1]]}


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ("0", "error: the state has 1 qubit, but the program acts on 2\n"),
        ("0x1", "error: a state is written with `0`, `1`, `+` and `-`, a letter for each qubit\n"),
    ],
)
def test_a_bad_input(msiam_cli, state, message):
    result = msiam_cli("phase", "-", "--input", state, input="id2")
    assert (result.exit_code, result.stdout, result.stderr) == (2, "", message)


def test_qasm(msiam_cli):
    assert msiam_cli("phase", "-", "--qasm", input="-i x id3; if let |1-> x id then -1 x id").stdout.splitlines() == [
        "OPENQASM 3.0;",
        'include "stdgates.inc";',
        "// q[2] is the leftmost qubit, the most significant.",
        "qubit[3] q;",
        "gphase(-pi/2);",
        "cx q[2], q[1];",
    ]


def outcomes(result):
    return {tuple(outcome["value"]): outcome["lower"] for outcome in json.loads(result.stdout)["outcomes"]}


@pytest.mark.parametrize("name", ["ghz", "grover", "qsp", "qet", "trotter"])
def test_the_token_machine_runs_a_program(msiam_cli, examples, name):
    term = phase.load(examples / f"{name}.ph")
    masses = abs(phase.unitary(term)[:, 0]) ** 2
    expected = {bits: p for bits, p in zip(np.ndindex((2,) * term.qubits), masses, strict=True) if p > 1e-20}
    assert outcomes(msiam_cli("run", examples / f"{name}.ph", "--json")) == pytest.approx(expected)


def test_grover_repeats_until_it_finds(msiam_cli, examples):
    assert outcomes(msiam_cli("run", examples / "grover_search.pcf", "--json")) == pytest.approx({(1, 0, 1): 1})


def test_clifford_t_gates_use_named_operations():
    gates = phase.gates_of(
        Source("gate minus = -1, gate Toffoli = if let |11-> then minus, gate T = if let |1> then sqrt i")
    )
    assert {name: [(str(op), qubits) for op, qubits in gate.steps] for name, gate in gates.items()} == {
        "Toffoli": [("CCX", (0, 1, 2))],
        "T": [("T", (0,))],
    }


def test_a_program_with_no_qubit_cannot_be_run():
    with pytest.raises(msiam.Error) as caught:
        phase.to_pcf(Source("-1"))
    assert str(caught.value) == (
        "<text>:1:1: error: this program has no qubit to read\n1 | -1\n  | ^^\n"
        "hint: `msiam phase` shows its global phase"
    )
