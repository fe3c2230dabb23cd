"""What a run needs to know of its program beforehand."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from memories.interface import Memory, base_of
from msiam.answer.tally import Tally
from msiam.programs.program import Typed
from msiam_base.rejection import REJECT
from pcf import core


def tally_for(memory: Memory[Any]) -> Tally:
    if base_of(memory) is memory:
        return Tally(memory)
    from memories.values.memory import ValueMemory
    from msiam.answer.structured import StructuredTally

    assert isinstance(memory, ValueMemory)
    return StructuredTally(memory)


def recursions_of(term: core.Term) -> Iterator[core.LetRec]:
    return (part for part in _parts(term) if isinstance(part, core.LetRec))


def can_reject(typed: Typed) -> bool:
    """Whether the program has an `observe`."""
    if not typed.file.values:
        return False
    return any(isinstance(part, core.Constant) and part.operation.name == REJECT for part in _parts(typed.term))


def _parts(term: core.Term) -> Iterator[core.Term]:
    todo = [term]
    while todo:
        yield (term := todo.pop())
        todo += core.subterms(term)
