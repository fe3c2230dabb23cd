"""Algebraic decision diagrams: a value that depends on measurements, as tests on wires that lead to known values.

The newest wire is tested first, no wire twice, and equal parts are shared. So two numbers that come from the same bits
combine only in the ways that can happen, and a sum of n equal steps takes about n²/2 tests, not 2ⁿ.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Generic, TypeAlias, TypeVar

from attrs import define

from calculi.qasm.bits import Wire
from calculi.qasm.faults import Fault
from calculi.qasm.limits import MAX_CASES
from msiam_base.budget import checkpoint

V = TypeVar("V")

_MAX_TESTS = 64 * MAX_CASES


class TooManyCases(Fault):
    """The fault of a diagram that would outgrow `MAX_CASES`."""

    def __init__(self) -> None:
        super().__init__(
            f"this depends on measurements, and may have more values than the limit of {MAX_CASES:,}",
            "a narrower type, such as `uint[8]`, has fewer",
        )


@define(eq=False)
class Leaf(Generic[V]):
    """A diagram that has one value, whatever is measured."""

    value: V


@define(eq=False)
class Decision(Generic[V]):
    """A test on a wire, with the diagrams for its holding 0 and 1."""

    wire: Wire
    if_clear: Diagram[V]
    if_set: Diagram[V]


Diagram: TypeAlias = Leaf[V] | Decision[V]


class DiagramBuilder(Generic[V]):
    """The tables of one run of the `apply` algorithm. `visited` has the result for each combination of operands."""

    def __init__(self) -> None:
        self.visited: dict[tuple[Diagram[V], ...], Diagram[V]] = {}
        self._leaves: dict[V, Leaf[V]] = {}
        self._decisions: dict[tuple[Wire, Diagram[V], Diagram[V]], Decision[V]] = {}
        self._applications = 0

    def apply(self, function: Callable[..., V], operands: tuple[Diagram[V], ...]) -> Diagram[V]:
        """The diagram of a function of the operands' values."""
        if operands not in self.visited:
            checkpoint()
            wire = max((it.wire for it in operands if isinstance(it, Decision)), default=None)
            if wire is None:
                self._applications += 1
                value = function(*[it.value for it in operands if isinstance(it, Leaf)])
                self.visited[operands] = self._leaves.setdefault(value, Leaf(value))
            else:
                if_clear, if_set = zip(*[_cofactors(it, wire) for it in operands], strict=True)
                sides = self.apply(function, if_clear), self.apply(function, if_set)
                self.visited[operands] = self.decision(wire, *sides)
            if self._applications > MAX_CASES or len(self.visited) > _MAX_TESTS:
                raise TooManyCases
        return self.visited[operands]

    def decision(self, wire: Wire, if_clear: Diagram[V], if_set: Diagram[V]) -> Diagram[V]:
        if if_clear is if_set:
            return if_clear
        return self._decisions.setdefault((wire, if_clear, if_set), Decision(wire, if_clear, if_set))


def _cofactors(diagram: Diagram[V], wire: Wire) -> tuple[Diagram[V], Diagram[V]]:
    """The diagram where the wire holds 0, and where it holds 1. It tests no newer wire."""
    if isinstance(diagram, Decision) and diagram.wire == wire:
        return diagram.if_clear, diagram.if_set
    return diagram, diagram


def decisions_and_leaves(diagram: Diagram[V]) -> tuple[list[Decision[V]], list[Leaf[V]]]:
    """The nodes of a diagram. Each decision comes before all that it leads to."""
    found, todo = {diagram: None}, [diagram]
    while todo:
        if isinstance(node := todo.pop(), Decision):
            fresh = [side for side in (node.if_clear, node.if_set) if side not in found]
            found.update(dict.fromkeys(fresh))
            todo += fresh
    decisions = sorted((it for it in found if isinstance(it, Decision)), key=lambda decision: -decision.wire)
    return decisions, [it for it in found if isinstance(it, Leaf)]
