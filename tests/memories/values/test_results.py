"""Results as Python's users get them: from the memory's trees, as text, in order, and however deep."""

import json
import pickle
import random
from fractions import Fraction

import pytest
from gmpy2 import mpq

from memories.values import reading, results
from memories.values.contents import BLANK, NIL, UNIT, Node, Owned, list_of
from memories.values.numbers import BINARY, UNARY, of_real
from memories.values.reading import shape_of
from memories.values.results import Constructor, List, Rounded
from memories.values.shapes import Key
from msiam_base import reals, rounding
from msiam_base.errors import Error
from msiam_base.reals import WithPi

LEAF = Constructor("Leaf")
QUARTER_PI = WithPi(mpq(0), mpq(1, 4))


def node(tag, *fields):
    return Node(tag, fields)


def read(content):
    return shape_of([content]).key.values[0]


def wrapped(content, wrap, times):
    for _ in range(times):
        content = wrap(content)
    return content


@pytest.mark.parametrize(
    ("content", "text"),
    [
        (list_of([1, 2]), "[1, 2]"),
        (list_of([NIL, list_of([1])]), "[[], [1]]"),
        (node("pair", 1, node("pair", 2, 3)), "<1, 2, 3>"),
        (node("pair", node("pair", 1, 2), 3), "<<1, 2>, 3>"),
        (node("pair", 1, list_of([node("pair", True, UNIT)])), "<1, [<true, ()>]>"),
        (node("Node", node("Some", -1), node("Leaf")), "Node (Some (-1)) Leaf"),
    ],
)
def test_chains_become_lists_and_tuples(content, text):
    assert results.show(read(content)) == text


@pytest.mark.parametrize(
    ("value", "text", "as_json"),
    [
        (Fraction(-5, 16), "-5/16", '"-5/16"'),
        (QUARTER_PI, "pi/4", '"pi/4"'),
        (Rounded("2.0"), "2.0", '"2.0"'),
        (List([True, False]), "[true, false]", "[true, false]"),
        (((), List(), (1, 2)), "<(), [], <1, 2>>", "[[], [], [1, 2]]"),
        (
            Constructor("Node", [LEAF, Fraction(1, 2), List([Constructor("Some", [3])])]),
            "Node Leaf (1/2) [Some 3]",
            '{"Node": [{"Leaf": []}, "1/2", [{"Some": [3]}]]}',
        ),
    ],
)
def test_the_notations(value, text, as_json):
    assert results.show(value) == text
    assert results.show_json(value) == as_json == json.dumps(results.as_json(value))
    assert Key([pickle.loads(pickle.dumps(value))]) == Key([value])


def test_repr_is_python_that_gives_the_value_back():
    value = Constructor("Node", [LEAF, Fraction(1, 2), List([Constructor("Some", [True])]), ()])
    assert eval(repr(value)) == value != Constructor("Node", [LEAF, Fraction(1, 2), List([LEAF]), ()])


def test_a_constructor_can_be_matched():
    match Constructor("Some", [List([1, 2])]):
        case Constructor("Some", ((first, second),)):
            assert (first, second) == (1, 2)
        case _:
            pytest.fail("no match")


def test_only_a_number_that_is_rounded_makes_the_answer_inexact():
    pi = of_real(reals.PI)
    with rounding.kept_in(account := rounding.Account()):
        assert results.of_number(BINARY["div"](pi, 4)) == QUARTER_PI and account.is_exact
        assert results.of_number(BINARY["mul"](pi, pi)) == 9.869604401089358 and not account.is_exact
        assert results.of_number(UNARY["exp"](-1000)).text == "5.075958897549457e-435"


def test_the_order():
    numbers = [Rounded("-1e+400"), -1, Rounded("1e-400"), Fraction(1, 2), Rounded("0.5"), QUARTER_PI, 1, 10**30]
    lists = [List(), List([0]), List([0, 0]), List([0, 1]), List([1])]
    expected = [False, True, *numbers, *lists, LEAF, Constructor("Some", [1]), Constructor("Some", [2])]
    shuffled = random.Random(0).sample(expected, len(expected))
    assert list(map(results.show, sorted(shuffled, key=results.order))) == list(map(results.show, expected))


def test_keys_keep_apart_what_python_confuses():
    assert len({Key([value]) for value in (1, True, Rounded("1.0"), Fraction(1, 2), Rounded("0.5"))}) == 5


def test_a_deep_tree_needs_no_recursion():
    def deep(last):
        return read(wrapped(last, lambda tree: node("S", tree), 20_000))

    one, same, other = deep(0), deep(0), deep(1)
    assert one == same != other and len({one, same, other}) == 2 and one < other
    assert pickle.loads(pickle.dumps(one)) == one
    assert str(one) == "S (" * 19_999 + "S 0" + ")" * 19_999
    assert results.show_json(one) == '{"S": [' * 20_000 + "0" + "]}" * 20_000
    assert repr(one).count("Constructor") == 20_000 and "S" in results.as_json(one)


def test_lists_nested_up_to_the_limit_work_and_deeper_ones_are_refused():
    def nested(depth):
        return read(wrapped(0, lambda item: list_of([item]), depth))

    assert pickle.loads(pickle.dumps(nested(reading.MAX_NESTING))) == nested(reading.MAX_NESTING)
    with pytest.raises(Error, match="nested more than"):
        nested(reading.MAX_NESTING + 1)


def test_a_tree_that_is_huge_only_by_sharing_is_refused():
    with pytest.raises(Error, match="more than 4,000,000 parts"):
        read(wrapped(0, lambda tree: node("Node", tree, tree), 100))


def test_the_limit_on_parts_is_where_it_says(monkeypatch):
    monkeypatch.setattr(reading, "MAX_PARTS", 5000)
    monkeypatch.setattr(reading, "_LONG_WALK", 4096)
    # The outer tuple and the list are parts too.
    assert len(read(list_of(range(4998)))) == 4998
    with pytest.raises(Error, match="more than 5,000 parts"):
        read(list_of(range(4999)))


def test_a_shape_fills_its_holes_and_knows_where_they_are():
    shape = shape_of([list_of([BLANK, Owned(5)]), node("Some", 0, BLANK)])
    assert shape.build([1, 0, 7]) == ((1, 0), Constructor("Some", [0, 7]))
    assert shape.json_format % (1, 0, 7) == '[1, 0], {"Some": [0, 7]}'
    assert shape_of([0, BLANK]) == shape_of([0, Owned(3)]) != shape_of([BLANK, 0])
