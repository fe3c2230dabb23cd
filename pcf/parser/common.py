"""What the core's grammar and the surface's have in common: the header, and the errors that read the same in both."""

from __future__ import annotations

from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Span
from msiam_base.text.tokens import END, NAME, Cursor, Token
from pcf.parser.lexicon import PATH
from pcf.syntax import Directive

FUNCTION_HINT = "write a function as `\\x. body`"
PATTERN_HINT = "a pattern is a name, `(name : type)` or `<pattern, pattern>`"

_CLOSING = {"(": ")", "<": ">", "[": "]"}


def header(cursor: Cursor) -> tuple[Directive | None, tuple[Directive, ...]]:
    """The `memory` and the `use`s that a program begins with."""
    memory, uses = None, []
    # A closed term cannot start with a variable, so these two words need not be reserved.
    while cursor.at(NAME) and cursor.token.text in ("memory", "use"):
        word = cursor.advance()
        if word.text == "use":
            path = cursor.expect(PATH, 'write `use "gates.ph"`')
            uses.append(Directive(path.text[1:-1], cursor.span(path)))
        elif memory is None:
            name = cursor.expect(NAME, "write, for example, `memory quantum`")
            memory = Directive(name.text, cursor.span(name))
        else:
            raise SourceError("a program has one memory", cursor.span(word), "remove one of the `memory` lines")
    return memory, tuple(uses)


def expect_end(cursor: Cursor) -> None:
    if not cursor.at(END):
        raise cursor.expected(END, "a program is a single term: join its parts with `let ... in`")


def close_group(cursor: Cursor, opening: Token, length: int) -> None:
    """Take the bracket that ends a group of `length` parts."""
    cursor.close(_CLOSING[opening.kind], opening)
    if opening.kind == "<" and length == 1:
        raise short_tuple(cursor.since(opening))


def short_tuple(span: Span) -> SourceError:
    return SourceError("a tuple has at least two parts", span, "leave out the angle brackets")


def misplaced_keyword(cursor: Cursor) -> SourceError:
    word = cursor.token
    hint = "to pass it as an argument, put it in brackets; otherwise an `in`, `then` or `else` is missing before it"
    return SourceError(f"`{word.text}` cannot follow a term", cursor.span(word), hint)


def misplaced_bang(span: Span) -> SourceError:
    return SourceError("`!` stands only on a function type", span, "write `!(A -o B)`, with brackets")


def missing_parameter(cursor: Cursor, function: str) -> SourceError:
    return cursor.expected("a parameter", f"`letrec` defines a function: write `letrec {function} x = ...`")
