"""Programs with values keep their distribution, when the bits of `c` are read as the circuit's comment says."""

import re
from collections import defaultdict
from functools import cache
from random import Random

import pytest

import msiam
from calculi.qasm.export.exporter import to_qasm
from pcf.printer import show_file
from tests.calculi.qasm.answers import by_qiskit, distribution

QFT = r"""
letrec rotate q k rest = match rest with
  | [] -> <q, []>
  | c :: rest -> let <c, q> = CPhase[pi / 2 ^ k] <c, q> in let <q, rest> = rotate q (k + 1) rest in <q, c :: rest> in
letrec qft qs = match qs with [] -> [] | q :: rest -> let <q, rest> = rotate (H q) 1 rest in q :: qft rest in
"""
GHZ = r"letrec spread q n = if n == 1 then [q] else let <q, r> = CNOT <q, new> in q :: spread r (n - 1) in "
GROVER = r"""
letrec reflect control qs = match qs with
  | [] -> <Z control, []>
  | q :: qs ->
    let <control, q, both> = CCX <control, q, new> in
    let <both, qs> = reflect both qs in
    let <control, q, both> = CCX <control, q, both> in
    discard both in <control, q :: qs> in
let mark qs = let <one, qs> = reflect (X new) qs in discard one in qs in
let round qs = map H (map X (mark (map X (map H (mark qs))))) in
"""
HOP = """
let hop q =
  let <a, b> = CNOT <H new, new> in let <q, a> = CNOT <q, a> in
  let z = test (H q) in let x = test a in
  let b = if x then X b else b in if z then Z b else b in
"""
TILTED = r"let tilted n = map (\k. Ry[(k + 1) / 2] new) (range 0 n) in "

