"""Elaborated programs on the fast machine: they agree with the literal one, are compiled, and keep to their space."""

import pytest

import msiam
from msiam.engines.machine import compiler
from msiam.engines.machine.machine import Machine
from msiam.unfolding.process import Terminal
from tests.msiam.engines.test_machines import agree

PARITY = "letrec even n = n == 0 || odd (n - 1) and odd n = n != 0 && even (n - 1) in even {}"
HIGHER_ORDER = {
    "a curried fold": r"fold (\total x. total + x) 0 (map (\x. 2 * x) (range 0 3))",
    "a function that a test chooses": r"letrec f n = (if n < 1 then \x. x else \x. x + f (n - 1)) n in f 2",
    "a function that is called once": r"letrec at f n = if n == 0 then f n else at f (n - 1) in at (\x. x + 1) 2",
    "a function that is returned": r"letrec adder n = if n == 0 then \x. x else \x. x + n in adder 1 2 + adder 0 2",
    "continuations": r"letrec f n k = if n == 0 then k 1 else f (n - 1) (\r. k (r * n)) in f 3 (\r. r)",
    "mutual recursion": PARITY.format(3),
    "a closure that owns a qubit": r"memory quantum letrec with_ q = \r. CNOT <q, r> in with_ (H new) new",
    "patterns": "letrec f xs = match xs with (1, true) :: _ :: xs -> 1 + f xs | _ -> 0 in f [(1, true), (2, false)]",
    "readings": r"memory stochastic map (\n. read (uniform[n] new)) [2, 3]",
}


@pytest.mark.parametrize("name", HIGHER_ORDER)
def test_the_two_machines_agree(name):
    assert agree(HIGHER_ORDER[name], most_steps=60_000)


@pytest.mark.parametrize("name", HIGHER_ORDER)
def test_every_box_is_compiled(name, monkeypatch):
    """A function whose type lacks its `!` makes a plan cyclic. That gives the same answer, tens of times slower."""
    is_compiled, compile_plan = [], compiler.compile_plan

    def noted(plan, frames):
        enter, leaf_function = compile_plan(plan, frames)
        is_compiled.append(enter != frames.enter_whole)
        return enter, leaf_function

    monkeypatch.setattr(compiler, "compile_plan", noted)
    typed = msiam.parse(HIGHER_ORDER[name]).typed()
    machine = Machine(typed.net, typed.memory, compile_after=0)
    machine.advance(machine.start(), 10_000)
    assert is_compiled and all(is_compiled)


def longest_way_back(text, compile_after):
    """The most continuations that a paused run has."""
    typed = msiam.parse(text).typed()
    machine = Machine(typed.net, typed.memory, compile_after)
    state, longest = machine.start(), 0
    while not isinstance(state, Terminal):
        jump, length = state.jump, 0
        while len(jump) > 1:
            jump, length = jump[-1], length + 1
        longest = max(longest, length)
        _, [(_, state)] = machine.advance(state, 50)
    return longest


@pytest.mark.parametrize("compile_after", [None, 0])
@pytest.mark.parametrize(
    "text",
    [
        "letrec go n unused = if n == 0 then n else go (n - 1) [n] in go 500 []",
        "letrec go (n, xs) = match xs with [] -> n | x :: _ -> if n == x then n else go (n + 1, xs) in go (0, [500])",
        r"repeat 500 (\q. H (T q)) new",
        PARITY.format(500),
    ],
)
def test_a_tail_recursive_loop_takes_constant_space(text, compile_after):
    assert longest_way_back(text, compile_after) <= 3


def test_a_recursion_that_leaves_work_does_not():
    assert longest_way_back("letrec go n = if n == 0 then n else 1 + go (n - 1) in go 500", 0) > 400


def test_a_long_list_takes_steps_in_proportion_and_none_of_pythons_stack():
    text = r"fold (\total x. total + x) 0 (map (\x. 2 * x) (range 0 {}))"
    short, long = (msiam.run(msiam.parse(text.format(n)), timeout=None) for n in (1_000, 100_000))
    assert long.outcomes[0].value == (100_000 * 99_999,)
    assert long.steps <= 100 * short.steps
