"""Lists, constructors and numbers as the outcomes of a run."""

import json
import math
import pickle
import subprocess
import sys
from fractions import Fraction
from itertools import product

import pytest

import msiam
from msiam import Constructor
from msiam.answer.joined import Joined
from msiam.answer.listing import Listing

QUBITS = 7
ANGLES = [Fraction(k + 1, 5) for k in range(QUBITS)]
# A chain of CNOTs leaves in each qubit the parity of the draws so far.
ENTANGLED = f"""
letrec chain q k = if k == {QUBITS} then [q] else let <q, r> = CNOT <q, Ry[(k + 1) / 5] new> in q :: chain r (k + 1) in
let qs = chain (Ry[1/5] new) 1 in
"""


def chance_of(bits):
    draws = [bit ^ before for bit, before in zip(bits, (0, *bits), strict=False)]
    return math.prod((math.sin if draw else math.cos)(t / 2) ** 2 for draw, t in zip(draws, ANGLES, strict=True))


CHANCES = {bits: chance_of(bits) for bits in product((0, 1), repeat=QUBITS)}
SIDES = {False: 2 / 3, True: 1 / 3}
# One shape; two that follow each other in order of value; two that interleave; and one beside a plain value.
SHAPES = {
    "qs": {(bits,): p for bits, p in CHANCES.items()},
    "<flip (1/3), qs>": {(side, bits): p * q for bits, p in CHANCES.items() for side, q in SIDES.items()},
    "<qs, flip (1/3)>": {(bits, side): p * q for bits, p in CHANCES.items() for side, q in SIDES.items()},
    "if flip (1/3) then discard qs in [] else qs": {((),): 1 / 3} | {(bits,): p * 2 / 3 for bits, p in CHANCES.items()},
}


def run(text, **keywords):
    return msiam.run(msiam.parse(text), **keywords)


def as_lists(value):
    return [as_lists(item) for item in value] if isinstance(value, tuple) else value


def json_of(result):
    return json.loads("".join(Listing.for_json(result).json()))


def test_each_kind_of_leaf_in_python_in_the_json_and_in_the_table():
    result = run("type t = A | B num t in <3 - 2, 5/16, pi/4, [true], [<3 - 2, ()>], B (-2) A, X new>")
    [outcome] = result.outcomes
    one, ratio, angle, *rest = outcome.value
    assert (one, ratio, float(angle)) == (1, Fraction(5, 16), math.pi / 4)
    assert rest == [(True,), ((1, ()),), Constructor("B", [-2, Constructor("A")]), 1]
    expected = [1, "5/16", "pi/4", [True], [[1, []]], {"B": [-2, {"A": []}]}, 1]
    assert json.dumps(json_of(result)["outcomes"][0]["value"]) == json.dumps(expected)
    assert json_of(result) == result.as_dict()
    assert "<1, 5/16, pi/4, [true], [<1, ()>], B (-2) A, 1>" in str(result)
    assert "[&lt;1, ()&gt;]" in result._repr_html_()
    assert result.type == "num * num * num * list bool * list (num * unit) * t * a"


def test_numbers_of_every_kind_are_listed_by_size_and_kept_apart():
    result = run("nth (uniform 6) [pi, 2, sqrt 2 * sqrt 2, -1/2, 10, 4/2]")
    assert [it["value"] for it in result.as_dict()["outcomes"]] == [["-1/2"], [2], ["2.0"], ["pi"], [10]]
    assert result.top(1)[0].value == (2,)


def test_true_is_not_one_even_in_a_program_written_by_hand():
    outcomes = run("if coin new then $make.true new else $number[1] new").as_dict()["outcomes"]
    assert [(json.dumps(it["value"]), it["exact"]) for it in outcomes] == [("[true]", "1/2"), ("[1]", "1/2")]


def test_a_register_and_a_number_that_agree_are_one_outcome_or_else_an_error():
    outcomes = run("if coin new then $number[1] new else 1").outcomes
    assert [(it.value, it.exact) for it in outcomes] == [((1,), "1")]
    qubits, numbers = (", ".join([part] * 8) for part in ("H new", "$number[1] new"))
    with pytest.raises(msiam.Error, match="a register in one branch where it has none in another"):
        run(f"if H new then <{qubits}> else <{numbers}>")


def test_a_result_with_a_coin_is_read_by_tests():
    outcomes = run("<$flip ($number[1/4] new), $numbers[1, 2] new>").outcomes
    assert [(it.value, it.exact) for it in outcomes] == [((False, (1, 2)), "3/4"), ((True, (1, 2)), "1/4")]


@pytest.mark.parametrize("ending", SHAPES)
def test_qubits_in_a_list_have_their_probabilities_in_order_of_value(ending):
    result, expected = run(ENTANGLED + ending), SHAPES[ending]
    assert isinstance(result.outcomes, Joined) == (ending != "qs")
    assert [it.value for it in result.outcomes] == sorted(expected)
    assert result.outcomes[5].value == sorted(expected)[5]
    assert [it.lower for it in result.outcomes] == pytest.approx([expected[it] for it in sorted(expected)], abs=1e-12)
    assert json_of(result) == result.as_dict()
    assert [it["value"] for it in json_of(result)["outcomes"]] == list(map(as_lists, sorted(expected)))


