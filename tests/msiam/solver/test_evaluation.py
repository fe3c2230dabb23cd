"""The compiler, the evaluator and the nodes, on effects that only record what is asked of them."""

from fractions import Fraction
from itertools import count, product

import pytest

import msiam
from msiam.solver import tuning
from msiam.solver.evaluation.compiler import compile_term
from msiam.solver.evaluation.evaluator import Evaluator
from msiam.solver.evaluation.nodes import Calling, Nodes, Returning, Running, registers_of


class Trace:
    """Registers are addresses, and the payload lists the effects so far. Each test and each discard is a choice."""

    addressed = True
    steps = 0

    def __init__(self):
        self.new = count(-1, -1).__next__

    def update(self, trace, operation, registers):
        return [((*trace, operation.name), registers)]

    def test(self, trace, register):
        return [((*trace, answer), answer) for answer in (False, True)]

    def discard(self, trace, register):
        return [(*trace, "kept"), (*trace, "dropped")]


def evaluator_of(text):
    return Evaluator(compile_term(msiam.parse(text).typed("quantum").term).main, Trace())


def advanced(text):
    """The points after the first choice, by their traces."""
    evaluator = evaluator_of(text)
    return dict(evaluator.advance(evaluator.start, ()))


def test_a_branch_forks_at_one_choice_and_stops_before_the_next():
    evaluator = evaluator_of("if H new then (if X new then S new else T new) else Z new")
    first = dict(evaluator.advance(evaluator.start, ()))
    assert {trace: type(point) for trace, point in first.items()} == {
        ("H", True, "X"): Running,
        ("H", False, "Z"): Returning,
    }
    assert dict(evaluator.advance(first["H", True, "X"], ())).keys() == {(True, "S"), (False, "T")}


def test_a_discard_may_be_a_choice():
    assert advanced("discard (H new) in X new").keys() == {("H", "kept", "X"), ("H", "dropped", "X")}


def test_branches_that_differ_only_in_their_past_meet_at_one_point():
    evaluator = evaluator_of("let q = if H new then X new else Z new in if q then new else H new")
    (_, one), (_, other) = evaluator.advance(evaluator.start, ())
    assert one is not other and evaluator.nodes.canonical(one)[0] is evaluator.nodes.canonical(other)[0]


@pytest.mark.parametrize(("text", "frames"), [("f new", 0), ("H (f new)", 1), ("let g q = H (f q) in X (g new)", 2)])
def test_a_recursive_call_stops_the_branch_and_a_tail_call_leaves_no_frame(text, frames):
    # `g` holds `f`, so a call of `g` stops too.
    evaluator = evaluator_of(f"letrec f q = if q then new else f new in {text}")
    point = evaluator.start
    while not (isinstance(point, Calling) and point.closure.code.function.name == "f"):
        ((_, point),) = evaluator.advance(point, ())
    stack = point.stack
    for _ in range(frames):
        stack = stack.stack
    assert stack is None


@pytest.mark.parametrize(
    ("definition", "call", "diverges"),
    [
        ("f q = f (H q)", "f new", True),
        ("f q = if q then f new else H (f new)", "f new", True),
        ("f q = if q then f new else new", "f new", False),
        ("f q = if q then new else f new", "f new", False),
        ("f q r = f r q", "f new new", True),
        # It calls itself with one argument of two, and that returns at once.
        ("f g q = let h = f g in if q then h new else g new", "f H new", False),
    ],
)
def test_a_function_is_dropped_only_if_every_path_calls_it_again(definition, call, diverges):
    evaluator = evaluator_of(f"letrec {definition} in ({call} : a)")
    reached = evaluator.advance(evaluator.start, ())
    assert (len(reached), evaluator.divergences) == ((0, 1) if diverges else (1, 0))


def test_a_register_is_made_only_when_it_is_wanted():
    (trace, _) = advanced("let late = X new in let r = if H new then S new else S new in CNOT <r, late>")
    assert [effect for effect in trace if isinstance(effect, str)] == ["H", "S", "X", "CNOT"]


def test_a_gate_on_one_qubit_follows_at_once():
    (trace,) = advanced("let <a, b> = CNOT <new, new> in let <c, d> = CZ <new, new> in <X a, b, c, d>")
    assert trace == ("CNOT", "X", "CZ")


