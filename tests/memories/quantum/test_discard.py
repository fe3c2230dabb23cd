from random import Random

import numpy as np
import pytest
from numpy.testing import assert_allclose

from memories.quantum import measurement
from tests.memories.quantum import textbook
from tests.memories.quantum.textbook import MEMORY, chances, cluster, gate, random_circuit, run, simulate, table


def discarded(state, addresses):
    for address in addresses:
        [(p, state)] = MEMORY.discard(state, address)
        assert p == 1
    return state


def widest(state):
    return max(group.vector.width for group in state.groups.values())


@pytest.mark.parametrize("hiding", [True, False], ids=["hidden", "measured"])
def test_resets_agree_with_never_using_a_qubit_again(hiding, monkeypatch):
    if not hiding:
        monkeypatch.setattr(measurement, "MAX_MIXED_TERMS", 4)
        monkeypatch.setattr(measurement, "MAX_MIXED_AMPLITUDES", 4)
    most = 1
    for seed in range(12):
        rng, width = Random(seed), 2 + seed % 3
        wires, whole, branches = list(range(width)), [], [(1.0, MEMORY.empty())]
        for fresh in range(width, 10):
            circuit = random_circuit(rng, range(width), 8)
            whole += [(operation, [wires[q] for q in qubits]) for operation, qubits in circuit]
            reset = rng.randrange(width)
            wires[reset] = fresh
            branches = [(p * q, left) for p, s in branches for q, left in MEMORY.discard(run(circuit, s), reset)]
        # Gates on all that is left show its coherences too.
        circuit = random_circuit(rng, range(width), 8)
        whole += [(operation, [wires[q] for q in qubits]) for operation, qubits in circuit]
        expected = np.einsum(abs(simulate(whole, 10)) ** 2, range(10), wires)
        assert_allclose(sum(p * table(run(circuit, s), range(width)) for p, s in branches), expected, atol=1e-12)
        ones = sum(p * chances(run(circuit, s), 0).get(True, 0) for p, s in branches)
        assert ones == pytest.approx(expected[1].sum(), abs=1e-12)
        most = max(most, len(branches))
    assert (most == 1) == hiding


def test_many_qubits_are_traced_out_in_one_go():
    circuit = cluster(17) + random_circuit(Random(0), range(17), 10)
    expected = (abs(simulate(circuit, 17)) ** 2).sum(tuple(range(2, 17)))
    assert_allclose(table(discarded(run(circuit), range(2, 17)), [0, 1]), expected, atol=1e-13)


def test_an_unentangled_qubit_leaves_a_pure_state():
    circuit = [*cluster(8), gate("H", 8), gate("CZ", 8, 3), gate("T", 8), gate("CZ", 8, 3)]
    left = MEMORY.amplitudes(discarded(run(circuit), [8]), range(8))
    assert abs(np.vdot(left, simulate(cluster(8), 8).ravel())) == pytest.approx(1)


def test_nothing_is_left_of_a_group_that_is_all_discarded():
    assert discarded(run(textbook.ghz(5)), range(5))[:2] == MEMORY.empty()[:2]


@pytest.mark.parametrize("stir", [[], [gate("Ry", 0, parameters=(0.3,))]], ids=["copying", "stirring"])
def test_a_loop_of_resets_does_not_grow(stir):
    state = run([gate("Ry", 0, parameters=(0.5,))])
    for _ in range(200):
        state = discarded(run([*stir, gate("CNOT", 0, 1)], state), [1])
        assert widest(state) <= 8
    # Each round measures the qubit, so its bias shrinks by the cosine of the stirring.
    bias = np.cos(0.8) * np.cos(0.3) ** 199 if stir else np.cos(0.5)
    assert chances(state, 0)[True] == pytest.approx((1 - bias) / 2, abs=1e-12)


def test_a_loop_of_resets_on_many_qubits_branches_rather_than_grow():
    state, rng = run(cluster(14)), Random(0)
    for _ in range(12):
        qubit = rng.randrange(14)
        _, state = MEMORY.discard(run([gate("Rx", qubit, parameters=(1.0,)), gate("CNOT", qubit, 14)], state), 14)[0]
        assert widest(state) <= 16


def test_discarded_qubits_make_room_for_new_ones():
    state = discarded(run(cluster(19)), range(2, 19))
    state = run([step for q in range(2, 8) for step in (gate("H", q), gate("CZ", q - 1, q))], state)
    assert widest(state) <= 10
    # The first qubit of a chain is stabilised by X ⊗ Z with its neighbour.
    assert_allclose(table(run([gate("H", 0)], state), [0, 1]), [[0.5, 0], [0, 0.5]], atol=1e-13)
