"""The command, plug-in memories, and the link with `run` and the fuzzer."""

import json
from fractions import Fraction

import pytest

import msiam
from memories.built_in import BUILT_IN
from memories.interface import Memory
from memories.operations import Signature
from memories.probabilistic import ProbabilisticMemory
from msiam.solver.classical.effects import Flips
from msiam.theorems.generator import Generator
from msiam.theorems.trial import try_program


def test_json_is_that_of_run_with_a_method(msiam_cli, examples):
    solved, ran = (json.loads(msiam_cli(verb, examples / "bell.pcf", "--json").stdout) for verb in ("solve", "run"))
    assert solved.keys() == {*ran, "method"} and solved["method"] == "superoperators"
    assert solved["outcomes"][0] == {"value": [0, 1], "lower": 0.5, "upper": 0.5, "exact": "1/2"}


def test_explain_uses_the_names_of_the_program(msiam_cli, examples):
    output = msiam_cli("solve", examples / "extinction.pcf", "--explain").stdout
    assert "cell(0) -> 0:  x = 1/10 + 9/10 x^2" in output and "F(q) = q at x = 1/9" in output


def test_explain_leaves_the_json_alone(msiam_cli, examples):
    result = msiam_cli("solve", examples / "quantum_branching.pcf", "--explain", "--json")
    assert json.loads(result.stdout)["converges"]["exact"] == "1/3" and "Choi matrices" in result.stderr


def test_divergence_bounds_convergence_from_above(examples):
    converges = msiam.solve(msiam.load(examples / "half_diverges.pcf")).converges
    assert (converges.lower, converges.upper, converges.exact) == (0.5, 0.5, "1/2")


def test_run_suggests_solve_only_when_its_bounds_are_wide(msiam_cli, examples):
    assert "msiam solve" in msiam_cli("run", examples / "critical.pcf", "--max-steps", "500").output
    assert "msiam solve" not in msiam_cli("run", examples / "knuth_yao.pcf").output


@pytest.mark.parametrize("keywords", [{"tolerance": -1}, {"timeout": "soon"}, {"max_steps": 0.5}, {"memory": "abacus"}])
def test_a_bad_setting_is_an_error(keywords):
    with pytest.raises(msiam.Error):
        msiam.solve(msiam.parse("new"), **keywords)


class Pennies(Memory):
    """Correlated bits. A state is its addresses, and the probability of each set of them that shows heads."""

    name = "pennies"
    operations = {"bend": Signature(1), "xor": Signature(2)}

    def empty(self):
        return frozenset(), {frozenset(): Fraction(1)}

    def support(self, state):
        return state[0]

    def moved(self, addresses, worlds):
        masses = {}
        for heads, p in worlds:
            masses[frozenset(heads)] = masses.get(frozenset(heads), 0) + p
        return frozenset(addresses), masses

    def rename(self, state, permutation):
        def renamed(addresses):
            return [permutation.get(a, a) for a in addresses]

        return self.moved(renamed(state[0]), ((renamed(heads), p) for heads, p in state[1].items()))

    def update(self, state, operation, addresses):
        first, last = addresses[0], {addresses[-1]}
        if operation.name == "xor":
            worlds = [(heads ^ last if first in heads else heads, p) for heads, p in state[1].items()]
        else:
            worlds = [w for heads, p in state[1].items() for w in ((heads | last, p / 3), (heads - last, 2 * p / 3))]
        return self.moved({*state[0], *addresses}, worlds)

    def test(self, state, address):
        sides = {x: {h: p for h, p in state[1].items() if (address in h) == x} for x in (False, True)}
        totals = {x: sum(side.values()) for x, side in sides.items()}
        return [(totals[x], (x, (state[0], {h: p / totals[x] for h, p in sides[x].items()}))) for x in sides]

    def release(self, state, address):
        return self.moved(state[0] - {address}, ((heads - {address}, p) for heads, p in state[1].items()))

    def key(self, state, addresses):
        return frozenset(self.rename(state, {a: i for i, a in enumerate(addresses)})[1].items())


def test_a_plug_in_memory_gets_the_finite_chain():
    # Von Neumann's trick: toss two until they differ. Then a third penny diverges on heads.
    text = """letrec fair u = let <a, differ> = xor <bend u, bend new> in if differ then a else discard a in fair new in
        letrec omega x = omega x in
        if bend new then omega new else xor <fair new, new>"""
    result = msiam.solve(msiam.parse(text), memory=Pennies)
    assert (result.method, result.converges.exact) == ("chain", "2/3")
    assert {outcome.value: outcome.exact for outcome in result.outcomes} == {(0, 0): "1/3", (1, 1): "1/3"}


def test_a_plug_in_memory_gets_bounds_where_the_chain_is_infinite():
    program = msiam.parse("letrec cell u = if bend new then u else cell (cell u) in cell new")
    result = msiam.solve(program, memory=Pennies, max_steps=1_000)
    assert result.stopped == "budget" and 0.45 < result.converges.lower <= 0.5 <= result.converges.upper


@pytest.mark.parametrize("memory", BUILT_IN)
def test_solve_meets_run_on_generated_programs(memory):
    narrow = 0
    for seed in range(25):
        program = msiam.parse(Generator(memory).program(seed))
        solved, ran = (verb(program, memory=memory, max_steps=1_000, timeout=None) for verb in (msiam.solve, msiam.run))
        assert solved.converges.meets(ran.converges)
        for one, other in ((solved, ran), (ran, solved)):
            listed = {outcome.value: outcome for outcome in other.outcomes}
            for outcome in one.outcomes:
                assert outcome.lower <= (listed[outcome.value].upper if outcome.value in listed else other.unlisted)
        narrow += bool(solved.outcomes) and solved.converges.upper - solved.converges.lower + solved.unlisted < 1e-6
    assert narrow >= 13


def test_the_fuzzer_catches_a_wrong_solver(monkeypatch):
    text = "if flip[1/3] new then 1 else 0"
    assert try_program(text, ProbabilisticMemory, 0)[0] is None
    monkeypatch.setattr(Flips, "selects_then", lambda self, number: number == 0)
    assert try_program(text, ProbabilisticMemory, 0)[0].check == "solve"
