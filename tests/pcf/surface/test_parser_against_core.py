"""The surface's grammar extends the core's: a core text has the same tree, and a fault of the core the same error."""

import re
from random import Random

import pytest

import pcf.parser
from msiam.theorems.generator import Generator
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Source
from pcf import syntax as core
from pcf import types
from pcf.surface import syntax
from pcf.surface.parser import NEW_WORDS, parse_file
from pcf.surface.printer import show_term
from tests.pcf.test_parser import EXAMPLES, shape


def as_type(node):
    match node:
        case syntax.TypeName(name="a", arguments=()):
            return types.ALPHA
        case syntax.Product():
            return types.tensor(as_type(node.left), as_type(node.right))
        case syntax.Arrow(mark="-o" | "!"):
            arrow = types.arrow(as_type(node.domain), as_type(node.codomain))
            return types.bang(arrow) if node.mark == "!" else arrow


def as_core(node):
    """The core's tree for a surface tree that has only the core's forms."""
    span = node.span
    match node:
        case syntax.Bind():
            return core.Bind(node.name, span, node.annotation and as_type(node.annotation))
        case syntax.Split() | syntax.Tuple():
            return getattr(core, type(node).__name__)(tuple(map(as_core, node.parts)), span)
        case syntax.Name():
            return core.Name(node.name, span)
        case syntax.New() | syntax.Numeral():
            return core.Numeral(getattr(node, "value", 0), span)
        case syntax.Apply():
            atoms = []
            for atom in node.atoms:
                if isinstance(atom, syntax.List):
                    atoms.append(pcf.parser.parse_file(Source(atoms.pop().name + show_term(atom))).term)
                else:
                    atoms.append(as_core(atom))
            result, *arguments = atoms
            for argument in arguments:
                result = core.Apply(result, argument, span)
            return result
        case syntax.Lambda():
            return core.Lambda(as_core(node.pattern), as_core(node.body), span)
        case syntax.Let():
            return core.Let(as_core(node.pattern), as_core(node.value), as_core(node.body), span)
        case syntax.LetRec(functions=[(name, function)]):
            return core.LetRec(as_core(name), as_core(function), as_core(node.body), span)
        case syntax.If():
            return core.If(as_core(node.condition), as_core(node.then), as_core(node.otherwise), span)
        case syntax.Command(keyword="discard"):
            return core.Discard(as_core(node.operand), as_core(node.body), span)
        case syntax.Annotated():
            return core.Annotated(as_core(node.term), as_type(node.annotation), span)


def assert_same_tree(text):
    ours, theirs = parse_file(Source(text)), pcf.parser.parse_file(Source(text))
    assert shape(as_core(ours.term)) == shape(theirs.term), text
    assert shape((ours.memory, ours.uses)) == shape((theirs.memory, theirs.uses))
    assert ours.term.span.text == theirs.term.span.text


def with_new_words(text, random):
    """The same program, with new words for some of its variables."""
    names = sorted(set(re.findall(r"(?:let |letrec |\\)([a-z]\w*)", text)))
    renamed = dict(zip(names, random.sample(NEW_WORDS, len(NEW_WORDS)), strict=False))
    return re.sub(r"\w+", lambda word: renamed.get(word[0], word[0]), text)


@pytest.mark.parametrize("memory", ["integer", "probabilistic", "quantum", "stochastic"])
def test_a_generated_program_has_the_same_tree(memory):
    generator, words = Generator(memory), set()
    for seed in range(100):
        text = generator.program(seed, size=10)
        assert_same_tree(text)
        assert_same_tree(re.sub(r"\s*([<>,=.()])\s*", r"\1", text))
        # `let rec f x = ...` is a `letrec`, unless `rec` is called.
        if "let rec " not in (renamed := with_new_words(text, Random(seed))):
            assert_same_tree(renamed)
            words.update(re.findall(r"\w+", renamed))
    assert words >= set(NEW_WORDS)


@pytest.mark.parametrize(
    "text",
    [
        "let <a, b>= f <<a,b>,c> in <b,a>",
        "λ⟨x, y>. f ⟨x, (y)⟩ <x, y⟩",
        r"\(f : !(α ⊗ a ⊸ a×a) -oa). (f : a)",
        "U[.5, 1., -+-π·2 ++1e-3] (Rx [(1)] new)",
        r"\x.1",
        'use "a.ph" memory match use "b.ph" x--comment',
    ],
)
def test_so_has_each_odd_spelling(text):
    assert_same_tree(text)


def test_so_has_a_mutated_example_that_the_core_reads():
    random, read = Random(1), 0
    texts = [re.findall(r"\w+|\s+|.", re.sub("--.*", "", path.read_text())) for path in EXAMPLES]
    for _ in range(1000):
        words = list(random.choice(texts))
        at = random.randrange(len(words))
        words[at : at + random.randint(0, 3)] = random.choices([*words, "<a, b>", "\\x."], k=2)
        text = "".join(words)
        if fault(pcf.parser.parse_file, text) is None:
            assert_same_tree(text)
            read += 1
    assert read > 100


def fault(parse, text):
    try:
        parse(Source(text))
    except SourceError as error:
        return error.message, [(label.span.start, label.span.end, label.note) for label in error.labels], error.hint
    return None


@pytest.mark.parametrize(
    "text",
    [
        "let x = in x",
        "<new,\n new",
        "let p = CNOT <a, b in p",
        "CNOT <a,>",
        "H <x>",
        "<x>",
        "let <x> = p in x",
        "(H new",
        "H new)",
        "let x new in x",
        "let in = new in x",
        "letrec f = new in f",
        "letrec <f, g> x = x in f",
        r"\x in x",
        r"\. x",
        r"f \x. x",
        "let x = new let y = new in x",
        "if x new else new",
        "(x : !a)",
        "(x : !(!(a -o a)))",
        "memory a memory b new",
        "memory 1",
        "use gates new",
        "Rx[1 in",
        "new § new",
        "9" * 10_001,
    ],
    ids=lambda text: text[:30],
)
def test_a_fault_of_the_core_has_the_same_error(text):
    expected = fault(pcf.parser.parse_file, text)
    assert expected is not None and fault(parse_file, text) == expected
