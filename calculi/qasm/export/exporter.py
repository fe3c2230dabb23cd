"""`to_qasm`: the choice of an evaluator, and its attempts."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from calculi.qasm.export.core_evaluator import CoreEvaluator
from calculi.qasm.export.evaluator import Misjudged
from calculi.qasm.export.listing import Listing, require_qubits
from calculi.qasm.limits import deep_stack
from memories.interface import Memory, base_of
from msiam_base.text.diagnostics import SourceError
from pcf import core

if TYPE_CHECKING:
    from calculi.qasm.export.data.evaluator import DataEvaluator


def to_qasm(term: core.Term, memory: Memory[Any], surface_type: str | None = None) -> str:
    """OpenQASM 3 whose register `c` has the distribution of a closed term. Raises `Error` if there is none.

    A term that was elaborated has a `surface_type`. Then, or if it has values, a comment gives its result from `c`.
    """
    is_core = surface_type is None and memory is base_of(memory)
    if is_core:
        require_qubits(memory)
    if not term.type.ground:
        message = f"the program has the type `{surface_type or term.type}`, and a circuit cannot give a function"
        raise SourceError(message, term.span, "apply it to its arguments")
    misjudged: set[core.Term] = set()
    with deep_stack():
        while True:
            listing = Listing(base_of(memory), term.span)
            evaluator = CoreEvaluator(listing, misjudged) if is_core else _data_evaluator(listing, misjudged, memory)
            try:
                return evaluator.text(term)
            except Misjudged as finding:
                misjudged.add(finding.term)
            except RecursionError:
                raise SourceError("the program is nested too deeply to be exported", term.span) from None


def _data_evaluator(listing: Listing, misjudged: set[core.Term], memory: Memory[Any]) -> DataEvaluator:
    # A core program loads nothing of values.
    from calculi.qasm.export.data.evaluator import DataEvaluator
    from memories.values.memory import ValueMemory

    return DataEvaluator(listing, misjudged, memory if isinstance(memory, ValueMemory) else ValueMemory(memory))
