"""The laws of a memory that say that two short sequences of actions do the same.

A case puts a history before both and some more actions after both, then compares what can be read, and the keys. A
violation is shrunk until no action can go.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import cycle, islice, product
from random import Random
from typing import Any, NamedTuple, TypeAlias

from memories.capabilities import declared_model, takes_short_cut
from memories.errors import MemoryFull, ValueFault
from memories.guards import BrokenMemory
from memories.interface import Address, Memory
from memories.operations import Operation
from msiam.theorems.laws import observers
from msiam.theorems.laws.experiments import (
    Action,
    Branches,
    Seen,
    Violation,
    perform,
    randomisers_among,
    read_out,
    same_masses,
    show_actions,
    show_seen,
    wide_histories,
)
from msiam_base.distributions import Probability, merged

_LONGEST_HISTORY = 6
_SWAP: Any = "swap"
# Addresses start at these too. Nothing lies between the last two, where a mask of bits would be slow and not refused.
_FAR = (1 << 6, 1 << 7, 1 << 8, 1 << 10, 1 << 16, 1 << 62)
# No run gets to an address this large, so a memory may refuse it, though not go wrong on it.
_UNREACHED = 1 << 40
# A law is given up if so many tries for each case have not found the cases.
_TRIES = 50
_WIDE_ROUNDS = 4
# Addresses this far apart fall together in a table. Every number up to 100 divides the last, as do 2^64 and 10^18.
_STRIDES = (1000, 1024, math.lcm(*range(1, 101), 1 << 64, 10**18))

# The mass of each key, with the answers of the tests that led to it.
_Keys: TypeAlias = dict[Any, Probability]


class Equation(NamedTuple):
    """A law that two sequences of actions do the same.

    `sides` makes both from actions of these `kinds`, on disjoint addresses unless the second is a swap. An `observer`
    does the second side in a way of its own, and `how` says which.
    """

    kinds: tuple[str, ...]
    sides: Callable[..., tuple[list[Action], list[Action]]]
    same_keys: bool = True
    applies: Callable[[Memory[Any]], bool] = lambda _: True
    observer: observers.Observer | None = None
    how: str = ""


def _equivariant(action: Action, swap: Action) -> tuple[list[Action], list[Action]]:
    i, j = swap.addresses
    return [action, swap], [swap, action.renamed({i: j, j: i})]


def _commuting(one: Action, other: Action) -> tuple[list[Action], list[Action]]:
    return [one, other], [other, one]


def _twice(action: Action) -> tuple[list[Action], list[Action]]:
    """One action as both sides. A test's answer is forgotten, since the history has tests whose answers are noted."""
    same = action._replace(kind="forget") if action.kind == "test" else action
    return [same], [same]


def two_ways(
    observer: observers.Observer, how: str, applies: Callable[[Memory[Any]], bool] = lambda _: True
) -> Equation:
    """The law that an observer sees what the memory's own methods show."""
    return Equation(("any",), _twice, False, applies, observer, how)


TABULATE, STORE = "tabulate agrees with read", "store agrees with the memory"

EQUATIONS = {
    "update is equivariant": Equation(("update", "swap"), _equivariant),
    "test is equivariant": Equation(("test", "swap"), _equivariant),
    "updates commute": Equation(("update", "update"), _commuting),
    "a test and an update commute": Equation(("test", "update"), _commuting),
    "tests commute": Equation(("test", "test"), _commuting),
    # The paper takes these for granted, as its states are mathematical objects and it never releases an address.
    "states are values": Equation(("any",), lambda action: ([action._replace(dropped=True)], [])),
    "release changes no other register": Equation(
        ("test",), lambda test: ([test._replace(kind="peek")], [test._replace(kind="forget")]), same_keys=False
    ),
    "discard agrees with test": Equation(
        ("test",),
        lambda test: ([test._replace(kind="forget")], [test._replace(kind="discard")]),
        same_keys=False,
        applies=lambda memory: takes_short_cut(memory, "discard"),
    ),
    TABULATE: two_ways(observers.tabulated, "with `tabulate`", lambda memory: takes_short_cut(memory, "tabulate")),
    STORE: two_ways(observers.stored, "in its `store`", lambda memory: takes_short_cut(memory, "store")),
    "it behaves as it declares": two_ways(
        observers.modelled, "on the built-in memory", lambda memory: declared_model(memory) is not None
    ),
}


class Case(NamedTuple):
    """One instance of a law: its own actions in the `middle`, and those that both sides do before and after."""

    before: tuple[Action, ...]
    middle: tuple[Action, ...]
    after: tuple[Action, ...]


