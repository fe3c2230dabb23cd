"""What an answer of `solve` takes on trust, as notes, and how a run may show that trust to be misplaced."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple

from memories.capabilities import Capability, can, compound_gates, declared_model, model_of
from memories.interface import Memory
from memories.operations import Operation
from msiam.answer.outcomes import Interval, apart
from msiam.answer.result import Result
from msiam.solver import tuning
from msiam.solver.evaluation.compiler import Compiled
from msiam_base.reals import is_double

# Equations take two states of a plug-in with floats for one if its key rounds them alike, which may be to few digits.
# So a run contradicts them only if it differs by more than this.
KEY_ROUNDING = 1e-4
# From this size on, the last digit of a double is worth 2⁻⁴² or more.
_LARGE_PARAMETER = 2.0**10

MACHINE_ROUNDING = "the machine's amplitudes are floats, so these bounds hold up to its rounding, as those of `run` do"


class RoundedParameter(NamedTuple):
    """A parameter of which only a float is known, and not the number that was meant."""

    operation: Operation
    value: float


def rounded_parameters(memory: Memory[Any], compiled: Compiled) -> Iterator[RoundedParameter]:
    """Those of a program. A float may carry its exact form, but a plug-in may take it for no more than a double."""
    compounds, built_in = compound_gates(memory), model_of(memory) is not None
    names = dict.fromkeys(operation.name for operation in compiled.operations)
    inside_compounds = (step for name in names if name in compounds for step, _ in compounds[name].steps)
    for operation in chain(compiled.operations, inside_compounds):
        for parameter in operation.parameters:
            if isinstance(parameter, float) and (is_double(parameter) or not built_in):
                yield RoundedParameter(operation, parameter)


def outweighs_machine_rounding(parameter: RoundedParameter) -> bool:
    """Whether its last digit may move the answer by more than the machine allows for its own rounding.

    The machine takes a float for the very number, and the equations do not. So its narrower bounds would mislead.
    """
    return abs(parameter.value) > _LARGE_PARAMETER


def on_rounded_parameter(parameter: RoundedParameter) -> str:
    """The note for a float. It comes with no record of how it was computed, so its error cannot be bounded here."""
    return (
        f"a parameter of `{parameter.operation.name}` was rounded to a float, "
        "so these bounds hold if such parameters are right to about 16 digits"
    )


def contradicts(unfolded: Result, solved: Result, memory: Memory[Any]) -> bool:
    """Whether a run of the machine, which trusts no key, lies outside the bounds of the equations."""
    slack = 0.0 if memory.exact else KEY_ROUNDING
    if apart(unfolded.converges, solved.converges, slack):
        return True
    if solved.outcomes.size > tuning.COMPARED_OUTCOMES:
        return False
    listed = {outcome.value: outcome for outcome in solved.outcomes}
    unlisted = Interval(0.0, solved.unlisted)
    likeliest = unfolded.top(tuning.COMPARED_OUTCOMES)
    return any(apart(outcome, listed.get(outcome.value, unlisted), slack) for outcome in likeliest)


def on_contradiction(memory: Memory[Any]) -> str:
    """The note for equations that a run has contradicted."""
    cause = "is not what it declares" if declared_model(memory) else "has a `key` that takes unlike states for one"
    return f"the equations were given up, since a run contradicts them: `{memory.name}` {cause}. Try `msiam laws`"


def on_memory(memory: Memory[Any]) -> list[str]:
    """The notes on what equations trust of a plug-in: which of its states are the same, or what it declares."""
    tested = "`msiam laws` tests that"
    if model_of(memory) is None:
        same = "registers with equal contents" if can(memory, Capability.REGISTERS) else "states with equal keys"
        return [f"this answer rests on the `key` of `{memory.name}`: {same} must behave alike. {tested}"]
    if model := declared_model(memory):
        return [f"this answer rests on `{memory.name}` behaving as the memory `{model}`, as it declares. {tested}"]
    return []
