"""The division of one run's shots among workers.

Shots carry their own seeds down the tree, so a subtree gives the same counts wherever it is unfolded. A state cannot
be sent to another process, so a subtree is named by the *path* to it, and its worker takes that path again.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from heapq import heappop, heappush
from itertools import count
from typing import Any, NamedTuple

from msiam.unfolding.frontier import SLICE, Branch
from msiam.unfolding.process import Process, Progress, Terminal
from msiam.unfolding.sampling import Shots
from msiam_base import rejection
from msiam_base.budget import checkpoint
from msiam_base.distributions import ONE, Probability, times

# The slices that are run to find the subtrees. Each is run again by a worker, so they are kept few.
_MAX_SLICES = 256


class Subtree(NamedTuple):
    """A part of the tree for one worker. `path` says which successor to take at each choice."""

    path: tuple[int, ...]
    probability: Probability
    shots: Shots


class Division(NamedTuple):
    """The subtrees of a run, in one share for each worker.

    `steps` were taken above the subtrees. `skipped` is true if a branch there got no shot.
    """

    shares: list[list[Subtree]]
    steps: int
    skipped: bool


def divide(process: Process, shots: Shots, workers: int) -> Division:
    """Split the subtree with the most shots until there are some for each worker, then deal them out evenly."""
    # A heap of the subtrees that may still be split, the one with the most shots first, each with its state.
    splittable: list[tuple[int, Subtree, Any]] = [(-shots.count, Subtree((), ONE, shots), process.start())]
    whole, steps, skipped = [], 0, False
    slices = iter(range(_MAX_SLICES))
    while splittable and len(splittable) < 4 * workers and splittable[0][1].shots.count > 1:
        _, subtree, state = heappop(splittable)
        taken, successors = _next_choice(process, state, slices)
        if not successors:
            whole.append(subtree)
            continue
        steps += taken
        shares = subtree.shots.split([p for p, _ in successors])
        skipped |= None in shares
        for k, ((p, after), share) in enumerate(zip(successors, shares, strict=True)):
            if share is not None:
                child = Subtree((*subtree.path, k), times(subtree.probability, p), share)
                heappush(splittable, (-share.count, child, after))
    return Division(_balanced(whole + [subtree for _, subtree, _ in splittable], workers), steps, skipped)


def _balanced(subtrees: Sequence[Subtree], workers: int) -> list[list[Subtree]]:
    """Give each subtree, from the largest down, to the worker with the fewest shots so far."""
    shares: list[list[Subtree]] = [[] for _ in range(workers)]
    for subtree in sorted(subtrees, key=lambda it: -it.shots.count):
        min(shares, key=lambda share: sum(it.shots.count for it in share)).append(subtree)
    return [share for share in shares if share]


def roots_of(process: Process, subtrees: Sequence[Subtree]) -> list[Branch]:
    """The branch at the top of each subtree. What their paths have in common is run once."""
    states: dict[tuple[int, ...], Any] = {(): process.start()}
    for path, _, _ in subtrees:
        for length in range(len(path)):
            if path[: length + 1] not in states:
                _, successors = _next_choice(process, states[path[:length]], count())
                states.update({(*path[:length], k): after for k, (_, after) in enumerate(successors)})
    return [Branch(states[path], probability, shots) for path, probability, shots in subtrees]


def _next_choice(process: Process, state: Any, slices: Iterator[int]) -> Progress:
    """The steps to the next choice, and its alternatives. There are none if the branch or the slices end first."""
    steps = 0
    while not isinstance(state, Terminal) and next(slices, None) is not None:
        checkpoint()
        try:
            with rejection.listen():
                taken, successors = process.advance(state, SLICE)
        except rejection.Rejected:
            break
        steps += taken
        if len(successors) > 1:
            return steps, successors
        [(_, state)] = successors
    return steps, []
