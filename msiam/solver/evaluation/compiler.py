"""The compiler from typed terms to blocks of steps.

A term gives a *static value*: a temporary, an operation, or a pair of static values. So `let <a, b> = CNOT <a, b>` is
one step, and a tuple or a closure is built only where it is passed to something unknown.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from itertools import count
from typing import NamedTuple, TypeAlias, assert_never

from memories.operations import Operation
from msiam.solver.evaluation.steps import (
    Block,
    Call,
    Close,
    Compute,
    Discard,
    Function,
    New,
    Pack,
    Step,
    Temporaries,
    Temporary,
    Test,
    Unpack,
    Update,
    block_of,
)
from msiam_base.budget import checkpoint
from msiam_base.descent import Descent, call, descend
from pcf import core

# The name of a function that no `let` names.
_ANONYMOUS = "fun"


class _StaticPair(NamedTuple):
    left: _Static
    right: _Static


_Static: TypeAlias = Temporary | Operation | _StaticPair


class Compiled(NamedTuple):
    """A program in steps. Unless it is `recursive`, it always ends.

    `operations` has each one of the base memory that its text names, and gains those whose parameters it computes.
    """

    main: Block
    recursive: bool
    operations: list[Operation]


def compile_term(term: core.Term) -> Compiled:
    return Compiler(term).compiled()


class Compiler:
    """The compiler of one program of the core. `values/compiler.py` extends it."""

    def __init__(self, program: core.Term) -> None:
        self.program = program
        self.fresh = count().__next__
        self.bound: dict[core.Variable, _Static] = {}
        self.operations: list[Operation] = []
        self.recursive = False
        # The block at hand: its steps so far, and each tuple that it has taken apart, by its parts.
        self.steps: list[Step] = []
        self.unpacked: dict[Temporaries, Temporary] = {}
        # The function at hand.
        self.name = _ANONYMOUS
        self.inside_letrec = False

    def compiled(self) -> Compiled:
        main = descend(self.block(self.program))
        return Compiled(main, self.recursive, self.operations)

    @cached_property
    def sizes(self) -> dict[core.Term, int]:
        return _sizes(self.program)

    def finished(self, result: Temporary) -> Block:
        """The block at hand, which gives this result."""
        return block_of(self.steps, result)

    def block(self, term: core.Term, parameter: tuple[core.Pattern, Temporary] | None = None) -> Descent[Block]:
        """A term as a block of its own. For a function's body, that starts by binding the `parameter`."""
        outer = self.steps, self.unpacked
        self.steps, self.unpacked = [], {}
        if parameter is not None:
            yield from self.bind(*parameter)
        value = yield from call(self.term(term))
        result = yield from self.temporary(value)
        block = self.finished(result)
        self.steps, self.unpacked = outer
        return block

    def term(self, term: core.Term) -> Descent[_Static]:
        """Emits the steps of a term, and gives its value. The body of a binding is taken in the same loop."""
        checkpoint()
        while True:
            match term:
                case core.Use():
                    return self.bound[term.variable]
                case core.Apply():
                    return (yield from self.apply(term.function, term.argument))
                case core.Constant():
                    self.operations.append(term.operation)
                    return term.operation
                case core.Pair():
                    return (yield from self.both(term.left, term.right))
                case core.New():
                    return self.new()
                case core.Lambda():
                    return (yield from self.close(term, _ANONYMOUS))
                case core.If():
                    return (yield from self.test(term))
                case core.Let():
                    yield from self.let(term.pattern, term.value)
                    term = term.body
                case core.LetRec():
                    variable = term.variable
                    self.bound[variable] = yield from self.close(term.function, variable.name, variable)
                    term = term.body
                case core.Discard():
                    self.discard(_held((yield from call(self.term(term.register)))))
                    term = term.body
                case _:
                    assert_never(term)

    def new(self) -> Temporary:
        register = self.fresh()
        self.steps.append(New((), (register,)))
        return register

    def discard(self, register: Temporary) -> None:
        self.steps.append(Discard((register,), ()))

    def let(self, pattern: core.Pattern, term: core.Term) -> Descent[None]:
        value: _Static
        if isinstance(term, core.Lambda):
            name = pattern.name if isinstance(pattern, core.Variable) else self.name
            value = yield from self.close(term, name)
        else:
            value = yield from call(self.term(term))
        yield from self.bind(pattern, value)

    def test(self, term: core.If) -> Descent[Temporary]:
        register = _held((yield from call(self.term(term.condition))))
        then = yield from self.block(term.then)
        otherwise = yield from self.block(term.otherwise)
        result = self.fresh()
        self.steps.append(Test((register, *sorted(then.free | otherwise.free)), (result,), then, otherwise))
        return result

    def both(self, left: core.Term, right: core.Term) -> Descent[_StaticPair]:
        """The values of two terms."""
        if self.goes_first(right, left):
            second = yield from call(self.term(right))
            first = yield from call(self.term(left))
        else:
            first = yield from call(self.term(left))
            second = yield from call(self.term(right))
        return _StaticPair(first, second)

    def goes_first(self, right: core.Term, left: core.Term) -> bool:
        """The larger term does, so that fewer values wait meanwhile (Sethi and Ullman)."""
        return self.sizes[right] > self.sizes[left]

    def apply(self, function: core.Term, argument: core.Term) -> Descent[_Static]:
        if isinstance(function, core.Lambda):
            value = yield from call(self.term(argument))
            yield from self.bind(function.pattern, value)
            return (yield from call(self.term(function.body)))
        callee, value = yield from self.both(function, argument)
        if isinstance(callee, Operation):
            return self.update(callee, value)
        passed = yield from self.temporary(value)
        result = self.fresh()
        self.steps.append(Call((_held(callee), passed), (result,)))
        return result

    def update(self, operation: Operation, value: _Static) -> _Static:
        registers = tuple(map(_held, self.parts(value, operation.arity)))
        results = self.operate(operation, registers)
        whole: _Static = results[-1]
        for register in reversed(results[:-1]):
            whole = _StaticPair(register, whole)
        return whole

    def operate(self, operation: Operation, registers: Temporaries) -> Temporaries:
        """Emits an operation on as many registers as its arity, and gives them as they are afterwards."""
        results = tuple([self.fresh() for _ in registers])
        self.steps.append(Update(registers, results, operation))
        return results

    def close(self, term: core.Lambda, name: str, letrec: core.Variable | None = None) -> Descent[Temporary]:
        """The closure of a function. If a `letrec` defines it, that variable stands for it in its own body."""
        outer = self.name, self.inside_letrec
        itself = None
        if letrec is not None:
            self.bound[letrec] = itself = self.fresh()
            self.recursive = self.inside_letrec = True
        self.name = name
        parameter = self.fresh()
        if isinstance(term.body, core.Lambda):
            # A function of several arguments keeps its name until it has the last.
            outer_steps, self.steps = self.steps, []
            yield from self.bind(term.pattern, parameter)
            inner = yield from call(self.close(term.body, name))
            body, self.steps = self.finished(inner), outer_steps
        else:
            body = yield from self.block(term.body, (term.pattern, parameter))
        captures = tuple(sorted(body.free - {parameter, itself}))
        function = Function(name, parameter, captures, body, itself, self.inside_letrec)
        self.name, self.inside_letrec = outer
        if itself is not None and self.cannot_fault(function):
            yield from _mark_divergence(function, itself)
        return self.closure(function)

    def cannot_fault(self, function: Function) -> bool:
        """Whether no call of it meets a fault, so that one which is known to diverge need not be made."""
        return True

    def closure(self, function: Function) -> Temporary:
        result = self.fresh()
        self.steps.append(Close(function.captures, (result,), function))
        return result

    def bind(self, pattern: core.Pattern, value: _Static) -> Descent[None]:
        patterns = []
        while isinstance(pattern, core.PairPattern):
            patterns.append(pattern.left)
            pattern = pattern.right
        patterns.append(pattern)
        for inner, part in zip(patterns, self.parts(value, len(patterns)), strict=True):
            match inner:
                case core.Variable():
                    self.bound[inner] = part
                case core.PairPattern():
                    yield from call(self.bind(inner, part))
                case _:
                    assert_never(inner)

    def parts(self, value: _Static, length: int) -> list[_Static]:
        """The parts of a tuple of this length. A step unpacks those that are not known statically."""
        parts = []
        while length > 1 and isinstance(value, _StaticPair):
            parts.append(value.left)
            value = value.right
            length -= 1
        if length == 1:
            return [*parts, value]
        whole, rest = _held(value), tuple([self.fresh() for _ in range(length)])
        self.steps.append(Unpack((whole,), rest))
        self.unpacked[rest] = whole
        return [*parts, *rest]

    def temporary(self, value: _Static) -> Descent[Temporary]:
        """A temporary that holds a static value, which is built if need be."""
        match value:
            case int():
                return value
            case Operation():
                return (yield from self.operation_as_closure(value))
            case _StaticPair():
                return (yield from self.pack(value))
            case _:
                assert_never(value)

    def operation_as_closure(self, operation: Operation) -> Descent[Temporary]:
        """λx. operation x"""
        outer_steps, self.steps = self.steps, []
        parameter = self.fresh()
        result = yield from call(self.temporary(self.update(operation, parameter)))
        body, self.steps = self.finished(result), outer_steps
        return self.closure(Function(str(operation), parameter, (), body))

    def pack(self, value: _Static) -> Descent[Temporary]:
        parts = []
        while isinstance(value, _StaticPair):
            parts.append((yield from call(self.temporary(value.left))))
            value = value.right
        parts.append((yield from call(self.temporary(value))))
        reads = tuple(parts)
        if reads in self.unpacked:
            return self.unpacked[reads]
        result = self.fresh()
        self.steps.append(Pack(reads, (result,)))
        return result


