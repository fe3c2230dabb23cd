"""Patterns, and the cases of a `match`.

They differ in a bare word. In a pattern, as in the core, that is a variable even if it is `true` or has a capital. But
what the core has no pattern for, a list or a constructor with fields, is read as a case.
"""

from __future__ import annotations

from collections.abc import Callable

from msiam_base.descent import Descent, call
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.tokens import NAME, NUMBER, Token
from pcf.parser.common import PATTERN_HINT
from pcf.surface.parser.annotations import annotation, is_constructor
from pcf.surface.parser.lexicon import NEW_WORDS
from pcf.surface.parser.reader import Reader
from pcf.surface.syntax import Bind, ConstructorPattern, ListPattern, LiteralPattern, Pattern, Split, UnitPattern

_NAMES = (NAME, *NEW_WORDS)
PATTERNS = (*_NAMES, "(", "<", "[")
_CASES = (*PATTERNS, NUMBER)

_CASE_HINT = "a case is a name, a whole number, `true`, `false`, `()`, a constructor, a list or a tuple"

_Rule = Callable[[Reader], Descent[Pattern]]


def parameters(reader: Reader) -> Descent[list[Pattern]]:
    """One pattern or more."""
    found = [(yield from _tensor(reader, _pattern_atom))]
    while reader.at(*PATTERNS):
        found.append((yield from _tensor(reader, _pattern_atom)))
    return found


def pattern(reader: Reader) -> Descent[Pattern]:
    return (yield from _tensor(reader, _pattern_part))


def _pattern_part(reader: Reader) -> Descent[Pattern]:
    if is_constructor(reader.token.text) and reader.peek().kind in _CASES:
        return (yield from _cons(reader))
    start = reader.mark()
    atom = yield from _pattern_atom(reader)
    if not reader.at("::"):
        return atom
    reader.reset(start)
    return (yield from _cons(reader))


def _pattern_atom(reader: Reader) -> Descent[Pattern]:
    if reader.at("["):
        return (yield from _case_atom(reader))
    if reader.at(*_NAMES):
        return reader.bind()
    if not (opening := reader.accept("(", "<")):
        raise reader.expected("a pattern", PATTERN_HINT)
    if opening.kind == "(" and reader.at(*_NAMES) and reader.peek().kind == ":":
        name, _ = reader.bind(), reader.advance()
        written = yield from call(annotation(reader))
        reader.close(")", opening)
        return Bind(name.name, name.span, written)
    return (yield from _group(reader, opening, pattern))


def case(reader: Reader) -> Descent[Pattern]:
    return (yield from _tensor(reader, _cons))


def _cons(reader: Reader) -> Descent[Pattern]:
    first = reader.token
    items = [(yield from _constructed(reader))]
    while reader.accept("::"):
        items.append((yield from _constructed(reader)))
    rest = items.pop()
    return ListPattern(tuple(items), rest, reader.since(first)) if items else rest


def _constructed(reader: Reader) -> Descent[Pattern]:
    first = reader.token
    if not is_constructor(first.text):
        return (yield from _case_atom(reader))
    reader.advance()
    fields = []
    while reader.at(*_CASES, "-"):
        fields.append((yield from _case_atom(reader)))
    return ConstructorPattern(first.text, tuple(fields), reader.since(first))


def _case_atom(reader: Reader) -> Descent[Pattern]:
    first = reader.token
    if reader.accept("true", "false"):
        return LiteralPattern(first.kind == "true", reader.span(first))
    if is_constructor(first.text):
        return ConstructorPattern(reader.advance().text, (), reader.span(first))
    if reader.at(*_NAMES):
        return reader.bind()
    if reader.at("-", NUMBER):
        return _whole_number(reader)
    if not reader.accept("(", "<", "["):
        raise reader.expected("a case", _CASE_HINT)
    return (yield from _group(reader, first, case))


def _whole_number(reader: Reader) -> LiteralPattern:
    first = reader.token
    sign = -1 if reader.accept("-") else 1
    digits = reader.expect(NUMBER, _CASE_HINT)
    if not digits.text.isdigit():
        hint = "compare with any other by `if x == ...`"
        raise SourceError("the number in a case is a whole number, in digits", reader.since(first), hint)
    return LiteralPattern(sign * int(reader.number(digits)), reader.since(first))


def _tensor(reader: Reader, part: _Rule) -> Descent[Pattern]:
    """The paper's `p ⊗ q`, or one part alone."""
    first = reader.token
    parts = [(yield from part(reader))]
    while reader.accept("⊗"):
        parts.append((yield from part(reader)))
    return Split(tuple(parts), reader.since(first)) if len(parts) > 1 else parts[0]


def _group(reader: Reader, opening: Token, part: _Rule) -> Descent[Pattern]:
    """What follows an opening bracket of any kind."""
    if opening.kind == "(" and reader.accept(")"):
        return UnitPattern(reader.since(opening))
    if opening.kind == "[" and reader.accept("]"):
        return ListPattern((), None, reader.since(opening))
    reader.enter()
    parts = [(yield from call(part(reader)))]
    while reader.accept(","):
        parts.append((yield from call(part(reader))))
    reader.leave()
    # In `let <a, b>= ...`, the lexer saw `>=`.
    reader.split_off(">")
    reader.close_group(opening, len(parts))
    if opening.kind == "[":
        return ListPattern(tuple(parts), None, reader.since(opening))
    return Split(tuple(parts), reader.since(opening)) if len(parts) > 1 else parts[0]
