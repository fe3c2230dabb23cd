"""The third layer: sequences, jumps and loops.

A jump sets a flag, which is a variable like any other, so tests join it for free. Whatever follows runs only if no flag
is set. A loop is unrolled while its condition is known. Once that depends on measurements it is a `Loop`, which carries
a wire for each bit that a round may change.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple, TypeVar

from calculi.qasm import syntax
from calculi.qasm.circuit import Loop, Wire
from calculi.qasm.limits import MAX_UNROLLED
from calculi.qasm.unfolding import places
from calculi.qasm.unfolding.classical import arithmetic
from calculi.qasm.unfolding.gates import Gates
from calculi.qasm.unfolding.places import Variable
from calculi.qasm.unfolding.scopes import Scope
from calculi.qasm.unfolding.static_analysis import may_be_left
from calculi.qasm.unfolding.store import Action, Arm
from calculi.qasm.unfolding.writer import Writer
from calculi.qasm.values import (
    BOOL,
    FALSE,
    FLOAT,
    INT,
    LITERAL,
    MEASURED_DURATION,
    TRUE,
    Bit,
    Duration,
    Fault,
    Type,
    Unusable,
    Value,
    Word,
    flag,
    word,
)

T = TypeVar("T")

# What follows a jump sits inside its test, where more is known. Past this depth the tests go one after another.
_NESTED_GUARDS = 24
_BOUNDED_ROUNDS = 64
_CLEAR, _SET = flag(FALSE), flag(TRUE)
_VARYING_FLOAT = Unusable(
    "this float changes in a loop that depends on measurements, so it may have endless values",
    "an `angle[n]` or an integer has finitely many",
)


class Flags(NamedTuple):
    """The flags of the four jumps, for the innermost subroutine and loop."""

    ended: Variable
    returned: Variable
    broken: Variable
    continued: Variable


class Control(Gates):
    """`_carried` remembers, for each loop that has been a `Loop`, the bits of top-level variables that it changes."""

    def __init__(self, writer: Writer, version: int) -> None:
        super().__init__(writer, version)
        self.flags = Flags(*[self.variable(BOOL, _CLEAR) for _ in Flags._fields])
        self._carried: dict[syntax.Statement, dict[Variable, set[int]]] = {}

    def execute(self, statement: syntax.Statement) -> None:
        """Run one statement, as the last layer does."""
        raise NotImplementedError

    def block(self, statements: Sequence[syntax.Statement], scope: Scope | None = None) -> None:
        outside, self.scope = self.scope, scope or Scope(self.scope)
        self.descend(self.writer.span)
        self.writer.spend(1)
        self.sequence(statements, self.execute)
        self.depth -= 1
        self.scope = outside

    def jumped(self) -> Bit:
        ended, returned, broken, continued = self.flags
        if ended.value == returned.value == broken.value == continued.value == _CLEAR:
            return FALSE
        return self.writer.any(word.bits()[0] for variable in self.flags if isinstance(word := variable.value, Word))

    def jump(self, flag: Variable) -> None:
        self.set(flag, _SET)

    def sequence(self, items: Iterable[T], run: Callable[[T], object], depth: int = 0) -> None:
        """Run each item, unless there has been a jump."""
        items = iter(items)
        for item in items:
            jumped = self.jumped()
            if jumped == FALSE:
                run(item)
            elif jumped == TRUE:
                return
            else:
                self.either(jumped ^ 1, partial(self._guarded, item, items, run, depth))
                if depth:
                    return

    def _guarded(self, first: T, rest: Iterator[T], run: Callable[[T], object], depth: int) -> None:
        self._clear_flags()
        self.descend(self.writer.span)
        run(first)
        if depth < _NESTED_GUARDS:
            self.sequence(rest, run, depth + 1)
        self.depth -= 1

    def _clear_flags(self) -> None:
        for variable in self.flags:
            if variable.value != _CLEAR:
                self.set(variable, _CLEAR)

    def switch(self, statement: syntax.Switch) -> None:
        subject, matched, seen = self.integer(statement.subject), FALSE, set()
        for labels, body in statement.cases:
            tests = []
            for label in labels:
                if (number := self.known(label)) in seen:
                    raise Fault(f"this `switch` has two cases for `{label.span.text[:40]}`")
                seen.add(number)
                tests.append(arithmetic.compare(self.writer, "==", subject, Word(LITERAL, number)))
            guard = self.writer.any(tests)
            matched = self.writer.either(matched, guard)
            self.either(guard, partial(self._case, body))
        self.either(matched ^ 1, partial(self._case, statement.default))

    def _case(self, body: Sequence[syntax.Statement]) -> None:
        # Another case may jump, but then this one does not run.
        self._clear_flags()
        self.block(body)

    @contextmanager
    def _in_loop(self) -> Iterator[None]:
        outside = self.flags
        self.flags = outside._replace(broken=self.variable(BOOL, _CLEAR), continued=self.variable(BOOL, _CLEAR))
        yield
        self.flags = outside

    def _round(self, body: Sequence[syntax.Statement], scope: Scope | None = None) -> None:
        self.block(body, scope)
        if self.flags.continued.value != _CLEAR:
            self.set(self.flags.continued, _CLEAR)

    def while_loop(self, statement: syntax.While) -> None:
        def test() -> Bit:
            return self.condition(statement.condition)

        body = partial(self._round, statement.body)
        with self._in_loop():
            if statement in self._carried or not self._unrolled(statement, test, body):
                self._loop(statement, test, body)

    def _unrolled(self, loop: syntax.While, test: Callable[[], Bit], body: Action) -> bool:
        """Unroll the rounds whose tests are known. False if the loop may go on after them."""
        # A `Loop` counts bit by bit, which is far slower. So rounds that write little may take most of the steps.
        reserve, longest = self.writer.steps // 4, len(self.writer.block) + MAX_UNROLLED
        condition = self._peek(test)
        endless = condition == TRUE and not may_be_left(loop)
        while condition != FALSE:
            self.writer.spend(8)
            with self.apart() as attempt:
                self._again(test)
                body()
                following = self._peek(test)
            changed = [variable.type.kind for variable, value in attempt.changes.items() if value != variable.value]
            if max(condition, following) > TRUE:
                # The attempt is dropped, so that the round is written only once.
                return "float" in changed and self._bounded(test, body)
            too_long = self.writer.steps < reserve or len(self.writer.block) > longest
            # Where a round changes only what was measured, the next would be written just as this one.
            repeats = all(_known(value) == _known(variable.value) for variable, value in attempt.changes.items())
            if repeats or ((too_long or endless) and "float" not in changed):
                return False
            self.keep(attempt)
            condition = following
        self._again(test)
        return True

    def _bounded(self, test: Callable[[], Bit], body: Action) -> bool:
        """A `Loop` cannot carry a float. Write each round inside the last one's test, if a counter soon ends them."""
        ended = True

        def rounds(left: int) -> None:
            nonlocal ended
            if left == 0:
                ended = False
                return
            self._clear_flags()
            body()
            self.either(self._again(test), partial(rounds, left - 1))

        with self.apart() as attempt:
            self.either(self._again(test), partial(rounds, _BOUNDED_ROUNDS))
        if ended:
            self.keep(attempt)
        return ended

    def _peek(self, test: Callable[[], Bit]) -> Bit:
        with self.apart():
            return self._again(test)

    def _again(self, test: Callable[[], Bit]) -> Bit:
        return self.and_then(self.jumped() ^ 1, test)

    def _loop(self, statement: syntax.Statement, test: Callable[[], Bit], body: Action) -> None:
        """Write the loop with a guess of the bits that change, until the guess holds all that do."""
        if self.in_gate:
            raise Fault("the rounds of a loop in a gate must not depend on measurements")
        writer = self.writer
        carried = dict(self._carried.get(statement, {}))
        while True:
            wires = {variable: {place: writer.wire() for place in sorted(bits)} for variable, bits in carried.items()}
            start = {variable: _with_wires(variable.value, own) for variable, own in wires.items()}
            with self.apart() as head:
                for variable, value in start.items():
                    self.set(variable, value)
                condition = self._again(test)
                with self.apart() as turn:
                    self._clear_flags()
                    body()
            end = head.changes | turn.changes
            if not _widen(carried, start, end):
                break
        self._carried[statement] = {variable: bits for variable, bits in carried.items() if variable.born == 0}
        for variable, own in wires.items():
            for place, wire in own.items():
                writer.copy(writer.block, wire, _bits(variable.value)[place])
        copies = [(wire, _bits(end[variable])[place]) for variable, own in wires.items() for place, wire in own.items()]
        self._copy_at_once(turn, copies)
        if condition == TRUE:
            writer.note(statement.span, "this loop never ends, so a run that enters it gives no result")
        writer.block.append(Loop(head.block, condition, turn.block, statement.span))
        self.keep(Arm([], head.changes))

    def _copy_at_once(self, arm: Arm, copies: Sequence[tuple[Wire, Bit]]) -> None:
        overwritten = {wire for wire, bit in copies if bit != 2 * wire}
        saved = {}
        for _, bit in copies:
            if bit >> 1 in overwritten and bit not in saved:
                saved[bit] = 2 * self.writer.wire()
                self.writer.copy(arm.block, saved[bit] >> 1, bit)
        for wire, bit in copies:
            if wire in overwritten:
                self.writer.copy(arm.block, wire, saved.get(bit, bit))

    def for_loop(self, statement: syntax.For) -> None:
        type = self.scalar_type(statement.type) if statement.type else None

        def round(value: Value) -> None:
            own = type or _own_type(value)
            scope = Scope(self.scope)
            scope.declare(statement.name, self.variable(own, self.converted(value, own), statement.name.name))
            self._round(statement.body, Scope(scope))

        with self._in_loop():
            if isinstance(statement.values, syntax.Range):
                self._count(statement, statement.values, round)
                return
            place = self.place(statement.values)
            if isinstance(place, Variable) and place.type.kind != "bit":
                raise Fault("a `for` goes over a range `[a:b]`, a list in braces, an array or a bit register")
            self.sequence([self.read(places.select(place, [i], True)) for i in range(places.length(place))], round)

    def _count(self, statement: syntax.For, span: syntax.Range, round: Callable[[Value], None]) -> None:
        if span.start is None or span.stop is None:
            raise Fault("the range of a `for` needs both its ends")
        first, step, last = self.integer(span.start), self.step(span), self.integer(span.stop)
        if isinstance(first.content, int) and isinstance(last.content, int):
            rounds = max(0, (last.content - first.content) // step + 1)
            if self.in_gate or rounds < MAX_UNROLLED // 100 or not self._too_long(statement, first, rounds, round):
                numbers = range(first.content, first.content + rounds * step, step)
                self.sequence((Word(LITERAL, number) for number in numbers), round)
                return
            first, last = Word(LITERAL, first.content), Word(LITERAL, last.content)
        stride = Word(LITERAL, step)
        type = Type("int", max(first.width, last.width, stride.width) + 2)
        counter = self.variable(type, word(type, first.bits(type.width)))

        def test() -> Bit:
            return arithmetic.compare(self.writer, "<=" if step > 0 else ">=", word(type, _bits(counter.value)), last)

        def body() -> None:
            round(counter.value)
            self.set(counter, word(type, self.writer.add(_bits(counter.value), stride.bits(type.width))))

        self._loop(statement, test, body)

    def _too_long(self, statement: syntax.For, first: Word, rounds: int, round: Callable[[Value], None]) -> bool:
        """Judge by the first round whether a `Loop` is better than unrolling."""
        before = self.writer.steps
        with self.apart() as trial:
            round(first)
        steps = rounds * (before - self.writer.steps)
        plain = not statement.counts and all(variable.type.kind != "float" for variable in trial.changes)
        return steps > (MAX_UNROLLED if plain else self.writer.steps)


def _known(value: Value) -> object:
    """What is known of a value before any measurement."""
    if isinstance(value, Word) and not isinstance(value.content, int):
        return tuple(min(bit, TRUE + 1) for bit in value.content)
    return value


def _own_type(value: Value) -> Type:
    """That of a loop's variable, if the file gives it none."""
    if isinstance(value, Duration):
        return Type("duration", INT.width)
    return FLOAT if isinstance(value, Unusable) else INT if value.type == LITERAL else value.type


def _bits(value: Value) -> tuple[Bit, ...]:
    return value.bits() if isinstance(value, Word) else ()


def _with_wires(value: Value, wires: dict[int, Wire]) -> Value:
    if isinstance(value, Duration):
        return value if value.unknown else MEASURED_DURATION
    if not isinstance(value, Word):
        return value if isinstance(value, Unusable) else _VARYING_FLOAT
    return word(value.type, [2 * wires[place] if place in wires else bit for place, bit in enumerate(value.bits())])


def _widen(carried: dict[Variable, set[int]], start: dict[Variable, Value], end: dict[Variable, Value]) -> bool:
    """Add the bits that a round has changed. False if there was none to add."""
    grown = False
    for variable, value in end.items():
        before = start.get(variable, variable.value)
        if value == before:
            continue
        changed = {place for place, (a, b) in enumerate(zip(_bits(before), _bits(value), strict=True)) if a != b}
        if variable not in carried:
            carried[variable], grown = changed, True
        elif not changed <= carried[variable]:
            # A counter would gain one bit at each attempt.
            carried[variable], grown = set(range(variable.type.width)), True
    return grown
