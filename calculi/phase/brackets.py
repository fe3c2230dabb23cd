"""The look-ahead that tells the brackets of a pattern from those of a term in it, by one pass to the pattern's end."""

from __future__ import annotations

from attrs import Factory, define

from msiam_base.text.tokens import END, Cursor, Token

KET = "a ket"


@define
class _Level:
    """The inside of a `(` or a `let`. It `may_be_term` until a ket or a `.` shows that it is none.

    `run` holds the brackets since the last such sign that may be terms.
    """

    opening: Token
    may_be_term: bool = True
    run: list[int] = Factory(list)

    def mark_as_pattern(self) -> None:
        self.may_be_term = False
        self.run.clear()


class Brackets:
    """A look-ahead, which answers questions about the `(` that comes next at a cursor."""

    def __init__(self, cursor: Cursor) -> None:
        self._cursor = cursor
        self._seen_up_to = 0
        self._possible_terms: set[int] = set()
        self._operands: set[int] = set()

    def may_be_term(self) -> bool:
        return self._look_ahead() in self._possible_terms

    def must_be_term(self) -> bool:
        """Whether it is under a `^`, or part of what a `;` joins. Only terms have those operators."""
        return self._look_ahead() in self._operands

    def _look_ahead(self) -> int:
        cursor = self._cursor
        start = cursor.token.start
        if start >= self._seen_up_to:
            here = cursor.mark()
            self._scan()
            self._seen_up_to = cursor.token.start
            cursor.reset(here)
        return start

    def _scan(self) -> None:
        cursor = self._cursor
        levels = [_Level(cursor.previous)]
        while len(levels) > 1 or not cursor.at(")", "then", END):
            token = cursor.advance()
            if token.kind in ("(", "let"):
                cursor.enter()
                levels.append(_Level(token))
            elif token.kind in (")", "then", END):
                cursor.leave()
                inner = levels.pop()
                if inner.opening.kind == "(":
                    self._closed(inner, levels[-1])
            elif token.kind in (KET, "."):
                levels[-1].mark_as_pattern()
            elif token.kind == ";":
                self._operands.update(levels[-1].run)
                levels[-1].run.clear()

    def _closed(self, inner: _Level, outer: _Level) -> None:
        if self._cursor.at("^", "†"):
            self._operands.add(inner.opening.start)
        if inner.may_be_term:
            self._possible_terms.add(inner.opening.start)
            outer.run.append(inner.opening.start)
        else:
            outer.mark_as_pattern()
