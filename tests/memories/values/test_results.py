"""Results as Python's users get them: from the memory's trees, as text, in order, and however deep."""

import json
import pickle
import random
from fractions import Fraction
from itertools import repeat

import pytest
from gmpy2 import mpq

from memories.values import results, shapes
from memories.values.numbers import BINARY, UNARY, of_real
from memories.values.results import Constructor, List, Rounded
from memories.values.shapes import Key, Shape, Tag, assemble
from msiam_base import reals, rounding
from msiam_base.errors import Error
from msiam_base.reals import WithPi

CONS, NIL, PAIR, UNIT = Tag("cons", 2), Tag("nil", 0), Tag("pair", 2), Tag("unit", 0)
LEAF = Constructor("Leaf")
QUARTER_PI = WithPi(mpq(0), mpq(1, 4))


@pytest.mark.parametrize(
    ("nodes", "text"),
    [
        ([CONS, 1, CONS, 2, NIL], "[1, 2]"),
        ([CONS, NIL, CONS, CONS, 1, NIL, NIL], "[[], [1]]"),
        ([PAIR, 1, PAIR, 2, 3], "<1, 2, 3>"),
        ([PAIR, PAIR, 1, 2, 3], "<<1, 2>, 3>"),
        ([PAIR, 1, CONS, PAIR, True, UNIT, NIL], "<1, [<true, ()>]>"),
        ([PAIR, 1, NIL], "<1, []>"),
        ([Tag("Node", 2), Tag("Some", 1), -1, Tag("Leaf", 0)], "Node (Some (-1)) Leaf"),
    ],
)
def test_chains_become_lists_and_tuples(nodes, text):
    assert results.show(assemble(nodes)) == text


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
        return assemble([*repeat(Tag("S", 1), 20_000), last])

    one, same, other = deep(0), deep(0), deep(1)
    assert one == same != other and len({one, same, other}) == 2 and one < other
    assert pickle.loads(pickle.dumps(one)) == one
    assert str(one) == "S (" * 19_999 + "S 0" + ")" * 19_999
    assert results.show_json(one) == '{"S": [' * 20_000 + "0" + "]}" * 20_000
    assert repr(one).count("Constructor") == 20_000 and "S" in results.as_json(one)


def test_lists_nested_up_to_the_limit_work_and_deeper_ones_are_refused():
    def nested(depth):
        return assemble([*repeat(CONS, depth), 0, *repeat(NIL, depth)])

    assert pickle.loads(pickle.dumps(nested(shapes.MAX_NESTING))) == nested(shapes.MAX_NESTING)
    with pytest.raises(Error, match="nested more than"):
        nested(shapes.MAX_NESTING + 1)


def test_an_endless_tree_is_refused(monkeypatch):
    monkeypatch.setattr(shapes, "MAX_PARTS", 10_000)
    with pytest.raises(Error, match="more than 10,000 parts"):
        assemble(repeat(Tag("Node", 2)))


def test_a_shape_fills_its_holes_and_knows_where_they_are():
    shape = Shape([CONS, None, CONS, None, NIL, Tag("Some", 2), 0, None], 2)
    assert shape.build([1, 0, 7]) == ((1, 0), Constructor("Some", [0, 7]))
    assert shape.json_format % (1, 0, 7) == '[1, 0], {"Some": [0, 7]}'
    assert Shape([PAIR, 0, None]) == Shape([PAIR, 0, None]) != Shape([PAIR, None, 0])
