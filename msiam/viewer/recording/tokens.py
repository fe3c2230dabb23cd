"""The literal machine in ticks. A tick fires every transition that is enabled, so all tokens move at once.

Only a test with several outcomes has a tick to itself, so that the branches differ by nothing else.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple, assert_never

from msiam.engines.halt import Halt
from msiam.engines.literal.machine import LiteralMachine, Move, Place, Start, State, Test, Token, Transition, Update
from msiam.engines.literal.stacks import Stack
from msiam.programs.program import Typed
from msiam.viewer.drawing.of_nets import edges_of, levels, name_of
from msiam.viewer.recording.memory import Inspector
from msiam.viewer.recording.tree import Frame, Successor, TokenView, branch_name, is_rejection, side_name
from msiam_base.text.printable import clipped
from nets.net import Kind, Node, ProgramNet

_LONGEST_STACK = 160
_MOST_EVENTS = 12
_NO_ADDRESS = "address", "none"


class _Snapshot(NamedTuple):
    """A state of the machine. `live` has each token that is not stable, by its origin, with its status."""

    state: State
    live: dict[Place, tuple[Token, str]]


class _Tick:
    """What happens in one tick: the rule that each token took, and in words those that are more than a move."""

    def __init__(self) -> None:
        self.rules: dict[Place, str] = {}
        self.moves: Counter[str] = Counter()
        self.effects: list[str] = []
        self.others: list[str] = []
        self.nodes: list[Node] = []
        self.steps = 0
        self.rejects = False

    def __str__(self) -> str:
        events = [*self.effects, *self.others]
        if len(events) > _MOST_EVENTS:
            events[_MOST_EVENTS - 1 :] = [f"{len(events) - _MOST_EVENTS + 1} more such steps"]
        moves = ", ".join(rule if n == 1 else f"{rule} ({n} tokens)" for rule, n in self.moves.most_common())
        if moves:
            events.append(f"move: {moves}")
        return "; ".join(events)


class TokenRecorder:
    """The `Recorder` of the literal machine. A frame is a tick."""

    step_name = "transition"

    def __init__(self, typed: Typed, inspector: Inspector) -> None:
        self.machine = LiteralMachine(ProgramNet(typed.net, {}, typed.memory.empty()), typed.memory)
        self.inspector = inspector
        nets = list(levels(typed.net))
        self.wires = {edge: n for n, edge in enumerate(edge for net in nets for edge in edges_of(net))}
        self.vertices = {node: n for n, node in enumerate(node for net in nets for node in net.nodes)}
        self._numbers: dict[Place, int] = {}
        self._symbols = cache(str)

    def start(self) -> Successor:
        state = self.machine.start()
        return Successor(
            [Frame("start: no token yet", self.inspector.parts(state.memory), steps=0)], _Snapshot(state, {})
        )

    def step(self, snapshot: _Snapshot) -> Sequence[Successor] | Halt:
        state = snapshot.state
        if not state.enabled:
            return self.machine.halt(state)
        for choice, transition in enumerate(state.enabled):
            if isinstance(transition, Test) and len(branches := self.machine.fire(state, choice)) > 1:
                ways = []
                for p, after in branches:
                    tick = _Tick()
                    self._note(tick, transition, state, after)
                    name = self._outcome(transition, state, after)
                    ways.append(self._successor(snapshot, tick, after)._replace(chance=p, name=name))
                return ways
        tick = _Tick()
        # New transitions join the end of the queue, so those enabled now are the first.
        for transition in list(state.enabled):
            successors = self.machine.fire(state)
            if len(successors) > 1:
                # Rounding has made a certain test uncertain. It is first in the next tick.
                break
            [(_, after)] = successors
            self._note(tick, transition, state, after)
            state = after
        return [self._successor(snapshot, tick, state)]

    def _note(self, tick: _Tick, transition: Transition, before: State, after: State) -> None:
        tick.steps += 1
        match transition:
            case Move(token):
                tick.rules[token.origin] = after.last_rule
                tick.moves[after.last_rule] += 1
            case Start(place):
                tick.rules[place] = after.last_rule
                tick.nodes.append(place[0])
                is_one = place[0].kind is Kind.ONE
                tick.others.append(self.inspector.link(after.next_address - 1) if is_one else "?d sends for a copy")
            case Update((sync, _), tokens):
                tick.rules.update((token.origin, "update") for token in tokens)
                tick.nodes.append(sync)
                held = self.machine.addresses(tokens, sync.premises)
                assert sync.operation is not None
                tick.effects.append(self.inspector.update(sync.operation, held, before.memory, after.memory))
                tick.rejects |= is_rejection(sync.operation)
            case Test(place, token):
                tick.rules[token.origin] = "test"
                tick.nodes.append(place[0])
                is_padding = token.address is not None and self.inspector.is_padding(before.memory, token.address)
                told = tick.others if is_padding else tick.effects
                told.append(f"test of {self._outcome(transition, before, after)}")
            case _:
                assert_never(transition)

    def _outcome(self, test: Test, before: State, after: State) -> str:
        assert test.token.address is not None
        tested = self.inspector.tested(before.memory, test.token.address)
        return branch_name(tested, bool(after.stable[test.place].side))

    def _successor(self, before: _Snapshot, tick: _Tick, state: State) -> Successor:
        live = {token.origin: (token, status) for token, status in _live(state)}
        changed = [entry for origin, entry in live.items() if before.live.get(origin) != entry]
        if settled := tick.rules.keys() - live.keys():
            # The order of a map is not the same from run to run.
            stable = [(place, it) for place, it in state.stable.items() if it.token.origin in settled]
            for (box, _), (token, side) in sorted(stable, key=lambda entry: self._number(entry[1].token)):
                changed.append((token, "copy" if side is None else side_name(side)))
                if side is None:
                    tick.nodes.append(box)
                    tick.others.append(f"a copy of the {name_of(box)} opens")
        # The register of a token that has just been tested is gone from the memory.
        memories = {"then": before.state.memory, "else": before.state.memory}
        views = tuple(
            self._view(token, status, tick.rules.get(token.origin), memories.get(status, state.memory))
            for token, status in changed
        )
        held = [token.address for token, _ in live.values() if token.address is not None]
        marked = tuple(dict.fromkeys(self.vertices[node] for node in tick.nodes))
        memory = self.inspector.parts(state.memory, held)
        lines = tuple(map(_line, views))
        frame = Frame(
            str(tick), memory, tick.steps, bool(tick.effects), marked, views, lines=lines, rejects=tick.rejects
        )
        return Successor([frame], _Snapshot(state, live))

    def _number(self, token: Token) -> int:
        return self._numbers.setdefault(token.origin, len(self._numbers))

    def _written(self, stack: Stack) -> str:
        return clipped(".".join(map(self._symbols, stack.items())), _LONGEST_STACK)

    def _view(self, token: Token, status: str, rule: str | None, memory: object) -> TokenView:
        edge, s, t, down = token.position
        label, carried = ("∗", _NO_ADDRESS) if token.address is None else self.inspector.token(memory, token.address)
        facts = (
            carried,
            ("formula stack", self._written(s)),
            ("box stack", self._written(t)),
            *([("last rule", rule)] if rule else []),
        )
        return TokenView(self._number(token), self.wires[edge], down, status, label, facts)


def _live(state: State) -> Iterator[tuple[Token, str]]:
    for transition in state.enabled:
        match transition:
            case Move():
                yield transition.token, "flying"
            case Update():
                yield from ((token, "sync") for token in transition.tokens)
            case Test():
                yield transition.token, "test"
            case Start():
                pass
            case _:
                assert_never(transition)
    for status, waiting in (("sync", state.at_sync), ("door", state.at_door)):
        yield from ((token, status) for tokens in waiting.values() for token in tokens)
    yield from ((token, "final") for token in state.final)


_STATUS = {
    "flying": "",
    "sync": "at a sync node",
    "door": "waits at a ⊥-box",
    "test": "to be tested",
    "copy": "stable",
    "then": "stable",
    "else": "stable",
    "final": "final",
}


def _line(token: TokenView) -> str:
    carried, s, t, *_ = (value for _, value in token.facts)
    name = f"?{token.number}" if token.facts[0] == _NO_ADDRESS else carried
    return f"{name} {'down' if token.down else 'up'} (e{token.wire}, {s}, {t}) {_STATUS[token.status]}".rstrip()
