"""The rules of the two languages, each on a program whose answer is obvious."""

import math

import pytest

import msiam
from tests.calculi.qasm.answers import HEADER, HEADER_2, assert_close, distribution


def turned(angle):
    """After `ry(angle)`, and after `ry(1)` too, so that the sign shows."""
    return {"0": math.cos((angle + 1) / 2) ** 2, "1": math.sin((angle + 1) / 2) ** 2}


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("1/2", 0.5),
        ("2^3^0", 2),
        ("-2^2", -4),
        ("2^-1", 0.5),
        ("2*3^2/4", 4.5),
        ("1-2-3", -4),
        ("8/2/4", 1),
        ("- -1", 1),
        ("ln(exp(2))+sqrt(4)*cos(0)", 4),
        ("pi*-0.25", -math.pi / 4),
        ("1.E1/3e+0", 10 / 3),
    ],
)
def test_real_arithmetic_of_version_2(expression, value):
    assert_close(distribution(f"{HEADER_2}qreg q[1]; ry({expression}) q; ry(1) q;"), turned(value))


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("1/2", 0),
        ("-7/2", -3),
        ("-7%4", -3),
        ("1./2", 0.5),
        ("2^3", 1),
        ("-2**2", -4),
        ("2**3**0", 2),
        ("1+1<<1", 4),
        ("1|2&4", 1),
        ("0x1F - 0b1_1 - 0o27", 5),
        ("τ/3 + π - euler", 5 * math.pi / 3 - math.e),
        ("arccos(-1)/2 + log(1)", math.pi / 2),
        ("int(2.9) + floor(-0.5) + ceiling(0.1)", 2),
        ("mod(7, 4) * pow(2, -1)", 1.5),
        ("angle[2](3.0)", math.pi),
        ('int[3]("110")', -2),
        ('uint[3]("110")', 6),
        ("float(1) / 4", 0.25),
        ("(-1) ** uint(3) * 0.5", -0.5),
        ("-2 * uint(3) * 0.1", -0.6),
        ("uint(0) - 1", -1),
        ("abs(-pi / 3) * sign(-2.5)", -math.pi / 3),
        ("int(1 < 2 && !(2 == 3))", 1),
    ],
)
def test_arithmetic_of_version_3(expression, value):
    assert_close(distribution(f"{HEADER}qubit q; ry({expression}) q; ry(1) q;"), turned(value))


