"""The solver's intermediate form: a body is a list of steps, in static single assignment.

Each step `reads` some temporaries and `defines` others, and no temporary is defined twice.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import filterfalse
from typing import NamedTuple, TypeAlias

from attrs import define

from memories.operations import Operation

Temporary: TypeAlias = int
Temporaries: TypeAlias = tuple[Temporary, ...]


class _Step:
    # Such steps keep their order, since one may meet a fault that an earlier one would have prevented by diverging.
    pinned = False

    def __init__(self, reads: Temporaries, defines: Temporaries) -> None:
        self.reads = reads
        self.defines = defines


class New(_Step):
    """`r = new`"""


class Update(_Step):
    """`s1, ..., sn = operation(r1, ..., rn)`, on registers."""

    def __init__(self, reads: Temporaries, defines: Temporaries, operation: Operation) -> None:
        super().__init__(reads, defines)
        self.operation = operation


class Compute(_Step):
    """`y1, ..., ym = operation(x1, ..., xn)`, for an operation of the memory of values, without its padding."""

    def __init__(self, reads: Temporaries, defines: Temporaries, operation: Operation, pinned: bool) -> None:
        super().__init__(reads, defines)
        self.operation = operation
        self.pinned = pinned


class Discard(_Step):
    """`discard r`, which defines nothing."""


class Test(_Step):
    """`x = if r then ... else ...`. It reads the register, and then all that either block reads."""

    def __init__(self, reads: Temporaries, defines: Temporaries, then: Block, otherwise: Block) -> None:
        super().__init__(reads, defines)
        self.then = then
        self.otherwise = otherwise


class Close(_Step):
    """`f = closure(function, x1, ..., xn)`. It reads what the function captures."""

    def __init__(self, reads: Temporaries, defines: Temporaries, function: Function) -> None:
        super().__init__(reads, defines)
        self.function = function


class Call(_Step):
    """`y = f x`"""


class Pack(_Step):
    """`t = <x1, ..., xn>`, nested to the right."""


class Unpack(_Step):
    """`<x1, ..., xn> = t`"""


Step: TypeAlias = New | Update | Compute | Discard | Test | Close | Call | Pack | Unpack


class Block(NamedTuple):
    """The body of a function, or a branch of a test. `free` has the temporaries that it reads and does not define."""

    steps: list[Step]
    result: Temporary
    free: frozenset[Temporary]


@define(eq=False)
class Function:
    """The text of a function, which a closure pairs with the values of its `captures`."""

    name: str
    parameter: Temporary
    captures: Temporaries
    body: Block
    # The temporary by which a `letrec` function calls itself.
    itself: Temporary | None = None
    # True of a `letrec` function, and of every function that is written inside one.
    inside_letrec: bool = False
    # True if it is known that it cannot return, whatever its argument.
    diverges: bool = False

    @property
    def inner(self) -> Function | None:
        """The function that this one gives back, if it is curried: if all it does is to wait for another argument."""
        match [step for step in self.body.steps if not isinstance(step, Unpack)]:
            case [Close() as only] if only.defines == (self.body.result,):
                return only.function
        return None


def block_of(steps: list[Step], result: Temporary) -> Block:
    """The block that takes these steps, in a good order, and gives this result."""
    read = {result}.union(*(step.reads for step in steps))
    # A tuple that was taken apart only to be rebuilt has been passed on whole.
    steps = [step for step in steps if not (isinstance(step, Unpack) and read.isdisjoint(step.defines))]
    free = read.difference(*(step.defines for step in steps))
    return Block(_Scheduler(steps).schedule(result), result, frozenset(free))


class _Scheduler:
    """Orders the steps of a block so that equal states meet early. Every order has the same limit (Theorem 11).

    A *follower* takes one register and nothing else. It comes at once after the step that makes that register.
    A *deferred* step makes one value from nothing, or from one deferred value alone. It comes when that is wanted.
    The other steps keep their order. No step is left out, since even one whose value is not used may diverge.
    """

    def __init__(self, steps: list[Step]) -> None:
        self.steps = steps
        self.order: list[Step] = []
        # By the register that each takes.
        self.followers = {step.reads[0]: step for step in steps if _is_follower(step)}
        # By the value that each gives, once its followers have been applied.
        self.deferred: dict[Temporary, Step] = {}
        # The functions that capture nothing. To call one is to make a value from its argument alone.
        self.closed_functions = {step.defines[0] for step in steps if isinstance(step, Close) and not step.reads}

    def schedule(self, result: Temporary) -> list[Step]:
        defined = {temporary for step in self.steps for temporary in step.defines}
        for register in self.followers:
            if register not in defined:
                self.order += self._followers_of(register)
        for step in filterfalse(_is_follower, self.steps):
            value = self._deferrable_value(step)
            if value is None:
                self._place(step)
            else:
                self.deferred[value] = step
        unused = [value for value in self.deferred if value != result]
        for value in (*unused, result):
            if value in self.deferred:
                self._place(self.deferred.pop(value))
        return self.order

    def _deferrable_value(self, step: Step) -> Temporary | None:
        """The value for which this step can wait, if there is one."""
        if step.pinned or isinstance(step, Close) or len(step.defines) != 1:
            return None
        inputs = [temporary for temporary in step.reads if temporary not in self.closed_functions]
        if len(inputs) > 1 or (inputs and inputs[0] not in self.deferred):
            return None
        *_, last = step, *self._followers_of(step.defines[0])
        return last.defines[0] if last.defines else None

    def _followers_of(self, register: Temporary) -> Iterator[Step]:
        """Its follower, the follower of what that makes, and so on."""
        while register in self.followers:
            step = self.followers[register]
            yield step
            if not step.defines:
                return
            (register,) = step.defines

    def _place(self, first: Step) -> None:
        """Puts a step next in the order, after the deferred steps that it needs and before its followers."""
        todo = [(first, iter(first.reads))]
        while todo:
            step, reads = todo[-1]
            for temporary in reads:
                if temporary in self.deferred:
                    needed = self.deferred.pop(temporary)
                    todo.append((needed, iter(needed.reads)))
                    break
            else:
                todo.pop()
                self.order.append(step)
                for register in step.defines:
                    self.order += self._followers_of(register)


def _is_follower(step: Step) -> bool:
    return isinstance(step, (Update, Discard)) and len(step.reads) == 1
