"""A partial evaluator, which runs a PCF^LL term on qubits whose state is unknown, and unfolds its functions away.

What a register is, and so what an operation, a test and a recursive call come to, is left to a subclass.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import ClassVar, Generic, TypeAlias, TypeVar, assert_never

from calculi.qasm.export.listing import Listing
from calculi.qasm.export.values import (
    ChosenFunction,
    Closure,
    Datum,
    Environment,
    KnownBit,
    LetRecClosure,
    Pair,
    Qubit,
    RecursiveFunction,
    Value,
    bind,
)
from memories.operations import Operation
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Span
from pcf import core
from pcf.types import Former, Type

# What an evaluator knows of a call that is open.
Tail = TypeVar("Tail")
# The evaluation of either arm of a test. It is no `partial`, through which recursion would overflow the C stack.
Arms: TypeAlias = Callable[[bool], Value | None]


class Misjudged(Exception):
    """The finding that a term must be written in another way than was assumed. The export then starts again.

    It is the function of a `letrec` that is a loop, or that is none, or a `let` that must be written case by case.
    """

    def __init__(self, term: core.Term) -> None:
        self.term = term


class ShapesDiffer(SourceError):
    """The error for arms whose qubits are in data of different shapes. `lets` wait for that, the innermost first."""

    lets: tuple[tuple[core.Let, Environment], ...] = ()


class Evaluator(ABC, Generic[Tail]):
    """One attempt at the export. It evaluates by value, and writes what it cannot do to the `listing`.

    A method that is given a `tail` stands in the tail position of that call. Only then may it give None for a value.
    """

    # What `new` gives.
    fresh: ClassVar[Value]
    max_steps: int

    def __init__(self, listing: Listing, misjudged: set[core.Term]) -> None:
        self.listing = listing
        # What the earlier attempts have found.
        self.misjudged = misjudged
        self.steps = 0

    @abstractmethod
    def text(self, term: core.Term) -> str:
        """The circuit of a closed term."""

    def value(self, term: core.Term, environment: Environment) -> Value:
        result = self.run(term, environment, None)
        assert result is not None
        return result

    def run(self, term: core.Term, environment: Environment, tail: Tail | None) -> Value | None:
        while True:
            self._spend(term.span)
            match term:
                case core.Let(pattern=pattern, value=value, body=body):
                    if core.rebuilds(body, pattern):
                        term = value
                    elif term in self.misjudged and (bit := self._unsettled_bit(value, environment)):
                        return self._on_both_sides(bit, term, environment, tail)
                    else:
                        try:
                            bound = self.value(value, environment)
                        except ShapesDiffer as error:
                            error.lets += ((term, environment),)
                            raise
                        term, environment = body, bind(pattern, bound, environment)
                case core.LetRec():
                    environment = environment.set(term.variable, RecursiveFunction(LetRecClosure(term, environment)))
                    term = term.body
                case core.Discard():
                    self._discard(self.value(term.register, environment))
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
                        return self.apply(function, self.value(term.argument, environment), tail, term.span)
                case core.If():
                    tested = self.value(term.condition, environment)
                    side = self._known_side(tested, term)
                    if side is None:
                        return self._if(tested, self._arms(term, environment, tail), term, environment)
                    term = term.then if side else term.otherwise
                case core.Use():
                    return self._return(environment[term.variable], tail)
                case core.New():
                    return self._return(self.fresh, tail)
                case core.Constant():
                    return self._return(term.operation, tail)
                case core.Lambda():
                    return self._return(Closure(term, environment), tail)
                case core.Pair():
                    left = self.value(term.left, environment)
                    return self._return(Pair(left, self.value(term.right, environment)), tail)
                case _:
                    assert_never(term)

    def apply(self, function: Value, argument: Value, tail: Tail | None, span: Span) -> Value | None:
        self._spend(span)
        match function:
            case Closure():
                environment = bind(function.function.pattern, argument, function.environment)
                return self.run(function.function.body, environment, tail)
            case Operation():
                return self._return(self._operate(function, argument), tail)
            case ChosenFunction():
                chosen = {True: function.then, False: function.otherwise}
                return self._choose(function.tested, lambda side: self.apply(chosen[side], argument, tail, span), span)
            case RecursiveFunction():
                arguments = (*function.arguments, argument)
                result = _result_type(function.letrec.definition, len(arguments))
                if result.former is Former.ARROW:
                    return RecursiveFunction(function.letrec, arguments)
                return self._call(function.letrec, arguments, result, tail, span)
            case Qubit() | KnownBit() | Datum() | Pair():
                raise AssertionError("a well-typed term applies only functions")
            case _:
                assert_never(function)

    def _arms(self, term: core.If, environment: Environment, tail: Tail | None) -> Arms:
        return lambda side: self.run(term.then if side else term.otherwise, environment, tail)

    def _unsettled_bit(self, term: core.Term, environment: Environment) -> Value | None:
        """A measured bit that the term depends on, and that no open test has settled."""
        return None

    def _on_both_sides(self, bit: Value, term: core.Term, environment: Environment, tail: Tail | None) -> Value | None:
        return self._choose(bit, lambda _: self.run(term, environment, tail), term.span)

    def _enter(self, letrec: LetRecClosure, arguments: Sequence[Value], tail: Tail | None, span: Span) -> Value | None:
        """Run the body of a `letrec` function. Only its last application is in tail position."""
        definition = letrec.definition
        function: Value | None = Closure(
            definition.function, letrec.environment.set(definition.variable, RecursiveFunction(letrec))
        )
        for left, argument in zip(reversed(range(len(arguments))), arguments, strict=True):
            assert function is not None
            function = self.apply(function, argument, None if left else tail, span)
        return function

    def _spend(self, span: Span, steps: int = 1) -> None:
        self.steps += steps
        if self.steps > self.max_steps:
            message = f"the program unfolds to more than the limit of {self.max_steps:,} steps"
            raise SourceError(message, span, self._why_so_long())

    def _why_so_long(self) -> str | None:
        return None

    def _return(self, result: Value, tail: Tail | None) -> Value | None:
        return result

    @abstractmethod
    def _operate(self, operation: Operation, argument: Value) -> Value: ...

    @abstractmethod
    def _discard(self, register: Value) -> None: ...

    @abstractmethod
    def _known_side(self, tested: Value, term: core.If) -> bool | None:
        """The answer of a test, if that is known before the run."""

    @abstractmethod
    def _if(self, tested: Value, arms: Arms, term: core.If, environment: Environment) -> Value | None:
        """Write an `if` whose side is not known."""

    @abstractmethod
    def _choose(self, tested: Value, arms: Arms, span: Span) -> Value | None:
        """Test a bit without consuming it, as when it has chosen a function."""

    @abstractmethod
    def _call(
        self, letrec: LetRecClosure, arguments: Sequence[Value], result: Type, tail: Tail | None, span: Span
    ) -> Value | None:
        """Call a `letrec` function on all its arguments."""


def name_of(definition: core.LetRec) -> str:
    """The name that the user wrote, which the elaborator may have changed to keep it apart from others."""
    written = definition.variable.span.text
    return written if written.rstrip("'").isidentifier() else definition.variable.name


def not_a_tail_call(definition: core.LetRec, span: Span) -> SourceError:
    message = f"this call of `{name_of(definition)}` is not a tail call, so it cannot become a `while`"
    return SourceError(message, span, "a circuit has no stack: make the call the last thing that the function does")


def _result_type(definition: core.LetRec, arguments: int) -> Type:
    """The type of a `letrec` function once it has been given so many arguments."""
    type = definition.function.type
    if type.former is Former.BANG:
        (type,) = type.parts
    for _ in range(arguments):
        _, type = type.parts
    return type


def of_type(type: Type, registers: Iterator[Value]) -> Value:
    """The value of a ground type that holds the next of these registers."""
    match type.former:
        case Former.ALPHA:
            return next(registers)
        case Former.TENSOR:
            left, right = type.parts
            return Pair(of_type(left, registers), of_type(right, registers))
        case Former.ARROW | Former.BANG:
            raise AssertionError("the type is ground")
        case _:
            assert_never(type.former)