CERTAIN = {
    "slices include both ends": ("qubit[6] q; x q[1:2]; x q[-1];", "100110"),
    "slices may step and go back": ("qubit[5] q; bit[5] c; x q[0:2:2]; c = measure q[4:-1:0];", "10100"),
    "steps may stop short of the end": ("qubit[5] q; x q[0:2:5]; x q[4:-3:-6];", "00111"),
    "an inner range of uints may be empty": (
        "qubit[3] q; for uint i in [0:2] { for uint j in [0:i - 1] cx q[j], q[i]; x q[i]; }",
        "001",
    ),
    "Qiskit's registers of loose bits": (
        "qubit a; qubit b; bit m; bit n; let q = {a, b}; let c = {m, n}; x q; c = measure q; if (c == 3) c[0] = 0;",
        "0 1",
    ),
    "a gate on no qubit": ("gate g(t) { gphase(t); } qubit q; g(1); h q; ctrl @ g(pi) q; h q;", "1"),
    "nop": ("qubit[2] q; nop q[0], q[1]; for duration d in {1ns, 2dt} delay[d] q;", "00"),
    "dead code may name what follows it": (
        "def f(qubit[n] a) { g(); ctrl(n - 1) @ x a[0], a[1]; } const int n = 2; def g() { } qubit q; x q;",
        "1",
    ),
    "index sets and open ends": ("qubit[4] q; x q[{3, 0}]; x q[2:];", "0101"),
    "aliases": ("qubit[2] a; qubit[2] b; let r = b ++ a[1:1]; let s = r[1:2]; x s;", "10 10"),
    "an alias of bits": ("bit[3] c; let d = c[{2, 0}]; d[0] = 1;", "100"),
    "a single qubit is broadcast": ("qubit a; qubit[3] b; x a; cx a, b;", "1 111"),
    "registers go in step": ("qubit[2] a; qubit[2] b; x a[1]; cx a, b;", "10 10"),
    "broadcast goes one application at a time": (
        "gate g a, b { swap a, b; } qubit a; qubit[2] b; x a; g a, b;",
        "0 01",
    ),
    "a bit string has its highest bit first": ('bit[4] c = "0011"; bit d = c[0];', "0011 1"),
    "a register may be named as a gate": ("qubit[1] x; bit[1] h; x x; h = measure x;", "1"),
    "a gate hides the library's": ("gate h a { x a; } qubit q; h q;", "1"),
    "hiding does not reach back": ("gate g a { x a; } gate x a { } qubit[2] q; g q[0]; x q[1];", "01"),
    "hiding leaves the library whole": ("gate x a { } qubit[2] q; y q[0]; cx q[0], q[1];", "11"),
    "a parameter hides a constant": ("const float t = 0; gate g(t) a { rx(t) a; } qubit q; g(pi) q;", "1"),
    "blocks have scopes": ("bit[2] c; int n = 1; { int n = 0; c[n] = 0; } c[n] = 1;", "10"),
    "physical qubits": ("bit[2] c; x $7; cx $7, $12; c[1] = measure $12;", "10"),
    "a loop over a set": ("qubit[4] q; for int i in {0, 3} x q[i];", "1001"),
    "a loop over bits": ('bit[3] c = "110"; int n; for bit b in c n = 2 * n + b; c = bit[3](uint[3](n));', "011"),
    "an empty range": ("qubit q; for int i in [1:0] x q;", "0"),
    "a loop in a gate": ("gate g a { for int i in [1:4] rx(pi / 4) a; } qubit q; g q;", "1"),
    "a known while": ("qubit[4] q; int i = 0; while (true) { if (i == 3) break; x q[i]; i += 1; }", "0111"),
    "recursion": (
        "def f(int n) -> int { if (n < 2) return n; return f(n - 1) + f(n - 2); } output uint[4] r; r = f(7);",
        "1101",
    ),
    "arguments are copied": ("def f(bit[2] b) { b[0] = 1; } bit[2] c; f(c);", "00"),
    "arrays are not": (
        "def f(mutable array[int[8], #dim = 1] a) { a[sizeof(a) - 1] = 1; } "
        "array[int[8], 2, 2] m = {{0, 0}, {0, 0}}; f(m[1]); qubit[2] q; x q[m[1, 1]];",
        "10",
    ),
    "angles wrap": ("angle[3] a = 3 * pi / 2; a += a; a >>= 1; bit[3] c = bit[3](a);", "010"),
    "integers wrap": ("uint[2] n = 3; n += 2; bit[2] c = bit[2](n);", "01"),
    "timing does nothing": (
        "qubit q; duration d = 2 * 10ns; stretch g; delay[d + g] q; box[1us] { x q; } barrier;",
        "1",
    ),
    "pragmas and annotations": ("pragma any ? thing\n@bind $ x\nqubit q;\n#pragma more\nx q;", "1"),
    "a fresh measurement follows a gate": ("qubit q; bit[2] c; c[0] = measure q; x q; c[1] = measure q;", "10"),
    "end": ("bit a = 1; end; a = 0; bit b = 1;", "1 0"),
    "an empty register": ("bit[0] e; bit a = 1;", " 1"),
    "names of PCF^LL": ("qubit H; qubit letrec; qubit λ; x H; cx H, letrec; h λ; h λ;", "1 1 0"),
}


@pytest.mark.parametrize(("body", "outcome"), CERTAIN.values(), ids=CERTAIN)
def test_certain_outcome(body, outcome, msiam_cli):
    assert_close(distribution(HEADER + body), {outcome: 1})
    printed = msiam_cli("convert", "-e", HEADER + body, "--to", "pcf").stdout
    assert_close(distribution(printed, "pcf"), {outcome.replace(" ", ""): 1})


COINS = "qubit[2] q; qubit w; bit[2] c; bit d; h q; c = measure q;"
BY_COINS = {
    "a float set under a test": ("float t = 0; if (c[0]) t = pi; if (c[1]) t += pi; rx(t) w;", "0110"),
    "a float that is compared": ("float t = 0.1; if (c[0]) t += 0.2; if (t > 0.25) x w;", "0101"),
    "a return under a test": (
        "def f(bit[2] b) -> bool { if (b[1]) return !b[0]; return false; } if (f(c)) x w;",
        "0010",
    ),
    "an array at a measured index": ("array[float, 4] a = {pi, 0, 0, pi}; rx(a[uint(c)]) w;", "1001"),
    "a fractional power": ("gate g(t) a { h a; p(t) a; h a; } pow(0.5) @ g(pi * c[1]) w; if (c[1]) sx w;", "0011"),
    "a test that is cut short": ("uint n = c; if (n != 0 && 2 / n == 1) x w;", "0010"),
    "a measurement that is cut short": (
        "def f(qubit a) -> bit { x a; return measure a; } bool b = c[0] || f(w);",
        "1010",
    ),
    "a qubit at a measured index": ("def f(qubit a) { x a; } let r = w ++ q; f(r[uint(c[1])]);", "1100"),
    "a slice at a measured place": (
        "qubit[3] r; let s = r ++ w ++ q; uint k = c; x s[k:k + 1];",
        "0011",
    ),
    "a slice of bits that goes back": (
        "uint[5] t = 6; int k = c + 1; if (t[k:-1:k - 1] == 1) x w;",
        "1000",
    ),
    "an index set with a measured item": ("qubit[3] r; let s = w ++ r; x s[{uint(c[1]), 3}];", "1100"),
    "a float in a bounded loop": (
        "float t = pi / 2; int n; while (c[0] && n < 2) { t *= 2; n += 1; rx(t) w; }",
        "0101",
    ),
}


