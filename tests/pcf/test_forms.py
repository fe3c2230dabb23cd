"""What mypy cannot ask of a new term form: that some text parses to it, and that the fuzzer makes it."""

from typing import get_args

import pytest

import msiam
from msiam.theorems.generator import Generator
from pcf import core, syntax


@pytest.fixture(scope="module")
def programs():
    generator = Generator("quantum")
    return [msiam.parse(generator.program(seed)) for seed in range(40)]


def forms_in(terms, subterms):
    todo = list(terms)
    for term in todo:
        todo += subterms(term)
    return set(map(type, todo))


def test_the_fuzzer_writes_every_form_of_the_syntax_but_annotations(programs):
    written = forms_in([program.file.term for program in programs], syntax.subterms)
    assert set(get_args(syntax.Term)) - written == {syntax.Annotated}


def test_the_fuzzer_reaches_every_core_form(programs):
    assert forms_in([program.typed().term for program in programs], core.subterms) == set(get_args(core.Term))
