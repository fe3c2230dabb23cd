"""The laws of the memory of values over some base: those of any memory, and three of its own.

Each law of any memory gets two kinds of case. `scripts` exercise the `$` operations, and the base's own cases show that
its faults are not hidden.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from random import Random
from typing import Any, NamedTuple

from memories.capabilities import short_cut, takes_short_cut
from memories.errors import MemoryFull, ValueFault
from memories.interface import Address, Memory, base_of
from memories.operations import Operation
from memories.values.contents import BLANK, registers_of
from memories.values.memory import ValueMemory
from memories.values.state import State
from msiam.theorems.laws import disguises, observers
from msiam.theorems.laws.collisions import KEYS, Sample, Search
from msiam.theorems.laws.equations import EQUATIONS, STORE, TABULATE, Case, Equation, Trial, two_ways
from msiam.theorems.laws.experiments import Action, Seen, Violation, perform, show_actions
from msiam.theorems.laws.scripts import Repertoire, Script
from msiam_base.distributions import Probability

_LONGEST_SCRIPT = 5
_TWINS = 8
_EXPERIMENTS = 3


class Both(NamedTuple):
    """Two trials of one law, which share its cases."""

    scripted: Trial | Search
    plain: Trial | Search

    def run(self, count: int, random: Random) -> tuple[int, Violation | None]:
        tried, violation = self.scripted.run(count - count // 2, random)
        if violation or count < 2:
            return tried, violation
        more, violation = self.plain.run(count // 2, random)
        return tried + more, violation


def trials_of_values(make_base: Callable[[], Memory[Any]]) -> dict[str, Trial | Search | Both]:
    def make() -> ValueMemory:
        return ValueMemory(make_base())

    repertoire = Repertoire(make())
    operations = repertoire.of_base
    trials: dict[str, Trial | Search | Both] = {}
    for name, equation in EQUATIONS.items():
        if name == TABULATE:
            # Only a result of plain registers is tabulated.
            if takes_short_cut(make_base(), "tabulate"):
                trials[name] = Trial(make, operations, equation)
        elif equation.applies(make()):
            own = equation._replace(observer=_stored) if name == STORE else equation
            trials[name] = Both(_ScriptedTrial(make, repertoire, own), Trial(make, operations, own))
    trials[KEYS] = Both(_ScriptedSearch(make(), repertoire), Search(make(), operations))
    trials["each register has one owner"] = _OwnersTrial(make, repertoire, Equation(("any",), _both_ways_to_forget))
    packing = two_ways(disguises.packed, "with its registers in trees and its parameters computed")
    trials["packing changes no register"] = Trial(make_base, operations, packing)
    trials["digits agree with read"] = Trial(make_base, operations, two_ways(disguises.by_digits, "digit by digit"))
    return trials


def _stored(memory: Memory[Any], actions: Sequence[Action], addresses: Sequence[Address]) -> dict[Seen, Probability]:
    """In half of the cases the store is told that they are well sorted, as the other side has just shown."""
    return observers.stored(ValueMemory(base_of(memory), well_sorted=len(actions) % 4 < 2), actions, addresses)


class _ScriptedTrial(Trial):
    """A trial of an equation whose cases are scripts."""

    def __init__(self, make: Callable[[], ValueMemory], repertoire: Repertoire, equation: Equation) -> None:
        super().__init__(make, repertoire.of_base, equation)
        self.make_values = make
        self.repertoire = repertoire

    def choices(self) -> list[tuple[Operation | None, ...]]:
        # The script chooses.
        return [()]

    def wide_cases(self, rounds: int, random: Random) -> list[Case]:
        return []

    def case(self, operations: Sequence[Operation | None], size: int, random: Random) -> Case:
        while True:
            with suppress(ValueFault, MemoryFull):
                return self._written(Script(self.make_values(), self.repertoire, random), size)

    def _written(self, script: Script, size: int) -> Case:
        random = script.random
        script.entangle()
        script.go_on(random.randint(0, min(size, _LONGEST_SCRIPT)))
        middle = []
        for kind in self.equation.kinds:
            if kind == "test" or (kind == "any" and random.random() < 0.4):
                middle.append(script.prepare_test())
            else:
                middle.append(script.prepare_swap() if kind == "swap" else script.prepare_update())
        before = tuple(script.actions)
        for action in self.equation.sides(*middle)[0]:
            script.do(action)
        done = len(script.actions)
        script.reserved.clear()
        if random.random() < 0.5:
            script.look_closely()
        else:
            script.go_on(random.randint(0, 1))
        return Case(before, tuple(middle), tuple(script.actions[done:]))


def _both_ways_to_forget(action: Action) -> tuple[list[Action], list[Action]]:
    return [action], [action._replace(kind="discard") if action.kind == "test" else action]


class _OwnersTrial(_ScriptedTrial):
    """A search for a state in which a register of the base has two owners or none. All other laws rest on this one."""

    def difference(self, left: list[Action], right: list[Action], addresses: list[Address]) -> Violation:
        for actions in (left, right):
            memory = self.make_values()
            for _, (_, state) in perform(memory, memory.empty(), actions):
                if complaint := _complaint(memory.base, state):
                    return f"doing {show_actions(actions)}", complaint
        return ()


def _complaint(base: Memory[Any], state: State) -> str | None:
    leaves = (leaf for content in state.contents.values() for leaf in registers_of(content))
    owners = Counter(leaf.register for leaf in leaves if leaf is not BLANK)
    owners.update(address for address, reading in state.readings.items() if reading.number is None)
    if max(owners.values(), default=0) > 1:
        return "leaves a register of the base with two owners"
    for address in base.support(state.base):
        if address in range(state.fresh) and address not in owners and _would_forget(base, state.base, address):
            return "leaves a register in the base that nothing owns"
    return None


def _would_forget(base: Memory[Any], state: object, address: Address) -> bool:
    """A support may list addresses that have been released, as it need not be the least."""
    ways = (short_cut(base, "discard"), partial(Memory.discard, base))
    return all(address not in base.support(after) for forget in ways for _, after in forget(state, address))


class _ScriptedSearch(Search):
    """A search for collisions among a script's state and its twins, in whose scripts one action is different."""

    def __init__(self, memory: ValueMemory, repertoire: Repertoire) -> None:
        super().__init__(memory, repertoire.of_base)
        self.values = memory
        self.repertoire = repertoire

    def wide_family(self, random: Random) -> Iterator[Sample]:
        return self.family(random)

    def family(self, random: Random) -> Iterator[Sample]:
        script = Script(self.values, self.repertoire, random)
        script.entangle()
        script.go_on(random.randint(1, _LONGEST_SCRIPT))
        history, order, branch = script.actions, tuple(sorted(script.live)), random.randrange(2)
        yield (original := self.sample(history, branch, order))
        yield original._replace(order=tuple(random.sample(order, len(order))))
        yield self.sample(history, branch + 1, order)
        updates = [k for k, action in enumerate(history) if action.kind == "update"]
        for k in random.choices(updates, k=_TWINS) if updates else ():
            with suppress(ValueFault):
                yield self.sample([*history[:k], self._varied(history[k], random), *history[k + 1 :]], branch, order)

    def _varied(self, action: Action, random: Random) -> Action:
        """The action with its addresses in another order, or with another operation of its family."""
        if len(action.addresses) > 1 and random.random() < 0.4:
            return action._replace(addresses=tuple(random.sample(action.addresses, len(action.addresses))))
        family = next((it for it in self.repertoire.families if action.operation in it), [])
        fitting = [operation for operation in family if operation.arity == len(action.addresses)]
        return action._replace(operation=random.choice(fitting)) if fitting else action

    def experiments(self, one: Sample, other: Sample, random: Random) -> Iterator[list[Action]]:
        yield []
        state = self.memory.rename(one.state, {address: place for place, address in enumerate(one.order)})
        for _ in range(_EXPERIMENTS):
            script = Script(self.values, self.repertoire, random, state, len(one.order))
            script.look_closely()
            yield script.actions

    def violation(self, one: Sample, other: Sample, experiment: list[Action]) -> Violation | None:
        # Shrinking may take away what an operation needs.
        with suppress(ValueFault):
            return super().violation(one, other, experiment)
        return None

    def without(self, sample: Sample, action: Action) -> Sample:
        with suppress(ValueFault):
            return super().without(sample, action)
        return sample

    def is_wide(self, sample: Sample) -> bool:
        return False
