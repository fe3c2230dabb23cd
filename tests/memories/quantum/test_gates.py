import numpy as np
import pytest
from gmpy2 import mpq

from msiam_base.errors import Error
from msiam_base.reals import PI, multiply
from tests.memories.quantum.textbook import MEMORY

NOT_UNITARY = "error: the matrix of `Unitary` is not unitary\nhint: its columns must be orthonormal, to nine decimals"


def refusal(name, *parameters):
    with pytest.raises(Error) as error:
        MEMORY.operation(name, parameters)
    return str(error.value)


@pytest.mark.parametrize("entry", [mpq(1, 2), mpq(10) ** 400, multiply(PI, mpq(10) ** 400), 1e300, float("nan")])
@pytest.mark.filterwarnings("error")
def test_a_matrix_that_is_not_unitary_is_refused(entry):
    assert refusal("Unitary", entry, *map(mpq, [0, 0, 0, 0, 0, 1, 0])) == NOT_UNITARY


def test_a_matrix_must_be_square():
    assert refusal("Unitary", mpq(1)) == (
        "error: `Unitary` cannot take 1 number\n"
        "hint: give the real and the imaginary part of each entry, row by row: 8 numbers for one qubit, 32 for two, "
        "and so on up to 6 qubits"
    )


def test_a_matrix_in_decimals_leaks_no_probability():
    r = mpq("0.7071067812")
    matrix = MEMORY.matrix(MEMORY.operation("Unitary", tuple(map(mpq, [r, 0, r, 0, r, 0, -r, 0]))))
    assert abs(matrix.conj().T @ matrix - np.eye(2)).max() < 1e-15


def test_a_number_of_controls_is_whole():
    assert refusal("MCU", mpq(1, 2), *[mpq(0)] * 4) == (
        "error: `MCU` cannot take 1/2\nhint: in `MCU[k, t, p, l, g]`, k is a number of controls, from 0 to 100000"
    )


def test_a_huge_angle_is_reduced_exactly():
    turned = MEMORY.operation("Phase", (multiply(PI, mpq(2 * 10**30 + 1)),))
    assert MEMORY.matrix(turned).tolist() == [[1, 0], [0, -1]]


@pytest.mark.parametrize("addresses", [[0], [1, 1], [0, 1, 2]])
def test_an_update_is_defined_only_on_distinct_addresses_of_its_arity(addresses):
    with pytest.raises(ValueError, match="`CNOT` takes 2 distinct addresses"):
        MEMORY.update(MEMORY.empty(), MEMORY.operation("CNOT"), addresses)
