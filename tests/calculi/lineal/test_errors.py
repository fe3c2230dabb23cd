"""Faults in `.lin` files, word for word, and inputs at and past the limits."""

import random

import pytest

from calculi.lineal import normalise
from msiam_base.errors import Error

MESSAGES = r"""
<text>:1:15: error: unbound name `ture`
1 | true = \x. x; ture
  |               ^^^^
hint: did you mean `true`?

<text>:1:9: error: unbound name `f`
1 | f = \x. f x; f
  |         ^
hint: nothing is predefined, and a definition sees only those above it

<text>:1:3: error: this divides by zero
1 | 1/(1-1) * \x. x
  |   ^^^^^

<text>:1:1: error: a scalar is exact, so it cannot be a decimal
1 | 0.5 * \x. x
  | ^^^
hint: write `1/2` if that is exact, and `1/sqrt2` for 0.707...

<text>:1:7: error: expected the end of the file, found `*`
1 | \x. x * 2
  |       ^
hint: a scalar comes first, as in `1/sqrt2 * t` or `(1+i)/2 * t`

<text>:1:7: error: expected `*`, found `x`
1 | \x. 2 x
  |       ^
hint: a scalar comes first, as in `1/sqrt2 * t` or `(1+i)/2 * t`

<text>:1:4: error: expected `.`, found `y`
1 | \x y. x
  |    ^
hint: an abstraction binds one variable, as in `\x. \y. x`

<text>:1:2: error: expected a name, found `i`
1 | \i. i
  |  ^
hint: `i` is a scalar, so it cannot be a name

<text>:1:7: error: expected the end of the file, found `\`
1 | \f. f \x. x
  |       ^
hint: put an abstraction in brackets to make it an argument

<text>:1:7: error: expected `]`, found the end of the file
1 | \x. [x
  |     - ^
  |     to match this `[`

<text>:1:11: error: expected `;`, found `b`
1 | a = \x. x b = a; b
  |           ^

<text>:1:11: error: expected a term, found the end of the file
1 | a = \x. x;
  |           ^
hint: a file ends with the term to reduce, after its definitions

<text>:1:7: error: expected a scalar, found `x`
1 | \x. 1/x * x
  |       ^
hint: scalars are made of whole numbers, `i` and `sqrt2`

<text>:1:8: error: expected the end of the file, found `)`
1 | (\x. x))
  |        ^
""".strip()


def fault(text):
    with pytest.raises(Error) as caught:
        normalise(text)
    return caught.value


@pytest.mark.parametrize("expected", MESSAGES.split("\n\n"), ids=lambda expected: expected.split("\n")[1])
def test_messages(expected):
    """Each message quotes the one line of its program."""
    assert str(fault(expected.split("\n")[1].removeprefix("1 | "))) == expected


@pytest.mark.parametrize(
    ("step", "times", "expected"),
    [
        ("a a", 60, "this is past a limit: the term has more than 1,000,000,000 nodes"),
        ("a + a", 60, "this is past a limit: a sum has more than 200,000 summands"),
    ],
)
def test_a_definition_that_doubles(step, times, expected):
    assert fault(r"a = \x. x;" + f"a = {step};" * times + "a").message == expected


@pytest.mark.parametrize(("name", "times"), [("v" * 1000, 20), ("v", 27)], ids=["long names", "many nodes"])
def test_a_normal_form_too_long_to_write(name, times):
    text = rf"{name} = \x. x; d = \x. \f. f x x; " + "d (" * times + name + ")" * times
    assert fault(text).message == "the normal form is longer than the limit of 10,000,000 characters"


@pytest.mark.parametrize("bracket", ["(", "[", "-", "1/("])
def test_a_million_brackets(bracket):
    assert fault(bracket * 10**6).message == "this is nested more than 10,000 levels deep"


def test_a_deep_term_takes_steps_in_proportion(encodings):
    answer = normalise(encodings + "Not (" * 2001 + "true" + ")" * 2001)
    assert (str(answer), answer.steps) == ("false", 3 * 2001)


@pytest.mark.parametrize(
    ("term", "reason"),
    [
        (rf"w = \x. {'9' * 9000} * x x; w w", "a scalar takes more than 65,536 bits to write"),
        (r"w = \x. \y. x x (\f. f y y); w w w", "the term has more than 1,000,000,000 nodes"),
        (r"w = \x. x x x; w w", "the term is nested more than 50,000 levels deep"),
    ],
    ids=["scalar", "size", "depth"],
)
def test_endless_growth_ends_the_search(term, reason):
    assert normalise(term).stopped == reason


def test_a_term_that_grows_for_ever_does_not_starve_its_neighbour(encodings):
    slow_null = "Not (" * 200 + "true" + ")" * 200 + " - true"
    assert str(normalise(encodings + rf"w = \x. x x x; w w ({slow_null})")) == "0"


def test_mutated_files_give_an_answer_or_an_error(encodings):
    rng = random.Random(8)
    whole = "".join(line for line in encodings.splitlines() if "//" not in line) + "H (Phase (H false))"
    pieces = [*"()[]{};=.\\+-*/0i2x ", "sqrt2", "é", "", ""]
    answered = 0
    for _ in range(250):
        at = rng.randrange(len(whole))
        text = whole[:at] + rng.choice(pieces) + whole[at + rng.randrange(3) :]
        try:
            answered += normalise(text, 200).normal
        except Error as error:
            assert str(error).startswith("<text>:")
    assert 10 < answered < 240