PROGRAMS = {
    "qft": QFT + TILTED + "qft (tilted 4)",
    "qft as a number": QFT + TILTED + r"fold (\total q. 2 * total + read q) 0 (reverse (qft (tilted 4)))",
    "ghz": GHZ + "spread (Ry[1] new) 4",
    "a tree": "type tree = One a | Two tree tree in letrec grow q n = if n == 0 then One q else "
    "let <q, r> = CNOT <q, Ry[n] new> in Two (grow q (n - 1)) (grow r (n - 1)) in grow (H new) 2",
    "grover": GROVER + "map read (repeat 1 round (map H (fresh 3)))",
    "teleportation": HOP + "H (repeat 2 hop (Rz[1] (Ry[2] new)))",
    "tests": TILTED + "map test (tilted 3)",
    "known bits": "map read [X new, new, H new]",
    "connectives": TILTED + "match map test (tilted 3) with [a, b, c] -> "
    "let q = if a && not b || c then Ry[1] new else new in (q, a == b, not c) | _ -> (new, true, true)",
    "a short circuit": "test (Ry[1] new) && test (Ry[2] new)",
    "a syndrome": TILTED + "match map read (tilted 2) with [0, 1] -> Ry[1] new | [1, 1] -> X new | _ -> H new",
    "a majority": TILTED + "let n = sum (map read (tilted 5)) in (n, if n > 2 then Ry[1] new else X new)",
    "a measured angle": TILTED + "let n = sum (map read (tilted 3)) in (n, Ry[1 + n / 2] new, Ry[n * n] new)",
    "several measured parameters": "let n = read (H new) in H (U[n + 1, 2 * n, read (Ry[1] new)] (H new))",
    "a float": "let n = read (H new) in Ry[sqrt 2 * n + asin 0.3] new",
    "a measured count": TILTED + "repeat (sum (map read (tilted 3))) Ry[1] new",
    "a guarded division": "let n = read (H new) + read (H new) in if n == 0 then new else Ry[1 / n] new",
    "init": "let n = read (Ry[1] new) in <init n, init (1 - n), init 1>",
    "a binary number by cases": TILTED + r"fold (\n q. if test q then 2 * n else 2 * n + 1) 0 (tilted 3)",
    "constructors": "type face = Heads | Edge num in match (if test (Ry[1] new) then Edge (read (H new)) else Heads) "
    "with Heads -> (Heads, new) | Edge n -> (Edge (n + 5), Ry[n] new)",
    "lists of different lengths": TILTED + r"let ones = filter (\b. b == 1) (map read (tilted 3)) in 7 :: ones",
    "an item": TILTED + "let bits = map read (tilted 3) in (nth 1 bits, nth (nth 0 bits + 1) bits, bits == [0, 1, 1])",
    "arms that permute": "let <a, b> = <Ry[1] new, X new> in if test (Ry[2] new) then [a, b] else [b, a]",
    "a measured place": TILTED + "let i = read (Ry[1] new) + read (Ry[2] new) in (i, map H (at i Ry[1] (tilted 3)))",
    "shapes that agree later": "type herald = Good a | Bad a in let ok = test (Ry[1] new) in "
    "let r = if ok then Good (H new) else Bad new in match r with Good q -> Ry[1] q | Bad q -> X q",
    "a chosen closure": r"let n = read (H new) in let f = if test (Ry[1] new) then (\q. Ry[n] q) else X in "
    "map f [new, Ry[2] new]",
    "a loop": "letrec f q = if read (Ry[1/3] new) + read (Ry[1/4] new) == 0 then q else f (Ry[1] q) in f new",
    "a loop on a list": "letrec f qs = if test (Ry[1/2] new) then f (reverse (map Ry[1] qs)) else qs in f [new, X new]",
    "a loop that gives a bit": "letrec f () = let a = test (Ry[1/3] new) in let b = test (Ry[3] new) in "
    "if a == b then f () else a in f ()",
    "a loop that carries a bit": "letrec f q ok = if ok then q else f (Ry[1] q) (test (Ry[8/3] new)) in f new false",
    "a loop in two states": "letrec f q even = if test (Ry[1/2] new) then f (Ry[1] q) (not even) else (q, even) in "
    "f new true",
    "a loop with two exits": "letrec f a b = if test (Ry[1] new) then (if test (Ry[1] new) then f (H b) a else [b, a]) "
    "else (if test (Ry[2] new) then [a, b] else [X b, a]) in f (Ry[1] new) new",
    "a loop with a measured constant": "let n = read (H new) + read (H new) in "
    "letrec f q = if test (Ry[1/2] new) then f (Ry[n] q) else q in (f new, n)",
    "mutual loops": "letrec f q = if test (Ry[1/2] new) then g (H q) else q "
    "and g q = if test (Ry[1] new) then f (Ry[1] q) else X q in f new",
    "mutual loops with a number": "letrec f q n = if test (Ry[1/2] new) then g (H q) (1 - n) else (q, n) "
    "and g q n = f (Ry[n] q) n in f new 0",
    "bounded retries": "letrec f n = if n == 0 then 0 else if test (Ry[1] new) then n else f (n - 1) in f 3",
    "coins": "let rain = flip 0.3 in (rain, flip (if rain then 0.9 else 0.2), flip 1)",
    "a die": "uniform 3 + categorical [1, 0, 3]",
    "the probabilistic memory": "memory probabilistic let n = read (coin new) in [flip[(n + 1) / 3] 1, not (init n)]",
}


def exported(text, **keywords):
    typed = msiam.parse(text).given(keywords).typed()
    return to_qasm(typed.term, typed.memory, typed.file.type)


def answer(text):
    return {outcome.value: outcome.lower for outcome in msiam.run(msiam.parse(text), tolerance=1e-7).outcomes}


@cache
def only_value(text):
    [value] = answer(text)
    return value


def decoded(masses, circuit, program):
    """The distribution of the comment's formula. Python takes 1 for True, as the comment does."""
    [formula] = re.findall(r"// The result is (.*?)(?:, where 1 stands for true in a bool)?\.$", circuit, re.MULTILINE)
    types = "".join(re.findall(r"type .*? in ", program))
    found = defaultdict(float)
    for bits, mass in masses.items():
        names = "".join(f"let c{place} = {bit} + 0 in " for place, bit in enumerate(reversed(bits)))
        term = re.sub(r"c\[(\d+)\]", r"c\1", formula).replace("<", "(").replace(">", ")")
        found[only_value(types.replace("One a", "One num") + names + term)] += mass
    return found


def assert_same(found, expected):
    values = {*found, *expected}
    assert {it: found.get(it, 0) for it in values} == pytest.approx(
        {it: expected.get(it, 0) for it in values}, abs=1e-5
    )


