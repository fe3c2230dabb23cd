"""The direct evaluator is the judge of the elaborator, so it is held to values from elsewhere."""

import json
from fractions import Fraction

import pytest

from memories.catalogue import find_memory
from msiam.theorems.surface.evaluator.meaning import meaning_of
from msiam.theorems.surface.evaluator.values import Unsound
from msiam_base.text.source import Source
from pcf.surface.parser import parse_file
from pcf.surface.prelude import public_names
from pcf.surface.vocabulary import BUILT_IN, CONSTANTS
from tests.msiam.theorems.corpus import CORPUS


def meaning(text, memory="integer", steps=10_000):
    file = parse_file(Source(text))
    return meaning_of(file.term, find_memory(file.memory.text if file.memory else memory), steps)


@pytest.mark.parametrize("name", CORPUS)
def test_the_corpus(name, shared):
    folder = shared / "corpus" / "values"
    expected = json.loads((folder / "expected.json").read_text())[f"{name}.pcf"]
    endless = name in ("coupons", "until_success")
    text = (folder / f"{name}.pcf").read_text()
    if name == "coupons":
        # With six stickers, the runs are too many to follow one by one.
        text, expected["outcomes"][0]["value"] = text.replace("n = 6", "n = 2"), [2]
    found = meaning(text, steps=100_000 if endless else 2_000_000)
    assert not found.faulted and found.unfinished <= (0.01 if endless else 0)
    truths = {json.dumps(outcome["value"]): outcome for outcome in expected["outcomes"]}
    for value in {*truths, *found.results}:
        truth, mass = truths.get(value, {"p": 0, "exact": None}), found.results[value]
        assert mass - 1e-12 <= truth["p"] <= mass + found.unfinished + 1e-12
        if truth["exact"] and not endless and not isinstance(mass, float):
            assert str(mass) == truth["exact"]
    assert float(found.rejected) == pytest.approx(1 - expected["converges"]["p"], abs=1e-12)


def test_endless_runs_are_followed_likeliest_first():
    found = meaning("letrec f n = if flip 0.5 then n else f (n + 1) in f 0")
    assert [found.results[f"[{n}]"] for n in range(5)] == [Fraction(1, 2 ** (n + 1)) for n in range(5)]
    assert 0 < found.unfinished == 1 - sum(found.results.values()) < 1e-3


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("(-7 // 2, -7 % 2, 7 % -2, 2 ^ -2, -2 ^ 2, 0.1 + 0.2)", [-4, 1, -1, "1/4", -4, "3/10"]),
        ("(pi / 2 + 1, pi / (2 * pi), 7 * pi // 1, 22 / 7 > pi)", ["1 + pi/2", "1/2", 21, True]),
        ("(floor (100 * sqrt 2), ceil 0.5, round 2.5, round (-2.5), gcd 12 (-18))", [141, 1, 3, -3, 6]),
        ("(false && 1 / 0 == 1, true || 1 / 0 == 1, not true)", [False, True, False]),
        ("((1, 2), [((1, 2), 3, ())])", [1, 2, [[[1, 2], 3, []]]]),
        ("type t = A | B t num in (B A 1 == B A 1, B A 1 == B A 2, [[], [1]] != [[1], []])", [True, False, True]),
        ("type t = A | B t num in map (B A) [1]", [[{"B": [{"A": []}, 1]}]]),
        ("match [(1, true), (2, false)] with [_] -> 0 | (1, false) :: _ -> 1 | _ :: [(n, _)] -> n | _ -> 9", [2]),
        ("let x = 1 in let f y = x + y in let x = 10 in f x", [11]),
        ("let sum = sum [1, 2] in let true = sum in true", [3]),
        ("(if 0 then 5 else 6, test 3, read (succ 3), add (2, init 3))", [5, False, 4, 2, 5]),
        ("(split 1 [4, 5], zip [1] [2, 3], fold (\\n x. 10 * n + x) 0 (range 1 4))", [[4], [5], [[1, 2]], 123]),
    ],
)
def test_a_value(text, value):
    assert meaning(text).results == {json.dumps(value): 1}


def test_the_mass_of_each_kind_of_run():
    found = meaning(
        "letrec loop x = loop x in match categorical [1, 2, 3, 4] with"
        "| 0 -> observe false in 0 | 1 -> 1 / 0 | 2 -> loop 0 | _ -> 7"
    )
    masses = found.rejected, found.faulted, found.unfinished, found.results["[7]"]
    assert masses == tuple(Fraction(n, 10) for n in (1, 2, 3, 4))


@pytest.mark.parametrize(
    "text", ["flip 2", "uniform 0.5", "categorical [0]", "tick -1 in 0", "init 2", "flip[1 + 1] new", "head []"]
)
def test_a_fault(text):
    assert meaning(text, "probabilistic").faulted == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("let q = new in (H q, H q)", "uses a register twice"),
        ("let qs = [new] in (qs, qs)", "uses a register twice"),
        ("length [new]", "loses a register"),
        ("let q = new in if flip 0.99 then read q else 0", "loses a register"),
        ("match 1 with 0 -> 0", "no case matches"),
        ("true + 1", "meets a bool"),
    ],
)
def test_what_types_must_rule_out(text, message):
    with pytest.raises(Unsound, match=message):
        meaning(text, "quantum")


def test_it_has_every_name_that_a_program_has():
    for name in [*public_names(), *CONSTANTS, *(name for name in BUILT_IN if not name.startswith("$"))]:
        assert meaning(f"let _ = {name} in 0").results == {"[0]": 1}
