import pickle

import pytest
from gmpy2 import mpq

from memories.values import numbers
from memories.values.coins import Coin
from memories.values.contents import NIL, UNIT, Node, Owned, items_of, key_of, list_of, registers_of, with_registers
from memories.values.digits import views_of
from memories.values.functions import equal
from memories.values.showing import show

HALF = numbers.of_real(mpq(1, 2))
ROOT_TWO = numbers.UNARY["sqrt"](2)
# It is 1/2, but only as far as its digits go.
FLOAT_HALF = numbers.BINARY["div"](numbers.BINARY["mul"](ROOT_TWO, ROOT_TWO), 4)


def doubled(times, leaf=0):
    tree = Node("Leaf", (leaf,))
    for _ in range(times):
        tree = Node("Two", (tree, tree))
    return tree


def test_no_table_confuses_two_contents():
    bare = [None, True, 1, False, 0, HALF, FLOAT_HALF, NIL, UNIT, Owned(0), Owned(False), Owned(0.5), Owned(mpq(1, 2))]
    undecided = [Coin(mpq(1, 2)), Coin(mpq(1)), *views_of(0)]
    contents = [*bare, *undecided, *(Node("Box", (content,)) for content in bare)]
    for i, one in enumerate(contents):
        assert [key_of(one) == key_of(other) for other in contents] == [j == i for j in range(len(contents))]


def test_the_language_compares_numbers_by_size():
    assert equal(list_of([HALF]), list_of([FLOAT_HALF]))
    assert not equal(list_of([True]), list_of([1]))


def test_nodes_with_one_hash_can_differ():
    one, other = list_of([7, -1]), list_of([7, -2])
    assert hash(one) == hash(other)
    assert one != other
    assert list(items_of(one)) == [7, -1]


def test_a_node_owns_the_registers_among_its_leaves():
    tree = Node("Two", (list_of([1, 2]), list_of([Owned(5), None, Owned(3)])))
    assert tree.owns
    assert not tree.fields[0].owns
    assert list(registers_of(tree)) == [Owned(5), None, Owned(3)]
    numbers = iter([10, 20, 30])
    replaced = with_registers(tree, lambda _: next(numbers))
    assert replaced.fields[0] is tree.fields[0]
    assert replaced == Node("Two", (list_of([1, 2]), list_of([10, 20, 30])))
    assert not replaced.owns


@pytest.mark.parametrize("item", [int, Owned])
def test_a_long_list_needs_no_recursion(item):
    one, other = (list_of([item(n) for n in range(20_000)]) for _ in range(2))
    assert one == other
    assert one != list_of([item(n + (n == 19_999)) for n in range(20_000)])
    assert pickle.loads(pickle.dumps(one)) == one
    assert with_registers(one, lambda leaf: leaf) == one
    assert show(one).endswith(", ...]")


def test_a_shared_node_is_visited_once():
    assert doubled(100) == doubled(100)
    assert doubled(100, -1) != doubled(100, -2)
    assert equal(doubled(100), doubled(100))
    assert not equal(doubled(100), doubled(100, 1))
    assert pickle.loads(pickle.dumps(doubled(100))) == doubled(100)
    assert len(show(doubled(100))) < 500


def test_a_second_comparison_takes_one_step():
    one, other = list_of(range(100)), list_of(range(100))
    assert one == other
    assert one.fields is other.fields


@pytest.mark.parametrize("number", [0, 1, -1, 2, -2, 5, 1000, -777, 3**50])
def test_views_take_a_number_apart_in_base_minus_two(number):
    left = number
    for position in range(90):
        rest, more, odd = views_of(None, position)
        assert (more.answer(number), odd.answer(number)) == (left != 0, left % 2 == 1)
        left = (left % 2 - left) // 2
        assert rest.left_of(number) == left
    assert left == 0


def test_contents_are_shown_as_a_program_would_write_them():
    pair = Node("pair", (1, Node("pair", (True, UNIT))))
    tree = Node("Node", (Node("Leaf"), -3, HALF, pair, list_of([Owned(4), None]), Node("Some", (NIL,))))
    assert show(tree, "@{}".format) == "Node Leaf (-3) (1/2) <1, true, ()> [@4, new] (Some [])"
    assert show(Coin(mpq(1, 3))) == "flip (1/3)"
