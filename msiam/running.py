"""`run`: unfold a program on an engine, and sum up."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Mapping
from contextlib import nullcontext

from memories.catalogue import MemoryChoice
from memories.distributions import ONE, plus
from memories.errors import Error
from msiam import settings
from msiam.answer.bounds import Bounds
from msiam.answer.outcomes import Interval
from msiam.answer.result import Result
from msiam.answer.tally import MAX_READ, Tally
from msiam.engines import process_of
from msiam.interruption import Interrupted
from msiam.pars.process import Process
from msiam.pars.sampling import Shots
from msiam.pars.unfolding import Limits, Unfolding
from msiam.program import Program, Typed, as_program, located

# It is told the steps so far and the lower bound on convergence.
Progress = Callable[[int, float], None]


def run(
    program: Program,
    *,
    memory: MemoryChoice | None = None,
    engine: str = "machine",
    strategy: str | None = None,
    tolerance: float = settings.TOLERANCE,
    max_steps: int | None = None,
    timeout: float | None = settings.TIMEOUT,
    shots: int | None = None,
    seed: int | None = None,
    top: int | None = None,
    inputs: Mapping[str, object] | None = None,
    threads: int | None = None,
    cluster: str | None = None,
    plot: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Result:
    """Run a program until every branch ends, the bounds are within `tolerance`, or a budget is spent.

    Each keyword is the flag of `msiam run` with that name, and `inputs` is `--set`. `memory` may also be a `Memory`.
    A spent budget is no error: the result holds the bounds so far. Raises `Error`, and on Ctrl-C `Interrupted`.
    """
    settings.check_real("tolerance", tolerance)
    settings.check_real("timeout", timeout)
    settings.check_whole("max_steps", max_steps)
    settings.check_whole("shots", shots, 1, settings.MAX_SHOTS)
    settings.check_whole("seed", seed, -math.inf)
    settings.check_whole("top", top)
    settings.check_whole("threads", threads, 1)
    if plot is not None:
        from msiam.viewer import plots

        plots.check_plot(plot)
    if cluster is not None and shots is None:
        raise Error("`--cluster` shares out shots, and none were asked for", "add `--shots N`")
    program = as_program(program).given(inputs)
    typed = program.typed(memory)
    seed = int.from_bytes(os.urandom(8)) if seed is None else int(seed)
    sample = None if shots is None else Shots(int(shots), seed)
    limits = Limits(tolerance or 0.0, max_steps, timeout)
    if threads is not None:
        from memories import quantum
    with nullcontext() if threads is None else quantum.threads(threads):
        process = process_of(typed, engine, strategy, seed)
        if cluster is None or sample is None:
            result = unfold(typed, engine, process, limits, sample, top, progress)
        else:
            from msiam.remote import Order, sample_on

            order = Order.of(program, memory, engine, strategy, seed, limits)
            result = summed_up(typed, engine, *sample_on(cluster, order, typed, process, sample), top)
    if plot is not None:
        plots.save_plot(result, plot)
    if result.spent == "interrupt":
        raise Interrupted(result)
    return result


def unfold(
    typed: Typed,
    engine: str,
    process: Process,
    limits: Limits,
    shots: Shots | None = None,
    top: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """The answer of any process that runs `typed`."""
    tally = Tally(typed.memory)
    watch = None if progress is None else lambda so_far: progress(so_far.steps, float(so_far.arrived))
    with located():
        unfolding = Unfolding(process, tally.collect, shots, watch).run(limits)
    return summed_up(typed, engine, unfolding, tally, top)


def summed_up(typed: Typed, engine: str, unfolding: Unfolding, tally: Tally, top: int | None = None) -> Result:
    registers, exact = typed.file.registers, typed.memory.exact
    bounds = Bounds(plus(unfolding.unresolved, tally.unread), exact, unfolding.steps)
    if unfolding.complete:
        # Finitely many branches, which all end: no rounding can change that.
        converges = Interval(1.0, 1.0, "1" if exact and not isinstance(unfolding.arrived, float) else None)
    else:
        converges = Interval(Bounds(ONE, exact, unfolding.steps).interval(unfolding.arrived).lower, 1.0)
    outcomes = tally.outcomes(bounds, registers)
    slack = tally.bulk.slack if tally.bulk else 0.0
    too_many = f"a result has over {MAX_READ:,} values, so the bounds allow for those left out: try `--shots N`"
    return Result(
        memory=typed.memory.name,
        engine=engine,
        type=str(typed.term.type),
        converges=converges,
        outcomes=outcomes,
        steps=unfolding.steps,
        stopped=unfolding.stopped or "budget",
        registers=None if registers is None else tuple(name for name, _ in registers),
        unfinished=None if unfolding.shots is None else unfolding.shots.count - unfolding.shots_arrived,
        unlisted=1.0 if unfolding.shots else min(1.0, bounds.interval(0 * ONE).upper + slack),
        spent=unfolding.spent,
        notes=(*typed.notes, too_many) if tally.unread or slack else typed.notes,
        history=tuple(unfolding.history),
        shown=top,
    )
