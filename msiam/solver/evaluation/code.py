"""Steps linked into instructions. An instruction is a place in the program: it knows what follows, and what is alive.

There is one for each kind of step, and three more that make the flow of control explicit: `Move`, `TailCall`, `Return`.
"""

from __future__ import annotations

from functools import cached_property
from itertools import count
from typing import NamedTuple, TypeAlias, assert_never, final

from attrs import define, frozen
from immutables import Map

from memories.operations import Operation
from msiam.solver.evaluation import steps
from msiam.solver.evaluation.steps import Block, Function, Temporary
from msiam_base.budget import checkpoint
from msiam_base.descent import Descent, call, descend

# The number of a function's body, and a number that grows along every path through that body.
Rank: TypeAlias = tuple[int, int]
# A persistent set, so that the instructions of a long body share most of theirs.
_LiveSet: TypeAlias = Map[Temporary, None]


@define(eq=False, slots=False, repr=False)
class _Instruction:
    rank: Rank
    live_set: _LiveSet

    @property
    def body(self) -> int:
        return self.rank[0]

    @cached_property
    def alive(self) -> tuple[Temporary, ...]:
        """The temporaries that this instruction or a later one reads, and that are defined already."""
        return tuple(sorted(self.live_set))


@final
@define(eq=False, slots=False, repr=False)
class New(_Instruction):
    result: Temporary
    next: Instruction


@final
@define(eq=False, slots=False, repr=False)
class Update(_Instruction):
    operation: Operation
    registers: tuple[Temporary, ...]
    results: tuple[Temporary, ...]
    next: Instruction


@final
@define(eq=False, slots=False, repr=False)
class Discard(_Instruction):
    register: Temporary
    next: Instruction


@final
@define(eq=False, slots=False, repr=False)
class Test(_Instruction):
    register: Temporary
    then: Instruction
    otherwise: Instruction


@final
@define(eq=False, slots=False, repr=False)
class Close(_Instruction):
    code: Code
    result: Temporary
    next: Instruction


@final
@define(eq=False, slots=False, repr=False)
class Pack(_Instruction):
    parts: tuple[Temporary, ...]
    result: Temporary
    next: Instruction


@final
@define(eq=False, slots=False, repr=False)
class Unpack(_Instruction):
    whole: Temporary
    parts: tuple[Temporary, ...]
    next: Instruction


@final
@define(eq=False, slots=False, repr=False)
class Move(_Instruction):
    """The end of a branch of a test, which hands its value to the code that follows both branches."""

    value: Temporary
    result: Temporary
    next: Instruction


@final
@define(eq=False, slots=False, repr=False)
class Call(_Instruction):
    function: Temporary
    argument: Temporary
    result: Temporary
    next: Instruction

    @cached_property
    def saved(self) -> tuple[Temporary, ...]:
        """The temporaries that the caller must keep in its frame."""
        return tuple(temporary for temporary in self.next.alive if temporary != self.result)


@final
@define(eq=False, slots=False, repr=False)
class TailCall(_Instruction):
    """A call whose result is the caller's own. It leaves no frame, so that a loop has finitely many stacks."""

    function: Temporary
    argument: Temporary


@final
@define(eq=False, slots=False, repr=False)
class Return(_Instruction):
    value: Temporary


Instruction: TypeAlias = New | Update | Discard | Test | Close | Pack | Unpack | Move | Call | TailCall | Return


@frozen(eq=False)
class Code:
    """A function with its first instruction. It is `curried` if all that it does is to wait for another argument."""

    function: Function
    entry: Instruction
    curried: bool


def link(main: Block) -> Instruction:
    """The first instruction of a program."""
    return descend(_Linker().body(main))


class _Join(NamedTuple):
    """The place where the branches of a test meet: the temporary for their value, and the instruction that follows."""

    result: Temporary
    next: Instruction


class _Linker:
    """Links each block from its end to its start, since an instruction is made from those that follow it.

    So a function ranks after those that are defined later, which are the ones that may call it.
    """

    def __init__(self) -> None:
        self._bodies = count()
        self._places = count(0, -1)

    def body(self, block: Block) -> Descent[Instruction]:
        return self._block(block, next(self._bodies), None)

    def _block(self, block: Block, body: int, join: _Join | None) -> Descent[Instruction]:
        """Without a `join`, the block ends its body."""
        todo, result = list(block.steps), block.result
        tail = todo[-1] if todo and todo[-1].defines == (result,) else None
        at: Instruction
        if join is not None:
            at = Move(*self._place(body, (result,), (join.result,), join.next), result, join.result, join.next)
        elif isinstance(tail, steps.Call):
            at = TailCall(*self._place(body, todo.pop().reads), *tail.reads)
        elif isinstance(tail, steps.Test):
            todo.pop()
            at = yield from self._test(tail, body, None)
        else:
            at = Return(*self._place(body, (result,)), result)
        for step in reversed(todo):
            checkpoint()
            at = yield from self._step(step, body, at)
        return at

    def _step(self, step: steps.Step, body: int, after: Instruction) -> Descent[Instruction]:
        reads, defines = step.reads, step.defines
        match step:
            case steps.Update():
                return Update(*self._place(body, reads, defines, after), step.operation, reads, defines, after)
            case steps.New():
                return New(*self._place(body, reads, defines, after), defines[0], after)
            case steps.Discard():
                return Discard(*self._place(body, reads, defines, after), reads[0], after)
            case steps.Test():
                return (yield from self._test(step, body, _Join(defines[0], after)))
            case steps.Close():
                entry = yield from call(self.body(step.function.body))
                code = Code(step.function, entry, curried=step.function.inner is not None)
                return Close(*self._place(body, reads, defines, after), code, defines[0], after)
            case steps.Call():
                return Call(*self._place(body, reads, defines, after), reads[0], reads[1], defines[0], after)
            case steps.Pack():
                return Pack(*self._place(body, reads, defines, after), reads, defines[0], after)
            case steps.Unpack():
                return Unpack(*self._place(body, reads, defines, after), reads[0], defines, after)
            case _:
                assert_never(step)

    def _test(self, test: steps.Test, body: int, join: _Join | None) -> Descent[Instruction]:
        then = yield from call(self._block(test.then, body, join))
        otherwise = yield from call(self._block(test.otherwise, body, join))
        # The test reads all that either branch does, so what is alive in one branch tells the rest.
        return Test(*self._place(body, test.reads, (), then), test.reads[0], then, otherwise)

    def _place(
        self,
        body: int,
        reads: tuple[Temporary, ...],
        defines: tuple[Temporary, ...] = (),
        after: Instruction | None = None,
    ) -> tuple[Rank, _LiveSet]:
        """The rank of a new instruction, and what is alive at it: (alive after − defines) ∪ reads."""
        alive_after: _LiveSet = Map() if after is None else after.live_set
        alive = alive_after.mutate()
        for temporary in defines:
            alive.pop(temporary, None)
        for temporary in reads:
            alive[temporary] = None
        return (body, next(self._places)), alive.finish()
