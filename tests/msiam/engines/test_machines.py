"""The fast machine against the literal one: in every branch, the same value, probability and events."""

from collections import Counter

import pytest
from hypothesis import assume, given, settings

import msiam
from memories.interface import Memory
from memories.store import Store
from msiam.engines.literal.machine import LiteralMachine
from msiam.engines.machine.machine import Machine
from msiam.theorems.generator import programs
from msiam.unfolding.process import Terminal
from nets.net import ProgramNet

EVENTS = ("link", "update", "test", "copy")


class Counting(Memory):
    """A memory whose state also counts what was done to it."""

    name, operations = "counting", {}

    def __init__(self, inner):
        self.inner = inner

    def empty(self):
        return self.inner.empty(), Counter()

    def update(self, state, operation, addresses):
        return self.inner.update(state[0], operation, addresses), state[1] + Counter(update=1)

    def test(self, state, address):
        counts = state[1] + Counter(test=1)
        return [(p, (answer, (after, counts))) for p, (answer, after) in self.inner.test(state[0], address)]

    def release(self, state, address):
        return self.inner.release(state[0], address), state[1]

    def support(self, state):
        return self.inner.support(state[0])

    rename = key = None

    def store(self):
        store = Store(self)
        fresh = store.link

        def link():
            store.state = store.state[0], store.state[1] + Counter(link=1)
            return fresh()

        store.link = link
        return store


def leaves(machine, most_steps):
    """(probability, steps, last state, halt) for each branch, or None if the tree is too large."""
    found, todo = [], [(1.0, 0, machine.start())]
    while todo:
        weight, before, state = todo.pop()
        # The literal machine ends with a turn of no steps, so `state` then has all its counts.
        steps, successors = machine.advance(state, 1 if isinstance(machine, LiteralMachine) else 7)
        if (most_steps := most_steps - steps) < 0:
            return None
        for p, after in successors:
            if isinstance(after, Terminal):
                found.append((weight * float(p), before + steps, state, after.result))
            else:
                todo.append((weight * float(p), before + steps, after))
    return found


def distribution(memory, branches):
    """The probability of each (events, value). The events are a count of each kind, or else their total."""
    masses = Counter()
    for weight, events, halt in branches:
        reads = [(weight, (), halt.memory[0] if isinstance(events, tuple) else halt.memory)]
        for address in halt.addresses:
            reads = [
                (mass * float(p), (*value, number), after)
                for mass, value, state in reads
                for p, (number, after) in memory.read(state, address)
            ]
        for mass, value, _ in reads:
            # As text, since Python takes `true` for 1.
            masses[events, repr(value)] += mass
    return {key: mass for key, mass in masses.items() if mass > 1e-14}


def agree(text, memory=None, own_memory=None, most_steps=8000):
    """False if the program is too long for the literal machine. `own_memory` takes the place of its memory."""
    typed = msiam.parse(text).typed(memory)
    own_memory = own_memory or typed.memory
    counting = Counting(typed.memory)
    literal = leaves(LiteralMachine(ProgramNet(typed.net, {}, counting.empty()), counting), most_steps)
    if literal is None:
        return False
    expected = distribution(
        typed.memory, [(p, tuple(state.fired[event] for event in EVENTS), halt) for p, _, state, halt in literal]
    )
    totals = Counter()
    for (events, value), mass in expected.items():
        totals[sum(events), value] += mass
    for compile_after in (None, 0, 1):
        branches = []
        for p, steps, _, halt in leaves(Machine(typed.net, counting, compile_after), most_steps):
            seen = halt.memory[1]
            branches.append((p, (seen["link"], seen["update"], seen["test"], steps - seen.total()), halt))
        assert distribution(typed.memory, branches) == pytest.approx(expected)
        # And with the memory's own store and `discard`, as `run` has them.
        own = [
            (p, steps, halt) for p, steps, _, halt in leaves(Machine(typed.net, own_memory, compile_after), most_steps)
        ]
        assert distribution(own_memory, own) == pytest.approx(totals)
    return True


@pytest.mark.parametrize("memory", ["integer", "probabilistic", "quantum", "stochastic"])
def test_generated_programs(memory):
    @settings(max_examples=40)
    @given(programs(memory))
    def check(text):
        assume(agree(text, memory))

    check()


@pytest.mark.parametrize(
    "text",
    [
        # A copy that must give a token before it is given another.
        r"let apply f = succ (f 1) in add <apply (\x. succ x), apply pred>",
        # A linear function through both sides of a ⊥-box.
        r"let q = H new in let f x = CNOT <q, x> in if H new then f new else f 1",
        # A ! function chosen by a test, and one returned by a copy.
        r"let f = if coin new then not else coin in <f new, f 1>",
        r"let make u = discard u in \x. succ x in let g = make 0 in let h = make 1 in g (g (h (h 0)))",
        # A token that leaves a ⊥-box and enters it again.
        r"let g n = let <x, f> = if n then <1, succ> else <2, pred> in succ (f x) in <g 0, g 1>",
        # Nested recursion, the inner calling the outer.
        "letrec f n = let <n, z> = copy <n, 0> in if z then n else letrec g m = succ (f m) in g (pred n) in f 4",
        # A test that branches inside a copy, with its opener waiting.
        "let toss x = if coin new then not x else x in <toss (toss new), toss 1>",
    ],
)
def test_the_hard_cases(text):
    assert agree(text)
