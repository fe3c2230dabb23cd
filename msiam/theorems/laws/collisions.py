"""The search for collisions of keys. It tests the law that `solve` rests on: states with equal keys behave alike.

Random states seldom share a key, so the search makes states that are likely to. A case is a *family*: a state of
several registers that have been through operations together, and its near twins, which are one more operation away or
have their registers in another order. Some families repeat one operation many times, for a key that rounds or wraps,
and some are very wide, for one that drops registers.
Each state is filed under its key, and two that meet there are put through the same experiments.
"""

from __future__ import annotations

import pickle
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from random import Random
from typing import Any, NamedTuple

from memories.errors import MemoryFull
from memories.interface import Address, Memory
from memories.operations import Operation
from msiam.theorems.laws.experiments import (
    Action,
    Seen,
    Violation,
    is_large,
    perform,
    random_updates,
    randomisers_among,
    read_out,
    same_masses,
    show_actions,
    show_seen,
    wide_histories,
)
from msiam_base.distributions import ROUNDING, Probability

KEYS = "states with equal keys behave alike"

_WIDTHS = (1, 2, 2, 3, 3, 3, 4, 5)
_TWINS = 6
_WIDE_EVERY = 20
_LONGEST_CHAIN = 300
# So many collisions of a family are looked into, each with so many random experiments.
_PAIRS, _EXPERIMENTS = 2, 5
# A key rounds a state that holds floats, so those that share it may differ by this much.
_FLOAT_SLACK = 1e-5


class Sample(NamedTuple):
    """A state and how it came about: by one `branch` of a `history`. Its key takes the registers in this `order`."""

    history: tuple[Action, ...]
    branch: int
    order: tuple[Address, ...]
    state: Any


