"""Bodies as lists of steps. Each step reads some temporaries and defines others, and none is defined twice."""

from __future__ import annotations

from collections.abc import Iterator
from enum import IntEnum
from itertools import filterfalse
from typing import Any, NamedTuple, TypeAlias

from attrs import define

Temporary: TypeAlias = int


class Kind(IntEnum):
    """What a step does, and what its `data` is."""

    NEW = 0
    UPDATE = 1  # an Operation
    DISCARD = 2
    TEST = 3  # two Blocks, `then` first; it reads the register, and then whatever they read
    CLOSE = 4  # a Function; it reads what that captures
    CALL = 5
    PACK = 6  # into a tuple, nested to the right
    UNPACK = 7
    MOVE = 8
    RETURN = 9


@define(eq=False)
class Step:
    kind: Kind
    reads: tuple[Temporary, ...]
    defines: tuple[Temporary, ...]
    data: Any = None


class Block(NamedTuple):
    steps: list[Step]
    result: Temporary
    free: frozenset[Temporary]


def block(steps: list[Step], result: Temporary) -> Block:
    read = {result}.union(*(step.reads for step in steps))
    # A tuple that was taken apart only to be rebuilt has been passed on whole.
    steps = [step for step in steps if step.kind is not Kind.UNPACK or not read.isdisjoint(step.defines)]
    free = read.difference(*(step.defines for step in steps))
    return Block(_scheduled(steps, result), result, frozenset(free))


def _scheduled(steps: list[Step], result: Temporary) -> list[Step]:
    """The same steps, in an order in which equal states meet early. Every order has the same limit (Theorem 11).

    A step that takes one register and nothing else follows at once on the step that makes it. A value that is made from
    nothing, or from one such value alone, waits until it is wanted. No step is left out, since even one whose value is
    not used may diverge.
    """
    followers = {step.reads[0]: step for step in steps if _follows(step)}
    defined = {temporary for step in steps for temporary in step.defines}
    functions = {step.defines[0] for step in steps if step.kind is Kind.CLOSE and not step.reads}
    waiting: dict[Temporary, Step] = {}

    def following(temporary: Temporary) -> Iterator[Step]:
        rest: tuple[Temporary, ...] = (temporary,)
        while rest and rest[0] in followers:
            yield (step := followers[rest[0]])
            rest = step.defines

    def place(first: Step) -> None:
        todo = [(first, iter(first.reads))]
        while todo:
            step, reads = todo[-1]
            needed = next((waiting.pop(temporary) for temporary in reads if temporary in waiting), None)
            if needed is not None:
                todo.append((needed, iter(needed.reads)))
            else:
                todo.pop()
                order.extend((step, *(later for temporary in step.defines for later in following(temporary))))

    order = [step for temporary in followers if temporary not in defined for step in following(temporary)]
    for step in filterfalse(_follows, steps):
        inputs = [temporary for temporary in step.reads if temporary not in functions]
        lonely = len(step.defines) == 1 and len(inputs) <= 1 and all(temporary in waiting for temporary in inputs)
        if lonely and step.kind is not Kind.CLOSE and (made := [step, *following(step.defines[0])][-1].defines):
            waiting[made[0]] = step
        else:
            place(step)
    for temporary in sorted(waiting, key=lambda temporary: temporary == result):
        if temporary in waiting:
            place(waiting.pop(temporary))
    return order


def _follows(step: Step) -> bool:
    return step.kind in (Kind.UPDATE, Kind.DISCARD) and len(step.reads) == 1
