"""`for` and `while`.

A loop is unrolled while its condition is known. Once that depends on measurements, or the loop is too long, it becomes
a `Loop` of the circuit, which carries a wire for each bit that a round may change.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TypeAlias, assert_never

from calculi.qasm import syntax
from calculi.qasm.bits import FALSE, TRUE, Bit, Wire, bit_of, is_constant, negation, wire_of
from calculi.qasm.circuit import Instruction, Loop
from calculi.qasm.faults import Fault
from calculi.qasm.limits import MAX_UNROLLED
from calculi.qasm.syntax import Statement
from calculi.qasm.unfolding import access, control, expressions, places
from calculi.qasm.unfolding.classical import arithmetic
from calculi.qasm.unfolding.context import Context
from calculi.qasm.unfolding.places import FROM_THE_START, Variable
from calculi.qasm.unfolding.scopes import Scope
from calculi.qasm.unfolding.static_analysis import may_be_left
from calculi.qasm.unfolding.store import Action, Arm
from calculi.qasm.unfolding.writer import CircuitWriter
from calculi.qasm.values import (
    BOOL,
    INT,
    LITERAL,
    MEASURED_DURATION,
    Duration,
    Float,
    Type,
    Unusable,
    Value,
    Word,
    type_of_value,
    word,
)

# A loop on measurements that changes a float is written round within round, if it surely ends within so many.
_MAX_NESTED_ROUNDS = 64
# A `for` with fewer rounds is unrolled, however long each is.
_FEW_ROUNDS = MAX_UNROLLED // 100
_VARYING_FLOAT = Unusable(
    "this float changes in a loop that depends on measurements, so it may have endless values",
    "an `angle[n]` or an integer has finitely many",
)

# The evaluation of a loop's condition.
_Test: TypeAlias = Callable[[], Bit]
# One round of a `for`, for a value of its variable.
_Round: TypeAlias = Callable[[Context, Value], None]
# The positions of the bits that a round may change, in each variable.
_Carried: TypeAlias = dict[Variable, set[int]]


def _in_loop(context: Context) -> Context:
    """The context within a loop, which has its own flags for `break` and `continue`."""
    store, frame = context.store, context.frame
    flags = frame.flags._replace(broken=store.new_variable(BOOL), continued=store.new_variable(BOOL))
    return context.in_frame(frame._replace(flags=flags))


def _round(context: Context, body: Sequence[Statement], scope: Scope | None = None) -> None:
    control.block(context, body, scope)
    control.clear_flag(context.store, context.frame.flags.continued)


def _goes_on(context: Context, test: _Test) -> Bit:
    """The bit that says there is another round: there has been no jump, and the test holds."""
    return context.store.and_then(negation(control.has_jumped(context)), test)


# While


def while_loop(outside: Context, statement: syntax.While) -> None:
    context = _in_loop(outside)

    def test() -> Bit:
        return expressions.condition(context, statement.condition)

    body = partial(_round, context, statement.body)
    if statement in context.file.loop_carried or not _unroll(context, statement, test, body):
        _write_loop(context, statement, test, body)


def _unroll(context: Context, loop: syntax.While, test: _Test, body: Action) -> bool:
    """Unroll the rounds whose tests are known. False if the loop may go on after them."""
    writer, store = context.writer, context.store
    # A `Loop` counts bit by bit, which is far slower. So rounds that write little may take most of the steps.
    reserve, longest = writer.steps_left // 4, len(writer.block) + MAX_UNROLLED
    condition = _peek(context, test)
    endless = condition == TRUE and not may_be_left(loop)
    while condition != FALSE:
        writer.spend(8)
        with store.tentatively() as attempt:
            _goes_on(context, test)
            body()
            following = _peek(context, test)
        changes = attempt.changes.items()
        changes_float = any(variable.type.kind == "float" and value != variable.value for variable, value in changes)
        if not is_constant(condition) or not is_constant(following):
            # The attempt is dropped, so that the round is written only once.
            return changes_float and _nest_rounds(context, test, body)
        too_long = writer.steps_left < reserve or len(writer.block) > longest
        # Where a round changes only what was measured, the next would be written just as this one.
        repeats = all(_known_part(value) == _known_part(variable.value) for variable, value in changes)
        if repeats or ((too_long or endless) and not changes_float):
            return False
        store.commit(attempt)
        condition = following
    _goes_on(context, test)
    return True


def _peek(context: Context, test: _Test) -> Bit:
    """What `_goes_on` gives, without its effects. Only a constant is of any use."""
    with context.store.tentatively():
        return _goes_on(context, test)


def _known_part(value: Value) -> Value | tuple[Bit | None, ...]:
    """What is known of a value before any measurement."""
    if isinstance(value, Word) and not isinstance(value.content, int):
        return tuple(bit if is_constant(bit) else None for bit in value.content)
    return value


def _nest_rounds(context: Context, test: _Test, body: Action) -> bool:
    """Write each round inside the last one's test, since a `Loop` cannot carry a float.

    False, with nothing written, unless a counter soon ends the rounds.
    """
    store, ended = context.store, True

    def rounds(left: int) -> None:
        nonlocal ended
        if left == 0:
            ended = False
            return
        control.clear_flags(context)
        body()
        store.branch(_goes_on(context, test), partial(rounds, left - 1))

    with store.tentatively() as attempt:
        store.branch(_goes_on(context, test), partial(rounds, _MAX_NESTED_ROUNDS))
    if ended:
        store.commit(attempt)
    return ended


# For


def for_loop(outside: Context, statement: syntax.For) -> None:
    declared_type = expressions.scalar_type(outside, statement.type) if statement.type else None

    def round(context: Context, value: Value) -> None:
        type = declared_type or _inferred_type(value)
        variable = context.store.new_variable(type, access.converted(context.writer, value, type), statement.name.name)
        scope = Scope(context.scope)
        scope.declare(statement.name, variable)
        _round(context, statement.body, Scope(scope))

    context = _in_loop(outside)
    if isinstance(statement.values, syntax.Range):
        _over_range(context, statement, statement.values, round)
        return
    place = expressions.place_of(context, statement.values)
    if isinstance(place, Variable) and place.type.kind != "bit":
        raise Fault("a `for` goes over a range `[a:b]`, a list in braces, an array or a bit register")
    values = [access.read(context.store, places.select(place, [i], single=True)) for i in range(places.length(place))]
    control.sequence(context, values, round)


def _inferred_type(value: Value) -> Type:
    """The type of a loop's variable, if the file gives it none."""
    type = type_of_value(value)
    return INT if type == LITERAL else type


