"""Worked examples, against textbook matrices and closed forms."""

import math
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose

from calculi import phase
from msiam_base.errors import Error

R = math.sqrt(0.5)
SWAP = np.eye(4)[[0, 2, 1, 3]]
X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
H, S = np.array([[R, R], [R, -R]]), np.diag([1, 1j])


def term(text):
    return phase.parse(text, phase.standard_gates())


def listed(text):
    return " ".join(f"({word}, {angle})" for word, angle in phase.clauses(term(text)))


def exp_i(hermitian):
    values, vectors = np.linalg.eigh(hermitian)
    return vectors @ np.diag(np.exp(1j * values)) @ vectors.conj().T


@pytest.mark.parametrize(
    ("text", "matrix"),
    [
        ("X", X),
        ("Y", Y),
        ("Z", Z),
        ("H", H),
        ("S", S),
        ("T", np.diag([1, R + R * 1j])),
        ("V", np.array([[1 + 1j, 1 - 1j], [1 - 1j, 1 + 1j]]) / 2),
        ("CX", np.eye(4)[[0, 1, 3, 2]]),
        ("XC", np.eye(4)[[0, 3, 2, 1]]),
        ("Swap", SWAP),
        ("if let CX . |-1> then -1", SWAP),
        ("H; S", S @ H),
        ("(H; S) ^ -1", H @ S.conj()),
        ("X x S", np.kron(X, S)),
        ("-i", [[-1j]]),
        ("id0", [[1]]),
        ("sqrt if let (H; S) . |1> then -1", (np.eye(2) + Y) / 2 + 1j * (np.eye(2) - Y) / 2),
    ],
)
def test_gates_have_their_textbook_matrices(text, matrix):
    assert_allclose(phase.unitary(term(text)), matrix, atol=1e-14)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("CX", "(1-, 1)"),
        ("Z x Z", "(1_, 1) (_1, 1)"),
        ("Y", "(1, -1/2) (-, 1) (1, 1/2)"),
        ("Swap", "(1-, -1) (-1, 1) (1-, 1)"),
        ("H", "(1, -1/2) (-, -1/4) (1, 1/2) (1, 1) (1, -1/2) (-, 1/4) (1, 1/2)"),
        ("sqrt -i", "(, 3/4)"),
        ("sqrt (i ^ -1)", "(, -1/4)"),
        ("(S x T) ^ -1", "(1_, -1/2) (_1, -1/4)"),
        ("if let S x T then id2", "(_1, -1/4) (1_, -1/2) (1_, 1/2) (_1, 1/4)"),
        ("if let (S) x (T) then id2", "(1_, -1/2) (_1, -1/4) (_1, 1/4) (1_, 1/2)"),
        ("if let id x |1> then Z", "(11, 1)"),
        ("if let id x (S . |+>) then Z", "(_1, -1/2) (1+, 1) (_1, 1/2)"),
        ("if let (S) ^ -1.|0> then i", "(1, 1/2) (0, 1/2) (1, -1/2)"),
        ("if let (S; Z) x id; CX . |00> then i", "(1-, -1) (1_, -1) (1_, -1/2) (00, 1/2) (1_, 1/2) (1_, 1) (1-, 1)"),
        ("if let if let |1> then i x |0> then id", "(1_, -1/2) (1_, 1/2)"),
        ("if let |1> x id2 then Z x X; Z x id2", "(11_, 1) (1_-, 1) (1__, 1)"),
        ("ph(-2.5e-1pi); ph(+1.pi); ph(2pi/3); Ph(−π)", "(, -1/4) (, 1) (, 2/3) (, -1)"),
        (
            "gate isw = S, gate idle = T, gate sqrtX = Z, gate ph = X, isw; idle; sqrtX; ph",
            "(1, 1/2) (1, 1/4) (1, 1) (-, 1)",
        ),
        ("gate S = sqrt S, S", "(1, 1/4)"),
        ("if let |1⟩ ⊗\u00a0id then √Z†", "(11, -1/2)"),
    ],
)
def test_clauses(text, expected):
    assert listed(text) == expected


def test_ghz(examples):
    ghz = phase.load(examples / "ghz.ph")
    assert len(phase.clauses(ghz)) == 11
    assert_allclose(phase.amplitudes(ghz), [R, *[0] * 30, R], atol=1e-14)


def test_a_term_in_a_pattern_is_compiled_twice():
    assert len(phase.clauses(term("gate t = Z," + "gate t = if let t then X," * 10 + "t"))) == 2047


def test_nested_patterns_do_not_magnify_rounding():
    # Z X Z = -X, and then (±X) X (±X) = X.
    assert_allclose(phase.unitary(term("gate t = Z," + "gate t = if let t then X," * 18 + "t")), X, atol=1e-12)


def test_any_power():
    assert_allclose(phase.unitary(phase.power(term("Z"), Fraction(1, 3))), np.diag([1, np.exp(1j * math.pi / 3)]))


