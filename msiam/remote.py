"""`run --shots` on a cluster: each worker unfolds some subtrees, and the counts add up to those of a local run."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from time import monotonic
from typing import Any, NamedTuple

from attrs import evolve, frozen
from gmpy2 import mpq

from memories.budget import Exhausted, Resource, budget
from memories.catalogue import MemoryChoice, memory_maker
from memories.distributions import ZERO, Probability
from memories.interface import Memory
from msiam.answer.tally import Tally
from msiam.cluster import workers
from msiam.engines import process_of
from msiam.halt import Halt
from msiam.pars.frontier import Branch
from msiam.pars.process import Process
from msiam.pars.sampling import Shots
from msiam.pars.sharing import Subtree, divide, roots_of
from msiam.pars.unfolding import Limits, Unfolding
from msiam.program import Program, Typed, located
from pcf.text.source import Source


@frozen
class Order:
    """All that a worker needs to set the same process up."""

    program: Program
    make: Callable[[], Memory[Any]] | None
    engine: str
    strategy: str | None
    seed: int
    limits: Limits

    @classmethod
    def of(
        cls, program: Program, memory: MemoryChoice | None, engine: str, strategy: str | None, seed: int, limits: Limits
    ) -> Order:
        source = program.source
        bare = Source(source.text, source.name, source.path and source.path.absolute(), source.guessed)
        make = None if memory is None else memory_maker(memory)
        return cls(Program(bare, program.language, program.inputs), make, engine, strategy, seed, limits)


class _Part(NamedTuple):
    """`arrived` is summed without rounding, so that the order of the parts cannot show. It is `rounded` at the end."""

    counts: Counter[tuple[int, ...]]
    steps: int
    arrived: mpq
    rounded: bool
    shots: int
    skipped: bool
    spent: Resource | None


def sample_on(address: str, order: Order, typed: Typed, process: Process, shots: Shots) -> tuple[Unfolding, Tally]:
    tally = Tally(typed.memory)
    whole, limits = Unfolding(process, tally.collect, shots), order.limits
    parts: list[_Part] = []
    steps, skipped, spent = 0, False, None
    with workers(cluster=address) as cluster, located():
        started = monotonic()
        try:
            with budget(limits.timeout):
                shares, steps, skipped = divide(process, shots, cluster.size)
            left = (math.inf if limits.timeout is None else limits.timeout) - (monotonic() - started)
            order = evolve(order, limits=evolve(limits, timeout=max(0.0, left)))
            for part in cluster.results(partial(_unfold_share, order, share) for share in shares):
                parts.append(part)
        except Exhausted as exhausted:
            spent = exhausted.resource
        except KeyboardInterrupt:
            spent = "interrupt"
        steps += sum(part.steps for part in parts)
        if limits.max_steps is not None and steps >= limits.max_steps:
            # Which branches a budget of steps reaches depends on their order, so only one process can tell.
            return whole.run(limits), tally
    arrived: Probability = sum((part.arrived for part in parts), ZERO)
    for part in parts:
        tally.counts.update(part.counts)
    whole.settle(
        steps,
        float(arrived) if any(part.rounded for part in parts) else arrived,
        sum(part.shots for part in parts),
        skipped or any(part.skipped for part in parts),
        spent or next((part.spent for part in parts if part.spent), None),
    )
    return whole, tally


def _unfold_share(order: Order, subtrees: Sequence[Subtree]) -> _Part:
    typed = order.program.typed(order.make and order.make())
    process, tally = process_of(typed, order.engine, order.strategy, order.seed), Tally(typed.memory)
    arrived, rounded = ZERO, False

    def collect(halt: Halt, branch: Branch) -> None:
        nonlocal arrived, rounded
        tally.collect(halt, branch)
        arrived, rounded = arrived + mpq(branch.probability), rounded or isinstance(branch.probability, float)

    with located(), budget(order.limits.timeout):
        try:
            roots = roots_of(process, subtrees)
        except Exhausted as exhausted:
            return _Part(Counter(), 0, ZERO, False, 0, True, exhausted.resource)
        done = Unfolding(process, collect, subtrees[0].shots, roots=roots).run(order.limits)
    return _Part(tally.counts, done.steps, arrived, rounded, done.shots_arrived, not done.complete, done.spent)
