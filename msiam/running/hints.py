"""What helps a run that was cut short, besides a larger budget.

`solve` helps where states repeat: in a recursion, and on a classical memory wherever branches meet again. It cannot
hold many outcomes, nor many qubits. `--shots` helps where the branches or the outcomes are many, and is of no use to a
single long branch.
"""

from __future__ import annotations

from collections.abc import Iterator

from msiam.answer.tally import Tally
from msiam.programs.program import Typed
from msiam.settings import SOLVABLE_BITS, SOLVABLE_QUBITS
from msiam.unfolding.unfolding import Unfolding
from pcf import core

SOLVE_RECURSION = "`msiam solve` may close these bounds, as it does not unfold recursion"
SOLVE_BRANCHES = "`msiam solve` may close these bounds, as it joins the branches that reach the same state"
SAMPLE = "`--shots N` gives a sample, as it follows no more than N branches and outcomes"
FEWER_SHOTS = "fewer shots follow fewer branches and outcomes"

# A run that has met so many values, or has so many branches open, is held up by their number.
_MANY_VALUES, _MANY_BRANCHES = 1 << 12, 16


def hints_for(typed: Typed, unfolding: Unfolding, tally: Tally) -> tuple[str, ...]:
    if unfolding.spent is None:
        return ()
    many_values = bool(tally.unread) or tally.size > _MANY_VALUES
    many_branches = unfolding.open_branches > _MANY_BRANCHES
    fewer = FEWER_SHOTS if unfolding.shots else SAMPLE
    if not many_values and 1 - unfolding.arrived > 1e-9:
        if recursions := list(recursions_of(typed.term)):
            if typed.memory.exact or _few_qubits(recursions):
                return (SOLVE_RECURSION,)
        elif many_branches and typed.memory.exact and typed.term.type.size <= SOLVABLE_BITS:
            return SOLVE_BRANCHES, fewer
    return (fewer,) if many_values or many_branches else ()


def recursions_of(term: core.Term) -> Iterator[core.LetRec]:
    todo = [term]
    while todo:
        if isinstance(term := todo.pop(), core.LetRec):
            yield term
        todo += core.subterms(term)


def _few_qubits(recursions: list[core.LetRec]) -> bool:
    """The registers that a recursion is given stand for the qubits that are alive in it."""
    return all(recursion.function.type.parts[0].size <= SOLVABLE_QUBITS for recursion in recursions)
