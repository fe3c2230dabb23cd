"""From typed terms to blocks of steps.

A term gives a *static value*: a temporary, an operation, or a pair of static values. So `let <a, b> = CNOT <a, b>` is
one step, and a tuple or a closure is built only where it is passed to something unknown.
"""

from __future__ import annotations

from itertools import count
from typing import Any, TypeAlias

from attrs import define

from memories.operations import Operation
from msiam.solver.evaluation.steps import Block, Kind, Step, Temporary, block
from msiam_base.budget import checkpoint
from msiam_base.descent import Descent, call, descend
from pcf import core

_Static: TypeAlias = Temporary | Operation | tuple[Any, Any]


@define(eq=False)
class Function:
    """`itself` is the temporary by which a `letrec` function calls itself, and `looping` is true of all inside one.

    A function is `endless` if it cannot return, whatever its argument.
    """

    name: str
    parameter: Temporary
    captures: tuple[Temporary, ...]
    body: Block
    itself: Temporary | None
    looping: bool
    endless: bool = False

    @property
    def inner(self) -> Function | None:
        """The function that it gives back, if all that it does is to wait for another argument."""
        steps = [step for step in self.body.steps if step.kind is not Kind.UNPACK]
        curried = len(steps) == 1 and steps[0].kind is Kind.CLOSE and steps[0].defines == (self.body.result,)
        return steps[0].data if curried else None


@define
class Compiled:
    main: Block
    recursive: bool
    operations: list[Operation]


def compile_term(term: core.Term) -> Compiled:
    compiler = _Compiler(_sizes(term))
    return Compiled(descend(compiler.block(term)), compiler.recursive, compiler.operations)


