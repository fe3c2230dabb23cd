"""The paper's theorems, on random terms of up to four qubits."""

from fractions import Fraction
from functools import reduce

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from calculi import phase
from calculi.phase.semantics import denotation
from calculi.phase.syntax import Composite, Gate, IfLet, Series
from memories.quantum import QuantumMemory
from msiam_base.text.source import Source
from tests.calculi.phase.generators import patterns, programs, terms

KETS = {"0": np.array([1, 0]), "1": np.array([0, 1]), "+": np.array([1, 1]) / 2**0.5, "-": np.array([1, -1]) / 2**0.5}
PROJECTORS = {"_": np.eye(2), **{letter: np.outer(ket, ket) for letter, ket in KETS.items()}}
few = settings(max_examples=40)


def assert_same(actual, expected):
    assert_allclose(actual, expected, atol=1e-11)


@given(programs())
def test_the_matrix_is_unitary_and_is_that_of_the_clauses(term):
    """Theorem 32."""
    product = identity = np.eye(2**term.qubits)
    clauses = phase.clauses(term)
    for word, angle in clauses:
        projector = reduce(np.kron, map(PROJECTORS.get, word), np.eye(1))
        product = (identity + (np.exp(1j * np.pi * float(angle)) - 1) * projector) @ product
    matrix = denotation(term)
    assert len(clauses) == term.length
    assert_same(matrix, product)
    assert_same(matrix @ matrix.conj().T, identity)


@given(programs(least=1), st.text("01+-", min_size=4, max_size=4))
def test_the_circuit_equals_the_matrix(term, letters):
    memory = QuantumMemory(phase.gates_of(Source(phase.show(Gate("G", term)))))
    assert_same(memory.matrix(memory.operation("G")), denotation(term))
    word = letters[: term.qubits]
    assert_same(phase.amplitudes(term, word), denotation(term) @ reduce(np.kron, map(KETS.get, word)))


@settings(max_examples=25)
@given(programs(depth=2))
def test_qiskit_loads_the_same_unitary(term):
    pytest.importorskip("qiskit_qasm3_import")
    from qiskit import qasm3
    from qiskit.quantum_info import Operator

    assert_same(Operator(qasm3.loads(phase.to_qasm(term))).data, denotation(term))


@few
@given(programs())
def test_the_inverse_is_the_adjoint(term):
    """Proposition 30."""
    assert_same(denotation(phase.inverse(term)), denotation(term).conj().T)


@few
@given(programs(series=False))
def test_a_square_root_twice_is_the_term(term):
    assert_same(denotation(Series([phase.power(term, Fraction(1, 2))] * 2)), denotation(term))


@few
@given(st.data(), st.lists(st.integers(0, 4), min_size=3, max_size=3).map(sorted))
def test_if_let_nests_and_distributes(data, sizes):
    """Proposition 29."""
    k, j, m = sizes
    p, q = data.draw(patterns(j, m)), data.draw(patterns(k, j))
    s, t = data.draw(terms(k, 1)), data.draw(terms(k, 1))
    assert_same(denotation(IfLet(p, IfLet(q, s))), denotation(IfLet(Composite([p, q]), s)))
    assert_same(denotation(IfLet(q, Series([s, t]))), denotation(Series([IfLet(q, s), IfLet(q, t)])))


@given(programs())
def test_printing_then_parsing_gives_the_same_clauses(term):
    assert phase.clauses(phase.parse(phase.show(term))) == phase.clauses(term)
