"""`run --shots` on a cluster: each worker unfolds some subtrees, and the counts add up to those of a local run."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from attrs import frozen
from gmpy2 import mpq

from memories.catalogue import MemoryChoice, memory_maker
from memories.interface import Memory
from msiam.answer.tally import Tally
from msiam.engines.halt import Halt
from msiam.engines.registry import process_of
from msiam.programs.program import Program, Typed, located
from msiam.running.cluster import UnfitWorker, workers
from msiam.running.fingerprints import digest
from msiam.unfolding.frontier import Branch
from msiam.unfolding.process import Process
from msiam.unfolding.sampling import Shots
from msiam.unfolding.sharing import Subtree, divide, roots_of
from msiam.unfolding.unfolding import Limits, Unfolding
from msiam_base.budget import Exhausted, Resource, budget
from msiam_base.distributions import ZERO, Probability
from msiam_base.errors import Error
from msiam_base.text.source import Source, read_source
from pcf.printer import show_file


@frozen
class RunRecipe:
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
    ) -> RunRecipe:
        source = program.source
        bare = Source(source.text, source.name, source.path and source.path.absolute(), source.guessed)
        if memory is None and program.file.memory is not None:
            memory = program.file.memory.text
        make = None if memory is None else memory_maker(memory)
        return cls(Program(bare, program.language, program.inputs), make, engine, strategy, seed, limits)


class _Part(NamedTuple):
    """One worker's part of a sample.

    `arrived` is summed without rounding, so that the order of the parts cannot show. It is `rounded` at the end.
    """

    counts: Counter[tuple[int, ...]]
    steps: int
    arrived: mpq
    rounded: bool
    shots: int
    skipped: bool
    spent: Resource | None


def sample_on(address: str, recipe: RunRecipe, typed: Typed, process: Process, shots: Shots) -> tuple[Unfolding, Tally]:
    tally = Tally(typed.memory)
    whole, limits = Unfolding(process, tally.collect, shots), recipe.limits
    parts: list[_Part] = []
    steps, skipped, spent = 0, False, None
    makers = [] if recipe.make is None else [recipe.make]
    # One budget for all of it, so that nothing which is done again starts the clock again.
    with budget(limits.timeout), located():
        try:
            meaning = _meaning(typed)
            with workers(cluster=address, makers=makers) as cluster:
                shares, steps, skipped = divide(process, shots, cluster.size)
                for part in cluster.results(partial(_unfold_share, recipe, meaning, share) for share in shares):
                    parts.append(part)
        except Exhausted as exhausted:
            spent = exhausted.resource
        except KeyboardInterrupt:
            spent = "interrupt"
        steps += sum(part.steps for part in parts)
        if spent is None and limits.max_steps is not None and steps >= limits.max_steps:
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


def _meaning(typed: Typed) -> str:
    """A digest of the program with all that it takes from other files. An `include` shows in its translation."""
    file = typed.file
    folder = file.source.path.parent if file.source.path else Path()
    used = [read_source((folder / use.text).absolute()).text for use in file.uses]
    # The gates are those that were read when the program was typed, which may be long ago.
    gates = getattr(typed.memory, "gates", None) if used else None
    return digest(repr((show_file(file), file.registers, used, gates)).encode())


def _typed_alike(recipe: RunRecipe, meaning: str) -> Typed:
    hint = "each file that the program includes or uses must be the same there, at the same path"
    try:
        typed = recipe.program.typed(recipe.make and recipe.make())
    except Error as error:
        raise UnfitWorker(f"cannot read the program: {error.message}", hint) from None
    if _meaning(typed) != meaning:
        raise UnfitWorker(
            f"reads another program: a file that {recipe.program.source.name} includes or uses differs", hint
        )
    return typed


def _unfold_share(recipe: RunRecipe, meaning: str, subtrees: Sequence[Subtree]) -> _Part:
    with located(), budget(recipe.limits.timeout):
        try:
            typed = _typed_alike(recipe, meaning)
            process = process_of(typed, recipe.engine, recipe.strategy, recipe.seed)
            roots = roots_of(process, subtrees)
        except Exhausted as exhausted:
            return _Part(Counter(), 0, ZERO, False, 0, True, exhausted.resource)
        return _unfold(process, Tally(typed.memory), roots, subtrees[0].shots, recipe.limits)


def _unfold(process: Process, tally: Tally, roots: list[Branch], shots: Shots, limits: Limits) -> _Part:
    arrived, rounded = ZERO, False

    def collect(halt: Halt, branch: Branch) -> None:
        nonlocal arrived, rounded
        tally.collect(halt, branch)
        arrived, rounded = arrived + mpq(branch.probability), rounded or isinstance(branch.probability, float)

    done = Unfolding(process, collect, shots, roots=roots).run(limits)
    return _Part(tally.counts, done.steps, arrived, rounded, done.shots_arrived, not done.complete, done.spent)
