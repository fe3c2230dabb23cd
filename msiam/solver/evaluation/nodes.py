"""Values and states, hash-consed: equal ones are the same object, so comparing them never recurses.

A value is a register or a node. What a register is depends on the effects: its content, or a negative number that
stands for its address. A *stack* is None or a frame.

    tag                    parts
    PAIR                   left, right
    a Code                 what the closure has captured
    a call's Instruction   what the caller has saved, stack       (a frame)
    an Instruction         what is alive there, stack             (the three kinds of *point*, or state)
    CALLING                closure, argument, stack
    RETURNING              value, stack
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from msiam_base.descent import Descent, call, descend

PAIR, CALLING, RETURNING = "pair", "calling", "returning"


class Node:
    """It is `open` if it holds an address. A value is `recursive` if it holds a `letrec` function."""

    __slots__ = ("open", "parts", "recursive", "tag")

    def __init__(self, tag: Any, parts: tuple[Any, ...]) -> None:
        self.tag, self.parts = tag, parts
        self.open = self.recursive = False

    @property
    def stack(self) -> Node | None:
        stack: Node | None = self.parts[-1]
        return stack


class Nodes:
    def __init__(self, addressed: bool) -> None:
        self._addressed = addressed
        self._table: dict[tuple[Any, tuple[Any, ...]], Node] = {}

    def make(self, tag: Any, parts: tuple[Any, ...]) -> Node:
        node = self._table.get((tag, parts))
        if node is None:
            node = self._table[tag, parts] = Node(tag, parts)
            if self._addressed:
                node.open = any(map(_is_open, parts))
        return node

    def value(self, tag: Any, parts: tuple[Any, ...], recursive: bool = False) -> Node:
        node = self.make(tag, parts)
        node.recursive = recursive or any(type(part) is Node and part.recursive for part in parts)
        return node

    def replaced(self, whole: Any, register: Callable[[int], Any]) -> Any:
        """`whole` with each address replaced, from left to right."""

        def copy(node: Node) -> Descent[Node]:
            parts = []
            for part in node.parts:
                parts.append(
                    part
                    if not _is_open(part)
                    else (yield from call(copy(part)))
                    if type(part) is Node
                    else register(part)
                )
            made = self.make(node.tag, tuple(parts))
            made.recursive = node.recursive
            return made

        return whole if not _is_open(whole) else descend(copy(whole)) if type(whole) is Node else register(whole)

    def canonical(self, whole: Any) -> tuple[Any, list[int]]:
        """`whole` with the addresses -1, -2, ... from left to right, and those that it had. None stands twice."""
        addresses: list[int] = []

        def rename(address: int) -> int:
            addresses.append(address)
            return -len(addresses)

        return self.replaced(whole, rename), addresses


def _is_open(part: Any) -> bool:
    return part.open if type(part) is Node else part is not None and part < 0


def leaves(value: Any) -> Sequence[Any]:
    """The registers of a result that can be read out, from left to right."""
    found, todo = [], [value]
    while todo:
        item = todo.pop()
        if type(item) is Node:
            todo += reversed(item.parts)
        else:
            found.append(item)
    return found
