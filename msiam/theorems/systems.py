"""Program nets and the states of the literal machine as PARS, each up to the renaming of addresses."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from typing import Any, assert_never

from memories.interface import Address, Memory
from msiam.engines.literal import machine
from msiam.engines.literal.machine import LiteralMachine, Move, Start, Test, Token, Transition, Update
from msiam.pars import PARS
from msiam.theorems.laws.experiments import look_alike
from msiam_base.distributions import Distribution
from msiam_base.text.source import Span
from nets import reduction
from nets.isomorphism import Canon
from nets.net import Node, ProgramNet

MACHINE_RULES = (
    *("ax", "cut", "⊗", "⅋", "?d", "?c", "principal door", "auxiliary door", "recursion", "⊥ door"),
    *("?d start", "copy", "link", "update", "test"),
)


class NetSystem(PARS):
    """The PARS of program nets, (𝒩, ⇝) of section 4.3. States are also equal up to isomorphism."""

    def __init__(self, program: ProgramNet[Any], memory: Memory[Any]) -> None:
        self.memory = memory
        self.reduction = reduction.Reduction(memory)
        self.start = self.reduction.start(program)
        self._canon = Canon()

    def redexes(self, state: reduction.State) -> Sequence[reduction.Redex]:
        return self.reduction.redexes(state)

    def fire(self, state: reduction.State, redex: reduction.Redex) -> Distribution[reduction.State]:
        return self.reduction.fire(state, redex)

    def key(self, state: reduction.State) -> Hashable:
        return self._canon.key(state.program_net(), self.memory)

    def alike(self, one: reduction.State, other: reduction.State) -> bool:
        if self.memory.exact:
            return False
        mine, theirs = self._canon.form(one.program_net()), self._canon.form(other.program_net())
        return mine.shape == theirs.shape and any(
            look_alike(self.memory, (one.memory, mine.orders[0]), (other.memory, order)) for order in theirs.orders
        )

    def rule(self, redex: reduction.Redex) -> str:
        return redex.rule

    def is_effect(self, redex: reduction.Redex) -> bool:
        return redex.rule in ("update", "test")

    def describe(self, state: reduction.State, redex: reduction.Redex) -> str:
        return _placed(redex.rule, state.nodes(redex)[0])


class MachineSystem(PARS):
    """The PARS of the machine's states, (𝒮, →) of section 5.2, for one program net."""

    def __init__(self, program: ProgramNet[Any], memory: Memory[Any]) -> None:
        self.memory = memory
        self.machine = LiteralMachine(program, memory)
        self.start = self.machine.start()

    def redexes(self, state: machine.State) -> Sequence[Transition]:
        return list(state.enabled)

    def fire(self, state: machine.State, redex: Transition) -> Distribution[machine.State]:
        return self.machine.fire(state, state.enabled.index(redex))

    def key(self, state: machine.State) -> Hashable:
        shape, addresses = _form(state)
        return shape, self.memory.key(state.memory, addresses)

    def alike(self, one: machine.State, other: machine.State) -> bool:
        if self.memory.exact:
            return False
        (shape, mine), (other_shape, theirs) = _form(one), _form(other)
        return shape == other_shape and look_alike(self.memory, (one.memory, mine), (other.memory, theirs))

    def rule(self, redex: Transition) -> str:
        return type(redex).__name__.lower()

    def is_effect(self, redex: Transition) -> bool:
        return isinstance(redex, Update | Test)

    def describe(self, state: machine.State, redex: Transition) -> str:
        node = self.machine.wiring.above[redex.token.position.edge].node if isinstance(redex, Move) else redex.place[0]
        return _placed(self.rule(redex), node)


def _form(state: machine.State) -> tuple[Hashable, list[Address]]:
    """The tokens without their addresses, and those addresses. No two tokens have one origin, so it orders them."""
    live = list(_live_tokens(state))
    shape = (
        frozenset([token[:2] for token in live]),
        frozenset([transition.place for transition in state.enabled if isinstance(transition, Start)]),
        frozenset([(token[:2], side) for token, side in state.stable.values()]),
    )
    live.sort(key=lambda token: (id(token.origin[0]), id(token.origin[1])))
    return shape, [token.address for token in live if token.address is not None]


def _live_tokens(state: machine.State) -> Iterator[Token]:
    for transition in state.enabled:
        if isinstance(transition, Update):
            yield from transition.tokens
        elif isinstance(transition, Move | Test):
            yield transition.token
        elif not isinstance(transition, Start):
            assert_never(transition)
    for tokens in (*state.at_sync.values(), *state.at_door.values(), state.final):
        yield from tokens


def _placed(rule: str, node: Node) -> str:
    words = f"{rule} `{node.operation}`" if node.operation else rule
    if not isinstance(node.origin, Span):
        return words
    line, column = node.origin.source.position(node.origin.start)
    return f"{words} at {line}:{column}"
