import json
import shlex
from pathlib import Path

import pytest
from hypothesis import given, settings

import msiam
from memories.built_in import BUILT_IN
from memories.stochastic import StochasticMemory
from msiam.theorems import fuzz, fuzzing, programs
from msiam.theorems.generator import Generator
from msiam.theorems.shrinker import shrink
from msiam.theorems.trial import try_program

TICKETS = """\
from memories.operations import Signature
from memories.registers import RegisterMemory

issued = [0]

class Tickets(RegisterMemory):
    operations = {"ticket": Signature(1)}
    blank = 0
    def function(self, operation):
        def ticket(_):
            issued[0] += 1
            return issued[0]
        return ticket
    def observe(self, content):
        return content % 2 == 1
"""


@pytest.mark.parametrize("memory", BUILT_IN)
def test_generated_programs_are_well_typed(memory):
    @settings(max_examples=25)
    @given(programs(memory, size=14))
    def typed(text):
        assert msiam.parse(text).typed(memory).term.type.ground

    typed()


def test_a_program_without_recursion_has_none():
    assert not any("letrec" in Generator("integer").program(seed, recursion=False) for seed in range(20))


def test_a_seeded_slice_of_the_campaign_reaches_every_rule(msiam_cli):
    result = msiam_cli("fuzz", "--count", "24", "--seed", "0", "--json")
    answer = json.loads(result.stdout)
    assert (result.exit_code, answer["programs"], answer["failures"]) == (0, 24, [])
    reach = answer["reach"]
    assert [rule for table in ("term", "net", "machine") for rule, n in reach[f"{table}_rules"].items() if not n] == []
    assert reach["recursion"] and reach["entanglement"] and reach["order"]["3"] and not reach["refused"]
    assert sum(reach["language"].values()) == 24 and reach["language"]["surface"] >= 10 and reach["ill_typed"]


def test_the_languages_take_turns_unless_one_is_chosen(monkeypatch):
    def tried(**keywords):
        texts = []
        monkeypatch.setattr(fuzzing, "try_program", lambda text, *_: (texts.append(text), {("decided", None)}))
        fuzz(memory="integer", count=6, seed=5, **keywords)
        return texts

    core, surface = tried(language="core"), tried(language="surface")
    assert core == [Generator("integer").program(f"5 {index}") for index in range(6)]
    assert tried() == [core[0], surface[1], core[2], surface[3], surface[4], core[5]]
    with pytest.raises(msiam.Error, match="not generated in 'qasm'"):
        fuzz(language="qasm")


def test_the_report_does_not_depend_on_the_jobs(monkeypatch):
    alone = fuzz(memory="integer", count=4, seed=3)
    monkeypatch.setattr(fuzzing, "_BATCH", 1)
    assert fuzz(memory="integer", count=4, seed=3, jobs=2) == alone != fuzz(memory="integer", count=4, seed=4)


def test_a_hidden_counter_is_found_and_the_saved_file_shows_it_again(tmp_path, monkeypatch, msiam_cli):
    monkeypatch.chdir(tmp_path)
    Path("tickets.py").write_text(TICKETS)
    assert msiam_cli("laws", "--memory", "tickets.py:Tickets", "--count", "20").exit_code == 1
    result = msiam_cli("fuzz", "--memory", "tickets.py:Tickets", "--json")
    [failure] = json.loads(result.stdout)["failures"]
    assert (result.exit_code, failure["check"]) == (1, "compare")
    assert len(failure["program"].splitlines()) <= 3
    assert Path(failure["file"]).read_text().endswith(failure["program"])
    again = msiam_cli(*shlex.split(failure["command"])[1:])
    assert again.exit_code == 1 and failure["message"] in again.stdout


def test_a_plug_in_that_raises_on_some_programs_gets_the_smallest(tmp_path):
    counting = TICKETS.replace("return ticket", "return lambda n: [1, 2][n]")
    (tmp_path / "short.py").write_text(counting)
    [failure] = fuzz(memory=f"{tmp_path / 'short.py'}:Tickets").failures
    assert failure.program.count("ticket") == 3 and "raised IndexError" in failure.message


def test_shrinking_keeps_only_what_matters():
    def fails(text):
        try:
            return msiam.parse(text).typed("integer").term.type.ground and "mul" in text
        except msiam.Error:
            return False

    text = next(text for seed in range(99) if fails(text := Generator("integer").program(seed)) and len(text) > 300)
    assert shrink(text, fails) == "mul <new, new>\n"


class Dense(StochasticMemory):
    """It stands for a plug-in whose state doubles with each register."""

    def update(self, state, operation, addresses):
        assert len(self.support(state)) < 20
        after = super().update(state, operation, addresses)
        return after._replace(rounded=[False] * 2 ** len(after.registers))


def test_the_state_of_a_plug_in_is_not_left_to_grow():
    text = "letrec f x = let <y, z> = add <x, f (succ new)> in discard y in z in f 1"
    finding, reached = try_program(text, Dense, 0)
    assert finding is None and ("net_rules", "Y/?d") in reached
