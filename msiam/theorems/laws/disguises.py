"""Observers that do an experiment of the base on the memory of values, in a way that must make no difference."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import count
from random import Random
from typing import Any, NamedTuple

from gmpy2 import mpq

from memories.interface import Address, Memory
from memories.operations import NUMERAL, Operation
from memories.values.memory import ValueMemory
from memories.values.state import State
from msiam.theorems.laws.experiments import Action, Seen, perform, read_out, show_actions
from msiam.theorems.laws.scripts import computing
from msiam_base.budget import checkpoint
from msiam_base.distributions import Probability, merged, times

_TAGS = ("pair", "Two")


def packed(base: Memory[Any], actions: Sequence[Action], addresses: Sequence[Address]) -> dict[Seen, Probability]:
    """What the actions show if parameters are computed, and if the registers wait in a tree before each."""
    memory, random = ValueMemory(base), Random(show_actions(actions))
    spare = _spare_addresses(actions, addresses)
    live: list[Address] = []
    disguised: list[Action] = []
    for action in actions:
        is_fresh = action.addresses[0] not in live
        live += [address for address in action.addresses if address not in live]
        disguised += _there_and_back(memory, random.sample(live, min(len(live), 4)), random)
        if action.operation is None:
            live.remove(action.addresses[0])
            disguised += _forgotten_in_a_tree(memory, action) if action.kind == "forget" else [action]
        elif action.operation.name == NUMERAL:
            # `$init` makes a register of its own, so it cannot set one that is in use.
            disguised += _by_init(memory, action.operation, action.addresses) if is_fresh else [action]
        elif action.operation.parameters:
            disguised += _with_computed_parameters(memory, action.operation, action.addresses, spare)
        else:
            disguised.append(action)
    return read_out(memory, perform(memory, memory.empty(), disguised), addresses)


def _spare_addresses(actions: Sequence[Action], addresses: Sequence[Address]) -> Iterator[Address]:
    return count(max([*addresses, *(address for action in actions for address in action.addresses)]) + 1)


def _there_and_back(memory: ValueMemory, registers: list[Address], random: Random) -> list[Action]:
    """Actions that pack some registers into one tree, and then put each back where it was."""
    packing, unpacking = [], []
    while len(registers) > 1:
        random.shuffle(registers)
        tag, pair = random.choice(_TAGS), (registers[-2], registers.pop())
        packing.append(Action("update", pair, memory.operation(f"$make.{tag}", (mpq(2),))))
        unpacking.append(Action("update", pair, memory.operation(f"$open.{tag}", (mpq(2),))))
    return [*packing, *reversed(unpacking)]


def _forgotten_in_a_tree(memory: ValueMemory, action: Action) -> list[Action]:
    return [Action("update", action.addresses, memory.operation("$make.One", (mpq(1),))), action]


def _by_init(memory: ValueMemory, numeral: Operation, addresses: tuple[Address, ...]) -> list[Action]:
    operations = memory.operation("$number", numeral.parameters), computing(memory, numeral)
    return [Action("update", addresses, operation) for operation in operations]


def _with_computed_parameters(
    memory: ValueMemory, operation: Operation, addresses: tuple[Address, ...], spare: Iterator[Address]
) -> list[Action]:
    inputs = {next(spare): memory.operation("$number", (parameter,)) for parameter in operation.parameters}
    settings = [Action("update", (address,), number) for address, number in inputs.items()]
    return [*settings, Action("update", (*addresses, *inputs), computing(memory, operation))]


class _Reader(NamedTuple):
    """A register whose digits are being tested. `number` is the sum of those that have come out so far.

    `tests` are the views at this position that are still to be tested. `has_more` is the last answer of `more`.
    """

    place: int
    rest: Address
    position: int = -1
    number: int = 0
    tests: tuple[tuple[str, Address], ...] = ()
    has_more: bool = True


def by_digits(base: Memory[Any], actions: Sequence[Action], addresses: Sequence[Address]) -> dict[Seen, Probability]:
    """What the actions show if each register is read through `$digit`, with all the views tested in a random order."""
    memory, random = ValueMemory(base), Random(show_actions(actions))
    spare, digit = _spare_addresses(actions, addresses), memory.operation("$digit")
    start = [_Reader(place, address) for place, address in enumerate(addresses)]
    # The probability, the answers of the actions' own tests, the state, the readers at work, and those that are done.
    todo: list[tuple[Probability, dict[Address, bool], State, list[_Reader], list[_Reader]]]
    todo = [(p, answers, state, start, []) for p, (answers, state) in perform(memory, memory.empty(), actions)]
    seen: list[tuple[Probability, Seen]] = []
    while todo:
        checkpoint()
        p, answers, state, readers, done = todo.pop()
        if not readers:
            seen.append((p, (frozenset(answers.items()), tuple(reader.number for reader in sorted(done)))))
            continue
        reader, *others = random.sample(readers, len(readers))
        if reader.tests:
            (part, view), *tests = random.sample(reader.tests, len(reader.tests))
            for q, (answer, after) in memory.test(state, view):
                wiser = _told(reader._replace(tests=tuple(tests)), part, answer)
                todo.append((times(p, q), answers, memory.release(after, view), [wiser, *others], done))
        elif reader.has_more:
            more, odd = next(spare), next(spare)
            state = memory.update(state, digit, (reader.rest, more, odd))
            further = reader._replace(position=reader.position + 1, tests=(("more", more), ("odd", odd)))
            todo.append((p, answers, state, [further, *others], done))
        else:
            todo += [
                (times(p, q), answers, it, others, [*done, reader]) for q, it in memory.discard(state, reader.rest)
            ]
    return merged(seen)


def _told(reader: _Reader, part: str, answer: bool) -> _Reader:
    if part == "more":
        return reader._replace(has_more=answer)
    return reader._replace(number=reader.number + (-2) ** reader.position) if answer else reader
