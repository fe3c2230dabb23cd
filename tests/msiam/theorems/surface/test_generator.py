"""What the generator reaches, and that all of it is accepted."""

import re
from typing import get_args

import pytest

import msiam
from memories.built_in import BUILT_IN
from memories.operations import Signature
from memories.probabilistic import ProbabilisticMemory
from msiam.theorems import fuzz
from msiam.theorems.surface.generator.programs import NEW_WORDS, SurfaceGenerator
from msiam.theorems.surface.shrinker import shrink
from msiam.theorems.surface.trees import nodes
from msiam_base.text.source import Source
from pcf.surface import syntax, vocabulary
from pcf.surface.parser import parse_file
from pcf.surface.prelude import public_names
from tests.memories.rebit import Rebit


@pytest.fixture(scope="module")
def texts():
    generator = SurfaceGenerator("quantum")
    return [generator.program(seed, size=8) for seed in range(500)]


@pytest.fixture(scope="module")
def terms(texts):
    return [parse_file(Source(text)).term for text in texts]


@pytest.fixture(scope="module")
def everything(terms):
    return [node for term in terms for node in nodes(term)]


def test_it_writes_every_form(everything):
    forms = {form for union in (syntax.Term, syntax.Pattern, syntax.Type) for form in get_args(union)}
    assert set(map(type, everything)) == {*forms, syntax.Variant}
    assert {it.operator for it in everything if isinstance(it, syntax.Infix)} == set(get_args(syntax.Operator))
    assert {it.keyword for it in everything if isinstance(it, syntax.Command)} == {"discard", "observe", "tick"}
    assert {it.mark for it in everything if isinstance(it, syntax.Arrow)} == {"-o", "!", "->"}
    assert {len(it.functions) for it in everything if isinstance(it, syntax.LetRec)} == {1, 2, 3}


def test_it_uses_every_name_that_a_program_has(terms):
    used = {free.name.name for term in terms for free in vocabulary.free_names(term)}
    assert {*public_names(), *(name for name in vocabulary.BUILT_IN if not name.startswith("$"))} - used == set()


def test_it_applies_functions_to_too_few_arguments(everything):
    bound = [it.value for it in everything if isinstance(it, syntax.Let) and isinstance(it.value, syntax.Apply)]
    calls = {(it.atoms[0].name, len(it.atoms) - 1) for it in bound if isinstance(it.atoms[0], syntax.Name)}
    assert calls & {("map", 1), ("fold", 1), ("fold", 2), ("append", 1), ("compose", 2)}


def test_it_binds_the_new_words_and_the_names_of_operations(everything):
    bound = {it.name for it in everything if isinstance(it, syntax.Bind | syntax.Variant)}
    assert {"coin", "length", "match", "and", "true", "pi"} <= bound
    assert len(bound & set(NEW_WORDS)) > 20 and bound & {"H", "X", "S", "T", "Rx"}


@pytest.mark.parametrize(
    "pattern",
    [
        pytest.param(r"Rz ?\[pi \* ", id="a computed angle"),
        pytest.param(r"\(if [^()]* then \\", id="a function out of an if"),
        pytest.param(r"-> \\", id="a function out of a match"),
        pytest.param(r"twice \(?twice", id="a polymorphic function at its own type"),
        pytest.param(r"let (\w+) = [^\n]*\b\1\b", id="a name that hides itself"),
        pytest.param(r"\| .*\bC\d+ .*\(C\d+ .* ->", id="a nested pattern"),
    ],
)
def test_it_reaches(pattern, texts):
    assert any(re.search(pattern, text) for text in texts)


@pytest.mark.parametrize("memory", BUILT_IN)
def test_every_program_is_accepted(memory):
    generator = SurfaceGenerator(memory)
    for seed in range(25):
        assert msiam.parse(generator.program(f"{memory} {seed}", size=8)).typed(memory).term.type.ground


class Awkward(ProbabilisticMemory):
    """Its operations hide built-in names and new words, and its numerals read as other numbers."""

    name = "awkward"
    operations = dict.fromkeys(["coin", "read", "flip", "fold", "tick", "match", "swap", "pi"], Signature(1))

    def function(self, operation):
        return super().function(ProbabilisticMemory().operation("coin" if operation.name == "coin" else "not"))

    def read(self, state, address):
        return [(p, (5 - number, after)) for p, (number, after) in super().read(state, address)]


@pytest.mark.parametrize("memory", [Awkward, Rebit])
def test_a_plug_in_gets_programs_that_suit_it(memory):
    campaign = fuzz(memory=memory, count=8, language="surface")
    assert campaign.failures == () and campaign.decided >= 4


def test_shrinking_keeps_only_what_matters(texts):
    def fails(text):
        try:
            return "unzip" in text and msiam.parse(text).typed("quantum").term.type.ground
        except msiam.Error:
            return False

    text = next(text for text in texts if 400 < len(text) < 1200 and fails(text))
    assert len(shrink(text, fails)) < 40