def _held(value: _Static) -> Temporary:
    """The temporary of a value whose type leaves it no other form, as a register's does."""
    assert isinstance(value, int)
    return value


def _mark_divergence(function: Function, itself: Temporary) -> Descent[None]:
    """Notes if a `letrec` function, once it has all its arguments, calls itself again on every path."""
    arity = 1
    while (inner := function.inner) is not None:
        function, arity = inner, arity + 1
    function.diverges = yield from _always_calls(function.body.steps, {itself: arity})


def _always_calls(steps: Iterable[Step], missing: dict[Temporary, int]) -> Descent[bool]:
    """Whether every path gives one of these functions all the arguments that it is `missing`."""
    for step in steps:
        match step:
            case Call(reads=(function, _), defines=(result,)) if function in missing:
                if missing[function] == 1:
                    return True
                missing[result] = missing[function] - 1
            case Test():
                then = yield from call(_always_calls(step.then.steps, missing))
                if then and (yield from call(_always_calls(step.otherwise.steps, missing))):
                    return True
            case New() | Update() | Compute() | Discard() | Close() | Call() | Pack() | Unpack():
                pass
            case _:
                assert_never(step)
    return False


def _subterms(term: core.Term) -> tuple[core.Term, ...]:
    """The subterms that count towards a term's size. A `discard` is as large as its expansion."""
    return core.subterms(term.expansion if isinstance(term, core.Discard) else term)


def _sizes(term: core.Term) -> dict[core.Term, int]:
    """The number of nodes in each subterm."""
    order = [(term, _subterms(term))]
    for _, parts in order:
        checkpoint()
        order += [(part, _subterms(part)) for part in parts]
    sizes: dict[core.Term, int] = {}
    for whole, parts in reversed(order):
        sizes[whole] = 1 + sum(map(sizes.__getitem__, parts))
    return sizes
