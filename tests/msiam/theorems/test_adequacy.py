"""An engine that ends too seldom or too often is caught, and one that is only slow is not."""

import json
from collections import Counter
from itertools import count

import pytest

import msiam
from memories.built_in import BUILT_IN
from memories.errors import MemoryFull
from memories.integer import IntegerMemory
from msiam.engines.halt import Deadlock, Halt
from msiam.engines.literal.machine import LiteralMachine
from msiam.engines.literal.moves import Moves
from msiam.engines.machine.frames import Fork, Frames
from msiam.engines.machine.machine import Machine
from msiam.engines.registry import process_of
from msiam.engines.rewriting import NetProcess, TermProcess
from msiam.theorems import check, compare, fuzz, fuzzing
from msiam.theorems.allowance import Meter
from msiam.theorems.generator import Generator
from msiam.unfolding.process import Terminal
from msiam.unfolding.unfolding import Limits, Unfolding
from msiam_base.distributions import certainly
from nets import reduction
from nets.net import Kind
from pcf import core
from pcf.closures import Closure
from pcf.machine import TermMachine

PROCESSES = {"machine": Machine, "literal": LiteralMachine, "terms": TermProcess, "nets": NetProcess}
OMEGA = "letrec f x = f x in f new"
HALF = "letrec f x = f x in if coin new then f new else new"
STUCK = object()


def replace(patch, owner, name, wrong):
    real = getattr(owner, name)
    patch.setattr(owner, name, lambda *arguments: wrong(real, *arguments))


def always(patch, engine):
    patch.setattr(PROCESSES[engine], "advance", lambda self, state, fuel: (fuel, certainly(state)))


def stuck_where(patch, engine, stalls):
    """The branches of a choice for which `stalls(process)` holds go on for ever."""

    def advance(real, self, state, fuel):
        if state is STUCK:
            return fuel, certainly(STUCK)
        steps, successors = real(self, state, fuel)
        return steps, [(p, STUCK if len(successors) > 1 and stalls(self) else it) for p, it in successors]

    replace(patch, PROCESSES[engine], "advance", advance)


def on_one_branch_in_a_hundred(patch, engine):
    branches = count(1)
    stuck_where(patch, engine, lambda _: next(branches) % 100 == 0)


def net_rule_is_put_back(patch, rule):
    def fire(real, self, redex):
        return self.agenda.append(redex.nodes[0]) if redex.rule == rule else real(self, redex)

    replace(patch, reduction._Run, "fire", fire)


def spin(tokens, jump, fuel):
    return spin, tokens, jump, fuel - 1


def at_a_choice(patch, engine):
    def run(real, *arguments):
        step = real(*arguments)
        return spin(*step[1:]) if isinstance(step[1], Fork) else step

    def test(real, self, state, place, token):
        self._arrive(state, token)

    if engine == "machine":
        replace(patch, Frames, "run", run)
    elif engine == "literal":
        replace(patch, LiteralMachine, "_test", test)
    elif engine == "terms":
        patch.setattr(TermMachine, "_test", lambda self, state, focus: certainly(state))
    else:
        net_rule_is_put_back(patch, "test")


def at_the_recursion_port(patch, engine):
    def enter(real, self, tokens, jump, fuel):
        return spin(tokens, jump, fuel) if tokens[0][0].node.kind is Kind.Y_BOX else real(self, tokens, jump, fuel)

    def down(real, self, position):
        rule, after = real(self, position)
        return rule, position if rule == "recursion" else after

    def fire(real, self, state):
        function = (*state.focus.values, None)[0]
        recursive = isinstance(function, Closure) and isinstance(function.term, core.LetRec)
        return certainly(state) if recursive else real(self, state)

    if engine == "machine":
        replace(patch, Frames, "enter_whole", enter)
    elif engine == "literal":
        replace(patch, Moves, "down", down)
    elif engine == "terms":
        replace(patch, TermMachine, "fire", fire)
    else:
        net_rule_is_put_back(patch, "Y/?d")


def gives_up(patch, engine, after=200):
    """A branch that has run for long without a choice ends, as if its result were a function."""

    def advance(real, self, state, fuel):
        steps, successors = real(self, state, fuel)
        return steps, certainly(Terminal(Halt(None, None))) if steps >= after else successors

    replace(patch, PROCESSES[engine], "advance", advance)


@pytest.fixture
def quick_campaign(monkeypatch):
    monkeypatch.setattr(fuzzing, "_AFTER_A_FAILURE", 0)
    monkeypatch.setattr(fuzzing, "_BATCH", 1)
    monkeypatch.setattr(fuzzing, "_laws", lambda target, *_: fuzzing.Laws(target.name, ()))
    monkeypatch.setattr(fuzzing, "shrunk", lambda text, finding, *_: (text, finding))


