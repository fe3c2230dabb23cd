"""What is typed at a prompt: besides a term, a `let` or `letrec` with no `in`."""

from __future__ import annotations

from msiam_base.descent import descend
from msiam_base.text.source import Source
from msiam_base.text.tokens import END, Token
from pcf import syntax
from pcf.parser.lexicon import LEXICON, MAX_NESTING
from pcf.parser.terms import Parser


def parse_definition(source: Source) -> syntax.Let | syntax.LetRec | None:
    """The definition, around the body `new`. None if the text is anything else. Raises `SourceError`."""
    return _DefinitionParser(source, LEXICON, MAX_NESTING).definition()


class _DefinitionParser(Parser):
    """A parser for which the end of the text stands for the `in` of the first `let` or `letrec`."""

    _keyword: Token | None = None

    def definition(self) -> syntax.Let | syntax.LetRec | None:
        self._keyword = self.accept("let", "letrec")
        if self._keyword is None:
            return None
        complete = descend(self._prefix(self._keyword))
        if self.previous.kind == "in":
            return None
        term = complete(syntax.Numeral(0, self.span(self.token)), self.since(self._keyword))
        assert isinstance(term, syntax.Let | syntax.LetRec)
        return term

    def close(self, kind: str, opening: Token) -> Token:
        return self.token if opening is self._keyword and self.at(END) else super().close(kind, opening)
