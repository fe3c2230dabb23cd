"""Files as their tools write them. The gates' matrices are checked in test_braket, test_qiskit and test_tket."""

import pytest

import msiam
from calculi.qasm.dialects import hint_for_gate
from calculi.qasm.gate_library import GATES
from tests.calculi.qasm.answers import HEADER, HEADER_2, assert_close, distribution, message, notes

QUBITS = "qubit[2] q; bit[2] c;\n"
HALVES = {"00": 0.5, "11": 0.5}
RUNS = {
    "version 2 without include": ("OPENQASM 2.0; qreg q[2]; h q[0]; cx q[0], q[1];", HALVES),
    "a phase and a delay in version 2": (HEADER_2 + "qreg q[1]; x q; gphase(1); gphase(2) q; delay(9) q;", {"1": 1}),
    "a barrier with bits": (HEADER_2 + "qreg q[1]; creg c[1]; x q; barrier q[0], c[0]; measure q -> c;", {"1": 1}),
    "Braket's library": ('include "braket_gates.inc"; qubit[2] q; h q[0]; cnot q[0], q[1];', HALVES),
    "measure_2": (
        QUBITS + "h q[0]; bit[2] d = measure_2 q; cx q[0], q[1]; measure_3 q -> c;",
        {"00 00": 0.5, "11 01": 0.5},
    ),
    "a bare measure_2": (QUBITS + "h q[0];\nmeasure_2 q[0];\nh q[0]; cx q[0], q[1]; c = measure q;", HALVES),
    "reset_2": (QUBITS + "x q;\nreset_2 q[0];\nc = measure q;", {"10": 1}),
    "measure_reset": (QUBITS + "x q; c[0] = measure_reset q[uint(c[0])]; c[1] = measure q[0];", {"01": 1}),
    "feedback": (QUBITS + "h q[0];\nmeasure_ff(7) q[0];\ncc_prx(pi, 0, 7) q[1];\nc = measure q;", HALVES),
    "feedback is no result": ("qubit q; h q; measure_ff(0) q; cc_prx(pi, 0, 0) q;", {"0": 1}),
    "feedback out of a block": (
        QUBITS + "h q[0]; c[0] = measure q[0]; if (c[0]) measure_ff(1) q[0]; cc_prx(pi, 1, 1) q[1]; c = measure q;",
        HALVES,
    ),
    "durations": ("qubit[2] q; duration d = 1ns; rx(pi)[d] q[0]; ctrl @ x[2 * d] q[0], q[1]; gphase(1)[d];", {"11": 1}),
    "nop": ("qubit[2] q; qubit[3] r; nop q, r, q[0]; nop; if (false) nop q, q;", {"00 000": 1}),
    "expressions": ("bit[2] c = 1; c; c[0]; -1; (c); !c[1]; int[2](c); sin(1) + 1; true; c[0] == 0;", {"01": 1}),
    "a call within an expression": (
        "def f(qubit a) -> int { x a; return 1; } qubit q; 1 + f(q); f(q) * f(q);",
        {"1": 1},
    ),
    "variables named as gates": ("bit r = 1; r; for int i in [0:1] i; def f(int v) { v; } f(1);", {"1": 1}),
    "Braket's U": ("qubit[2] q; h q[0]; ctrl @ U(2 * pi, 0, 0) q[0], q[1]; h q[0]; i q;", {"01": 1}),
    "the specification's U": ("qubit[2] q; h q[0]; ctrl @ U(2 * pi, 0, 0) q[0], q[1]; h q[0];", {"00": 1}),
}


@pytest.mark.parametrize(("text", "expected"), RUNS.values(), ids=RUNS)
def test_file_runs(text, expected):
    assert_close(distribution(text), expected)


@pytest.mark.parametrize("name", ["h", "ecr", "v", "order2", "reset_2", "measure_2", "measure_ff", "global_phase"])
@pytest.mark.parametrize("header", ["", "OPENQASM 2.0;"])
def test_a_gate_of_the_file_wins(name, header):
    text = f"{header}qreg q[1];\ngate {name} a {{ U(pi, 0, 0) a; }}\nid q[0];\n{name} q[0];\n"
    assert_close(distribution(text), {"1": 1})
    assert len(notes(text)) == 1


def test_a_subroutine_of_the_file_wins():
    text = "def v(qubit a) { x a; } def measure_2(qubit a) -> bit { return 1; } qubit[2] q; bit[2] c; v(q[0]);"
    assert_close(distribution(text + "c[0] = measure q[0]; c[1] = measure_2(q[1]);"), {"11": 1})


@pytest.mark.parametrize("value", ["zero() + ~b", "~b + zero()"])
def test_registers_are_integers_on_both_sides_of_a_call_in_version_2(tmp_path, value):
    (tmp_path / "three.inc").write_text("OPENQASM 3.0; def zero() -> int { int n; n = 0; return n; }")
    (tmp_path / "main.qasm").write_text(f'OPENQASM 2.0; include "three.inc"; creg b[1]; creg d[3]; d = {value};')
    assert msiam.run(msiam.load(tmp_path / "main.qasm")).top(1)[0].value == ("0", "111")


