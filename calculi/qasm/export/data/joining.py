"""The value after a test, from those of its two arms.

Where both have a register, the two are moved to one qubit. Where they have different values, the value is measured.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import starmap

from calculi.qasm.decision_diagrams import Decision, Leaf
from calculi.qasm.export.data.measured import Cases, Lifting, Sum, as_sum, measured_of, owns_qubits, summed
from calculi.qasm.export.evaluator import ShapesDiffer
from calculi.qasm.export.listing import Block, Listing
from calculi.qasm.export.values import ChosenFunction, Datum, KnownBit, Qubit, Value, leaves, with_leaves
from memories.values import numbers
from memories.values.contents import Content, Node, Owned, is_list, items_of, key_of, list_of, with_registers
from memories.values.showing import show
from msiam_base.text.source import Span

# It stands for a register until the qubit is chosen.
_MOVED = Owned(object())


def register_of(content: Content) -> Qubit | KnownBit | None:
    """The register of the base that a content is, if it is one."""
    if content is None:
        return KnownBit(0)
    if isinstance(content, Owned) and isinstance(content.register, Qubit | KnownBit):
        return content.register
    return None


def contents_of(value: Value) -> list[Content]:
    """The contents of the registers in a tuple."""
    return [part.content for part in leaves(value) if isinstance(part, Datum)]


class Join:
    """The meeting of the arms of one test, of this `condition`."""

    def __init__(self, condition: Content, lifting: Lifting, spend: Callable[[int], None], span: Span) -> None:
        self.condition = condition
        self.lifting = lifting
        self.spend = spend
        self.span = span
        # Whether the test has chosen between functions, and so may have to be made again.
        self.chooses_function = False
        self._pairs: list[tuple[Value, Value]] = []

    def value(self, listing: Listing, blocks: Sequence[Block], then: Value, otherwise: Value) -> Value:
        parts = list(starmap(self._part, zip(leaves(then), leaves(otherwise), strict=True)))
        qubits = iter(listing.unite(blocks, self._pairs))

        def placed(part: Value) -> Value:
            if not isinstance(part, Datum):
                return part
            return Datum(with_registers(part.content, lambda leaf: Owned(next(qubits)) if leaf is _MOVED else leaf))

        return with_leaves(then, map(placed, parts))

    def _part(self, x: Value, y: Value) -> Value:
        if isinstance(x, Datum) and isinstance(y, Datum):
            return Datum(self._content(x.content, y.content))
        if x == y:
            return x
        self.chooses_function = True
        return ChosenFunction(Datum(self.condition), x, y)

    def _content(self, x: Content, y: Content) -> Content:
        self.spend(5)
        if x is y or key_of(x) == key_of(y):
            return x
        if (one := register_of(x)) and (other := register_of(y)):
            if one == other:
                return x
            self._pairs.append((one, other))
            return _MOVED
        if is_list(x) and is_list(y):
            xs, ys = list(items_of(x)), list(items_of(y))
            if len(xs) == len(ys):
                return list_of([self._content(a, b) for a, b in zip(xs, ys, strict=True)])
        elif isinstance(x, Node) and isinstance(y, Node) and (x.tag, len(x.fields)) == (y.tag, len(y.fields)):
            return Node(x.tag, tuple([self._content(a, b) for a, b in zip(x.fields, y.fields, strict=True)]))
        if owns_qubits(x) or owns_qubits(y):
            is_function = isinstance(x, Node) and x.tag == "closure"
            choice = (
                "one of two functions that hold different qubits" if is_function else f"{_outline(x)} or {_outline(y)}"
            )
            message = f"this gives {choice}, as a measurement decides"
            raise ShapesDiffer(message, self.span, "data that holds qubits must have the same shape in both branches")
        if (linear := self._sum(as_sum(x), as_sum(y))) is not None:
            return linear
        return self.lifting.apply_or_postpone(self.span, _chosen, self.condition, x, y)

    def _sum(self, x: Sum | None, y: Sum | None) -> Content:
        """`if b then n + k else n` is n + k·b. None for any other choice."""
        match measured_of(self.condition):
            case Cases(Decision(qubit, Leaf(), Leaf(if_set))) if x and y and x.weights == y.weights:
                if not if_set.content:
                    x, y = y, x
                step = numbers.BINARY["sub"](x.constant, y.constant)
                return summed(y.constant, {**y.weights, qubit: numbers.BINARY["add"](y.weights.get(qubit, 0), step)})
        return None


def _chosen(condition: Content, x: Content, y: Content) -> Content:
    return x if condition else y


def _outline(content: Content) -> str:
    return "`" + show(content, lambda register: "q" if isinstance(register, Qubit | KnownBit) else "_") + "`"
