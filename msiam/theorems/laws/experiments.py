"""Experiments, which show a memory from outside: do some actions on it, then read its registers."""

from __future__ import annotations

import gc
import sys
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import groupby
from random import Random
from types import ModuleType
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

from memories.capabilities import short_cut
from memories.interface import Address, Memory, MemoryOver
from memories.operations import NUMERAL, Operation
from msiam_base.budget import checkpoint
from msiam_base.distributions import ONE, ROUNDING, ZERO, Distribution, Probability, close, merged, times
from msiam_base.errors import Error
from msiam_base.formatting import abridged

if TYPE_CHECKING:
    from memories.values.results import Value

MAX_STATE_BYTES = 1 << 16
_SHOWN_OUTCOMES = 6
_WIDE = (9, 12, 17, 21, 25, 33, 54, 65)


class Action(NamedTuple):
    """One thing that is done to a memory.

    update    apply `operation`                      swap      exchange two addresses
    test      test, note the answer, and release     peek      test, forget the answer, and do not release
    forget    test, forget the answer, and release   discard   the memory's short cut for that

    If it is `dropped`, it is done and its result is thrown away.
    """

    kind: Literal["update", "test", "peek", "forget", "discard", "swap"]
    addresses: tuple[Address, ...]
    operation: Operation | None = None
    dropped: bool = False

    def renamed(self, permutation: Mapping[Address, Address]) -> Action:
        return self._replace(addresses=tuple(permutation.get(address, address) for address in self.addresses))

    def __str__(self) -> str:
        verb = {"update": str(self.operation), "peek": "test and keep", "forget": "test and release"}.get(
            self.kind, self.kind
        )
        if self.operation is not None and self.operation.name == NUMERAL:
            verb = f"set[{verb}]"
        text = " ".join([verb, *(f"@{address}" for address in self.addresses)])
        return f"({text}, and drop the result)" if self.dropped else text


# The answer of each test by its address, then a number for each register that was read. Any other value is its text.
Seen: TypeAlias = tuple[frozenset[tuple[Address, bool]], tuple[int | str, ...]]
# The lines that describe how a law fails.
Violation: TypeAlias = tuple[str, ...]
Branches: TypeAlias = Distribution[tuple[dict[Address, bool], Any]]


def sample_operations(memory: Memory[Any]) -> list[Operation]:
    """Each declared operation with some of its parameters' samples, then the first numerals."""
    operations = []
    for name, signature in memory.operations.items():
        samples = [parameter.samples for parameter in signature.parameters]
        if not all(samples):
            continue
        for turn in range(max(map(len, samples), default=1)):
            # An operation whose parameters depend on one another may refuse the samples.
            with suppress(Error):
                chosen = tuple(values[(turn + k) % len(values)] for k, values in enumerate(samples))
                operations.append(memory.operation(name, chosen))
    return operations + [memory.numeral(n) for n in (1, 2, 3) if memory.has_numeral(n)]


def random_updates(operations: Iterable[Operation], width: int, count: int, random: Random) -> list[Action]:
    """`count` random updates on the first `width` addresses. There are none if no operation fits."""
    fitting = [operation for operation in operations if operation.arity <= width]
    chosen = random.choices(fitting, k=count) if fitting else []
    return [Action("update", tuple(random.sample(range(width), it.arity)), it) for it in chosen]


def randomisers_among(memory: Memory[Any], operations: Iterable[Operation]) -> list[Operation]:
    """The operations that leave a fresh register to chance, as a coin or H does."""
    unary = (operation for operation in operations if operation.arity == 1)
    return [it for it in unary if len(memory.test(memory.update(memory.empty(), it, (0,)), 0)) > 1]


def wide_histories(memory: Memory[Any], operations: Sequence[Operation], random: Random) -> Iterator[list[Action]]:
    """Ever more registers, past each size of a word, all set so that they read as one number for certain.

    They end when a state grows large, as that of a memory which stores a joint state in full soon does.
    """
    unary = [operation for operation in operations if operation.arity == 1]
    settings = []
    for setting in [*((it,) for it in unary), *((it, it) for it in unary)]:
        [(_, (_, state))] = perform(memory, memory.empty(), [Action("update", (0,), it) for it in setting])
        if len(memory.read(state, 0)) == 1:
            settings.append(setting)
    history: list[Action] = []
    state = memory.empty()
    if not settings:
        return
    for address in range(_WIDE[-1]):
        actions = [Action("update", (address,), it) for it in random.choice(settings)]
        [(_, (_, state))] = perform(memory, state, actions)
        if is_large(state):
            return
        history += actions
        if address + 1 in _WIDE:
            yield history.copy()


def perform(memory: Memory[Any], state: Any, actions: Iterable[Action]) -> Branches:
    """The branches that some actions make of a state, each with the answers of its tests."""
    branches: Branches = [(ONE, ({}, state))]
    for action in actions:
        checkpoint()
        after = [(times(p, q), it) for p, branch in branches for q, it in _act(memory, action, *branch)]
        branches = branches if action.dropped else after
    return branches


