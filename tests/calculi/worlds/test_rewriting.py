import pytest
from hypothesis import given, settings

from calculi import worlds
from calculi.worlds import BOOL, ONE, Builder, Equations, rewrite
from calculi.worlds.builder import edge_type
from calculi.worlds.matching import is_wire
from msiam_base.errors import Error
from tests.calculi.diagrams.oracle import close, randoms
from tests.calculi.worlds.generators import SCALARS, dense, dense_sum, worlds_by_search

LAWS = Equations()


def free_equations(laws, a, c, s, t, n):
    return [
        *(laws.snake(a, bend, leg) for bend in (0, 1) for leg in (0, 1)),
        laws.unary_con(a),
        laws.flatten(a, 1, n, 0),
        laws.commute(a),
        laws.untensor_tensor(a, c),
        laws.scalar_one(a),
        laws.scalar_product(a, s, t),
        *(laws.scalar_tensor(a, c, s, leg) for leg in (0, 1)),
        laws.scalar_plus(a, c, s),
        laws.scalar_con(a, n, s),
        laws.con_plus(a, c, n),
        laws.scalar_zero(a),
        laws.scalar_sum(a, s, t),
        laws.unplus_plus(a, c),
    ]


def labelled_equations(a, c):
    return [
        LAWS.con_tensor(a, c),
        LAWS.tensor_untensor(a, c),
        LAWS.uncon_con(a, 0),
        LAWS.uncon_con(a, 2),
        LAWS.con_uncon(a, 2, 2),
        LAWS.con_units(),
        LAWS.ununit_unit(),
        LAWS.unit_ununit(),
    ]


def in_context(rng, side):
    """A side of an equation with a node on some of its ends, and the names there of its bare wires."""
    build = Builder(side.semiring)

    def padded(wire):
        return build.scalar(side.semiring.one, build.con(wire)) if rng.random() < 0.3 else wire

    inputs = [padded(build.input(edge_type(side, edge))) for edge in side.inputs]
    diagram = build.finish(*map(padded, build.insert(side, *inputs)))
    return diagram, [inputs[side.inputs.index(node.inputs[0])] for node in side.nodes if is_wire(node)]


def turned(rng, equation):
    equation = equation.mirrored() if rng.random() < 0.5 else equation
    return equation.reversed() if rng.random() < 0.5 else equation


@pytest.mark.parametrize("number", range(18))
@settings(max_examples=4)
@given(randoms)
def test_free_equations_keep_the_matrix_and_the_labelled_semantics(number, rng):
    semiring = rng.choice(list(SCALARS))
    parameters = *rng.choices([ONE, BOOL], k=2), *rng.choices(SCALARS[semiring], k=2), rng.randint(0, 2)
    equation = turned(rng, free_equations(Equations(semiring), *parameters)[number])
    left, right = (
        dense_sum(side, worlds_by_search(side)).astype(semiring.dtype) for side in (equation.left, equation.right)
    )
    assert equation.is_free
    assert close(left + 0j, right + 0j)
    diagram, at = in_context(rng, equation.left)
    expected = worlds.full_matrix(diagram) + 0j
    assert close(worlds.full_matrix(rewrite(diagram, equation, at)) + 0j, expected)
    assert close(rewrite(worlds.canonical(diagram), equation, at).full_matrix() + 0j, expected)


@pytest.mark.parametrize("number", range(8))
@settings(max_examples=5)
@given(randoms)
def test_the_other_equations_keep_each_world_that_they_accept(number, rng):
    equation = turned(rng, labelled_equations(*rng.choices([ONE, BOOL], k=2))[number])
    assert not equation.is_free
    diagram, at = in_context(rng, equation.left)
    with pytest.raises(Error, match="does not hold for the bare token machine"):
        rewrite(diagram, equation, at)
    accepted = 0
    for world in worlds.list_worlds(diagram):
        try:
            after = rewrite(worlds.Labelled(diagram, {"a": world}), equation, at)
        except Error as refusal:
            assert refusal.message == f"`{equation.name}` does not hold here: its sides differ in world `a`"
        else:
            assert close(dense(after.diagram, after.worlds["a"]), dense(diagram, world))
            accepted += 1
    assert accepted >= (1 if number == 2 or not diagram.edges else 2)


