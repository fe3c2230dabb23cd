"""The notes that reading puts on a run. Those that need values are kept by `unfolding/notes.py`."""

from __future__ import annotations

from collections import Counter

from msiam_base.text.source import Source, Span

_MAX_NOTES = 20


class ReadingNotes:
    """The remarks so far. One that applies in many places is shown once, with its first place and their number."""

    def __init__(self) -> None:
        self._first_place: dict[str, Span] = {}
        self._times: Counter[str] = Counter()

    def add(self, span: Span, remark: str) -> None:
        self._first_place.setdefault(remark, span)
        self._times[remark] += 1

    def lines(self, main: Source) -> list[str]:
        """The text of each note. It names its file unless that is `main`."""
        notes = []
        for remark, span in self._first_place.items():
            times = f" ({self._times[remark]:,} times in all)" if self._times[remark] > 1 else ""
            file = "" if span.source is main else f" of {span.source.name}"
            notes.append(f"line {span.source.position(span.start)[0]}{file}: {remark}{times}")
        if len(notes) > _MAX_NOTES + 1:
            notes[_MAX_NOTES:] = [f"{len(notes) - _MAX_NOTES:,} more notes of this kind are left out"]
        return notes
