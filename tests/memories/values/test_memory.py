from fractions import Fraction
from itertools import permutations
from random import Random

import pytest
from gmpy2 import mpq

import msiam
from memories.built_in import BUILT_IN, built_in_memory
from memories.capabilities import Capability, can, reads_by_test
from memories.catalogue import find_memory
from memories.guards import BrokenMemory
from memories.quantum import CompoundGate, QuantumMemory
from memories.values.memory import ValueMemory
from msiam.theorems.generator import Generator
from msiam.theorems.laws.experiments import Action, look_alike, perform, random_updates, read_out, sample_operations
from tests.memories.qutrits import Qutrits


def after(memory, *steps, state=None):
    """The state after some steps, each a name, its parameters, and then its addresses."""
    state = memory.empty() if state is None else state
    for name, parameters, *addresses in steps:
        state = memory.update(state, memory.operation(name, tuple(map(mpq, parameters))), addresses)
    return state


@pytest.mark.parametrize("engine", ["machine", "terms"])
@pytest.mark.parametrize("name", BUILT_IN)
def test_a_core_program_behaves_as_on_the_base(name, engine):
    compared = 0
    for seed in range(15):
        program = msiam.parse(Generator(name).program(seed, 12, True))
        plain, over = (
            msiam.run(program, memory=memory, engine=engine, max_steps=2000)
            for memory in (name, ValueMemory(built_in_memory(name)))
        )
        if plain.converges.lower > 1 - 1e-9:
            compared += 1
            assert {it.value: it.lower for it in over.outcomes} == pytest.approx(
                {it.value: it.lower for it in plain.outcomes}
            )
            assert (over.memory, over.converges.exact) == (name, plain.converges.exact)
    assert compared >= 8


@pytest.mark.parametrize("name", BUILT_IN)
def test_registers_are_described_as_the_base_describes_them(name):
    base = built_in_memory(name)
    actions = random_updates(sample_operations(base), 4, 8, Random(0))
    [(_, (_, plain))], [(_, (_, over))] = (perform(it, it.empty(), actions) for it in (base, ValueMemory(base)))
    assert ValueMemory(base).describe(over) == base.describe(plain)


def test_a_description_names_the_registers_in_trees():
    memory = ValueMemory(built_in_memory("integer"))
    state = after(
        memory,
        *[("succ", [], 7), ("$make.nil", [], 3), ("$make.cons", [2], 7, 3), ("$numbers", [1, 2], 0)],
        *[("succ", [], 1), ("succ", [], 1), ("succ", [], 2), ("$digit", [], 2, 4, 5)],
    )
    assert memory.describe(state) == [
        "@0 = [1, 2]",
        "@2 = the digits of @100 from 1 on",
        "@4 = whether the digits of @100 from 0 on are not all 0",
        "@5 = digit 0 of @100",
        "@7 = [@101]",
        *["@1 = 2", "@100 = 1", "@101 = 1"],
    ]


def test_it_claims_nothing_of_its_base():
    assert not [it for name in BUILT_IN for it in Capability if can(ValueMemory(built_in_memory(name)), it)]


def test_a_memory_tells_whether_it_reads_by_its_test():
    assert [name for name in BUILT_IN if reads_by_test(built_in_memory(name))] == ["probabilistic", "quantum"]
    assert not reads_by_test(find_memory(Qutrits))


def test_gates_are_added_to_the_base_which_stays_guarded():
    class Fragile(QuantumMemory):
        def test(self, state, address):
            raise RuntimeError("no")

    gates = {"Flip": CompoundGate(1, ((QuantumMemory().operation("X"), (0,)),))}
    memory = ValueMemory(QuantumMemory()).with_gates(gates)
    assert [number for _, (number, _) in memory.read(after(memory, ("Flip", [], 0)), 0)] == [1]
    fragile = ValueMemory(find_memory(Fragile)).with_gates(gates)
    with pytest.raises(BrokenMemory, match="`test` of the memory `Fragile` raised RuntimeError"):
        fragile.test(after(fragile, ("Flip", [], 0)), 0)
    assert ValueMemory(built_in_memory("integer")).with_gates(gates) is None


def test_only_plain_registers_are_tabulated():
    memory = ValueMemory(QuantumMemory())
    state = after(memory, ("X", [], 5), ("$number", [1], 6))
    assert {factor.positions: list(factor.values) for factor in memory.tabulate(state, [4, 5])} == {
        (0,): [0],
        (1,): [1],
    }
    assert memory.tabulate(state, [5, 6]) is None


def test_states_of_floats_look_alike_only_if_their_values_and_registers_do():
    memory = ValueMemory(QuantumMemory())

    def state(gate, number):
        return after(memory, ("H", [], 0), (gate, [], 0), ("$number", [number], 1), ("$make.pair", [2], 0, 1)), [0]

    assert look_alike(memory, state("X", 1), state("not", 1))
    assert not look_alike(memory, state("X", 1), state("X", 2))
    assert not look_alike(memory, state("X", 1), state("Z", 1))


@pytest.mark.parametrize("item", [("$number", [1]), ("succ", [])])
def test_a_long_list_is_keyed_read_and_discarded_without_recursion(item):
    memory, length = ValueMemory(built_in_memory("integer")), 5000
    state = after(memory, ("$make.nil", [], 0))
    for k in range(1, length + 1):
        state = after(memory, (*item, k), ("$make.cons", [2], k, k - 1), state=state)
    assert memory.support(state) == [length]
    assert memory.key(state, [length]) == memory.key(memory.rename(state, {length: 0, 0: length}), [0])
    [(_, (value, _))] = memory.read(state, length)
    assert value == (1,) * length
    [(_, emptied)] = memory.discard(state, length)
    assert not memory.base.support(emptied.base)


# Two registers that read as the same number, with the chance of each.
TWINS = [
    ("stochastic", [("uniform", [4], 0), ("copy", [], 0, 1)], dict.fromkeys(range(4), Fraction(1, 4))),
    (Qutrits, [("mix", [], 0), ("sum", [], 0, 1)], {0: Fraction(1, 9), 1: Fraction(4, 9), -1: Fraction(4, 9)}),
]
# In base -2, from the last digit on: whether each of the first two has any digit left, and whether it is 1.
VIEWS = {0: (0, 0, 0, 0), 1: (1, 1, 0, 0), 2: (1, 0, 1, 1), 3: (1, 1, 1, 1), -1: (1, 1, 1, 1)}


@pytest.mark.parametrize(("base", "steps", "chances"), TWINS)
def test_the_views_of_a_register_are_of_one_reading_in_any_order(base, steps, chances):
    memory = ValueMemory(find_memory(base))
    state = after(memory, *steps, ("$digit", [], 0, 2, 3), ("$digit", [], 0, 4, 5))
    expected = {(frozenset(zip((2, 3, 4, 5), map(bool, VIEWS[n]), strict=True)), (n,)): p for n, p in chances.items()}
    for order in permutations((0, 2, 3, 4, 5)):
        actions = [Action("test" if view else "discard", (view,)) for view in order]
        assert read_out(memory, perform(memory, state, actions), [1]) == expected


def test_a_register_whose_views_are_all_discarded_is_not_read():
    memory = ValueMemory(built_in_memory("stochastic"))
    state = after(memory, ("uniform", [100], 0), ("$digit", [], 0, 1, 2))
    [(_, (_, state))] = perform(memory, state, [Action("discard", (view,)) for view in range(3)])
    assert memory.key(state, []) == memory.key(memory.empty(), [])
    assert not state.readings
    assert not memory.base.support(state.base)
