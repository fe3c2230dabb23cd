"""A result before its registers are read, and the key that a table files it under afterwards."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

from memories.values.results import Part, Value, json_around, of_parts, order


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


class Shape:
    """A result with a hole for each of its registers, which have yet to be read.

    `parts` are those of the outer tuple, with 0 at each index in `holes`. `key` is that of the same tuple.
    """

    def __init__(self, parts: list[Part], holes: list[int]) -> None:
        self.parts, self.holes = parts, holes
        self.key = Key(self.build([0] * len(holes)))

    def build(self, numbers: Iterable[int]) -> tuple[Value, ...]:
        """The leaves of the outer tuple, given what the registers read as, from left to right."""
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

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Shape) and self.holes == other.holes and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)
