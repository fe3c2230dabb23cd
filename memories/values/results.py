"""The values that a program gives, as Python's users get them. All are hashable.

    num                      `int`, `Fraction`, `WithPi` for a + b·π, and else `Rounded`
    bool                     `bool`
    () and tuples            `tuple`
    a list                   `List`, which is a tuple
    a constructor            `Constructor`

A value may be as deep as it is long, so nothing here recurses. Each job goes through the value's *parts*: its leaves,
and a `Head` before the items of each tuple, list and constructor, from left to right.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from gmpy2 import mpq

from memories.values import arithmetic
from memories.values.arithmetic import Number, OfPi, Ratio
from msiam_base import reals, rounding
from msiam_base.formatting import show_integer
from msiam_base.reals import WithPi

# The names of the heads that are no constructors.
LIST, TUPLE = "[]", "<>"
# The certain bits that a float must have to be a result.
_RESULT_BITS = 64


class Rounded(float):
    """The double nearest to a number that is not a + b·π. Its `text` is right even beyond the range of doubles."""

    __slots__ = ("text",)
    text: str

    def __new__(cls, text: str) -> Rounded:
        number = super().__new__(cls, text)
        number.text = text
        return number

    def __reduce__(self) -> tuple[type[Rounded], tuple[str]]:
        return Rounded, (self.text,)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Rounded):
            return self.text == other.text
        return not isinstance(other, int | Fraction) and float(self) == other

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        # Not the float's, so that no table takes it for a rational.
        return hash((float(self),))

    def __repr__(self) -> str:
        return self.text


class List(tuple["Value", ...]):
    """A list. It equals the tuple of its items, and differs from that only in how it is written."""

    __slots__ = ()


class Constructor:
    """A constructor with its fields, as `Constructor("Node", (left, 3, right))`. `str` writes it as a program would."""

    __match_args__ = ("name", "fields")
    __slots__ = ("_hash", "_items", "_name")

    def __init__(self, name: str, fields: Iterable[Value] = ()) -> None:
        self._name, self._items = name, tuple(fields)
        self._hash = hash((name, self._items))

    @property
    def name(self) -> str:
        return self._name

    @property
    def fields(self) -> tuple[Value, ...]:
        return self._items

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Constructor):
            return NotImplemented
        return self is other or (self._hash == other._hash and _are_equal(self, other))

    def __lt__(self, other: Constructor) -> bool:
        return order(self) < order(other)

    def __reduce__(self) -> tuple[Callable[[Iterable[Part]], Value], tuple[list[Part]]]:
        return of_parts, (list(parts(self)),)

    def __str__(self) -> str:
        return show(self)

    def __repr__(self) -> str:
        return show_python(self)


Leaf: TypeAlias = bool | int | Fraction | WithPi | Rounded
Value: TypeAlias = "Leaf | tuple[Value, ...] | Constructor"


class Head(NamedTuple):
    """The start of a value that has `length` items. `name` is a constructor's, or LIST, or TUPLE."""

    name: str
    length: int


Part: TypeAlias = Leaf | Head


def of_number(x: Number) -> Leaf:
    """A number as a result. One that has to be rounded makes the answer inexact."""
    if isinstance(x, int):
        return x
    if isinstance(x, Ratio):
        return _fraction(x.value)
    if isinstance(x, OfPi) and isinstance(x.form, WithPi):
        return x.form
    rounding.approximate()
    enclosure = arithmetic.enclose(x)
    if enclosure.is_narrow(_RESULT_BITS, enclosure.least_magnitude):
        return Rounded(arithmetic.show_float(arithmetic.midpoint(enclosure)))
    if not enclosure.is_narrow(arithmetic.GUESS_BITS):
        raise arithmetic.lost_digits(x, "show")
    arithmetic.guess(x, 0)
    return Rounded("0.0")


def _fraction(x: mpq) -> Fraction:
    return Fraction(int(x.numerator), int(x.denominator))


