"""Worked examples, and how answers are written."""

import json

import pytest

from calculi.lineal import normalise

ALL_FOUR = "pair false false + pair false true + pair true false + pair true true"


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("Not (3/5 * true + i * 4/5 * false)", "3/5 * false + (4*i)/5 * true"),
        ("Phase true", "(1+i)/sqrt2 * true"),
        ("Phase false", "false"),
        ("H false", "1/sqrt2 * false + 1/sqrt2 * true"),
        ("H true", "1/sqrt2 * false - 1/sqrt2 * true"),
        ("H (H false)", "false"),
        ("H (Phase (Phase (H false)))", "(1+i)/2 * false + (1-i)/2 * true"),
        ("Cnot (pair true false)", "pair true true"),
        ("Cnot (pair (H false) false)", "1/sqrt2 * pair false false + 1/sqrt2 * pair true true"),
        (r"Dj1 (\p. p)", "pair false true"),
        (r"Dj1 (both (\x. x) Not)", "-pair false true"),
        ("Dj1 Cnot", "pair true true"),
        (r"Dj two (\p. p)", "pair false (pair false true)"),
        (r"Dj two (both (\x. x) Cnot)", "pair false (pair true true)"),
        ("fst (pair true (H true))", "0"),
        (r"(\x. x + true) - (\y. true + y)", "0"),
        (r"(\x. x - x) true", "0"),
        ("0 * Yb", "0"),
        (r"(\x. true) [Omega]", "true"),
        ("Omega (true - true)", "0"),
        (r"(\x. x [Omega]) (Not true) true", "true"),
        (r"\x. x - x", r"\x. x - x"),
        (r"((\x. {x}) - (\x. {x})) [Yb]", "0"),
        (r"\x. \y. (2 * (x + y)) true", r"\x. \y. (2 * x + 2 * y) true"),
        (r"(\x. pair x x) (false + true)", "pair false false + pair true true"),
        (r"(\x. pair {x} {x}) [false + true]", ALL_FOUR),
        (r"(\x. [x]) (false + true)", "[false] + [true]"),
        (r"(\y. y (i * true) false) false", "i * false"),
        # Notation.
        ("2 * Not true + true", "2 * false + true"),
        (r"(\true. true) false", "false"),
        ("(0) true + (0) * true + (2 * 0) + ((1) + (2)) * (false)", "3 * false"),
        ("1/(1 + sqrt2 + i) * true", "(sqrt2-2*i+i*sqrt2)/4 * true"),
        ("1/-2/sqrt2 * true", "-1/(2*sqrt2) * true"),
        ("(λx.−1/√2·x)\u00a0true", "-1/sqrt2 * true"),
        (r"\a. (\b. \a. a b) a", r"\b. \a. a b"),
        # Folding.
        ("ff = pair false false; Cnot ff", "ff"),
        ("out = Dj1 Cnot; out", "pair true true"),
        (r"yes = \a. \b. a; Not false", "true"),
        (r"(\x. x) + 2 * \x. x x", r"(\x. x) + 2 * (\x. x x)"),
    ],
)
def test_normal_forms(encodings, term, expected):
    assert str(normalise(encodings + term)) == expected


@pytest.mark.parametrize("term", [r"(\x. true) Omega", "Yb - Yb", r"(\x. {x} - {x}) [Yb]"])
def test_terms_with_no_normal_form(encodings, term):
    answer = normalise(encodings + term, max_steps=1000)
    assert (answer.normal, answer.terms, answer.steps) == (False, (), 1000)


def test_deutsch_jozsa_on_three_bits(examples):
    assert str(normalise(examples / "deutsch_jozsa.lin")) == "pair false (pair false (pair true true))"


def test_a_budget_that_is_just_enough():
    assert [normalise(r"(\x. x) (\x. x) (\x. x)", steps).normal for steps in (0, 1, 2)] == [False, False, True]


def test_json(msiam_cli):
    result = msiam_cli("lineal", "-", "--json", input=r"t = \x. x; (1-i)/2 * t + [t]")
    assert json.loads(result.stdout) == {
        "normal": True,
        "terms": [
            {"term": "[t]", "scalar": "1", "value": [1, 0]},
            {"term": "t", "scalar": "(1-i)/2", "value": [0.5, -0.5]},
        ],
    }


def test_a_value_too_large_for_a_float_is_null():
    [term] = normalise(rf"{'9' * 5000}/{'8' * 4500} * \x. x").as_dict()["terms"]
    assert term["value"] == [None, 0]


def test_an_exhausted_budget_is_an_answer(msiam_cli, examples):
    said = "no normal form found within the budget: after 50 steps, the steps ran out\n"
    result = msiam_cli("lineal", examples / "infinite_sum.lin", "--max-steps", "50")
    assert (result.exit_code, result.stdout) == (0, said)
    result = msiam_cli("lineal", examples / "infinite_sum.lin", "--max-steps", "50", "--json")
    assert (json.loads(result.stdout), result.stderr) == ({"normal": False, "terms": []}, f"note: {said}")


def test_trace(msiam_cli):
    assert msiam_cli("lineal", "-", "--trace", input=r"t = \x. x; t (t + t)").stdout.splitlines() == [
        "   1  F u + u          t + t  ->  2 * t",
        "   2  A v (a * u)      t (2 * t)  ->  2 * t t",
        r"   3  B (\x. t) b      t t  ->  t",
        "2 * t",
    ]
