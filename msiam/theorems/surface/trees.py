"""Walking and changing surface syntax, by the fields of its dataclasses. It recurses, so it is for short programs."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from copy import copy
from typing import TypeVar

from pcf.surface.syntax import Pattern, Term, Type, Variant

Node = Term | Pattern | Type | Variant
Part = TypeVar("Part")


def nodes(root: Node) -> Iterator[Node]:
    """The node and all those inside it, in the order of the text."""
    yield root
    for child in children(root):
        yield from nodes(child)


def children(node: Node) -> list[Node]:
    found: list[Node] = []
    todo = list(vars(node).values())[::-1]
    while todo:
        if isinstance(part := todo.pop(), Node):
            found.append(part)
        elif type(part) is tuple:
            todo += reversed(part)
    return found


def changed(node: Part, **fields: object) -> Part:
    """A copy with these fields."""
    new = copy(node)
    vars(new).update(fields)
    return new


def rewritten(root: Part, rewrite: Callable[[Node], Node | None]) -> Part:
    """A copy in which each outermost node that `rewrite` gives another for is that other."""

    def copied(part: object) -> object:
        if type(part) is tuple:
            return tuple(map(copied, part))
        if not isinstance(part, Node):
            return part
        return rewrite(part) or changed(part, **{name: copied(field) for name, field in vars(part).items()})

    return copied(root)  # type: ignore[return-value]
