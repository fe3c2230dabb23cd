"""The survey of a file's names, which the parser fills in as it reads.

Only the whole of a file can tell which gates it leaves undefined, and whose dialect it is in.
"""

from __future__ import annotations

import os
from typing import NamedTuple

from calculi.qasm import syntax
from calculi.qasm.dialects import conflict_remark, included_gates
from calculi.qasm.gate_library import BRAKET, BRAKET_LIBRARY, GATES, QISKIT
from calculi.qasm.reading.includes import beside
from calculi.qasm.reading.keywords import NATIVE_STATEMENT
from calculi.qasm.reading.notes import ReadingNotes
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Span


class _Definition(NamedTuple):
    """A gate or a subroutine of the file. `earlier` is where it is first applied, if before the end of `span`."""

    span: Span
    is_gate: bool
    earlier: Span | None


class NameSurvey:
    """What the parser has met so far, in a file and in all that it includes."""

    def __init__(self) -> None:
        # The first place where each name stands as a gate.
        self.applied: dict[str, Span] = {}
        # The gates and subroutines, and all other names whatever their scope.
        self.defined: dict[str, _Definition] = {}
        self.variables: set[str] = set()
        # The built-in libraries.
        self.included: set[str] = set()
        self.feedback_keys: set[int] = set()
        self.has_braket_pragma = False
        self.notes = ReadingNotes()

    def record_use(self, name: syntax.Name) -> None:
        self.applied.setdefault(name.name, name.span)

    def record_uses(self, run: syntax.GateRun) -> None:
        for name, _, _, span in run.calls:
            if name not in self.applied:
                self.applied[name] = span._replace(end=span.start + len(name))

    def record_definition(self, name: syntax.Name, span: Span, is_gate: bool) -> None:
        self.defined.setdefault(name.name, _Definition(span, is_gate, self.applied.get(name.name)))

    def record_include(self, library: str, span: Span) -> None:
        self.included.add(library)
        if span.source.path and os.path.isfile(beside(library, span)):
            self.notes.add(span, f"the built-in {library} is used, not the file of that name beside this one")

    def conclude(self, version: int) -> None:
        """Check the uses of gates, now that all definitions are known, and note the gates on which tools differ.

        A vendor's gate that no include brings must not stand in for one that the file defines later.
        """
        included = included_gates(self.included, version)
        for name, span in self.applied.items():
            own = self.defined.get(name)
            if own and name not in included:
                _check_own(name, span, own, version)
            elif (not own or own.earlier) and (remark := conflict_remark(name, self.included)):
                self.notes.add(span, remark)

    def implied_libraries(self, span: Span) -> list[syntax.Library]:
        """Braket's library, if the file is Braket's. It writes no include, but its pragmas and gates give it away."""
        names = self.applied.keys() - self.defined.keys() - QISKIT.keys()
        is_brakets = self.has_braket_pragma or not names.isdisjoint(BRAKET)
        return [syntax.Library(BRAKET_LIBRARY, span)] if is_brakets and not self.included else []


def _check_own(name: str, applied: Span, own: _Definition, version: int) -> None:
    """Refuse the first use of `name` as a gate, at `applied`, if the file's own definition cannot serve it."""
    if not own.is_gate:
        raise SourceError(f"`{name}` is a subroutine, not a gate", applied, f"call it as `{name}(...)`")
    if own.earlier is None:
        return
    if applied.source is own.span.source and own.span.start <= applied.start < own.span.end:
        raise SourceError(f"the gate `{name}` cannot apply itself", applied)
    if name in GATES[version] or NATIVE_STATEMENT.fullmatch(name):
        raise SourceError(f"the gate `{name}` is applied before it is defined", applied, "move its definition up")
