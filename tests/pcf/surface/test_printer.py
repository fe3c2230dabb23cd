from random import Random
from typing import get_args

import pytest
from gmpy2 import mpq

from msiam_base.text.source import Source, read_source
from pcf.surface import syntax
from pcf.surface.parser import parse_file
from pcf.surface.printer import show_file, show_term
from tests.pcf.surface.trees import Trees, made, nodes, shape, term


def test_parsing_what_is_printed_gives_the_same_tree():
    seen = set()
    for seed in range(1000):
        tree = Trees(Random(seed)).term(1 + seed % 4)
        assert shape(term(show_term(tree))) == shape(tree), show_term(tree)
        seen.update(map(type, nodes(tree)))
    assert seen >= {*get_args(syntax.Term), *get_args(syntax.Pattern), *get_args(syntax.Type)}


def test_so_it_does_for_the_corpus(shared):
    paths = [*shared.glob("corpus/values/*.pcf"), *shared.glob("corpus/models/*.pcf")]
    assert paths
    for path in paths:
        file = parse_file(read_source(path))
        assert shape(parse_file(Source(show_file(file)))) == shape(file), path


@pytest.mark.parametrize(
    "text",
    [
        'memory quantum\nuse "gates.ph"\nRz [pi / 2 ^ k] new',
        "1 - 2 - (3 - 4) :: (x :: y) :: -(-z) ^ 0.125",
        "[(a < b), (c > d), a + b]",
        "letrec f x = g x\nand g <x, ()> =\n  tick 1 in\n  f x in\nf",
        "match x with\n  | Node (Leaf 1) (-1) :: _ -> (match y with\n    | [] -> 0)\n  | _ -> 1",
    ],
)
def test_a_tidy_text_is_printed_as_it_is(text):
    assert show_file(parse_file(Source(text))) == text + "\n"


def test_a_deep_term_is_printed_in_linear_space():
    depth = 5_000
    text = show_term(term("let x = " * depth + "[" * depth + "]" * depth + " in x" * depth))
    assert text.count("let x =") == text.count("[") == depth and len(text) < 120 * depth


def test_a_fraction_with_no_last_digit_is_refused():
    with pytest.raises(ValueError, match="1/3"):
        show_term(made(syntax.Decimal, mpq(1, 3)))
