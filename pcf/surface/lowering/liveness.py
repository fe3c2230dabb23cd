"""Which registers each statement reads. A test reads all that either of its sides does."""

from __future__ import annotations

from collections.abc import Iterable
from typing import assert_never

from msiam_base.descent import Descent, call
from msiam_base.text.diagnostics import SourceError
from pcf.surface.lowering.blocks import Allocate, Block, Call, Define, Discard, Statement, Test, Update, Variable

# A register goes through every test on the way to its use, and is dropped on each side that has no use for it. So n
# cases that each use one of n variables take n² drops.
MAX_THROUGH_TESTS = 250_000


def registers_among(variables: Iterable[Variable]) -> list[Variable]:
    return [variable for variable in variables if not variable.is_code]


class Liveness:
    def __init__(self) -> None:
        self._inside: dict[Test, dict[Variable, None]] = {}
        self._through_tests = 0

    def reads(self, statement: Statement) -> Descent[list[Variable]]:
        """The registers that a statement consumes or borrows, each as often as it does."""
        match statement:
            case Update():
                return statement.inputs if statement.borrowed is None else [*statement.inputs, statement.borrowed]
            case Call():
                return registers_among(statement.inputs)
            case Test():
                return [statement.condition, *(yield from self.inside(statement))]
            case Discard():
                return [statement.register]
            case Allocate() | Define():
                return []
            case _:
                assert_never(statement)

    def inside(self, test: Test) -> Descent[dict[Variable, None]]:
        """The registers that go into either side of a test."""
        if test not in self._inside:
            inside = yield from call(self._free_in(test.then))
            if test.otherwise is not None:
                inside |= yield from call(self._free_in(test.otherwise))
            self._inside[test] = inside
            self._through_tests += len(inside)
            if self._through_tests > MAX_THROUGH_TESTS:
                message = f"more than {MAX_THROUGH_TESTS:,} variables in all pass through the tests of this program"
                raise SourceError(message, test.span, "keep them in one list, or `observe` each as soon as it is made")
        return self._inside[test]

    def _free_in(self, block: Block) -> Descent[dict[Variable, None]]:
        read: list[Variable] = []
        defined: set[Variable] = set()
        for statement in block.statements:
            read += yield from self.reads(statement)
            if not isinstance(statement, Discard | Define):
                defined.update(statement.outputs)
        return {register: None for register in (*read, *registers_among(block.results)) if register not in defined}
