from random import Random

import pytest

import msiam
from msiam.settings import STRATEGIES
from msiam.theorems.generator import Generator
from nets.net import ProgramNet
from nets.reduction import Reduction
from nets.rules import redex_at


def started(text, strategy="first"):
    typed = msiam.parse(text).typed()
    reduction = Reduction(typed.memory, strategy)
    return reduction, reduction.start(ProgramNet(typed.net, {}, typed.memory.empty()))


def test_the_rules_that_a_program_needs():
    reduction, state = started("let f x = succ x in let g x = f (f x) in let h x = x in g (g new)")
    _, [(_, state)] = reduction.advance(state, 1000)
    fired = reduction.fired
    # f moves into g, g is copied, each copy opens and copies f, and h is dropped.
    assert [fired[rule] for rule in ("box/door", "box/?c", "!/?d", "box/?w", "update", "link")] == [1, 3, 6, 1, 4, 1]
    assert list(reduction.show(state))[1:] == ["⊢ e0", "@0 = 4"]


def test_every_strategy_takes_as_many_steps(examples):
    """Theorem 11: normal forms are reached at the same time."""
    program = msiam.load(examples / "ackermann.pcf")
    results = [msiam.run(program, engine="nets", strategy=strategy, seed=1) for strategy in STRATEGIES]
    assert {(result.steps, result.outcomes[0].value) for result in results} == {(results[0].steps, (9,))}


def test_all_at_once_fires_the_redexes_of_a_net_before_any_of_their_reducts():
    reduction, state = started("<succ new, succ new, succ new>", "all")
    redexes = reduction.redexes(state)
    reduction.advance(state, len(redexes))
    assert sorted(reduction.fired.elements()) == sorted(redex.rule for redex in redexes) == ["link"] * 3 + ["⊗/⅋"] * 3


@pytest.mark.parametrize("seed", range(8))
def test_the_agenda_misses_no_redex(seed):
    reduction, state = started(Generator("stochastic").program(seed))
    random = Random(seed)
    for _ in range(150):
        redexes = reduction.redexes(state)
        assert redexes == [it for number in sorted(state.surface.nodes) if (it := redex_at(state.surface, number))]
        if redexes:
            _, state = random.choice(reduction.fire(state, random.choice(redexes)))


@pytest.mark.parametrize("engine", ["terms", "nets"])
def test_depth_is_no_obstacle(engine):
    text = "let f x = succ x in " + "let f x = f x in " * 1500 + "f 0"
    assert msiam.run(msiam.parse(text), engine=engine).outcomes[0].value == (1,)


def test_a_strategy_is_for_nets(msiam_cli):
    assert msiam_cli("run", "-e", "new", "--strategy", "all").stderr == (
        "error: the engine `machine` takes no strategy\nhint: `--strategy` goes with `--engine nets`\n"
    )