class Trial:
    """A search for a counterexample to one equation."""

    def __init__(self, make: Callable[[], Memory[Any]], operations: list[Operation], equation: Equation) -> None:
        self.make = make
        self.operations = operations
        self.equation = equation
        self.randomisers = randomisers_among(make(), operations)

    def run(self, count: int, random: Random) -> tuple[int, Violation | None]:
        """The number of cases that were tried, and a smallest violation."""
        # Every choice of operations for the law itself comes once before any comes again.
        choices = self.choices()
        tried = 0
        for operations in islice(cycle(random.sample(choices, len(choices))), min(_TRIES * count, sys.maxsize)):
            near = self.case(operations, 1 + 20 * tried // count, random)
            verdicts = {case: self._violation(case) for case in (near, _scattered(near, random))}
            if verdicts[near] is not None:
                tried += 1
            for case, violation in verdicts.items():
                if violation:
                    return max(tried, 1), self._shrunk(case, violation)
            if tried == count:
                break
        if not self.equation.observer:
            return tried, None
        for case in self.wide_cases(min(count, _WIDE_ROUNDS), random):
            if violation := self._violation(case):
                # It is not shrunk, since other operations might leave all those registers to chance.
                return max(tried, 1), violation
            if violation is None:
                break
        return tried, None

    def choices(self) -> list[tuple[Operation | None, ...]]:
        """The operations that the law's own actions may have. None is for a test or a swap."""
        updates: list[Operation | None] = list(self.operations)
        options = {"update": updates, "any": [*updates, None]}
        return list(product(*(options.get(kind, [None]) for kind in self.equation.kinds)))

    def wide_cases(self, rounds: int, random: Random) -> list[Case]:
        """Cases with many registers, from the narrowest up, so that they can stop where the memory cannot go on."""
        histories = [it for _ in range(rounds) for it in wide_histories(self.make(), self.operations, random)]
        histories.sort(key=lambda history: history[-1].addresses)
        return [Case(tuple(history[:-1]), (history[-1],), ()) for history in histories]

    def case(self, operations: Sequence[Operation | None], size: int, random: Random) -> Case:
        pool = range(sum(operation.arity if operation else 1 for operation in operations) + random.randint(0, 2))
        free, middle = random.sample(pool, len(pool)), []
        for kind, operation in zip(self.equation.kinds, operations, strict=True):
            if kind == _SWAP:
                middle.append(Action(_SWAP, tuple(random.sample(pool, 2))))
            else:
                addresses = tuple([free.pop() for _ in range(operation.arity if operation else 1)])
                middle.append(Action("update" if operation else "test", addresses, operation))
        narrow = [operation for operation in self.operations if operation.arity <= len(pool)]

        def actions(most: int) -> tuple[Action, ...]:
            chosen = [random.choice(narrow) if narrow and random.random() < 0.9 else None for _ in range(most)]
            return tuple(
                Action("update" if it else "test", tuple(random.sample(pool, it.arity if it else 1)), it)
                for it in chosen[: random.randint(0, most)]
            )

        before, after = actions(min(size, _LONGEST_HISTORY)), actions(min(size, 2))
        if self.randomisers and random.random() < 0.5:
            # Much shows only between two such operations, as a phase does between two H.
            tosses = [Action("update", (address,), random.choice(self.randomisers)) for address in middle[0].addresses]
            before = (*before, *tosses)
            swap = middle[-1].addresses if middle[-1].kind == _SWAP else ()
            tested = {it.addresses[0] for it in middle if it.kind == "test"}
            after = tuple(
                it.renamed(dict(zip(swap, reversed(swap), strict=True)))
                for it in tosses
                if it.addresses[0] not in tested
            )
        return Case(before, tuple(middle), after)

    def _sides(self, case: Case) -> tuple[list[Action], list[Action], list[Address]] | None:
        """Both sequences and the addresses that are left. None if one names an address after its test."""
        left, right = ([*case.before, *side, *case.after] for side in self.equation.sides(*case.middle))
        live: set[Address] = set()
        gone: set[Address] = set()
        for action in left:
            if gone.intersection(action.addresses) and action.kind != _SWAP:
                return None
            live.update(action.addresses)
            if action.kind == _SWAP and len(gone.intersection(action.addresses)) == 1:
                gone ^= set(action.addresses)
            elif action.kind in ("test", "peek", "forget") and not action.dropped:
                gone.update(action.addresses)
        # A swap that comes first must not bring a tested address back either.
        tested = {action.addresses[0] for action in case.before if action.kind == "test"}
        named = {address for action in case.middle for address in action.addresses}
        return None if tested & named else (left, right, sorted(live - gone))

    def _violation(self, case: Case) -> Violation | None:
        """The lines that say how a case fails. There are none if it holds. None if it is no case of the law."""
        farthest = max(_addresses(case))
        try:
            sides = self._sides(case)
            return None if sides is None else self.difference(*sides)
        except (MemoryFull, ValueFault):
            return None
        except (BrokenMemory, MemoryError) as problem:
            if farthest < _FAR[0]:
                raise
            if farthest >= _UNREACHED:
                return None
            return (f"at the address {farthest}, {getattr(problem, 'message', 'it needs more RAM than there is')}",)

    def difference(self, left: list[Action], right: list[Action], addresses: list[Address]) -> Violation | None:
        """How two sides differ. It raises `ValueFault` if the first is refused, which makes it no case."""
        equation = self.equation

        def lines(one: str, other: str) -> Violation:
            second = equation.how or show_actions(right)
            return f"doing {show_actions(left)}", f"gives {one}", f"but   {second}", f"gives {other}"

        seen, keys = self._shown_by(left, addresses)
        try:
            if equation.observer:
                other_seen, other_keys = equation.observer(self.make(), right, addresses), keys
            else:
                other_seen, other_keys = self._shown_by(right, addresses)
        except ValueFault as fault:
            return lines(show_seen(seen, addresses), f"the error: {fault.message}")
        if other_seen is None:
            return None
        if not same_masses(seen, other_seen):
            return lines(show_seen(seen, addresses), show_seen(other_seen, addresses))
        if not same_masses(keys, other_keys):
            advice = "(equal states need equal keys; if rounding parts them, declare `exact = False`)"
            return lines(_show_keys(keys), f"{_show_keys(other_keys)} {advice}")
        return ()

    def _shown_by(self, actions: list[Action], addresses: list[Address]) -> tuple[dict[Seen, Probability], _Keys]:
        """What can be read after some actions, and the keys if the law speaks of them."""
        memory = self.make()
        branches = perform(memory, memory.empty(), actions)
        keys = _keys(memory, branches, addresses) if self.equation.same_keys else {}
        return read_out(memory, branches, addresses), keys

    def _shrunk(self, case: Case, violation: Violation) -> Violation:
        while True:
            smaller = next(((it, found) for it in self._simpler(case) if (found := self._violation(it))), None)
            if smaller is None:
                return violation
            case, violation = smaller

    def _simpler(self, case: Case) -> Iterator[Case]:
        """The same case with an action less, with an earlier operation, or with lower addresses."""
        for part in (0, 2):
            for k in range(len(case[part])):
                yield _with(case, part, k)
        for part, actions in enumerate(case):
            for k, action in enumerate(actions):
                if action.operation is None or action.operation not in self.operations:
                    continue
                for operation in self.operations[: self.operations.index(action.operation)]:
                    if operation.arity <= len(action.addresses):
                        yield _with(case, part, k, Action("update", action.addresses[: operation.arity], operation))
        order = _addresses(case)
        if order != list(range(len(order))):
            yield _renamed(case, {address: number for number, address in enumerate(order)})
        for address in order:
            for lower in (*range(len(order)), *_FAR):
                if lower < address and lower not in order and address >= len(order):
                    yield _renamed(case, {address: lower})


def _addresses(case: Case) -> list[Address]:
    return list(dict.fromkeys(address for actions in case for action in actions for address in action.addresses))


def _renamed(case: Case, renaming: Mapping[Address, Address]) -> Case:
    return Case(*(tuple(action.renamed(renaming) for action in actions) for actions in case))


def _scattered(case: Case, random: Random) -> Case:
    """The case at addresses that are far apart. Some differ by what a short word or a small table would lose."""
    order = _addresses(case)
    if random.random() < 0.25:
        # One address may be out of step, so that a swap can tell it from the others.
        stride, odd = random.choice(_STRIDES), random.choice([*order, None])
        renaming = {address: address * stride for address in order}
        if odd is not None:
            renaming[odd] += 1
        return _renamed(case, renaming)
    places = {start + offset for start in _FAR for offset in range(len(order) // 4 + 2)}.difference(order)
    moved = random.sample(order, (len(order) + random.randint(0, 1)) // 2 or 1)
    return _renamed(case, dict(zip(moved, random.sample(sorted(places), len(moved)), strict=True)))


def _with(case: Case, part: int, k: int, *actions: Action) -> Case:
    """The case with these actions in place of the k-th of one part."""
    return Case(*((*old[:k], *actions, *old[k + 1 :]) if number == part else old for number, old in enumerate(case)))


def _show_keys(keys: _Keys) -> str:
    return f"the key {', or '.join(repr(key) for _, key in keys)}"


def _keys(memory: Memory[Any], branches: Branches, addresses: list[Address]) -> _Keys:
    """The distribution of keys. It is empty for a memory of floats, as rounding may part the keys of equal states."""
    if not memory.exact:
        return {}
    return merged((p, (frozenset(answers.items()), memory.key(state, addresses))) for p, (answers, state) in branches)