@pytest.mark.parametrize("text", PROGRAMS.values(), ids=PROGRAMS)
def test_the_circuit_has_the_answer_of_the_program(text):
    circuit, expected = exported(text), answer(text)
    assert_same(decoded(distribution(circuit, tolerance=1e-7), circuit, text), expected)
    qasm3 = pytest.importorskip("qiskit.qasm3")
    assert_same(decoded(by_qiskit(qasm3.loads(circuit), 1e-8), circuit, text), expected)


@pytest.mark.parametrize("name", PROGRAMS)
def test_the_core_beneath_gives_the_same_circuit(name):
    """Its sorts are checked as it runs, which must allow for what is measured."""
    text = PROGRAMS[name]
    file = msiam.parse(text).typed().file
    assert exported(show_file(file)) == exported(text)


@pytest.mark.parametrize("name", ["fourier", "phase_estimation", "until_success", "two_types"])
def test_the_corpus(shared, name):
    text = (shared / "corpus" / "values" / f"{name}.pcf").read_text()
    circuit = exported(text)
    masses = {outcome.value[0]: outcome.lower for outcome in msiam.solve(msiam.parse(circuit, "qasm")).outcomes}
    expected = {outcome.value: outcome.lower for outcome in msiam.solve(msiam.parse(text)).outcomes}
    assert_same(decoded(masses, circuit, text), expected)


STATE = "(p, q, b, n)"


def random_block(random, depth):
    """A term that takes two qubits, a bool and a number to their like, by tests, exchanges and loops."""
    text = ""
    for _ in range(random.randint(1, 3)):
        tilted = f"(Ry[{random.randint(1, 5)} / 2] new)"
        condition = random.choice(["b", "not b", "n == 1", "b && n > 0", "b != (n % 2 == 0)", f"test {tilted}"])
        simple = [
            "(p, q) = CNOT <Ry[1] q, p>",
            "p = Ry[n] p",
            "(p, q) = (q, p)",
            f"(b, p) = (test p, {tilted})",
            "(n, q) = (n + read q, new)",
            f"b = {condition}",
            f"n = if {condition} then 1 else 0",
        ]
        if depth == 0 or random.random() < 0.5:
            text += f"let {random.choice(simple)} in "
            continue
        one, other = random_block(random, depth - 1), random_block(random, depth - 1)
        if random.random() < 0.7:
            text += f"let {STATE} = if {condition} then ({one}) else ({other}) in "
        else:
            again = f"if test (Ry[1/4] new) then (let (p, q, b, _) = ({one}) in loop p q b) else ({other})"
            text += f"letrec loop p q b = if b then ({again}) else (q, p, b, n) in let {STATE} = loop p q b in "
    return text + STATE


@pytest.mark.parametrize("seed", range(40))
def test_random_feed_forward(seed):
    start = f"let {STATE} = (Ry[1] new, Ry[2] new, test (H new), read (H new)) in "
    text = f"{start}let {STATE} = {random_block(Random(seed), 2)} in (p, q, b, n % 2)"
    circuit = exported(text)
    assert_same(decoded(distribution(circuit, tolerance=1e-6), circuit, text), answer(text))


def test_feed_forward_and_exact_angles():
    assert exported(r"let n = 2 * read (H new) + read (H new) in (Phase[pi * n / 2 ^ 3] (X (H new)), n)") == (
        """\
OPENQASM 3.0;
include "stdgates.inc";
qubit[3] q;
bit[3] c;
h q[0];
h q[1];
h q[2];
x q[2];
c[0] = measure q[0];
if (c[0]) {
  p(pi/4) q[2];
}
c[0] = measure q[1];
if (c[0]) {
  p(pi/8) q[2];
}
c[2] = measure q[2];
c[1] = measure q[0];
c[0] = measure q[1];
// The result is <c[2], 2 * c[1] + c[0]>.
"""
    )


