"""The fast machine as a process. A step is a link, an update, a test or the opening of a copy."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from memories.capabilities import short_cut
from memories.interface import Memory
from memories.store import Store
from msiam.engines.halt import Deadlock, Halt
from msiam.engines.machine.frames import Fork, Frame, Frames, Step
from msiam.engines.machine.routes import Router
from msiam.engines.machine.stops import Box, Code, Jump, Plan, Token
from msiam.unfolding.process import Progress, Terminal
from msiam_base.distributions import certainly
from msiam_base.rejection import Rejected
from nets.net import Kind, Net

# Compiling a box costs about as much as running this many of its copies from its plan.
COMPILE_AFTER = 30


class State(NamedTuple):
    """A paused run: `code` is about to run with `tokens` and `jump`, which together hold every frame."""

    code: Code
    tokens: Any
    jump: Jump
    memory: Any


class Machine:
    """The machine of a correct net with one conclusion, from an empty memory. `compile_after=None` never compiles."""

    def __init__(
        self, net: Net, memory: Memory[Any], compile_after: int | None = COMPILE_AFTER, store: Store[Any] | None = None
    ) -> None:
        self._net = net
        self._empty = memory.empty()
        self._store = store or short_cut(memory, "store")()
        self._frames = Frames(self._store, self._plan_of)
        self._compile_after = compile_after

    def start(self) -> State:
        plan = Router(self._store, self._enter).plan(self._net)
        surface = Frame(plan, {}, [], owed=tuple(range(len(plan.outputs))))
        return State(self._frames.resume, (surface, plan.todo), (self._halt,), self._empty)

    def advance(self, state: State, fuel: int) -> Progress:
        code, tokens, jump, self._store.state = state
        self._frames.disown()
        left = fuel
        try:
            while left > 0 and code is not None:
                code, tokens, jump, left = code(tokens, jump, left)
        except Rejected as rejected:
            # The code that it came from has taken off the fuel that was left.
            rejected.steps += fuel
            raise
        used = fuel - left
        if code is not None:
            return used, certainly(State(code, tokens, jump, self._store.state))
        if isinstance(tokens, Fork):
            outcomes, frame, choice = tokens
            branches = []
            for p, (answer, after) in outcomes:
                side = choice.true if answer else choice.false
                branches.append((p, State(self._frames.resume, (frame, side), jump, after)))
            return used, branches
        return used, certainly(Terminal(tokens))

    def _halt(self, leaving: tuple[Mapping[int, Token], Frame], jump: Jump, fuel: int) -> Step:
        tokens, surface = leaving
        if not self._net.conclusions[0].formula.positive:
            return None, Halt(self._store.state, None), jump, fuel
        if surface.owed or surface.waiting:
            raise Deadlock
        return None, Halt(*self._store.settle([tokens[number] for number in range(len(tokens))])), jump, fuel

    def _plan_of(self, box: Box) -> Plan:
        if box.plan is None:
            box.plan = Router(self._store, self._enter).plan(box.node.contents[0], box.node.kind is Kind.Y_BOX)
        return box.plan

    def _enter(self, tokens: Sequence[Token], jump: Jump, fuel: int) -> Step:
        """A box's code until it is compiled."""
        box: Box = tokens[0][0]
        if box.copies == self._compile_after:
            from msiam.engines.machine.compiler import compile_plan

            box.enter, box.leaf_function = compile_plan(self._plan_of(box), self._frames)
            return box.enter(tokens, jump, fuel)
        box.copies += 1
        return self._frames.enter_whole(tokens, jump, fuel)
