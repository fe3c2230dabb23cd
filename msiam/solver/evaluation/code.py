"""Steps linked into instructions. An instruction is a place in the program: it knows what follows, and what is alive.

There is one for each kind of step, where `Update` serves for `Compute` too. Three more make the flow of control
explicit: `Move`, `TailCall` and `Return`.
"""

from __future__ import annotations

from functools import cached_property
from itertools import count
from typing import NamedTuple, TypeAlias, assert_never, final

from immutables import Map

from memories.operations import Operation
from msiam.solver.evaluation import steps
from msiam.solver.evaluation.steps import Block, Function, Temporaries, Temporary
from msiam_base.budget import checkpoint
from msiam_base.descent import Descent, call, descend

# The number of a function's body, and a number that grows along every path through that body.
Rank: TypeAlias = tuple[int, int]
# A persistent set, so that the instructions of a long body share most of theirs.
_LiveSet: TypeAlias = Map[Temporary, None]
_Place: TypeAlias = tuple[Rank, _LiveSet]


class _Instruction:
    """What all instructions have. They are not `attrs` classes, since so many would slow the start of `solve`."""

    def __init__(self, place: _Place) -> None:
        self.rank, self.live_set = place

    @property
    def body(self) -> int:
        return self.rank[0]

    @cached_property
    def alive(self) -> Temporaries:
        """The temporaries that this instruction or a later one reads, and that are defined already."""
        return tuple(sorted(self.live_set))


@final
class New(_Instruction):
    def __init__(self, place: _Place, result: Temporary, after: Instruction) -> None:
        super().__init__(place)
        self.result = result
        self.next = after


@final
class Update(_Instruction):
    def __init__(
        self, place: _Place, operation: Operation, registers: Temporaries, results: Temporaries, after: Instruction
    ) -> None:
        super().__init__(place)
        self.operation = operation
        self.registers = registers
        self.results = results
        self.next = after


@final
class Discard(_Instruction):
    def __init__(self, place: _Place, register: Temporary, after: Instruction) -> None:
        super().__init__(place)
        self.register = register
        self.next = after


@final
class Test(_Instruction):
    def __init__(self, place: _Place, register: Temporary, then: Instruction, otherwise: Instruction) -> None:
        super().__init__(place)
        self.register = register
        self.then = then
        self.otherwise = otherwise


@final
class Close(_Instruction):
    def __init__(self, place: _Place, code: Code, result: Temporary, after: Instruction) -> None:
        super().__init__(place)
        self.code = code
        self.result = result
        self.next = after


@final
class Pack(_Instruction):
    def __init__(self, place: _Place, parts: Temporaries, result: Temporary, after: Instruction) -> None:
        super().__init__(place)
        self.parts = parts
        self.result = result
        self.next = after


@final
class Unpack(_Instruction):
    def __init__(self, place: _Place, whole: Temporary, parts: Temporaries, after: Instruction) -> None:
        super().__init__(place)
        self.whole = whole
        self.parts = parts
        self.next = after


@final
class Move(_Instruction):
    """The end of a branch of a test, which hands its value to the code that follows both branches."""

    def __init__(self, place: _Place, value: Temporary, result: Temporary, after: Instruction) -> None:
        super().__init__(place)
        self.value = value
        self.result = result
        self.next = after


@final
class Call(_Instruction):
    def __init__(
        self, place: _Place, function: Temporary, argument: Temporary, result: Temporary, after: Instruction
    ) -> None:
        super().__init__(place)
        self.function = function
        self.argument = argument
        self.result = result
        self.next = after

    @cached_property
    def saved(self) -> Temporaries:
        """The temporaries that the caller must keep in its frame."""
        return tuple(temporary for temporary in self.next.alive if temporary != self.result)


@final
class TailCall(_Instruction):
    """A call whose result is the caller's own. It leaves no frame, so that a loop has finitely many stacks."""

    def __init__(self, place: _Place, function: Temporary, argument: Temporary) -> None:
        super().__init__(place)
        self.function = function
        self.argument = argument


@final
class Return(_Instruction):
    def __init__(self, place: _Place, value: Temporary) -> None:
        super().__init__(place)
        self.value = value


Instruction: TypeAlias = New | Update | Discard | Test | Close | Pack | Unpack | Move | Call | TailCall | Return


class Code:
    """A function with its first instruction. It is `curried` if all that it does is to wait for another argument."""

    def __init__(self, function: Function, entry: Instruction) -> None:
        self.function = function
        self.entry = entry
        self.curried = function.inner is not None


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
            at = Move(self._place(body, (result,), (join.result,), join.next), result, join.result, join.next)
        elif isinstance(tail, steps.Call):
            at = TailCall(self._place(body, todo.pop().reads), *tail.reads)
        elif isinstance(tail, steps.Test):
            todo.pop()
            at = yield from self._test(tail, body, None)
        else:
            at = Return(self._place(body, (result,)), result)
        for step in reversed(todo):
            checkpoint()
            at = yield from self._step(step, body, at)
        return at

    def _step(self, step: steps.Step, body: int, after: Instruction) -> Descent[Instruction]:
        reads, defines = step.reads, step.defines
        match step:
            case steps.Update() | steps.Compute():
                return Update(self._place(body, reads, defines, after), step.operation, reads, defines, after)
            case steps.New():
                return New(self._place(body, reads, defines, after), defines[0], after)
            case steps.Discard():
                return Discard(self._place(body, reads, defines, after), reads[0], after)
            case steps.Test():
                return (yield from self._test(step, body, _Join(defines[0], after)))
            case steps.Close():
                entry = yield from call(self.body(step.function.body))
                code = Code(step.function, entry)
                return Close(self._place(body, reads, defines, after), code, defines[0], after)
            case steps.Call():
                return Call(self._place(body, reads, defines, after), reads[0], reads[1], defines[0], after)
            case steps.Pack():
                return Pack(self._place(body, reads, defines, after), reads, defines[0], after)
            case steps.Unpack():
                return Unpack(self._place(body, reads, defines, after), reads[0], defines, after)
            case _:
                assert_never(step)

    def _test(self, test: steps.Test, body: int, join: _Join | None) -> Descent[Instruction]:
        then = yield from call(self._block(test.then, body, join))
        otherwise = yield from call(self._block(test.otherwise, body, join))
        # The test reads all that either branch does, so what is alive in one branch tells the rest.
        return Test(self._place(body, test.reads, (), then), test.reads[0], then, otherwise)

    def _place(
        self,
        body: int,
        reads: Temporaries,
        defines: Temporaries = (),
        after: Instruction | None = None,
    ) -> _Place:
        """The rank of a new instruction, and what is alive at it: (alive after − defines) ∪ reads."""
        alive_after: _LiveSet = Map() if after is None else after.live_set
        alive = alive_after.mutate()
        for temporary in defines:
            alive.pop(temporary, None)
        for temporary in reads:
            alive[temporary] = None
        return (body, next(self._places)), alive.finish()