@pytest.mark.parametrize("engine", PROCESSES)
@pytest.mark.parametrize("plant", [always, at_a_choice, at_the_recursion_port, on_one_branch_in_a_hundred])
def test_a_campaign_catches_a_stall(plant, engine, monkeypatch, quick_campaign):
    plant(monkeypatch, engine)
    campaign = fuzz(memory="probabilistic", count=200, language="core")
    assert campaign.verdict == "disagree"
    assert " stalls: " in campaign.failures[0].message
    assert campaign.failures[0].message.startswith(engine) or campaign.failures[0].check == "invariance"


@pytest.mark.parametrize("engine", PROCESSES)
def test_a_campaign_catches_an_engine_that_ends_where_it_should_not(engine, monkeypatch, quick_campaign):
    def advance(real, self, state, fuel):
        steps, successors = real(self, state, fuel)
        return steps, certainly(Terminal(Halt(None, None))) if endless[0] and steps >= fuel else successors

    # Only on programs that never end, so that no other engine has an outcome to contradict it with.
    def program(real, *arguments):
        text = real(*arguments)
        endless[0] = False
        endless[0] = msiam.solve(msiam.parse(text), max_steps=2000).converges.upper == 0
        return text

    endless = [False]
    replace(monkeypatch, PROCESSES[engine], "advance", advance)
    replace(monkeypatch, Generator, "program", program)
    [failure] = fuzz(memory="integer", count=200, language="core").failures
    assert failure.message == f"convergence has probability 1 by {engine}, but 0 by solve"


@pytest.mark.parametrize("engine", PROCESSES)
def test_compare_and_check_fail_on_a_stall(engine, monkeypatch, msiam_cli):
    always(monkeypatch, engine)
    compared = msiam_cli("compare", "-e", "H new", "--json")
    answer = json.loads(compared.stdout)
    assert (compared.exit_code, answer["agree"], answer["verdict"]) == (1, False, "disagree")
    assert f"{engine} stalls: a mass of 1 must end within" in compared.stderr
    checked = msiam_cli("check", "-e", "H new", "--json")
    answer = json.loads(checked.stdout)
    assert (checked.exit_code, answer["verdict"]) == (1, "disagree")
    assert [it["name"] for it in answer["checks"] if not it["ok"]] == ["adequacy"]


def test_a_stall_is_shrunk(monkeypatch):
    at_the_recursion_port(monkeypatch, "nets")
    monkeypatch.setattr(fuzzing, "_BATCH", 1)
    [failure] = fuzz(memory="integer", count=200, language="core").failures
    assert "letrec" in failure.program and len(failure.program.splitlines()) <= 6


def test_a_stall_on_an_unlikely_branch_of_a_finite_program_is_caught(monkeypatch):
    sides = count()
    stuck_where(monkeypatch, "machine", lambda _: next(sides) == 1)
    assert "machine stalls" in str(compare(msiam.parse("if flip[1e-30] new then 1 else 0")).conflict)


@pytest.mark.parametrize(
    ("advance", "fault"),
    [
        (lambda self, state, fuel: (0, certainly(state)), "stalls"),
        (lambda self, state, fuel: (1, [(0.5, state), (0.5, state)]), "must end within 0 tests"),
        (lambda self, state, fuel: (1, []), "loses a branch"),
        (lambda self, state, fuel: (_ for _ in ()).throw(Deadlock), "deadlocks"),
    ],
)
def test_other_ways_not_to_deliver(advance, fault, monkeypatch):
    monkeypatch.setattr(LiteralMachine, "advance", advance)
    assert fault in str(compare(msiam.parse("H new"), timeout=None).conflict)


@pytest.mark.parametrize("text", [OMEGA, HALF])
def test_only_the_equations_see_that_all_engines_end_too_often(text, monkeypatch):
    for engine in PROCESSES:
        gives_up(monkeypatch, engine)
    assert "by solve" in str(compare(msiam.parse(text), max_steps=10_000).conflict)
    assert "by solve" in check(msiam.parse(text), bound=10).checks[-1].violation


@pytest.mark.parametrize(("text", "converges"), [(OMEGA, "0"), (HALF, "0.5 = 1/2")])
def test_the_equations_decide_a_program_that_may_not_end(text, converges):
    comparison = compare(msiam.parse(text), max_steps=10_000)
    assert comparison.verdict == "agree" and f"proves that convergence is {converges}\n" in f"{comparison}\n"


