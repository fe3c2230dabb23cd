"""Faults in `.ph` files, word for word, and inputs at and past the limits."""

import random

import pytest

from calculi import phase
from msiam_base.errors import Error
from msiam_base.text.source import Source

MESSAGES = """\
<text>:1:17: error: the pattern leaves 0 qubits free, but the body acts on 1
1 | if let |1> then X
  |        ---      ^ on 1 qubit
  |        leaves 0 qubits
hint: nothing is padded: add `x id` to the pattern

<text>:1:4: error: `;` joins a term on 1 qubit to one on 2 qubits
1 | X; CX
  | -  ^^ on 2 qubits
  | on 1 qubit
hint: nothing is padded: add `x id` to the smaller one

<text>:1:21: error: a term that holds `;` has no square root
1 | gate A = X; Z, sqrt A
  |                     ^ this holds a `;`, once its gates are expanded
hint: move the `;` into a pattern: `u ^ -1; t; u` is `if let u then t`

<text>:1:11: error: a term that holds `;` has no square root
1 | sqrt sqrt (X; Z)
  |           ^^^^^^ this holds a `;`, once its gates are expanded
hint: move the `;` into a pattern: `u ^ -1; t; u` is `if let u then t`

<text>:1:13: error: the left of `.` takes 2 qubits, but the right gives 1
1 | if let CX . |-> then -1
  |        --   ^^^ gives 1 qubit
  |        takes 2 qubits
hint: `p . q` puts `q` into the qubits that `p` leaves free, as in `S . |+>`

<text>:1:1: error: there is no gate `Swop`
1 | Swop
  | ^^^^
hint: did you mean `Swap`?

<text>:1:5: error: expected a term, found `|0>`
1 | X x |0>
  |     ^^^
hint: a ket is a pattern: use it as in `if let |1> then -1`

<text>:1:8: error: a ket holds one or more of `0`, `1`, `+` and `-`, as in `|0+>`
1 | if let |02> then i
  |        ^^^^

<text>:1:8: error: this ket has no closing `>`
1 | if let |0 1> then i
  |        ^^
hint: write it with no spaces: `|0+>`

<text>:1:7: error: expected `pi`, found `)`
1 | ph(0.5)
  |       ^
hint: an angle is a multiple of pi, as in `ph(0.25pi)` or `ph(2pi/3)`

<text>:1:5: error: expected `-1`, found `2`
1 | X ^ 2
  |     ^
hint: the powers that can be written are `t ^ -1` and `sqrt t`

<text>:1:6: error: expected a name, found `x`
1 | gate x = X, x
  |      ^
hint: `x` is a word of the language

<text>:1:6: error: expected `)`, found the end of the file
1 | (X; Z
  | -    ^
  | to match this `(`

<text>:1:12: error: this file has no program to run
1 | gate A = X,
  |            ^
hint: end it with a term, after the comma of the last gate

<text>:1:1: error: this acts on more than the limit of 10,000 qubits
1 | id1000000000
  | ^^^^^^^^^^^^

<text>:1:1: error: an angle here takes more than the limit of 1,000 bits to write
1 | ph(1e400pi)
  | ^^^^^^^^^^^

<text>:1:7: error: this divides by zero
1 | ph(pi/0)
  |       ^

<text>:1:8: error: expected a pattern, found `then`
1 | if let then X
  |        ^^^^

<text>:1:4: error: expected `let`, found `|1>`
1 | if |1> then X
  |    ^^^

<text>:1:3: error: expected `;`, `x` or the end of the file, found `Z`
1 | X Z
  |   ^"""


def message(text, read=lambda text: phase.parse(text, phase.standard_gates())):
    with pytest.raises(Error) as caught:
        read(text)
    return caught.value


@pytest.mark.parametrize("expected", MESSAGES.split("\n\n"), ids=lambda expected: expected.split("\n")[1])
def test_messages(expected):
    """Each message quotes the one line of its program."""
    assert str(message(expected.split("\n")[1].removeprefix("1 | "))) == expected


def test_nothing_is_predefined():
    assert str(message("Z", phase.parse)) == (
        "<text>:1:1: error: there is no gate `Z`\n1 | Z\n  | ^\n"
        "hint: nothing is predefined: write `gate Z = if let |1> then -1,` above"
    )


@pytest.mark.parametrize(
    ("start", "step", "expected"),
    [
        ("Z", "A; A", "this compiles to 1,152,921,504,606,846,976 clauses, and the limit is 1,000,000"),
        ("Z", "if let A then X", "this compiles to 2,305,843,009,213,693,951 clauses, and the limit is 1,000,000"),
        ("Z", "A; A; A; A", "this compiles to more than 1e+30 clauses, and the limit is 1,000,000"),
        ("Z", "A x A", "this acts on more than the limit of 10,000 qubits"),
        ("id", "A; A", "with its gates expanded, this has more than the limit of 20,000,000 subterms"),
    ],
)
def test_a_gate_that_doubles_is_refused_unbuilt(start, step, expected):
    assert message(f"gate A = {start}," + f"gate A = {step}," * 60 + "A").message == expected


def test_use_bounds_the_clauses_of_all_gates_together():
    text = "gate A = if let |1> then i," + "gate A = A; A," * 19 + "gate B = A"
    expected = "the gates up to this one compile to 1,048,576 clauses, and the limit is 1,000,000"
    assert message(Source(text), phase.gates_of).message == expected


@pytest.mark.parametrize("start", ["", "if let "])
def test_a_million_brackets(start):
    assert message(start + "(" * 10**6).message == "this is nested more than 10,000 levels deep"


def test_nesting_deeper_than_pythons_stack():
    term = phase.parse("if let " + "(" * 2000 + "|1>" + ")" * 2000 + " then " + "(" * 2001 + "i" + ") ^ -1" * 2001)
    assert phase.clauses(phase.parse(phase.show(term))) == [("1", -0.5)]
    assert phase.unitary(term).tolist() == [[1, 0], [0, -1j]]


def test_mutated_files_give_an_answer_or_an_error(examples):
    rng = random.Random(8)
    texts = [path.read_text() for path in sorted(examples.glob("*.ph"))]
    pieces = [*"();,.^|>x-1i+=", "sqrt ", "if let ", " then ", "gate ", "id0", "ph(", "pi", "e999", "é", "", ""]
    answered = 0
    for _ in range(400):
        text = rng.choice(texts)
        for _ in range(rng.randint(1, 2)):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(pieces) + text[at + rng.randrange(4) :]
        try:
            answered += phase.to_qasm(phase.parse(text)).startswith("OPENQASM")
        except Error as error:
            assert str(error).startswith("<text>:")
    assert 20 < answered < 380
