import json

import pytest

from calculi import isos
from tests.calculi.isos.preludes import QUANTUM, TOTAL

CANTOR = """
iso count : Nat * Nat + 1 <-> Nat = fix g. { inl x <-> let y = dec x in let n = g y in S n | inr () <-> 0 }
iso cantor : Nat * Nat <-> Nat = { x <-> let y = dec x in let n = count y in n }
"""
PRELUDES = {"A": TOTAL, "B": TOTAL, "P": "mode partial\n" + TOTAL + CANTOR, "Q": QUANTUM}

RUNS = {
    "A1": ("main : Bool = not ff", "tt", 1),
    "A2": ("main : List(Bool) = mapnot [tt, ff, ff]", "[ff, tt, tt]", 17),
    "A3": ("main : List(Bool) = inv mapnot mapnot [tt]", "[tt]", 14),
    "A4": ("main : Bool * Bool = (not ff, not tt)", "(tt, ff)", 2),
    "A5": ("main : Nat = S s01 0", "2", 1),
    "A7": (
        "main : Tree = mirror fold inr (fold inr (fold inl (), fold inl ()), fold inl ())",
        "fold inr (fold inl (), fold inr (fold inl (), fold inl ()))",
        14,
    ),
    "A8": ("main : Z = succ inr inr 0", "inl ()", 1),
    "A9": ("main : Z * Nat = aux (inr inr 0, 2)", "(inr inl 1, 2)", 14),
    "A10": ("main : Z * Nat = inv aux (inr inl 1, 2)", "(inr inr 0, 2)", 14),
    "A11": ("main : Bool * Bool = let (a, b) = flip (ff, tt) in (b, not a)", "(tt, ff)", 5),
    "A12": ("main : Nat * Nat = inv dec inl (2, 0)", "(0, 3)", 1),
    "A13": ("main : Nat * Nat * Nat = (skip 0, skip 1, skip 2)", "(0, 2, 3)", 21),
    "P1": ("main : Nat = cantor (1, 1)", "4", 26),
    "P2": ("main : Nat * Nat = inv cantor 7", "(1, 2)", 41),
}

REJECTED = {
    "B1": ("iso w : Bool <-> Bool = { x <-> x | tt <-> ff }", "overlap"),
    "B2": ("iso w : 1 <-> 1 = { () <-> () | () <-> () }", "overlap"),
    "B3": ("iso w : Bool <-> Bool = { ff <-> tt | tt <-> tt }", "overlap"),
    "B4": ("iso w : Bool <-> Bool = { ff <-> tt }", "non-exhaustive"),
    "B5": ("iso w : Nat <-> Nat = { n <-> S n }", "non-exhaustive"),
    "B6": (
        (
            "iso w : B3 <-> B3 = { (tt,ff,x) <-> (tt,ff,x) | (ff,x,tt) <-> (ff,x,tt) "
            "| (x,tt,ff) <-> (x,tt,ff) | (tt,tt,tt) <-> (tt,tt,tt) | (ff,ff,ff) <-> (ff,ff,ff) }"
        ),
        "not-od",
    ),
    "B7": ("iso w : A <-> A * A = { x <-> (x, x) }", "linearity"),
    "B8": ("iso w : A * 1 <-> A = { (x, u) <-> x }", "linearity"),
    "B9": ("iso w : Nat <-> Nat = fix f. { x <-> let y = f x in y }", "non-structural"),
    "B10": ("iso w : Nat <-> Nat = fix f. { 0 <-> 0 | S n <-> let k = s01 n in let m = f k in S m }", "non-structural"),
    "B11": ("iso w : Nat <-> Nat = fix f. { 0 <-> 0 | S n <-> let n = s01 n in let m = f n in S m }", "linearity"),
    "B12": ("main : Nat = inv skip 2", "non-structural"),
    "B13": ("main : Bool = not 0", "type"),
    "Q6": (
        "iso w : Bool <-> Bool = { ff <-> #(1/sqrt(2)) * (ff + tt) | tt <-> #(1/sqrt(2)) * (ff + tt) }",
        "non-unitary",
    ),
    "Q7": ("iso w : Bool <-> Bool = { ff <-> #(2) * ff | tt <-> tt }", "non-unitary"),
    "Q8": ("iso w : 1 <-> Bool = { () <-> #(1/sqrt(2)) * (ff + tt) }", "non-unitary"),
    "Q9": ("iso w : Bool <-> Bool = { x <-> x + ff }", "linearity"),
}

