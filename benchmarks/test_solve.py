"""`solve`, from the text of a model to the exact number, with imports left out on both sides.

Storm gets the same chain in the PRISM language. It is asked for one outcome at the initial state only, where msiam
gives both outcomes and convergence. It runs with its default exact solver, and with Eigen's sparse LU.
Its elimination and native solvers are slower on this chain.
"""

import pytest
from gmpy2 import mpq

import msiam
from tests.msiam.example_truths import EXAMPLES, EXPECTED, expected_outcomes
from tests.msiam.solver.programs import dice, gamblers_ruin, parity

CHIPS = 10_000
PRISM = f"""dtmc
module gambler
  n : [0..{CHIPS}] init {CHIPS // 2};
  [] n > 0 & n < {CHIPS} -> 3/5 : (n' = n + 1) + 2/5 : (n' = n - 1);
  [] n = 0 | n = {CHIPS} -> true;
endmodule
"""


def exact_outcomes(text):
    return {outcome.value: outcome.exact for outcome in msiam.solve(msiam.parse(text), timeout=None).outcomes}


def storm(stormpy, path, eigen):
    program = stormpy.parse_prism_program(path)
    wins = stormpy.parse_property(f"P=? [F n = {CHIPS}]", program)
    model = stormpy.build_model[stormpy.Rational](program, [wins])
    environment = stormpy.environments.exact()
    if eigen:
        environment.solver().set_linear_equation_solver_type(stormpy.environments.EquationSolverType.EIGEN)
    result = stormpy.model_checking(model, wins, only_initial_states=True, environment=environment)
    return str(result.get_value(model.initial_states[0]))


@pytest.mark.parametrize("who", ["msiam", "Storm", "Storm, Eigen"])
def test_gamblers_ruin(benchmark, tmp_path, who):
    benchmark.group, benchmark.extra_info["who"] = f"gambler's ruin with {CHIPS:,} chips, exact", who
    if who == "msiam":
        wins = benchmark.pedantic(exact_outcomes, (gamblers_ruin(CHIPS),), rounds=3)[CHIPS,]
    else:
        stormpy = pytest.importorskip("stormpy", minversion="2")
        (path := tmp_path / "ruin.prism").write_text(PRISM)
        wins = benchmark.pedantic(storm, (stormpy, path, "Eigen" in who), rounds=3)
    assert mpq(wins) == (1 - mpq(2, 3) ** (CHIPS // 2)) / (1 - mpq(2, 3) ** CHIPS)


@pytest.mark.parametrize("name", EXPECTED)
def test_an_example_in_under_2_seconds(benchmark, name):
    benchmark.group, benchmark.extra_info["who"] = f"solve {name}", "msiam"
    result = benchmark.pedantic(lambda: msiam.solve(msiam.load(EXAMPLES / name)), rounds=3)
    expected = {value: outcome["p"] for value, outcome in expected_outcomes(name).items()}
    assert {outcome.value: outcome.lower for outcome in result.outcomes} == pytest.approx(expected, abs=1e-9)
    assert result.stopped == "done" and benchmark.stats.stats.max < 2


def test_the_parity_of_200_tosses(benchmark):
    benchmark.group, benchmark.extra_info["who"] = "the parity of 200 tosses, exact", "msiam"
    outcomes = benchmark.pedantic(exact_outcomes, (parity(200),), rounds=3)
    assert mpq(outcomes[0,]) == (1 + mpq(1, 3) ** 200) / 2


def test_the_sum_of_100_dice(benchmark):
    benchmark.group, benchmark.extra_info["who"] = "the sum of 100 dice, exact", "msiam"
    outcomes = benchmark.pedantic(exact_outcomes, (dice(100),), rounds=3)
    assert len(outcomes) == 501 and sum(total * mpq(p) for (total,), p in outcomes.items()) == 350