def _act(memory: Memory[Any], action: Action, answers: dict[Address, bool], state: Any) -> Branches:
    first = action.addresses[0]
    if action.operation is not None:
        return [(ONE, (answers, memory.update(state, action.operation, action.addresses)))]
    if action.kind == "swap":
        swap = dict(zip(action.addresses, reversed(action.addresses), strict=True))
        return [(ONE, ({swap.get(at, at): answer for at, answer in answers.items()}, memory.rename(state, swap)))]
    if action.kind in ("forget", "discard"):
        discard = short_cut(memory, "discard") if action.kind == "discard" else partial(Memory.discard, memory)
        return [(p, (answers, after)) for p, after in discard(state, first)]
    return [
        (p, (answers, after) if action.kind == "peek" else ({**answers, first: answer}, memory.release(after, first)))
        for p, (answer, after) in memory.test(state, first)
    ]


def read_out(memory: Memory[Any], branches: Branches, addresses: Sequence[Address]) -> dict[Seen, Probability]:
    """The distribution of the answers of the tests, and of the numbers that these addresses then read as."""
    readings: list[tuple[Probability, Seen, Any]] = [
        (p, (frozenset(answers.items()), ()), state) for p, (answers, state) in branches
    ]
    has_values = isinstance(memory, MemoryOver)
    for address in addresses:
        checkpoint()
        readings = [
            (
                times(p, q),
                (answers, (*numbers, _as_seen(number) if has_values else number)),
                memory.release(after, address),
            )
            for p, (answers, numbers), state in readings
            for q, (number, after) in memory.read(state, address)
        ]
    return merged((p, seen) for p, seen, _ in readings)


def _as_seen(value: Value) -> int | str:
    """As Python compares values, `true` would be 1."""
    if isinstance(value, int) and not isinstance(value, bool):
        return value
    from memories.values.results import show

    return show(value)


def show_seen(distribution: Mapping[Seen, Probability], addresses: Sequence[Address]) -> str:
    outcomes = []
    for (answers, numbers), p in distribution.items():
        facts = [f"test @{address} {str(answer).lower()}" for address, answer in sorted(answers)]
        facts += [f"@{address} = {number}" for address, number in zip(addresses, numbers, strict=True)]
        chance = f"{p:.6g}" if isinstance(p, float) else str(p)
        text = ", ".join(facts)
        outcomes.append(f"{text} with probability {chance}" if len(distribution) > 1 else text)
    return "; ".join(abridged(sorted(outcomes), _SHOWN_OUTCOMES))


def show_actions(actions: Iterable[Action]) -> str:
    """The actions as text, with a count in place of a long repetition."""
    runs = [(action, len(list(same))) for action, same in groupby(actions)]
    return "; ".join(f"{it} ({n} times)" if n > 3 else "; ".join([str(it)] * n) for it, n in runs) or "nothing"


def same_masses(one: Mapping[Any, Probability], other: Mapping[Any, Probability], *, slack: float = ROUNDING) -> bool:
    return all(close(one.get(element, ZERO), other.get(element, ZERO), slack) for element in {*one, *other})


def look_alike(memory: Memory[Any], one: tuple[Any, Sequence[Address]], other: tuple[Any, Sequence[Address]]) -> bool:
    """Whether some random experiments find no difference between two states, each with its addresses in order.

    This is for a memory that holds floats, where rounding may part the keys of equal states.
    """
    if isinstance(memory, MemoryOver):
        (own, state, order), (other_own, other_state, other_order) = memory.separated(*one), memory.separated(*other)
        return own == other_own and look_alike(memory.base, (state, order), (other_state, other_order))
    random, width = Random(0), len(one[1])
    operations = sample_operations(memory)
    for length in range(12):
        updates = random_updates(operations, width, length, random)
        read = random.sample(range(width), min(width, 6))
        seen: list[Mapping[Hashable, Probability]] = []
        for state, addresses in (one, other):
            branches = perform(memory, state, [update.renamed(dict(enumerate(addresses))) for update in updates])
            seen.append(dict(read_out(memory, branches, [addresses[k] for k in read]).items()))
        if not same_masses(*seen):
            return False
    return True


def is_large(state: object) -> bool:
    """Whether a state has outgrown what a test should spend on it."""
    size, seen, todo = 0, set(), [state]
    while todo and size <= MAX_STATE_BYTES:
        part = todo.pop()
        if id(part) not in seen and not (callable(part) or isinstance(part, ModuleType)):
            seen.add(id(part))
            # A view of an array does not own its numbers.
            size += max(sys.getsizeof(part), getattr(part, "nbytes", 0))
            todo += gc.get_referents(part)
    return size > MAX_STATE_BYTES
