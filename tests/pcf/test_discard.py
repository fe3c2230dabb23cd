"""`discard` is a core term, and means what the paper writes for it."""

import pytest

import msiam
from pcf import core
from pcf.machine import TermMachine


def written_out(identity, register, body):
    return f"(if {register} then {identity} else {identity}) ({body})"


def test_discard_is_a_term_that_shares_its_parts_with_its_expansion():
    term = msiam.parse("discard H new in X new").typed().term
    assert isinstance(term, core.Discard)
    assert core.subterms(term) == (term.expansion.function.condition, term.expansion.argument)


@pytest.mark.parametrize(
    ("function", "body", "is_discard"),
    [
        (r"\y. y", "X new", True),
        (r"\<a, b>. <a, b>", "<new, X new>", True),
        (r"\<a, b>. <b, a>", "<new, X new>", False),
        (r"\y. X y", "X new", False),
    ],
)
def test_the_papers_spelling_is_a_discard_too(function, body, is_discard):
    term = msiam.parse(written_out(function, "H new", body)).typed().term
    assert isinstance(term, core.Discard) == is_discard


def test_one_identity_does_not_make_a_discard():
    program = msiam.parse(r"(if H new then \y. y else \y. X y) new")
    assert isinstance(program.typed().term, core.Apply)


def test_the_term_machine_takes_a_test_and_a_beta():
    machine = TermMachine(msiam.parse("X new").typed().memory)
    machine.advance(machine.start(msiam.parse("discard X new in X new").typed().term), 100)
    assert machine.fired == {"link": 2, "update": 2, "test": 1, "beta": 1}
