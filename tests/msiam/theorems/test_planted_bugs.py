"""The fuzzer must catch each of these within 500 programs, and shrink it to a few lines."""

import pytest

import msiam
from memories.registers import RegisterStore
from memories.stochastic import StochasticMemory
from msiam.engines.literal.machine import LiteralMachine
from msiam.engines.literal.stacks import Interner
from msiam.engines.machine.frames import Frames
from msiam.theorems import fuzz, fuzzing
from msiam.theorems.trial import try_program
from msiam_base.distributions import certainly
from nets import rules
from nets.builder import Builder
from pcf import machine
from pcf.closures import PairValue

BUGS = {}


def bug(owner, name, memory="integer"):
    """The function takes the place of `owner.name`, and is given the real one first."""

    def register(wrong):
        def plant(monkeypatch):
            real = owner[name] if isinstance(owner, dict) else getattr(owner, name)
            replace = monkeypatch.setitem if isinstance(owner, dict) else monkeypatch.setattr
            replace(owner, name, lambda *arguments: wrong(real, *arguments))

        BUGS[wrong.__name__] = plant, memory

    return register


def crossed(net, number):
    """Exchange the two premises of a node, if their types allow it."""
    left, right = net.peer[number, ~0], net.peer[number, ~1]
    if len({net.nodes[node].conclusions[k].formula for node, k in (left, right)}) == 1:
        net.join(left, (number, ~1))
        net.join(right, (number, ~0))


@bug(Builder, "bot_box")
def translation_exchanges_the_branches(real, self, false, true):
    return real(self, true, false)


@bug(Builder, "sync", "quantum")
def translation_reverses_the_outputs_of_an_operation(real, *arguments):
    return real(*arguments)[::-1]


@bug(rules.REWRITES, "⊗/⅋")
def tensor_par_crosses_its_wires(real, net, cut, tensor, par):
    crossed(net, tensor)
    real(net, cut, tensor, par)


@bug(rules.REWRITES, "sync/⊗")
def sync_tensor_crosses_its_wires(real, net, sync, tensor):
    crossed(net, tensor)
    real(net, sync, tensor)


@bug(rules.REWRITES, "box/?w")
def weakening_leaves_the_box(real, net, cut, box, weakening):
    real(net, cut, weakening)


@bug(rules.REWRITES, "box/door")
def a_box_that_closes_is_forgotten(real, net, *nodes):
    real(net, *nodes)
    net.touched.clear()


@bug(rules, "choose", "probabilistic")
def a_test_of_a_net_always_takes_then(real, net, cut, one, box, side):
    real(net, cut, one, box, True)


@bug(Interner, "signature")
def contraction_forgets_the_side_of_a_token(real, self, form, *parts):
    return real(self, "l" if form == "r" else form, *parts)


@bug(LiteralMachine, "_update", "quantum")
def a_sync_takes_addresses_in_order_of_arrival(real, self, state, place, tokens):
    addresses = [token.address for token in tokens]
    in_order = sorted(tokens, key=lambda token: place[0].premises.index(token.position.edge))
    real(self, state, place, tuple(it._replace(address=at) for it, at in zip(in_order, addresses, strict=True)))


@bug(Frames, "disown", "probabilistic")
def branches_of_the_fast_machine_share_their_frames(real, self):
    pass


@bug(machine, "_bound")
def a_pattern_of_the_term_machine_exchanges_two_registers(real, pattern, value, environment):
    if isinstance(value, PairValue) and isinstance(value.left, int) and isinstance(value.right, int):
        value = PairValue(value.right, value.left)
    return real(pattern, value, environment)


@bug(RegisterStore, "tester", "probabilistic")
def a_store_rounds_probabilities(real, self):
    return lambda register: real(self)(register if register > 0.4 else 0)


@bug(StochasticMemory, "discard", "stochastic")
def discarding_conditions_the_other_registers(real, self, state, address):
    _, (_, after) = self.test(state, address)[0]
    return certainly(self.release(after, address))


@pytest.mark.parametrize("name", BUGS)
def test_a_planted_bug_is_caught_and_shrunk(name, monkeypatch):
    plant, memory = BUGS[name]
    with monkeypatch.context() as patch:
        plant(patch)
        patch.setattr(fuzzing, "_AFTER_A_FAILURE", 0)
        failure = fuzz(memory=memory, count=500, seed=0, language="core").failures[0]
    assert len(failure.program.splitlines()) <= 6
    assert len(failure.program) <= 200
    # It is the bug that fails, and not the program.
    finding, reached = try_program(failure.program, lambda: msiam.parse(failure.program).typed().memory, failure.index)
    assert finding is None and reached
