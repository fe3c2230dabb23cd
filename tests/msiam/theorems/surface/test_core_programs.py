"""Every core program keeps its type, its net and its answer, also if it has the new words as names."""

import hashlib
import re
from collections import Counter
from random import Random

import pytest

import msiam
from memories.built_in import BUILT_IN
from memories.catalogue import find_memory
from msiam.theorems.conflicts import conflict_among
from msiam.theorems.generator import Generator
from msiam.theorems.surface.generator.programs import NEW_WORDS
from msiam_base.text.source import Source
from nets.isomorphism import Canon
from nets.net import ProgramNet
from pcf.inference import infer
from pcf.parser import parse_file
from pcf.translation import translate

SEEDS = range(25)
# What `digest` gave before there was a surface language.
RECORDED = {
    "integer": "69ae31f0df83f8f0",
    "probabilistic": "e65ef9a1465a94c2",
    "quantum": "4413417a3795719f",
    "stochastic": "7c6e88f96717764e",
}


def renamed(text, memory, seed, but=()):
    """The program with a new word for each of its variables, as far as the words go."""
    words = [word for word in NEW_WORDS if word not in (*find_memory(memory).operations, *but)]
    Random(seed).shuffle(words)
    names = dict(zip(dict.fromkeys(re.findall(r"\b[xpf]\d+\b", text)), words, strict=False))
    return re.sub(r"\w+", lambda word: names.get(word[0], word[0]), text)


def answer(text, memory):
    return msiam.run(msiam.parse(text), memory=memory, max_steps=2000)


def digest(texts, memory):
    """A hash of the type of each program, the nodes of its net, and its answer if that is complete."""
    facts = []
    for text in texts:
        typed, result = msiam.parse(text).typed(memory), answer(text, memory)
        nodes = Counter((node.kind.name, str(node.operation)) for node in typed.net.all_nodes())
        outcomes = [(it.value, round(it.lower, 9)) for it in result.outcomes if it.lower > 1e-9]
        facts.append((result.type, sorted(nodes.items()), result.stopped == "done" and outcomes))
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


@pytest.fixture(params=BUILT_IN)
def memory(request):
    return request.param


@pytest.fixture
def texts(memory):
    generator = Generator(memory)
    return [generator.program(f"0 {index}") for index in SEEDS]


def test_a_seed_gives_the_programs_and_the_answers_that_it_gave(texts, memory):
    assert digest(texts, memory) == RECORDED[memory]
    assert digest([renamed(text, memory, seed) for seed, text in enumerate(texts)], memory) == RECORDED[memory]


def test_the_net_is_that_of_the_core_alone(texts, memory):
    canon = Canon()
    for seed, text in enumerate(texts):
        expected = translate(infer(parse_file(Source(text)).term, find_memory(memory)))
        net = msiam.parse(renamed(text, memory, seed)).typed(memory).net
        assert canon.form(ProgramNet(net, {}, None)).shape == canon.form(ProgramNet(expected, {}, None)).shape


def test_one_that_is_forced_through_the_elaborator_has_the_same_answer(texts, memory):
    complete = 0
    for seed, text in enumerate(texts):
        # Where parameters are terms, a variable `pi` hides π in them too.
        forced = "let _ = () in\n" + (renamed(text, memory, seed, but=["pi"]) if seed % 2 else text)
        assert msiam.parse(forced).typed(memory).file.type is not None
        core, elaborated = answer(text, memory), answer(forced, memory)
        assert conflict_among({"core": core, "elaborated": elaborated}, 1e-9) is None
        complete += core.stopped == elaborated.stopped == "done"
    assert complete > len(texts) / 2
