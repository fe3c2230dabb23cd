"""`solve`: search for the answer within the budget, and say how it was found and what it leaves open."""

from __future__ import annotations

from typing import assert_never

import gmpy2
from attrs import evolve, fields

from memories.catalogue import MemoryChoice
from memories.interface import base_of
from msiam.answer.notes import on_floats
from msiam.answer.outcomes import Interval
from msiam.answer.result import Result
from msiam.programs.program import Program, Typed
from msiam.running import hints
from msiam.running.run import not_started
from msiam.solver import provisos, tuning
from msiam.solver.exploration import Exploration, Status
from msiam.solver.findings import NOTHING, SAMPLE, Finding, Solved, answer_of
from msiam.solver.search import Search
from msiam.unfolding.unfolding import Limits, Progress
from msiam_base.budget import Exhausted, OutOfTime, overtime, time_limit
from msiam_base.interruption import Interrupted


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
            return _as_solved(not_started(late, "solver"), NOTHING.method)
        search = Search(typed, float(min(1, limits.tolerance)), limits.max_steps, progress)
        try:
            with search.within(limits.timeout):
                search.run()
        except KeyboardInterrupt:
            search.spent = "interrupt"
        result = evolve(_answer(search, explain), shown=top)
    if search.spent == "interrupt":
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
    """The better of the two answers. It is *closed* if it is as narrow as was asked, and else `stopped` is `budget`."""
    equations, unfolded = search.equations, search.unfolded
    if unfolded is not None and _machine_is_better(unfolded, search):
        result = _from_machine(unfolded, search.typed)
        closed = unfolded.spent is None
        explanation = ["no equations: the machine unfolded the program, as `msiam run` does"]
    else:
        result = _from_equations(equations, search.typed)
        # A small mass that was given up before any limit was reached counts as closed, with a note.
        closed = equations.is_within_tolerance() and (equations.is_within_relative_tolerance() or search.spent is None)
        explanation = _explanation(equations.finding) if explain else []
    if not search.recursive:
        # Without `letrec` or `$reject`, a typed program always ends.
        result = evolve(result, converges=Interval(1.0, 1.0, "1"))
    return evolve(
        result,
        stopped=result.stopped if closed else "budget",
        spent=None if closed else search.spent,
        notes=_notes(search, result, closed),
        explanation=tuple(explanation) if explain else (),
    )


def _machine_is_better(unfolded: Result, search: Search) -> bool:
    finding = search.equations.finding
    if search.equations.is_within_tolerance():
        return False
    if finding.final and any(map(provisos.outweighs_machine_rounding, search.rounded_parameters)):
        return False
    return unfolded.spent is None or unfolded.unlisted < float(finding.width) * (1 - tuning.MACHINE_ADVANTAGE)


def _as_solved(result: Result, method: str) -> Solved:
    return evolve(Solved(**{field.name: getattr(result, field.name) for field in fields(Result)}), method=method)


def _from_machine(unfolded: Result, typed: Typed) -> Solved:
    rounding = [] if typed.memory.exact else [provisos.MACHINE_ROUNDING]
    return evolve(_as_solved(unfolded, "unfolding"), notes=(*unfolded.notes, *rounding))


def _from_equations(equations: Exploration, typed: Typed) -> Solved:
    finding, account = equations.finding, equations.account
    result = answer_of(finding if account.is_exact else finding.without_closed_forms(), typed)
    trusted = [] if finding is NOTHING else [*on_floats(account), *provisos.on_memory(base_of(typed.memory))]
    return evolve(
        result,
        steps=equations.steps,
        history=tuple((steps, bounds.lower) for steps, bounds in equations.history),
        upper_history=tuple((steps, bounds.upper) for steps, bounds in equations.history),
        notes=(*result.notes, *trusted),
    )


def _explanation(finding: Finding) -> list[str]:
    try:
        with overtime(tuning.EXPLAINING_SECONDS):
            return finding.explain()
    except Exhausted:
        return ["there was no time or no room left to write the equations out"]


def _notes(search: Search, result: Solved, closed: bool) -> tuple[str, ...]:
    notes = list(result.notes)
    if rounded := search.rounded_parameters:
        notes.append(provisos.on_rounded_parameter(rounded[0]))
    notes += _why_no_better(search, result, closed)
    # Of the machine's hints only this one is passed on. The others are to use `solve`.
    suggests_shots = search.unfolded is not None and hints.SAMPLE in search.unfolded.hints
    if suggests_shots and not closed and not any("--shots" in note for note in notes):
        notes.append(SAMPLE)
    return tuple(notes)


def _why_no_better(search: Search, result: Solved, closed: bool) -> list[str]:
    equations = search.equations
    refusal = [] if closed or search.refusal is None else [f"the machine could not help, since {search.refusal}"]
    match equations.status:
        case Status.ABANDONED:
            return [equations.obstacle, *refusal]
        case Status.OPEN:
            if not closed:
                return ["not every state was explored, and the bounds allow for whatever the others may do", *refusal]
            if equations.is_within_tolerance() and not equations.is_within_relative_tolerance():
                return [
                    "the whole probability is below the tolerance, and was not resolved: `--tolerance 0` lets it go on"
                ]
            return []
        case Status.WHOLE:
            return [] if closed else _why_whole_equations_left_a_gap(equations.finding, result)
        case _:
            assert_never(equations.status)


def _why_whole_equations_left_a_gap(finding: Finding, result: Solved) -> list[str]:
    if not finding.final:
        return ["every state was explored, but the equations were not solved in time"]
    if not finding.notes:
        return ["every state was explored, but no narrower bounds could be certified"]
    # The finding's notes say why. An answer that was made from it has them already.
    return [] if result.method == finding.method else list(finding.notes)
