"""Exported programs keep their distribution, both in Qiskit and when they are imported again."""

import pytest

import msiam
from calculi.qasm.export.exporter import to_qasm
from msiam.theorems.generator import Generator
from tests.calculi.qasm.answers import assert_close, by_qiskit, distribution

PROGRAMS = {
    "higher order": r"let twice f x = f (f x) in twice (twice Ry[1/3]) new",
    "order of the result": "<1, new, Ry[1] new>",
    "arms that permute": r"let <a, b> = <Ry[1] new, 1> in if H new then <a, b> else <b, a>",
    "a chosen function": r"let f = if Ry[1] new then X else H in <f new, f 1>",
    "chosen closures": r"let <a, b> = <Ry[1] new, Ry[2] new> in let <f, g> = if H new "
    r"then <\x. CNOT <a, x>, \x. <b, x>> else <\x. CZ <x, b>, \x. CNOT <a, x>> in <f (H new), g new>",
    "a curried loop": "letrec f x y = if Ry[1] new then f (H y) x else <x, y> in f 1 new",
    "a loop with a function": "letrec f g x = if Ry[1] new then f g (g x) else x in f Rx[1] new",
    "a loop through discard": "letrec f x = if x then (discard H new in f (Ry[1/2] new)) else 1 in f 1",
    "a loop through let": "letrec f x = if Ry[1] new then (let y = f (X x) in y) else x in f new",
    "loops in a row": "letrec f x = if Ry[1/2] new then f (H x) else x in CNOT <f new, f 1>",
    "loops that call each other": "letrec f x = (letrec g y = if Ry[1/3] new then g (H y) else "
    "if Ry[1/2] new then f (X y) else y in g x) in f new",
    "recursion that known bits end": "letrec f n x = if n then H (f new (T x)) else x in f 1 (H new)",
    "general gates": "let <a, b> = CU[1, 2, 3, 1/2] <H new, U[1, pi/3 - 1, 2] new> in "
    "let <a, b, c> = MCU[2, 1, 2, 3, 4] <a, b, H new> in <H a, H b, Rx[1e-20] (H c)>",
    "a matrix": "let <a, b> = Unitary[0,0,1,0,0,0,0,0, 0,0,0,0,0,1,0,0, 0.6,0,0,0,0,0,0.8,0, 0.8,0,0,0,0,0,-0.6,0] "
    "<Rx[1] new, Ry[2] new> in <H a, b>",
    "coins": "memory probabilistic <flip[1/3] 1, not (coin (coin new))>",
}


def exported(text):
    typed = msiam.parse(text).typed(None if text.startswith("memory") else "quantum")
    return to_qasm(typed.term, typed.memory)


def own_distribution(text, **keywords):
    return distribution(text, "pcf", memory=None if text.startswith("memory") else "quantum", **keywords)


@pytest.mark.parametrize("text", PROGRAMS.values(), ids=PROGRAMS)
def test_export(text):
    expected = own_distribution(text, tolerance=1e-6)
    assert_close(distribution(exported(text), tolerance=1e-6), expected, 2e-6)
    qasm3 = pytest.importorskip("qiskit.qasm3")
    assert_close(by_qiskit(qasm3.loads(exported(text)), 1e-9), expected, 1e-5)


def test_generated_programs():
    generator = Generator("quantum")
    for seed in range(30):
        text = generator.program(seed, recursion=False)
        assert_close(distribution(exported(text)), own_distribution(text))


def test_the_command_writes_a_loop_as_while(msiam_cli, examples, tmp_path):
    assert msiam_cli("convert", examples / "repeat_until_success.pcf", "-o", tmp_path / "out.qasm").stdout == ""
    text = (tmp_path / "out.qasm").read_text()
    assert text.count("while") == 1
    solved = [msiam.solve(msiam.load(path)) for path in (tmp_path / "out.qasm", examples / "repeat_until_success.pcf")]
    assert [it.exact for it in solved[0].outcomes] == [it.exact for it in solved[1].outcomes] != [None, None]


@pytest.mark.parametrize(
    ("text", "report"),
    [
        (
            "letrec f x = if H new then X (f x) else x in f new",
            """\
<text>:1:31: error: this call of `f` is not a tail call, so it cannot become a `while`
1 | letrec f x = if H new then X (f x) else x in f new
  |                               ^^^
hint: a circuit has no stack: make the call the last thing that the function does""",
        ),
        (
            r"letrec f g = if H new then f (\x. H (g x)) else g new in f X",
            r"""<text>:1:28: error: `f` is given a new function at each call, so it is no loop
1 | letrec f g = if H new then f (\x. H (g x)) else g new in f X
  |                            ^^^^^^^^^^^^^^^
hint: a `while` can carry qubits from round to round, but not functions""",
        ),
        (
            "H",
            """\
<text>:1:1: error: the program has the type `a -o a`, and a circuit cannot give a function
1 | H
  | ^
hint: apply it to its arguments""",
        ),
        (
            "succ new",
            """\
error: this program runs on the memory `integer`, and a circuit has only qubits
hint: if the program is meant for qubits, write `memory quantum` at the top, or pass `--memory quantum`""",
        ),
    ],
)
def test_it_says_why_there_is_no_circuit(msiam_cli, text, report):
    result = msiam_cli("convert", "-e", text, "--to", "qasm")
    assert (result.exit_code, result.stdout, result.stderr) == (2, "", report + "\n")