SUPERPOSITIONS = {
    "Q1": ("main : Bool = had tt", {"ff": 0.7071, "tt": -0.7071}),
    "Q2": ("main : Bool = had had tt", {"tt": 1.0000}),
    "Q3": ("main : Bool * Bool = cnot (had ff, ff)", {"(ff, ff)": 0.7071, "(tt, tt)": 0.7071}),
    "Q4": (
        "main : Bool * Bool = gate (tt, tt)",
        {"(ff, ff)": 0.5000, "(ff, tt)": -0.5000, "(tt, ff)": 0.5000, "(tt, tt)": -0.5000},
    ),
    "Q5": ("main : Bool = inv t8 had ff", {"ff": 0.7071, "tt": 0.5000 - 0.5000j}),
}

# Nodes, cuts and back-edges, and the thread's q and w if there are back-edges.
PROOFS = {
    "M1": ("swap", (4, 0, 0), []),
    "M2": ("rot", (10, 0, 0), []),
    "M3": ("flip", (22, 2, 0), []),
    "M4": ("mapnot", (26, 4, 1), [("", ("irr",))]),
    "M5": ("mirror", (20, 4, 2), [("", ("irl", "irr"))]),
    "M6": ("aux", (69, 6, 1), [("r", ("ir",))]),
}


@pytest.fixture
def command(msiam_cli):
    def run(row, text, *flags):
        return msiam_cli("iso", "-", "--json", *flags, input=PRELUDES[row[0]] + text)

    return run


@pytest.mark.parametrize("row", RUNS)
def test_value_and_steps(command, row):
    text, value, steps = RUNS[row]
    assert json.loads(command(row, text).stdout) == {"value": value, "steps": steps}


def test_a6_the_names_of_variables_do_not_matter_to_od():
    text = (
        "iso w : (A*Bool)*Bool <-> (A*Bool)*Bool = { ((a,ff),ff) "
        "<-> ((a,ff),tt) | ((b,ff),tt) <-> ((b,ff),ff) | ((c,tt),d) <-> ((c,tt),d) }"
    )
    assert len(isos.parse(TOTAL + text).iso("w").clauses) == 3


@pytest.mark.parametrize("row", REJECTED)
def test_rejected(command, row):
    text, kind = REJECTED[row]
    result = command(row, text)
    assert (result.exit_code, result.stdout, result.stderr.split(": ")[1:3]) == (2, "", ["error", kind])


def test_p3_stuck(command):
    result = command("P3", "iso w : Nat <-> Nat = { n <-> S n } main : Nat = inv w 0")
    assert (result.exit_code, json.loads(result.stdout)) == (0, {"value": None, "stopped": "stuck", "steps": 0})


def test_p4_out_of_fuel(command):
    result = command("P4", "main : Nat = inv skip 1", "--max-steps", "5000")
    assert result.exit_code == 0
    assert json.loads(result.stdout) == {"value": None, "stopped": "out-of-fuel", "steps": 5000}


@pytest.mark.parametrize("row", SUPERPOSITIONS)
def test_amplitudes(command, row):
    text, expected = SUPERPOSITIONS[row]
    found = json.loads(command(row, text).stdout)["amplitudes"]
    assert [entry["value"] for entry in found] == list(expected)
    assert [complex(*entry["amplitude"]) for entry in found] == pytest.approx(list(expected.values()), abs=5e-5)


def sizes(proof):
    rules = [node.rule for node in proof.derivation.nodes()]
    return len(rules), rules.count("cut"), rules.count("back")


@pytest.mark.parametrize("row", PROOFS)
def test_valid_proofs(row):
    name, expected, threads = PROOFS[row]
    proof = isos.parse(TOTAL).proof(name)
    assert (sizes(proof), proof.fault, proof.valid) == (expected, None, True)
    assert [(thread.q, thread.w) for thread in proof.threads] == threads


def test_m1_rule_by_rule():
    assert [node.rule for node in isos.parse(TOTAL).proof("swap").derivation.nodes()] == ["*L", "*R", "id", "id"]


@pytest.mark.parametrize(("row", "expected"), [("B9", (5, 2, 1)), ("B10", (35, 4, 1))], ids=["M7", "M8"])
def test_proofs_that_pass_check_1_only(row, expected):
    proof = isos.parse(TOTAL + REJECTED[row][0], structural=False).proof("w")
    assert (sizes(proof), proof.fault, proof.valid) == (expected, None, False)
    assert proof.verdict()[1:] == ["check 1 (local): ok", "check 2 (validity): invalid", "thread of f: none found"]