def test_an_engine_that_is_only_slow_is_undecided(examples, msiam_cli):
    """The literal machine is exponentially slower than the others on Church numerals."""
    twice = r"let twice = \f. \x. f (f x) in "
    text = twice + "twice (" * 8 + "succ" + ")" * 8 + " 0"
    compared = msiam_cli("compare", "-e", text, "--max-steps", "12000", "--json")
    answer = json.loads(compared.stdout)
    assert (compared.exit_code, answer["agree"], answer["verdict"]) == (0, True, "undecided")
    assert [name for name, it in answer["engines"].items() if it["stopped"] != "done"] == ["literal"]
    assert compare(msiam.parse(text), timeout=None).verdict == "agree"
    assert compare(msiam.load(examples / "critical.pcf"), max_steps=300).verdict == "undecided"
    assert compare(msiam.parse("H new"), timeout=0).verdict == "undecided"


def test_a_program_that_never_ends_gives_no_case_of_a_terminal_state():
    report = check(msiam.parse(OMEGA), bound=4)
    assert [it.name for it in report.checks if not it.cases] == ["net deadlock", "machine deadlock", "invariance"]
    assert [it.cases for it in check(msiam.parse("if coin new then 1 else 0")).checks[2:4]] == [2, 2]


def test_invariance_sees_a_reduct_whose_machine_never_ends(monkeypatch):
    def advance(real, self, state, fuel):
        return real(self, state, fuel) if len(self.program.net.nodes) == whole else (fuel, certainly(state))

    program = msiam.parse("H new")
    whole = len(program.net.nodes)
    replace(monkeypatch, LiteralMachine, "advance", advance)
    failed = {it.name: it.violation for it in check(program).checks if not it.ok}
    assert list(failed) == ["invariance"] and "the machine after stalls" in failed["invariance"]


def longest_branches(text, memory):
    """The greatest allowance of a branch, and the most steps that each engine takes on one. None if there are many."""
    typed, allowances = msiam.parse(text).typed(memory), []
    meter = Meter(typed.term, typed.net, typed.memory)
    if not Unfolding(meter, lambda allowance, _: allowances.append(allowance)).run(Limits(0, 300)).complete:
        return None
    taken = Counter()
    for engine in PROCESSES:
        process = process_of(typed, engine)
        todo = [(0, process.start())]
        while todo:
            before, state = todo.pop()
            steps, successors = process.advance(state, 10**6)
            taken[engine] = max(taken[engine], before + steps)
            todo += [(before + steps, it) for _, it in successors if not isinstance(it, Terminal)]
    return {engine: max(getattr(it, engine) for it in allowances) for engine in PROCESSES}, taken


@pytest.mark.parametrize("memory", BUILT_IN)
def test_allowances_are_enough_and_not_far_more(memory):
    found = [longest_branches(Generator(memory).program(seed), memory) for seed in range(30)]
    assert sum(map(bool, found)) >= 15
    for allowed, taken in filter(None, found):
        assert (allowed["terms"], allowed["machine"]) == (taken["terms"], taken["machine"])
        assert taken["nets"] <= allowed["nets"] <= 40 * taken["nets"]
        assert taken["literal"] <= allowed["literal"] <= 40 * taken["literal"]


@pytest.mark.parametrize(
    "text",
    [
        "<" + ", ".join(["new"] * 40) + ">",
        "<" * 20 + "new" + ", new>" * 20,
        r"(\f. f new) (" + r"(\g. g) (" * 12 + "succ" + ")" * 13,
        r"let f = \x. succ x in " + "if 0 then (" * 20 + "f (f new)" + ") else f new" * 20,
        r"let two = \f. \x. f (f x) in two (two (two succ)) 0",
    ],
    ids=["wide", "nested", "identities", "deep", "tower"],
)
def test_allowances_are_enough_where_wires_are_long(text):
    allowed, taken = longest_branches(text, "integer")
    assert all(taken[engine] <= allowed[engine] for engine in PROCESSES)


def test_check_waits_for_an_engine_that_gives_up_late(monkeypatch):
    gives_up(monkeypatch, "machine", after=4000)
    assert "by solve" in check(msiam.parse(OMEGA), bound=2).checks[-1].violation


class Refusing(IntegerMemory):
    def update(self, state, operation, addresses):
        if operation.origin is not None:
            raise MemoryFull("no room")
        return super().update(state, operation, addresses)


def test_a_campaign_that_decides_too_little_fails(quick_campaign):
    campaign = fuzz(memory=Refusing, count=20)
    [failure] = campaign.failures
    assert (failure.check, campaign.verdict) == ("decided", "undecided")
    assert campaign.decided == 20 - campaign.reach["refused"]
    assert f"only {campaign.decided} of 20 programs were decided" in str(campaign)
