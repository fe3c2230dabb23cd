"""The equations of a memory structure (section 3.2 of the paper), as `key` and `test` show them."""

from random import Random

import numpy as np
import pytest
from gmpy2 import mpq

from tests.memories.quantum.textbook import MEMORY, cluster, gate, ghz, random_circuit, run, simulate


def states(count=40):
    for seed in range(count):
        rng = Random(seed)
        qubits = list(range(rng.choice([2, 3, 4, 6, 9])))
        state = run(random_circuit(rng, qubits, rng.randrange(10 * len(qubits))))
        yield rng, rng.sample(qubits, len(qubits)), state


def measured(branches, address):
    return [
        (p * q, {**answers, address: answer}, after)
        for p, answers, state in branches
        for q, (answer, after) in MEMORY.test(state, address)
    ]


def observed(branches, qubits):
    return {(frozenset(answers.items()), MEMORY.key(state, qubits)): p for p, answers, state in branches}


def test_update_and_test_are_equivariant():
    for rng, qubits, state in states():
        sigma = dict(zip(range(12), rng.sample(range(12), 12), strict=True))
        images, renamed = [sigma[q] for q in qubits], MEMORY.rename(state, sigma)
        assert set(MEMORY.support(renamed)) == {sigma[q] for q in MEMORY.support(state)}
        [(operation, own)] = random_circuit(rng, qubits, 1)
        there = MEMORY.update(renamed, operation, [sigma[q] for q in own])
        assert MEMORY.key(there, images) == MEMORY.key(MEMORY.update(state, operation, own), qubits)
        assert [(p, answer, MEMORY.key(after, images)) for p, (answer, after) in MEMORY.test(renamed, images[0])] == [
            (p, answer, MEMORY.key(after, qubits)) for p, (answer, after) in MEMORY.test(state, qubits[0])
        ]


def test_disjoint_updates_commute():
    for rng, qubits, state in states():
        half = len(qubits) // 2
        first, second = random_circuit(rng, qubits[:half], 3), random_circuit(rng, qubits[half:], 3)
        assert MEMORY.key(run(first + second, state), qubits) == MEMORY.key(run(second + first, state), qubits)


def test_a_test_commutes_with_a_disjoint_update():
    for rng, qubits, state in states():
        circuit = random_circuit(rng, qubits[1:], 3)
        before = [(p, answers, run(circuit, after)) for p, answers, after in measured([(1, {}, state)], qubits[0])]
        after = measured([(1, {}, run(circuit, state))], qubits[0])
        assert observed(before, qubits) == pytest.approx(observed(after, qubits))


def test_tests_commute():
    for _, qubits, state in states():
        i, j, start = *qubits[:2], [(1, {}, state)]
        one_way, other_way = measured(measured(start, i), j), measured(measured(start, j), i)
        assert observed(one_way, qubits) == pytest.approx(observed(other_way, qubits))


def test_keys_are_equal_just_when_states_are_equal_up_to_phase():
    rng = Random(0)
    circuits = [random_circuit(rng, range(3), 5, names=("H", "CNOT", "S", "X", "SWAP")) for _ in range(120)]
    vectors = np.array([simulate(circuit, 3).ravel() for circuit in circuits])
    keys = [MEMORY.key(run(circuit), range(3)) for circuit in circuits]
    equal = abs(np.einsum("ik,jk", vectors.conj(), vectors)) > 1 - 1e-9
    assert equal.sum() > 2 * len(keys)
    assert [[a == b for a in keys] for b in keys] == equal.tolist()


@pytest.mark.parametrize("width", [2, 4, 8, 15])
def test_a_key_forgets_that_qubits_once_shared_a_group(width):
    qubits = range(2 * width) if width < 8 else range(width + 3)
    circuit = [*cluster(width), *random_circuit(Random(width), qubits[width:], 20)]
    there = [*(gate("H", q) for q in qubits), *(gate("CNOT", q, q + 1) for q in qubits[:-1])]
    assert MEMORY.key(run([*circuit, *there, *reversed(there)]), qubits) == MEMORY.key(run(circuit), qubits)


def test_a_key_tells_tiny_amplitudes_apart():
    angles = [mpq(0), mpq(1, 10**11), mpq(2, 10**11), mpq(1, 10**40)]
    assert len({MEMORY.key(run([gate("Ry", 0, parameters=(angle,))]), [0]) for angle in angles}) == len(angles)


def test_keys_of_wide_states_need_no_joint_vector():
    pairs = run([step for q in range(0, 200, 2) for step in (gate("H", q), gate("CNOT", q, q + 1))])
    assert MEMORY.key(pairs, range(200)) == MEMORY.key(pairs, range(199, -1, -1))
    assert MEMORY.key(pairs, range(200)) != MEMORY.key(pairs, [*range(1, 200), 0])
    cat = run(ghz(100))
    assert MEMORY.key(cat, range(100)) == MEMORY.key(cat, range(99, -1, -1))
    assert MEMORY.key(cat, range(100)) != MEMORY.key(run([gate("Z", 4)], cat), range(100))


def test_a_mixed_state_has_one_key_whatever_was_discarded():
    def left(circuit, *discarded):
        state = run(circuit)
        for address in discarded:
            [(_, state)] = MEMORY.discard(state, address)
        return MEMORY.key(state, [0])

    assert left(ghz(2), 1) == left([*ghz(4), gate("H", 2), gate("T", 0)], 3, 1, 2)
    assert left(ghz(2), 1) != left([gate("H", 0)])
    assert left(ghz(2), 1) != left([gate("Ry", 0, parameters=(1.0,)), gate("CNOT", 0, 1)], 1)
