"""Whether a `<` after an atom opens a tuple, as in `f <x, y>`, or compares, as in `x < y`.

It opens a tuple if a comma and then a `>` follow, with no comparison before them and all at its own level: that is,
outside any brackets, `if ... else` or `let ... in` that begin after it. The look-ahead that settles one `<` settles
every other that it passes, so no token is looked at twice.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeAlias

from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Source
from msiam_base.text.tokens import Token
from pcf.parser.lexicon import MAX_NESTING

_OPEN_A_LEVEL = {"(", "[", "if", "match", "let", "letrec", "discard", "observe", "tick", "input", "type"}
_CLOSE_A_LEVEL = {")", "]", "else", "with", "in"}
_END_EVERY_TUPLE = {"==", "!=", "<=", ">=", "=", ">", ":", "then", "and"}


class Angle:
    """What follows a `<`, at its level. It opens a tuple if `is_closed`."""

    has_comma = False
    has_cases = False
    is_closed = False


# The `<`s of one level that may yet be closed, from left to right.
_Level: TypeAlias = list[Angle]


def settle_angles(tokens: Iterable[Token], source: Source) -> dict[int, Angle]:
    """By its offset, the `<` that `tokens` begins with, and each other that comes before that one is settled."""
    found: dict[int, Angle] = {}
    outermost: _Level = []
    levels = [outermost]
    for token in tokens:
        kind, level = token.kind, levels[-1]
        if kind == "<":
            found[token.start] = Angle()
            level.append(found[token.start])
        elif kind in _OPEN_A_LEVEL:
            levels.append([])
        elif kind in _CLOSE_A_LEVEL:
            levels.pop().clear()
            if kind == "with" and levels and levels[-1]:
                levels[-1][-1].has_cases = True
        elif level:
            _pass(kind, level)
        if not outermost:
            break
        if len(levels) + len(level) > MAX_NESTING:
            message = f"more than {MAX_NESTING:,} brackets and `<`s are open here"
            raise SourceError(message, source.span(token.start, token.end))
    return found


def _pass(kind: str, level: _Level) -> None:
    """Note what a token, which stays at its level, means for the open `<`s there."""
    if kind == ",":
        level[-1].has_comma = True
    elif kind == ">" and level[-1].has_comma:
        level.pop().is_closed = True
    elif kind == "|":
        # The next case of a `match`, so every tuple that began in the last case has ended.
        while level and not level[-1].has_cases:
            level.pop()
    elif kind in _END_EVERY_TUPLE:
        level.clear()
