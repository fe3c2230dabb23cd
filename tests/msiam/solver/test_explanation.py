"""`--explain` on the classical memories. The equations that are expected were derived from the programs' text."""

import re
from fractions import Fraction

import pytest

import msiam
from msiam.solver import tuning
from msiam.solver.naming import clipped
from msiam_base.formatting import abridged

OMEGA = "letrec omega x = omega x in "


def explanation(text, **keywords):
    return [line.strip() for line in msiam.solve(msiam.parse(text), explain=True, **keywords).explanation]


def cell(p, children):
    return f"letrec cell u = if flip[{p}] new then u else {'cell (' * children}u{')' * children} in cell new"


def test_a_critical_recursion():
    assert explanation(cell("1/2", 2)) == [
        "equations, of which the least solution is wanted:",
        "cell(0) -> 0:  x = 1/2 + 1/2 x^2",
        "outcome 0:  y = x",
        "solution:",
        "x = 1",
        "y = 1",
        "certificate:",
        "F(q) = q at x = 1, where the spectral radius of F'(q) is 1, and F is strictly convex: q is least",
        "each other component is linear in its own unknowns, and was solved by elimination, in exact arithmetic",
    ]


def test_the_printed_bounds_are_certificates_themselves():
    text = "\n".join(explanation(cell("1/2", 4)))
    assert "x = 1/2 + 1/2 x^4" in text and "rounded down for the lower bounds and up for the upper" in text
    for pattern in (r"(?s)F\(l\) >= l at x = ([\d.]+).*F\(u\) <= u at x = ([\d.]+)", r"([\d.]+) <= x <= ([\d.]+)"):
        lower, upper = map(Fraction, re.search(pattern, text).groups())
        assert (1 + lower**4) / 2 > lower and (1 + upper**4) / 2 < upper < lower + Fraction(1, 10**18)


def test_an_upper_bound_may_be_that_results_exclude_each_other():
    # Just above critical, and by less than the bias is known: the upper coefficients have no solution.
    assert "upper bound for x: the results of one call sum to at most 1" in explanation(cell("1/2 + 1e-90*pi", 2))


def test_a_tail_call_has_an_unknown_for_its_visits():
    lines = explanation("letrec f b = if flip[1/4] new then b else f (not b) in f 0")
    # From f(1) it goes back to f(0), which has summaries.
    assert lines[1:4] == [
        "f(0) -> 0:  x = 1/4 + 3/4 x z",
        "f(0) -> 1:  y = 1/4 z + 3/4 z y",
        "visits of f(0) to f(1):  z = 3/4",
    ]
    assert {"x = 4/7", "y = 3/7"} < set(lines)


def test_a_program_that_cannot_return():
    assert explanation(OMEGA + "(omega new : a)")[0] == "no equations: no call can return"


def test_unexplored_states_and_further_equations_are_mentioned():
    lines = explanation("letrec g n = if bernoulli[1/2] new then n else g (succ n) in g 0", max_steps=2_000)
    assert lines[1] == "g(0) -> 0:  x1 = 1/2" and re.fullmatch(r"and \d+ more", lines[1 + tuning.SHOWN_EQUATIONS])
    assert "states that were left unexplored count as anything from 0 to 1" in lines


@pytest.mark.parametrize(
    ("argument", "shown"),
    [
        ("<0, 1, 0>", "<0, 1, 0>"),
        ("<<<<0, 1>, 0>, 1>, 0>", "<<<..., 0>, 1>, 0>"),
        ("uniform[5] new", "{0: 1/5, 1: 1/5, 2: 1/5, ...}"),
        ("bernoulli[pi/4] new", "{0: ~0.214601836603, 1: ~0.785398163397}"),
        ("succ", "succ"),
        (r"let n = 7 in let g x = add <n, x> in g", "g(7, ...)"),
        (r"let g x = succ x in let h x = g x in let i x = h x in let j x = i x in j", "j(i(h(..., ...), ...), ...)"),
        (r"letrec r x = if x then 0 else r 0 in let g x = r x in g", "g"),
        ("1" + "0" * 99, "1" + "0" * 39 + "..." + "0" * 17),
    ],
)
def test_a_value_is_shown_in_the_names_of_the_program(argument, shown):
    lines = explanation(f"letrec f x = if bernoulli[1/2] new then x else f (f x) in f ({argument})")
    assert lines[1] == f"f({shown}) -> {shown}:  x = 1/2 + 1/2 x^2"


def test_a_polynomial_that_would_be_too_long_gets_a_name(monkeypatch):
    monkeypatch.setattr(tuning, "SHOWN_TERMS", 2)
    lines = explanation(cell("3/4", 4))
    # z stands for 1/4 x^3.
    assert "cell(0) -> 0:  x = 3/4 + x z" in lines and "and 1 more" in lines


def test_long_texts_are_cut_only_beyond_their_limit():
    assert clipped("x" * 60) == "x" * 60 and len(clipped("x" * 61)) == 60
    assert (abridged("ab", 2), abridged("abc", 2)) == (["a", "b"], ["a", "b", "..."])
