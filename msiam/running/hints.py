"""What helps a run that was cut short, besides a larger budget.

`solve` helps where states repeat: in a recursion, and on a classical memory wherever branches meet again. It cannot
hold many outcomes, nor many qubits. `--shots` helps where the branches or the outcomes are many, and is of no use to a
single long branch.
"""

from __future__ import annotations

from msiam.answer.tally import Tally
from msiam.programs.program import Typed
from msiam.running.survey import recursions_of
from msiam.settings import SOLVABLE_BITS, SOLVABLE_QUBITS
from msiam.unfolding.unfolding import Unfolding
from pcf import core

SOLVE_RECURSION = "`msiam solve` may close these bounds, as it does not unfold recursion"
SOLVE_BRANCHES = "`msiam solve` may close these bounds, as it joins the branches that reach the same state"
SAMPLE = "`--shots N` gives a sample, as it follows no more than N branches and outcomes"
SLIGHT_EVIDENCE = "the evidence is so unlikely that these bounds have few digits: a smaller `--tolerance` gives more"
FEWER_SHOTS = "fewer shots follow fewer branches and outcomes"

# A run that has met so many values, or has so many branches open, is held up by their number.
_MANY_VALUES, _MANY_BRANCHES = 1 << 12, 16
# Bounds on the evidence say little if they are wider than this share of it.
_SHARP = 1e-3


def hints_for(typed: Typed, unfolding: Unfolding, tally: Tally) -> tuple[str, ...]:
    if unfolding.spent is None:
        return ()
    many_values = tally.has_left_out or tally.size > _MANY_VALUES
    many_branches = unfolding.open_branches > _MANY_BRANCHES
    fewer = FEWER_SHOTS if unfolding.shots else SAMPLE
    if not many_values and 1 - unfolding.resolved > 1e-9:
        recursions = list(recursions_of(typed.term))
        if typed.file.values:
            # Here most recursions only go through a list, and no type tells how many qubits that holds.
            if many_branches:
                return SOLVE_BRANCHES, fewer
            if recursions and (typed.memory.exact or unfolding.resolved):
                return (SOLVE_RECURSION,)
        elif recursions:
            if typed.memory.exact or _few_qubits(recursions):
                return (SOLVE_RECURSION,)
        elif many_branches and typed.memory.exact and typed.term.type.size <= SOLVABLE_BITS:
            return SOLVE_BRANCHES, fewer
    return (fewer,) if many_values or many_branches else ()


def on_evidence(unfolding: Unfolding) -> list[str]:
    """The note for a run that met its tolerance by rejecting nearly all, so that its bounds say little."""
    if unfolding.stopped != "tolerance" or not unfolding.rejected:
        return []
    return [SLIGHT_EVIDENCE] if unfolding.unresolved > _SHARP * unfolding.arrived else []


def _few_qubits(recursions: list[core.LetRec]) -> bool:
    """The registers that a recursion is given stand for the qubits that are alive in it."""
    return all(recursion.function.type.parts[0].size <= SOLVABLE_QUBITS for recursion in recursions)
