"""From PCF^LL to OpenQASM 3, by running the program on qubits whose state is unknown.

Functions are unfolded away. A test is an `if`, after which both arms have moved their results to the same qubits. A
`letrec` whose recursive calls are tail calls is a `while`: such a call moves its arguments to where the loop began
with them, and sets the loop's flag in the register `again`. Any other `letrec` is unfolded, if known bits end it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial, reduce
from itertools import repeat
from typing import Any

from attrs import define
from immutables import Map

from calculi.qasm.export.listing import Block, Listing
from calculi.qasm.export.values import (
    Basis,
    Closure,
    Either,
    Environment,
    Pair,
    Qubit,
    Recursion,
    Recursive,
    Value,
    bind,
    leaves,
    with_leaves,
)
from calculi.qasm.limits import MAX_NESTING, MAX_STEPS, deep_stack
from memories.capabilities import Capability, can
from memories.interface import Memory
from memories.operations import NUMERAL, Operation
from msiam_base.errors import Error
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Span
from pcf import core
from pcf.types import Former, Type

# Calls of `letrec` functions within each other, each with other functions or known bits as its arguments.
_MAX_OPEN_CALLS = MAX_NESTING // 4
_FLIPS = ("X", "not", "CNOT", "CCX", NUMERAL)


def to_qasm(term: core.Term, memory: Memory[Any]) -> str:
    """OpenQASM 3 whose register `c` has the distribution of a closed term. Raises `Error` if there is none."""
    if not (can(memory, Capability.QUANTUM) or can(memory, Capability.PROBABILISTIC)):
        hint = "if the program is meant for qubits, write `memory quantum` at the top, or pass `--memory quantum`"
        raise Error(f"this program runs on the memory `{memory.name}`, and a circuit has only qubits", hint)
    if not term.type.ground:
        message = f"the program has the type `{term.type}`, and a circuit cannot give a function"
        raise SourceError(message, term.span, "apply it to its arguments")
    unfolded: set[core.LetRec] = set()
    with deep_stack():
        while True:
            run = _Run(Listing(memory, term.span), unfolded)
            try:
                return run.listing.text(list(leaves(run.value(term, Map()))))
            except _NoLoop as failure:
                unfolded.add(failure.args[0])
            except RecursionError:
                raise SourceError("the program is nested too deeply to be exported", term.span) from None


class _NoLoop(Exception):
    """This `letrec` calls itself other than by a tail call."""


@define(eq=False)
class _Exit:
    """The qubits where a loop leaves its result. Loops that call one another in tail position share them."""

    qubits: list[int] | None = None


@define(eq=False)
class _Loop:
    """A call that is being written. `outer` is the loop in whose tail position it stands, if any."""

    flag: int
    inputs: list[int]
    exit: _Exit
    outer: _Loop | None
    repeats: bool = False


class _Run:
    """A method that takes a `loop` is in its tail position. It then gives None, having moved its result itself.

    `calls` has each `letrec` call that is open, with its loop unless it is being unfolded. `outcomes` has that of
    each kept test whose arm is being written.
    """

    def __init__(self, listing: Listing, unfolded: set[core.LetRec]) -> None:
        self.listing = listing
        self.unfolded = unfolded
        self.calls: dict[tuple[Recursion, tuple[Value | None, ...]], _Loop | None] = {}
        self.outcomes: dict[Qubit, bool] = {}
        self.steps = 0

    def value(self, term: core.Term, environment: Environment) -> Value:
        result = self.run(term, environment, None)
        assert result is not None
        return result

    def run(self, term: core.Term, environment: Environment, loop: _Loop | None) -> Value | None:
        while True:
            self._spend(term.span)
            match term:
                case core.Let(pattern=pattern, value=value, body=body):
                    if core.rebuilds(body, pattern):
                        term = value
                    else:
                        term, environment = body, bind(pattern, self.value(value, environment), environment)
                case core.LetRec():
                    environment = environment.set(term.variable, Recursive(Recursion(term, environment)))
                    term = term.body
                case core.Discard():
                    self._release(self.value(term.register, environment))
                    term = term.body
                case core.Apply():
                    function = self.value(term.function, environment)
                    if isinstance(function, Closure) and core.is_identity(function.function):
                        term = term.argument
                    elif isinstance(function, Closure):
                        argument = self.value(term.argument, environment)
                        environment = bind(function.function.pattern, argument, function.environment)
                        term = function.function.body
                    else:
                        return self.apply(function, self.value(term.argument, environment), loop, term.span)
                case core.If():
                    tested = self.value(term.condition, environment)
                    if isinstance(tested, Qubit):
                        arms = (partial(self.run, arm, environment, loop) for arm in (term.then, term.otherwise))
                        return self._test(tested, not term.type.ground, *arms)
                    term = term.then if tested == Basis(1) else term.otherwise
                case _:
                    return self._give(self._atom(term, environment), loop)

    def _atom(self, term: core.Term, environment: Environment) -> Value:
        match term:
            case core.Use():
                return environment[term.variable]
            case core.Constant():
                return term.operation
            case core.Lambda():
                return Closure(term, environment)
            case core.Pair():
                return Pair(self.value(term.left, environment), self.value(term.right, environment))
        return Basis(0)

    def _spend(self, span: Span) -> None:
        self.steps += 1
        if self.steps > MAX_STEPS:
            raise SourceError(f"the program unfolds to more than the limit of {MAX_STEPS:,} steps", span)

    def _release(self, register: Value) -> None:
        if isinstance(register, Qubit):
            self.listing.block.busy.discard(register.index)

    def apply(self, function: Value, argument: Value, loop: _Loop | None, span: Span) -> Value | None:
        self._spend(span)
        match function:
            case Closure():
                return self.run(
                    function.function.body, bind(function.function.pattern, argument, function.environment), loop
                )
            case Operation():
                return self._give(self._operate(function, argument), loop)
            case Either():
                arms = [partial(self.apply, arm, argument, loop, span) for arm in (function.then, function.otherwise)]
                if function.tested in self.outcomes:
                    return arms[not self.outcomes[function.tested]]()
                return self._test(function.tested, True, *arms)
        assert isinstance(function, Recursive)
        arguments = (*function.arguments, argument)
        result = reduce(lambda type, _: type.parts[1], arguments, function.recursion.definition.variable.type.parts[0])
        if result.former is Former.ARROW:
            return Recursive(function.recursion, arguments)
        return self._call(function.recursion, arguments, result, loop, span)

    def _operate(self, operation: Operation, argument: Value) -> Value:
        registers = list(leaves(argument))
        if self.listing.is_built_in(operation):
            if operation.name == "SWAP":
                return Pair(*registers[::-1])
            if operation.name in _FLIPS and all(isinstance(register, Basis) for register in registers):
                *controls, target = (register == Basis(1) for register in registers)
                return with_leaves(argument, iter([*registers[:-1], Basis(int(target ^ all(controls)))]))
        qubits = [self.listing.qubit(register) for register in registers]
        self.listing.operate(operation, qubits)
        return with_leaves(argument, map(Qubit, qubits))

    def _test(self, tested: Qubit, keep: bool, *arms: Callable[[], Value | None]) -> Value | None:
        """If `keep`, a function may be chosen by this test, so its qubit is not given up."""
        listing, blocks, results = self.listing, [], []
        if not keep:
            self._release(tested)
        for outcome, arm in zip((True, False), arms, strict=True):
            self.steps += len(listing.block.busy) // 64
            self.outcomes.update({tested: outcome} if keep else {})
            with listing.within(Block([], set(listing.block.busy))) as block:
                results.append(arm())
            blocks.append(block)
        self.outcomes.pop(tested, None)
        then, otherwise = results
        result = self._join(tested, blocks, then, otherwise) if then and otherwise else None
        listing.test(tested, *blocks)
        return result

    def _join(self, tested: Qubit, blocks: Sequence[Block], then: Value, otherwise: Value) -> Value:
        """Move the registers of both results to the same qubits."""
        pairs = list(zip(leaves(then), leaves(otherwise), strict=True))
        moved = [(x, y) for x, y in pairs if x != y and isinstance(x, Qubit | Basis)]
        taken = set().union(*(block.busy - _indices(pair[n] for pair in moved) for n, block in enumerate(blocks)))
        targets = []
        for pair in moved:
            free = [it.index for it in pair if isinstance(it, Qubit) and it.index not in taken]
            targets.append(free[0] if free else self.listing.spare(taken, *(block.busy for block in blocks)))
            taken.add(targets[-1])
        for n, block in enumerate(blocks):
            with self.listing.within(block):
                self.listing.move([pair[n] for pair in moved], targets)
        qubits = map(Qubit, targets)
        parts = (
            x if x == y else next(qubits) if isinstance(x, Qubit | Basis) else Either(tested, x, y) for x, y in pairs
        )
        return with_leaves(then, parts)

    def _give(self, result: Value, loop: _Loop | None) -> Value | None:
        if loop is None:
            return result
        registers = list(leaves(result))
        if loop.exit.qubits is None:
            loop.exit.qubits = [self.listing.qubit(register) for register in registers]
        else:
            self.listing.move(registers, loop.exit.qubits)
        return None

    def _call(
        self, recursion: Recursion, arguments: Sequence[Value], result: Type, outer: _Loop | None, span: Span
    ) -> Value | None:
        looping = result.ground and recursion.definition not in self.unfolded
        parts = [part for argument in arguments for part in leaves(argument)]
        changing = Qubit | Basis if looping else Qubit
        registers = [part for part in parts if isinstance(part, changing)]
        key = recursion, tuple(None if isinstance(part, changing) else part for part in parts)
        if key in self.calls:
            self._again(recursion.definition, self.calls[key], outer, registers, span)
            return None
        if len(self.calls) > _MAX_OPEN_CALLS:
            message = f"`{recursion.definition.variable.name}` is given a new function at each call, so it is no loop"
            raise SourceError(message, span, "a `while` can carry qubits from round to round, but not functions")
        if not looping:
            self.calls[key] = None
            value = self._enter(recursion, arguments, outer, span)
            del self.calls[key]
            return value
        listing = self.listing
        flag = len(self.calls)
        listing.flags = max(listing.flags, flag + 1)
        loop = _Loop(flag, list(map(listing.qubit, registers)), outer.exit if outer else _Exit(), outer)
        qubits = map(Qubit, loop.inputs)
        given = iter([next(qubits) if isinstance(part, changing) else part for part in parts])
        self.calls[key] = loop
        with listing.within(Block([], set(listing.block.busy))) as body:
            self._enter(recursion, [with_leaves(argument, given) for argument in arguments], loop, span)
        del self.calls[key]
        listing.loop(flag if loop.repeats else None, body)
        if outer:
            return None
        listing.block.busy.difference_update(loop.inputs)
        outputs = loop.exit.qubits or []
        listing.block.busy.update(outputs)
        return _shaped(result, map(Qubit, outputs) if outputs else repeat(Basis(0)))

    def _enter(self, recursion: Recursion, arguments: Sequence[Value], loop: _Loop | None, span: Span) -> Value | None:
        definition = recursion.definition
        function: Value | None = Closure(
            definition.function, recursion.environment.set(definition.variable, Recursive(recursion))
        )
        for left, argument in zip(reversed(range(len(arguments))), arguments, strict=True):
            assert function is not None
            function = self.apply(function, argument, None if left else loop, span)
        return function

    def _again(
        self, definition: core.LetRec, called: _Loop | None, loop: _Loop | None, registers: Sequence[Value], span: Span
    ) -> None:
        if called is None:
            message = f"this call of `{definition.variable.name}` is not a tail call, so it cannot become a `while`"
            raise SourceError(
                message, span, "a circuit has no stack: make the call the last thing that the function does"
            )
        while loop is not called:
            if loop is None:
                raise _NoLoop(definition)
            loop = loop.outer
        called.repeats = True
        self.listing.move(registers, called.inputs)
        self.listing.write(f"x again[{called.flag}];")


def _indices(registers: Iterable[Value]) -> set[int]:
    return {register.index for register in registers if isinstance(register, Qubit)}


def _shaped(type: Type, registers: Iterator[Value]) -> Value:
    return Pair(*[_shaped(part, registers) for part in type.parts]) if type.parts else next(registers)
