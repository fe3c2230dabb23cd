"""The values, stacks and points of evaluation.

    value  ::=  a register  |  Pair  |  Closure  |  Datum
    stack  ::=  None  |  Frame
    point  ::=  Running  |  Calling  |  Returning

All but registers are *nodes*. Only a table makes them, and it makes each once (hash-consing). So equal nodes are the
same object, and comparing or hashing one never recurses.

What a register is, the type `R`, depends on the effects. It is its own content, or else the effects are *addressed*:
then it is an integer, and a negative one is an *address* in a memory that the effects keep beside the point.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterable
from typing import Generic, TypeAlias, TypeVar, assert_never, final

from msiam.solver.evaluation.code import Call, Code, Instruction
from msiam_base.descent import Descent, call, descend

R = TypeVar("R")


class _Node:
    """What all nodes have. They are not `attrs` classes, since so many would slow the start of `solve`."""

    __slots__ = ("has_address",)
    has_address: bool


class _Compound(_Node):
    """A value that is not a register. It is `recursive` if it is a `letrec` function, or holds one."""

    __slots__ = ("recursive",)
    recursive: bool


@final
class Pair(_Compound, Generic[R]):
    __slots__ = ("left", "right")

    def __init__(self, left: Value[R], right: Value[R], has_address: bool) -> None:
        self.left, self.right, self.has_address = left, right, has_address
        self.recursive = _any_recursive((left, right))


@final
class Closure(_Compound, Generic[R]):
    """A function, with the values of `code.function.captures`."""

    __slots__ = ("captured", "code")

    def __init__(self, code: Code, captured: tuple[Value[R], ...], has_address: bool) -> None:
        self.code, self.captured, self.has_address = code, captured, has_address
        self.recursive = code.function.itself is not None or _any_recursive(captured)


class Datum(_Compound, Generic[R]):
    """A number, a list or the like, in a program that has them: see `values/data.py`. It may hold registers."""

    __slots__ = ()

    @abstractmethod
    def renamed(self: Datum[int], rename: Renaming) -> Datum[int]:
        """The datum with each address renamed, from left to right."""


Value: TypeAlias = R | Pair[R] | Closure[R] | Datum[R]


@final
class Frame(_Node, Generic[R]):
    """A caller that waits for a result, with the values of `call.saved`, on top of the rest of the `stack`."""

    __slots__ = ("call", "depth", "saved", "stack")

    def __init__(self, at: Call, saved: tuple[Value[R], ...], stack: Stack[R], has_address: bool) -> None:
        self.call, self.saved, self.has_address = at, saved, has_address
        self.stack: Stack[R] = stack
        self.depth: int = 1 if stack is None else stack.depth + 1


Stack: TypeAlias = Frame[R] | None


@final
class Running(_Node, Generic[R]):
    """The point before the instruction `at`, with the values of `at.alive`.

    If that is a call which is being worked out elsewhere, `turns` have been spent on it. They keep one wait apart from
    the next, which would otherwise look like a loop that is never left.
    """

    __slots__ = ("at", "stack", "turns", "values")

    def __init__(
        self, at: Instruction, values: tuple[Value[R], ...], stack: Stack[R], turns: int, has_address: bool
    ) -> None:
        self.at, self.values, self.stack, self.turns, self.has_address = at, values, stack, turns, has_address


@final
class Calling(_Node, Generic[R]):
    """The point at which a recursive closure is about to be entered."""

    __slots__ = ("argument", "closure", "stack")

    def __init__(self, closure: Closure[R], argument: Value[R], stack: Stack[R], has_address: bool) -> None:
        self.closure, self.argument, self.stack, self.has_address = closure, argument, stack, has_address


@final
class Returning(_Node, Generic[R]):
    """The point at which the top frame is about to get a value. With no frame, that is the final result."""

    __slots__ = ("stack", "value")

    def __init__(self, value: Value[R], stack: Stack[R], has_address: bool) -> None:
        self.value, self.stack, self.has_address = value, stack, has_address


Point: TypeAlias = Running[R] | Calling[R] | Returning[R]
# Gives an address its new name, or a register that is no address.
Renaming: TypeAlias = Callable[[int], int]


class Nodes(Generic[R]):
    """The table of all the nodes of one evaluation."""

    def __init__(self, addressed: bool) -> None:
        self._addressed = addressed
        self._pairs: dict[Hashable, Pair[R]] = {}
        self._closures: dict[Hashable, Closure[R]] = {}
        self._frames: dict[Hashable, Frame[R]] = {}
        self._running: dict[Hashable, Running[R]] = {}
        self._calling: dict[Hashable, Calling[R]] = {}
        self._returning: dict[Hashable, Returning[R]] = {}

    def pair(self, left: Value[R], right: Value[R]) -> Pair[R]:
        parts = left, right
        node = self._pairs.get(parts)
        if node is None:
            has_address = self._addressed and _any_address(parts)
            node = self._pairs[parts] = Pair(left, right, has_address)
        return node

    def closure(self, code: Code, captured: tuple[Value[R], ...]) -> Closure[R]:
        key = code, captured
        node = self._closures.get(key)
        if node is None:
            has_address = self._addressed and _any_address(captured)
            node = self._closures[key] = Closure(code, captured, has_address)
        return node

    def frame(self, at: Call, saved: tuple[Value[R], ...], stack: Stack[R]) -> Frame[R]:
        key = at, saved, stack
        node = self._frames.get(key)
        if node is None:
            has_address = self._addressed and _any_address((*saved, stack))
            node = self._frames[key] = Frame(at, saved, stack, has_address)
        return node

    def running(self, at: Instruction, values: tuple[Value[R], ...], stack: Stack[R], turns: int = 0) -> Running[R]:
        key = at, values, stack, turns
        node = self._running.get(key)
        if node is None:
            has_address = self._addressed and _any_address((*values, stack))
            node = self._running[key] = Running(at, values, stack, turns, has_address)
        return node

    def calling(self, closure: Closure[R], argument: Value[R], stack: Stack[R]) -> Calling[R]:
        parts = closure, argument, stack
        node = self._calling.get(parts)
        if node is None:
            has_address = self._addressed and _any_address(parts)
            node = self._calling[parts] = Calling(closure, argument, stack, has_address)
        return node

    def returning(self, value: Value[R], stack: Stack[R]) -> Returning[R]:
        parts = value, stack
        node = self._returning.get(parts)
        if node is None:
            has_address = self._addressed and _any_address(parts)
            node = self._returning[parts] = Returning(value, stack, has_address)
        return node

    def canonical(self: Nodes[int], point: Point[int]) -> tuple[Point[int], list[int]]:
        """The point with the addresses -1, -2, ... from left to right, and those that it had in their places.

        By linearity, no address stands twice in a point.
        """
        addresses: list[int] = []

        def next_name(address: int) -> int:
            addresses.append(address)
            return -len(addresses)

        return self.renamed(point, next_name), addresses

    def renamed(self: Nodes[int], point: Point[int], rename: Renaming) -> Point[int]:
        """The point with each address renamed. They are visited from left to right, and the stack comes last."""
        if not point.has_address:
            return point
        match point:
            case Running():
                values = descend(self._renamed_values(point.values, rename))
                return self.running(point.at, values, self.renamed_stack(point.stack, rename), point.turns)
            case Calling():
                captured = descend(self._renamed_values(point.closure.captured, rename))
                (argument,) = descend(self._renamed_values((point.argument,), rename))
                closure = self.closure(point.closure.code, captured)
                return self.calling(closure, argument, self.renamed_stack(point.stack, rename))
            case Returning():
                (value,) = descend(self._renamed_values((point.value,), rename))
                return self.returning(value, self.renamed_stack(point.stack, rename))
            case _:
                assert_never(point)

    def renamed_stack(self: Nodes[int], stack: Stack[int], rename: Renaming) -> Stack[int]:
        """The stack with each address renamed, from the top down."""
        frames = []
        while stack is not None and stack.has_address:
            frames.append((stack.call, descend(self._renamed_values(stack.saved, rename))))
            stack = stack.stack
        for at, saved in reversed(frames):
            stack = self.frame(at, saved, stack)
        return stack

    def _renamed_values(
        self: Nodes[int], values: Iterable[Value[int]], rename: Renaming
    ) -> Descent[tuple[Value[int], ...]]:
        renamed: list[Value[int]] = []
        for value in values:
            if isinstance(value, int):
                renamed.append(rename(value) if value < 0 else value)
            elif not value.has_address:
                renamed.append(value)
            elif isinstance(value, Pair):
                left, right = yield from call(self._renamed_values((value.left, value.right), rename))
                renamed.append(self.pair(left, right))
            elif isinstance(value, Closure):
                captured = yield from call(self._renamed_values(value.captured, rename))
                renamed.append(self.closure(value.code, captured))
            elif isinstance(value, Datum):
                renamed.append(value.renamed(rename))
            else:
                assert_never(value)
        return tuple(renamed)


def _any_address(parts: Iterable[object]) -> bool:
    for part in parts:
        if isinstance(part, int):
            if part < 0:
                return True
        elif isinstance(part, _Node) and part.has_address:
            return True
    return False


def _any_recursive(values: Iterable[object]) -> bool:
    return any(isinstance(value, _Compound) and value.recursive for value in values)


def registers_of(value: Value[R]) -> list[R]:
    """The registers that a value of the core holds, from left to right."""
    registers: list[R] = []
    todo = [value]
    while todo:
        part = todo.pop()
        if isinstance(part, Pair):
            todo += part.right, part.left
        elif isinstance(part, Closure):
            todo += reversed(part.captured)
        else:
            assert not isinstance(part, Datum), "the effects of values read those"
            registers.append(part)
    return registers
