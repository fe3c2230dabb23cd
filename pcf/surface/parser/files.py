"""Whole texts: a program, a term alone, the prelude, or a definition at the prompt."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import TypeAlias, TypeVar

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

Definition: TypeAlias = syntax.Let | syntax.LetRec | syntax.Declare


def parse_file(source: Source, ordinary: Collection[str] = ()) -> syntax.File:
    """The syntax of a whole program. The new words in `ordinary` are operations of its memory, and so plain names."""

    def file(parser: Parser) -> syntax.File:
        cursor = Cursor(source, lexicon(NEW_WORDS))
        memory, uses = header(cursor)
        parser.skip_to(cursor.previous)
        return syntax.File(source, _whole_term(parser), memory, uses)

    return _read(file, source, ordinary)


def parse_header(source: Source) -> tuple[Directive | None, tuple[Directive, ...]]:
    """The `memory` and the `use`s that a program of either grammar begins with."""
    return _read(header, source, NEW_WORDS, has_dollars=True)


def parse_term(source: Source) -> syntax.Term:
    """A text that is one term, with no header."""
    return _read(_whole_term, source, ())


def parse_definitions(source: Source) -> list[syntax.Let | syntax.LetRec]:
    """The definitions of the prelude, each around the body `()`. Only here is `$name` a name."""
    parser = Parser(source, (), has_dollars=True)
    definitions = []
    while keyword := parser.accept("let", "letrec"):
        definition = _definition(parser, keyword)
        assert isinstance(definition, syntax.Let | syntax.LetRec)
        definitions.append(definition)
    parser.expect(END)
    return definitions


def parse_definition(source: Source, ordinary: Collection[str] = ()) -> Definition | None:
    """A `let`, a `letrec` or a `type` with no `in`, as a prompt takes it. None if the text is anything else."""

    def entry(parser: Parser) -> Definition | None:
        parser.open_ended = parser.accept("let", "letrec", "type")
        if parser.open_ended is None:
            return None
        definition = _definition(parser, parser.open_ended)
        return None if parser.previous.kind == "in" else definition

    return _read(entry, source, ordinary)


def _definition(parser: Parser, keyword: Token) -> Definition:
    """What `keyword` has begun, around the body `()`."""
    complete = descend(parser.prefix(keyword))
    definition = complete(syntax.Unit(parser.span(parser.previous)), parser.since(keyword))
    assert isinstance(definition, Definition)
    return definition


def _read(rule: Callable[[Parser], T], source: Source, ordinary: Collection[str], has_dollars: bool = False) -> T:
    """What `rule` reads. It starts again whenever a new word turns out to be one of the text's own names."""
    names: dict[str, Token | None] = {word: None for word in NEW_WORDS if word in ordinary}
    while True:
        parser = None
        try:
            parser = Parser(source, names, has_dollars)
            return rule(parser)
        except UsedAsName as found:
            names[found.word.text] = found.word
        except SourceError as error:
            raise advised(error, parser, names) from None


def _whole_term(parser: Parser) -> syntax.Term:
    term = descend(parser.term())
    expect_end(parser)
    return term
