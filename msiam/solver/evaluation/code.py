"""Steps linked into instructions. An instruction is a place in the program, and knows what is alive there."""

from __future__ import annotations

from functools import cached_property
from itertools import count
from typing import Any

from attrs import frozen
from immutables import Map

from msiam.solver.evaluation.compiler import Function
from msiam.solver.evaluation.steps import Block, Kind, Step, Temporary
from msiam_base.budget import checkpoint
from msiam_base.descent import Descent, call, descend


class Instruction:
    """A step, and what follows it: `next`, or for a test `next` and `otherwise`. A tail call has no `next`.

    `rank` starts with the number of its `body`, and grows along every path through that.
    """

    def __init__(self, step: Step, rank: tuple[int, int], *successors: Instruction) -> None:
        self.kind, self.reads, self.defines, self.data = int(step.kind), step.reads, step.defines, step.data
        self.rank, self.body = rank, rank[0]
        self.next: Any = successors[0] if successors else None
        self.otherwise: Any = successors[-1] if successors else None
        with (successors[0].needs if successors else Map()).mutate() as needs:
            for temporary in step.defines:
                needs.pop(temporary, None)
            for temporary in step.reads:
                needs[temporary] = None
            self.needs: Map[Temporary, None] = needs.finish()

    @cached_property
    def alive(self) -> tuple[Temporary, ...]:
        return tuple(sorted(self.needs))

    @cached_property
    def saved(self) -> tuple[Temporary, ...]:
        """What a call must keep for its return."""
        return tuple(temporary for temporary in self.next.alive if temporary not in self.defines)


@frozen(eq=False)
class Code:
    """What a closure runs. It is `curried` if all that it does is to wait for another argument."""

    function: Function
    entry: Instruction
    curried: bool


def link(main: Block) -> Instruction:
    return descend(_Linker().body(main))


class _Linker:
    """Works backwards. So a function ranks after those defined later, which are the ones that may call it."""

    def __init__(self) -> None:
        self.bodies = count()
        self.places = count(0, -1)

    def body(self, block: Block) -> Descent[Instruction]:
        return (yield from self.block(block, next(self.bodies), None))

    def block(self, block: Block, body: int, join: tuple[Temporary, Instruction] | None) -> Descent[Instruction]:
        """`join` is where the result goes, and what follows. Without one the block ends its body."""
        steps = block.steps
        in_tail = bool(steps) and steps[-1].kind in (Kind.CALL, Kind.TEST) and steps[-1].defines == (block.result,)
        after: list[Instruction] = []
        if join is not None:
            after = [Instruction(Step(Kind.MOVE, (block.result,), join[:1]), (body, next(self.places)), join[1])]
        elif not in_tail:
            after = [Instruction(Step(Kind.RETURN, (block.result,), ()), (body, next(self.places)))]
        for step in reversed(steps):
            checkpoint()
            if step.kind is Kind.TEST:
                meeting = (step.defines[0], after[0]) if after else None
                after = [
                    (yield from call(self.block(step.data[0], body, meeting))),
                    (yield from call(self.block(step.data[1], body, meeting))),
                ]
                # It reads all that either branch does, so the needs of one branch tell the rest.
                step = Step(Kind.TEST, step.reads, ())
            elif step.kind is Kind.CLOSE:
                code = Code(step.data, (yield from call(self.body(step.data.body))), step.data.inner is not None)
                step = Step(Kind.CLOSE, step.reads, step.defines, code)
            after = [Instruction(step, (body, next(self.places)), *after)]
        return after[0]
