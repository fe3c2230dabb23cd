import json
import re
from collections import Counter
from pathlib import Path
from random import Random

import pytest

from memories.built_in import BUILT_IN, built_in_memory
from memories.catalogue import find_memory
from memories.values import meanings, operations, sorts
from memories.values import memory as definition
from memories.values.coins import Coin
from memories.values.contents import Node, key_of, registers_of
from memories.values.digits import Digit
from memories.values.memory import ValueMemory
from memories.values.state import State
from memories.values.store import ValueStore
from msiam.theorems.laws.checking import CASES, check_laws
from msiam.theorems.laws.collisions import KEYS
from msiam.theorems.laws.equations import STORE
from msiam.theorems.laws.scripts import Repertoire, Script
from msiam.theorems.laws.values import trials_of_values
from tests.memories.qutrits import Qutrits
from tests.memories.rebit import NoSign
from tests.msiam.theorems.test_laws import FavouriteAddress, Mutating, ReleaseClearsAll, SharedCounter, Urn

HOW_TO = Path(__file__).parents[3] / "docs" / "memory-howto.md"
OWNERS, PACKING, DIGITS = "each register has one owner", "packing changes no register", "digits agree with read"


def how_to(name, folder):
    [code] = re.findall(rf"<!-- file: {name} -->\n```python\n(.*?)```", HOW_TO.read_text(), re.DOTALL)
    (folder / name).write_text(code)
    return str(folder / name)


@pytest.mark.parametrize("name", [*BUILT_IN, "toy.py", "readout.py"])
def test_values_keep_the_laws(name, msiam_cli, tmp_path):
    choice = name if name in BUILT_IN else how_to(name, tmp_path)
    result = msiam_cli("laws", "--memory", choice, "--values", "--count", "12", "--json")
    answer = json.loads(result.stdout)
    assert (result.exit_code, answer["ok"], answer["values"]) == (0, True, True)
    assert {law["cases"] for law in answer["laws"]} == {12}
    assert len(answer["laws"]) == 13 + (name == "quantum")


def test_values_keep_the_laws_over_entangled_registers_of_three_levels():
    assert check_laws(Qutrits, count=12, values=True).ok


def test_a_memory_of_values_gets_the_laws_of_values():
    laws = check_laws(ValueMemory(built_in_memory("integer")), count=1)
    assert str(laws).startswith("values over the integer memory\n")


def test_scripts_reach_every_operation_and_entangle_trees():
    memory, random = ValueMemory(built_in_memory("quantum")), Random(0)
    repertoire, reached = Repertoire(memory), Counter()
    for _ in range(400):
        script = Script(memory, repertoire, random)
        script.entangle()
        script.go_on(8)
        reached.update(action.operation.name.partition(".")[0] for action in script.actions if action.operation)
        trees = [content for content in script.state.contents.values() if isinstance(content, Node)]
        packed = {leaf.register for tree in trees for leaf in registers_of(tree) if leaf}
        groups = [addresses for addresses, _ in memory.base.groups(script.state.base)]
        reached["entangled tree"] += any(len(group) > 1 and packed.intersection(group) for group in groups)
    assert [word for word in operations._USAGES if not reached[f"${word}"]] == []
    assert reached["entangled tree"] > 40


def violation(law, make_base):
    """What `check_laws` finds against one law."""
    return trials_of_values(make_base)[law].run(CASES, Random(f"0 {law}"))[1]


# Each of these plants a bug in the memory of values.


def copy_shares_a_register(patch):
    patch.setitem(operations._PLAIN, "copy", ((sorts.DATA,), *operations._PLAIN["copy"][1:]))


def drop_leaks_a_register(patch):
    patch.setitem(operations._PLAIN, "drop", ((sorts.DATA,), *operations._PLAIN["drop"][1:]))


def discard_skips_a_leaf(patch):
    taken = definition._taken
    patch.setattr(definition, "_taken", lambda *given: (taken(*given)[0], taken(*given)[1][:1]))


def keyed_by(function):
    return lambda patch: patch.setattr(definition, "key_of", function)


