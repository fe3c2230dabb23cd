"""What only the whole of a file can tell: which gates it leaves undefined, whose dialect it is in, and what to note."""

from __future__ import annotations

import os
from collections import Counter
from typing import NamedTuple

from calculi.qasm import syntax
from calculi.qasm.dialects import conflict_remark, included_gates
from calculi.qasm.gate_library import BRAKET, GATES, QISKIT
from calculi.qasm.reading.includes import BRAKET_LIBRARY, beside
from calculi.qasm.reading.keywords import NATIVE_STATEMENT
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Source, Span

_MAX_NOTES = 20


class _Definition(NamedTuple):
    """`earlier` is the place where the name was first applied as a gate, if that is before the end of `span`."""

    span: Span
    is_gate: bool
    earlier: Span | None


class Survey:
    """The parser fills it in. `applied` has the first place where each name stands as a gate.

    `defined` has the gates and subroutines so far, and `variables` the other names, whatever their scope.
    """

    def __init__(self) -> None:
        self.applied: dict[str, Span] = {}
        self.defined: dict[str, _Definition] = {}
        self.variables: set[str] = set()
        self.included: set[str] = set()
        self.feedback_keys: set[int] = set()
        self.has_braket_pragma = False
        self._first_place: dict[str, Span] = {}
        self._times: Counter[str] = Counter()

    def note(self, span: Span, remark: str) -> None:
        self._first_place.setdefault(remark, span)
        self._times[remark] += 1

    def apply(self, name: syntax.Name) -> None:
        self.applied.setdefault(name.name, name.span)

    def apply_all(self, run: syntax.Run) -> None:
        for name, _, _, span in run.calls:
            if name not in self.applied:
                self.applied[name] = span._replace(end=span.start + len(name))

    def define(self, name: syntax.Name, span: Span, is_gate: bool) -> None:
        self.defined.setdefault(name.name, _Definition(span, is_gate, self.applied.get(name.name)))

    def include(self, library: str, span: Span) -> None:
        self.included.add(library)
        if span.source.path and os.path.isfile(beside(library, span)):
            self.note(span, f"the built-in {library} is used, not the file of that name beside this one")

    def conclude(self, version: int) -> None:
        """Keep a gate that no include brings from standing in for one of the file's own, and note those that differ."""
        included = included_gates(self.included, version)
        for name, span in self.applied.items():
            own = self.defined.get(name)
            if own and name not in included:
                _check_own(name, span, own, version)
            elif (not own or own.earlier) and (remark := conflict_remark(name, self.included)):
                self.note(span, remark)

    def implied(self, span: Span) -> list[syntax.Library]:
        """Braket writes no include. Its pragmas and the names of its gates give it away."""
        names = self.applied.keys() - self.defined.keys() - QISKIT.keys()
        is_brakets = self.has_braket_pragma or not names.isdisjoint(BRAKET)
        return [syntax.Library(BRAKET_LIBRARY, span)] if is_brakets and not self.included else []

    def notes(self, main: Source) -> list[str]:
        notes = []
        for remark, span in self._first_place.items():
            times = f" ({self._times[remark]:,} times in all)" if self._times[remark] > 1 else ""
            file = "" if span.source is main else f" of {span.source.name}"
            notes.append(f"line {span.source.position(span.start)[0]}{file}: {remark}{times}")
        if len(notes) > _MAX_NOTES + 1:
            notes[_MAX_NOTES:] = [f"{len(notes) - _MAX_NOTES:,} more notes of this kind are left out"]
        return notes


def _check_own(name: str, applied: Span, own: _Definition, version: int) -> None:
    """The file has a gate or a subroutine `name`, and first applies it as a gate at `applied`."""
    if not own.is_gate:
        raise SourceError(f"`{name}` is a subroutine, not a gate", applied, f"call it as `{name}(...)`")
    if own.earlier is None:
        return
    if applied.source is own.span.source and own.span.start <= applied.start < own.span.end:
        raise SourceError(f"the gate `{name}` cannot apply itself", applied)
    if name in GATES[version] or NATIVE_STATEMENT.fullmatch(name):
        raise SourceError(f"the gate `{name}` is applied before it is defined", applied, "move its definition up")