@pytest.mark.parametrize(("word", "amplitude"), [("10", 1), ("101", 0.972272), ("0110", 251 / 256)])
def test_grover(word, amplitude):
    assert phase.amplitudes(phase.grover(word))[int(word, 2)] == pytest.approx(amplitude, abs=1e-6)


@pytest.mark.parametrize("n", [0, 1, 2, 4, 7])
def test_qft(n):
    reverse = [int(f"{y:0{n}b}"[::-1], 2) for y in range(2**n)]
    expected = np.exp(2j * math.pi * np.outer(reverse, range(2**n)) / 2**n) / 2 ** (n / 2)
    assert_allclose(phase.unitary(phase.qft(n)), expected, atol=1e-12)


def test_qft_figures():
    assert_allclose(phase.amplitudes(phase.qft(2), "01"), np.array([1, -1, 1j, -1j]) / 2, atol=1e-14)
    assert len(phase.clauses(phase.qft(4))) == 34


@pytest.mark.parametrize(("steps", "error"), [(1, 0.236459), (10, 0.022975), (100, 0.002297)])
def test_trotter(steps, error):
    exact = exp_i(-(np.eye(2) - (Z + X) / 2))
    approximate = phase.unitary(phase.trotter([(1, "|1>"), (1, "|->")], 1, steps))
    assert np.linalg.norm(approximate - exact, 2) == pytest.approx(error, abs=1e-6)


@pytest.mark.parametrize(("plus", "minus", "pauli"), [("|0>", "|1>", Z), ("|+>", "|->", X), ("S . |+>", "S . |->", Y)])
def test_pauli_eigenvectors(plus, minus, pauli):
    evolution = phase.trotter([(1, f"id x ({plus})"), (-1, f"id x ({minus})")], 0.3, 1)
    assert_allclose(phase.unitary(evolution), np.kron(np.eye(2), exp_i(-0.3 * pauli)), atol=1e-14)


def test_qsp():
    assert phase.unitary(phase.qsp(0.6, [0] * 4))[0, 0] == pytest.approx(-0.936)
    expected = np.exp(1j * math.pi / 4) * np.array([[0.6, 0.8j], [0.8, -0.6j]])
    assert_allclose(phase.unitary(phase.qsp(0.6, [math.pi / 4, 0])), expected, atol=1e-14)
    w = np.array([[0.6, 0.8j], [0.8j, 0.6]])
    expected = exp_i(0.1 * Z) @ w @ exp_i(0.7 * Z) @ w @ exp_i(-2 * Z)
    assert_allclose(phase.unitary(phase.qsp(0.6, np.array([0.1, 0.7, -2]))), expected, atol=1e-14)


def test_qet():
    assert phase.unitary(phase.qet("H; S", "|0>", [-math.pi, math.pi / 2, math.pi / 2]))[0, 0] == pytest.approx(-R)
    u = S @ H
    expected = exp_i(0.1 * Z) @ u @ exp_i(0.7 * Z) @ u.conj().T @ exp_i(-2 * Z) @ u
    assert_allclose(phase.unitary(phase.qet("H; S", "|0>", [0.1, 0.7, -2])), expected, atol=1e-14)
    assert_allclose(phase.unitary(phase.qet("CX", "|0> x id", [])), np.eye(4))


@pytest.mark.parametrize(
    ("name", "generated"),
    [
        ("grover", lambda: phase.grover("101")),
        ("qft", lambda: phase.qft(4)),
        ("trotter", lambda: phase.trotter([(1, "|1>"), (1, "|->")], 1, 10)),
        ("qsp", lambda: phase.qsp(0.6, [0] * 4)),
        ("qet", lambda: phase.qet("H; S", "|0>", [-math.pi, math.pi / 2, math.pi / 2])),
    ],
)
def test_the_examples_are_what_the_generators_make(examples, name, generated):
    assert_allclose(phase.unitary(phase.load(examples / f"{name}.ph")), phase.unitary(generated()), atol=1e-13)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: phase.grover("12"), "the marked word must be one or more of `0` and `1`"),
        (lambda: phase.grover("1" * 5000), "so many rounds would compile to more than the limit of 1,000,000 clauses"),
        (lambda: phase.qft(10**9), "an angle here takes more than the limit of 1,000 bits to write"),
        (lambda: phase.trotter([(1, "|1>")], 1, 0), "`steps` must be 1 or more"),
        (lambda: phase.trotter([(math.nan, "|1>")], 1, 1), "an angle must be finite, not nan"),
        (lambda: phase.qsp(2, [0]), "the signal must be from -1 to 1, not 2"),
        (lambda: phase.qet("CX", "|0>", [0]), "the term and the pattern must have as many qubits, not 2 and 1"),
    ],
)
def test_generators_refuse_bad_arguments(make, message):
    with pytest.raises(Error) as caught:
        make()
    assert str(caught.value) == f"error: {message}"
