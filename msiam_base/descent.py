"""Recursion that is as deep as the program, without Python's call stack.

A function written as a generator says `result = yield other(...)` where it would have called `other(...)`, and
`descend` keeps the suspended callers in a list.
"""

from __future__ import annotations

from collections.abc import Generator
from typing import Any, TypeAlias, TypeVar

from msiam_base.budget import checkpoint

T = TypeVar("T")

Descent: TypeAlias = Generator[Any, Any, T]


def descend(call: Descent[T]) -> T:
    """Run a call to its end. An exception ends the whole descent: callers cannot catch it."""
    callers: list[Descent[Any]] = []
    result: Any = None
    turns = 0
    while True:
        turns += 1
        if not turns & 1023:
            checkpoint()
        try:
            callee = call.send(result)
        except StopIteration as returned:
            result = returned.value
            if not callers:
                return result  # type: ignore[no-any-return]
            call = callers.pop()
        else:
            callers.append(call)
            call, result = callee, None
