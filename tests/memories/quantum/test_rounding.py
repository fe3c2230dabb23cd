"""Rounding noise is no outcome, and a small probability is."""

import math
from random import Random

import pytest
from gmpy2 import mpq

from tests.memories.quantum.textbook import MEMORY, chances, cluster, gate, random_circuit, run, table


def undone(circuit):
    return [(MEMORY.operation(op.name, tuple(-float(t) for t in op.parameters)), q) for op, q in reversed(circuit)]


@pytest.mark.parametrize(("width", "length"), [(1, 5000), (3, 1500), (6, 300), (9, 600)])
def test_a_circuit_and_its_inverse_leave_nothing_to_branch_on(width, length):
    circuit = random_circuit(Random(width), range(width), length, names=("H", "Rx", "Ry", "Rz", "CNOT", "CPhase"))
    state = run(circuit + undone(circuit))
    assert [chances(state, q) for q in range(width)] == [{False: 1.0}] * width
    assert table(state, range(width)).ravel().tolist() == [1.0] + [0.0] * (2**width - 1)


@pytest.mark.parametrize("pi", [math.pi, mpq("3.141592653589793")])
def test_pi_written_in_decimals_flips_for_certain(pi):
    assert chances(run([gate("Rx", 0, parameters=(pi,))]), 0) == {True: 1.0}


@pytest.mark.parametrize("digits", [10, 15, 100])
def test_a_probability_that_no_cancellation_made_is_kept_however_small(digits):
    state = run([gate("Ry", 0, parameters=(mpq(2, 10**digits),)), gate("H", 1), gate("CCX", 0, 1, 2), gate("T", 0)])
    assert chances(state, 0)[True] == pytest.approx(100.0**-digits, rel=1e-12, abs=0)
    assert table(state, [2])[1] == pytest.approx(100.0**-digits / 2, rel=1e-12, abs=0)


def test_1e_20_is_kept_after_a_cancellation():
    state = run([gate("H", 0), gate("Phase", 0, parameters=(2e-10,)), gate("H", 0)])
    assert chances(state, 0)[True] == pytest.approx(1e-20, rel=1e-4, abs=0)


def test_1e_20_is_kept_in_an_array():
    circuit = [
        *cluster(12),
        gate("CU", 0, 12, parameters=(4e-10, 0.0, 0.0, 0.0)),
        gate("CZ", 12, 5),
        gate("CNOT", 3, 13),
    ]
    assert chances(run(circuit), 12)[True] == pytest.approx(2e-20, rel=1e-6, abs=0)
    assert table(run(circuit), [12])[1] == pytest.approx(2e-20, rel=1e-6, abs=0)


def test_rotations_below_the_threshold_add_up():
    state = run([gate("Ry", 0, parameters=(2e-14,))] * 10_000)
    assert chances(state, 0)[True] == pytest.approx(1e-20, rel=1e-9, abs=0)


def test_addition_in_the_fourier_basis_is_certain():
    width, a, b = 48, 0xB7E151628AED, 0x243F6A8885A3

    def turns(first, target, count):
        return [gate("CPhase", first + q, target, parameters=(math.pi / 2 ** (target - q),)) for q in range(count)]

    numbers = [gate("X", q) for q in range(2 * width) if (a << width | b) >> q & 1]
    fourier = [step for t in reversed(range(width)) for step in (gate("H", t), *turns(0, t, t))]
    state = run(
        [*numbers, *fourier, *(step for t in range(width) for step in turns(width, t, t + 1)), *undone(fourier)]
    )
    assert [chances(state, q) for q in range(width)] == [{bool(a + b >> q & 1): 1.0} for q in range(width)]
