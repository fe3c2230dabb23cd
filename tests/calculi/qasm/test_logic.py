"""Bits and the logic on them, against Python's own on every setting of the wires."""

import operator
from itertools import product

import pytest

from calculi.qasm.bits import FALSE, TRUE, assuming, bit_of, is_negated, negation, wire_of
from calculi.qasm.unfolding.writer import CircuitWriter
from msiam_base.text.source import Source

SETTINGS = list(product([False, True], repeat=3))
GATES = {"and": operator.and_, "xor": operator.xor}


def start():
    """A writer with three wires, and each bit on them with its value in each setting."""
    writer = CircuitWriter(Source("").span(0, 0), 0)
    meanings = {FALSE: [False] * len(SETTINGS), TRUE: [True] * len(SETTINGS)}
    for n in range(3):
        bit = bit_of(writer.new_wire())
        meanings[bit] = [setting[n] for setting in SETTINGS]
        meanings[negation(bit)] = [not setting[n] for setting in SETTINGS]
    assert len(meanings) == 8
    return writer, meanings


def values_of(bit, writer):
    """What the bit is in each setting, once the writer's logic has run."""

    def holds(bit, wires):
        return wires[wire_of(bit)] != is_negated(bit)

    values = []
    for setting in SETTINGS:
        wires = dict(enumerate([False, *setting]))
        for logic in writer.block:
            wires[logic.out] = GATES[logic.operator](*(holds(it, wires) for it in logic.operands))
        values.append(holds(bit, wires))
    return values


CONNECTIVES = {
    "and": (2, CircuitWriter.and_, operator.and_),
    "or": (2, CircuitWriter.or_, operator.or_),
    "xor": (2, CircuitWriter.xor, operator.xor),
    "select": (3, CircuitWriter.select, lambda condition, a, b: a if condition else b),
    "all": (3, lambda writer, *bits: writer.all(bits), lambda *values: all(values)),
    "any": (3, lambda writer, *bits: writer.any(bits), lambda *values: any(values)),
    "carry": (3, lambda writer, a, b, c: writer.add([a, FALSE], [b, FALSE], c)[1], lambda *values: sum(values) >= 2),
}


@pytest.mark.parametrize(("arity", "write", "expected"), CONNECTIVES.values(), ids=CONNECTIVES)
def test_a_connective_on_constants_and_on_equal_or_opposite_bits(arity, write, expected):
    for bits in product(start()[1], repeat=arity):
        writer, meanings = start()
        assert values_of(write(writer, *bits), writer) == list(map(expected, *map(meanings.get, bits))), bits


def test_a_fact_decides_the_bits_of_its_own_wire_only():
    _, meanings = start()
    for fact, bit in product(meanings.keys() - {FALSE, TRUE}, meanings):
        possible = {value for holds, value in zip(meanings[fact], meanings[bit], strict=True) if holds}
        decided = {(True,): TRUE, (False,): FALSE}
        assert assuming(fact, bit) == decided.get(tuple(possible), bit)
