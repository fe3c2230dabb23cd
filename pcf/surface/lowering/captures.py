"""Lambda lifting (Johnsson): each routine is handed the registers that it captures, so that it may be given a `!`."""

from __future__ import annotations

from collections.abc import Sequence
from operator import attrgetter

from gmpy2 import mpq

from msiam_base.budget import checkpoint
from msiam_base.text.diagnostics import SourceError
from pcf.surface.lowering.blocks import Routine, Update

# A register is handed down through every call on the way to its use, which can be quadratic in the program.
MAX_HANDED = 200_000


def hand_over_captures(routines: Sequence[Routine]) -> None:
    _spread(routines)
    for routine in routines:
        captured = sorted(routine.captured, key=attrgetter("number"))
        if routine.packing is None:
            routine.parameters[:0] = captured
            for _, call in routine.calls:
                call.inputs[:0] = captured
        elif captured:
            _, packing = routine.packing
            packing.inputs, packing.parameters = captured, (mpq(len(captured)),)
            opening = Update("$open.closure", packing.parameters, routine.parameters[:1], captured, packing.span)
            routine.body.statements.insert(0, opening)


def _spread(routines: Sequence[Routine]) -> None:
    """To call a routine, or to make a closure of it, is to read all that it captures."""
    todo = [(routine, register) for routine in routines for register in routine.captured]
    handed = 0
    while todo:
        checkpoint()
        routine, register = todo.pop()
        for user, _ in [routine.packing] if routine.packing else routine.calls:
            handed += 1
            if register.owner is not user and register not in user.captured:
                user.captured.add(register)
                todo.append((user, register))
        if handed > MAX_HANDED:
            message = f"the functions of this program are handed more than {MAX_HANDED:,} captured variables in all"
            raise SourceError(message, routine.code.span, "keep what many functions need in one list or constructor")
