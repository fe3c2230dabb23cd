"""The fuzzer must catch each bug that is planted in the elaborator, and shrink it to a few lines."""

import json
import shlex
from functools import partial
from pathlib import Path

import pytest

import msiam
from memories.quantum import QuantumMemory
from msiam.theorems import fuzz, fuzzing, trial
from msiam.theorems.surface.agreement import unsoundness
from msiam.theorems.trial import Trial, try_careless, try_program
from pcf.surface.inference.bangs import Bangs
from pcf.surface.lowering import matches, terms
from pcf.surface.lowering.operations import Operations
from pcf.surface.lowering.statics import Writer

BUGS = {}


def bug(owner, name, check="evaluator"):
    """The function takes the place of `owner.name`, and is given the real one first."""

    def register(wrong):
        def plant(monkeypatch):
            real = getattr(owner, name)
            monkeypatch.setattr(owner, name, lambda *arguments, **keywords: wrong(real, *arguments, **keywords))

        BUGS[wrong.__name__] = plant, check

    return register


@bug(Writer, "update")
def subtraction_exchanges_its_operands(real, self, name, inputs, *rest):
    return real(self, name, inputs[::-1] if name == "$sub" else inputs, *rest)


@bug(Operations, "list_of")
def a_list_is_built_backwards(real, self, items, *rest):
    return real(self, items[::-1], *rest)


@bug(matches, "_tags")
def a_nested_pattern_is_not_tested(real, pattern):
    every = list(real(pattern))
    return every[:1] if every[0].pattern.tag == "cons" else every


@bug(Writer, "open")
def a_tuple_inside_data_is_opened_backwards(real, self, tag, node, fields, span):
    opened = real(self, tag, node, fields, span)
    return opened[::-1] if tag == "pair" else opened


@bug(Writer, "test")
def a_failed_observe_goes_on(real, self, condition, then, otherwise, layout, span):
    if otherwise is None:
        self.discard(condition, span)
        return then
    return real(self, condition, then, otherwise, layout, span)


@bug(terms, "hand_over_captures")
def a_closure_packs_what_it_captures_backwards(real, routines):
    real(routines)
    for _, packing in filter(None, (routine.packing for routine in routines)):
        packing.inputs = packing.inputs[::-1]


@bug(Bangs, "_refuse_if_linear", "soundness")
def a_register_may_be_dropped_in_one_branch(real, self, cell, reason, *rest):
    if type(reason).__name__ != "InOneBranch":
        real(self, cell, reason, *rest)


@bug(Bangs, "_refuse_if_linear", "soundness")
def a_use_of_a_polymorphic_function_is_not_checked(real, self, cell, reason, *rest):
    if type(reason).__name__ != "AtUse":
        real(self, cell, reason, *rest)


@bug(Bangs, "_refuse_if_linear", "soundness")
def a_copied_closure_may_hold_a_register(real, self, cell, reason, *rest):
    if type(reason).__name__ != "Captured":
        real(self, cell, reason, *rest)


class EvaluatorOnly(Trial):
    """The other stages compare engines with each other, which no bug of the elaborator upsets."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        kept = ("soundness", "faults", "evaluator")
        self.stages = {name: stage for name, stage in self.stages.items() if name in kept}


@pytest.fixture
def quick_campaign(monkeypatch):
    monkeypatch.setattr(fuzzing, "_AFTER_A_FAILURE", 0)
    monkeypatch.setattr(fuzzing, "_BATCH", 1)
    monkeypatch.setattr(fuzzing, "_laws", lambda target, *_: fuzzing.Laws(target.name, ()))
    monkeypatch.setattr(trial, "Trial", EvaluatorOnly)
    return partial(fuzz, memory="integer", language="surface", count=200)


@pytest.mark.parametrize("name", BUGS)
def test_a_planted_bug_is_caught_and_shrunk(name, monkeypatch, quick_campaign, tmp_path):
    plant, check = BUGS[name]
    with monkeypatch.context() as patch:
        plant(patch)
        if check == "soundness":
            # Only the careless programs can show it.
            patch.setattr(fuzzing, "try_program", lambda *_: (None, set()))
        [failure] = quick_campaign(out=tmp_path).failures
    assert failure.check == check and len(failure.program) <= 300
    # It is the bug that fails, and not the program.
    assert fuzzing.replay(failure.file).failures == ()


def test_the_saved_file_shows_it_again(monkeypatch, quick_campaign, tmp_path, msiam_cli):
    monkeypatch.chdir(tmp_path)
    BUGS["a_list_is_built_backwards"][0](monkeypatch)
    result = msiam_cli("fuzz", "--memory", "quantum", "--json")
    [failure] = json.loads(result.stdout)["failures"]
    assert result.exit_code == 1 and failure["message"].endswith("by the direct evaluator")
    assert Path(failure["file"]).read_text().endswith(failure["program"])
    again = msiam_cli(*shlex.split(failure["command"])[1:])
    assert again.exit_code == 1 and failure["message"] in again.stdout


def test_a_fault_that_is_missed_or_made_up_is_a_failure(monkeypatch):
    real = Writer.update
    wrong = {"$tick": "$drop", "$neg": "$sqrt"}
    texts = ["tick uniform 2 - 1 in 0", "-(uniform 2 - 1)"]
    assert [try_program(text, QuantumMemory, 0)[0] for text in texts] == [None, None]
    monkeypatch.setattr(Writer, "update", lambda self, name, *rest: real(self, wrong.get(name, name), *rest))
    missed, made_up = (try_program(text, QuantumMemory, 0)[0] for text in texts)
    assert missed == ("faults", "machine misses a fault: a cost is below 0")
    assert made_up.message.startswith("no run of the direct evaluator faults, but: ")


def test_a_program_that_is_refused_is_a_failure():
    finding, _ = try_program("1 + true", QuantumMemory, 0)
    assert finding.check == "typing"


def test_a_fault_is_no_failure_where_a_run_may_be_rejected_first():
    for pair, flag in [("<(observe n != 0 in n), 6 / n>", "decided"), ("<6 / n, observe n != 0 in n>", "faulted")]:
        finding, reached = try_program(f"let n = uniform 3 in {pair}", QuantumMemory, 0)
        assert finding is None and (flag, None) in reached


@pytest.mark.parametrize(
    "text",
    [
        "let q = H new in let f () = q in (f (), f ())",
        "let q = H new in let f () = q in 0",
        "let q = H new in map (\\_. q) [1, 2]",
        "let qs = [H new] in append qs qs",
        "match [H new] with [] -> [] | _ :: rest -> rest",
        "type box = Box a in let b = Box new in (b, b)",
        "type box x = Box x in match Box new with Box _ -> 0",
        "let dup x = (x, x) in (dup 2, dup (H new))",
        "let dup x = (x, x) in let again x = dup x in again (1, new)",
        "let const x _ = x in let k = const (H new) in (k 1, k 2)",
        "let pair x y = (x, y) in map (pair new) [1, 2]",
        "let q = H new in letrec f n = if n == 0 then [] else q :: f (n - 1) in f 2",
        "let q = H new in let f = if true then \\_. q else \\_. q in (f 1, f 2)",
        "let q = H new in false && test q",
        "replicate 2 (H new)",
        "fst (1, new)",
    ],
)
def test_a_program_that_copies_or_loses_a_register_is_refused(text):
    assert "register" in str(unsoundness(text, QuantumMemory()))
    assert try_careless(text, QuantumMemory, 0) == (None, {("ill_typed", None)})
    with pytest.raises(msiam.Error, match=r"linear|register"):
        msiam.parse(text).typed("quantum")
