"""Each side condition is needed: without it, a term reaches what it must not."""

import pytest

from calculi.lineal.parser import parse
from calculi.lineal.rules import Rules
from calculi.lineal.strategy import reduce
from calculi.lineal.terms import Sum
from msiam_base.text.source import Source


def reducts(rules, term):
    if isinstance(term, Sum):
        yield rules.in_sum(term)[1]
    yield from (result for _, result in rules.at_root(term))
    for i, child in enumerate(term.children):
        for reduct in reducts(rules, child):
            yield term.with_children([*term.children[:i], reduct, *term.children[i + 1 :]])


def reachable(rules, term):
    """All that six steps can reach."""
    seen = frontier = {term}
    for _ in range(6):
        frontier = {reduct for t in frontier for reduct in reducts(rules, t)} - seen
        seen = seen | frontier
    return seen


@pytest.mark.parametrize(
    ("condition", "weakened", "start", "lawful", "unlawful"),
    [
        ("may_factor", lambda u: not u.free, "Yb - Yb", "true + Yb - Yb", ["0", "true", "2 * true"]),
        ("may_factor", lambda u: u.normal, r"(\x. {x} - {x}) [Yb]", "Yb - Yb", ["0"]),
        ("may_distribute", lambda u: not u.free, r"((\x. {x}) - (\x. {x})) [Yb]", "0", ["Yb - Yb"]),
        (
            "may_distribute",
            lambda u: u.normal,
            r"(\y. (y - (\x. {x})) [Yb]) (\x. {x})",
            "0",
            [r"(\x. {x}) [Yb] - (\x. {x}) [Yb]"],
        ),
        (
            "may_extract_scalar",
            lambda u: u.normal,
            r"\x. \y. (2 * (x + y)) true",
            r"\x. \y. (2 * x + 2 * y) true",
            [r"\x. \y. 2 * (x + y) true"],
        ),
        (
            "may_extract_scalar",
            lambda u: not u.free,
            "(2 * (Omega + Yb)) true",
            "(2 * Omega + 2 * Yb) true",
            ["2 * (Omega + Yb) true"],
        ),
        (
            "may_substitute",
            lambda b: True,
            r"(\x. \f. f x x) (false + true)",
            r"(\f. f false false) + (\f. f true true)",
            [r"\f. f (false + true) (false + true)"],
        ),
    ],
)
def test_dropping_a_condition(encodings, monkeypatch, condition, weakened, start, lawful, unlawful):
    def term(text):
        return parse(Source(encodings + text)).term

    wrong = set(map(term, unlawful))
    rules = Rules()
    reached = reachable(rules, term(start))
    assert term(lawful) in reached
    assert not wrong & reached
    monkeypatch.setattr(rules, condition, weakened)
    assert wrong <= reachable(rules, term(start))


def test_substituting_a_sum_clones_it(encodings, monkeypatch):
    monkeypatch.setattr(Rules, "may_substitute", lambda self, b: True)
    cloned = set(reducts(Rules(), parse(Source(encodings + r"(\x. pair x x) (false + true)")).term))
    monkeypatch.undo()
    all_four = "pair false false + pair false true + pair true false + pair true true"
    assert reduce(parse(Source(encodings + all_four)).term).normal_form in {reduce(t).normal_form for t in cloned}
