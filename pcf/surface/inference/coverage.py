"""Whether a `match` misses a case, and which of its cases can be reached.

The method is that of Maranget, *Warnings for Pattern Matching*.
The values of the subject are split into classes, by the tag at one *position* after another. A *row* is a case that may
still match the class, with the tags that it has yet to find. A class is settled when its first row wants no more, and
is missed if it has no row.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count
from typing import NamedTuple, TypeAlias

from immutables import Map

from msiam_base.budget import checkpoint
from msiam_base.descent import Descent, call, descend
from msiam_base.formatting import show_integer
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Span
from pcf.surface.typed import Constructed, Pattern

# The question is as hard as satisfiability. This bounds the rows that are looked at, in all classes together.
MAX_ROWS = 300_000
_SHOWN_PARTS = 60

# A part of the subject. The whole is 0.
_Position: TypeAlias = int


class _Row(NamedTuple):
    case: int
    wanted: Map[_Position, Constructed]


# What a class is known to have at each position that was split: a tag, and the positions of its fields.
_Known: TypeAlias = Map[_Position, tuple[str | int, tuple[_Position, ...]]]


def reachable_cases(patterns: Sequence[Pattern], span: Span) -> set[int]:
    """The numbers of the cases that some value reaches. Raises `SourceError` if a value reaches none."""
    positions = count(1)
    reached: set[int] = set()
    rows_seen = 0
    todo: list[tuple[list[_Row], _Known]] = [
        ([_wanting(_Row(case, Map()), [0], [pattern]) for case, pattern in enumerate(patterns)], Map())
    ]
    while todo:
        checkpoint()
        rows, known = todo.pop()
        if not rows:
            example = descend(_Example(known).text(0, bracketed=False))
            raise SourceError(
                f"this `match` has no case for `{example}`", span, "add that case, or end with `| _ -> ...`"
            )
        if not rows[0].wanted:
            reached.add(rows[0].case)
            continue
        position = min(rows[0].wanted)
        classes: dict[str | int, tuple[list[_Row], list[_Position]]] = {
            tag: ([], [next(positions) for _ in range(arity)]) for tag, arity in _tags(rows, position).items()
        }
        for row in rows:
            pattern = row.wanted.get(position)
            if pattern is None:
                for members, _ in classes.values():
                    members.append(row)
            else:
                members, fields = classes[pattern.tag]
                members.append(_wanting(row._replace(wanted=row.wanted.delete(position)), fields, pattern.fields))
            rows_seen += len(classes) if pattern is None else 1
            if rows_seen > MAX_ROWS:
                hint = "split it into several, one inside another"
                raise SourceError(
                    f"this `match` takes more than {MAX_ROWS:,} steps to check for missing cases", span, hint
                )
        todo += [
            (members, known.set(position, (tag, tuple(fields)))) for tag, (members, fields) in reversed(classes.items())
        ]
    return reached


def _wanting(row: _Row, positions: Sequence[_Position], patterns: Sequence[Pattern]) -> _Row:
    tagged = (
        (at, pattern) for at, pattern in zip(positions, patterns, strict=True) if isinstance(pattern, Constructed)
    )
    return row._replace(wanted=row.wanted.update(tagged))


def _tags(rows: list[_Row], position: _Position) -> dict[str | int, int]:
    """The tags that the rows want there, and one that stands for all the others, each with its number of fields."""
    tags = {pattern.tag: len(pattern.fields) for row in rows if (pattern := row.wanted.get(position))}
    variants = rows[0].wanted[position].variants
    if variants is None:
        tags[next(number for number in count() if number not in tags)] = 0
    elif other := next((tag for tag in variants if tag not in tags), None):
        tags[other] = variants[other]
    return tags


class _Example:
    """The writer of a class as a pattern."""

    def __init__(self, known: _Known) -> None:
        self._known = known
        self._parts_left = _SHOWN_PARTS

    def text(self, position: _Position, bracketed: bool) -> Descent[str]:
        self._parts_left -= 1
        if position not in self._known or self._parts_left < 0:
            return "_"
        tag, fields = self._known[position]
        if isinstance(tag, int):
            text = show_integer(tag)
            return f"({text})" if bracketed and tag < 0 else text
        if tag == "pair":
            firsts, last = self._spine(position, tag)
            return f"({', '.join((yield from self._texts([*firsts, last], bracketed=False)))})"
        if tag in ("cons", "nil"):
            items, rest = self._spine(position, "cons")
            if rest in self._known:
                return f"[{', '.join((yield from self._texts(items, bracketed=False)))}]"
            text = " :: ".join((yield from self._texts([*items, rest], bracketed=True)))
        else:
            text = " ".join(["()" if tag == "unit" else tag, *(yield from self._texts(fields, bracketed=True))])
        return f"({text})" if bracketed and fields else text

    def _texts(self, positions: Sequence[_Position], bracketed: bool) -> Descent[list[str]]:
        texts = []
        for position in positions:
            texts.append((yield from call(self.text(position, bracketed))))
        return texts

    def _spine(self, position: _Position, tag: str) -> tuple[list[_Position], _Position]:
        """The left fields of nodes with this tag, each the right field of the one before, and what follows them."""
        lefts = []
        while position in self._known and self._known[position][0] == tag:
            left, position = self._known[position][1]
            lefts.append(left)
        return lefts, position
