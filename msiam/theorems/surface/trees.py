"""Walking and changing surface syntax, by the fields of its dataclasses."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from copy import copy
from typing import TypeVar

from pcf.surface.syntax import Pattern, Term, Type, Variant

Node = Term | Pattern | Type | Variant
Part = TypeVar("Part", bound=Node)


def nodes(root: Node) -> Iterator[Node]:
    """The node and all those inside it, in the order of the text."""
    todo = [root]
    while todo:
        yield (node := todo.pop())
        todo += reversed(children(node))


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
    """A deep copy, but with the node that `rewrite` gives, if any, in the place of each one below the root."""

    def copied(part: object) -> object:
        if type(part) is tuple:
            return tuple(map(copied, part))
        if isinstance(part, Node):
            return rewrite(part) or rewritten(part, rewrite)
        return part

    return changed(root, **{name: copied(field) for name, field in vars(root).items()})
