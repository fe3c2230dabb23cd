"""Faults are reported at their place, limits refuse quickly, and no damaged file does worse."""

import re
import tracemalloc
from random import Random

import pytest

import msiam
from calculi.qasm import circuit_of, to_pcf
from msiam_base.text.source import Source
from tests.calculi.qasm.answers import HEADER, HEADER_2, message
from tests.calculi.qasm.generators import program
from tests.calculi.qasm.test_language import BY_COINS, CERTAIN, COINS

DECLARED = HEADER + "qubit[2] q; qubit[3] r; bit[2] c;\n"
# The line after DECLARED; the part of it that is marked; the message; and the hint.
FAULTS = [
    ("cx q[0], q[2];", "q[2]", "the index 2 is out of range for the size 2", None),
    ("cx q[1], q[1];", "cx q[1], q[1];", "`cx` is given the same qubit twice", None),
    ("cx q, q[0];", "cx q, q[0];", "`cx` is given the same qubit twice", None),
    ("cx q, r;", "cx q, r;", "these registers differ in size: 2 and 3", None),
    ("cx q[0];", "cx q[0];", "`cx` acts on 2 qubits, not 1", None),
    ("ctrl @ x q[0];", "ctrl @ x q[0];", "`x` with its controls acts on 2 qubits, not 1", None),
    ("rx q[0];", "rx q[0];", "`rx` takes 1 angle, not 0", None),
    ("rx(1/0) q[0];", "1/0", "this divides by zero", None),
    ("swp q[0], q[1];", "swp", "there is no gate `swp`", "did you mean `swap`?"),
    ("x c[0];", "c[0]", "`c[0]` is classical, where a qubit is wanted", None),
    ("if (q[0]) x r;", "q[0]", "this is a qubit, where a classical value is wanted", "`measure` it first"),
    ("c = measure r;", "c = measure r;", "this measures 3 qubits into 2 bits", None),
    ("c = 4;", "c = 4;", "4 does not fit in a `bit[2]`", None),
    ("x q[1:0];", "q[1:0]", "this slice is empty", None),
    ("x q[0.5];", "0.5", "expected an integer, not a value of type `float[64]`", None),
    ("const int n = 1; n = 2;", "n = 2;", "`n` is a constant", None),
    ("rx(2.0 ^ 2) q;", "2.0 ^ 2", "`^` does not apply to a float", "the power is `**` in OpenQASM 3"),
    ("rx(sqrt(-1)) q;", "sqrt(-1)", "`sqrt` is not defined at -1", None),
    ("gate g a { reset a; }", "reset a;", "a gate holds only gates", "a subroutine (`def`) may hold more"),
    ("gate self a { self a; }", "self", "the gate `self` cannot apply itself", None),
    ("opaque o a; o q;", "o q;", "`o` is an `opaque` gate, so the file does not say what it does", None),
    ("defcal x $0 { }", "defcal", "`defcal` describes pulses, which are not supported", None),
    (
        "extern f() -> bit;",
        "extern",
        "`extern` declares a function that lives outside the file, which is not supported",
        None,
    ),
    ("complex z;", "complex", "`complex` numbers are not supported", None),
    ("x r[0:3];", "r[0:3]", "the index 3 is out of range for the size 3", None),
    ("rx(1.0j) q;", "1.0j", "`complex` numbers are not supported", None),
    (
        "c = measure q; x r[0:uint(c)];",
        "r[0:uint(c)]",
        "the length of a slice must not depend on measurements",
        "write its ends as `a:a + n`",
    ),
    # No run reaches these.
    ("gate g a { rx(zzz) a; }", "zzz", "`zzz` is not declared", None),
    ("gate g a { cx a; }", "cx a;", "`cx` acts on 2 qubits, not 1", None),
    ("gate g a { cx a, a; }", "cx a, a;", "`cx` is given the same qubit twice", None),
    ("if (c == 1) x q[2];", "q[2]", "the index 2 is out of range for the size 2", None),
    ("if (c == 1) c[2] = measure q[0];", "c[2]", "the index 2 is out of range for the size 2", None),
    ("while (false) { reset c; }", "c", "`c` is classical, where a qubit is wanted", None),
    ("def f(int n) { f(n, n); }", "f(n, n)", "`f` takes 1 argument, not 2", None),
    ("end; wwww q;", "wwww", "there is no gate `wwww`", None),
    ("break;", "break", "`break` is not in a loop", None),
    ("x q", "q", "expected `;` after `q`", None),
    ("/* open", "/*", "this comment is never closed", "end it with `*/`"),
    ("input float t;", "input float t;", "the input `t` has no value", "give it with `--set t=VALUE`"),
    (
        "def f() { x q; } f();",
        "q",
        "`q` cannot be seen from inside a gate or a subroutine",
        "pass it as an argument, or declare it `const`",
    ),
    ("qreg big[1000000000];", "1000000000", "this size is above the limit of 200,000", None),
    ("rx(9**9**9) q;", "9**9**9", "this is too large: the limit is 8,192 bits, or the range of a float", None),
    (
        "float t = 2; while (true) t *= t;",
        "t *= t;",
        "this is too large: the limit is 8,192 bits, or the range of a float",
        None,
    ),
    (
        "float t = 1; while (!c[0]) { t /= 2; rx(t) q; c = measure q; }",
        "t /= 2;",
        "this float changes in a loop that depends on measurements, so it may have endless values",
        "an `angle[n]` or an integer has finitely many",
    ),
]


@pytest.mark.parametrize(("line", "marked", "cause", "hint"), FAULTS, ids=[fault[0] for fault in FAULTS])
def test_fault(line, marked, cause, hint):
    column = line.rindex(marked)
    lines = [f"<text>:4:{column + 1}: error: {cause}", f"4 | {line}", f"  | {' ' * column}{'^' * len(marked)}"]
    assert message(DECLARED + line) == "\n".join(lines + [f"hint: {hint}"] * bool(hint))


