"""A Clifford+T circuit has the same amplitudes as a phase program, as a Lineal term and on the quantum memory."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from calculi import lineal, phase
from memories.quantum import QuantumMemory

N = 3

# A state is the tuple `\f. f a b c`. Application is linear, so a gate on one part spreads over the whole.
LINEAL_GATES = r"""
true = \x. \y. x; false = \x. \y. y; state = \a. \b. \c. \f. f a b c;
X = \y. y false true;
H = \y. {y [1/sqrt2 * (false - true)] [1/sqrt2 * (false + true)]};
S = \y. {y [i * true] [false]};
T = \y. {y [(1+i)/sqrt2 * true] [false]};
"""

gates = st.one_of(
    st.tuples(st.sampled_from("HHTTSX"), st.tuples(st.integers(0, N - 1))),
    st.tuples(st.just("CNOT"), st.permutations(range(N)).map(lambda qubits: tuple(qubits[:2]))),
)


def as_phases(circuit):
    lines = [f"id{N}"]
    for name, qubits in circuit:
        parts = ["id"] * N
        parts[qubits[-1]] = "X" if name == "CNOT" else name
        if name == "CNOT":
            pattern = " x ".join("|1>" if i == qubits[0] else "id" for i in range(N))
            del parts[qubits[0]]
            parts[0] = f"if let {pattern} then {parts[0]}"
        lines.append(" x ".join(parts))
    return phase.amplitudes(phase.parse("; ".join(lines), phase.standard_gates()))


def in_lineal(circuit):
    term = "state false false false"
    for name, qubits in circuit:
        parts = list("abc")
        first, target = parts[qubits[0]], parts[qubits[-1]]
        parts[qubits[-1]] = f"({{{first} [X {target}] [{target}]}})" if name == "CNOT" else f"({name} {target})"
        term = rf"({term}) (\a. \b. \c. state {' '.join(parts)})"
    vector = np.zeros((2,) * N, complex)
    for base, scalar in lineal.normalise(LINEAL_GATES + term).terms:
        vector[tuple(["false", "true"].index(bit) for bit in base.split()[1:])] = complex(scalar)
    return vector.reshape(-1)


def on_the_memory(circuit):
    memory = QuantumMemory()
    state = memory.empty()
    for name, qubits in circuit:
        state = memory.update(state, memory.operation(name), qubits)
    return memory.amplitudes(state, range(N))


@settings(max_examples=40)
@given(st.lists(gates, min_size=6, max_size=20))
def test_three_ways_to_the_same_amplitudes(circuit):
    expected = on_the_memory(circuit)
    assert_allclose(as_phases(circuit), expected, atol=1e-12)
    assert_allclose(in_lineal(circuit), expected, atol=1e-12)
