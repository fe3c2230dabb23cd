"""The evaluator of core programs, whose registers are qubits and known bits.

A test is an `if`, after which both arms have moved their results to the same qubits. A `letrec` whose recursive calls
are tail calls is a `while`: such a call moves its arguments to where the loop began with them, and sets the loop's flag
in the register `again`. Any other `letrec` has been `misjudged`, and is unfolded if known bits end it.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import repeat, starmap

from attrs import define
from immutables import Map

from calculi.qasm.export.evaluator import Arms, Evaluator, Misjudged, not_a_tail_call, of_type
from calculi.qasm.export.listing import Block, Listing
from calculi.qasm.export.values import (
    ChosenFunction,
    Environment,
    KnownBit,
    LetRecClosure,
    Qubit,
    Value,
    is_register,
    leaves,
    with_leaves,
)
from calculi.qasm.limits import MAX_OPEN_CALLS, MAX_STEPS
from memories.operations import Operation
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Span
from pcf import core
from pcf.types import Type


@define(eq=False)
class _Exit:
    """The qubits where a loop leaves its result. Loops that call one another in tail position share them."""

    qubits: list[int] | None = None


@define(eq=False)
class _Loop:
    """A call of a `letrec` function that is being written as a `while`.

    `flag` is its index in the register `again`, and `inputs` are the qubits of its arguments. `outer` is the loop in
    whose tail position it stands, if any. It `repeats` once a call back to it has been found.
    """

    flag: int
    inputs: list[int]
    exit: _Exit
    outer: _Loop | None
    repeats: bool = False


class CoreEvaluator(Evaluator[_Loop]):
    """In the tail position of a loop, a method gives None, having moved its result itself."""

    fresh = KnownBit(0)
    max_steps = MAX_STEPS

    def __init__(self, listing: Listing, misjudged: set[core.Term]) -> None:
        super().__init__(listing, misjudged)
        # Each open call of a `letrec`, by its arguments that are not in qubits, with its loop unless it is inlined.
        self.calls: dict[tuple[LetRecClosure, tuple[Value | None, ...]], _Loop | None] = {}
        # The outcome of each kept test whose arm is being written.
        self.outcomes: dict[Value, bool] = {}

    def text(self, term: core.Term) -> str:
        return self.listing.text(list(leaves(self.value(term, Map()))))

    def _discard(self, register: Value) -> None:
        if isinstance(register, Qubit):
            self.listing.block.busy.discard(register.index)

    def _operate(self, operation: Operation, argument: Value) -> Value:
        return with_leaves(argument, iter(self.listing.applied(operation, list(leaves(argument)))))

    def _known_side(self, tested: Value, term: core.If) -> bool | None:
        return None if isinstance(tested, Qubit) else tested == KnownBit(1)

    def _if(self, tested: Value, arms: Arms, term: core.If, environment: Environment) -> Value | None:
        return self._test(tested, arms, keep=not term.type.ground)

    def _choose(self, tested: Value, arms: Arms, span: Span) -> Value | None:
        if tested in self.outcomes:
            return arms(self.outcomes[tested])
        return self._test(tested, arms, keep=True)

    def _test(self, tested: Value, arms: Arms, keep: bool) -> Value | None:
        """Write an `if`. If `keep`, a function may be chosen by this test, so its qubit is not given up."""
        assert isinstance(tested, Qubit)
        listing, blocks, results = self.listing, [], []
        if not keep:
            self._discard(tested)
        for outcome in (True, False):
            self.steps += len(listing.block.busy) // 64
            if keep:
                self.outcomes[tested] = outcome
            with listing.within(listing.block.inner()) as block:
                results.append(arms(outcome))
            blocks.append(block)
        self.outcomes.pop(tested, None)
        x, y = results
        result = self._join(tested, blocks, x, y) if x and y else None
        listing.test(tested, *blocks)
        return result

    def _join(self, tested: Qubit, blocks: Sequence[Block], then: Value, otherwise: Value) -> Value:
        """The value after an `if`. Where the results of its two blocks differ, both are moved to the same qubits."""
        pairs = list(zip(leaves(then), leaves(otherwise), strict=True))
        moved = [(x, y) for x, y in pairs if x != y and is_register(x)]
        qubits = iter(self.listing.unite(blocks, moved))

        def joined(x: Value, y: Value) -> Value:
            if x == y:
                return x
            return next(qubits) if is_register(x) else ChosenFunction(tested, x, y)

        return with_leaves(then, starmap(joined, pairs))

    def _return(self, result: Value, tail: _Loop | None) -> Value | None:
        """The result itself. In the tail position of a loop, it is moved to the loop's exit in place of that."""
        if tail is None:
            return result
        registers = list(leaves(result))
        if tail.exit.qubits is None:
            tail.exit.qubits = [self.listing.qubit(register) for register in registers]
        else:
            self.listing.move(registers, tail.exit.qubits)
        return None

    def _call(
        self, letrec: LetRecClosure, arguments: Sequence[Value], result: Type, tail: _Loop | None, span: Span
    ) -> Value | None:
        """Call a `letrec` function on all its arguments: as a new loop, as a jump back to an open one, or inlined."""
        looping = result.ground and letrec.definition.function not in self.misjudged
        parts = [part for argument in arguments for part in leaves(argument)]
        changing = Qubit | KnownBit if looping else Qubit
        registers = [part for part in parts if isinstance(part, changing)]
        key = letrec, tuple(None if isinstance(part, changing) else part for part in parts)
        if key in self.calls:
            self._jump_back(letrec.definition, self.calls[key], tail, registers, span)
            return None
        if len(self.calls) > MAX_OPEN_CALLS:
            message = f"`{letrec.definition.variable.name}` is given a new function at each call, so it is no loop"
            raise SourceError(message, span, "a `while` can carry qubits from round to round, but not functions")
        if not looping:
            self.calls[key] = None
            value = self._enter(letrec, arguments, tail, span)
            del self.calls[key]
            return value
        listing = self.listing
        flag = len(self.calls)
        listing.flags = max(listing.flags, flag + 1)
        loop = _Loop(flag, list(map(listing.qubit, registers)), tail.exit if tail else _Exit(), tail)
        qubits = map(Qubit, loop.inputs)
        given = iter([next(qubits) if isinstance(part, changing) else part for part in parts])
        self.calls[key] = loop
        with listing.within(listing.block.inner()) as body:
            self._enter(letrec, [with_leaves(argument, given) for argument in arguments], loop, span)
        del self.calls[key]
        listing.loop(flag if loop.repeats else None, body)
        if tail:
            return None
        listing.block.busy.difference_update(loop.inputs)
        outputs = loop.exit.qubits or []
        listing.block.busy.update(outputs)
        return of_type(result, map(Qubit, outputs) if outputs else repeat(KnownBit(0)))

    def _jump_back(
        self, definition: core.LetRec, called: _Loop | None, loop: _Loop | None, registers: Sequence[Value], span: Span
    ) -> None:
        """Start the next round of the open call `called`, from the tail position of `loop`."""
        if called is None:
            raise not_a_tail_call(definition, span)
        while loop is not called:
            if loop is None:
                raise Misjudged(definition.function)
            loop = loop.outer
        called.repeats = True
        self.listing.move(registers, called.inputs)
        self.listing.again(called.flag)
