"""The compiler of a program over the memory of values.

Padding makes no steps. Nor do copies and drops, if the program is well sorted: a copy is the temporary itself, and a
value is gone after its last use. So a value that nothing will read never keeps two equal states apart.

A fault is an error only if call by value comes to it. So terms go from left to right, and each step that may meet a
fault or diverge is *pinned* in its place among the others.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from memories.errors import ValueFault
from memories.operations import Operation
from memories.values import numbers
from memories.values.contents import Content, is_number
from memories.values.meanings import Pure, Reject
from memories.values.memory import ValueMemory
from memories.values.operations import meaning_of
from msiam.programs.program import Typed
from msiam.solver.evaluation.compiler import Compiled, Compiler
from msiam.solver.evaluation.steps import (
    Block,
    Call,
    Compute,
    Function,
    New,
    Step,
    Temporaries,
    Temporary,
    Test,
    block_of,
)
from pcf import core

# These refuse no value of the right sort, but for a float that has lost its digits, or a sum of millions of bits.
_TOTAL = {"number", "numbers", "make", "open", "is", "not", "eq", "ne", "lt", "le", "gt", "ge", "add", "sub", "neg"}
# These are tried on exact literals, so that `flip (1/3)` is known to be no fault, and can wait until it is wanted.
_TRIED = {"number", "div", "flip"}


def value_memory_of(typed: Typed) -> ValueMemory:
    assert isinstance(typed.memory, ValueMemory), "only a program with values comes here"
    return typed.memory


def compile_with_values(typed: Typed) -> Compiled:
    compiled = _ValueCompiler(typed.term, value_memory_of(typed)).compiled()
    of_the_base = [operation for operation in compiled.operations if not operation.name.startswith("$")]
    return compiled._replace(operations=of_the_base)


class _ValueCompiler(Compiler):
    def __init__(self, program: core.Term, memory: ValueMemory) -> None:
        super().__init__(program)
        self.memory = memory
        # The temporaries that are known to be blank, and those whose content is known.
        self.blanks: set[Temporary] = set()
        self.literals: dict[Temporary, Content] = {}

    def goes_first(self, right: core.Term, left: core.Term) -> bool:
        return False

    def new(self) -> Temporary:
        blank = super().new()
        self.blanks.add(blank)
        return blank

    def discard(self, register: Temporary) -> None:
        if register not in self.blanks:
            super().discard(register)

    def operate(self, operation: Operation, registers: Temporaries) -> Temporaries:
        meaning, word = meaning_of(operation, self.memory.base), _word(operation)
        if meaning is None:
            return super().operate(operation, registers)
        # A blank flag is left out as padding is. Padding that may not be blank stays, to be checked.
        least = 1 if word == "is" else meaning.inputs
        reads = registers[:least] if self.blanks.issuperset(registers[least:]) else registers
        if self.memory.well_sorted and word in ("copy", "drop"):
            results = reads[:1] * meaning.outputs
        else:
            results = tuple([self.fresh() for _ in range(meaning.outputs)])
            is_safe = isinstance(meaning, Pure) and (self.is_tried(word, meaning, reads, results) or word in _TOTAL)
            self.steps.append(Compute(reads, results, operation, pinned=not (is_safe and self.memory.well_sorted)))
        if isinstance(meaning, Reject):
            self.recursive = True
        return (*results, *[self.new() for _ in registers[len(results) :]])

    def is_tried(self, word: str, meaning: Pure, reads: Temporaries, results: Temporaries) -> bool:
        """Whether the operation has been seen to take its inputs. Its result is then a literal too."""
        inputs = [self.literals.get(temporary) for temporary in reads]
        # Whatever is done with a float must be done in the run, which keeps the account of rounding.
        if word in _TRIED and all(is_number(content) and numbers.is_exact(content) for content in inputs):
            with suppress(ValueFault):
                self.literals[results[0]] = meaning.function(*inputs)
                return True
        return False

    def finished(self, result: Temporary) -> Block:
        read = {result}.union(*(step.reads for step in self.steps))
        steps = [step for step in self.steps if not (isinstance(step, New) and read.isdisjoint(step.defines))]
        for step in steps:
            if isinstance(step, Call):
                step.pinned = True
            elif isinstance(step, Test):
                step.pinned = any(inner.pinned for inner in (*step.then.steps, *step.otherwise.steps))
        return block_of(steps, result)

    def cannot_fault(self, function: Function) -> bool:
        if function.inner is not None:
            return False
        for step in _all_steps(function.body):
            calls_itself = isinstance(step, Call) and step.reads[0] == function.itself
            if step.pinned and not (calls_itself or isinstance(step, Test)):
                return False
        return True


def _word(operation: Operation) -> str:
    """`make`, of `$make.cons`."""
    return operation.name[1:].partition(".")[0]


def _all_steps(block: Block) -> Iterator[Step]:
    """Those of a block and of its branches."""
    blocks = [block]
    while blocks:
        for step in blocks.pop().steps:
            if isinstance(step, Test):
                blocks += step.then, step.otherwise
            yield step
