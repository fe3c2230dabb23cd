import pytest
from gmpy2 import mpq

from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Source
from msiam_base.text.tokens import DECIMAL, END, NAME, NUMBER, Cursor, Lexicon

LEXICON = Lexicon({NAME: r"[a-z]+", NUMBER: DECIMAL}, ["(", ")", "-", "->", "\\"], ["let"], {"λ": "\\"}, r"--.*")


def cursor(text, **options):
    return Cursor(Source(text, "f", **options), LEXICON, max_nesting=2)


def failure(action):
    with pytest.raises(SourceError) as caught:
        action()
    return str(caught.value)


def test_kinds():
    tokens = cursor("let letter -- comment\n -> - λ 1.5 -- last")
    assert [tokens.advance().kind for _ in range(8)] == ["let", NAME, "->", "-", "\\", NUMBER, END, END]


def test_looking_ahead_and_backing_up():
    tokens = cursor("a (b)")
    start, first = tokens.mark(), tokens.token
    assert tokens.peek(2).text == "b"
    assert tokens.accept("(") is None
    assert tokens.accept("(", NAME) == first
    tokens.expect("(")
    assert tokens.since(first).text == "a ("
    tokens.reset(start)
    assert tokens.at(NAME)


def test_expected_and_found():
    assert failure(lambda: cursor("let").expect(NAME)) == "f:1:1: error: expected a name, found `let`\n1 | let\n  | ^^^"


def test_an_open_bracket_is_marked_and_the_end_is_after_the_last_token():
    tokens = cursor("(a\n\n")
    opening = tokens.advance()
    tokens.advance()
    assert failure(lambda: tokens.close(")", opening)).splitlines() == [
        "f:1:3: error: expected `)`, found the end of the file",
        "1 | (a",
        "  | - ^",
        "  | to match this `(`",
    ]


def test_stray_characters():
    assert failure(cursor("a $").advance).startswith("f:1:3: error: unexpected character `$` (dollar sign)\n")
    assert "this file is not Unicode" in failure(lambda: cursor("λ", guessed=True))


@pytest.mark.parametrize(
    ("text", "value"), [("010", 10), ("0.25", mpq(1, 4)), (".5E+01", 5), ("3.e-2", mpq(3, 100)), ("1e400", 10**400)]
)
def test_numbers_are_exact(text, value):
    tokens = cursor(text)
    assert tokens.number(tokens.token) == value


@pytest.mark.parametrize("text", ["9" * 10_001, "1e999999999", "1e-" + "9" * 5000], ids=["long", "large", "small"])
def test_numbers_are_bounded(text):
    tokens = cursor(text)
    assert failure(lambda: tokens.number(tokens.token)).startswith(
        "f:1:1: error: this number has more than 10,000 digits"
    )


def test_nesting_is_bounded():
    tokens = cursor("(")
    for step in (tokens.enter, tokens.leave, tokens.enter, tokens.enter):
        step()
    assert failure(tokens.enter).startswith("f:1:1: error: this is nested more than 2 levels deep\n")
