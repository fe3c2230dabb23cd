"""The solver's states in both their forms, and its effects, against density matrices in NumPy."""

from random import Random

import numpy as np
import pytest
from numpy.testing import assert_allclose

from memories.quantum import QuantumMemory
from msiam.solver import tuning
from msiam.solver.equations.fields import GAUSSIAN, field
from msiam.solver.equations.matrices import Matrix
from msiam.solver.quantum.effects import QuantumEffects, TooWide
from msiam.solver.quantum.gates import Gates
from msiam.solver.quantum.states import State
from tests.memories.quantum.textbook import controlled

MEMORY = QuantumMemory()
QUBITS = (-1, -2, -3)


def exact(array):
    array = np.asarray(array, complex)
    return Matrix(field(GAUSSIAN), np.array([array.real, array.imag]).astype(int).astype(object))


def gaussian_integers(seed, rows, columns):
    rng = Random(seed)
    return np.array([[complex(rng.randint(-9, 9), rng.randint(1, 9)) for _ in range(columns)] for _ in range(rows)])


@pytest.fixture(params=[False, True], ids=["factor", "density"])
def make(request):
    """Makes a state of a factor, in one of the two forms, and gives it with its density matrix."""

    def state_of(factor, qubits=QUBITS):
        rho = factor @ factor.conj().T
        return State(qubits, exact(rho if request.param else factor), request.param), rho

    return state_of


@pytest.fixture
def effects():
    return QuantumEffects(Gates(MEMORY, 32))


def assert_is(state, qubits, rho):
    assert_allclose(state.with_first(qubits).density.floats(), rho, atol=1e-9)
    assert sorted(state.qubits) == sorted(qubits)


def permuted(rho, order):
    return rho.reshape([2] * 6).transpose([*order, *(3 + axis for axis in order)]).reshape(8, 8)


def test_qubits_are_reordered(make):
    state, rho = make(gaussian_integers(0, 8, 2))
    assert_is(state, (-3, -1, -2), permuted(rho, [2, 0, 1]))


def test_probabilities_are_the_diagonal(make):
    state, rho = make(gaussian_integers(0, 8, 3))
    assert_allclose(state.probabilities().floats().ravel(), rho.diagonal())
    assert_allclose(state.trace().floats(), [[rho.trace()]])


@pytest.mark.parametrize("bit", [0, 1])
def test_a_qubit_is_added(make, bit):
    state, rho = make(gaussian_integers(0, 8, 2))
    assert_is(state.with_qubit(-9, bit), (-9, *QUBITS), np.kron(np.diag([1 - bit, bit]), rho))


@pytest.mark.parametrize("controls", [0, 1, 2])
def test_a_matrix_is_applied_under_controls(make, controls):
    state, rho = make(gaussian_integers(0, 8, 2))
    order, side = (-2, -3, -1), 8 >> controls
    matrix = gaussian_integers(1, side, side)
    whole = controlled(matrix, controls)
    expected = whole @ permuted(rho, [1, 2, 0]) @ whole.conj().T
    assert_is(state.applied(exact(matrix), order[:controls], order[controls:]), order, expected)


def test_a_test_projects_and_a_discard_is_the_partial_trace(make, effects):
    state, rho = make(gaussian_integers(0, 8, 2))
    blocks = [rho.reshape([2] * 6)[:, bit, :, :, bit, :].reshape(4, 4) for bit in (0, 1)]
    outcomes = effects.test(state, -2)
    assert [outcome for _, outcome in outcomes] == [False, True]
    for (part, _), block in zip(outcomes, blocks, strict=True):
        assert_is(part, (-1, -3), block)
    [rest] = effects.discard(state, -2)
    assert_is(rest, (-1, -3), sum(blocks))
    assert effects.errors.total == 0


def test_an_impossible_outcome_is_no_branch(make, effects):
    state, _ = make(np.array([[0], [0], [1], [2j]]), (-1, -2))
    assert [outcome for _, outcome in effects.test(state, -1)] == [True]
    [rest] = effects.discard(state, -1)
    assert_is(rest, (-2,), [[1, -2j], [2j, 4]])


@pytest.mark.parametrize(("columns", "is_density"), [(8, False), (9, True)])
def test_a_sum_becomes_a_density_matrix_when_its_columns_are_many(columns, is_density):
    one, other = gaussian_integers(0, 8, columns), gaussian_integers(1, 8, columns)
    total = State(QUBITS, exact(one)) + State((-2, -1, -3), exact(other))
    assert_is(total, QUBITS, one @ one.conj().T + permuted(other @ other.conj().T, [1, 0, 2]))
    assert total.is_density == is_density


def test_qubits_in_a_basis_state_are_found(make):
    assert make(np.eye(8)[:, [0b100, 0b110]])[0].classical_bits() == {-1: 1, -3: 0}
    assert make(np.eye(8)[:, [0b000, 0b111]])[0].classical_bits() == {}
    assert make(np.zeros((8, 1)))[0].classical_bits() == {}


def test_a_choi_matrix_gives_its_map():
    kraus, rho = gaussian_integers(0, 4, 4), gaussian_integers(1, 4, 4)
    choi = State.maximally_entangled((-1, -2)).applied(exact(kraus), [], [-1, -2]).projected(-1, 1)
    image = State.of_column([-2], choi.as_map(2) @ exact(rho.reshape(-1, 1)))
    assert_is(image, (-2,), kraus[2:] @ rho @ kraus[2:].conj().T)


def test_a_qubit_that_comes_back_to_a_basis_state_is_a_bit_again(effects):
    state, registers = State.maximally_entangled(()), [effects.new()]
    widths = []
    for name in ["H", "S", "S", "H"]:
        [(state, registers)] = effects.update(state, MEMORY.operation(name), registers)
        widths.append(len(state.qubits))
    assert (widths, registers) == ([1, 1, 1, 0], [1])


def test_an_exact_state_whose_numbers_are_too_long_is_rounded(effects, monkeypatch):
    monkeypatch.setattr(tuning, "MAX_EXACT_BITS", 100)
    short, long = (effects.shortened(State((-1,), Matrix.of_integers([[3**n - 1], [1]], 3**n))) for n in (60, 70))
    assert (short.matrix.approximate, long.matrix.approximate) == (False, True)
    assert 0 < effects.errors.total < 1e-40
    assert_is(long, (-1,), [[1, 0], [0, 0]])


def test_a_state_that_would_be_too_large_is_refused(effects, monkeypatch):
    monkeypatch.setattr(tuning, "MAX_STATE_ENTRIES", 16)
    state = State.maximally_entangled(())
    with pytest.raises(TooWide, match="a state of 3 qubits is too large for exact arithmetic"):
        for _ in range(4):
            [(state, _)] = effects.update(state, MEMORY.operation("H"), [0])
