"""What a term stands for while it is lowered, and the writer of statements.

A *static* is as much of a term's value as is known before the run. A tuple is not built, a constant takes no register
and a known function is no closure, until it has to go where only variables can: into a call, or out of a block.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias, assert_never

from gmpy2 import mpq

from memories.values import numbers
from memories.values.numbers import Number
from msiam_base.descent import Descent, call
from msiam_base.reals import Real
from msiam_base.text.source import Span
from pcf.inference.cells import MAX_TYPE_SIZE, too_large
from pcf.surface.lowering.blocks import Block, Call, Define, Discard, Group, Routine, Statement, Test, Update, Variable
from pcf.surface.lowering.layouts import Form, Layout


@dataclass(eq=False, repr=False)
class Constant:
    """A number, or the tag of a constructor that has no field."""

    value: Number | str
    span: Span


@dataclass(eq=False, repr=False)
class Pair:
    left: Static
    right: Static
    size: int


@dataclass(eq=False, repr=False)
class Closure:
    """A function that is not known. Its `code` takes its `environment`, and then its argument."""

    environment: Variable
    code: Variable
    layout: Layout


@dataclass(eq=False, repr=False)
class Known:
    """A known function, with the `arguments` that it has had so far, and the `layout` that it has after those.

    `saturated` writes its call. That is given all the arguments, the layout before the last, and the place of the call.
    """

    arity: int
    saturated: Callable[[Sequence[Static], Layout, Span], Descent[Static]]
    layout: Layout
    span: Span
    arguments: tuple[Static, ...] = ()


Static: TypeAlias = Variable | Constant | Pair | Closure | Known


def tuple_of(parts: Sequence[Static], span: Span) -> Static:
    """Nested to the right."""
    whole = parts[-1]
    for part in reversed(parts[:-1]):
        whole = Pair(part, whole, sum(each.size if isinstance(each, Pair) else 1 for each in (part, whole)))
        if whole.size > MAX_TYPE_SIZE:
            raise too_large(span)
    return whole


def _as_written(argument: Static) -> Iterator[str | Variable]:
    """The variables of a parameter, with the brackets and commas of its tuples. A function is shown by its code."""
    todo: list[Static | str] = [argument]
    while todo:
        item = todo.pop()
        if isinstance(item, Pair):
            todo.append(")")
            parts: list[Static | str] = []
            while isinstance(item, Pair):
                parts += [item.left, ", "]
                item = item.right
            todo += [item, *reversed(parts), "("]
        elif isinstance(item, Closure):
            yield item.code
        else:
            assert isinstance(item, str | Variable)
            yield item


class Writer:
    """A program under construction. Statements go to the end of `block`, which lies in `routine`."""

    def __init__(self, span: Span) -> None:
        self.variables_made = 0
        self.routines: list[Routine] = []
        self.routine = self.new_routine(None, span)
        self.block = self.routine.body

    # Variables and statements.

    def register(self, span: Span) -> Variable:
        self.variables_made += 1
        return Variable(self.variables_made, span, self.routine)

    def code(self, span: Span, name: str | None = None) -> Variable:
        self.variables_made += 1
        return Variable(self.variables_made, span, None, name)

    def write(self, statement: Statement, reads: Iterable[Variable] = ()) -> None:
        self.block.statements.append(statement)
        self._read(reads)

    def _read(self, variables: Iterable[Variable]) -> None:
        self.routine.captured.update(each for each in variables if each.owner not in (None, self.routine))

    def update(
        self, name: str, inputs: Sequence[Variable], outputs: int, span: Span, parameters: Iterable[Real | int] = ()
    ) -> list[Variable]:
        """Write an operation, and give its outputs."""
        reals = tuple(mpq(each) if isinstance(each, int) else each for each in parameters)
        statement = Update(name, reals, list(inputs), [self.register(span) for _ in range(outputs)], span)
        self.write(statement, inputs)
        return statement.outputs

    def make(self, tag: str, fields: Sequence[Variable], span: Span) -> Variable:
        return self.update(f"$make.{tag}", fields, 1, span, [len(fields)] if fields else [])[0]

    def open(self, tag: str, node: Variable, fields: int, span: Span) -> list[Variable]:
        return self.update(f"$open.{tag}", [node], fields, span, [fields])

    def discard(self, register: Variable, span: Span) -> None:
        self.write(Discard(register, span), [register])

    def fresh(self, layout: Layout, span: Span, leaves: list[Variable]) -> Descent[Static]:
        """A static of new variables, which are added to `leaves` too."""
        match layout.form:
            case Form.REGISTER | Form.DATA:
                leaves.append(self.register(span))
                return leaves[-1]
            case Form.FUNCTION:
                leaves += [self.register(span), self.code(span)]
                return Closure(leaves[-2], leaves[-1], layout)
            case Form.PAIR:
                left = yield from call(self.fresh(layout.parts[0], span, leaves))
                return tuple_of([left, (yield from call(self.fresh(layout.parts[1], span, leaves)))], span)
            case _:
                assert_never(layout.form)

    # From statics to variables, and back.

    def leaves(self, *statics: Static) -> Descent[list[Variable]]:
        """The variables of some statics, from left to right. What has been put off is written now."""
        leaves = []
        todo = list(reversed(statics))
        while todo:
            match static := todo.pop():
                case Variable() | Constant():
                    leaves.append(self.held(static))
                case Pair():
                    todo += [static.right, static.left]
                case Closure():
                    leaves += [static.environment, static.code]
                case Known():
                    todo.append((yield from call(self._as_closure(static))))
                case _:
                    assert_never(static)
        return leaves

    def held(self, static: Static) -> Variable:
        """The register of a static whose type is neither a tuple nor a function."""
        if isinstance(static, Variable):
            return static
        assert isinstance(static, Constant)
        if isinstance(static.value, str):
            return self.make(static.value, [], static.span)
        return self.update("$number", [], 1, static.span, [numbers.as_real(static.value)])[0]

    def packed(self, static: Static, span: Span) -> Descent[Variable]:
        """One register for a static that holds no function: a tuple becomes nodes with the tag `pair`."""
        if not isinstance(static, Pair):
            return self.held(static)
        left = yield from call(self.packed(static.left, span))
        return self.make("pair", [left, (yield from call(self.packed(static.right, span)))], span)

    def unpacked(self, register: Variable, layout: Layout, span: Span) -> Descent[Static]:
        if layout.form is not Form.PAIR:
            return register
        parts = []
        for field, part in zip(self.open("pair", register, 2, span), layout.parts, strict=True):
            parts.append((yield from call(self.unpacked(field, part, span))))
        return tuple_of(parts, span)

    # Blocks and functions.

    def branch(self, body: Descent[Static]) -> Descent[Block]:
        """A block of its own for what `body` writes."""
        outer, self.block = self.block, Block()
        yield from self.finish(body)
        block, self.block = self.block, outer
        return block

    def block_of(self, constant: Constant) -> Block:
        outer, self.block = self.block, Block()
        self.block.results = [self.held(constant)]
        block, self.block = self.block, outer
        return block

    def finish(self, body: Descent[Static]) -> Descent[None]:
        """End the block at hand with what `body` writes and gives."""
        self.block.results = yield from self.leaves((yield from call(body)))
        self._read(self.block.results)

    def test(
        self, condition: Variable, then: Descent[Static], otherwise: Descent[Static] | None, layout: Layout, span: Span
    ) -> Descent[Static]:
        outputs: list[Variable] = []
        then_block = yield from self.branch(then)
        otherwise_block = None if otherwise is None else (yield from self.branch(otherwise))
        result = yield from self.fresh(layout, span, outputs)
        self.write(Test(condition, then_block, otherwise_block, outputs, span), [condition])
        return result

    def new_routine(self, name: str | None, span: Span) -> Routine:
        self.routines.append(Routine(self.code(span, name)))
        return self.routines[-1]

    def fill(
        self, routine: Routine, domains: Sequence[Layout], body: Callable[[Sequence[Static]], Descent[Static]]
    ) -> Descent[None]:
        """Write a routine, whose `body` is given a static for each of its parameters."""
        outer = self.routine, self.block
        self.routine, self.block = routine, routine.body
        if routine.packing is not None:
            routine.parameters.append(self.register(routine.code.span))
            routine.parameters[0].name = "environment"
        arguments = []
        for domain in domains:
            arguments.append((yield from self.fresh(domain, routine.code.span, routine.parameters)))
            routine.arguments += [" ", *_as_written(arguments[-1])]
        yield from self.finish(body(arguments))
        self.routine, self.block = outer

    def closure(
        self, layout: Layout, span: Span, body: Callable[[Sequence[Static]], Descent[Static]]
    ) -> Descent[Closure]:
        routine = self.new_routine(None, span)
        packing = Update("$make.closure", (), [], [self.register(span)], span)
        routine.packing = self.routine, packing
        yield from self.fill(routine, layout.parts[:1], body)
        self.write(packing)
        self.write(Define([Group([routine], is_recursive=False)]))
        return Closure(packing.outputs[0], routine.code, layout)

    def _as_closure(self, known: Known) -> Descent[Closure]:
        """λx. known x"""
        return self.closure(known.layout, known.span, lambda given: self.apply(known, given[0], known.span))

    def apply(self, function: Static, argument: Static, span: Span) -> Descent[Static]:
        if isinstance(function, Closure):
            inputs = [function.environment, *(yield from self.leaves(argument))]
            return (yield from self.invoke(function.code, inputs, function.layout.parts[1], span))
        assert isinstance(function, Known)
        if len(function.arguments) + 1 == function.arity:
            return (yield from call(function.saturated((*function.arguments, argument), function.layout, span)))
        arguments = (*function.arguments, (yield from call(self._flattened(argument, span))))
        return replace(function, arguments=arguments, layout=function.layout.parts[1])

    def _flattened(self, static: Static, span: Span) -> Descent[Static]:
        """A static with a closure for each partial application in it.

        One partial application must not hold another, or `let g = compose f f` would double the code at each line.
        """
        if isinstance(static, Known) and static.arguments:
            return (yield from call(self._as_closure(static)))
        if isinstance(static, Pair):
            left = yield from call(self._flattened(static.left, span))
            return tuple_of([left, (yield from call(self._flattened(static.right, span)))], span)
        return static

    def invoke(self, callee: Routine | Variable, inputs: list[Variable], result: Layout, span: Span) -> Descent[Static]:
        statement = Call(callee.code if isinstance(callee, Routine) else callee, inputs, [], span)
        if isinstance(callee, Routine):
            callee.calls.append((self.routine, statement))
        self.write(statement, inputs)
        return (yield from self.fresh(result, span, statement.outputs))