@pytest.mark.parametrize(
    ("inputs", "cause"),
    [
        ({"n": 4}, "the input `n` cannot be `4`: that is not a value of type `uint[2]`"),
        ({"n": "1.5"}, "the input `n` cannot be `1.5`: that is not a value of type `uint[2]`"),
        ({"n": "1; x q"}, "the input `n` cannot be `1; x q`: expected the end of the expression, not `;`"),
        ({"n": 1, "m": 1}, "<text> has no input `m`"),
    ],
)
def test_a_bad_input(inputs, cause):
    with pytest.raises(msiam.Error) as caught:
        to_pcf(Source("input uint[2] n; qubit q;"), inputs)
    assert caught.value.message == cause


TOO_MANY_STEPS = "the circuit unfolds to more than the limit of 1,000,000 steps"
TOO_DEEP = "this is nested deeper than the limit of 2,000"
LIMITS = {
    "gate": ("gate g0 a { x a; }", "gate g{1} a {{ g{0} a; g{0} a; }}", "g60 q;", TOO_MANY_STEPS),
    "subroutine": ("def f0() { }", "def f{1}() {{ f{0}(); f{0}(); }}", "f60();", TOO_MANY_STEPS),
    "alias": ("let a0 = c;", "let a{1} = a{0} ++ a{0};", "", TOO_MANY_STEPS),
    "brackets": ("rx", "(" * 100, "", TOO_DEEP),
    "blocks": ("", "{{" * 100, "", TOO_DEEP),
    "recursion": ("def f() { f(); }", "", "f();", "calls and blocks are nested deeper than the limit of 2,000"),
}


@pytest.mark.parametrize(("first", "repeated", "last", "cause"), LIMITS.values(), ids=LIMITS)
def test_limit(first, repeated, last, cause):
    with pytest.raises(msiam.Error) as caught:
        to_pcf(Source(DECLARED + first + "".join(repeated.format(i, i + 1) for i in range(60)) + last))
    assert caught.value.message == cause


def test_readonly_is_checked_at_any_depth_that_is_allowed():
    with pytest.raises(msiam.Error) as caught:
        circuit_of(Source("def f(readonly array[int, 1] a) {" + "{" * 1500 + "a[0] = 1;" + "}" * 1500 + "}"))
    assert caught.value.message == "`a` is readonly"


def test_a_long_list_of_indices_takes_little_memory():
    source = Source("bit[1] c; c[" + "0, " * 3000 + "0] = 1;")
    tracemalloc.start()
    try:
        circuit = circuit_of(source)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert circuit.results == [("c", (1,))]
    # A copy of the further indices for each of them would take 36 MB.
    assert peak < 8_000_000


def test_an_include_that_includes_itself(tmp_path):
    (tmp_path / "a.qasm").write_text('include "b.inc";')
    (tmp_path / "b.inc").write_text('include "a.qasm";')
    with pytest.raises(msiam.Error) as caught:
        msiam.load(tmp_path / "a.qasm")
    assert caught.value.message == "a.qasm includes itself"


EXPORTED = """qreg q[3];
creg c[3];
gate t a { h a; }
u3(pi/2,-0.1234567890123456,1e-3) q[0];
cx q[0],q[1];
t q[1];
measure q[0] -> c[0];
if(c==1) rz(1/2) q[1];
crz(-3*pi/4) q[1], q[2];
h q[2];
rx(2.5) $3;
measure q -> c;
"""
WORDS = "; , ( ) [ ] { } : @ - + * / ** ++ == = ! ~ -> 0 1 -1 7 0.5 1e400 pi q c a x cx if else for while break return "
WORDS += 'end measure reset ctrl pow bit int uint float angle bool qubit let const def gate "01" $0 10ns true sizeof'


def mutated(text, random):
    pieces = re.findall(r"\w+|\s+|.", text)
    places = [at for at, piece in enumerate(pieces) if not piece.isspace()]
    for at in random.sample(places, random.randint(1, 2)):
        alike = [pieces[other] for other in places if pieces[other].isalnum() == pieces[at].isalnum()]
        pieces[at] = random.choice(["", random.choice(WORDS.split()), random.choice(alike), random.choice(alike)])
    return "".join(pieces)


def test_a_mutated_file_gives_an_answer_or_an_error():
    texts = [EXPORTED, *(body for body, _ in CERTAIN.values()), *(COINS + body for body, _ in BY_COINS.values())]
    texts += [program(seed, 3)[0].removeprefix(HEADER) for seed in range(10)]
    random, answers = Random(0), 0
    for _ in range(1500):
        try:
            loaded = msiam.Program(Source(HEADER + mutated(random.choice(texts), random)))
            _ = loaded.file
        except msiam.Error:
            continue
        # Whatever translates is well typed.
        answers += 0 <= msiam.run(loaded, max_steps=200).converges.lower <= 1
    assert answers > 100


@pytest.mark.parametrize("header", [HEADER, HEADER_2], ids=["3", "2"])
def test_runs_of_gates_are_read_as_by_the_general_path(header):
    def outcome(text):
        try:
            circuit = circuit_of(Source(header + text))
        except msiam.Error:
            return None
        return re.sub(r"span=Span\(.*?\)", "", repr(circuit.instructions))

    random = Random(1)
    assert outcome(EXPORTED)
    for text in [EXPORTED, *(mutated(EXPORTED, random) for _ in range(400))]:
        # A comment after each line keeps it from the fast path.
        assert outcome(text) == outcome(text.replace("\n", " //\n")), text
