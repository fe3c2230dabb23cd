"""What an answer of `solve` takes on trust, as notes, and how a run may show that trust to be misplaced."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain
from typing import Any

from memories.capabilities import Capability, can, compound_gates, declared_model, model_of
from memories.interface import Memory
from memories.operations import Operation
from msiam.answer.outcomes import Interval, Outcome, apart
from msiam.answer.result import Result
from msiam.solver import tuning
from msiam.solver.evaluation.compiler import Compiled
from msiam_base.reals import is_double

# Equations take two states of a plug-in with floats for one if its key rounds them alike, which may be to few digits.
KEY_ROUNDING = 1e-4

MACHINE_ROUNDING = "the machine's amplitudes are floats, so these bounds hold up to its rounding, as those of `run` do"


def floats_of(memory: Memory[Any], compiled: Compiled) -> Iterator[tuple[Operation, float]]:
    """The parameters whose true value is lost. A plug-in may well take any float for no more than a double."""
    compounds, built_in = compound_gates(memory), model_of(memory) is not None
    used = dict.fromkeys(operation.name for operation in compiled.operations)
    inner = (step for name in used if name in compounds for step, _ in compounds[name].steps)
    for operation in chain(compiled.operations, inner):
        for parameter in operation.parameters:
            if isinstance(parameter, float) and (is_double(parameter) or not built_in):
                yield operation, parameter


def on_float(operation: Operation) -> str:
    """A float comes with no record of how it was computed, so its error cannot be bounded here."""
    return (
        f"a parameter of `{operation.name}` was rounded to a float, "
        "so these bounds hold if such parameters are right to about 16 digits"
    )


def contradicts(unfolded: Result, solved: Result, memory: Memory[Any]) -> bool:
    """Whether a run of the machine, which trusts no key, lies outside the bounds of the equations."""
    pairs: list[tuple[Interval | Outcome, Interval | Outcome]] = [(unfolded.converges, solved.converges)]
    if solved.outcomes.size <= tuning.COMPARED_OUTCOMES:
        listed = {outcome.value: outcome for outcome in solved.outcomes}
        pairs += [
            (it, listed.get(it.value, Interval(0.0, solved.unlisted))) for it in unfolded.top(tuning.COMPARED_OUTCOMES)
        ]
    slack = 0.0 if memory.exact else KEY_ROUNDING
    return any(apart(a, b, slack) for a, b in pairs)


def on_contradiction(memory: Memory[Any]) -> str:
    cause = "is not what it declares" if declared_model(memory) else "has a `key` that takes unlike states for one"
    return f"the equations were given up, since a run contradicts them: `{memory.name}` {cause}. Try `msiam laws`"


def on_memory(memory: Memory[Any]) -> list[str]:
    """What equations take on trust from a plug-in: which of its states are the same, or what it declares."""
    tested = "`msiam laws` tests that"
    if model_of(memory) is None:
        same = "registers with equal contents" if can(memory, Capability.REGISTERS) else "states with equal keys"
        return [f"this answer rests on the `key` of `{memory.name}`: {same} must behave alike. {tested}"]
    if model := declared_model(memory):
        return [f"this answer rests on `{memory.name}` behaving as the memory `{model}`, as it declares. {tested}"]
    return []
