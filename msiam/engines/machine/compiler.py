"""The routes of a box as straight-line Python, for its whole copies.

In an acyclic plan it is known beforehand which token is where at each stop. So a route becomes a local variable, and a
stop at most a statement. The code does what `Frames.run` would, in the same order, and counts the same steps. `Frames`
takes over when a test branches. For `letrec down n = let <n, z> = copy <n, new> in if z then n else down (pred n)` it
is, in short:

    def block0(tokens, jump, fuel):
        closure, r0 = tokens
        while True:
            if not r0:
                return jump[0], (r0,), jump, fuel - 4
            r0 = r0 - 1 if r0 else 0
            fuel -= 5
            if fuel > 0: continue
            return block0, (closure, r0), jump, fuel

A *block* is a function that runs from the box's door, or from the return to a ?d, up to the next jump.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, assert_never

from memories.store import template_of
from msiam.engines.machine.frames import Fork, Frame, Frames
from msiam.engines.machine.listing import Held, Listing, Names, commas
from msiam.engines.machine.schedule import Lifetimes
from msiam.engines.machine.stops import Choice, Code, Door, Exit, Feed, Link, Open, Plan, Route, Stop, Sync, Todo, Token
from msiam_base.budget import checkpoint
from msiam_base.rejection import REJECT, Rejected

# The code after a ⊥-box is written again for each ?d inside it. A box that takes more stops than this in all is better
# left to `Frames`. Each token that waits at a ?d or a test counts as one more, since the code may have to save it.
MAX_STOPS = 100_000
# Python allows 100 levels of indentation.
_MAX_DEPTH = 90
# Going on in place after a ?d writes all that follows it once more, so only a box's first few ?d nodes do.
_IN_PLACE = 8

# What a frame's agenda would be: a stack of lists of stops.
Agenda = tuple[Todo, ...]


class _TooLarge(Exception):
    """The code would be too long, or nested deeper than Python can indent."""


class _Return(NamedTuple):
    """The block that a copy returns to, the routes that wait for it in the jump, and what is left to do."""

    name: str
    saved: list[Route]
    agenda: Agenda


def compile_plan(plan: Plan, frames: Frames) -> tuple[Code, Callable[..., tuple[Any, ...]] | None]:
    """The code for `Box.enter` and `Box.leaf_function`. A plan that does not suit is left to `frames`."""
    if not plan.acyclic or plan.size > MAX_STOPS:
        return frames.enter_whole, None
    writer = _Writer(plan, frames)
    try:
        text = writer.module()
    except _TooLarge:
        return frames.enter_whole, None
    module = writer.names.constants
    exec(compile(text, "<routes>", "exec"), module)
    return module["block0"], module.get("leaf_function")


class _Writer:
    """The writer of one plan's Python text."""

    def __init__(self, plan: Plan, frames: Frames) -> None:
        self.plan = plan
        self.frames = frames
        self.names = Names()
        self.lifetimes = Lifetimes(plan)
        self.closure = plan.recursion or Route(linear=False)
        self.returns: dict[Open, _Return] = {}
        self.unwritten: list[Open] = []
        self.stops_left = MAX_STOPS
        self.in_place = _IN_PLACE
        # Whether any code so far may jump to a copy or fork.
        self.jumps = False
        # What the function that is being written is: the body of a loop, or a leaf function.
        self.in_loop = False
        self.in_leaf = False

    def module(self) -> str:
        lines = self._entry()
        if not self.jumps:
            lines += self._leaf_function()
        while self.unwritten:
            lines += self._return_block(self.unwritten.pop())
        return "\n".join(lines)

    def _entry(self) -> list[str]:
        code = Listing(self.names)
        code.write(f"{code.receive([self.closure, *self.plan.inputs])} = tokens")
        self._unpack_doors(code)
        self.in_loop = self.plan.recursion is not None
        if self.in_loop:
            code.write("while True:")
            code.depth += 1
        code.steps += 1
        self._rest(code, (self.plan.todo,))
        self.in_loop = False
        return ["def block0(tokens, jump, fuel):", *code.lines]

    def _leaf_function(self) -> list[str]:
        code = Listing(self.names)
        parameters = code.receive([self.closure, *self.plan.inputs])
        self._unpack_doors(code)
        code.steps += 1
        self.in_leaf = True
        self._rest(code, (self.plan.todo,))
        return [f"def leaf_function(fuel, {parameters}):", *code.lines]

    def _return_block(self, opener: Open) -> list[str]:
        name, saved, agenda = self.returns[opener]
        code = Listing(self.names)
        code.write(f"({code.receive(opener.writes)}) = tokens")
        code.write(f"_, {code.receive(saved)} jump = jump")
        self._rest(code, agenda)
        return [f"def {name}(tokens, jump, fuel):", *code.lines]

    def _unpack_doors(self, code: Listing) -> None:
        if self.plan.doors:
            closure = code.held[self.closure].name
            code.write(f"_, {code.receive(self.plan.doors)} = {closure}")

    def _rest(self, code: Listing, agenda: Agenda) -> None:
        """Write all that is left, up to the next jump."""
        while agenda:
            todo, agenda = agenda[-1], agenda[:-1]
            if not self._region(code, todo, agenda):
                return
        self._leave(code)

    def _leave(self, code: Listing) -> None:
        outputs = code.peek(self.plan.outputs)
        if self.in_leaf:
            code.write(f"return {code.fuel_left()}, {outputs}")
        else:
            code.write(f"return jump[0], ({outputs}), jump, {code.fuel_left()}")

    def _region(self, code: Listing, todo: Todo, outer: Agenda) -> bool:
        """Write the stops of one region. False if every way through them has jumped away."""
        while todo is not None:
            stop, todo = todo
            self._spend(1)
            if isinstance(stop, Link):
                code.steps += 1
                code.apply(self.frames.link, stop.reads, stop.writes)
            elif isinstance(stop, Sync) and stop.operation.name == REJECT:
                self._reject(code, stop)
            elif isinstance(stop, Sync):
                code.steps += 1
                code.apply(stop.update, stop.reads, stop.writes)
            elif isinstance(stop, Door):
                closure = f"({self.names.constant(stop.box)}, {code.peek(stop.reads)})"
                code.write(code.assignment(stop.writes[0], closure))
            elif isinstance(stop, Exit):
                [code.held[stop.writes[0]]] = code.take(stop.reads)
            elif isinstance(stop, Open):
                if not self._open(code, stop, (*outer, todo)):
                    return False
            elif isinstance(stop, Choice):
                if stop.is_discard:
                    self._discard(code, stop, (*outer, todo))
                elif todo is None and not any(outer):
                    self._last_choice(code, stop)
                    todo = stop.false
                elif not self._choice(code, stop, (*outer, todo)):
                    return False
            elif isinstance(stop, Feed):
                raise AssertionError("no plan has a Feed")
            else:
                assert_never(stop)
        return True

    def _spend(self, stops: int) -> None:
        self.stops_left -= stops
        if self.stops_left < 0:
            raise _TooLarge

    def _reject(self, code: Listing, stop: Sync) -> None:
        """Write an update that may end the branch. Its signal then takes the steps so far along."""
        update = code.expression(stop.update, code.take(stop.reads))
        code.write(f"try: {code.assignment(stop.writes[0], update)}")
        code.write(f"except {self.names.constant(Rejected)} as signal: signal.steps -= {code.fuel_left()}; raise")
        code.steps += 1

    def _open(self, code: Listing, opener: Open, agenda: Agenda) -> bool:
        """Write a jump into the copy, or a call if it turns out to have a leaf function. False if it always jumps."""
        checkpoint()
        self._spend(len(code.held))
        self.jumps = True
        closure, *inputs = (held.name for held in code.take(opener.reads))
        tokens = commas([closure, *inputs])
        jump = self._way_back(code, opener, agenda)
        if opener.reads[0] is self.plan.recursion:
            self._recurse(code, closure, inputs, jump)
            return False
        leave = f"return {closure}[0].enter, ({tokens}), {jump}, {code.fuel_left()}"
        if not self.in_place:
            code.write(leave)
            return False
        self.in_place -= 1
        code.write(f"if (call := {closure}[0].leaf_function) is None: {leave}")
        code.write(f"fuel, {code.receive(opener.writes)} = call({code.fuel_left()}, {tokens})")
        code.steps = 0
        return True

    def _way_back(self, code: Listing, opener: Open, agenda: Agenda) -> str:
        """The jump that a copy is given. If its outputs are this box's own, they go straight past this box."""
        if not any(agenda) and opener.writes == self.plan.outputs:
            return "jump"
        if opener not in self.returns:
            self.returns[opener] = _Return(f"block{len(self.returns) + 1}", self._live(code, opener), agenda)
            self.unwritten.append(opener)
        name, saved, _ = self.returns[opener]
        return f"({name}, {code.peek(saved)} jump)"

    def _recurse(self, code: Listing, closure: str, inputs: Sequence[str], jump: str) -> None:
        """Write the opening of another copy of this same box. The first block goes round in place while it has fuel."""
        if self.in_loop:
            if jump != "jump":
                code.write(f"jump = {jump}")
            parameters = list(map(self.names.variable, self.plan.inputs))
            if changed := [pair for pair in zip(parameters, inputs, strict=True) if pair[0] != pair[1]]:
                targets, values = zip(*changed, strict=True)
                code.write(f"{commas(targets)} = {commas(values)}")
            code.charge()
            code.write("if fuel > 0: continue")
            inputs, jump = parameters, "jump"
        code.write(f"return block0, ({commas([closure, *inputs])}), {jump}, {code.fuel_left()}")

    def _discard(self, code: Listing, choice: Choice, agenda: Agenda) -> None:
        code.steps += 1
        [held] = code.take(choice.reads)
        if not held.is_condition and self._needs_discard(held):
            self._spend(len(code.held))
            answer = self._answer(code, self.frames.discard, held, choice, agenda)
            if not answer.isidentifier():
                code.write(answer)

    def _choice(self, code: Listing, choice: Choice, agenda: Agenda) -> bool:
        """Write a test, with both sides under it. False if both always jump away."""
        answer = self._test(code, choice, agenda)
        true, false = code.side(), code.side()
        sides = (true, choice.true), (false, choice.false)
        if going_on := [side for side, todo in sides if self._region(side, todo, agenda)]:
            code.join(going_on, choice.writes)
        code.nest(f"if {answer}:", true)
        code.nest("else:", false)
        return bool(going_on)

    def _last_choice(self, code: Listing, choice: Choice) -> None:
        """Write a test after which the box has nothing to do, with its true side, which returns.

        The false side can then follow with no indentation, however many cases a `match` has.
        """
        answer = self._test(code, choice, ())
        true = code.side()
        self._rest(true, (choice.true,))
        code.nest(f"if {answer}:", true)

    def _test(self, code: Listing, choice: Choice, agenda: Agenda) -> str:
        if code.depth > _MAX_DEPTH:
            raise _TooLarge
        self._spend(len(code.held))
        code.steps += 1
        [held] = code.take(choice.reads)
        return held.name if held.is_condition else self._answer(code, self.frames.test, held, choice, agenda)

    def _needs_discard(self, held: Held) -> bool:
        constants = self.names.constants
        return held.name not in constants or self.frames.store.needs_discard(constants[held.name])

    def _answer(self, code: Listing, test: Callable[..., Any], tested: Held, choice: Choice, agenda: Agenda) -> str:
        """An expression for the answer of a test or a discard, after a way out in case it branches."""
        answer = code.expression(test, [tested])
        if template_of(test) is not None:
            # It gives a bool, and never branches.
            return answer
        self.jumps = True
        live = self._live(code, choice)
        fork = self.names.constant(partial(_fork, self.plan, choice, live, [todo for todo in agenda if todo]))
        leave = f"return None, {fork}(answer, ({code.peek(live)})), jump, {code.fuel_left()}"
        code.write(f"if (answer := {answer}) is not True and answer is not False: {leave}")
        return "answer"

    def _live(self, code: Listing, stop: Stop) -> list[Route]:
        """The routes that are held at a stop, and that a later one or the output may read."""
        return [route for route in code.held if self.lifetimes.outlives(route, stop)]


def _fork(
    plan: Plan, choice: Choice, live: list[Route], agenda: list[Todo], outcomes: Any, tokens: tuple[Token, ...]
) -> Fork:
    """The frame that the compiled code stood for. Nobody owns it, so it is copied before it changes."""
    return Fork(outcomes, Frame(plan, dict(zip(live, tokens, strict=True)), agenda), choice)
