"""Frames: the tokens of the surface or of one opened copy, and how they move.

One frame runs at a time, until each of its tokens waits or has left. A token that goes down through a ?d jumps into the
copy that this ?d opened, and one that leaves by the principal door jumps back. So frames form a tree, held as a
zipper: those above the running frame are on its `Jump`, and those below it are in `copies`.

Most copies are given all their inputs at once. Such a *whole* copy runs to its end and gives all its outputs at once.
Any other gives what it can, and sleeps in its opener until more tokens come.

No frame points back up, so a branch shares all frames with its sibling, and copies one only when it comes to change it.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, assert_never

from attrs import define, field

from memories.store import Store
from msiam.engines.machine.stops import (
    Box,
    Choice,
    Closure,
    Door,
    Exit,
    Feed,
    Jump,
    Link,
    Open,
    Plan,
    Route,
    Stop,
    Sync,
    Todo,
    Token,
)
from msiam_base.distributions import Distribution
from msiam_base.rejection import Rejected

# What `Code` gives: the next code, its tokens and its continuation, and the fuel that is left.
Step = tuple[Any, Any, Jump, int]


class Suspended(NamedTuple):
    """A copy that still waits for the inputs with these numbers."""

    frame: Frame
    missing: tuple[int, ...]


@define(eq=False, repr=False)
class Frame:
    """The tokens of the surface or of one opened copy, by their routes.

    `agenda` is a stack of lists of stops to try. A stop that lacks a token is `waiting` for it on that route.
    `owed` numbers the outputs not yet given, and is None in a whole copy. Only its `owner` may change a frame.
    """

    plan: Plan
    tokens: dict[Route, Token]
    agenda: list[Todo]
    owed: tuple[int, ...] | None = None
    waiting: dict[Route, tuple[Stop, Any]] = field(factory=dict)
    copies: dict[Open, Suspended] = field(factory=dict)
    owner: object = None

    def put(self, routes: Sequence[Route], tokens: Sequence[Token]) -> None:
        for route, token in zip(routes, tokens):  # noqa: B905 (the lengths agree by typing, and this is the hot path)
            self.tokens[route] = token
            if route in self.waiting:
                self.agenda.append(self.waiting.pop(route))

    def take(self, routes: Sequence[Route]) -> list[Token]:
        tokens = self.tokens
        return [tokens.pop(route) if route.linear else tokens[route] for route in routes]

    def wait(self, stop: Stop, route: Route) -> None:
        self.waiting[route] = stop, self.waiting.get(route)


class Fork(NamedTuple):
    """A test with several outcomes. Each goes on from `frame`, on its own side of `choice`."""

    outcomes: Distribution[tuple[bool, Any]]
    frame: Frame
    choice: Choice


class Frames:
    """The interpreter of frames, on a store. The methods that take (tokens, jump, fuel) are `Code`."""

    def __init__(self, store: Store[Any], plan_of: Callable[[Box], Plan]) -> None:
        self.store = store
        self.plan_of = plan_of
        self.link, self.test, self.discard = store.link, store.tester(), store.discarder()
        self.owner = object()

    def disown(self) -> None:
        """Give up every frame so far: they now belong to a state that must not change."""
        self.owner = object()

    def own(self, frame: Frame) -> Frame:
        """The frame, or a copy of it if a paused state shares it: copy on write."""
        if frame.owner is self.owner:
            return frame
        tokens, agenda, waiting, copies = frame.tokens, frame.agenda, frame.waiting, frame.copies
        return Frame(frame.plan, tokens.copy(), agenda.copy(), frame.owed, waiting.copy(), copies.copy(), self.owner)

    def open(self, closure: Closure) -> Frame:
        """The frame of a new copy of a box, with its doors filled."""
        plan = self.plan_of(closure[0])
        tokens = dict(zip(plan.doors, closure[1:], strict=True))
        if plan.recursion is not None:
            tokens[plan.recursion] = closure
        return Frame(plan, tokens, [plan.todo] if plan.todo else [], owner=self.owner)

    def enter_whole(self, tokens: Sequence[Token], jump: Jump, fuel: int) -> Step:
        """Open a copy and run it. `tokens` are its closure, and then all its inputs."""
        frame = self.open(tokens[0])
        frame.put(frame.plan.inputs, tokens[1:])
        return self.run(frame, jump, fuel - 1)

    def resume(self, where: tuple[Frame, Todo], jump: Jump, fuel: int) -> Step:
        frame = self.own(where[0])
        if where[1] is not None:
            frame.agenda.append(where[1])
        return self.run(frame, jump, fuel)

    def run(self, frame: Frame, jump: Jump, fuel: int) -> Step:
        """Fire what can fire, until a token jumps to another frame or a test branches."""
        tokens, agenda = frame.tokens, frame.agenda
        while agenda:
            stop, rest = agenda.pop()  # type: ignore[misc]
            if rest is not None:
                agenda.append(rest)
            for route in stop.reads:
                if route not in tokens:
                    if isinstance(stop, Open) and stop.reads[0] in tokens:
                        return self._open_early(frame, stop, jump, fuel - 1)
                    frame.wait(stop, route)
                    break
            else:
                arrived = frame.take(stop.reads)
                if isinstance(stop, Sync):
                    try:
                        leaving = stop.update(*arrived)
                    except Rejected as rejected:
                        rejected.steps -= fuel
                        raise
                    fuel -= 1
                    frame.put(stop.writes, (leaving,) if len(arrived) == 1 else leaving)
                elif isinstance(stop, Link):
                    fuel -= 1
                    frame.put(stop.writes, (self.link(),))
                elif isinstance(stop, Choice):
                    fuel -= 1
                    test = self.discard if stop.is_discard else self.test
                    answer = test(arrived[0])
                    if not isinstance(answer, bool):
                        return None, Fork(answer, frame, stop), jump, fuel
                    side = stop.true if answer else stop.false
                    if side is not None:
                        agenda.append(side)
                elif isinstance(stop, Open):
                    last = not (agenda or frame.waiting or frame.copies)
                    if not (last and frame.owed is None and stop.writes == frame.plan.outputs):
                        jump = self._return_whole, frame, stop, jump
                    # Otherwise the copy's outputs are this frame's own, and they jump straight past it.
                    return arrived[0][0].enter, arrived, jump, fuel
                elif isinstance(stop, Door):
                    frame.put(stop.writes, ((stop.box, *arrived),))
                elif isinstance(stop, Exit):
                    frame.put(stop.writes, arrived)
                elif isinstance(stop, Feed):
                    if step := self._feed(frame, stop.opener, jump, fuel):
                        return step
                else:
                    assert_never(stop)
        return jump[0], self._leaving(frame), jump, fuel

    def _leaving(self, frame: Frame) -> Sequence[Token] | tuple[Mapping[int, Token], Frame]:
        outputs = frame.plan.outputs
        if frame.owed is None:
            return frame.take(outputs)
        ready = [number for number in frame.owed if outputs[number] in frame.tokens]
        frame.owed = tuple(number for number in frame.owed if outputs[number] not in frame.tokens)
        return dict(zip(ready, frame.take([outputs[number] for number in ready]), strict=True)), frame

    def _return_whole(self, tokens: Sequence[Token], jump: Jump, fuel: int) -> Step:
        _, frame, opener, jump = jump
        frame = self.own(frame)
        frame.put(opener.writes, tokens)
        return self.run(frame, jump, fuel)

    def _open_early(self, frame: Frame, opener: Open, jump: Jump, fuel: int) -> Step:
        """Open a copy though some inputs are missing: they may depend on its own outputs."""
        copy = self.open(frame.tokens[opener.reads[0]])
        copy.owed = tuple(range(len(opener.writes)))
        for route in opener.reads[1:]:
            if route not in frame.tokens:
                frame.wait(Feed((), (), opener), route)
        return self._jump_in(frame, opener, Suspended(copy, tuple(range(len(opener.reads) - 1))), jump, fuel)

    def _feed(self, frame: Frame, opener: Open, jump: Jump, fuel: int) -> Step | None:
        suspended = frame.copies.get(opener)
        if suspended is None or not any(opener.reads[1 + number] in frame.tokens for number in suspended.missing):
            # An earlier `Feed` has taken this token along with its own.
            return None
        return self._jump_in(frame, opener, frame.copies.pop(opener), jump, fuel)

    def _jump_in(self, frame: Frame, opener: Open, suspended: Suspended, jump: Jump, fuel: int) -> Step:
        """Hand a suspended copy those of its inputs that have come, and resume it."""
        copy, missing = self.own(suspended.frame), []
        for number in suspended.missing:
            route = opener.reads[1 + number]
            if route in frame.tokens:
                copy.put((copy.plan.inputs[number],), frame.take((route,)))
            else:
                missing.append(number)
        return self.resume, (copy, None), (self._jump_back, frame, opener, tuple(missing), jump), fuel

    def _jump_back(self, leaving: tuple[Mapping[int, Token], Frame], jump: Jump, fuel: int) -> Step:
        _, frame, opener, missing, jump = jump
        tokens, copy = leaving
        frame = self.own(frame)
        if missing:
            frame.copies[opener] = Suspended(copy, missing)
        frame.put([opener.writes[number] for number in tokens], list(tokens.values()))
        return self.run(frame, jump, fuel)
