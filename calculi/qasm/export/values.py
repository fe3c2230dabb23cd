"""The values of a PCF^LL program while it is unfolded for export: all is known but the state of the qubits."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TypeAlias

from attrs import frozen
from immutables import Map

from memories.operations import Operation
from pcf import core


@frozen
class Qubit:
    index: int


@frozen
class Basis:
    """A register that holds a known bit. It gets a qubit only when it needs one."""

    bit: int


@frozen
class Pair:
    left: Value
    right: Value


@frozen(eq=False)
class Closure:
    function: core.Lambda
    environment: Environment


@frozen(eq=False)
class Recursion:
    definition: core.LetRec
    environment: Environment


@frozen
class Recursive:
    """A `letrec` function. It is called once it has all its arguments, so that a curried loop is a loop."""

    recursion: Recursion
    arguments: tuple[Value, ...] = ()


@frozen(eq=False)
class Either:
    """A function that a test has chosen. The tested qubit is kept, and is measured again at each call."""

    tested: Qubit
    then: Value
    otherwise: Value


Value: TypeAlias = Qubit | Basis | Pair | Operation | Closure | Recursive | Either
Environment: TypeAlias = Map[core.Variable, Value]


def leaves(value: Value) -> Iterator[Value]:
    """The parts of a tuple, from left to right."""
    todo = [value]
    while todo:
        if isinstance(item := todo.pop(), Pair):
            todo += [item.right, item.left]
        else:
            yield item


def with_leaves(shape: Value, parts: Iterator[Value]) -> Value:
    if isinstance(shape, Pair):
        return Pair(with_leaves(shape.left, parts), with_leaves(shape.right, parts))
    return next(parts)


def bind(pattern: core.Pattern, value: Value, environment: Environment) -> Environment:
    while isinstance(pattern, core.PairPattern):
        assert isinstance(value, Pair)
        environment = bind(pattern.left, value.left, environment)
        pattern, value = pattern.right, value.right
    return environment.set(pattern, value)
