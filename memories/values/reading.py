"""From the contents that a program ends with to the shape of its result."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from memories.values.coins import Coin
from memories.values.contents import Content, Node, Owned
from memories.values.digits import Digit
from memories.values.shapes import Met, Shape, Tag


def shape_of(contents: Sequence[Content]) -> Shape:
    """The result that these contents are, with a hole for each register that they own. None is a coin or a view."""
    return Shape(_in_prefix_order(contents), len(contents))


def _in_prefix_order(contents: Sequence[Content]) -> Iterator[Met]:
    todo = list(reversed(contents))
    while todo:
        part = todo.pop()
        assert not isinstance(part, Coin | Digit), "only a test reads those"
        if isinstance(part, Node):
            todo += reversed(part.fields)
            yield Tag(part.tag, len(part.fields))
        else:
            yield None if isinstance(part, Owned) else part