def _over_range(context: Context, statement: syntax.For, values: syntax.Range, round: _Round) -> None:
    if values.start is None or values.stop is None:
        raise Fault("the range of a `for` needs both its ends")
    first = expressions.integer(context, values.start)
    step = expressions.step_of(context, values)
    last = expressions.integer(context, values.stop)
    if isinstance(first.content, int) and isinstance(last.content, int):
        rounds = max(0, (last.content - first.content) // step + 1)
        if context.frame.in_gate or rounds < _FEW_ROUNDS or not _is_too_long(context, statement, first, rounds, round):
            numbers = range(first.content, first.content + rounds * step, step)
            control.sequence(context, (Word(LITERAL, number) for number in numbers), round)
            return
        first, last = Word(LITERAL, first.content), Word(LITERAL, last.content)
    writer, stride = context.writer, Word(LITERAL, step)
    # The counter is so wide that it cannot wrap round before it has passed the last value.
    type = Type("int", max(first.width, last.width, stride.width) + 2)
    counter = context.store.new_variable(type, word(type, first.bits(type.width)))

    def test() -> Bit:
        return arithmetic.compare(writer, "<=" if step > 0 else ">=", word(type, _bits(counter.value)), last)

    def body() -> None:
        round(context, counter.value)
        context.store.assign(counter, word(type, writer.add(_bits(counter.value), stride.bits(type.width))))

    _write_loop(context, statement, test, body)


def _is_too_long(context: Context, statement: syntax.For, first: Word, rounds: int, round: _Round) -> bool:
    """Whether a `Loop` is better than unrolling, to judge by the first round."""
    writer = context.writer
    before = writer.steps_left
    with context.store.tentatively() as trial:
        round(context, first)
    steps = rounds * (before - writer.steps_left)
    # A `Loop` would make the variable a measured number, and cannot carry a float. With either, it is a last resort.
    suits_a_loop = not statement.uses_variable and all(variable.type.kind != "float" for variable in trial.changes)
    return steps > (MAX_UNROLLED if suits_a_loop else writer.steps_left)


# A `Loop` of the circuit


def _write_loop(context: Context, statement: Statement, test: _Test, body: Action) -> None:
    """Write a `Loop`. A round is unfolded with a guess of the bits that change, until the guess holds all that do."""
    if context.frame.in_gate:
        raise Fault("the rounds of a loop in a gate must not depend on measurements")
    writer, store = context.writer, context.store
    carried = dict(context.file.loop_carried.get(statement, {}))
    while True:
        wires = {variable: {at: writer.new_wire() for at in sorted(bits)} for variable, bits in carried.items()}
        start = {variable: _read_from_wires(variable.value, own) for variable, own in wires.items()}
        with store.tentatively() as head:
            for variable, value in start.items():
                store.assign(variable, value)
            condition = _goes_on(context, test)
            with store.tentatively() as round:
                control.clear_flags(context)
                body()
        end = head.changes | round.changes
        if not _widen(carried, start, end):
            break
    context.file.loop_carried[statement] = {it: bits for it, bits in carried.items() if it.created_at == FROM_THE_START}
    # The wires are set before the loop, and again at the end of each round.
    for variable, own in wires.items():
        for at, wire in own.items():
            writer.copy(writer.block, wire, _bits(variable.value)[at])
    copies = [(wire, _bits(end[variable])[at]) for variable, own in wires.items() for at, wire in own.items()]
    _copy_in_parallel(writer, round.block, copies)
    if condition == TRUE:
        writer.notes.add(statement.span, "this loop never ends, so a run that enters it gives no result")
    writer.block.append(Loop(head.block, condition, round.block, statement.span))
    store.commit(Arm([], head.changes))


def _read_from_wires(value: Value, wires: Mapping[int, Wire]) -> Value:
    """A carried variable's value at the start of any round, where `wires` hold the bits at some of its positions."""
    match value:
        case Word():
            return word(value.type, [bit_of(wires[at]) if at in wires else bit for at, bit in enumerate(value.bits())])
        case Float():
            return _VARYING_FLOAT
        case Duration():
            return value if value.unknown else MEASURED_DURATION
        case Unusable():
            return value
        case _:
            assert_never(value)


def _widen(carried: _Carried, start: Mapping[Variable, Value], end: Mapping[Variable, Value]) -> bool:
    """Add the bits that a round has changed. False if there was none to add."""
    grown = False
    for variable, value in end.items():
        before = start.get(variable, variable.value)
        if value == before:
            continue
        changed = {at for at, (a, b) in enumerate(zip(_bits(before), _bits(value), strict=True)) if a != b}
        if variable not in carried:
            carried[variable], grown = changed, True
        elif not changed <= carried[variable]:
            # All at once, since a counter would gain only one bit at each attempt.
            carried[variable], grown = set(range(variable.type.width)), True
    return grown


def _copy_in_parallel(writer: CircuitWriter, block: list[Instruction], copies: Sequence[tuple[Wire, Bit]]) -> None:
    """Set each wire to what its bit was before any was set. A bit whose wire is overwritten is saved first."""
    overwritten = {wire for wire, bit in copies if bit != bit_of(wire)}
    saved = {}
    for _, bit in copies:
        if wire_of(bit) in overwritten and bit not in saved:
            spare = writer.new_wire()
            writer.copy(block, spare, bit)
            saved[bit] = bit_of(spare)
    for wire, bit in copies:
        if wire in overwritten:
            writer.copy(block, wire, saved.get(bit, bit))


def _bits(value: Value) -> tuple[Bit, ...]:
    return value.bits() if isinstance(value, Word) else ()
