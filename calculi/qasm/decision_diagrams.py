"""Algebraic decision diagrams: a number that depends on measurements, as tests on wires that lead to known numbers.

The newest wire is tested first, no wire twice, and equal parts are shared. So two numbers that come from the same bits
combine only in the ways that can happen, and a sum of n equal steps takes about n²/2 tests, not 2ⁿ.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

from attrs import define

from calculi.qasm.circuit import Wire
from calculi.qasm.limits import MAX_CASES
from calculi.qasm.unfolding.writer import Definition, Writer
from calculi.qasm.values import FALSE, TRUE, Bit, Fault, Number, Word, word
from msiam_base.budget import checkpoint

_MAX_TESTS = 64 * MAX_CASES


class TooManyCases(Fault):
    def __init__(self) -> None:
        super().__init__(
            f"this depends on measurements, and may have more values than the limit of {MAX_CASES:,}",
            "a narrower type, such as `uint[8]`, has fewer",
        )


@define(eq=False)
class Leaf:
    """The `value` is None where there is no result, as after a division by 0."""

    value: Number | None


@define(eq=False)
class Test:
    wire: Wire
    if_clear: Diagram
    if_set: Diagram


Diagram: TypeAlias = Leaf | Test


def of_word(writer: Writer, value: Word) -> Diagram:
    """It tests only the word's own wires, and leaves out the combinations of them that their logic rules out."""
    bits = value.bits()
    wires = sorted({bit >> 1 for bit in bits if bit > TRUE})
    tables = _truth_tables(writer, wires, writer.definitions) or _truth_tables(writer, wires, {})
    if tables is None:
        raise TooManyCases

    def tree(untested: int, rows: int) -> Diagram:
        for place in reversed(range(untested)):
            if_set = rows & tables[2 * wires[place]]
            if if_set not in (0, rows):
                return Test(wires[place], tree(place, rows ^ if_set), tree(place, if_set))
        writer.spend(len(bits) // 64)
        return Leaf(word(value.type, [int(rows & tables[bit] != 0) for bit in bits]))

    return tree(len(wires), tables[TRUE])


def _truth_tables(
    writer: Writer, wires: Sequence[Wire], definitions: Mapping[Wire, Definition]
) -> dict[Bit, int] | None:
    """For each bit, the rows in which it holds, as a mask. None if there would be more than MAX_CASES rows.

    There is a row for each setting of the wires without a definition that `wires` come from.
    """
    free: list[Wire] = []
    found, todo = {0, *wires}, list(wires)
    while todo and 1 << len(free) <= MAX_CASES:
        wire = todo.pop()
        if wire not in definitions:
            free.append(wire)
        else:
            sources = {bit >> 1 for bit in definitions[wire][1:]} - found
            found |= sources
            todo += sources
    writer.spend(len(found) // 16)
    if 1 << len(free) > MAX_CASES:
        return None
    every = (1 << (1 << len(free))) - 1
    # The rows alternate in runs of 1, 2, 4, ...
    patterns = {wire: every // ((1 << (1 << n)) + 1) for n, wire in enumerate(free)}
    tables = {FALSE: 0, TRUE: every}
    for wire in sorted(found - {0}):
        if wire in patterns:
            rows = patterns[wire]
        else:
            operator = definitions[wire][0]
            a, b, *other = (tables[bit] for bit in definitions[wire][1:])
            rows = a & b if operator == "and" else a ^ b if operator == "xor" else a & b | ~a & other[0]
        tables[2 * wire], tables[2 * wire + 1] = rows, every ^ rows
    return tables


class Builder:
    """Makes one diagram from others. `visited` has the result for each combination of their parts."""

    def __init__(self) -> None:
        self.visited: dict[tuple[Diagram, ...], Diagram] = {}
        self._leaves: dict[Number | None, Leaf] = {}
        self._tests: dict[tuple[int, Diagram, Diagram], Test] = {}
        self._applications = 0

    def apply(self, function: Callable[..., Number | None], operands: tuple[Diagram, ...]) -> Diagram:
        """The diagram of a function of the operands' values."""
        if operands not in self.visited:
            checkpoint()
            wire = max((it.wire for it in operands if isinstance(it, Test)), default=None)
            if wire is None:
                self._applications += 1
                value = function(*[it.value for it in operands if isinstance(it, Leaf)])
                self.visited[operands] = self._leaves.setdefault(value, Leaf(value))
            else:
                if_clear, if_set = zip(*[_sides(it, wire) for it in operands], strict=True)
                self.visited[operands] = self._test(wire, self.apply(function, if_clear), self.apply(function, if_set))
            if self._applications > MAX_CASES or len(self.visited) > _MAX_TESTS:
                raise TooManyCases
        return self.visited[operands]

    def _test(self, wire: int, if_clear: Diagram, if_set: Diagram) -> Diagram:
        if if_clear is if_set:
            return if_clear
        return self._tests.setdefault((wire, if_clear, if_set), Test(wire, if_clear, if_set))


def _sides(diagram: Diagram, wire: int) -> tuple[Diagram, Diagram]:
    if isinstance(diagram, Test) and diagram.wire == wire:
        return diagram.if_clear, diagram.if_set
    return diagram, diagram


def parts(diagram: Diagram) -> tuple[list[Test], list[Leaf]]:
    """Its tests, each before all that it leads to, and its leaves."""
    found, todo = {diagram: None}, [diagram]
    while todo:
        if isinstance(part := todo.pop(), Test):
            fresh = [side for side in (part.if_clear, part.if_set) if side not in found]
            found.update(dict.fromkeys(fresh))
            todo += fresh
    tests = sorted((it for it in found if isinstance(it, Test)), key=lambda test: -test.wire)
    return tests, [it for it in found if isinstance(it, Leaf)]