def test_a_gate_of_an_included_file_wins(tmp_path):
    (tmp_path / "braket_gates.inc").write_text("gate v a { x a; } gate reset_2 a { }")
    (tmp_path / "stdgates.inc").write_text("gate x a { }")
    (tmp_path / "main.qasm").write_text(HEADER + 'include "braket_gates.inc"; qubit[1] q;\nv q[0];\nreset_2 q[0];')
    result = msiam.run(msiam.load(tmp_path / "main.qasm"))
    assert result.top(1)[0].value == ("1",)
    assert "line 2: the built-in stdgates.inc is used, not the file of that name beside this one" in result.notes


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("v q[0];\ngate v a { }", "the gate `v` is applied before it is defined"),
        ("x q[0];\nreset_2 q[0];\ngate reset_2 a { }", "the gate `reset_2` is applied before it is defined"),
        ("def f(qubit a) { v a; } gate v a { }", "the gate `v` is applied before it is defined"),
        ("gate v a { v a; }", "the gate `v` cannot apply itself"),
        ("def v(qubit a) { }\nx q[0];\nv q[0];", "`v` is a subroutine, not a gate"),
        ("def measure_2(qubit a) -> bit { return 1; } c[0] = measure_2 q[0];", "expected `;`, not `q`"),
        ("c[0] = measure_x q[0];", "expected `;`, not `q`"),
        ("opaque gpi(t) a; gpi(0.5) q;", "`gpi` is an `opaque` gate"),
        ("gate g a { reset_2 a; }", "a gate holds only gates"),
        ("cc_prx(1, 1, 4) q[0];", "no `measure_ff` before this has the key 4"),
        ("measure_ff(0.5) q[0];", "expected `measure_ff(key) q;`"),
        ("measure_ff(0) q;", "`measure_ff` acts on 1 qubit, not 2"),
        ("ms(1) q[0], q[1];", "`ms` takes 3 angles, not 1"),
        ("order3 q[0], q[1];", "`order3` acts on 3 qubits, not 2"),
        ("Rxxyyzz_zphase(1, 2, 3, 4, 5) q[0], q[1];", "hqslib1.inc declares it `opaque`"),
        ("nop c;", "`c` is classical"),
    ],
)
def test_refusal(body, cause):
    assert cause in message(HEADER + QUBITS + body)


@pytest.mark.parametrize(
    ("text", "remark"),
    [
        ("gpi2(0.5) $0;", "`gpi2` is Braket's, with angles in radians; IonQ's own tools count turns"),
        ("cv $0, $1;", "`cv` is Braket's, the controlled `sx`; tket's is the controlled `rx(pi/2)`"),
        ("ctrl @ v $0, $1;", "under a control, `v` has Braket's global phase, which is not tket's"),
        (
            "v $0; ctrl @ U(1, 0, 0) $0, $1;",
            "under a control, `U` has Braket's global phase, which is not the specification's",
        ),
        (
            "gate g a { U(1, 0, 0) a; } ctrl @ g $0, $1; ctrl @ g $1, $0;",
            "under a control, `U` has the specification's global phase, which is not Qiskit's",
        ),
        (
            "pow(0.5) @ u2(3, 2) $0;",
            "under a fractional power, `u2` has the specification's global phase, which is not Qiskit's",
        ),
        (
            'OPENQASM 3; include "qelib1.inc"; ctrl @ rz(1) $0, $1;',
            "under a control, the gates of qelib1.inc have Qiskit's global phases, not those of its definitions",
        ),
        ("v $0; inv @ pow(2) @ U(1, 0, 0) $0; ctrl @ x $0, $1; U(1, 0, 0) $1; ecr $0, $1; cu3(1, 2, 3) $0, $1;", None),
        ("gate gpi(t) a { } gpi(1) $0;", None),
        ("int n; n == 1;", "this statement changes nothing; `=` assigns"),
        ("def f() -> int { return 1; } f() == 1;", None),
    ],
)
def test_a_note_says_how_the_file_is_read(text, remark):
    assert notes(text + " bit c = measure $0;") == ([f"line 1: {remark}"] if remark else [])


def hint(call, definitions=""):
    with pytest.raises(msiam.Error, match="there is no gate") as caught:
        msiam.parse(f"{HEADER}{definitions}{call};").file  # noqa: B018
    return caught.value.hint


@pytest.mark.parametrize(
    "call",
    [
        *(f"{name} $0" for name in ["sy", "sqrtx", "sqrty", "xdg", "hh", "V", "tx", "x90"]),
        *(f"{name}(1) $0" for name in ["mphase", "phased", "rphi", "GPI", "u4"]),
        *(f"{name} $0, $1" for name in ["siswap", "sswap", "iswapdg", "fswap", "csy", "ct", "ncx", "sycamore"]),
        *(f"{name}(1) $0, $1" for name in ["rxz", "rxy", "eswap", "cphaseshift11", "cphase00", "XX", "Zz"]),
        "ciswap $0, $1, $2",
    ],
)
def test_another_tools_gate_gets_no_hint(call):
    assert hint(call) is None


def test_no_gate_is_a_slip_for_another():
    for name, gate in GATES[3].items():
        alike = [it for it, other in GATES[3].items() if it != name and other[:2] == gate[:2]]
        offered = hint_for_gate(name, alike, ())
        assert offered is None or GATES[3][offered.split("`")[1]] is gate


@pytest.mark.parametrize(
    ("call", "meant"),
    [("CNOT $0, $1", "cnot"), ("Toffoli $0, $1, $2", "ccx"), ("cpahse(1) $0, $1", "cphase"), ("Bell $0, $1", "bell")],
)
def test_a_slip_gets_a_hint(call, meant):
    assert hint(call, "gate bell a, b { }") == f"did you mean `{meant}`?"
