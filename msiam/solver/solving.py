"""`solve`: search for the answer within the budget, and say how it was found and what it leaves open."""

from __future__ import annotations

import math

import gmpy2
from attrs import evolve, fields

from memories.catalogue import MemoryChoice
from msiam.answer.outcomes import Interval
from msiam.answer.result import Result
from msiam.programs.program import Program, Typed
from msiam.running import hints
from msiam.running.run import Progress, not_started
from msiam.solver import provisos, tuning
from msiam.solver.findings import NOTHING, SAMPLE, Finding, Solved, answer_of
from msiam.solver.search import Search
from msiam.unfolding.unfolding import Limits
from msiam_base.budget import Exhausted, OutOfTime, overtime, time_limit
from msiam_base.interruption import Interrupted

# The machine takes a float for the very number. From this size on, its last digit outweighs the machine's own padding.
_LARGE_FLOAT = 2.0**10


def solve_program(
    program: Program,
    memory: MemoryChoice | None,
    limits: Limits,
    *,
    top: int | None = None,
    explain: bool = False,
    progress: Progress | None = None,
) -> Solved:
    """The answer of `msiam.solve`, which has checked the arguments."""
    # A context of its own: the caller's may round otherwise, or trap.
    with time_limit(limits.timeout), gmpy2.context():
        try:
            typed = program.typed(memory)
        except OutOfTime as late:
            result, spent = _as_solved(not_started(late, "solver"), NOTHING.method), None
        else:
            steps = math.inf if limits.max_steps is None else limits.max_steps
            search = Search(typed, float(min(1, limits.tolerance)), steps, progress)
            try:
                with search.within(limits.timeout):
                    search.run()
            except KeyboardInterrupt:
                search.spent = "interrupt"
            result, spent = evolve(_answer(search, explain), shown=top), search.spent
    if spent == "interrupt":
        raise Interrupted(result)
    return result


def certify(typed: Typed, tolerance: float, max_steps: int) -> Solved:
    """Bounds from the equations alone, for checking the engines against. They are [0, 1] at worst.

    The clock plays no part, unless the caller has set a budget.
    """
    with gmpy2.context():
        search = Search(typed, tolerance, max_steps, None)
        with search.within(None):
            search.run_equations()
        return _answer(search, explain=False)


def _answer(search: Search, explain: bool) -> Solved:
    unfolded = search.unfolded
    if unfolded is not None and _is_better(unfolded, search):
        result, closed = _from_machine(unfolded, search), unfolded.spent is None
        lines = ["no equations: the machine unfolded the program, as `msiam run` does"]
    else:
        result = _from_equations(search)
        closed = search.is_within_tolerance() and (search.is_sharp() or search.spent is None)
        lines = _explanation(search.finding) if explain else []
    if not search.recursive:
        # Without `letrec`, a typed program always ends.
        result = evolve(result, converges=Interval(1.0, 1.0, "1"))
    floats = [provisos.on_float(operation) for operation, _ in search.floats[:1]]
    notes = [*result.notes, *floats, *_reasons(search, result, closed)]
    # The machine's other hints are to use `solve`.
    if not closed and unfolded is not None and hints.SAMPLE in unfolded.hints and "--shots" not in "".join(notes):
        notes.append(SAMPLE)
    return evolve(
        result,
        stopped=result.stopped if closed else "budget",
        spent=None if closed else search.spent,
        notes=tuple(notes),
        explanation=tuple(lines) if explain else (),
    )


def _is_better(unfolded: Result, search: Search) -> bool:
    finding = search.finding
    if search.is_within_tolerance() or (finding.final and any(abs(x) > _LARGE_FLOAT for _, x in search.floats)):
        return False
    return unfolded.spent is None or unfolded.unlisted < float(finding.width) * (1 - tuning.MACHINE_ADVANTAGE)


def _as_solved(result: Result, method: str) -> Solved:
    return evolve(Solved(**{field.name: getattr(result, field.name) for field in fields(Result)}), method=method)


def _from_machine(unfolded: Result, search: Search) -> Solved:
    rounding = [] if search.typed.memory.exact else [provisos.MACHINE_ROUNDING]
    return evolve(_as_solved(unfolded, "unfolding"), notes=(*unfolded.notes, *rounding))


def _from_equations(search: Search) -> Solved:
    result = answer_of(search.finding, search.typed)
    trusted = [] if search.finding is NOTHING else provisos.on_memory(search.typed.memory)
    return evolve(
        result,
        steps=search.steps,
        history=tuple((steps, bounds.lower) for steps, bounds in search.history),
        upper_history=tuple((steps, bounds.upper) for steps, bounds in search.history),
        notes=(*result.notes, *trusted),
    )


def _explanation(finding: Finding) -> list[str]:
    try:
        with overtime(tuning.EXPLAINING_SECONDS):
            return finding.explain()
    except Exhausted:
        return ["there was no time or no room left to write the equations out"]


def _reasons(search: Search, result: Solved, closed: bool) -> list[str]:
    """Why the answer is no better."""
    finding = search.finding
    refusal = [] if closed or search.refusal is None else [f"the machine could not help, since {search.refusal}"]
    if search.obstacle is not None:
        return [search.obstacle, *refusal]
    if closed:
        if search.exploring and search.is_within_tolerance() and not search.is_sharp():
            return ["the whole probability is below the tolerance, and was not resolved: `--tolerance 0` lets it go on"]
        return []
    if search.exploring:
        return ["not every state was explored, and the bounds allow for whatever the others may do", *refusal]
    if not finding.final:
        return ["every state was explored, but the equations were not solved in time"]
    if result.method == finding.method and finding.notes:
        return []
    return list(finding.notes) or ["every state was explored, but no narrower bounds could be certified"]