@pytest.mark.parametrize("ending", SHAPES)
def test_top_lists_the_likeliest_and_bounds_the_rest(ending):
    answer, expected = json_of(run(ENTANGLED + ending, top=9)), SHAPES[ending]
    ranked = sorted(expected, key=expected.get, reverse=True)
    assert [it["value"] for it in answer["outcomes"]] == list(map(as_lists, ranked[:9]))
    assert expected[ranked[9]] <= answer["unlisted"] == pytest.approx(expected[ranked[9]])


@pytest.mark.parametrize("ending", SHAPES)
@pytest.mark.parametrize("n", [0, 5, 100])
def test_a_listing_with_time_for_only_some_bounds_the_rest_wherever_it_stops(ending, n):
    selection, expected = run(ENTANGLED + ending).outcomes.select(n, by_value=True), SHAPES[ending]
    values = [it.value for it in selection.outcomes()]
    assert values == sorted(values) and len(values) == n
    assert set(values) >= set(sorted(expected, key=expected.get, reverse=True)[: n * 9 // 10])
    for listed in (0, n // 2, n):
        assert selection.ceiling(listed) == pytest.approx(max(expected[it] for it in expected.keys() - values[:listed]))


@pytest.mark.parametrize("ending", SHAPES)
def test_a_sample_of_qubits_in_a_list(ending):
    shots, expected = 100_000, SHAPES[ending]
    result = run(ENTANGLED + ending, shots=shots, seed=1)
    counts = {it.value: it.count for it in result.outcomes}
    assert sum(counts.values()) == shots and result.unfinished == 0 and result.rejected is None
    for value, p in expected.items():
        assert abs(counts.get(value, 0) - shots * p) < 5 * math.sqrt(shots * p) + 3
    assert json_of(result) == result.as_dict()
    assert [it.count for it in result.top(5)] == sorted(counts.values(), reverse=True)[:5]


def test_many_classical_registers_in_lists_of_several_lengths():
    result = run("map (\\k. coin new) (range 0 (8 + uniform 2))")
    expected = {(bits,): f"1/{2 ** (n + 1)}" for n in (8, 9) for bits in product((0, 1), repeat=n)}
    assert [(it.value, it.exact) for it in result.outcomes] == sorted(expected.items())


def test_forty_free_qubits_in_a_list_are_not_listed_one_by_one():
    [outcome] = run("<flip 0.25, map (\\k. Ry[1/2] new) (range 0 40)>", timeout=None).top(1)
    assert outcome.value == (False, (0,) * 40) and outcome.lower == pytest.approx(0.75 * math.cos(0.25) ** 80)


def test_a_deep_result_is_tallied_printed_and_pickled():
    depth = 5000
    text = (
        f"type nat = Z | S nat in letrec up n t = if n == 0 then t else up (n - 1) (S t) in up ({depth} + uniform 2) Z"
    )
    result = run(text, timeout=None)
    assert [str(it.value[0]).count("S") for it in result.outcomes] == [depth + 1, depth]
    assert "".join(Listing.for_json(result).json()).count('"S"') == str(result).count("S ") == 2 * depth + 1
    assert pickle.loads(pickle.dumps(list(result.outcomes))) == list(result.outcomes)
    assert repr(result).count("'S'") == 2 * depth + 1


def test_the_chart_sorts_and_labels_structured_values():
    pytest.importorskip("matplotlib")
    from msiam.viewer.plots import chart

    bars, band = chart(run("let n = uniform 4 in observe n > 0 in [pi / n]")).axes
    assert [label.get_text() for label in bars.get_xticklabels()] == ["[pi/3]", "[pi/2]", "[pi]"]
    assert band.lines[0].get_ydata()[-1] == 0.75


def test_a_core_program_loads_nothing_of_values():
    code = "import msiam, sys; r = msiam.run(msiam.parse('<coin new, 1>')); "
    code += "str(r), repr(r), r.as_dict(); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "msiam.answer.table" in modules and "memories.values" not in modules


@pytest.mark.parametrize(
    ("text", "is_exact", "guesses"),
    [
        ("floor (pi / 4 * sqrt 1024)", True, False),
        ("if sqrt 2 < 3/2 then flip (1/3) else false", True, False),
        ("sqrt 2", False, False),
        ("pi * pi", False, False),
        ("flip (sqrt 2 / 2)", False, False),
        ("sqrt 2 * sqrt 2 == 2", False, True),
        ("observe sqrt 2 * sqrt 2 != 2 || flip 0.5 in 1", False, True),
    ],
)
@pytest.mark.parametrize("engine", ["machine", "literal", "nets", "terms"])
def test_a_float_is_never_behind_an_exact_answer_unless_it_was_certain(text, is_exact, guesses, engine):
    result = run(text, engine=engine)
    assert {it.exact is not None for it in (result.converges, *result.outcomes)} == {is_exact}
    assert any("was taken to equal it" in note for note in result.notes) == guesses
    assert any("was taken to equal it" in note for note in run(text, engine=engine, shots=9).notes) == guesses
