"""The evaluator of programs with values. Every register is a `Datum`.

A test of a qubit makes a measured bool, and writes nothing unless its arms do. So `test q` and `read q` cost no line,
and the qubit is measured wherever a gate depends on it. An arm gives None if it goes round a loop again.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from immutables import Map

from calculi.qasm.decision_diagrams import TooManyCases
from calculi.qasm.export.data.calls import Call
from calculi.qasm.export.data.conditions import cubes_of
from calculi.qasm.export.data.joining import Join, contents_of, register_of
from calculi.qasm.export.data.measured import Cases, Lifting, bit_of, measured_of, postponed, qubits_of
from calculi.qasm.export.data.mutual import Knots
from calculi.qasm.export.data.operations import Operations, too_many_cases
from calculi.qasm.export.data.purity import Purity
from calculi.qasm.export.data.results import Result
from calculi.qasm.export.evaluator import Arms, Evaluator, Misjudged, ShapesDiffer, name_of, not_a_tail_call, of_type
from calculi.qasm.export.listing import Block, Listing, require_qubits
from calculi.qasm.export.values import Datum, Environment, KnownBit, LetRecClosure, Qubit, Value, with_leaves
from calculi.qasm.limits import MAX_EXPORT_DEPTH, MAX_EXPORT_STEPS, MAX_OPEN_CALLS, MAX_SPLIT_BITS
from memories.errors import ValueFault
from memories.operations import Operation
from memories.values.contents import Content, registers_of
from memories.values.memory import ValueMemory
from msiam_base import rounding
from msiam_base.host import deep_recursion, rare_collections
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Span
from pcf import core
from pcf.types import Type

# The steps that the arms of a test may take if they are pure. Past that, what they compute is postponed.
_PURE_STEPS = 200_000
# Python's frames for one recursive call of the program, with a margin.
_FRAMES_PER_CALL = 20


class DataEvaluator(Evaluator[Call]):
    """A `letrec` that has been `misjudged` is a loop.

    A `let` that has been is written once for each case of the bits that its value depends on. So `at i X qs` has a
    circuit for a measured i, although it first splits the list there: within each case the shapes are known.
    """

    fresh = Datum(None)
    max_steps = MAX_EXPORT_STEPS

    def __init__(self, listing: Listing, misjudged: set[core.Term], memory: ValueMemory) -> None:
        super().__init__(listing, misjudged)
        self.memory = memory
        self.lifting = Lifting(self._charge)
        self.operations = Operations(memory, listing, self.lifting)
        self.purity = Purity()
        self.knots = Knots()
        # The innermost open call of each function, and the flags that the open loops have.
        self.calls: Map[LetRecClosure, Call] = Map()
        self.flags: set[int] = set()
        # How many calls are open, and how many tests.
        self.depth = 0
        self.tests = 0
        # Whether an open test has pure arms, and so may yet be postponed.
        self.is_trying = False

    def text(self, term: core.Term) -> str:
        account = rounding.Account()
        with deep_recursion(_FRAMES_PER_CALL * MAX_EXPORT_DEPTH), rare_collections(), rounding.kept_in(account):
            try:
                value = self.value(term, Map())
            except ShapesDiffer as error:
                for let, environment in error.lets:
                    if let not in self.misjudged and self._bits_of(let.value, environment):
                        raise Misjudged(let) from None
                raise
            except ValueFault as fault:
                span = fault.origin if isinstance(fault.origin, Span) else term.span
                raise SourceError(fault.message, span, fault.hint) from None
            result = Result(self.listing, self.operations.order, partial(self._spend, term.span))
            text = result.text(value)
        return text if account.guess is None else f"{text}// Note: {account.guess}\n"

    def _charge(self, steps: int) -> None:
        """Count some work. The next step of the term looks at the limit, and has a place to report."""
        self.steps += steps

    def _why_so_long(self) -> str:
        rounds, name = max(((call.rounds, name_of(it.definition)) for it, call in self.calls.items()), default=(0, ""))
        if rounds < 2:
            return "a circuit is written out in full, so all that is known before the run is computed now"
        return f"`{name}` is given new values after each test, so it is written out again on each branch"

    def _operate(self, operation: Operation, argument: Value) -> Value:
        return with_leaves(argument, map(Datum, self.operations.apply(operation, contents_of(argument))))

    def _discard(self, register: Value) -> None:
        [content] = contents_of(register)
        for leaf in registers_of(content):
            if isinstance(qubit := register_of(leaf), Qubit):
                self.listing.block.busy.discard(qubit.index)
        self.operations.let_go(content)

    # Tests

    def _known_side(self, tested: Value, term: core.If) -> bool | None:
        [content] = contents_of(tested)
        if isinstance(content, bool):
            return content
        if register := register_of(content):
            require_qubits(self.memory.base, term.condition.span)
            return register == KnownBit(1) if isinstance(register, KnownBit) else None
        if measured_of(content):
            return None
        # A test of a number or of a node is a discard.
        self._discard(tested)
        return True

    def _if(self, tested: Value, arms: Arms, term: core.If, environment: Environment) -> Value | None:
        [condition] = contents_of(tested)
        if isinstance(qubit := register_of(condition), Qubit):
            condition = self.operations.tested(qubit.index)
        if term.type.ground and not self.is_trying:
            operands = self.purity.operands([term.then, term.otherwise], environment)
            if operands is not None:
                return self._try(condition, arms, [condition, *operands], term)
        return self._test(condition, arms, term.span)

    def _try(self, condition: Content, arms: Arms, operands: Sequence[Content], term: core.If) -> Value | None:
        """Make a test whose arms are pure, or else postpone it. They may branch on many bits, or never end on some."""
        block = self.listing.block
        held, before = dict(block.held), (self.lifting.path, self.calls, self.depth, self.tests)
        limit = self.max_steps
        self.is_trying, self.max_steps = True, min(self.steps + _PURE_STEPS, limit)
        try:
            return self._test(condition, arms, term.span)
        except SourceError:
            self.listing.block, block.held = block, held
            self.lifting.path, self.calls, self.depth, self.tests = before
        finally:
            self.is_trying, self.max_steps = False, limit
        value = of_type(term.type, iter(lambda: Datum(postponed(term.span, operands)), None))
        self.operations.let_go(*operands)
        self.operations.hold(*contents_of(value))
        return value

    def _choose(self, tested: Value, arms: Arms, span: Span) -> Value | None:
        [condition] = contents_of(tested)
        self.operations.hold(condition)
        return self._test(condition, arms, span)

    def _bits_of(self, term: core.Term, environment: Environment) -> list[int]:
        """The measured qubits that a term depends on, if they are so few that it can be written for each case."""
        contents = [content for it in self.purity.free_values(term, environment) for content in contents_of(it)]
        qubits = sorted(set(qubits_of(*contents)))
        return qubits if len(qubits) <= MAX_SPLIT_BITS else []

    def _unsettled_bit(self, term: core.Term, environment: Environment) -> Value | None:
        bits = map(bit_of, self._bits_of(term, environment))
        return next((Datum(bit) for bit in bits if measured_of(self.lifting.apply(bool, bit))), None)

    def _test(self, condition: Content, arms: Arms, span: Span) -> Value | None:
        """Write an `if` on a measured value, unless the path to here has settled it."""
        try:
            open_condition = self.lifting.apply(lambda known: known is not False, condition)
            self.operations.let_go(condition)
            if not isinstance(cases := measured_of(open_condition), Cases):
                return arms(open_condition is True)
            self.operations.hold(open_condition)
            written = [self._arm(cases, side, arms) for side in (True, False)]
            value = self._join(open_condition, written, span)
            blocks = [block for block, _ in written]
            if any(block.lines for block in blocks):
                self.listing.test_of(cubes_of(cases.diagram), *blocks)
        except TooManyCases:
            raise too_many_cases([condition], span) from None
        return value

    def _arm(self, condition: Cases, side: bool, arms: Arms) -> tuple[Block, Value | None]:
        outer, block = self.lifting.path, self.listing.block.inner()
        self._charge((len(block.busy) + len(block.held)) // 128)
        self.lifting.path = self.lifting.within(condition, side)
        self.tests += 1
        with self.listing.within(block):
            value = arms(side)
        self.tests -= 1
        self.lifting.path = outer
        return block, value

    def _join(self, condition: Content, arms: Sequence[tuple[Block, Value | None]], span: Span) -> Value | None:
        """Bring the arms together, and let go of the condition. Those that go round a loop have no say."""
        join = Join(condition, self.lifting, partial(self._spend, span), span)
        ends = [(block, value) for block, value in arms if value is not None]
        joined = ends[0][1] if ends else None
        if len(ends) == 2:
            joined = join.value(self.listing, [block for block, _ in ends], *(value for _, value in ends))
        after = self.listing.block
        after.jumps.update(*(block.jumps for block, _ in arms))
        for block, value in ends:
            block.hold(qubits_of(*contents_of(value)), -1)
        after.end_as(*(block for block, _ in ends))
        if joined is not None:
            self.operations.hold(*contents_of(joined))
        if not join.chooses_function:
            self.operations.let_go(condition)
        return joined

    # Recursion

    def _call(
        self, letrec: LetRecClosure, arguments: Sequence[Value], result: Type, tail: Call | None, span: Span
    ) -> Value | None:
        definition, calls = letrec.definition, self.calls
        call = Call.after(calls.get(letrec), arguments, self.tests, tail)
        self._charge(call.rounds)
        if repeated := call.repeated():
            if not call.is_in_tail_position_of(repeated):
                raise not_a_tail_call(definition, span)
            if definition.function not in self.misjudged:
                raise Misjudged(definition.function)
            self._go_round(call, repeated, span)
            return None
        _check_depth(definition, call.rounds, self.depth, span)
        self.calls = calls.set(letrec, call)
        self.depth += 1
        if definition.function in self.misjudged:
            value = self._loop(letrec, call, span)
        else:
            value = self._enter(letrec, arguments, call, span)
        self.depth -= 1
        self.calls = calls
        if value is None and tail is None:
            raise SourceError(f"this call of `{name_of(definition)}` never ends, whatever is measured", span)
        if value is None or result.ground:
            return value
        return self.knots.untied(letrec, value)

    def _loop(self, letrec: LetRecClosure, call: Call, span: Span) -> Value | None:
        """Make a call that may come round. The last round leaves the result where it is."""
        listing = self.listing
        call.inputs = list(map(listing.qubit, self._carried(call, span)))
        for leaf, qubit in zip(call.carried(), call.inputs, strict=True):
            if not register_of(leaf):
                self.operations.tested(qubit)
        # From here on, a qubit may have been used by an earlier round.
        listing.flags = max(listing.flags, 1)
        with listing.within(listing.block.inner()) as body:
            value = self._enter(letrec, call.arguments_in(call.inputs), call, span)
        listing.loop(call.flag, body)
        listing.block.end_as(body)
        listing.block.jumps |= body.jumps - {call.flag}
        self.flags -= {call.flag}
        return value

    def _go_round(self, call: Call, repeated: Call, span: Span) -> None:
        if repeated.flag is None:
            repeated.flag = min(set(range(len(self.flags) + 1)) - self.flags)
            self.flags.add(repeated.flag)
            self.listing.flags = max(self.listing.flags, repeated.flag + 1)
        self.listing.move(self._carried(call, span), repeated.inputs)
        self.listing.again(repeated.flag)

    def _carried(self, call: Call, span: Span) -> list[Qubit | KnownBit]:
        try:
            return list(map(self.operations.in_a_qubit, call.carried()))
        except TooManyCases:
            raise too_many_cases([], span) from None


def _check_depth(definition: core.LetRec, rounds: int, depth: int, span: Span) -> None:
    if rounds > MAX_OPEN_CALLS:
        name = name_of(definition)
        message = f"`{name}` is given new values after each test, and has not ended after {MAX_OPEN_CALLS} rounds"
        hint = "a `while` carries only qubits and measured bits from round to round: bound the number of rounds"
        raise SourceError(message, span, hint)
    if depth >= MAX_EXPORT_DEPTH:
        message = f"this call of `{name_of(definition)}` is within {MAX_EXPORT_DEPTH:,} others, the limit of unrolling"
        raise SourceError(message, span, "a circuit is written out in full, so the recursion must end before the run")