def two_wires(labels):
    build = Builder()
    return worlds.label(build.finish(build.input(BOOL), build.input(BOOL)), "a b", labels)


def test_wires_are_tied_only_if_they_share_a_label():
    tie = LAWS.tensor_untensor(BOOL, BOOL).reversed()
    assert (
        str(rewrite(two_wires({"e0": "a", "e1": "a"}), tie, "e0 e1").diagram) == "tensor(e0 e1; e4) untensor(e4; e2 e3)"
    )
    with pytest.raises(Error) as refusal:
        rewrite(two_wires({"e0": "a", "e1": "a b"}), tie, "e0 e1")
    assert str(refusal.value) == "error: `tensor_untensor` does not hold here: its sides differ in world `b`"


def test_plus_then_unplus_deletes_the_worlds_that_cross():
    equation = LAWS.plus_unplus(ONE, ONE)
    before = worlds.label(equation.left, "stay cross *", {"e0": "stay cross", "e1": "", "e3": "stay", "e4": "cross"})
    after = rewrite(before, equation)
    assert (equation.is_free, set(after.worlds)) == (False, {"stay", "*"})
    assert close(after.full_matrix(), before.full_matrix())


def test_worlds_split_and_merge():
    before = worlds.label(worlds.qubit(5, 7), "a b *", {"e1": "a", "e3": "b"})
    equation = LAWS.scalar_sum(ONE, 2, 3)
    split = rewrite(before, equation)
    assert {name: split.on_block(name)[0, 0] for name in split.worlds} in (
        {"a": x, "a'": 5 - x, "b": 0, "*": 0} for x in (2, 3)
    )
    merged = rewrite(split, equation.reversed())
    assert (len(merged.worlds), len(merged.diagram.nodes)) == (3, 5)
    assert close(merged.on_block(), [[5], [7]])
    with pytest.raises(Error, match="its sides differ in world `a`"):
        rewrite(worlds.Labelled(split.diagram, {"a": split.worlds["a"]}), equation.reversed())


def test_a_zero_deletes_its_worlds():
    before = worlds.label(worlds.qubit(0, 7), "a b *", {"e1": "a", "e3": "b"})
    assert set(rewrite(before, LAWS.scalar_zero(ONE)).worlds) == {"b", "*"}


def test_not_twice_is_a_wire():
    build = Builder()
    (once,) = build.insert(worlds.negation(), build.input(BOOL))
    labelled = worlds.canonical(build.finish(*build.insert(worlds.negation(), once)))
    for equation in (LAWS.plus_unplus(ONE, ONE), LAWS.unplus_plus(ONE, ONE).reversed()):
        labelled = rewrite(labelled, equation)
    assert ([node.label for node in labelled.diagram.nodes], len(labelled.worlds)) == (["id"], 2)


def test_a_new_edge_does_not_inherit_the_label_of_one_that_has_gone():
    build = Builder()
    wire = LAWS.unary_con(BOOL).right
    (end,) = build.insert(wire, *build.insert(wire, build.input(BOOL)))
    after = rewrite(worlds.canonical(build.finish(build.scalar(2, end))), LAWS.unplus_plus(ONE, ONE), "e0")
    assert close(after.on_block(), [[2, 0], [0, 2]])


def test_a_loop_through_the_left_side():
    build = Builder()
    one, other = build.cap(BOOL)
    build.cup(one, other)
    assert close(worlds.full_matrix(rewrite(build.finish(), LAWS.snake(BOOL, bend=0, leg=1))), [[3]])


def test_a_false_equation_and_an_absent_one_are_refused():
    false = worlds.Equation("mine", worlds.negation(), worlds.gate([[1, 0], [0, 1]]))
    with pytest.raises(Error, match="`mine` does not hold here"):
        rewrite(worlds.canonical(worlds.negation()), false)
    with pytest.raises(Error) as refusal:
        rewrite(worlds.negation(), LAWS.unplus_plus(ONE, ONE).reversed())
    assert str(refusal.value) == "error: the left side of `unplus_plus` does not occur in this diagram"
