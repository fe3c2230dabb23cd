"""Each function of the prelude, against Python."""

import functools
import itertools
import math
import re
from collections import Counter
from fractions import Fraction

import pytest

import msiam
from pcf.surface.prelude import public_names

XS, YS = (3, 1, 4, 1, 5, 9, 2), (7, 8)
GIVEN = "let xs = [3, 1, 4, 1, 5, 9, 2] in let ys = [7, 8] in let _ = sum xs + sum ys in "

CERTAIN = {
    "id xs": XS,
    r"map (\x. x * x) xs": tuple(x * x for x in XS),
    r"fold (\t x. t * 10 + x) 0 xs": 3141592,
    r"fold_right (\x t. t * 10 + x) xs 0": 2951413,
    "reverse xs": XS[::-1],
    "append xs ys": XS + YS,
    "concat [ys, [], xs]": YS + XS,
    "[unzip (zip xs ys)]": ((XS[:2], YS),),
    "[split 2 xs, split 0 ys, split 5 ys]": ((XS[:2], XS[2:]), ((), YS), (YS, ())),
    "[count xs]": ((len(XS), XS),),
    r"repeat 5 (\x. 2 * x) 3": 96,
    "fresh 3": (0, 0, 0),
    "enumerate ys": tuple(enumerate(YS)),
    "[uncons xs]": ((XS[0], XS[1:]),),
    "[pick 2 xs]": ((XS[2], XS[:2] + XS[3:]),),
    "[insert 0 0 ys, insert 1 0 ys, insert 2 0 ys]": ((0, 7, 8), (7, 0, 8), (7, 8, 0)),
    r"at 1 (\x. -x) ys": (7, -8),
    "read_binary [1, 1, 0]": 6,
    "[range 2 5, range 5 2]": ((2, 3, 4), ()),
    "replicate 3 true": (True,) * 3,
    r"filter (\x. x > 2) xs": tuple(x for x in XS if x > 2),
    "[length xs, sum xs, product xs]": (len(XS), sum(XS), math.prod(XS)),
    "[take 2 xs, take 9 ys, drop 2 xs, drop 9 ys]": (XS[:2], YS, XS[2:], ()),
    r"[all (\x. x > 0) xs, all (\x. x > 1) xs, any (\x. x > 8) xs, any (\x. x > 9) xs]": (True, False, True, False),
    "[member 9 xs, member 7 xs]": (True, False),
    "[nth 5 xs, head xs, last xs]": (XS[5], XS[0], XS[-1]),
    "tail xs": XS[1:],
    "sort xs": tuple(sorted(XS)),
    "[fst (1 + 1, true), snd (true, 3)]": (2, 3),
    "[abs (-2), abs 2, min 1 2, max 1 2, minimum xs, maximum xs]": (2, 2, 1, 2, min(XS), max(XS)),
    "[gcd 84 36, gcd (-4) 6, gcd 0 5]": (12, 2, 5),
}

RANDOM = {
    "uniform 7": {n: Fraction(1, 7) for n in range(7)},
    "categorical [0, 1, 0, 2.5, 0]": {1: Fraction(2, 7), 3: Fraction(5, 7)},
    "choose xs": {x: Fraction(n, len(XS)) for x, n in Counter(XS).items()},
    "shuffle [1, 2, 3]": {order: Fraction(1, 6) for order in itertools.permutations((1, 2, 3))},
}


COUNTED = {"repeat": "id true", "fresh": "", "replicate": "true", "split": "ys", "take": "ys", "drop": "ys"}


def outcomes(text, **keywords):
    return {outcome.value[0]: outcome for outcome in msiam.run(msiam.parse(text), **keywords).outcomes}


@pytest.mark.parametrize("text", CERTAIN)
def test_functions(text):
    assert list(outcomes(GIVEN + text)) == [CERTAIN[text]]


@pytest.mark.parametrize("text", RANDOM)
def test_random_choices(text):
    assert {value: Fraction(outcome.exact) for value, outcome in outcomes(GIVEN + text).items()} == RANDOM[text]


@pytest.mark.parametrize("width", [2, 3])
def test_a_function_is_applied_at_any_indices_in_any_order(width):
    tuples = list(itertools.permutations(range(4), width))
    pattern = ", ".join("xyz"[:width])
    tagged = ", ".join(f"{name} + {100 * (place + 1)}" for place, name in enumerate("xyz"[:width]))
    indices = " ".join("ijk"[:width])
    text = (
        rf"map (\({', '.join(indices.split())}). at{width} {indices} (\({pattern}). ({tagged})) [0, 1, 2, 3]) {tuples}"
    )

    def expected(chosen):
        return tuple(i + (100 * (chosen.index(i) + 1) if i in chosen else 0) for i in range(4))

    assert list(outcomes(text)) == [tuple(map(expected, tuples))]


def test_gates_on_a_list_of_qubits():
    found = outcomes("at3 2 0 1 CCX (at2 2 0 CNOT (at 2 H (fresh 4)))")
    assert {value: outcome.lower for value, outcome in found.items()} == pytest.approx(
        {(0,) * 4: 0.5, (1, 1, 1, 0): 0.5}
    )


def test_every_function_is_tried():
    tried = functools.reduce(set.union, (set(re.findall(r"\w+", text)) for text in (*CERTAIN, *RANDOM)))
    assert set(public_names()) - tried == {"at2", "at3"}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("head []", "has no item 0"),
        ("tail []", "has no item 0"),
        ("maximum []", "has no item 0"),
        ("choose []", "has no item 0"),
        ("nth 2 ys", "has no item 2"),
        ("pick (-1) ys", "has no item -1"),
        ("at 0.5 id ys", "has no item 1/2"),
        ("at2 1 1 id ys", "twice"),
        *((f"{name} (3 / 2) {rest}", "a count is a whole number, not 3/2") for name, rest in COUNTED.items()),
        ("uncons []", "does not match"),
        ("uniform 0", "`uniform` cannot take 0"),
        ("categorical [1, -1]", "`categorical` cannot take"),
    ],
)
def test_a_fault_has_the_place_of_the_call_that_made_it(call, message):
    name = call.split()[0]
    innocent = "let _ = (head ys, tail ys, maximum ys, nth 0 ys, pick 0 ys, uncons ys, uniform 1, categorical [1]) in "
    with pytest.raises(msiam.Error, match=message) as raised:
        msiam.run(msiam.parse(f"{GIVEN}{innocent}\n{call}"))
    assert raised.value.span.text.startswith(name)
    assert raised.value.span.source.position(raised.value.span.start) == (2, 1)
