from fractions import Fraction

import pytest

import msiam
from msiam.pars import check_diamond, convergence, pars_of

HALF = Fraction(1, 2)


def table(rules, key=None):
    return pars_of(lambda state: rules.get(state, []), key)


def test_a_parallel_step_reduces_every_state_that_is_not_terminal():
    pars = table({"a": [{"x": 1}, {"y": HALF, "end": HALF}], "b": [{"x": 1}]})
    quarter = Fraction(1, 4)
    assert list(pars.parallel({"a": HALF, "b": quarter, "end": quarter})) == [
        {"x": 3 * quarter, "end": quarter},
        {"y": quarter, "x": quarter, "end": HALF},
    ]
    assert pars.termination({"a": HALF, "end": quarter}) == quarter


def test_states_with_one_key_are_one():
    mu = table({}, key=str.lower).distribution({"a": HALF, "A": HALF})
    assert (len(mu), mu["a"], mu["b"]) == (1, 1, 0)


def test_a_geometric_loop_converges_as_its_series_does():
    third = Fraction(1, 3)
    limit = convergence(table({"go": [{"go": third, "end": third, "Ω": third}], "Ω": [{"Ω": 1}]}), "go")
    assert limit.lower < HALF < limit.upper < limit.lower + Fraction(1, 10**9)


def test_a_run_without_end_is_cut_short_with_honest_bounds():
    limit = convergence(pars_of(lambda n: [{n + 1: 1}] if n < 10**6 else []), 0, max_steps=3)
    assert (limit.lower, limit.upper) == (0, 1)


def test_effects_that_do_not_commute_break_the_diamond():
    """Section 1.2: copying a coin and then tossing, against tossing and then copying."""
    rules = {
        "copy coin": [{"coin xor coin": 1}, {"copy tt": HALF, "copy ff": HALF}],
        "coin xor coin": [{"tt xor coin": HALF, "ff xor coin": HALF}],
        **{f"copy {x}": [{f"{x} xor {x}": 1}] for x in ("tt", "ff")},
    }
    peak = check_diamond(table(rules), "copy coin").peak
    assert str(peak) == (
        "'copy coin' reduces to {'coin xor coin': 1} and to {'copy tt': 1/2, 'copy ff': 1/2}, "
        "and no parallel step joins them"
    )


def test_subcommutativity_is_not_enough():
    """It leaves room for an infinite branch, and condition (1) rules that out."""
    assert check_diamond(table({"a": [{"end": 1}, {"a": 1}]}), "a").peak.condition == 1


def test_a_diamond_may_close_by_redexes_that_are_new():
    rules = {"a": [{"b": 1}, {"c": 1}], "b": [{"d": 1}], "c": [{"d": 1}]}
    diamond = check_diamond(table(rules), "a")
    assert (diamond.ok, diamond.cases, diamond.complete) == (True, 1, True)


def test_every_pair_of_a_cube_is_tried():
    cube = pars_of(lambda bits: [{bits | 1 << i: 1} for i in range(4) if not bits >> i & 1])
    # Each of the 24 square faces of a 4-cube is one pair.
    assert (check_diamond(cube, 0).cases, check_diamond(cube, 0).complete) == (24, True)
    assert check_diamond(cube, 0, bound=20).cases <= 20
    assert not check_diamond(cube, 0, bound=20).complete


def test_a_deep_failure_is_found_along_a_run():
    def grid(point):
        x, y = point
        return [{"left": 1}, {"right": 1}] if x + y == 30 else [{(x + 1, y): 1}, {(x, y + 1): 1}]

    assert not check_diamond(pars_of(lambda state: [] if isinstance(state, str) else grid(state)), (0, 0), 100).ok


@pytest.mark.parametrize(
    ("reducts", "message"),
    [
        ([{"a": 1, "b": 1}], "error: the probabilities of {'a': 1, 'b': 1} add up to 2, which is more than 1"),
        (
            [{"a": -1}],
            "error: {'a': -1} is not a distribution\n"
            "hint: write it as {state: probability}, with probabilities from 0 to 1",
        ),
        ([[(1, [])]], "error: the state [] cannot be hashed\nhint: use tuples, or give a `key`"),
        (
            None,
            "error: the reducts of 's' are None\nhint: give a list with a distribution for each redex, "
            "such as `[{state: 1}]`, or `[]` if there is none",
        ),
    ],
)
def test_a_bad_system_is_explained(reducts, message):
    with pytest.raises(msiam.Error) as caught:
        pars_of(lambda _: reducts).step("s")
    assert str(caught.value) == message
