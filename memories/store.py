"""A memory as one running branch sees it.

A store holds the current state, so that an operation is just a function from registers to registers. A *register* is
whatever the store hands out for a token to carry, and it is used once. Here it is an address. As states are equal up to
renaming, a store may as well hand back other names than it was given, and `RegisterStore` does.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import count
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeAlias, TypeVar

from memories.capabilities import short_cut
from memories.operations import Operation
from msiam_base.budget import checkpoint
from msiam_base.distributions import Distribution

if TYPE_CHECKING:
    from memories.interface import Address, Memory

State = TypeVar("State")
Register: TypeAlias = Any


class Template(NamedTuple):
    """A Python expression that does what a function does, for compiled routes to use in place of a call.

    `{0}`, `{1}`, ... stand for the arguments and then for the `constants`. An output that is just one of those costs
    nothing at run time. `conditions` are the outputs that are always a bool which answers its own test.
    If it `may_fault`, it raises an `Error` where the function does, and the function is then called to word that error.
    """

    expression: str
    constants: tuple[object, ...] = ()
    conditions: tuple[int, ...] = ()
    may_fault: bool = False

    def attached_to(self, function: Callable[..., Any]) -> Callable[..., Any]:
        function.__dict__["inline_template"] = self
        return function


def with_template(function: Callable[..., Any], expression: str, *constants: object) -> Callable[..., Any]:
    """Give a function a `Template`. A test with a template must give a bool."""
    return Template(expression, constants).attached_to(function)


def template_of(function: Callable[..., Any]) -> Template | None:
    """The function's own template. `functools.wraps` copies one to a function that may do something else."""
    return None if hasattr(function, "__wrapped__") else getattr(function, "inline_template", None)


class Store(Generic[State]):
    """The store that any memory has: it keeps the state, and calls the memory's own methods."""

    def __init__(self, memory: Memory[State]) -> None:
        self.memory = memory
        self.state = memory.empty()
        self.link: Callable[[], Register] = count().__next__

    def updater(self, operation: Operation) -> Callable[..., Any]:
        """The operation as a function. It gives back a register if its arity is 1, and else a tuple of them."""
        update = self.memory.update

        def fire(*addresses: Address) -> Address | tuple[Address, ...]:
            checkpoint()
            self.state = update(self.state, operation, addresses)
            return addresses[0] if len(addresses) == 1 else addresses

        return fire

    def tester(self) -> Callable[[Register], bool | Distribution[tuple[bool, State]]]:
        """A function that tests a register and releases it. It answers with a bool when there is one outcome."""
        memory = self.memory

        def test(address: Address) -> bool | Distribution[tuple[bool, State]]:
            checkpoint()
            outcomes = memory.test(self.state, address)
            branches = [(p, (bool(answer), memory.release(after, address))) for p, (answer, after) in outcomes]
            if len(branches) == 1:
                _, (answer, self.state) = branches[0]
                return answer
            return branches

        return test

    def discarder(self) -> Callable[[Register], bool | Distribution[tuple[bool, State]]]:
        """Like `tester`, for a test whose answer is not wanted. It always answers True."""
        forget = short_cut(self.memory, "discard")

        def discard(address: Address) -> bool | Distribution[tuple[bool, State]]:
            checkpoint()
            outcomes = forget(self.state, address)
            if len(outcomes) == 1:
                _, self.state = outcomes[0]
                return True
            return [(p, (True, after)) for p, after in outcomes]

        return discard

    def needs_discard(self, register: Register) -> bool:
        """Whether a discard may do anything to this register, which is a constant of a template."""
        return True

    def settle(self, registers: Sequence[Register]) -> tuple[State, tuple[Address, ...]]:
        """The memory's own state, and the addresses in it of the registers that are left."""
        return self.state, tuple(registers)
