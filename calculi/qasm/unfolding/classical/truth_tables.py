"""The decision diagram of an integer that depends on measurements, from the truth tables of its bits.

A truth table is an integer with a binary digit for each *row*: each setting of the free wires that the bits come from.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import assert_never

from calculi.qasm.bits import FALSE, TRUE, ZERO_WIRE, Bit, Wire, bit_of, negation, wire_of, wires_of
from calculi.qasm.decision_diagrams import Decision, Leaf, TooManyCases
from calculi.qasm.limits import MAX_CASES
from calculi.qasm.unfolding.writer import CircuitWriter, Formula
from calculi.qasm.values import Cases, Word, word


def diagram_of_word(writer: CircuitWriter, value: Word) -> Cases:
    """A diagram that tests only the word's own wires, and leaves out the combinations that their logic rules out."""
    bits = value.bits()
    wires = sorted(set(wires_of(bits)))
    tables = _truth_tables(writer, wires, writer.formulas) or _truth_tables(writer, wires, {})
    if tables is None:
        raise TooManyCases

    def tree(untested: int, rows: int) -> Cases:
        """The diagram for these rows, which agree on all but the first `untested` wires."""
        for position in reversed(range(untested)):
            if_set = rows & tables[bit_of(wires[position])]
            if if_set not in (0, rows):
                return Decision(wires[position], tree(position, rows & ~if_set), tree(position, if_set))
        writer.spend(len(bits) // 64)
        return Leaf(word(value.type, [TRUE if rows & tables[bit] else FALSE for bit in bits]))

    return tree(len(wires), tables[TRUE])


def _truth_tables(
    writer: CircuitWriter, wires: Sequence[Wire], formulas: Mapping[Wire, Formula]
) -> dict[Bit, int] | None:
    """The table of each bit that `wires` come from. None if there would be more than MAX_CASES rows.

    A wire is free if it has no formula.
    """
    free: list[Wire] = []
    found, todo = {ZERO_WIRE, *wires}, list(wires)
    while todo and 2 ** len(free) <= MAX_CASES:
        wire = todo.pop()
        if wire not in formulas:
            free.append(wire)
        else:
            sources = {wire_of(bit) for bit in formulas[wire][1:]} - found
            found |= sources
            todo += sources
    writer.spend(len(found) // 16)
    row_count = 2 ** len(free)
    if row_count > MAX_CASES:
        return None
    every_row = (1 << row_count) - 1
    # The rows of the free wires alternate in runs of 1, 2, 4, ...
    free_tables = {wire: every_row // ((1 << 2**n) + 1) for n, wire in enumerate(free)}
    tables = {FALSE: 0, TRUE: every_row}
    for wire in sorted(found - {ZERO_WIRE}):
        rows = free_tables[wire] if wire in free_tables else _table_of(formulas[wire], tables)
        bit = bit_of(wire)
        tables[bit], tables[negation(bit)] = rows, every_row & ~rows
    return tables


def _table_of(formula: Formula, tables: Mapping[Bit, int]) -> int:
    operator, operands = formula[0], [tables[bit] for bit in formula[1:]]
    match operator:
        case "and":
            return operands[0] & operands[1]
        case "xor":
            return operands[0] ^ operands[1]
        case "if":
            condition, then, otherwise = operands
            return (condition & then) | (~condition & otherwise)
        case _:
            assert_never(operator)
