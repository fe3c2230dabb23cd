"""The values of the direct evaluator, and the ways in which a run ends without one."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias, TypeVar

from memories.interface import Address

T = TypeVar("T")


class Rejected(Exception):
    """An `observe` has failed."""


class Fault(Exception):
    """An error that types do not rule out, such as a division by zero."""


class Unsound(Exception):
    """An error that types must rule out, such as a register that is used twice."""


class Unfinished(Exception):
    """The run is too long or too deep for this evaluator, or its result is a float."""


@dataclass(frozen=True)
class PlusPi:
    """The number `rational + multiple`·π, whose `multiple` is not 0."""

    rational: Fraction
    multiple: Fraction


Number: TypeAlias = Fraction | PlusPi | float


@dataclass(eq=False)
class Register:
    """The right to use an address once. An operation takes that right, and gives a new one."""

    address: Address


@dataclass(eq=False)
class Pair:
    left: Value
    right: Value


@dataclass(eq=False)
class Constructed:
    """A constructor with all its fields."""

    name: str
    fields: list[Value]


@dataclass(eq=False)
class Function:
    """A function of the program, as one of Python."""

    apply: Callable[[Value], Value]


# None is `()`. No list is changed once it is made.
Value: TypeAlias = bool | Number | Register | Pair | Constructed | Function | list["Value"] | None


def expect(kind: type[T], value: Value) -> T:
    if not isinstance(value, kind):
        raise Unsound(f"it meets a {type(value).__name__} where it needs a {kind.__name__}")
    return value


def number(value: Value) -> Number:
    return value if isinstance(value, PlusPi | float) else expect(Fraction, value)


def items(value: Value) -> list[Value]:
    return value if isinstance(value, list) else expect(list, value)


def tuple_of(parts: list[Value]) -> Value:
    """Tuples nest to the right."""
    first, *rest = parts
    return Pair(first, tuple_of(rest)) if rest else first


def split(value: Value, count: int) -> list[Value]:
    """The inverse of `tuple_of`."""
    if count == 1:
        return [value]
    pair = expect(Pair, value)
    return [pair.left, *split(pair.right, count - 1)]


def children(value: Value) -> list[Value]:
    if isinstance(value, Pair):
        return [value.left, value.right]
    if isinstance(value, Constructed):
        return value.fields
    return value if isinstance(value, list) else []


def nodes(value: Value) -> Iterator[Value]:
    """The value and all that is inside it, from left to right."""
    todo = [value]
    while todo:
        yield (value := todo.pop())
        todo += reversed(children(value))


def curried(count: int, function: Callable[..., Value], *given: Value) -> Value:
    """The function that takes `count` arguments, one at a time."""
    if len(given) == count:
        return function(*given)
    return Function(lambda argument: curried(count, function, *given, argument))