def parts(value: Value) -> Iterator[Part]:
    todo = [value]
    while todo:
        value = todo.pop()
        if isinstance(value, Constructor):
            yield Head(value.name, len(value.fields))
            todo += reversed(value.fields)
        elif isinstance(value, tuple):
            yield Head(LIST if isinstance(value, List) else TUPLE, len(value))
            todo += reversed(value)
        else:
            yield value


def of_parts(parts: Iterable[Part]) -> Value:
    """The value with these parts."""
    # The heads that still lack items, with those that they have. `items` are the innermost one's.
    waiting: list[tuple[Head, list[Value]]] = []
    items: list[Value] = []
    head = Head(TUPLE, -1)
    for part in parts:
        if isinstance(part, Head):
            waiting.append((head, items))
            head, items = part, []
        else:
            items.append(part)
        while len(items) == head.length:
            value = _compound(head.name, items)
            head, items = waiting.pop()
            items.append(value)
    (value,) = items
    return value


def _compound(name: str, items: list[Value]) -> Value:
    if name == LIST:
        return List(items)
    return tuple(items) if name == TUPLE else Constructor(name, items)


def _are_equal(one: Value, other: Value) -> bool:
    """Python's equality, for which a list is a tuple."""
    pairs = [(one, other)]
    while pairs:
        one, other = pairs.pop()
        if one is other:
            continue
        if isinstance(one, Constructor) and isinstance(other, Constructor):
            if one.name != other.name:
                return False
            one, other = one.fields, other.fields
        if isinstance(one, tuple) and isinstance(other, tuple):
            if len(one) != len(other):
                return False
            pairs += zip(one, other, strict=True)
        elif one != other:
            return False
    return True


def order(value: Value) -> tuple[object, ...]:
    """A flat key by which any values can be sorted, and which is equal only for the same value.

    Numbers go by size, `false` before `true`, constructors by name, and lists and fields as words in a dictionary.
    """
    end, boolean, number, compound = range(4)
    key: list[object] = []
    todo: list[Value | None] = [value]
    while todo:
        item = todo.pop()
        if item is None:
            key.append(end)
        elif isinstance(item, bool):
            key += (boolean, item)
        elif isinstance(item, int):
            key += (number, item, False)
        elif isinstance(item, Constructor):
            key += (compound, item.name)
            todo += (None, *reversed(item.fields))
        elif isinstance(item, tuple):
            key += (compound, "")
            todo += (None, *reversed(item))
        else:
            key += (number, _size(item), isinstance(item, Rounded))
    return tuple(key)


def _size(x: Fraction | WithPi | Rounded) -> mpq | OfPi:
    """What compares exactly with any other size. A bare `mpq` does so several times as fast as a `Ratio`."""
    if isinstance(x, WithPi):
        return OfPi(x)
    return mpq(x.text) if isinstance(x, Rounded) else mpq(x.numerator, x.denominator)


def show_number(x: int | Fraction | WithPi | Rounded) -> str:
    if isinstance(x, int):
        return show_integer(x)
    if isinstance(x, Fraction):
        return f"{show_integer(x.numerator)}/{show_integer(x.denominator)}"
    return reals.show(x)


# How a notation writes a value. For a head it gives the text before, between and after the items, and for a leaf just
# the text. It is also told whether the value is a field of a constructor.
_Marks: TypeAlias = Callable[[Head, bool], tuple[str, str, str]]


def _written(parts: Iterable[Part], leaf: Callable[[Leaf, bool], str], marks: _Marks) -> str:
    pieces: list[str] = []
    # For each value that is open: how many items it lacks, what goes between and after them, and if they are fields.
    waiting: list[tuple[int, str, str, bool]] = []
    lacking, between, after, in_constructor = 1, "", "", False
    for part in parts:
        lacking -= 1
        if isinstance(part, Head):
            waiting.append((lacking, between, after, in_constructor))
            before, between, after = marks(part, in_constructor)
            lacking, in_constructor = part.length, part.name not in (LIST, TUPLE)
            pieces.append(before)
            if lacking:
                continue
        else:
            pieces.append(leaf(part, in_constructor))
        while not lacking and waiting:
            pieces.append(after)
            lacking, between, after, in_constructor = waiting.pop()
        pieces.append(between)
    return "".join(pieces)


