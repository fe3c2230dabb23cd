"""The solver's own exact arithmetic against FLINT's, through python-flint, with Python's numbers in and out."""

import random
import subprocess
import sys
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from gmpy2 import isqrt, mpq

import msiam
from msiam.solver.equations.elimination import CONSTANT, eliminate
from msiam.solver.equations.integers import Multiplier
from msiam.solver.equations.lifting import Lifting
from msiam.solver.equations.surds import _integer_relation

flint = pytest.importorskip("flint")
EXAMPLES = Path(__file__).parent.parent / "examples"
both_sides = pytest.mark.parametrize("who", ["msiam", "FLINT"])


def timed(benchmark, group, who, ours, theirs, rounds=3):
    benchmark.group, benchmark.extra_info["who"] = group, who
    return benchmark.pedantic(ours if who == "msiam" else theirs, rounds=rounds)


def to_flint(array):
    return flint.fmpz_mat(*array.shape, array.reshape(-1).tolist())


def from_flint(matrix):
    return np.array([int(n) for n in matrix.entries()], object).reshape(matrix.nrows(), matrix.ncols())


@cache
def system_of_a_loop(qubits):
    """The M and b that `solve` gets for a weak measurement of these qubits, with Clifford+T gates between rounds."""
    names = [f"q{k}" for k in range(qubits)]
    layer = "".join(f"let {q} = T (H {q}) in " for q in names)
    layer += "".join(f"let <q{k}, q{k + 1}> = CNOT <q{k}, q{k + 1}> in " for k in range(qubits - 1))
    state = f"<{', '.join(names)}>"
    text = f"""letrec f {state} = {layer} {layer} let <q0, probe> = CNOT <q0, H (T (H new))> in
        if probe then {state} else f {state} in f <{", ".join(["H new"] * qubits)}>"""
    with mock.patch("msiam.solver.equations.visits.Lifting", wraps=Lifting) as made:
        msiam.solve(msiam.parse(text), timeout=None)
    multiplier, b = made.call_args.args
    return multiplier.matrix, b


@both_sides
@pytest.mark.parametrize("qubits", [2, 3, 4])
def test_the_dense_system_of_a_loop(benchmark, qubits, who):
    matrix, b = system_of_a_loop(qubits)

    def theirs():
        numerators, denominator = to_flint(matrix).solve(to_flint(b)).numer_denom()
        return from_flint(numerators), int(denominator)

    def ours():
        return Lifting(Multiplier(matrix), b).exact_solution(100_000)

    numerators, denominator = timed(benchmark, f"a loop with {len(b):,} unknowns, exact", who, ours, theirs)
    assert (matrix.dot(numerators) == b * denominator).all()


def walk(size):
    """Gambler's ruin."""
    rows = {x: {x - 1: mpq(2, 5), x + 1: mpq(3, 5)} for x in range(1, size - 1)}
    return {0: {1: mpq(3, 5)}, **rows, size - 1: {size - 2: mpq(2, 5), CONSTANT: mpq(3, 5)}}


def complete_graph(size):
    rng = random.Random(0)
    return {x: {y: mpq(rng.randint(1, 9), 10 * size) for y in (*range(size), CONSTANT)} for x in range(size)}


@both_sides
@pytest.mark.parametrize(("chain", "size"), [(walk, 1_000), (complete_graph, 100)])
def test_a_markov_chain(benchmark, chain, size, who):
    def theirs():
        a, b = flint.fmpq_mat(size, size), flint.fmpq_mat(size, 1)
        for x, row in chain(size).items():
            a[x, x] = 1
            for y, c in row.items():
                if y == CONSTANT:
                    b[x, 0] = flint.fmpq(int(c.numerator), int(c.denominator))
                else:
                    a[x, y] -= flint.fmpq(int(c.numerator), int(c.denominator))
        return {x: mpq(int(number.p), int(number.q)) for x, number in enumerate(a.solve(b).entries())}

    group = f"a {chain.__name__.replace('_', ' ')} of {size:,} states, exact"
    point = timed(benchmark, group, who, lambda: eliminate(chain(size)), theirs) | {CONSTANT: 1}
    assert all(point[x] == sum(c * point[y] for y, c in row.items()) for x, row in chain(size).items())


@both_sides
@pytest.mark.parametrize("bits", [240, 4_000])
def test_the_equation_of_the_golden_ratio(benchmark, bits, who):
    x = mpq(isqrt(5 << 2 * bits), 2 << bits) - mpq(1, 2)
    powers = (mpq(1), x, x * x)

    def theirs():
        rows = [[*(int(i == j) for j in range(3)), int(power * 2**bits)] for i, power in enumerate(powers)]
        return [int(n) for n in flint.fmpz_mat(rows).lll().entries()[:3]]

    group = f"an integer relation at {bits:,} bits"
    relation = timed(benchmark, group, who, lambda: _integer_relation(powers, bits), theirs, rounds=20)
    assert relation in ([-1, 1, 1], [1, -1, -1])


@both_sides
def test_a_new_process(benchmark, who):
    """What loading FLINT would add to `msiam solve` on the golden ratio, which is the quickest use of a lattice."""
    solve = "from msiam.cli.main import main; main()"
    arguments = ["solve", str(EXAMPLES / "golden.pcf")]

    def process(code):
        return lambda: subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True).stdout

    group = "a new process that solves golden.pcf"
    assert "sqrt(5)" in timed(benchmark, group, who, process(solve), process(f"import flint; {solve}"), rounds=10)
