"""Confluence and the shape of normal forms, on random closed terms."""

import random

from hypothesis import given, settings
from hypothesis import strategies as st

from calculi.lineal import normalise
from calculi.lineal.parser import Program, parse
from calculi.lineal.printer import Printer, show_scalar
from calculi.lineal.scalars import OMEGA, ONE, SQRT2, ZERO, I, Scalar
from calculi.lineal.strategy import reduce
from calculi.lineal.terms import NULL, Lambda, split, summands
from msiam_base.text.source import Source
from tests.calculi.lineal import literal

SCALARS = [-ONE, -ONE, ONE, ZERO, ONE * 2, I, 1 / SQRT2, OMEGA]
TRUE, FALSE = ("λ", ("λ", ("x", 1))), ("λ", ("λ", ("x", 0)))
SELF = ("λ", ("@", ("x", 0), ("x", 0)))


def random_term(rng, depth=4, binders=0):
    def smaller(more=0):
        return random_term(rng, depth - 1, binders + more)

    match rng.choice("λλ@@ββ**++-x") if depth else "x":
        case "λ":
            return ("λ", smaller(1))
        case "@":
            return ("@", smaller(), smaller())
        case "β":
            return ("@", ("λ", smaller(1)), smaller())
        case "*":
            return ("*", rng.choice(SCALARS), smaller())
        case "+":
            return literal.plus(smaller(), smaller())
        case "-":
            part = smaller()
            return literal.plus(part, ("*", rng.choice(SCALARS), part))
    return rng.choice([literal.NULL, TRUE, TRUE, FALSE, FALSE, SELF, *[("x", i) for i in range(binders)] * 4])


def in_random_order(term, rng):
    for _ in range(60):
        reducts = list(literal.reducts(term))
        assert literal.shared(term).normal == (not reducts)
        if not reducts:
            return literal.shared(term)
        term = rng.choice(reducts)
        if literal.size(term) > 80:
            break
    return None


seeds = st.integers(0, 2**32).map(random.Random)


@settings(max_examples=150)
@given(seeds)
def test_random_orders_reach_the_strategys_normal_form(rng):
    """Theorem 1."""
    term = random_term(rng, 3)
    found = {in_random_order(term, rng) for _ in range(3)} - {None}
    if found:
        assert found == {reduce(literal.shared(term)).normal_form}


def test_most_random_terms_take_steps_and_then_stop():
    rng = random.Random(0)
    terms = [random_term(rng, 3) for _ in range(50)]
    assert sum(in_random_order(term, rng) not in (None, NULL, literal.shared(term)) for term in terms) > 20


@settings(max_examples=200)
@given(seeds)
def test_a_closed_normal_form_is_a_combination_of_distinct_abstractions(rng):
    """Proposition 8."""
    normal_form = reduce(literal.shared(random_term(rng)), 300).normal_form
    if normal_form not in (None, NULL):
        parts = summands(normal_form)
        assert len({split(part)[0] for part in parts}) == len(parts)
        for part in parts:
            base, scalar = split(part)
            assert isinstance(base, Lambda)
            assert part is base or scalar not in (0, 1)


@settings(max_examples=200)
@given(seeds)
def test_printing_then_parsing_keeps_the_normal_form(rng):
    term = literal.shared(random_term(rng))
    if normal_form := reduce(term, 300).normal_form:
        names = r"x = \x. \y. x; y = \x. \y. y; pair = \a. \b. \f. f a b; r = x y; "
        text = Printer(Program({}, term), {}).show(term)
        for written in (text, str(normalise(names + text))):
            assert reduce(parse(Source(names + written)).term).normal_form is normal_form


@given(st.lists(st.one_of(st.just(0), st.fractions(-3, 3, max_denominator=12)), min_size=4, max_size=4))
def test_printing_then_parsing_keeps_a_scalar(parts):
    scalar = Scalar(*parts)
    assert parse(Source(f"({show_scalar(scalar)}) * 0")).term.scalar == scalar
    assert [summand.scalar for summand in normalise(rf"{show_scalar(scalar)} * \x. x").terms] == [scalar] * bool(scalar)