def show(value: Value) -> str:
    """The value as a program would write it: `Node Leaf (-1/2) [<1, true>]`."""
    return _written(parts(value), _program_leaf, _program_marks)


def _program_leaf(leaf: Leaf, is_field: bool) -> str:
    if isinstance(leaf, bool):
        return "true" if leaf else "false"
    text = show_number(leaf)
    is_atom = text[0] != "-" and (isinstance(leaf, int | Rounded) or text == "pi")
    return f"({text})" if is_field and not is_atom else text


def _program_marks(head: Head, is_field: bool) -> tuple[str, str, str]:
    if head.name == LIST:
        return "[", ", ", "]"
    if head.name == TUPLE:
        return ("<", ", ", ">") if head.length else ("(", "", ")")
    if not head.length:
        return head.name, "", ""
    return (f"({head.name} ", " ", ")") if is_field else (f"{head.name} ", " ", "")


def show_python(value: Value) -> str:
    """Its `repr`, however deep the value is and however long its numbers are."""
    return _written(parts(value), _python_leaf, _python_marks)


def _python_leaf(leaf: Leaf, _: bool) -> str:
    if isinstance(leaf, Fraction):
        return f"Fraction({show_integer(leaf.numerator)}, {show_integer(leaf.denominator)})"
    return show_integer(leaf) if type(leaf) is int else repr(leaf)


def _python_marks(head: Head, _: bool) -> tuple[str, str, str]:
    closing = ",)" if head.length == 1 else ")"
    if head.name in (LIST, TUPLE):
        return "(", ", ", closing
    return (
        (f"Constructor({head.name!r}, (", ", ", closing + ")")
        if head.length
        else (f"Constructor({head.name!r})", "", "")
    )


def show_json(value: Value) -> str:
    """The text of `as_json`. The `json` module can write neither a deep value nor a long number."""
    return _written(parts(value), _json_leaf, _json_marks)


def json_around(parts: Sequence[Part], holes: Iterable[int]) -> list[str]:
    """The JSON of a value, cut where it has the leaves with these indices among its parts."""
    # No JSON holds this character as it is.
    mark = "\0"
    is_hole = set(holes).__contains__
    leaves_are_holes = iter([is_hole(index) for index, part in enumerate(parts) if not isinstance(part, Head)])

    def leaf_or_mark(leaf: Leaf, is_field: bool) -> str:
        return mark if next(leaves_are_holes) else _json_leaf(leaf, is_field)

    return _written(parts, leaf_or_mark, _json_marks).split(mark)


def _json_leaf(leaf: Leaf, _: bool) -> str:
    return _program_leaf(leaf, False) if isinstance(leaf, int) else f'"{show_number(leaf)}"'


def _json_marks(head: Head, _: bool) -> tuple[str, str, str]:
    return ("[", ", ", "]") if head.name in (LIST, TUPLE) else (f"{{{json.dumps(head.name)}: [", ", ", "]}")


Json: TypeAlias = "int | str | list[Json] | dict[str, list[Json]]"


def as_json(value: Value) -> Json:
    """A whole number and a bool as they are, another number as a string, and a constructor as `{"Node": [fields]}`."""
    outermost: list[Json] = []
    todo = [(value, outermost)]
    while todo:
        value, siblings = todo.pop()
        if isinstance(value, Constructor | tuple):
            items: list[Json] = []
            siblings.append({value.name: items} if isinstance(value, Constructor) else items)
            todo += [(item, items) for item in reversed(value.fields if isinstance(value, Constructor) else value)]
        else:
            siblings.append(value if isinstance(value, int) else show_number(value))
    return outermost[0]
