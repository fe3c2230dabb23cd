"""From the trees of the memory of values to results: a result's shape, and the key that a table files it under."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple, TypeAlias

from memories.values.arithmetic import Number
from memories.values.results import (
    LIST,
    TUPLE,
    Head,
    Part,
    Value,
    json_around,
    of_number,
    of_parts,
    order,
)
from msiam_base.budget import checkpoint
from msiam_base.errors import Error

# The most parts of one result. Values share structure in a run, so a short program can make 2^100.
MAX_PARTS = 4_000_000
# The most lists and tuples that may lie directly inside each other, since Python hashes and compares those recursively.
MAX_NESTING = 200
_NODES_PER_CHECKPOINT = 1 << 12


class Key(tuple[object, ...]):
    """The leaves of a result's outer tuple, as the key of a table. Keys sort as their values are listed.

    The values themselves would not do: not all of them can be compared, and Python takes True for 1.
    """

    values: tuple[Value, ...]

    def __new__(cls, values: Iterable[Value]) -> Key:
        values = tuple(values)
        key = super().__new__(cls, order(values))
        key.values = values
        return key

    def __reduce__(self) -> tuple[type[Key], tuple[tuple[Value, ...]]]:
        return Key, (self.values,)


class Tag(NamedTuple):
    """A node of a tree, such as `cons`, with the number of its fields."""

    name: str
    arity: int


# What a walk of a tree meets: a node, a bool or a number, or None for a register of the base.
Met: TypeAlias = Tag | Number | None


class Shape:
    """A result with a hole for each of its registers, which have yet to be read.

    `parts` are those of the outer tuple, with 0 at each index in `holes`. `key` is that of the same tuple.
    """

    def __init__(self, nodes: Iterable[Met], count: int = 1) -> None:
        """`nodes` are those of `count` trees, in prefix order. They are read lazily, and refused beyond the limits."""
        self.parts, self.holes = _parts_and_holes(nodes, count)
        self.key = Key(self.build([0] * len(self.holes)))

    def build(self, numbers: Iterable[int]) -> tuple[Value, ...]:
        """The value of each tree, given what the registers read as, from left to right."""
        parts = self.parts.copy()
        for index, number in zip(self.holes, numbers, strict=True):
            parts[index] = number
        values = of_parts(parts)
        assert isinstance(values, tuple)
        return values

    @cached_property
    def json_format(self) -> str:
        """The JSON of what `build` gives, less its outer brackets, with `%s` for each hole."""
        return "%s".join(text.replace("%", "%%") for text in json_around(self.parts, self.holes))[1:-1]

    @cached_property
    def _identity(self) -> tuple[Key, Sequence[int]]:
        return self.key, tuple(self.holes)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Shape) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)


def assemble(nodes: Iterable[Tag | Number]) -> Value:
    """The value of one tree that has no register."""
    return Shape(nodes).key.values[0]


class _Chain:
    """A chain of `cons`, which is one list, or of `pair` to the right, which is one tuple. Its head is at `index`."""

    __slots__ = ("index", "length", "link")

    def __init__(self, link: Tag, index: int) -> None:
        self.link, self.index = link, index
        # The last field of a tuple is an item, and that of a list is not.
        self.length = 0 if link == _CONS else 1


_CONS, _NIL, _PAIR = Tag("cons", 2), Tag("nil", 0), Tag("pair", 2)
_ATOMS: dict[Tag, Part] = {
    _NIL: Head(LIST, 0),
    Tag("unit", 0): Head(TUPLE, 0),
    Tag("true", 0): True,
    Tag("false", 0): False,
}


def _parts_and_holes(nodes: Iterable[Met], count: int) -> tuple[list[Part], list[int]]:
    parts: list[Part] = [Head(TUPLE, count)]
    holes: list[int] = []
    chains: list[_Chain] = []
    # For each field that is still to come, the next one last: the chain that it may continue, and how many chains lie
    # directly around it.
    fields: list[tuple[_Chain | None, int]] = [(None, 0)] * count
    for seen, node in enumerate(nodes, 1):
        if not seen % _NODES_PER_CHECKPOINT:
            checkpoint()
            if len(parts) > MAX_PARTS:
                raise Error(f"the result is too large to read out: it has more than {MAX_PARTS:,} parts")
        chain, nesting = fields.pop()
        tag = node if isinstance(node, Tag) else None
        if chain is not None and chain.link == _CONS and tag != _CONS:
            if tag != _NIL:
                raise Error("the result holds a list that does not end in `[]`")
        elif node is None:
            holes.append(len(parts))
            parts.append(0)
        elif not isinstance(node, Tag):
            parts.append(of_number(node))
        elif node in (_CONS, _PAIR):
            if chain is None or chain.link != node:
                chain, nesting = _Chain(node, len(parts)), nesting + 1
                if nesting > MAX_NESTING:
                    raise Error(f"the result has lists and tuples nested more than {MAX_NESTING} deep")
                chains.append(chain)
                parts.append(0)
            chain.length += 1
            fields += ((chain, nesting), (None, nesting))
        elif node in _ATOMS:
            parts.append(_ATOMS[node])
        elif node.name[:1].isupper():
            parts.append(Head(*node))
            fields += [(None, 0)] * node.arity
        else:
            raise Error(f"the result holds a `{node.name}`, which cannot be read out")
    for chain in chains:
        parts[chain.index] = Head(LIST if chain.link == _CONS else TUPLE, chain.length)
    return parts, holes
