"""The solver's gates against the quantum memory's, for every operation that the memory declares.

The two keep separate tables, one exact and one in floats. What is compared is the action on density matrices, which
ignores a global phase and sees the phase under a control.
"""

from random import Random

import numpy as np
import pytest
from gmpy2 import mpq
from numpy.testing import assert_allclose

from memories.operations import ANGLE, NUMERAL, Operation, Signature
from memories.quantum import CompoundGate, QuantumMemory
from memories.quantum import gates as memory_gates
from msiam.solver.quantum import gates as solver_gates
from msiam.solver.quantum.effects import QuantumEffects, is_bit
from msiam.solver.quantum.gates import Gates
from msiam.solver.quantum.states import State, canonical_names
from msiam.solver.quantum.superoperators import MAX_DEGREE
from msiam_base.reals import PI, WithPi, as_fraction, as_real
from tests.memories.quantum.textbook import random_unitary

MEMORY = QuantumMemory()

# No two angles of a kind are equal or opposite, so that exchanging two of them shows.
ANGLES = {
    "multiple of pi": [WithPi(mpq(0), mpq(n, d)) for n, d in [(1, 3), (-3, 4), (1, 2), (7, 6)]],
    "pi in no small field": [WithPi(mpq(0), mpq(n, 101)) for n in (17, -40, 150, 3)],
    "rational": [mpq(7, 10), mpq(-2), mpq(1, 3), mpq(45, 4)],
    "rational plus pi": [WithPi(mpq(n, 5), mpq(1, n)) for n in (1, -2, 3, 4)],
    "quotient by pi": [as_real(as_fraction(mpq(n)) / as_fraction(PI)) for n in (1, -5, 7, 22)],
    "double": [0.3, -1.9, 2.5, 40.125],
}


def parts_of(matrix, convert=float):
    return tuple(convert(part) for z in np.ravel(matrix) for part in (complex(z).real, complex(z).imag))


def fifths(part):
    return mpq(round(5 * part), 5)


def decimals(part):
    return mpq(f"{part:.10f}")


RATIONAL_UNITARY = np.array([[3, 4j], [-4, 3j]]) / 5
UNITARIES = {
    "rational": parts_of(RATIONAL_UNITARY, fifths),
    "rational on two qubits": parts_of(np.kron(RATIONAL_UNITARY, np.diag([1, 1j]))[[2, 0, 3, 1]], fifths),
    "ten decimals": parts_of(random_unitary(Random(0), 1), decimals),
    "doubles": parts_of(random_unitary(Random(1), 2)),
}


def operations(memory, name, angles):
    """The operation with these angles, once for each sample of a parameter that is no angle, and for 0."""
    if name == "Unitary":
        return [memory.operation(name, parts) for parts in UNITARIES.values()]
    choices, unused = [()], iter(angles)
    for parameter in memory.operations[name].parameters:
        values = [next(unused)] if parameter.meaning == ANGLE.meaning else [mpq(0), *parameter.samples]
        choices = [(*choice, value) for choice in choices for value in values]
    return [memory.operation(name, choice) for choice in choices]


def density_after(memory, operation, state, registers):
    """The solver's density matrix after an operation, on its qubits in order and then the references."""
    effects = QuantumEffects(Gates(memory, MAX_DEGREE))
    [(state, registers)] = effects.update(state, operation, list(registers))
    qubits = [100 + place if is_bit(register) else register for place, register in enumerate(registers)]
    for qubit, register in zip(qubits, registers, strict=True):
        if is_bit(register):
            state = state.with_qubit(qubit, register)
    references = sorted(set(state.qubits) - set(qubits))
    return state.with_first([*qubits, *references]).density.floats()


def assert_same_action(memory, operation):
    unitary, qubits = memory.matrix(operation), canonical_names(operation.arity)
    choi = density_after(memory, operation, State.maximally_entangled(qubits), qubits)
    assert_allclose(choi, np.outer(unitary, unitary.conj()), rtol=0, atol=1e-13)
    # Registers that are bits take ways of their own.
    for number, column in enumerate(unitary.T):
        bits = [int(bit) for bit in f"{number:0{operation.arity}b}"]
        density = density_after(memory, operation, State.maximally_entangled(()), bits)
        assert_allclose(density, np.outer(column, column.conj()), rtol=0, atol=1e-13)


def assert_tied(memory, name):
    each = [operation for angles in ANGLES.values() for operation in operations(memory, name, angles)]
    for operation in dict.fromkeys(each):
        assert_same_action(memory, operation)


