"""`compare` and `check` on programs of the surface language."""

import json
import re

import pytest

import msiam
from memories.errors import ValueFault
from memories.probabilistic import ProbabilisticMemory
from msiam.engines.rewriting import NetProcess
from msiam.theorems import check, compare
from msiam.theorems.conflicts import conflict_among
from msiam_base.rejection import Rejected
from tests.memories.rebit import Rebit
from tests.msiam.theorems.corpus import CORPUS

# The changes that bring a program within reach of the literal machine, and its outcomes then.
SMALLER = {
    "fibonacci": ({"fib 20": "fib 7"}, {"[13]": 1}),
    "coupons": ({"n = 6": "n = 2"}, {"[2]": 1}),
    "quicksort": ({"range 0 6": "range 0 3"}, {"[[0, 1, 2]]": 1}),
}


@pytest.mark.parametrize("name", CORPUS)
def test_the_engines_agree_on_the_corpus(name, shared):
    folder = shared / "corpus" / "values"
    text = (folder / f"{name}.pcf").read_text()
    expected = json.loads((folder / "expected.json").read_text())[f"{name}.pcf"]["outcomes"]
    changes, truth = SMALLER.get(name, ({}, {json.dumps(it["value"]): it["p"] for it in expected}))
    for old, new in changes.items():
        text = text.replace(old, new)
    tolerance = {"until_success": 0.02, "coupons": 1e-3}.get(name, 1e-12)
    comparison = compare(msiam.parse(text), tolerance=tolerance, timeout=None)
    assert comparison.verdict == "agree"
    for answer in comparison.as_dict()["engines"].values():
        found = {json.dumps(outcome["value"]): outcome["lower"] for outcome in answer["outcomes"]}
        assert found == pytest.approx(truth, abs=tolerance + 1e-9)


EVIDENCE = (
    "type coin = Heads | Tails num in let n = uniform 4 in observe n != 1 in [if n == 0 then Heads else Tails (n / 2)]"
)


def test_structured_outcomes_are_listed_in_order(msiam_cli):
    lines = [" ".join(line.split()) for line in msiam_cli("compare", "-e", EVIDENCE).stdout.splitlines()]
    rows = ["[Heads]", "[Tails 1]", "[Tails (3/2)]"]
    assert lines[2:6] == [*(f"{row}{' 0.25 = 1/4' * 4}" for row in rows), f"converges{' 0.75 = 3/4' * 4}"]
    assert lines[7] == "the engines agree"


def test_true_is_not_taken_for_one():
    one, true = (msiam.run(msiam.parse(text)) for text in ("0 + 1", "0 == 0"))
    assert "the outcome true has probability 0 by one, but 1 by true" in str(conflict_among({"one": one, "true": true}))


@pytest.mark.parametrize(
    "text",
    [
        EVIDENCE,
        "observe false in 1",
        "letrec f n = observe flip 0.5 in if flip 0.5 then n % 2 else f (1 - n) in f 0",
        "letrec loop x = loop x in if flip 0.5 then 1 else observe flip 0.5 in loop 0",
        # The term diverges in silence where another engine may reject.
        "letrec loop x = loop x in if flip 0.5 then (1, 2) else (loop 0 + 1, observe false in 2)",
    ],
)
def test_failed_evidence_leaves_nothing_open(text):
    assert compare(msiam.parse(text), max_steps=20_000, tolerance=1e-4).verdict == "agree"
    assert check(msiam.parse(text), bound=6).verdict == "agree"


def test_an_engine_that_rejects_too_much_is_caught(monkeypatch):
    real = NetProcess.advance

    def advance(self, state, fuel):
        steps, successors = real(self, state, fuel)
        if len(successors) == 1:
            raise Rejected
        return steps, successors

    monkeypatch.setattr(NetProcess, "advance", advance)
    assert compare(msiam.parse(EVIDENCE)).verdict == "disagree"


@pytest.mark.parametrize("memory", ["quantum", Rebit])
def test_every_theorem_is_checked_on_a_list_of_qubits(memory):
    text = "letrec ghz q n = if n == 0 then [q] else let <q, r> = CNOT <q, new> in r :: ghz q (n - 1) in ghz (H new) 2"
    report = check(msiam.parse(text), memory=memory, bound=40)
    assert report.verdict == "agree" and all(it.cases for it in report.checks)
    assert any("`key` of `rebit`" in note for note in report.notes) == (memory is Rebit)


def test_each_engine_gets_a_new_memory_beneath_the_values():
    class Counting(ProbabilisticMemory):
        """Only its first `coin` is fair."""

        tossed = False

        def update(self, state, operation, addresses):
            first, self.tossed = not self.tossed, True
            return super().update(state, operation, addresses) if first else state

    assert compare(msiam.parse("[test (coin new)]"), memory=Counting).verdict == "agree"


def test_a_fault_that_only_some_orders_meet_is_a_note():
    program = msiam.parse("let check c = observe c in () in let n = uniform 3 in let () = check (n != 0) in 6 / n")
    for report in (compare(program), check(program, bound=100)):
        assert report.verdict == "agree"
        assert any(re.match(r"(nets|literal) met a fault .*division by zero", note) for note in report.notes)


def test_an_engine_that_makes_up_a_fault_disagrees(monkeypatch):
    def advance(self, state, fuel):
        raise ValueFault("made up")

    monkeypatch.setattr(NetProcess, "advance", advance)
    comparison = compare(msiam.parse(EVIDENCE))
    assert comparison.verdict == "disagree" and "nets" in comparison.conflict.engines


def test_a_fault_is_an_error_at_its_place(msiam_cli):
    for command in ("compare", "check"):
        result = msiam_cli(command, "-e", "6 / uniform 2")
        assert result.exit_code == 2 and result.stderr.startswith("<text>:1:1: error: ")
