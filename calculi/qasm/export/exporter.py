"""The exporter: a partial evaluator, which runs a PCF^LL program on qubits whose state is unknown.

Functions are unfolded away. A test is an `if`, after which both arms have moved their results to the same qubits. A
`letrec` whose recursive calls are tail calls is a `while`: such a call moves its arguments to where the loop began
with them, and sets the loop's flag in the register `again`. Any other `letrec` is unfolded, if known bits end it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import repeat, starmap
from typing import Any, TypeAlias, assert_never

from attrs import define
from immutables import Map

from calculi.qasm.export.listing import Block, Listing
from calculi.qasm.export.values import (
    ChosenFunction,
    Closure,
    Environment,
    KnownBit,
    LetRecClosure,
    Pair,
    Qubit,
    RecursiveFunction,
    Value,
    bind,
    is_register,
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
# The operations that flip their last register where all the others are 1.
_FLIPS = ("X", "not", "CNOT", "CCX", NUMERAL)

# The evaluation of one arm of a test.
_Arm: TypeAlias = Callable[[], Value | None]


def to_qasm(term: core.Term, memory: Memory[Any]) -> str:
    """OpenQASM 3 whose register `c` has the distribution of a closed term. Raises `Error` if there is none."""
    if not (can(memory, Capability.QUANTUM) or can(memory, Capability.PROBABILISTIC)):
        hint = "if the program is meant for qubits, write `memory quantum` at the top, or pass `--memory quantum`"
        raise Error(f"this program runs on the memory `{memory.name}`, and a circuit has only qubits", hint)
    if not term.type.ground:
        message = f"the program has the type `{term.type}`, and a circuit cannot give a function"
        raise SourceError(message, term.span, "apply it to its arguments")
    inlined: set[core.LetRec] = set()
    with deep_stack():
        while True:
            evaluator = _PartialEvaluator(Listing(memory, term.span), inlined)
            try:
                return evaluator.listing.text(list(leaves(evaluator.value(term, Map()))))
            except _NotALoop as failure:
                inlined.add(failure.definition)
            except RecursionError:
                raise SourceError("the program is nested too deeply to be exported", term.span) from None


class _NotALoop(Exception):
    """The finding that a `letrec` calls itself other than by a tail call. The export starts again, and inlines it."""

    def __init__(self, definition: core.LetRec) -> None:
        self.definition = definition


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


class _PartialEvaluator:
    """One attempt at the export. It evaluates by value, and writes what it cannot do to the `listing`.

    A method that is given a `loop` stands in its tail position. It then gives None, having moved its result itself.
    """

    def __init__(self, listing: Listing, inlined: set[core.LetRec]) -> None:
        self.listing = listing
        # The definitions that an earlier attempt has found to be no loops.
        self.inlined = inlined
        # Each open call of a `letrec`, by its arguments that are not in qubits, with its loop unless it is inlined.
        self.calls: dict[tuple[LetRecClosure, tuple[Value | None, ...]], _Loop | None] = {}
        # The outcome of each kept test whose arm is being written.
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
                    environment = environment.set(term.variable, RecursiveFunction(LetRecClosure(term, environment)))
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
                        then = partial(self.run, term.then, environment, loop)
                        otherwise = partial(self.run, term.otherwise, environment, loop)
                        return self._test(tested, then, otherwise, keep=not term.type.ground)
                    term = term.then if tested == KnownBit(1) else term.otherwise
                case core.Use():
                    return self._return(environment[term.variable], loop)
                case core.New():
                    return self._return(KnownBit(0), loop)
                case core.Constant():
                    return self._return(term.operation, loop)
                case core.Lambda():
                    return self._return(Closure(term, environment), loop)
                case core.Pair():
                    left = self.value(term.left, environment)
                    return self._return(Pair(left, self.value(term.right, environment)), loop)
                case _:
                    assert_never(term)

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
                environment = bind(function.function.pattern, argument, function.environment)
                return self.run(function.function.body, environment, loop)
            case Operation():
                return self._return(self._operate(function, argument), loop)
            case ChosenFunction():
                then = partial(self.apply, function.then, argument, loop, span)
                otherwise = partial(self.apply, function.otherwise, argument, loop, span)
                if function.tested in self.outcomes:
                    return then() if self.outcomes[function.tested] else otherwise()
                return self._test(function.tested, then, otherwise, keep=True)
            case RecursiveFunction():
                arguments = (*function.arguments, argument)
                result = _result_type(function.letrec.definition, len(arguments))
                if result.former is Former.ARROW:
                    return RecursiveFunction(function.letrec, arguments)
                return self._call(function.letrec, arguments, result, loop, span)
            case Qubit() | KnownBit() | Pair():
                raise AssertionError("a well-typed term applies only functions")
            case _:
                assert_never(function)

    def _operate(self, operation: Operation, argument: Value) -> Value:
        registers = list(leaves(argument))
        if self.listing.is_built_in(operation):
            if operation.name == "SWAP":
                return Pair(*registers[::-1])
            if operation.name in _FLIPS and all(isinstance(register, KnownBit) for register in registers):
                *controls, target = registers
                if all(control == KnownBit(1) for control in controls):
                    target = KnownBit(0) if target == KnownBit(1) else KnownBit(1)
                return with_leaves(argument, iter([*controls, target]))
        qubits = [self.listing.qubit(register) for register in registers]
        self.listing.operate(operation, qubits)
        return with_leaves(argument, map(Qubit, qubits))

    def _test(self, tested: Qubit, then: _Arm, otherwise: _Arm, keep: bool) -> Value | None:
        """Write an `if`. If `keep`, a function may be chosen by this test, so its qubit is not given up."""
        listing, blocks, results = self.listing, [], []
        if not keep:
            self._release(tested)
        for outcome, arm in ((True, then), (False, otherwise)):
            self.steps += len(listing.block.busy) // 64
            if keep:
                self.outcomes[tested] = outcome
            with listing.within(Block([], set(listing.block.busy))) as block:
                results.append(arm())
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
        sides = list(zip(blocks, ([x for x, _ in moved], [y for _, y in moved]), strict=True))
        taken = set().union(*(block.busy - _indices(registers) for block, registers in sides))
        targets = []
        for pair in moved:
            free = [it.index for it in pair if isinstance(it, Qubit) and it.index not in taken]
            targets.append(free[0] if free else self.listing.free_qubit(taken, *(block.busy for block in blocks)))
            taken.add(targets[-1])
        for block, registers in sides:
            with self.listing.within(block):
                self.listing.move(registers, targets)
        qubits = map(Qubit, targets)

        def joined(x: Value, y: Value) -> Value:
            if x == y:
                return x
            return next(qubits) if is_register(x) else ChosenFunction(tested, x, y)

        return with_leaves(then, starmap(joined, pairs))

    def _return(self, result: Value, loop: _Loop | None) -> Value | None:
        """The result itself. In the tail position of a loop, it is moved to the loop's exit in place of that."""
        if loop is None:
            return result
        registers = list(leaves(result))
        if loop.exit.qubits is None:
            loop.exit.qubits = [self.listing.qubit(register) for register in registers]
        else:
            self.listing.move(registers, loop.exit.qubits)
        return None

    def _call(
        self, letrec: LetRecClosure, arguments: Sequence[Value], result: Type, outer: _Loop | None, span: Span
    ) -> Value | None:
        """Call a `letrec` function on all its arguments: as a new loop, as a jump back to an open one, or inlined."""
        looping = result.ground and letrec.definition not in self.inlined
        parts = [part for argument in arguments for part in leaves(argument)]
        changing = Qubit | KnownBit if looping else Qubit
        registers = [part for part in parts if isinstance(part, changing)]
        key = letrec, tuple(None if isinstance(part, changing) else part for part in parts)
        if key in self.calls:
            self._jump_back(letrec.definition, self.calls[key], outer, registers, span)
            return None
        if len(self.calls) > _MAX_OPEN_CALLS:
            message = f"`{letrec.definition.variable.name}` is given a new function at each call, so it is no loop"
            raise SourceError(message, span, "a `while` can carry qubits from round to round, but not functions")
        if not looping:
            self.calls[key] = None
            value = self._enter(letrec, arguments, outer, span)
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
            self._enter(letrec, [with_leaves(argument, given) for argument in arguments], loop, span)
        del self.calls[key]
        listing.loop(flag if loop.repeats else None, body)
        if outer:
            return None
        listing.block.busy.difference_update(loop.inputs)
        outputs = loop.exit.qubits or []
        listing.block.busy.update(outputs)
        return _of_type(result, map(Qubit, outputs) if outputs else repeat(KnownBit(0)))

    def _enter(self, letrec: LetRecClosure, arguments: Sequence[Value], loop: _Loop | None, span: Span) -> Value | None:
        """Run the body of a `letrec` function. Only its last application is in the tail position of `loop`."""
        definition = letrec.definition
        function: Value | None = Closure(
            definition.function, letrec.environment.set(definition.variable, RecursiveFunction(letrec))
        )
        for left, argument in zip(reversed(range(len(arguments))), arguments, strict=True):
            assert function is not None
            function = self.apply(function, argument, None if left else loop, span)
        return function

    def _jump_back(
        self, definition: core.LetRec, called: _Loop | None, loop: _Loop | None, registers: Sequence[Value], span: Span
    ) -> None:
        """Start the next round of the open call `called`, from the tail position of `loop`."""
        if called is None:
            message = f"this call of `{definition.variable.name}` is not a tail call, so it cannot become a `while`"
            raise SourceError(
                message, span, "a circuit has no stack: make the call the last thing that the function does"
            )
        while loop is not called:
            if loop is None:
                raise _NotALoop(definition)
            loop = loop.outer
        called.repeats = True
        self.listing.move(registers, called.inputs)
        self.listing.write(f"x again[{called.flag}];")


def _indices(registers: Iterable[Value]) -> set[int]:
    return {register.index for register in registers if isinstance(register, Qubit)}


def _result_type(definition: core.LetRec, arguments: int) -> Type:
    """The type of a `letrec` function once it has been given so many arguments."""
    (type,) = definition.variable.type.parts
    for _ in range(arguments):
        _, type = type.parts
    return type


def _of_type(type: Type, registers: Iterator[Value]) -> Value:
    """The value of a ground type that holds the next of these registers."""
    match type.former:
        case Former.ALPHA:
            return next(registers)
        case Former.TENSOR:
            left, right = type.parts
            return Pair(_of_type(left, registers), _of_type(right, registers))
        case Former.ARROW | Former.BANG:
            raise AssertionError("a loop gives no function")
        case _:
            assert_never(type.former)
