"""The routes of a box as straight-line Python, for its whole copies.

In an acyclic plan it is known beforehand which token is where at each stop. So a route becomes a local variable, and a
stop a statement. The code does what `Frames.run` would, in the same order. `Frames` takes over when a test branches.
For the body of `letrec down n = let <n, z> = copy <n, new> in if z then n else down (pred n)` it is, in short:

    def block0(tokens, jump):
        closure, r0 = tokens
        r1 = link()
        r2, r3 = copy(r0, r1)
        answer = test(r3)
        if answer is True:
            return jump[0], (r2,), jump, steps
        elif answer is False:
            r4 = pred(r2)
            return closure[0].enter, (closure, r4), jump, steps
        else:
            return None, fork(answer, ...), jump, steps

The text is made of this module's own words, numbered names, and the memory's inline template for an operation, if it
has one (`memories.store.with_template`). Nothing from the user's program is in it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, assert_never

from memories.store import template_of
from msiam.engines.machine.frames import Fork, Frame, Frames
from msiam.engines.machine.schedule import needs_of, stops_of
from msiam.engines.machine.stops import Choice, Code, Door, Exit, Feed, Link, Open, Plan, Route, Sync, Todo, Token

# The code after a ⊥-box is written again for each ?d inside it, so a very large box is better left to `Frames`.
MAX_STOPS = 400
# Python allows 100 levels of indentation.
_MAX_DEPTH = 90
# Going on in place after a ?d writes all that follows it once more, so only a box's first few ?d nodes do.
_IN_PLACE = 8

Agenda = tuple[Todo, ...]


class _TooDeep(Exception):
    """The ⊥-boxes are nested deeper than Python can indent."""


def compile_plan(plan: Plan, frames: Frames) -> tuple[Code, Callable[..., tuple[Any, ...]] | None]:
    """The code for `Box.enter` and `Box.leaf_function`. A plan that does not suit is left to `frames`."""
    if not plan.acyclic or plan.size > MAX_STOPS:
        return frames.enter_whole, None
    writer = _Writer(plan, frames)
    try:
        text = writer.module()
    except _TooDeep:
        return frames.enter_whole, None
    exec(compile(text, "<routes>", "exec"), writer.constants)
    return writer.constants["block0"], writer.constants.get("leaf_function")


class _Writer:
    """The writer of one plan's Python text.

    An *agenda* is what a frame's would be, and `held` is the routes that have been filled on the way to a stop.
    """

    def __init__(self, plan: Plan, frames: Frames) -> None:
        self.plan = plan
        self.frames = frames
        self.constants: dict[str, Any] = {}
        self.names: dict[Route, str] = {}
        self.lines: list[str] = []
        # For each ?d that its copy returns to: the block's name, the routes saved, and what is left to do.
        self.returns: dict[Open, tuple[str, list[Route], Agenda]] = {}
        self.unwritten: list[Open] = []
        self.in_place = _IN_PLACE

    def module(self) -> str:
        plan = self.plan
        closure = plan.recursion or Route(linear=False)
        given = [closure, *plan.inputs]
        opening = [" steps = 1"]
        if plan.doors:
            opening.append(f" _, {self._list(plan.doors)} = {self._name(closure)}")
        self.lines += ["def block0(tokens, jump):", f" {self._tuple(given)} = tokens", *opening]
        self._rest((plan.todo,), [*given, *plan.doors], 1)
        if not any(isinstance(stop, Open | Choice) for stop in stops_of(plan.todo)):
            self.lines += [f"def leaf_function({self._list(given)}):", *opening]
            self._stops(plan.todo, (), [], 1)
            self._write(1, f"return steps, {self._list(plan.outputs)}")
        while self.unwritten:
            opener = self.unwritten.pop()
            name, saved, agenda = self.returns[opener]
            self.lines += [f"def {name}(tokens, jump):", f" {self._tuple(opener.writes)} = tokens", " steps = 0"]
            self.lines.append(f" _, {self._list(saved)} jump = jump")
            self._rest(agenda, [*saved, *opener.writes], 1)
        return "\n".join(self.lines)

    def _rest(self, agenda: Agenda, held: list[Route], depth: int) -> None:
        """Write all that is left, up to the next jump."""
        while agenda:
            todo, agenda = agenda[-1], agenda[:-1]
            if not self._stops(todo, agenda, held, depth):
                return
        self._write(depth, f"return jump[0], {self._tuple(self.plan.outputs)}, jump, steps")

    def _stops(self, todo: Todo, outer: Agenda, held: list[Route], depth: int) -> bool:
        """Write the stops of one region. False if every way through them has jumped away."""
        steps = 0
        while todo is not None:
            stop, todo = todo
            reads, writes = self._list(stop.reads), self._list(stop.writes)[:-1]
            if isinstance(stop, Link | Sync | Choice):
                steps += 1
            if isinstance(stop, Link):
                self._write(depth, f"{writes} = {self._call(self.frames.link, ())}")
            elif isinstance(stop, Sync):
                self._write(depth, f"{writes} = {self._call(stop.update, stop.reads)}")
            elif isinstance(stop, Door):
                self._write(depth, f"{writes} = ({self._constant(stop.box)}, {reads})")
            elif isinstance(stop, Exit):
                self._write(depth, f"{writes} = {reads[:-1]}")
            elif isinstance(stop, Open):
                if not self._open(stop, (*outer, todo), held, depth, steps):
                    return False
            elif isinstance(stop, Choice):
                self._write(depth, f"steps += {steps}")
                steps = 0
                if not self._choice(stop, (*outer, todo), held, depth):
                    return False
            elif isinstance(stop, Feed):
                raise AssertionError("no plan has a Feed")
            else:
                assert_never(stop)
            held += stop.writes
        self._write(depth, f"steps += {steps}" if steps else "pass")
        return True

    def _open(self, opener: Open, agenda: Agenda, held: list[Route], depth: int, steps: int) -> bool:
        """Write a jump into the copy, or a call if it turns out to have a leaf function. False if it always jumps."""
        jump = "jump"
        if any(agenda) or opener.writes != self.plan.outputs:
            if opener not in self.returns:
                self.returns[opener] = f"block{len(self.returns) + 1}", self._live(held, agenda), agenda
                self.unwritten.append(opener)
            name, saved, _ = self.returns[opener]
            jump = f"({name}, {self._list(saved)} jump)"
        total = f"steps + {steps}" if steps else "steps"
        box = f"{self._name(opener.reads[0])}[0]"
        leave = f"return {box}.enter, {self._tuple(opener.reads)}, {jump}, {total}"
        if opener.reads[0] is self.plan.recursion or not self.in_place:
            self._write(depth, leave)
            return False
        self.in_place -= 1
        self._write(depth, f"if (call := {box}.leaf_function) is None: {leave}")
        self._write(depth, f"taken, {self._list(opener.writes)} = call({self._list(opener.reads)})")
        self._write(depth, "steps += taken")
        return True

    def _choice(self, choice: Choice, agenda: Agenda, held: list[Route], depth: int) -> bool:
        """Write a test, with both sides under it. False if both always jump away."""
        if depth > _MAX_DEPTH:
            raise _TooDeep
        test = self.frames.discard if choice.is_discard else self.frames.test
        answer = self._call(test, choice.reads)
        if template_of(test) is not None:
            # A test that has a template gives a bool, and never branches.
            if_true, if_false = f"if {answer}:", "else:"
        else:
            if_true, if_false = f"if (answer := {answer}) is True:", "elif answer is False:"
        self._write(depth, if_true)
        goes_on = self._stops(choice.true, agenda, held.copy(), depth + 1)
        self._write(depth, if_false)
        goes_on |= self._stops(choice.false, agenda, held.copy(), depth + 1)
        if template_of(test) is None:
            live = self._live(held, agenda, choice.needs)
            fork = self._constant(partial(_fork, self.plan, choice, live, [todo for todo in agenda if todo]))
            self._write(depth, "else:")
            self._write(depth + 1, f"return None, {fork}(answer, {self._tuple(live)}), jump, steps")
        return goes_on

    def _live(self, held: list[Route], agenda: Agenda, also: Iterable[Route] = ()) -> list[Route]:
        """The routes that are held, and that a later stop or the output will read."""
        wanted = {*self.plan.outputs, *also}
        wanted.update(route for todo in agenda for stop in stops_of(todo) for route in needs_of(stop))
        return [route for route in dict.fromkeys(held) if route in wanted]

    def _call(self, function: Callable[..., Any], routes: Sequence[Route]) -> str:
        if (template := template_of(function)) is None:
            return f"{self._constant(function)}({self._list(routes)})"
        expression, constants = template
        return expression.format(*map(self._name, routes), *map(self._constant, constants))

    def _constant(self, value: object) -> str:
        name = f"c{len(self.constants)}"
        self.constants[name] = value
        return name

    def _name(self, route: Route) -> str:
        return self.names.setdefault(route, f"r{len(self.names)}")

    def _list(self, routes: Iterable[Route]) -> str:
        return " ".join(f"{self._name(route)}," for route in routes)

    def _tuple(self, routes: Iterable[Route]) -> str:
        return f"({self._list(routes)})"

    def _write(self, depth: int, statement: str) -> None:
        self.lines.append(" " * depth + statement)


def _fork(
    plan: Plan, choice: Choice, live: list[Route], agenda: list[Todo], outcomes: Any, tokens: tuple[Token, ...]
) -> Fork:
    """The frame that the compiled code stood for. Nobody owns it, so it is copied before it changes."""
    return Fork(outcomes, Frame(plan, dict(zip(live, tokens, strict=True)), agenda), choice)
