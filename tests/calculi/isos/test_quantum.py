import cmath

import numpy as np
import pytest
from hypothesis import given, settings

from calculi import isos
from tests.calculi.isos import reference
from tests.calculi.isos.generators import quantum_isos, randoms
from tests.calculi.isos.preludes import QUANTUM

X, Z, ONE = np.array([[0, 1], [1, 0]]), np.diag([1, -1]), np.eye(2)
H = (X + Z) / 2**0.5


def controlled(if_ff, if_tt):
    return np.kron(np.diag([1, 0]), if_ff) + np.kron(np.diag([0, 1]), if_tt)


MATRICES = {
    "had": H,
    "t8": np.diag([1, cmath.exp(1j * cmath.pi / 4)]),
    "cnot": controlled(ONE, X),
    "gate": np.block([[-ONE, H], [ONE, H]]) / 2**0.5,
}


@pytest.mark.parametrize("name", MATRICES)
def test_matrices_and_adjoints(name):
    program = isos.parse(QUANTUM)
    assert program.matrix(name) == pytest.approx(MATRICES[name], abs=1e-12)
    assert program.matrix(f"inv {name}") == pytest.approx(MATRICES[name].conj().T, abs=1e-12)


def test_the_quantum_switch(examples):
    assert isos.load(examples / "switch.iso").matrix("switch") == pytest.approx(controlled(Z @ X, X @ Z), abs=1e-12)


@settings(max_examples=80)
@given(randoms)
def test_matrix_adjoint_and_run_agree_with_substitution(rng):
    *_, iso = all_isos = quantum_isos(rng)
    program, expected = isos.parse(reference.file_text("quantum", all_isos)), reference.matrix(iso)
    assert list(map(reference.as_tuples, isos.basis(program.iso("w").source))) == reference.values(iso.source)
    assert np.allclose(program.matrix("w"), expected, rtol=0, atol=1e-12)
    assert np.allclose(isos.parse(program.inverse_source("w")).matrix("w_inv"), expected.conj().T, rtol=0, atol=1e-12)

    first, second = (rng.choice(reference.values(iso.source)) for _ in range(2))
    term = "app", iso, ("sum", first, ("scale", 2 - 1j, second))
    run, meaning = program.run(reference.text(term)), reference.meaning(term)
    amplitudes = {isos.show(value, run.type): meaning[reference.as_tuples(value)] for value in isos.basis(run.type)}
    assert list(run.amplitudes) == [value for value, amplitude in amplitudes.items() if abs(amplitude) >= 1e-9]
    assert run.amplitudes == pytest.approx({value: amplitudes[value] for value in run.amplitudes}, abs=1e-12)


def test_unitarity_is_decided_as_by_the_dense_product():
    seen = set()

    @settings(max_examples=60)
    @given(randoms)
    def check(rng):
        *others, iso = quantum_isos(rng)
        left, right = iso.clauses.pop(rng.randrange(len(iso.clauses)))
        scalar = rng.choice([1j, -1, 1 + 1e-11, 1 + 1e-8, 0, cmath.exp(0.3j)])
        iso.clauses.append((left, ("scale", complex(scalar), right)))
        matrix = reference.matrix(iso)
        unitary = abs(matrix.conj().T @ matrix - np.eye(len(matrix))).max() <= 1e-9
        seen.add(unitary)
        try:
            isos.parse(reference.file_text("quantum", [*others, iso]))
        except isos.IsoError as error:
            assert (error.kind, unitary) == ("non-unitary", False)
        else:
            assert unitary

    check()
    assert seen == {True, False}


def test_a_state_that_cancels_prints_zero():
    run = isos.parse(QUANTUM).run("had (had ff - had ff) + #(0.0000000001) * had tt")
    assert (str(run), run.as_dict()) == ("zero", {"amplitudes": []})


def test_a_state_may_be_wider_than_a_machine_word():
    lets = "".join(f"let (a{k}, b{k + 1}) = cnot (b{k}, ff) in " for k in range(79))
    run = isos.parse(QUANTUM).run(f"let b0 = had ff in {lets} ({''.join(f'a{k}, ' for k in range(79))} b79)")
    assert run.amplitudes == pytest.approx({f"({', '.join([bit] * 80)})": 0.5**0.5 for bit in ("ff", "tt")})


def test_a_chain_of_lets_does_not_branch():
    lets = "".join(f"let x{k + 1} = had x{k} in " for k in range(200))
    assert isos.parse(QUANTUM).run(f"let x0 = (tt : Bool) in {lets} x200").amplitudes == pytest.approx({"tt": 1})


@pytest.mark.parametrize(
    ("scalar", "value"),
    [("1 - 2 - 3", -4), ("8 / 2 / 2", 2), ("1 + 2 * -3", -5), ("sqrt(-4)", 2j), ("exp(i * π / 2) * .5", 0.5j)],
)
def test_scalars(scalar, value):
    assert isos.parse("mode quantum").run(f"#({scalar}) * ()").amplitudes == pytest.approx({"()": value})
