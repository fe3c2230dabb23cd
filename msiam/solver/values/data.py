"""The contents of the memory of values, as the values of a point.

A register of the base stands in a point as it does in a program of the core. Any other content is a `Held`, which its
table makes once. Inside that, a register of the base is `Owned`.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import Generic, TypeAlias, final

from memories.values.contents import BLANK, Content, Node, Owned, key_of, registers_of
from msiam.solver.evaluation.nodes import Datum, R, Renaming
from msiam_base.descent import Descent, call, descend


@final
class Held(Datum[R]):
    """A content that is not a register of the base. A blank is one too, for as long as it has not been used."""

    __slots__ = ("content", "table")

    def __init__(self, content: Content, table: Data[R], has_address: bool) -> None:
        self.content, self.table, self.has_address = content, table, has_address
        self.recursive = False

    def registers(self) -> list[R]:
        """Those that it owns, from left to right, but for blanks."""
        return [leaf.register for leaf in registers_of(self.content) if leaf is not BLANK]

    def renamed(self: Held[int], rename: Renaming) -> Held[int]:
        return descend(self._renamed(rename))

    def _renamed(self: Held[int], rename: Renaming) -> Descent[Held[int]]:
        node, fields = self.content, []
        assert isinstance(node, Node), "nothing else has an address"
        for field in map(self.table.ground_of, node.fields):
            if not isinstance(field, Held):
                field = rename(field) if field < 0 else field
            elif field.has_address:
                field = yield from call(field._renamed(rename))
            fields.append(content_of(field))
        return self.table.held(Node(node.tag, tuple(fields)))


# A value whose type is the core's `a`.
Ground: TypeAlias = R | Held[R]


def content_of(value: Ground[R]) -> Content:
    return value.content if isinstance(value, Held) else Owned(value)


class Data(Generic[R]):
    """The table of the contents of one evaluation. The effects beneath it are `addressed` or not.

    A node is made of contents that are in the table already, so hashing or comparing it takes one step.
    """

    def __init__(self, addressed: bool) -> None:
        self._addressed = addressed
        self._held: dict[Hashable, Held[R]] = {}

    def ground_of(self, content: Content) -> Ground[R]:
        if isinstance(content, Owned):
            register: R = content.register
            return register
        return self.held(content)

    def held(self, content: Content) -> Held[R]:
        key = key_of(content)
        held = self._held.get(key)
        if held is None:
            held = self._held[key] = Held(content, self, self._addressed and self._has_address(content))
        return held

    def _has_address(self, content: Content) -> bool:
        if not (isinstance(content, Node) and content.owns):
            return False
        return any(
            field.register < 0 if isinstance(field, Owned) else self.held(field).has_address for field in content.fields
        )
