"""The values of a PCF^LL program while it is unfolded for export: all is known but the state of the qubits."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, TypeAlias, assert_never

from attrs import frozen
from immutables import Map

from memories.operations import Operation
from pcf import core

if TYPE_CHECKING:
    from memories.values.contents import Content


@frozen
class Qubit:
    """A register whose state is unknown, by its index in `q`."""

    index: int


@frozen
class KnownBit:
    """A register that holds a known bit. It gets a qubit only when it needs one."""

    bit: int


@frozen(eq=False)
class Datum:
    """A register of the memory of values. It owns a `Qubit`, a `KnownBit`, or what is computed from measured bits."""

    content: Content


@frozen
class Pair:
    """A pair of values."""

    left: Value
    right: Value


@frozen(eq=False)
class Closure:
    """A function, with the values of the variables around it."""

    function: core.Lambda
    environment: Environment


@frozen(eq=False)
class LetRecClosure:
    """A `letrec` definition, with the values of the variables around it. Calls are told apart by its identity."""

    definition: core.LetRec
    environment: Environment


@frozen
class RecursiveFunction:
    """A `letrec` function. It is called once it has all its arguments, so that a curried loop is a loop."""

    letrec: LetRecClosure
    arguments: tuple[Value, ...] = ()


@frozen(eq=False)
class ChosenFunction:
    """A function that a test has chosen. The tested qubit is kept, and is measured again at each call."""

    tested: Value
    then: Value
    otherwise: Value


Value: TypeAlias = Qubit | KnownBit | Datum | Pair | Operation | Closure | RecursiveFunction | ChosenFunction
Environment: TypeAlias = Map[core.Variable, Value]


def is_register(value: Value) -> bool:
    match value:
        case Qubit() | KnownBit() | Datum():
            return True
        case Pair() | Operation() | Closure() | RecursiveFunction() | ChosenFunction():
            return False
        case _:
            assert_never(value)


def leaves(value: Value) -> Iterator[Value]:
    """The parts of a tuple, from left to right."""
    todo = [value]
    while todo:
        if isinstance(item := todo.pop(), Pair):
            todo += [item.right, item.left]
        else:
            yield item


def with_leaves(shape: Value, parts: Iterator[Value]) -> Value:
    """A tuple of the same shape, with the next of `parts` in place of each of its own."""
    if isinstance(shape, Pair):
        return Pair(with_leaves(shape.left, parts), with_leaves(shape.right, parts))
    return next(parts)


def bind(pattern: core.Pattern, value: Value, environment: Environment) -> Environment:
    """The environment with each variable of the pattern bound to its part of the value."""
    while True:
        match pattern:
            case core.Variable():
                return environment.set(pattern, value)
            case core.PairPattern():
                assert isinstance(value, Pair)
                environment = bind(pattern.left, value.left, environment)
                pattern, value = pattern.right, value.right
            case _:
                assert_never(pattern)
