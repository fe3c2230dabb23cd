import math
import random
import re

import attrs
import pytest

import msiam
from msiam_base.text.source import Source, Span
from pcf.parser import parse_file
from pcf.printer import show_file, show_term
from tests.msiam import example_truths

EXAMPLES = [example_truths.EXAMPLES / name for name in example_truths.IN_THE_CORE]


def shape(node):
    """The tree without its places."""
    if attrs.has(type(node)):
        return type(node).__name__, *map(shape, attrs.astuple(node, recurse=False))
    if isinstance(node, Span | Source):
        return None
    return tuple(map(shape, node)) if isinstance(node, tuple) else node


def term(text):
    return parse_file(Source(text)).term


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("f x y", "(f x) y"),
        (r"\x y. x y", r"\x. (\y. (x y))"),
        ("λx. ⟨x, 0⟩", r"\x. (x, new)"),
        ("let f x y = x in f", r"let f = \x y. x in f"),
        ("if a then b else f c", "if a then b else (f c)"),
        ("(f : α ⊗ α ⊸ α ⊸ α)", "(f : (a * a) -o (a -o a))"),
        ("flip[0.1 + 2 * (1/5)]", "flip[1/2]"),
        ("Rx[-(pi - pi/2)]", "Rx[-π/2]"),
        ("x' # one\n-- two\n _y", "x' _y"),
    ],
)
def test_two_spellings_are_one_term(text, same):
    assert shape(term(text)) == shape(term(same))


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_printing_then_parsing_gives_the_same_program(path):
    file = parse_file(Source(path.read_text()))
    assert shape(parse_file(Source(show_file(file)))) == shape(file)


@pytest.mark.parametrize(
    "text",
    [r"(\x. x) (if a then b else c)", r"\(f : !(a -o a) * a) <x, <y, z>, w>. (f : a)", "U[1/3 - pi, 2*pi/3, -2]"],
)
def test_the_printer_keeps_brackets_annotations_and_parameters(text):
    assert shape(term(show_term(term(text)))) == shape(term(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("let x = in x", "<text>:1:9: error: expected a term, found `in`\n1 | let x = in x\n  |         ^^"),
        (
            "<new,\n new",
            "<text>:2:5: error: expected `>`, found the end of the file\n"
            "1 | <new,\n  | - to match this `<`\n2 |  new\n  |     ^",
        ),
        ("flip[1/0] new", "<text>:1:6: error: division by zero: 1 is divided by 0\n1 | flip[1/0] new\n  |      ^^^"),
        (
            "Rx[9^9^9] new",
            "<text>:1:4: error: 9 ^ 387420489 is too large to compute with\n1 | Rx[9^9^9] new\n  |    ^^^^^\n"
            "hint: a number may have up to 4,194,304 bits",
        ),
    ],
)
def test_syntax_errors(text, message):
    with pytest.raises(msiam.Error) as raised:
        msiam.parse(text)
    assert str(raised.value) == message


def test_an_inexact_parameter_is_printed_with_all_its_digits():
    assert float(term(show_term(term("Rx[pi*pi]"))).parameters[0]) == math.pi**2


def test_a_mutated_example_gives_an_answer_or_an_error():
    chance = random.Random(1)
    texts = [re.findall(r"\w+|\s+|.", re.sub("--.*", "", path.read_text())) for path in EXAMPLES]
    words = [word for text in texts for word in text] + ["!", ":", "-o", "a", "λ", "9" * 30, "[", "é", "\0"]
    answers = errors = 0
    for _ in range(1200):
        text = list(chance.choice(texts))
        for _ in range(chance.randint(1, 2)):
            at = chance.randrange(len(text))
            text[at : at + chance.randint(0, 2)] = chance.choices(chance.choice([words, text]), k=chance.randint(0, 2))
        try:
            msiam.run(msiam.parse("".join(text)), max_steps=200).as_dict()
            answers += 1
        except msiam.Error as error:
            errors += "error: " in str(error)
    assert answers + errors == 1200 and answers > 50 and errors > 50


def test_a_parameter_with_no_exact_form_is_rounded_once():
    # π² = 9.86960440108935861883449099987615...
    assert term("Rx[(pi*pi - 9.8696044010893) * 1e12]").parameters == (0.05861883449099987615,)
    with pytest.raises(msiam.Error, match="division by zero"):
        term("Rx[1 / (pi*pi - pi*pi)]")
