"""Values that depend on measured bits.

A qubit that has been tested is left alone, so it keeps its bit, and a value names that bit by the qubit's index. Such a
value stands in a content as `Owned(value)`, since to the memory of values it is one more thing that is not known.

    Cases       a decision diagram, with a known value at each leaf
    Sum         a number, as a weight for each bit. So n bits that are read as a binary number cost n, and not 2^n.
    Postponed   too large for either. It may be a part of the result, but the circuit cannot depend on it.

A `Condition` is a diagram of bools. The *path* is the condition under which the arm that is being written is reached.
It is kept as factors that share no qubit, since most values have to do with few of them.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias, TypeGuard, assert_never

from attrs import frozen
from immutables import Map

from calculi.qasm.bits import Wire
from calculi.qasm.decision_diagrams import Decision, Diagram, DiagramBuilder, Leaf, TooManyCases, decisions_and_leaves
from memories.values import numbers
from memories.values.contents import Content, Node, Owned, is_number, key_of, registers_of, with_registers
from memories.values.numbers import Number
from msiam_base.text.source import Span

_ADD = numbers.BINARY["add"]


class Case(NamedTuple):
    """A value at a leaf. Its key keeps `true` apart from 1."""

    key: Hashable
    content: Content

    @classmethod
    def of(cls, content: Content) -> Case:
        return cls(key_of(content), content)


Condition: TypeAlias = Diagram[Case]

ALWAYS: Condition = Leaf(Case.of(True))
NEVER: Condition = Leaf(Case.of(False))
_OFF_THE_PATH = Case(object(), None)


@frozen(eq=False)
class Cases:
    """A diagram, with the qubits that it tests and the values at its leaves."""

    diagram: Decision[Case]
    qubits: frozenset[int]
    contents: tuple[Content, ...]


@frozen(eq=False)
class Sum:
    """The constant, plus the weight of each qubit that reads 1. All are exact, so their order does not matter."""

    constant: Number
    weights: Mapping[int, Number]

    @property
    def qubits(self) -> Collection[int]:
        return self.weights.keys()


@frozen(eq=False)
class Postponed:
    """What the program computes from the bits of these qubits, from `span` on."""

    qubits: frozenset[int]
    span: Span


Measured: TypeAlias = Cases | Sum | Postponed


def measured_of(content: Content) -> Measured | None:
    if isinstance(content, Owned) and isinstance(content.register, Measured):
        return content.register
    return None


def measured_parts(content: Content) -> Iterator[Measured]:
    return filter(None, map(measured_of, registers_of(content)))


def owns_qubits(content: Content) -> bool:
    return any(measured_of(leaf) is None for leaf in registers_of(content))


def qubits_of(*contents: Content) -> list[int]:
    """The qubits whose bits the contents depend on, once for each part that does."""
    return [qubit for content in contents for part in measured_parts(content) for qubit in part.qubits]


def postponed(span: Span, operands: Sequence[Content]) -> Content:
    """What is computed from these operands at `span`. If one of them is postponed, it all starts where that did."""
    earlier = (part.span for it in operands for part in measured_parts(it) if isinstance(part, Postponed))
    return Owned(Postponed(frozenset(qubits_of(*operands)), next(earlier, span)))


def bit_of(qubit: int, if_clear: Content = False, if_set: Content = True) -> Content:
    return content_of(Decision(Wire(qubit), Leaf(Case.of(if_clear)), Leaf(Case.of(if_set))))


def content_of(diagram: Diagram[Case]) -> Content:
    if isinstance(diagram, Leaf):
        return diagram.value.content
    decisions, leaves = decisions_and_leaves(diagram)
    qubits = frozenset(decision.wire for decision in decisions)
    return Owned(Cases(diagram, qubits, tuple(leaf.value.content for leaf in leaves)))


def as_bit(content: Content) -> tuple[Condition, tuple[Content, Content]] | None:
    """A measured bool, or a measured number that is 0 or 1, as its condition and those two values."""
    measured = measured_of(content)
    if isinstance(measured, Sum) and len(measured.weights) == 1:
        [(qubit, weight)] = measured.weights.items()
        measured = measured_of(bit_of(qubit, measured.constant, _ADD(measured.constant, weight)))
    if isinstance(measured, Cases):
        for values in ((False, True), (0, 1)):
            if set(map(key_of, measured.contents)) == set(map(key_of, values)):
                return measured.diagram, values
    return None


# Sums


def as_sum(content: Content) -> Sum | None:
    """An exact number that is known, depends on one bit, or is a sum already."""
    match measured_of(content):
        case Sum() as sum:
            return sum
        case Cases(Decision(qubit, Leaf(Case(_, low)), Leaf(Case(_, high)))):
            if is_exact(low) and is_exact(high):
                return Sum(low, {qubit: numbers.BINARY["sub"](high, low)})
    return Sum(content, {}) if is_exact(content) else None


def is_exact(content: Content) -> TypeGuard[Number]:
    return is_number(content) and numbers.is_exact(content)


def summed(constant: Number, weights: Mapping[int, Number]) -> Content:
    nonzero = {qubit: weight for qubit, weight in weights.items() if weight != 0}
    return Owned(Sum(constant, nonzero)) if nonzero else constant


# Diagrams


class _Factor(NamedTuple):
    """A condition on these qubits."""

    condition: Condition
    qubits: frozenset[int]


class Lifting:
    """The way from functions of known values to functions of measured ones. `spend` is told what each costs."""

    def __init__(self, spend: Callable[[int], None]) -> None:
        # The factor of each qubit that the path speaks of.
        self.path: Map[int, _Factor] = Map()
        self.spend = spend

    def apply(self, function: Callable[..., Content], *operands: Content) -> Content:
        """The function's value in each case that is on the path. Raises `TooManyCases`."""
        parts = list(dict.fromkeys(part for operand in operands for part in measured_parts(operand)))

        def in_case(is_reached: Case, *cases: Case) -> Case:
            if not is_reached.content:
                return _OFF_THE_PATH
            known = {part: case.content for part, case in zip(parts, cases, strict=True)}
            self.spend(len(parts))
            given = [with_registers(it, lambda leaf: known[leaf.register] if leaf else None) for it in operands]
            return Case.of(function(*given))

        path = self._path_of({qubit for part in parts for qubit in part.qubits}).condition
        diagram = self._applied(in_case, [path, *map(self.diagram_of, parts)])
        return content_of(diagram if path is ALWAYS else _pruned(diagram, DiagramBuilder()))

    def apply_or_postpone(self, span: Span, function: Callable[..., Content], *operands: Content) -> Content:
        try:
            return self.apply(function, *operands)
        except TooManyCases:
            return postponed(span, operands)

    def cases(self, *operands: Content) -> Iterator[tuple[Condition, Sequence[Content]]]:
        """Each choice of values that the operands can have, after its condition. Raises `TooManyCases`."""
        together = self.apply(lambda *values: Node("pair", values), *operands)
        measured = measured_of(together)
        if not isinstance(measured, Cases):
            assert isinstance(together, Node)
            yield ALWAYS, together.fields
            return
        for values in measured.contents:
            assert isinstance(values, Node)
            yield self._applied(partial(_is_case, values), [measured.diagram]), values.fields

    def within(self, condition: Cases, side: bool) -> Map[int, _Factor]:
        """The path into one arm of a test."""

        def is_reached(outer: Case, tested: Case) -> Case:
            return Case.of(outer.content is True and tested.content is side)

        outer, qubits = self._path_of(condition.qubits)
        factor = _Factor(self._applied(is_reached, [outer, condition.diagram]), qubits)
        return self.path.update(dict.fromkeys(qubits, factor))

    def _path_of(self, qubits: Collection[int]) -> _Factor:
        """The factors of the path that speak of these qubits, as one."""
        factors = list(dict.fromkeys(self.path[qubit] for qubit in sorted(qubits) if qubit in self.path))
        condition = ALWAYS
        for factor in factors:
            condition = factor.condition if condition is ALWAYS else self._applied(_both, [condition, factor.condition])
        return _Factor(condition, frozenset(qubits).union(*(factor.qubits for factor in factors)))

    def diagram_of(self, measured: Measured) -> Diagram[Case]:
        match measured:
            case Cases():
                return measured.diagram
            case Sum():
                total: Diagram[Case] = Leaf(Case.of(measured.constant))
                for qubit, weight in sorted(measured.weights.items()):
                    term = Decision(Wire(qubit), Leaf(Case.of(0)), Leaf(Case.of(weight)))
                    total = self._applied(lambda x, y: Case.of(_ADD(x.content, y.content)), [total, term])
                return total
            case Postponed():
                raise TooManyCases
            case _:
                assert_never(measured)

    def _applied(self, function: Callable[..., Case], operands: Sequence[Diagram[Case]]) -> Diagram[Case]:
        builder: DiagramBuilder[Case] = DiagramBuilder()
        try:
            return builder.apply(function, tuple(operands))
        finally:
            self.spend(len(builder.visited) * len(operands))


def _both(one: Case, other: Case) -> Case:
    return other if one.content else one


def _is_case(content: Content, case: Case) -> Case:
    return Case.of(case.content is content)


def _pruned(diagram: Diagram[Case], builder: DiagramBuilder[Case]) -> Diagram[Case]:
    """The diagram without the tests that only lead off the path."""
    if isinstance(diagram, Leaf):
        return diagram
    if (diagram,) not in builder.visited:
        sides = [side for side in (diagram.if_clear, diagram.if_set) if not _is_off_the_path(side)]
        pruned = [_pruned(side, builder) for side in sides]
        builder.visited[diagram,] = builder.decision(diagram.wire, pruned[0], pruned[-1])
    return builder.visited[diagram,]


def _is_off_the_path(diagram: Diagram[Case]) -> bool:
    return isinstance(diagram, Leaf) and diagram.value is _OFF_THE_PATH
