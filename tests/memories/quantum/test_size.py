"""What costs nothing, what stays bounded, and what is refused."""

import subprocess
import sys
import tracemalloc
from random import Random

import pytest

from memories.errors import MemoryFull
from memories.quantum import dense, ram
from msiam_base.budget import Exhausted, budget
from tests.memories.quantum.textbook import MEMORY, chances, cluster, gate, ghz, random_circuit, run, table


def sizes(state):
    return sorted(group.vector.size for group in state.groups.values())


def peak_bytes(action):
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_unentangled_qubits_stay_apart():
    hadamard = MEMORY.operation("H")
    state = run((hadamard, [q]) for q in range(20_000))
    assert sizes(state) == [2] * 20_000
    assert chances(state, 12_345) == pytest.approx({False: 0.5, True: 0.5})


def test_reversible_arithmetic_on_basis_states_builds_no_vector():
    rng, bits = Random(0), [0] * 300
    circuit = random_circuit(rng, range(300), 3000, names=("X", "CNOT", "CCX"))
    for _, (*controls, target) in circuit:
        bits[target] ^= all(bits[control] for control in controls)
    state = run(circuit)
    assert sizes(state) == []
    assert [chances(state, q) for q in range(300)] == [{bool(bit): 1.0} for bit in bits]


def test_phase_kickback_entangles_nothing():
    secret = [q % 3 == 0 for q in range(100)]
    layer = [gate("H", q) for q in range(101)]
    state = run([gate("X", 100), *layer, *(gate("CNOT", q, 100) for q in range(100) if secret[q])])
    assert sizes(state) == [2] * 101
    assert [chances(run(layer, state), q) for q in range(0, 100, 7)] == [{bit: 1.0} for bit in secret[::7]]


def test_ancillas_that_are_uncomputed_leave_the_group():
    uses = [step for a in range(10, 70) for step in (gate("CCX", 0, 1, a), gate("T", a), gate("CCX", 0, 1, a))]
    assert max(sizes(run(cluster(10) + uses))) <= 2**11


@pytest.mark.parametrize("width", [5, 17])
def test_a_measurement_cuts_a_chain_in_two(width):
    for _, (_, state) in MEMORY.test(run(cluster(width)), width // 2):
        assert sizes(state) == [2 ** (width // 2)] * 2


def test_a_wide_cat_state_is_answered():
    state = run(ghz(500))
    [factor] = MEMORY.tabulate(state, range(500))
    assert (factor.values, factor.probabilities.tolist()) == ([0, 2**500 - 1], pytest.approx([0.5, 0.5]))
    assert table(state, [3, 400]).ravel().tolist() == pytest.approx([0.5, 0, 0, 0.5])
    for p, (answer, after) in MEMORY.test(state, 77):
        assert (p, sizes(after), chances(after, 499)) == (pytest.approx(0.5), [], {answer: 1.0})


def test_the_queue_of_an_endless_loop_is_bounded():
    state, turn = run(cluster(8)), [gate("T", 0), gate("CZ", 0, 7)]
    for _ in range(2 * dense.MIN_QUEUE):
        state = run(turn, state)
        assert all(group.vector.queue_length <= dense.MIN_QUEUE for group in state.groups.values())


def test_a_static_circuit_needs_less_than_two_vectors():
    circuit = [*cluster(21), gate("H", 0), gate("CNOT", 20, 3)]
    MEMORY.tabulate(run(circuit), range(21))
    assert peak_bytes(lambda: MEMORY.tabulate(run(circuit), range(21))) < 1.5 * 16 * 2**21


def test_too_many_entangled_qubits_are_refused_before_they_are_allocated(monkeypatch):
    monkeypatch.setattr(ram, "available_ram", lambda: 3 << 29)

    def refuse():
        state = run(gate("H", q) for q in range(60))
        with pytest.raises(MemoryFull) as refusal:
            run(((MEMORY.operation("CZ", origin=q), [q - 1, q]) for q in range(1, 60)), state)
        assert refusal.value.origin == 25
        assert str(refusal.value) == (
            "error: 26 entangled qubits need 2 GiB of RAM, and 1.5 GiB is free\n"
            "hint: each qubit doubles the need: measure or discard some sooner, or entangle fewer at once"
        )

    assert peak_bytes(refuse) < 32 << 20


def test_a_wide_state_is_refused_when_its_terms_become_many():
    with pytest.raises(MemoryFull, match=r"100 entangled qubits need 2\^105 bytes of RAM"):
        run([*ghz(100), *(gate("H", q) for q in range(100))])


def test_a_long_queue_stops_when_time_is_up():
    state = run(cluster(22))
    with pytest.raises(Exhausted), budget(0):
        MEMORY.test(state, 0)


def test_a_small_state_loads_neither_numpy_nor_numba():
    script = """
import sys
from memories.quantum import QuantumMemory
memory = QuantumMemory()
state = memory.update(memory.empty(), memory.operation("H"), [0])
state = memory.update(state, memory.operation("CNOT"), [0, 1])
memory.test(state, 0), memory.key(state, [0, 1]), memory.discard(state, 1)
print(sorted({"numpy", "numba"} & set(sys.modules)))
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"