def test_many_measured_bits_do_not_branch():
    circuit = exported(QFT + r"fold (\total q. 2 * total + read q) 0 (qft (fresh 40))")
    assert (circuit.count("cp("), circuit.count("measure"), circuit.count("if")) == (40 * 39 // 2, 40, 0)
    assert f"The result is {2**39} * c[39] + " in circuit
    parity = exported(r"if fold (\odd q. odd != test q) false (map H (fresh 40)) then H new else new")
    assert (parity.count("cx "), parity.count("if (")) == (40, 1)


def test_a_measured_qubit_is_used_again_once_nothing_needs_its_bit():
    assert "qubit[3] q;" in exported(HOP + "repeat 40 hop (H new)")


@pytest.mark.parametrize(
    ("result", "start"),
    [("gcd (number 5) 12", ""), ("gcd (number 30) 12", ", from line 1, column 1 on")],
    ids=["worked out", "postponed"],
)
def test_what_is_left_to_compute_is_said(result, start):
    text = rf"let number n = fold (\total q. 2 * total + read q) 0 (map H (fresh n)) in {result}"
    *gates, formula, remark = exported(text).splitlines()
    bits = [line.split()[0] for line in gates if "measure" in line]
    assert [line for line in gates if line.startswith("h ")] == [f"h q[{index}];" for index in range(len(bits))]
    assert formula == f"// The result is f1({', '.join(bits)})."
    order = "Its bits are in the order in which the program tests them."
    assert re.fullmatch(
        rf"// f1 is left to compute, as the program does{start.replace('1 on', '[0-9]+ on')}\. {order}", remark
    )


REFUSED = {
    "let q = H new in observe test q in 1 + 1": (
        "this `observe` can fail, and a circuit cannot reject a run",
        "observe test q",
    ),
    "letrec f n = if test (H new) then n else f (n + 1) in f 0": (
        "`f` is given new values after each test, and has not ended after 500 rounds",
        "f (n + 1)",
    ),
    "letrec f () = if test (H new) then 0 else 1 + f () in f ()": (
        "this call of `f` is not a tail call, so it cannot become a `while`",
        "f ()",
    ),
    "letrec f n = H (f (n + 1)) in f 0": (
        "this call of `f` is within 20,000 others, the limit of unrolling",
        "f (n + 1)",
    ),
    "letrec f q = if test (H new) then f q else f (X q) in H (f new)": (
        "this call of `f` never ends, whatever is measured",
        "f new",
    ),
    "if test (H new) then [H new] else []": (
        "this gives `[q]` or `[]`, as a measurement decides",
        "if test (H new) then [H new] else []",
    ),
    r"let n = fold (\total q. 2 * total + read q) 0 (map H (fresh 20)) in if n % 7 == 0 then H new else new": (
        "the circuit depends here on a function of measured bits that has too many cases: over 4,096",
        "if n % 7 == 0 then H new else new",
    ),
    r"let q = H new in (if test (H new) then (\r. CZ <q, r>) else discard q in \r. <r, new>) new": (
        "this gives one of two functions that hold different qubits, as a measurement decides",
        r"if test (H new) then (\r. CZ <q, r>) else discard q in \r. <r, new>",
    ),
    "let [q] = if test (H new) then [true] else [] in q": (
        "this pattern does not match for some outcomes of the measurements",
        "[q]",
    ),
    "Ry[1 / read (H new)] new": ("division by zero: 1 is divided by 0", "1 / read (H new)"),
    "flip (2 * read (H new))": ("`flip` cannot take 2", "flip (2 * read (H new))"),
    "succ (init (1 + 1))": ("this program runs on the memory `integer`, and a circuit has only qubits", "init (1 + 1)"),
    "$copy <H new, new>": ("`$copy` takes a value, which owns no register in place 1, not a register", "$copy"),
}


@pytest.mark.parametrize("text", REFUSED)
def test_a_refusal_has_its_cause_and_its_place(text):
    with pytest.raises(msiam.Error) as caught:
        exported(text)
    assert (caught.value.message, caught.value.span.text) == REFUSED[text]


@pytest.mark.parametrize("leaf", ["true", "test (H new)"])
def test_a_huge_shared_result_is_refused(monkeypatch, leaf):
    monkeypatch.setattr("calculi.qasm.export.data.evaluator.DataEvaluator.max_steps", 20_000)
    text = f"type t = L bool | N t t in repeat 100 (\\t. N t t) (L ({leaf}))"
    with pytest.raises(msiam.Error, match="the program unfolds to more than the limit"):
        exported(text)


def test_a_guess_about_floats_is_noted():
    assert (
        exported("let root = sqrt 2 in if root * root == 2 then H new else new")
        .splitlines()[-1]
        .startswith("// Note: ")
    )


def test_the_command_shows_the_type_that_the_user_wrote(msiam_cli):
    result = msiam_cli("convert", "-e", r"\n. Ry[n + 1] new", "--to", "qasm")
    assert "the program has the type `num -o a`, and a circuit cannot give a function" in result.stderr
