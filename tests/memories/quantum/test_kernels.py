"""The compiled kernels against the NumPy one."""

import os
import subprocess
import sys
from random import Random

import numpy as np
import pytest
from numpy.testing import assert_allclose

from memories.quantum import compiled, evolution, numpy_kernel, threads
from memories.quantum.fusion import Star, fuse
from memories.quantum.gates import gate_of
from memories.quantum.sweeps import MIN_WIDTH, sweeps
from memories.quantum.vectors import Step, mask_of
from msiam_base.budget import Exhausted, budget
from tests.memories.quantum import textbook
from tests.memories.quantum.textbook import MEMORY, cluster, gate, random_circuit, run, simulate

DIAGONAL = ("H", "Rz", "T", "CZ", "CPhase", "CPhase", "CNOT")


def steps_of(circuit):
    gates = [(gate_of(operation), qubits) for operation, qubits in circuit]
    return [Step(g.rows, mask_of(qubits[: g.controls]), tuple(qubits[g.controls :])) for g, qubits in gates]


def assert_kernels_agree(steps, width):
    array = np.random.default_rng(width).normal(size=2 << width).view(complex)
    expected = array.copy()
    for step in steps:
        numpy_kernel.apply(expected, step)
    compiled.apply(array, steps)
    assert abs(array - expected).max() < 1e-12


@pytest.mark.parametrize("width", [MIN_WIDTH, 11, 14, 15, 17])
@pytest.mark.parametrize("choices", [{}, {"names": DIAGONAL}], ids=["any", "diagonal"])
def test_random_circuits(width, choices):
    assert_kernels_agree(steps_of(random_circuit(Random(width), range(width), 150, **choices)), width)


def test_long_runs_on_few_qubits():
    for seed in range(30):
        rng = Random(seed)
        choices = {"names": DIAGONAL} if seed % 2 else {}
        assert_kernels_agree(steps_of(random_circuit(rng, rng.sample(range(8), 2 + seed % 3), 25, **choices)), 8)


@pytest.mark.parametrize("width", [MIN_WIDTH, 16])
def test_wide_gates_with_controls_of_every_kind(width):
    rng, steps = Random(0), []
    for count in [*range(1, 7)] * 2:
        bits = rng.sample(range(width), width)
        controls = mask_of(bits[count : count + rng.randrange(4)])
        diagonal = np.diag(np.exp([1j * rng.random() for _ in range(1 << count)]))
        steps += [
            Step(m.tolist(), controls, tuple(bits[:count])) for m in (textbook.random_unitary(rng, count), diagonal)
        ]
    steps += [Step(((0, 1), (1j, 0)), (1 << width) - 1 - (1 << bit), (bit,)) for bit in (0, 5, width - 1)]
    assert_kernels_agree(steps, width)


def test_threads_change_no_bit_of_the_answer():
    steps, answers = steps_of(random_circuit(Random(0), range(19), 100)), []
    for count in (1, 2):
        array = np.arange(1 << 19, dtype=complex)
        with threads(count):
            compiled.apply(array, steps)
        answers.append(array)
    assert np.array_equal(*answers)


def test_a_fourier_transform_written_with_cnots_takes_two_sweeps():
    circuit = []
    for q in range(22):
        for earlier in range(q):
            turn, back = (gate("Phase", earlier, parameters=(sign * 0.5 ** (q - earlier),)) for sign in (1, -1))
            circuit += [gate("CNOT", q, earlier), back, gate("CNOT", q, earlier), turn]
        circuit.append(gate("H", q))
    passes = fuse(steps_of(circuit))
    assert sum(not isinstance(each, Star) for each in passes) == 22
    assert len(passes) <= 2 * 22 + 1
    assert len(list(sweeps(passes, 22))) == 2


def test_the_memory_agrees_with_the_textbook_once_the_kernels_are_loaded(monkeypatch):
    calls = []
    monkeypatch.setattr(evolution._compiled, "apply", lambda *arguments: calls.append(compiled.apply(*arguments)))
    circuit = cluster(12) + random_circuit(Random(0), range(16), 200)
    assert_allclose(MEMORY.amplitudes(run(circuit), range(16)), simulate(circuit, 16).ravel(), atol=1e-13)
    assert calls


def test_a_sweep_stops_when_time_is_up():
    with pytest.raises(Exhausted), budget(0):
        compiled.apply(np.zeros(1 << 20, complex), steps_of(cluster(20)))


def test_the_kernels_work_with_nowhere_to_cache_them():
    script = """
import numpy as np
from numba.core.caching import CacheImpl
del CacheImpl._locator_classes[1:]
from memories.quantum import compiled, kernels
from memories.quantum.vectors import Step
array = np.arange(256, dtype=complex)
compiled.apply(array, [Step(((0, 1), (1, 0)), 0, (7,))])
print(array[0].real, kernels.run_tiles.stats.cache_path)
"""
    # Permissions do not stop root, so numba is left with one place to try, which cannot be a folder.
    settings = {"NUMBA_CACHE_DIR": os.devnull + "/cache"}
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, env=os.environ | settings)
    assert (done.stdout, done.stderr) == ("128.0 None\n", "")
