"""Telling the brackets of a pattern from those of a term in it, by one look ahead to the end of the pattern."""

from __future__ import annotations

from attrs import Factory, define

from msiam_base.text.tokens import END, Cursor, Token

KET = "a ket"


@define
class _Level:
    """The inside of a `(` or a `let`. It is `plain` until a ket or a `.` shows that it is no term.

    `run` holds the plain brackets since the last such sign.
    """

    opening: Token
    plain: bool = True
    run: list[int] = Factory(list)

    def spoil(self) -> None:
        self.plain = False
        self.run.clear()


class Brackets:
    """Answers about the `(` that comes next at a cursor."""

    def __init__(self, cursor: Cursor) -> None:
        self._cursor = cursor
        self._seen_up_to = 0
        self._plain: set[int] = set()
        self._operands: set[int] = set()

    def may_be_term(self) -> bool:
        return self._look_ahead() in self._plain

    def must_be_term(self) -> bool:
        """It is under a `^`, or part of what a `;` joins. Only terms have those operators."""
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
                levels[-1].spoil()
            elif token.kind == ";":
                self._operands.update(levels[-1].run)
                levels[-1].run.clear()

    def _closed(self, inner: _Level, outer: _Level) -> None:
        if self._cursor.at("^", "†"):
            self._operands.add(inner.opening.start)
        if inner.plain:
            self._plain.add(inner.opening.start)
            outer.run.append(inner.opening.start)
        else:
            outer.spoil()
