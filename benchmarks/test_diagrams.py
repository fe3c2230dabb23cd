"""The diagram machines. Random circuits are half CNOT, a quarter H and a quarter T. Our times include the import."""

import random

import numpy as np
import pytest

from calculi import isos, worlds, zx
from tests.calculi.zx.generators import clifford_t


def test_12_qubits_and_400_gates_on_a_basis_state(benchmark):
    text = clifford_t(random.Random(1), 12, 400)
    benchmark.group, benchmark.extra_info["who"] = "ZX, 12 qubits and 400 gates on a basis state", "msiam"
    state = benchmark.pedantic(lambda: zx.apply(zx.from_qasm(text), "01" * 6), rounds=3)
    assert np.linalg.norm(state) == pytest.approx(1)
    assert benchmark.stats.stats.min < 2


@pytest.mark.parametrize("who", ["msiam", "PyZX", "PyZX, naive"])
@pytest.mark.parametrize("gates", [100, 400])
def test_the_whole_matrix_at_8_qubits(benchmark, gates, who):
    pyzx = pytest.importorskip("pyzx")
    graph = pyzx.Circuit.from_qasm(clifford_t(random.Random(1), 8, gates)).to_graph()
    sides = {
        "msiam": lambda: zx.matrix(zx.from_pyzx(graph)),
        "PyZX": graph.to_matrix,
        "PyZX, naive": lambda: graph.to_matrix(strategy="naive"),
    }
    benchmark.group, benchmark.extra_info["who"] = f"ZX, the matrix of 8 qubits and {gates} gates", who
    matrix = benchmark.pedantic(sides[who], rounds=3)
    assert np.allclose(matrix, sides["PyZX, naive" if who == "msiam" else "msiam"]())


@pytest.mark.parametrize("who", ["msiam", "PyZX"])
def test_the_whole_matrix_after_full_reduce(benchmark, who):
    pyzx = pytest.importorskip("pyzx")
    text = clifford_t(random.Random(1), 10, 400)
    graph = pyzx.Circuit.from_qasm(text).to_graph()
    pyzx.full_reduce(graph)
    work = graph.to_matrix if who == "PyZX" else lambda: zx.matrix(zx.from_pyzx(graph))
    benchmark.group, benchmark.extra_info["who"] = "ZX, the matrix of 10 qubits and 400 gates after full_reduce", who
    assert np.allclose(benchmark.pedantic(work, rounds=1), zx.matrix(zx.from_qasm(text)))


def test_many_worlds_tokens_on_a_hadamard_for_each_of_6_qubits(benchmark):
    names = [f"x{k}" for k in range(6)]
    type_ = " * ".join(["Bool"] * len(names))
    program = isos.parse(f"""mode quantum
        iso had : Bool <-> Bool = {{ ff <-> #(1/sqrt(2)) * (ff + tt) | tt <-> #(1/sqrt(2)) * (ff - tt) }}
        iso all : {type_} <-> {type_} = {{ ({", ".join(names)}) <-> ({", ".join(f"had {x}" for x in names)}) }}""")
    benchmark.group, benchmark.extra_info["who"] = "Many-Worlds, the matrix of H on 6 qubits", "msiam"
    matrix = benchmark.pedantic(lambda: worlds.on_block(worlds.encode(program.iso("all"))), rounds=3)
    assert np.allclose(matrix, program.matrix("all"))
