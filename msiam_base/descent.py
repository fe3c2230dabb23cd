"""Recursion that is as deep as the program, without Python's call stack.

A recursive function is written as a generator, and `descend` keeps the suspended callers in a list:

    def size(tree: Tree) -> Descent[int]:
        total = 1
        for child in tree.children:
            total += yield from call(size(child))
        return total

    descend(size(tree))

Without `call`, `yield from helper(...)` runs the helper on Python's stack. That is quicker, and safe as long as every
cycle of functions passes through a `call`.
"""

from __future__ import annotations

from collections.abc import Generator
from typing import Any, NewType, TypeAlias, TypeVar

from msiam_base.budget import checkpoint

T = TypeVar("T")

_Request = NewType("_Request", object)
"""A callee on its way to `descend`. Only `call` makes one, so a bare `yield`, which has no type, does not check."""

Descent: TypeAlias = Generator[_Request, Any, T]
"""A recursive call that has yet to run, and that will return a `T`."""

_TURNS_PER_CHECKPOINT = 1024


def call(callee: Descent[T]) -> Descent[T]:
    """The result of `callee`, which `descend` runs while the caller waits. Write `yield from call(f(x))`."""
    # A request is the callee itself: wrapping it would cost a call, on every node of every tree.
    return (yield callee)  # type: ignore[misc, no-any-return]


def descend(root: Descent[T]) -> T:
    """The result of a call, run to its end. An exception ends the whole descent: callers cannot catch it."""
    running: Any = root
    callers: list[object] = []
    result: Any = None
    while True:
        for _ in range(_TURNS_PER_CHECKPOINT):
            try:
                callee = running.send(result)
            except StopIteration as returned:
                result = returned.value
                if not callers:
                    return result  # type: ignore[no-any-return]
                running = callers.pop()
            else:
                callers.append(running)
                running, result = callee, None
        checkpoint()