def test_a_long_branch_is_paused_and_goes_on_from_there(monkeypatch):
    monkeypatch.setattr(tuning, "FUEL", 5)
    evaluator = evaluator_of(r"let twice f q = f (f q) in twice (twice (twice (\q. H q))) new")
    trace, point, pauses = (), evaluator.start, -1
    while isinstance(point, Running):
        ((trace, point),) = evaluator.advance(point, trace)
        pauses += 1
    assert trace == ("H",) * 8 and pauses >= 3


@pytest.mark.parametrize("effect", ["X q", "if q then new else new", "discard q in new"])
def test_a_branch_is_paused_when_its_effects_have_worked_too_long(effect):
    evaluator = evaluator_of(f"let q = H new in {effect}")
    update = evaluator.effects.update

    def costly(*arguments):
        evaluator.effects.steps += tuning.FUEL + 1
        return update(*arguments)

    evaluator.effects.update = costly
    ((trace, point),) = evaluator.advance(evaluator.start, ())
    assert trace == ("H",) and isinstance(point, Running)


def test_renaming_goes_from_left_to_right_through_closures_and_then_the_stack():
    evaluator = evaluator_of(
        r"""letrec f p = let <g, q> = p in if q then g new else f <g, new> in
        let <a, b, c> = CCX <new, new, new> in CNOT <a, f <\x. discard x in b, c>>"""
    )
    ((_, point),) = evaluator.advance(evaluator.start, ())
    (a,), (b, c) = point.stack.saved, registers_of(point.argument)
    canonical, addresses = evaluator.nodes.canonical(point)
    assert addresses == [b, c, a] and len({a, b, c}) == 3
    assert (registers_of(canonical.argument), canonical.stack.saved) == ([-1, -2], (-3,))
    assert evaluator.nodes.renamed(canonical, lambda name: addresses[-1 - name]) is point


def test_a_register_that_is_no_address_keeps_its_name():
    nodes = Nodes(addressed=True)
    point = nodes.returning(nodes.pair(1, nodes.pair(-7, 0)), None)
    canonical, addresses = nodes.canonical(point)
    assert (registers_of(canonical.value), addresses) == ([1, -1, 0], [-7])
    assert not nodes.renamed(point, lambda _: 0).has_address


def test_a_value_deeper_than_the_python_stack_is_renamed():
    nodes, value = Nodes(addressed=True), -5_000
    for address in range(-4_999, 0):
        value = nodes.pair(value, address)
    assert registers_of(nodes.canonical(nodes.returning(value, None))[0].value) == list(range(-1, -5_001, -1))


BIASES = (Fraction(1, 2), Fraction(1, 3), Fraction(1, 5))


@pytest.mark.parametrize(
    ("body", "function"),
    [
        ("<c, a, b>", lambda a, b, c: (c, a, b)),
        ("let <<x, y>, z> = <<b, c>, a> in <x, y, z>", lambda a, b, c: (b, c, a)),
        (
            "let f p = let <<x, y>, z> = p in <y, z, x> in f (let <x, y, z> = f <<a, b>, c> in <<x, y>, z>)",
            lambda a, b, c: (c, a, b),
        ),
        ("let same p = let <x, y> = p in <x, y> in <a, same <not b, c>>", lambda a, b, c: (a, 1 - b, c)),
        (r"let f = if a then not else \x. x in <f b, c>", lambda a, b, c: (a ^ b, c)),
        ("let apply f x = f x in <apply not a, (if b then 0 else 1), c>", lambda a, b, c: (1 - a, 1 - b, c)),
        (r"(\p. let <x, y> = p in discard x in <y, a>) <b, c>", lambda a, b, c: (c, a)),
    ],
)
def test_tuples_and_closures_carry_registers_as_python_does(body, function):
    expected = {}
    for bits in product((0, 1), repeat=3):
        p = Fraction(1)
        for bit, bias in zip(bits, BIASES, strict=True):
            p *= bias if bit else 1 - bias
        expected[function(*bits)] = expected.get(function(*bits), 0) + p
    draws = ", ".join(f"flip[{bias}] new" for bias in BIASES)
    result = msiam.solve(msiam.parse(f"let <a, b, c> = <{draws}> in {body}"))
    assert result.method == "summaries"
    assert {outcome.value: Fraction(outcome.exact) for outcome in result.outcomes} == expected
