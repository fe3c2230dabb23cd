"""The memory against the textbook, on random circuits."""

import pickle
from random import Random

import numpy as np
import pytest
from numpy.testing import assert_allclose

from memories.quantum import CompoundGate, QuantumMemory
from tests.memories.quantum import textbook
from tests.memories.quantum.textbook import MEMORY, cluster, gate, ghz, random_circuit, run, simulate, table

CLIFFORD = ("H", "CNOT", "CNOT", "CZ", "S", "X", "SWAP")


def circuits(count, widths=range(1, 11)):
    for seed in range(count):
        rng = Random(seed)
        qubits = list(range(rng.choice(widths)))
        choices = {"names": CLIFFORD} if seed % 3 == 0 else {}
        yield rng, qubits, random_circuit(rng, qubits, rng.randrange(12 * len(qubits)), **choices)


@pytest.mark.parametrize("name", MEMORY.operations)
def test_each_operation_has_its_textbook_matrix(name):
    for seed in range(5):
        operation = textbook.random_operation(Random(seed), 5, [name])
        assert_allclose(MEMORY.matrix(operation), textbook.matrix_of(operation), atol=1e-14)


def test_amplitudes_agree_with_their_global_phase():
    for rng, qubits, circuit in circuits(150):
        order = rng.sample(qubits, len(qubits))
        expected = simulate(circuit, len(qubits)).transpose(order).ravel()
        assert_allclose(MEMORY.amplitudes(run(circuit), order), expected, atol=1e-12)


def test_tabulate_gives_the_marginal_of_the_addresses_read():
    for rng, qubits, circuit in [*circuits(60), *circuits(3, [16])]:
        masses = abs(simulate(circuit, len(qubits))) ** 2
        for count in (len(qubits), rng.randint(1, len(qubits))):
            order = rng.sample(qubits, len(qubits))
            expected = masses.transpose(order).sum(tuple(qubits[count:]))
            assert_allclose(table(run(circuit), order[:count]), expected, atol=1e-12)


def test_measuring_between_gates_agrees():
    for rng, qubits, circuit in circuits(100):
        state, tensor = MEMORY.empty(), textbook.zeros(len(qubits))
        for step in circuit:
            state, tensor = run([step], state), textbook.apply(tensor, *step)
            if rng.random() < 0.06:
                qubit = rng.choice(qubits)
                outcomes = MEMORY.test(state, qubit)
                masses = [np.linalg.norm(textbook.project(tensor, qubit, bit)) ** 2 for bit in (0, 1)]
                expected = {bool(bit): mass for bit, mass in enumerate(masses) if mass > 1e-24}
                assert {answer: p for p, (answer, _) in outcomes} == pytest.approx(expected, abs=1e-11)
                _, (answer, state) = rng.choice(outcomes)
                tensor = textbook.project(tensor, qubit, answer) / masses[answer] ** 0.5
        assert_allclose(MEMORY.amplitudes(state, qubits), tensor.ravel(), atol=1e-10)


def test_branches_share_a_state_without_changing_it():
    rng, qubits = Random(1), list(range(15))
    trunk = cluster(15) + random_circuit(rng, qubits, 10)
    state = run(trunk)
    for _ in range(3):
        branch = random_circuit(rng, qubits, 5)
        assert_allclose(table(run(branch, state), qubits), abs(simulate(trunk + branch, 15)) ** 2, atol=1e-14)
    assert_allclose(MEMORY.amplitudes(state, qubits), simulate(trunk, 15).ravel(), atol=1e-13)


def test_a_compound_gate_is_its_steps():
    circuit = random_circuit(Random(2), range(4), 30)
    memory = QuantumMemory({"G": CompoundGate(4, circuit)})
    operation, expected = memory.operation("G"), simulate(circuit, 4).ravel()
    state = memory.update(memory.empty(), operation, [7, 3, 5, 1])
    assert_allclose(memory.amplitudes(state, [7, 3, 5, 1]), expected, atol=1e-13)
    assert_allclose(memory.matrix(operation)[:, 0], expected, atol=1e-13)


def test_a_state_with_a_long_queue_can_be_pickled():
    circuit = cluster(8) + random_circuit(Random(3), range(8), 450, names=("Rx", "CZ"))
    state = pickle.loads(pickle.dumps(run([*circuit, gate("X", 8)])))
    assert_allclose(MEMORY.amplitudes(state, range(9))[1::2], simulate(circuit, 8).ravel(), atol=1e-12)


def test_amplitudes_of_half_an_entangled_pair_are_refused():
    with pytest.raises(ValueError, match="entangled with others"):
        MEMORY.amplitudes(run(ghz(2)), [0])


def test_groups_are_the_finest_factors():
    state = run([*ghz(2), gate("X", 5), gate("H", 3), gate("CZ", 3, 1), gate("CZ", 3, 1), gate("Z", 9)])
    groups = dict(MEMORY.groups(state))
    assert list(groups) == [(0, 1), (3,), (5,)]
    assert_allclose(abs(groups[0, 1]) ** 2, [0.5, 0, 0, 0.5])
    assert_allclose(abs(groups[(5,)]), [0, 1])


def test_describe_writes_kets():
    state = run([*ghz(3), gate("Z", 0), gate("X", 1), gate("X", 5), gate("H", 7), gate("S", 7)])
    assert MEMORY.describe(state) == [
        "q0 q1 q2 = 0.7071|010⟩ - 0.7071|101⟩",
        "q5 = |1⟩",
        "q7 = 0.7071|0⟩ + 0.7071i|1⟩",
    ]
    [(_, mixed)] = MEMORY.discard(run(ghz(2)), 0)
    assert MEMORY.describe(mixed) == ["q1 _ = 0.7071|00⟩ + 0.7071|11⟩"]
    [line] = MEMORY.describe(run(cluster(8)))
    assert line.count("⟩") == 16
    assert line.endswith(" + ...")
