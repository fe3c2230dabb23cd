"""The choice of a program's memory, where the caller or the program's first lines make one."""

from __future__ import annotations

from typing import Any

from memories.catalogue import MemoryChoice, UnknownMemory, find_memory
from memories.interface import Memory
from msiam.programs.languages import with_used_gates
from msiam_base.budget import in_time
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Source
from pcf.syntax import Directive


class Unnamed(SourceError):
    """The `memory` line names no known memory."""


@in_time("choosing the memory")
def chosen_memory(
    choice: MemoryChoice | None, line: Directive | None, uses: tuple[Directive, ...], source: Source
) -> Memory[Any] | None:
    """The caller's `choice`, or else that of the `memory` line, with the gates in use. None if it is left open."""
    if choice is not None:
        memory = find_memory(choice)
    elif line is not None:
        try:
            memory = find_memory(line.text)
        except UnknownMemory as error:
            raise Unnamed(error.message, line.span, error.hint) from None
    elif uses:
        memory = find_memory("quantum")
    else:
        return None
    return with_used_gates(uses, source, memory) if uses else memory