def key_forgets_a_field(patch):
    keyed_by(lambda it: (it.tag, *map(key_of, it.fields[:1])) if isinstance(it, Node) else key_of(it))(patch)


def key_takes_true_for_one(patch):
    keyed_by(lambda content: content)(patch)


def key_forgets_a_bias(patch):
    keyed_by(lambda content: "coin" if isinstance(content, Coin) else key_of(content))(patch)


def key_forgets_which_view(patch):
    patch.setattr(definition, "_key_of_view", lambda _, view, order: order.setdefault(view.reading, len(order)))


def key_forgets_the_base(patch):
    patch.setattr(ValueMemory, "key", lambda self, *given: self.separated(*given)[0])


def key_has_private_addresses(patch):
    key = ValueMemory.key
    patch.setattr(ValueMemory, "key", lambda self, *given: (key(self, *given), tuple(self.separated(*given)[2])))


def a_private_address_is_used_twice(patch):
    private = State.private_addresses
    patch.setattr(State, "private_addresses", lambda self, given: (self, private(self, given)[1]))


def each_view_reads_anew(patch):
    def reading(self, state, view):
        return [(p, (number, state)) for p, (number, _) in self.base.read(state.base, view.reading)]

    patch.setattr(ValueMemory, "_reading", reading)


def digits_are_in_base_two(patch):
    patch.setattr(Digit, "left_of", lambda view, number: abs(number) >> view.position)


def open_swaps_the_fields(patch):
    def swapping(tag, arity):
        return meanings.Pure((sorts.made_by(tag, arity),), arity, lambda node: node.fields[::-1])

    opening = operations._open
    patch.setattr(operations, "_open", lambda tag, arity: (swapping if arity == 2 else opening)(tag, arity))


def with_ignores_its_parameter(patch):
    computed = meanings.With.operation
    patch.setattr(meanings.With, "operation", lambda self, *given: computed(self, *[1] * len(given)))


def store_draws_no_coin(patch):
    test = ValueStore._test
    patch.setattr(ValueStore, "_test", lambda self, content: isinstance(content, Coin) or test(self, content))


@pytest.mark.parametrize(
    ("plant", "law"),
    [
        (copy_shares_a_register, OWNERS),
        (drop_leaks_a_register, OWNERS),
        (discard_skips_a_leaf, OWNERS),
        (a_private_address_is_used_twice, OWNERS),
        (key_forgets_a_field, KEYS),
        (key_takes_true_for_one, KEYS),
        (key_forgets_a_bias, KEYS),
        (key_forgets_which_view, KEYS),
        (key_forgets_the_base, KEYS),
        (key_has_private_addresses, "updates commute"),
        (each_view_reads_anew, DIGITS),
        (digits_are_in_base_two, DIGITS),
        (open_swaps_the_fields, PACKING),
        (with_ignores_its_parameter, PACKING),
        (store_draws_no_coin, STORE),
    ],
)
def test_a_planted_bug_breaks_a_law(plant, law, monkeypatch):
    plant(monkeypatch)
    assert violation(law, lambda: built_in_memory("stochastic"))


class ReadsDisturb(Qutrits):
    """Its tests are lawful, but reading one register shifts the others."""

    def read(self, state, address):
        shifted = {frozenset((a, n if a == address else 3 - n) for a, n in world): c for world, c in state.items()}
        return super().read(shifted, address)


@pytest.mark.parametrize(
    ("base", "law"),
    [
        (SharedCounter, "updates commute"),
        (FavouriteAddress, "updates commute"),
        (Urn, "tests commute"),
        (Mutating, "states are values"),
        (ReleaseClearsAll, "release changes no other register"),
        (NoSign, KEYS),
        (ReadsDisturb, DIGITS),
    ],
)
def test_a_fault_of_the_base_shows_through_the_values(base, law):
    assert violation(law, lambda: find_memory(base))


def test_the_tickets_of_the_how_to_fail(msiam_cli, tmp_path):
    result = msiam_cli("laws", "--memory", how_to("tickets.py", tmp_path), "--values", "--count", "20")
    assert result.exit_code == 1
    assert re.search("updates commute +FAILS", result.stdout)