class Search:
    """A search for two states of one memory that have the same key and behave differently.

    An experiment names a register by its place in a state's `order`, and a fresh one by the next number.
    """

    def __init__(
        self, memory: Memory[Any], operations: Sequence[Operation], key: Callable[..., Hashable] | None = None
    ) -> None:
        """`key` is a method to use in place of the memory's own."""
        self.memory = memory
        self.key = memory.key if key is None else partial(key, memory)
        self.operations = [*operations, *(memory.numeral(n) for n in (257, 65537) if memory.has_numeral(n))]
        self.unary = [operation for operation in self.operations if operation.arity == 1]
        # A wider operation needs these before it, in order to entangle.
        self.randomisers = randomisers_among(memory, operations)
        self.filed: dict[Hashable, Sample] = {}

    def run(self, count: int, random: Random) -> tuple[int, Violation | None]:
        """The number of families that were tried, and a smallest violation."""
        for tried in range(1, count + 1):
            family = self.wide_family(random) if tried % _WIDE_EVERY == 0 else self.family(random)
            with suppress(MemoryFull):
                pairs = [(other, sample) for sample in family if (other := self._file(sample))]
                for one, other in random.sample(pairs, min(_PAIRS, len(pairs))):
                    for experiment in self.experiments(one, other, random):
                        if violation := self.violation(one, other, experiment):
                            # Shrinking leaves registers fresh, and a key may list all that a wide state has.
                            return tried, violation if self.is_wide(one) else self._shrunk(one, other, experiment)
        return count, None

    def is_wide(self, sample: Sample) -> bool:
        return len(sample.order) > max(_WIDTHS)

    def _file(self, sample: Sample) -> Sample | None:
        """File a state under its key. Give the earlier state with that key, unless it is the very same."""
        other = self.filed.setdefault(self._key(sample), sample)
        return None if other.order == sample.order and _identical(other.state, sample.state) else other

    def _key(self, sample: Sample) -> Hashable:
        return len(sample.order), self.key(sample.state, sample.order)

    def family(self, random: Random) -> Iterator[Sample]:
        width = random.choice(_WIDTHS)
        base = self.sample(self._history(width, random), random.randrange(2), tuple(range(width)))
        yield base
        yield base._replace(order=tuple(random.sample(base.order, width)))
        for action in random_updates(self.operations, width, _TWINS, random):
            yield self._then(base, action)
        if self.unary and width <= 2 and random.random() < 0.1:
            action = Action("update", (0,), random.choice(self.unary))
            for _ in range(_LONGEST_CHAIN):
                if is_large((base := self._then(base, action)).state):
                    break
                yield base

    def wide_family(self, random: Random) -> Iterator[Sample]:
        """States of many registers that are certain. In a twin, the first or the last is set as another one is."""
        for history in wide_histories(self.memory, self.operations, random):
            order = tuple(range(history[-1].addresses[0] + 1))
            if is_large(self._key(base := self.sample(history, 0, order))):
                return
            yield base
            for place in (order[0], order[-1]):
                model = random.choice(order)
                setting = [it.renamed({model: place}) for it in history if it.addresses == (model,)]
                yield self.sample([it for it in history if it.addresses != (place,)] + setting, 0, order)

    def sample(self, history: Sequence[Action], branch: int, order: tuple[Address, ...]) -> Sample:
        branches = perform(self.memory, self.memory.empty(), history)
        branch %= len(branches)
        return Sample(tuple(history), branch, order, branches[branch][1][1])

    def _then(self, sample: Sample, action: Action) -> Sample:
        [(_, (_, state))] = perform(self.memory, sample.state, [action])
        return sample._replace(history=(*sample.history, action), state=state)

    def _history(self, width: int, random: Random) -> list[Action]:
        """Random actions that leave `width` registers. One in three has one more, which it tests or discards."""
        has_spare = random.random() < 1 / 3
        size = width + 1 if has_spare else width
        history = []
        if self.randomisers and random.random() < 0.8:
            tossed = range(size) if random.random() < 0.4 else [0]
            history += [Action("update", (address,), random.choice(self.randomisers)) for address in tossed]
        if wide := [it for it in self.operations if 1 < it.arity <= size]:
            for last in range(1, size):
                operation = random.choice(wide)
                if operation.arity <= last + 1:
                    earlier = random.sample(range(last), operation.arity - 1)
                    history.append(Action("update", (*earlier, last), operation))
                history += random_updates(self.operations, size, random.randint(0, 1), random)
        history += random_updates(self.operations, size, random.randint(0, 3), random)
        # Drawn even if it is not used, so that a seed keeps its cases.
        last_action = Action(random.choice(("test", "discard")), (width,))
        return [*history, last_action] if has_spare else history

    def experiments(self, one: Sample, other: Sample, random: Random) -> Iterator[list[Action]]:
        width = len(one.order)
        yield []
        if self.is_wide(one):
            # Anything else might leave them all to chance.
            return
        yield [Action("test", (place,)) for place in range(width)]
        for sample in (one, other):
            # Many operations undo themselves, so this often takes an entangled state apart again.
            places = {address: place for place, address in enumerate(sample.order)}
            undone = [it.renamed(places) for it in reversed(sample.history) if it.kind == "update"]
            yield undone[: 4 * width + 4]
        if self.unary:
            everywhere, again = random.choice(self.randomisers or self.unary), random.choice(self.unary)
            yield [Action("update", (place,), everywhere) for place in range(width)]
            yield [Action("update", (random.randrange(width),), again)] * random.randint(2, 12)
        for _ in range(_EXPERIMENTS):
            yield random_updates(self.operations, width + 1, random.randint(1, 2 * width + 3), random)

    def violation(self, one: Sample, other: Sample, experiment: list[Action]) -> Violation | None:
        (mine, read), (theirs, _) = self._observed(one, experiment), self._observed(other, experiment)
        if same_masses(mine, theirs, slack=ROUNDING if self.memory.exact else _FLOAT_SLACK):
            return None
        return (
            f"doing {_shown(one)}",
            f"and   {_shown(other)}",
            f"give the same key, but then {show_actions(experiment)}",
            f"gives {show_seen(mine, read)}",
            f"or    {show_seen(theirs, read)}",
        )

    def _observed(self, sample: Sample, experiment: list[Action]) -> tuple[dict[Seen, Probability], list[Address]]:
        """What an experiment shows of a state, and the places that were read."""
        state = self.memory.rename(sample.state, {address: place for place, address in enumerate(sample.order)})
        named = {*range(len(sample.order)), *(place for action in experiment for place in action.addresses)}
        read = sorted(named - {action.addresses[0] for action in experiment if action.kind == "test"})
        return read_out(self.memory, perform(self.memory, state, experiment), read), read

    def _shrunk(self, one: Sample, other: Sample, experiment: list[Action]) -> Violation | None:
        while smaller := next((it for it in self._simpler(one, other, experiment) if self._fails(*it)), None):
            one, other, experiment = smaller
        return self.violation(one, other, experiment)

    def _fails(self, one: Sample, other: Sample, experiment: list[Action]) -> bool:
        return self._key(one) == self._key(other) and self.violation(one, other, experiment) is not None

    def _simpler(
        self, one: Sample, other: Sample, steps: list[Action]
    ) -> Iterator[tuple[Sample, Sample, list[Action]]]:
        """The same case with an update less: in the experiment, in both histories, or in one."""
        for k in range(len(steps)):
            yield one, other, steps[:k] + steps[k + 1 :]
        for action in dict.fromkeys(it for it in (*one.history, *other.history) if it.kind == "update"):
            mine, theirs = self.without(one, action), self.without(other, action)
            if mine is not one or theirs is not other:
                yield mine, theirs, steps
            if mine is not one and theirs is not other:
                yield from ((mine, other, steps), (one, theirs, steps))

    def without(self, sample: Sample, action: Action) -> Sample:
        """The sample with an action less, or the very same if it cannot lose that one."""
        if action not in sample.history:
            return sample
        k = sample.history.index(action)
        return self.sample(sample.history[:k] + sample.history[k + 1 :], sample.branch, sample.order)


def _identical(one: object, other: object) -> bool:
    """Whether two states have the same bytes. A state's own `==` may be as wrong as its key."""
    try:
        return one is other or pickle.dumps(one) == pickle.dumps(other)
    except (pickle.PicklingError, AttributeError, TypeError):
        return False


def _shown(sample: Sample) -> str:
    text = show_actions(sample.history)
    if any(action.kind != "update" for action in sample.history):
        text += f" (on branch {sample.branch + 1})"
    if list(sample.order) != sorted(sample.order):
        text += f", with {' '.join(f'@{address}' for address in sample.order)} renumbered from @0"
    return text
