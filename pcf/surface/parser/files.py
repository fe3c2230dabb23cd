"""Whole texts: a program, a term alone, or the prelude."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import TypeVar

from msiam_base.descent import descend
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Source
from msiam_base.text.tokens import END, Cursor, Token
from pcf.parser.common import expect_end, header
from pcf.surface import syntax
from pcf.surface.parser.hints import advised
from pcf.surface.parser.lexicon import NEW_WORDS, lexicon
from pcf.surface.parser.reader import UsedAsName
from pcf.surface.parser.terms import Parser
from pcf.syntax import Directive

T = TypeVar("T")


def parse_file(source: Source, ordinary: Collection[str] = ()) -> syntax.File:
    """The syntax of a whole program. The new words in `ordinary` are operations of its memory, and so plain names."""

    def file(parser: Parser) -> syntax.File:
        cursor = Cursor(source, lexicon(NEW_WORDS))
        memory, uses = header(cursor)
        parser.skip_to(cursor.previous)
        return syntax.File(source, _whole_term(parser), memory, uses)

    return _read(file, source, ordinary)


def parse_header(source: Source) -> tuple[Directive | None, tuple[Directive, ...]]:
    """The `memory` and the `use`s that a program begins with."""
    return _read(header, source, NEW_WORDS)


def parse_term(source: Source) -> syntax.Term:
    """A text that is one term, with no header."""
    return _read(_whole_term, source, ())


def parse_definitions(source: Source) -> list[syntax.Let | syntax.LetRec]:
    """The definitions of the prelude, each around the body `()`. Only here is `$name` a name."""
    parser = Parser(source, (), is_prelude=True)
    definitions = []
    while keyword := parser.accept("let", "letrec"):
        complete = descend(parser.prefix(keyword))
        definition = complete(syntax.Unit(parser.span(parser.previous)), parser.since(keyword))
        assert isinstance(definition, syntax.Let | syntax.LetRec)
        definitions.append(definition)
    parser.expect(END)
    return definitions


def _read(rule: Callable[[Parser], T], source: Source, ordinary: Collection[str]) -> T:
    """What `rule` reads. It starts again whenever a new word turns out to be one of the text's own names."""
    names: dict[str, Token | None] = {word: None for word in NEW_WORDS if word in ordinary}
    while True:
        parser = None
        try:
            parser = Parser(source, names)
            return rule(parser)
        except UsedAsName as found:
            names[found.word.text] = found.word
        except SourceError as error:
            raise advised(error, parser, names) from None


def _whole_term(parser: Parser) -> syntax.Term:
    term = descend(parser.term())
    expect_end(parser)
    return term
