"""Two ways to visit the states of a PARS: all of them, nearest first, or those of one random run."""

from __future__ import annotations

from collections import deque
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import zip_longest
from random import Random
from typing import Any, NamedTuple, TypeVar

from msiam.pars.system import PARS
from msiam_base.budget import checkpoint

T = TypeVar("T")


class Visit(NamedTuple):
    """A state that has been reached, and the redexes that it has."""

    state: Any
    redexes: Sequence[Any]


def reachable(pars: PARS, *starts: Any) -> Iterator[Visit]:
    """Each state that can be reached, once. There may be no end of them. A step is taken only when it is needed."""
    seen: set[Hashable] = set()
    todo: deque[Iterable[Any]] = deque([starts])
    while todo:
        for state in todo.popleft():
            checkpoint()
            if (key := pars.key(state)) not in seen:
                seen.add(key)
                yield (visit := Visit(state, pars.redexes(state)))
                todo.append(_next_states(pars, visit))


def _next_states(pars: PARS, visit: Visit) -> Iterator[Any]:
    return (after for redex in visit.redexes for _, after in pars.successors(visit.state, redex))


def random_run(pars: PARS, state: Any, length: int, random: Random) -> list[Visit]:
    """The states of one run. Effects are put off, and every outcome of a step is as likely as any other."""
    visits: list[Visit] = []
    while len(visits) < length:
        checkpoint()
        visits.append(Visit(state, redexes := pars.redexes(state)))
        if not redexes:
            break
        pure = [redex for redex in redexes if not pars.is_effect(redex)]
        successors = pars.successors(state, random.choice(pure if pure and random.random() < 0.95 else redexes))
        if not successors:
            break
        _, state = random.choice(successors)
    return visits


def in_turn(groups: Iterable[list[T]], random: Random) -> Iterator[T]:
    """One of each group, then another of each, and so on, in a random order within a group."""
    for turn in zip_longest(*(random.sample(group, len(group)) for group in groups)):
        yield from (item for item in turn if item is not None)
