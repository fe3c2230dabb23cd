"""Compiled routes against the same plans run by `Frames`: the same result in the same steps, at every threshold."""

import pytest

import msiam
from msiam.engines.machine import compiler
from msiam.engines.machine.machine import Machine
from msiam.unfolding.process import Terminal


def finish(text, compile_after):
    """The result of a program that never branches, its steps, and the most steps in one turn that was given 10."""
    typed = msiam.parse(text).typed()
    machine = Machine(typed.net, typed.memory, compile_after)
    state, turns = machine.start(), []
    while not isinstance(state, Terminal):
        steps, [(_, state)] = machine.advance(state, 10)
        turns.append(steps)
    memory, addresses = state.result
    return [typed.memory.read(memory, address)[0][1][0] for address in addresses], sum(turns), max(turns)


@pytest.fixture
def modules(monkeypatch):
    """The text of each module that is compiled."""
    texts = []

    def noted(text, *arguments):
        texts.append(text)
        return compile(text, *arguments)

    monkeypatch.setattr(compiler, "compile", noted, raising=False)
    return texts


ROTATE = """letrec turn <n, a, b, c> = let <n, z> = copy <n, new> in
  if z then (discard n in <a, b, c>) else turn <pred n, b, c, a> in turn <1000, 1, 2, 3>"""
DESCEND = """letrec total n = let <n, z> = copy <n, new> in if z then n else
  let <n, m> = copy <n, new> in let <n, s> = add <n, total (pred m)> in discard n in s in total 1000"""
# The sides take different steps, and hand over an alias, a constant and a computed register.
JOIN = """let pick <n, m> = let <n, z> = copy <n, new> in
  let <a, b, c> = if z then <m, 7, n> else let <m, k> = copy <m, new> in discard n in <succ m, k, 7> in
  <add <a, b>, c> in <pick <0, 5>, pick <1, 5>>"""


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (ROTATE, [2, 3, 1]),
        (DESCEND, [500_500]),
        (JOIN, [5, 12, 0, 6, 11, 7]),
    ],
    ids=["a loop that permutes its registers", "a descent that leaves work behind", "sides that join"],
)
def test_compiled_routes_take_the_same_steps(text, expected, modules):
    value, steps, _ = finish(text, None)
    assert value == expected
    assert not modules
    for compile_after in 0, 1:
        assert finish(text, compile_after)[:2] == (value, steps)
    assert modules


def test_a_loop_in_place_comes_back_for_fuel():
    assert finish(ROTATE, 0)[2] == finish(ROTATE, None)[2] < 20


def test_copies_links_and_discards_take_no_statement(modules):
    text = "let f x = let <x, y> = copy <x, new> in let <y, z> = copy <y, 3> in discard x in <y, z> in <f 1, f 2>"
    assert finish(text, 0)[0] == [1, 1, 2, 2]
    assert modules[0].splitlines()[-2:] == ["def leaf_function(fuel, r0, r1,):", " return fuel - 7, r1, r1,"]


def nested(depth):
    """Each test has work left after it."""
    tests = "let <n, z> = copy <n, new> in if z then n else succ (let n = pred (pred n) in " * depth
    return f"let f n = {tests} n {')' * depth} in <f 400, f 4>"


def test_tests_nested_deeper_than_python_indents_are_left_to_the_frames(modules):
    assert finish(nested(120), 0)[0] == [280, 2]
    assert not modules
    assert finish(nested(88), 0)[0] == [312, 2]
    assert modules


def test_a_chain_of_cases_is_compiled_however_long(modules):
    tests = "let <n, z> = copy <n, new> in if z then n else let n = pred n in " * 1200
    assert finish(f"let f n = {tests} n in <f 2000, f 3>", 0)[0] == [800, 0]
    assert modules


def test_a_box_whose_code_would_be_too_long_is_left_to_the_frames(modules, monkeypatch):
    # Each return from `f` writes all the later tests again.
    steps = "let <n, z> = copy <n, new> in let n = if z then n else f (pred n) in " * 20
    text = f"letrec f n = {steps} n in f 5"
    expected = finish(text, None)[:2]
    assert finish(text, 0)[:2] == expected
    assert len(modules) == 1
    monkeypatch.setattr(compiler, "MAX_STOPS", 300)
    assert finish(text, 0)[:2] == expected
    assert len(modules) == 1


def test_so_is_a_box_in_which_many_tokens_wait_for_many_copies(modules):
    text = f"let g x = succ x in let f n = <n, {', '.join(['g 1'] * 600)}> in <f 0, f 0>"
    assert finish(text, 0)[0] == [0, *[2] * 600] * 2
    assert len(modules) == 1
