"""Missing and unreachable cases, and the case that is taken, against trying every value."""

import itertools
import random
import re

import pytest

import msiam

DECLARATION = "type t = A | B bool | C bool bool in "
BOOLS = [("true",), ("false",)]
VALUES = [("A",), *(("B", x) for x in BOOLS), *(("C", x, y) for x in BOOLS for y in BOOLS)]
SUBJECTS = [("pair", x, y) for x, y in itertools.product(VALUES, BOOLS)]


def generalised(value, chance, rng):
    return None if rng.random() < chance else (value[0], *(generalised(field, 0.45, rng) for field in value[1:]))


def matches(pattern, value):
    return pattern is None or (pattern[0] == value[0] and all(map(matches, pattern[1:], value[1:])))


def text(pattern):
    if pattern is None:
        return "_"
    tag, *fields = pattern
    return f"({', '.join(map(text, fields))})" if tag == "pair" else f"({' '.join([tag, *map(text, fields)])})"


def program(cases, values):
    arms = " | ".join(f"{text(case)} -> {number}" for number, case in enumerate(cases))
    return f"{DECLARATION}map (\\v. 0 + (match v with {arms})) [{', '.join(map(text, values))}]"


@pytest.mark.parametrize("seed", range(60))
def test_a_match_takes_the_first_case_that_matches_or_shows_one_that_is_missing(seed):
    rng = random.Random(seed)
    cases = [generalised(rng.choice(SUBJECTS), 0.05, rng) for _ in range(rng.randint(1, 7))]
    taken = [next((number for number, case in enumerate(cases) if matches(case, value)), None) for value in SUBJECTS]
    if None not in taken:
        result = msiam.run(msiam.parse(program(cases, SUBJECTS)))
        assert [outcome.value for outcome in result.outcomes] == [(tuple(taken),)]
        assert sum("is never taken" in note for note in result.notes) == len(cases) - len(set(taken))
        return
    with pytest.raises(msiam.Error) as raised:
        msiam.parse(program(cases, SUBJECTS))
    example = re.fullmatch("this `match` has no case for `(.*)`", raised.value.message)[1]
    # Each value that the example stands for is missed, and there is one.
    subjects = ", ".join(map(text, SUBJECTS))
    fits = f"{DECLARATION}map (\\v. match v with {example} -> true | _ -> false) [{subjects}]"
    [(fitting,)] = [outcome.value for outcome in msiam.run(msiam.parse(fits)).outcomes]
    assert {case for case, fit in zip(taken, fitting, strict=True) if fit} == {None}


@pytest.mark.parametrize(
    ("cases", "missing"),
    [
        ("[] -> 0 | [_] -> 1", "_ :: _ :: _"),
        ("[] -> 0 | _ :: _ :: _ -> 1", "[_]"),
        ("_ :: _ -> 0", "[]"),
        ("0 -> 0 | 1 -> 1 | 3 -> 3", "2"),
        ("(0, _, ()) -> 0 | (_, false, ()) -> 1", "(1, true, _)"),
        ("[] -> 0 | [] :: _ -> 1", "(_ :: _) :: _"),
    ],
)
def test_the_missing_case_is_written_as_a_pattern(cases, missing):
    with pytest.raises(msiam.Error, match=re.escape(f"no case for `{missing}`")):
        msiam.parse(rf"\v. match v with {cases}")