@pytest.mark.parametrize(("body", "table"), BY_COINS.values(), ids=BY_COINS)
def test_function_of_two_measured_bits(body, table):
    found = distribution(f"{HEADER}{COINS}{body} d = measure w;")
    assert_close(found, {f"{n:02b} {bit}": 0.25 for n, bit in enumerate(table)})


def test_a_jump_in_a_long_unrolled_loop():
    text = HEADER + "qubit q; uint[7] n; for uint[7] i in [1:70] { reset q; ry(0.5) q; n = i; if (measure q) break; }"
    p = math.sin(0.25) ** 2
    assert_close(distribution(text), {f"{n:07b}": (1 - p) ** (n - 1) * (p if n < 70 else 1) for n in range(1, 71)})


def test_version_2_has_no_keywords_of_version_3():
    text = HEADER_2 + "opaque delay(t) a; opaque unused a; qreg in[1]; creg output[1]; x in; delay(5) in;"
    assert_close(distribution(text + "measure in -> output;"), {"1": 1})


def test_the_assignments_of_tket():
    text = 'OPENQASM 2.0; include "hqslib1.inc"; qreg q[1]; creg a[3]; creg b[2]; creg d[4]; a = 6; b[1] = 1; h q;'
    text += "measure q[0] -> b[0]; d = (a ^ b); a = ((a + b) << 1); if(d>=5) b = (~d);"
    assert_close(distribution(text), {"000 10 0100": 0.5, "010 10 0101": 0.5})


@pytest.mark.parametrize(
    ("body", "remark"),
    [
        ("uint n = 2 ** 63; rx(n + n) q;", "`n + n` does not fit in the type `uint[64]`, so it wraps round"),
        ("const float t = 1 / 2;", "`1 / 2` divides integers, so its fraction is dropped"),
        ("int k = -1; uint n = 1; rx(k * n) q;", "`k * n` does not fit in the type `uint[64]`, so it wraps round"),
        ("bit b = measure q; int n = b << 1;", "`b << 1` shifts a single bit off its end; cast it to a `uint` first"),
        (
            "ctrl @ U(1, 0, 0) q, $0;",
            "under a control, `U` has the specification's global phase, which is not Qiskit's",
        ),
    ],
)
def test_a_likely_slip_gets_a_note(body, remark):
    assert f"line 3: {remark}" in msiam.run(msiam.parse(f"{HEADER}qubit q; {body}")).notes


def test_a_file_without_bits_is_read_out_on_its_qubits_and_says_so():
    result = msiam.run(msiam.parse(HEADER + "qubit[2] a; qubit b; x a[1];"))
    assert (result.registers, result.top(1)[0].value) == (("a", "b"), ("10", "0"))
    assert result.notes == ("the file has no classical result, so all its qubits are read out",)


@pytest.mark.parametrize(
    ("declaration", "value", "angle"),
    [
        ("float x", "1/2", 0.5),
        ("float[64] x", -0.25, -0.25),
        ("angle[2] x", "pi/2", math.pi / 2),
        ("int[4] x", "-8", -8),
        ("uint x", 3, 3),
        ("bool x", True, 1),
    ],
)
def test_input(declaration, value, angle):
    text = f"{HEADER}input {declaration}; qubit q; ry(x) q; ry(1) q;"
    assert_close(distribution(text, inputs={"x": value}), turned(angle))


def test_inputs_of_bits_and_arrays():
    text = HEADER + "input bit[3] b; input array[int, 2] a; b[a[1]] = 1;"
    assert_close(distribution(text, inputs={"b": "001", "a": [0, 2]}), {"101": 1})


def test_an_include_is_read_from_beside_the_file(tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib" / "outer.inc").write_text('include "inner.inc"; gate g a { f a; }')
    (tmp_path / "lib" / "inner.inc").write_bytes("gate f a { U(π, 0, 0) a; }\r\n".encode("utf-16"))
    (tmp_path / "é main.QASM").write_bytes(b'// caf\xe9\rinclude "lib/outer.inc";\rqubit q;\tg q;')
    assert msiam.run(msiam.load(tmp_path / "é main.QASM")).top(1)[0].value == ("1",)
