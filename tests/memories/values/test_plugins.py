"""The surface language on memories that know nothing of it."""

from fractions import Fraction

import pytest

import msiam
from memories.guards import BrokenMemory
from memories.operations import COUNT, NUMERAL, Signature
from memories.registers import RegisterMemory
from tests.memories.qutrits import Qutrits
from tests.memories.rebit import Rebit

HOURS = {"tick": 1, "test": 2, "flip": 6, "map": 5}


class Clock(RegisterMemory):
    """A register holds the hours that it may show, all as likely. Its operations have the names of built-in things."""

    operations = {**dict.fromkeys(HOURS, Signature(1)), "spin": Signature(1, (COUNT,))}
    largest_numeral = 11
    blank = (0,)

    def function(self, operation):
        if operation.name == NUMERAL:
            return lambda _: (operation.whole(),)
        if operation.name == "spin":
            return lambda _: tuple(range(operation.whole()))
        return lambda hours: tuple((hour + HOURS[operation.name]) % 12 for hour in hours)

    def observe(self, hours):
        return [(Fraction(1, len(hours)), (hour < 6, (hour,))) for hour in hours]

    def read(self, state, address):
        hours = state.get(address, self.blank)
        return [(Fraction(1, len(hours)), (hour, state.set(address, (hour,)))) for hour in hours]


class Unset(Clock):
    """Even a fresh register is random."""

    blank = (0, 7)


def answer(way, text, memory):
    program = msiam.parse(text)
    if way == "solve":
        return msiam.solve(program, memory=memory)
    return msiam.run(program, memory=memory, engine=way, max_steps=20_000)


WAYS = ["machine", "literal", "terms", "nets", "solve"]
FIBONACCI = "letrec fib n = if n < 2 then n else fib (n - 1) + fib (n - 2) in fib 6"


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    ("memory", "text", "expected"),
    [
        (Rebit, "let (a, b) = CNOT (H new, new) in map test [a, b]", {((0, 0),): "1/2", ((1, 1),): "1/2"}),
        (Rebit, "read (X new) + (if flip (1/3) then 1 else 0)", {(1,): "2/3", (2,): "1/3"}),
        (
            Qutrits,
            "let (a, b) = sum (mix new, new) in (10 * read a, [b])",
            {(0, (0,)): "1/9", (10, (1,)): "4/9", (-10, (-1,)): "4/9"},
        ),
        # The reflection keeps a level with chance 1/9, so 0 comes with 1/9 · 1/9 + 8/9 · 4/9.
        (
            Qutrits,
            "let (a, b) = sum (mix new, new) in discard [a] in read (mix b) == 0",
            {(True,): "11/27", (False,): "16/27"},
        ),
        (Qutrits, "let n = 1 + uniform 2 in read (shift[n] (init 1))", {(-1,): "1/2", (0,): "1/2"}),
        (Clock, "[tick (test (flip (map (init (1 + 2)))))]", {((5,),): "1"}),
        (Clock, "uniform 2 + categorical [1, 3]", {(0,): "1/8", (1,): "1/2", (2,): "3/8"}),
        (Clock, "let n = read (spin[1 + 2] new) in n * n", {(0,): "1/3", (1,): "1/3", (4,): "1/3"}),
        (Unset, "read new - read (init 0) == 0", {(True,): "1/2", (False,): "1/2"}),
        (Unset, FIBONACCI, {(8,): "1"}),
        (Unset, "let k = 2 in fold (\\total x. total + k * x) 0 (range 0 4)", {(12,): "1"}),
    ],
)
def test_a_plug_in_has_the_whole_language(memory, text, expected, way):
    assert {outcome.value: outcome.exact for outcome in answer(way, text, memory).outcomes} == expected


def test_the_list_of_memories_says_what_all_of_them_have(msiam_cli):
    _, _, functions = msiam_cli("memories").stdout.partition("on every memory: numbers")
    assert {"flip", "categorical", "read", "map", "sqrt"} <= set(functions.split())
    assert "$" not in functions
    assert "every memory" not in msiam_cli("memories", "integer").stdout


def test_a_loop_that_reads_a_plug_in_is_solved():
    """It goes round again with chance r = 5/9, so it ends at level k with (1 − r)·r^k / (1 − r³)."""
    text = "letrec f q = if read (mix new) < 0 then read q else f (shift[1] q) in f new"
    outcomes = answer("solve", text, Qutrits).outcomes
    assert {it.value: it.exact for it in outcomes} == {(0,): "81/151", (1,): "45/151", (-1,): "25/151"}


class ReadsWords(Clock):
    def read(self, state, address):
        return [(1, ("noon", state))]


class FailsToCheck(Clock):
    def operation(self, name, parameters=(), origin=None):
        return {1: super().operation(name, parameters, origin)}[parameters[0]]


class FailsToSpin(Clock):
    def function(self, operation):
        return lambda _: (1 // (operation.whole() - 2),)


@pytest.mark.parametrize("way", ["machine", "terms", "solve"])
@pytest.mark.parametrize(
    ("memory", "text", "message"),
    [
        (ReadsWords, "read new + 1", r"`read` of the memory `ReadsWords` gave \[\(1, \('noon'"),
        (ReadsWords, "[new]", "`read` of the memory `ReadsWords` gave"),
        (FailsToCheck, "spin[uniform 1 + 2] new", r"`operation` of .* raised KeyError.*test_plugins\.py, line"),
        (FailsToSpin, "spin[uniform 1 + 2] new", r"`spin\[2\]` of .* raised ZeroDivisionError.*test_plugins\.py, line"),
    ],
)
def test_a_mistake_of_a_plug_in_is_blamed_on_it(memory, text, message, way):
    with pytest.raises(BrokenMemory, match=message):
        answer(way, text, memory)


@pytest.mark.parametrize("way", ["machine", "terms", "solve"])
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("let n = uniform 1 in spin[n] new", "1:22: error: `spin` cannot take 0"),
        ("init (6 + 6)", "(?s)1:1: error: `init` cannot take 12.*can only be set to one of 0 to 11"),
    ],
)
def test_what_a_plug_in_refuses_is_blamed_on_the_program(text, message, way):
    with pytest.raises(msiam.Error, match=message):
        answer(way, text, Clock)
