from itertools import combinations

import pytest
from hypothesis import given, settings

from calculi import isos
from calculi.isos.turing import Machine
from msiam_base.errors import Error
from tests.calculi.isos.generators import randoms

NEGATE = [
    ("start", ("_", "_"), "move"),
    ("move", "right", "read"),
    ("read", ("0", "1"), "move"),
    ("read", ("1", "0"), "move"),
    ("read", ("_", "_"), "final"),
]


def reversible(rules):
    """Def. 1.1.7."""
    for (q, a, p), (r, b, s) in combinations(rules, 2):
        both_write = isinstance(a, tuple) and isinstance(b, tuple)
        if (q == r and not (both_write and a[0] != b[0])) or (p == s and not (both_write and a[1] != b[1])):
            return False
    return True


def simulate(rules, tape, head):
    """The last configuration and the steps taken, or None if the machine blocks or leaves the tape."""
    state, tape, steps = "start", list(tape), 0
    while state != "final":
        scanned = tape[head] if head >= 0 else None
        enabled = [(a, p) for q, a, p in rules if q == state and (isinstance(a, str) or a[0] == scanned)]
        if not enabled:
            return None
        ((action, target),) = enabled
        if isinstance(action, str):
            head += ["left", "stay", "right"].index(action) - 1
        else:
            tape[head] = action[1]
        if not -1 <= head < len(tape):
            return None
        state, steps = target, steps + 1
    return (state, tuple(tape), head), steps


def random_rules(rng):
    """Mostly reversible, since few machines picked blindly are."""
    rules = []
    for _ in range(40):
        action = rng.choice(["left", "stay", "right", *(tuple(rng.choices("_ab", k=2)) for _ in range(7))])
        rule = rng.choice(["start", 1, 2, 3]), action, rng.choice([1, 2, 3, "final"])
        if reversible([*rules, rule]) or rng.random() < 0.015:
            rules.append(rule)
    return rules


def test_the_iso_is_the_machine():
    seen = set()

    @settings(max_examples=120)
    @given(randoms)
    def check(rng):
        rules = random_rules(rng)
        if not reversible(rules):
            with pytest.raises(isos.IsoError, match="overlap: the rules"):
                Machine(rules)
            seen.add("irreversible")
            return
        machine = Machine(rules, symbols="ab")
        for _ in range(3):
            # A reversible machine never repeats a configuration, so on a finite tape it ends.
            tape, head = tuple(rng.choices("_ab", k=5)), rng.randrange(5)
            expected, outcome = simulate(rules, tape, head), machine.run(tape, head)
            assert outcome == ((*expected, None) if expected else (None, None, "stuck"))
            seen.add(outcome.stopped)
            if expected:
                assert machine.backwards(outcome.configuration, outcome.steps).configuration == ("start", tape, head)

    check()
    assert seen == {"irreversible", "stuck", None}


def test_the_tape_must_be_padded():
    machine = Machine(NEGATE)
    assert machine.run("_011_") == (("final", tuple("_100_"), 4), 9, None)
    assert machine.run("_011").stopped == "stuck"
    assert machine.run("_011_", max_steps=10).stopped == "out-of-fuel"


def test_the_iso_counts_one_less_than_the_steps():
    program = Machine([("start", "stay", "final")]).program
    assert program.run("run (inl (), [], [])").text == "((inr ff, [], []), 0)"


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (
            lambda: Machine([*NEGATE, ("other", "left", "read")]),
            "overlap: the rules ('move', 'right', 'read') and ('other', 'left', 'read') are not reversible",
        ),
        (lambda: Machine([]), "a machine needs a rule, and a start state that is not its final state"),
        (lambda: Machine([(1, "up", 2)]), "(1, 'up', 2) is not a rule"),
        (
            lambda: Machine([("final", "left", 2)]),
            "the rule ('final', 'left', 2) enters the start state or leaves the final one",
        ),
        (lambda: Machine(NEGATE).run("_2_"), "'2' is not a symbol of this machine"),
        (lambda: Machine(NEGATE).run(""), "the head is at 0, off a tape of 0 cells"),
    ],
)
def test_misuse(attempt, message):
    with pytest.raises(Error) as caught:
        attempt()
    assert caught.value.message == message