class _Compiler:
    def __init__(self, sizes: dict[core.Term, int]) -> None:
        self.sizes = sizes
        self.fresh = count().__next__
        self.steps: list[Step] = []
        self.bound: dict[core.Variable, _Static] = {}
        self.unpacked: dict[tuple[Temporary, ...], Temporary] = {}
        self.operations: list[Operation] = []
        self.recursive = False
        self.looping = False
        self.name = "fun"

    def block(self, term: core.Term, pattern: core.Pattern | None = None, parameter: Temporary = 0) -> Descent[Block]:
        outer = self.steps, self.unpacked
        self.steps, self.unpacked = [], {}
        if pattern is not None:
            yield from call(self.bind(pattern, parameter))
        result = yield from call(self.temporary((yield from call(self.term(term)))))
        finished = block(self.steps, result)
        self.steps, self.unpacked = outer
        return finished

    def term(self, term: core.Term) -> Descent[_Static]:
        checkpoint()
        while isinstance(term, core.Let | core.LetRec):
            if isinstance(term, core.Let):
                if isinstance(term.value, core.Lambda):
                    name = term.pattern.name if isinstance(term.pattern, core.Variable) else self.name
                    value: _Static = yield from call(self.close(term.value, name))
                else:
                    value = yield from call(self.term(term.value))
                yield from self.bind(term.pattern, value)
            else:
                variable = term.variable
                self.bound[variable] = yield from call(self.close(term.function, variable.name, variable))
            term = term.body
        match term:
            case core.Use():
                return self.bound[term.variable]
            case core.New():
                return self.emit(Kind.NEW, ())
            case core.Constant():
                self.operations.append(term.operation)
                return term.operation
            case core.Lambda():
                return (yield from self.close(term, "fun"))
            case core.Pair():
                return (yield from self.both(term.left, term.right))
            case core.Apply():
                return (yield from self.apply(term.function, term.argument))
            case core.If():
                register = yield from self.register(term.condition)
                then = yield from call(self.block(term.then))
                otherwise = yield from call(self.block(term.otherwise))
                return self.emit(Kind.TEST, (register, *sorted(then.free | otherwise.free)), (then, otherwise))

    def register(self, term: core.Term) -> Descent[Temporary]:
        """The temporary that holds a term of type α."""
        value = yield from call(self.term(term))
        assert isinstance(value, int)
        return value

    def both(self, left: core.Term, right: core.Term) -> Descent[tuple[_Static, _Static]]:
        """The larger first, so that fewer values wait meanwhile (Sethi and Ullman)."""
        if self.sizes[right] > self.sizes[left]:
            second = yield from call(self.term(right))
            return (yield from call(self.term(left))), second
        return (yield from call(self.term(left))), (yield from call(self.term(right)))

    def apply(self, function: core.Term, argument: core.Term) -> Descent[_Static]:
        result: _Static
        if isinstance(function, core.If) and _is_identity(function.then) and _is_identity(function.otherwise):
            register = yield from self.register(function.condition)
            self.steps.append(Step(Kind.DISCARD, (register,), ()))
            result = yield from call(self.term(argument))
        elif isinstance(function, core.Lambda):
            yield from call(self.bind(function.pattern, (yield from call(self.term(argument)))))
            result = yield from call(self.term(function.body))
        else:
            callee, value = yield from self.both(function, argument)
            if isinstance(callee, Operation):
                return self.update(callee, value)
            assert isinstance(callee, int)
            result = self.emit(Kind.CALL, (callee, (yield from self.temporary(value))))
        return result

    def update(self, operation: Operation, value: _Static) -> _Static:
        registers = tuple(self.spine(value, operation.arity))
        step = Step(Kind.UPDATE, registers, tuple(self.fresh() for _ in registers), operation)
        self.steps.append(step)
        result: _Static = step.defines[-1]
        for register in reversed(step.defines[:-1]):
            result = (register, result)
        return result

    def close(self, term: core.Lambda, name: str, variable: core.Variable | None = None) -> Descent[Temporary]:
        outer, itself = (self.name, self.looping), None
        if variable is not None:
            self.bound[variable] = itself = self.fresh()
            self.recursive = self.looping = True
        self.name, parameter = name, self.fresh()
        if isinstance(term.body, core.Lambda):
            # A function of several arguments keeps its name until it has the last.
            before, self.steps = self.steps, []
            yield from call(self.bind(term.pattern, parameter))
            inner = yield from call(self.close(term.body, name))
            body, self.steps = block(self.steps, inner), before
        else:
            body = yield from call(self.block(term.body, term.pattern, parameter))
        captures = tuple(sorted(body.free - {parameter, itself}))
        function = Function(name, parameter, captures, body, itself, self.looping)
        self.name, self.looping = outer
        if itself is not None:
            last, arity = function, 1
            while last.inner is not None:
                last, arity = last.inner, arity + 1
            last.endless = yield from call(_always_calls(last.body, {itself: arity}))
        return self.emit(Kind.CLOSE, captures, function)

    def bind(self, pattern: core.Pattern, value: _Static) -> Descent[None]:
        parts = []
        while isinstance(pattern, core.PairPattern):
            parts.append(pattern.left)
            pattern = pattern.right
        for part, piece in zip([*parts, pattern], self.spine(value, len(parts) + 1), strict=True):
            if isinstance(part, core.Variable):
                self.bound[part] = piece
            else:
                yield from call(self.bind(part, piece))

    def spine(self, value: Any, length: int) -> list[Any]:
        """The parts of a tuple of this length."""
        parts = []
        while length > 1 and isinstance(value, tuple):
            left, value = value
            parts.append(left)
            length -= 1
        if length == 1:
            return [*parts, value]
        step = Step(Kind.UNPACK, (value,), tuple(self.fresh() for _ in range(length)))
        self.steps.append(step)
        self.unpacked[step.defines] = value
        return [*parts, *step.defines]

    def temporary(self, value: _Static) -> Descent[Temporary]:
        if isinstance(value, Operation):
            outer, self.steps, parameter = self.steps, [], self.fresh()
            result = yield from call(self.temporary(self.update(value, parameter)))
            body, self.steps = block(self.steps, result), outer
            return self.emit(Kind.CLOSE, (), Function(str(value), parameter, (), body, None, False))
        if not isinstance(value, tuple):
            return value
        parts = []
        while isinstance(value, tuple):
            left, value = value
            parts.append((yield from call(self.temporary(left))))
        reads = (*parts, (yield from call(self.temporary(value))))
        return self.unpacked[reads] if reads in self.unpacked else self.emit(Kind.PACK, reads)

    def emit(self, kind: Kind, reads: tuple[Temporary, ...], data: object = None) -> Temporary:
        self.steps.append(Step(kind, reads, (result := self.fresh(),), data))
        return result


def _always_calls(body: Block, missing: dict[Temporary, int]) -> Descent[bool]:
    """Whether every path gives one of these functions all the arguments that it is `missing`."""
    for step in body.steps:
        if step.kind is Kind.CALL and step.reads[0] in missing:
            if missing[step.reads[0]] == 1:
                return True
            missing[step.defines[0]] = missing[step.reads[0]] - 1
        elif step.kind is Kind.TEST:
            then, otherwise = step.data
            if (yield from call(_always_calls(then, missing))) and (yield from call(_always_calls(otherwise, missing))):
                return True
    return False


def _is_identity(term: core.Term) -> bool:
    return isinstance(term, core.Lambda) and isinstance(term.body, core.Use) and term.body.variable is term.pattern


def _sizes(term: core.Term) -> dict[core.Term, int]:
    order = [(term, core.subterms(term))]
    for _, parts in order:
        checkpoint()
        order += [(part, core.subterms(part)) for part in parts]
    sizes: dict[core.Term, int] = {}
    for whole, parts in reversed(order):
        sizes[whole] = 1 + sum(map(sizes.__getitem__, parts))
    return sizes
