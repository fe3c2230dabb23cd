"""How `solve` falls back, and what it gives when it is stopped."""

import json
import pickle

import pytest

import msiam
from memories.errors import MemoryFull
from msiam.solver import search
from msiam.solver.classical import effects
from msiam.solver.classical.graph import Graph
from msiam.solver.findings import NOTHING
from msiam.solver.method import OutOfReach
from msiam.solver.solving import certify
from msiam_base import budget
from msiam_base.interruption import Interrupted
from tests.msiam.solver.programs import dice

RACE = "let <x, d> = sub <uniform[{0}] new, uniform[{0}] new> in discard x in if d then 0 else 1"
ESCAPE = """letrec walk n = let <n, zero> = copy <n, new> in
    if zero then n else if bernoulli[1/3] new then walk (succ n) else walk (pred n) in walk 1"""


def exact(result):
    return {outcome.value: outcome.exact for outcome in result.outcomes}


def test_two_draws_with_over_a_million_cases():
    result = msiam.solve(msiam.parse(RACE.format(1025)), timeout=None)
    # The second is at most the first in 1025·1026/2 of them.
    assert (result.method, exact(result)) == ("summaries", {(0,): "513/1025", (1,): "512/1025"})


@pytest.mark.parametrize("operation", ["copy", "add", "sub", "mul", "max"])
def test_keeping_the_second_draw_is_as_branching_on_it(monkeypatch, operation):
    program = msiam.parse(f"let <x, y> = {operation} <uniform[3] new, uniform[4] new> in add <y, x>")
    monkeypatch.setattr(effects, "MAX_BRANCHES", 4)
    result = msiam.solve(program)
    assert result.method == "summaries" and exact(result) == exact(msiam.run(program))


@pytest.mark.parametrize("refusal", [OutOfReach("too hard"), MemoryFull("too hard")])
@pytest.mark.parametrize("phase", ["__init__", "explore", "_read", "losses"])
def test_a_refusal_in_any_phase_is_left_to_the_machine(monkeypatch, phase, refusal):
    def refuse(*_):
        raise refusal

    monkeypatch.setattr(Graph, phase, refuse)
    result = msiam.solve(msiam.parse(RACE.format(3)))
    assert (result.method, result.stopped, exact(result)) == ("unfolding", "done", {(0,): "2/3", (1,): "1/3"})
    assert result.notes[-1].endswith("too hard")


def test_what_the_machine_refuses_too_is_an_error_with_its_place():
    with pytest.raises(msiam.Error, match=r"<text>:1:14: error: `sub` would make a joint distribution"):
        msiam.solve(msiam.parse(RACE.format(3000)))


def test_history_is_pairs():
    result = msiam.solve(msiam.parse(ESCAPE), max_steps=5_000)
    assert [steps for steps, _ in result.history] == [steps for steps, _ in result.upper_history]
    assert (result.history[-1][1], result.upper_history[-1][1]) == (result.converges.lower, result.converges.upper)


def test_an_answer_pickles():
    result = msiam.solve(msiam.parse("T (H (T (H new)))"))
    assert pickle.loads(pickle.dumps(result)) == result


def interrupt_after_the_first_round(monkeypatch):
    explore = Graph.explore

    def interrupted(self, steps):
        if self.steps >= 4_000:
            raise KeyboardInterrupt
        return explore(self, steps)

    monkeypatch.setattr(Graph, "explore", interrupted)


def test_ctrl_c_is_raised_with_the_answer_so_far(monkeypatch):
    interrupt_after_the_first_round(monkeypatch)
    with pytest.raises(Interrupted) as raised:
        msiam.solve(msiam.parse(ESCAPE))
    result = raised.value.result
    assert (result.stopped, result.spent) == ("budget", "interrupt") and 0.49 < result.converges.lower <= 0.5


def test_the_command_prints_the_answer_so_far(monkeypatch, msiam_cli):
    interrupt_after_the_first_round(monkeypatch)
    answer = json.loads(msiam_cli("solve", "-e", ESCAPE, "--json").stdout)
    assert answer["stopped"] == "budget" and 0.49 < answer["converges"]["lower"] <= 0.5


def test_a_timeout_while_reading_gives_the_widest_bounds(monkeypatch):
    program = msiam.Program(msiam.parse("new").source)
    ticks = iter(range(0, 10**9, 100))
    monkeypatch.setattr(budget, "monotonic", lambda: next(ticks))
    result = msiam.solve(program, timeout=2)
    assert (result.method, result.spent, result.converges.lower, result.converges.upper) == ("none", "time", 0, 1)


def test_with_a_limit_on_steps_the_clock_plays_no_part(monkeypatch):
    program = msiam.parse(dice(20))
    expected = msiam.solve(program, max_steps=300, timeout=None)
    ticks = iter(range(0, 10**12, 1_000))
    for module in (search, budget):
        monkeypatch.setattr(module, "monotonic", lambda: next(ticks))
    assert msiam.solve(program, max_steps=300, timeout=None) == expected


def test_certify_never_runs_the_machine(monkeypatch):
    monkeypatch.delattr(search, "unfold")
    result = certify(msiam.parse(ESCAPE).typed(), 1e-9, 2_000)
    assert (result.method, result.spent, result.converges.upper) == ("summaries", "steps", 1)
    assert 0.49 < result.converges.lower <= 0.5
    assert certify(msiam.parse(RACE.format(3000)).typed(), 1e-9, 2_000).method == "none"


def test_certify_answers_inside_a_spent_budget():
    typed = msiam.parse(ESCAPE).typed()
    vars(NOTHING).pop("width", None)
    with budget.budget(0):
        result = certify(typed, 1e-9, 2_000)
    assert (result.spent, result.converges.lower, result.converges.upper) == ("time", 0, 1)


def test_shots_are_suggested_with_the_command_that_has_them():
    result = msiam.solve(msiam.parse("<" + ", ".join(["if H new then 1 else 0"] * 30) + ">"), max_steps=3_000)
    assert result.stopped == "budget" and "msiam solve" not in str(result)
    assert str(result).count("--shots") == str(result).count("`msiam run --shots N`") == 1
