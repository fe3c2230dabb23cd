"""A small probability keeps its digits, or else its bounds say that it has none."""

import pickle
from fractions import Fraction
from itertools import product
from random import Random

import gmpy2
import pytest
from gmpy2 import mpc, mpfr, mpq

import msiam
from msiam.answer.outcomes import bounds_of
from msiam_base.distributions import RunningSum, plus, rational, times

ENGINES = ["machine", "terms", "nets", "literal"]
DIGITS = {120: "7.523163845e-37", 1100: "7.362151829e-332"}


def run(text, **keywords):
    return msiam.run(msiam.parse(text), tolerance=0, **keywords)


def holds(outcome, truth):
    lower, upper = bounds_of(outcome)
    return mpq(outcome.lower) <= lower <= truth <= upper <= mpq(outcome.upper)


def test_products_and_sums_of_floats_do_not_underflow():
    p, sum_ = 1.0, RunningSum()
    for _ in range(2000):
        p = times(p, 0.5)
    for _ in range(3):
        sum_.add(p)
    assert rational(p) == mpq(1, 2**2000) and rational(sum_.value) == mpq(3, 2**2000)
    assert rational(times(mpq(1, 2**2000), 0.75)) == mpq(3, 2**2002) and plus(p, 0.5) == 0.5
    assert pickle.loads(pickle.dumps(p)) == p != times(p, 0.5)


@pytest.mark.parametrize("n", DIGITS)
@pytest.mark.parametrize("coin", ["coin", "uniform[2]", "H"])
def test_a_long_branch(coin, n):
    result = run(f"if {coin} new then 0 else " * n + "1")
    assert DIGITS[n] in str(result) and holds(result.outcomes[1], mpq(1, 2**n))


@pytest.mark.parametrize("engine", ENGINES)
def test_on_every_engine(engine):
    assert "1e-600" in str(run("if Ry[2e-150] new then Ry[2e-150] new else new", engine=engine))


@pytest.mark.parametrize("n", DIGITS)
def test_a_wide_result(n):
    result = run("<" + ", ".join(["H new"] * n) + ">", top=2)
    assert str(result).count(f">  {DIGITS[n]}") == 2 and all(holds(it, mpq(1, 2**n)) for it in result.top(2))
    assert result.as_dict()["unlisted"] >= mpq(1, 2**n)


@pytest.mark.parametrize("width", [1, 7, 13])
def test_qubits_that_are_hardly_ever_1(width):
    result = run("<" + ", ".join(["Ry[2e-100] new"] * width + ["new"]) + ">")
    assert len(result.outcomes) == 2**width
    # sin(1e-100)² is 1e-200 to 200 digits.
    lower, upper = bounds_of(result.outcomes[-1])
    assert lower < mpq(1, 10 ** (200 * width)) < upper < lower * mpq(1 + 1e-10)


def test_an_angle_that_is_nearly_pi():
    # π = 3.14159265358 + 9.793238462643383e-12
    assert holds(run("Ry[3.14159265358] new").outcomes[0], mpq("9.793238462643383e-12") ** 2 / 4)


def test_an_amplitude_whose_square_underflows():
    assert "1        1e-400" in str(run("Ry[2e-200] new"))


@pytest.mark.parametrize("text", ["flip[1e-400] new", "Ry[2e-200] new", "<" + ", ".join(["H new"] * 6) + ">"])
def test_a_result_can_be_pickled(text):
    result = run(text)
    assert str(pickle.loads(pickle.dumps(result))) == str(result)


def test_the_likeliest_come_first_below_the_least_float():
    result = run("<flip[1e-500] new, flip[1e-400] new>", top=4)
    assert [it.value for it in result.top(4)] == [(0, 0), (0, 1), (1, 0), (1, 1)]


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("H (Phase[1e-20] (H new))", 2.5e-41),
        ("Ry[-1 - 1e-13] (Ry[1] new)", 2.5e-27),
        ("Ry[-1 - 1e-20] (Ry[1] new)", 2.5e-41),
        ("if Ry[-1 - 1e-13] (Ry[1] new) then 1 else 0", 2.5e-27),
        ("X (Ry[3.14159265358979323846] new)", 1.7e-42),
        ("Ry[1e-300] new", Fraction(25, 10**602)),
    ],
)
def test_what_is_taken_for_noise_is_within_unlisted(text, truth):
    result = run(text)
    assert [it.value for it in result.outcomes] == [(0,)] and truth <= result.as_dict()["unlisted"] < 1e-24


def test_noise_that_never_ends_is_within_the_bounds_on_convergence():
    assert run("letrec f u = f u in if H (Phase[1e-20] (H new)) then f new else new").converges.lower < 1


ANGLES = [
    "1",
    "-1",
    "1/2",
    "1e-7",
    "1e-13",
    "-1 + 1e-9",
    "-1 - 1e-13",
    "-1 + 1e-20",
    "1e-30",
    "1e-90",
    "-9/10",
    "-9/100",
]


def random_circuit(random, width):
    gates = []
    for _ in range(random.randrange(1, 5 * width)):
        first, second = random.sample(range(width), 2)
        name = random.choice(["Ry", "Ry", "Ry", "Phase", "H", "CNOT"])
        gates.append((name, random.choice(ANGLES), first, second))
    return gates


def source_of(gates, width):
    lines = [f"let q{k} = new in" for k in range(width)]
    for name, angle, a, b in gates:
        gate = name if name in ("H", "CNOT") else f"{name}[{angle}]"
        lines.append(f"let <q{a}, q{b}> = CNOT <q{a}, q{b}> in" if name == "CNOT" else f"let q{a} = {gate} q{a} in")
    return "memory quantum " + "\n".join(lines)


def true_probabilities(gates, width):
    """The textbook simulation, with 6,000 bits."""
    with gmpy2.context(precision=6000):
        state = {bits: mpc(not any(bits)) for bits in product((0, 1), repeat=width)}
        for name, angle, a, b in gates:
            if name == "CNOT":
                state = {(*x[:b], x[b] ^ x[a], *x[b + 1 :]): v for x, v in state.items()}
                continue
            t = mpfr(mpq(sum(Fraction(part) for part in angle.replace("+ ", "").replace("- ", "-").split())))
            c, s, r = gmpy2.cos(t / 2), gmpy2.sin(t / 2), gmpy2.sqrt(mpfr(2)) / 2
            rows = {"Ry": [[c, -s], [s, c]], "H": [[r, r], [r, -r]], "Phase": [[1, 0], [0, mpc(c, s) ** 2]]}[name]
            state = {x: sum(rows[x[a]][k] * state[(*x[:a], k, *x[a + 1 :])] for k in (0, 1)) for x in state}
        return {x: min(mpq(1), mpq(gmpy2.norm(v))) for x, v in state.items()}


@pytest.mark.parametrize("tested", [False, True])
def test_the_bounds_hold_on_circuits_that_cancel(tested):
    random, with_digits = Random(tested), 0
    for _ in range(150):
        width = random.choice([2, 2, 3, 4])
        gates = random_circuit(random, width)
        read = ", ".join(f"(if q{k} then 1 else 0)" if tested else f"q{k}" for k in range(width))
        result = run(f"{source_of(gates, width)} <{read}>")
        listed = {it.value: it for it in result.outcomes}
        for value, truth in true_probabilities(gates, width).items():
            assert holds(listed[value], truth) if value in listed else truth <= result.unlisted + mpq(1, 10**3000), (
                gates
            )
        with_digits += any(0 < it.lower < 1e-40 for it in listed.values())
    assert with_digits > 10