@pytest.mark.parametrize("name", MEMORY.operations)
def test_each_operation_acts_as_in_the_memory(name):
    assert_tied(MEMORY, name)


@pytest.mark.parametrize("n", [0, 1])
def test_a_numeral_acts_as_in_the_memory(n):
    assert_same_action(MEMORY, Operation(NUMERAL, (mpq(n),)))


def test_the_solver_has_no_gate_that_the_memory_lacks():
    assert {*solver_gates._GATES, "Unitary"} == {*MEMORY.operations, NUMERAL}


@pytest.mark.parametrize("kind", ANGLES)
def test_a_compound_gate_acts_as_in_the_memory(kind):
    rng = Random(kind)
    steps = [operation for name in MEMORY.operations for operation in operations(MEMORY, name, ANGLES[kind])]
    rng.shuffle(steps)
    compound = CompoundGate(3, [(step, tuple(rng.sample(range(3), step.arity))) for step in steps])
    memory = QuantumMemory({"everything": compound})
    assert_same_action(memory, memory.operation("everything"))


def test_a_compound_gate_hides_the_built_in_one_of_its_name():
    memory = QuantumMemory({"H": CompoundGate(1, [(MEMORY.operation("S"), (0,)), (MEMORY.operation("H"), (0,))])})
    assert_same_action(memory, memory.operation("H"))


@pytest.mark.parametrize(
    ("name", "fault"),
    [
        ("T", lambda table: table["Tdg"]),
        ("CNOT", lambda table: table["CZ"]),
        ("U", lambda table: lambda t, p, q: table["U"](t, q, p)),
        ("CU", lambda table: lambda t, p, q, g: table["CU"](t, p, q, mpq(0))),
        ("Rz", lambda table: lambda t: table["Rz"](-t if isinstance(t, float) else t)),
    ],
    ids=["a conjugate", "another gate", "angles exchanged", "a phase under a control", "doubles alone"],
)
def test_a_wrong_gate_of_the_solver_is_caught(name, fault, monkeypatch):
    monkeypatch.setitem(solver_gates._GATES, name, fault(dict(solver_gates._GATES)))
    with pytest.raises(AssertionError, match="Not equal to tolerance"):
        assert_tied(MEMORY, name)


def test_a_new_gate_of_the_memory_is_caught(monkeypatch):
    root_of_x = memory_gates.Gate(((0.5 + 0.5j, 0.5 - 0.5j), (0.5 - 0.5j, 0.5 + 0.5j)))
    monkeypatch.setitem(memory_gates.SIGNATURES, "Unheard", Signature(1))
    monkeypatch.setitem(memory_gates._FIXED, "Unheard", root_of_x)
    memory = QuantumMemory()
    assert memory.matrix(memory.operation("Unheard")).shape == (2, 2)
    with pytest.raises(KeyError, match="Unheard"):
        assert_tied(memory, "Unheard")


def gate(gates, name, parameters):
    [(made, _)] = gates.steps(MEMORY.operation(name, tuple(parameters)))
    return made


@pytest.mark.parametrize("kind", ANGLES)
def test_only_simple_multiples_of_pi_are_exact_and_only_doubles_are_uncertain(kind):
    made = gate(Gates(MEMORY, MAX_DEGREE), "CU", ANGLES[kind])
    assert (not made.matrix.approximate, made.error > 0) == (kind == "multiple of pi", kind == "double")


@pytest.mark.parametrize("kind", UNITARIES)
def test_only_a_matrix_that_is_exactly_unitary_is_exact(kind):
    made = gate(Gates(MEMORY, MAX_DEGREE), "Unitary", UNITARIES[kind])
    assert made.matrix.approximate == (made.error > 0) == (not kind.startswith("rational"))


def test_a_double_is_not_taken_for_the_rational_that_it_equals():
    gates = Gates(MEMORY, MAX_DEGREE)
    assert [gate(gates, "Ry", [angle]).error > 0 for angle in (mpq(1, 2), 0.5, mpq(1, 2))] == [False, True, False]


def test_gates_are_exact_while_one_field_holds_them_all():
    # With i, the roots of unity of order 8 have a field of degree 4, those of order 24 one of 8, and of 120 one of 32.
    gates = Gates(MEMORY, 8)
    phases = [gate(gates, "Phase", [WithPi(mpq(0), mpq(1, d))]) for d in (4, 3, 5, 12)]
    assert [made.matrix.approximate for made in phases] == [False, False, True, False]
