"""Faults: errors that are raised where no position in the file is at hand. Whoever has one turns them into messages."""

from __future__ import annotations

from calculi.qasm.limits import MAX_INTEGER_BITS
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Span


class Fault(Exception):
    """An operation that has no result, with a message and perhaps a hint."""

    def __init__(self, message: str, hint: str | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.hint = hint


class RepeatedQubit(Fault):
    """The fault of giving a gate one qubit twice. At a measured index, it stops only the runs that meet it."""


# All that `located` takes.
FAULTS = (Fault, ArithmeticError)


def located(fault: Exception, span: Span) -> SourceError:
    """The error to show for one of the `FAULTS`, met at `span`."""
    if isinstance(fault, Fault):
        return SourceError(fault.message, span, fault.hint)
    if isinstance(fault, ZeroDivisionError):
        return SourceError("this divides by zero", span)
    return SourceError(f"this is too large: the limit is {MAX_INTEGER_BITS:,} bits, or the range of a float", span)
