"""Files, terms and patterns, by recursive descent."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from msiam_base.descent import Descent, call, descend
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Source, Span
from msiam_base.text.tokens import NAME, NUMBER, Cursor, Token
from pcf import syntax
from pcf.parser import common
from pcf.parser.annotations import annotation
from pcf.parser.lexicon import LEXICON, MAX_NESTING, VALUE_OPERATION
from pcf.parser.parameters import parameters
from pcf.syntax import Bind, File, Lambda, Pattern, Term

_PREFIXES = ("\\", "let", "letrec", "if", "discard")
_ATOMS = (NAME, NUMBER, "new", "(", "<", VALUE_OPERATION)
_PATTERNS = (NAME, "(", "<")


def parse_file(source: Source) -> File:
    """The syntax of a whole program. Raises `SourceError`."""
    return Parser(source, LEXICON, MAX_NESTING).file()


class Parser(Cursor):
    """A parser of PCF^LL, with a method for each part of the grammar in docs/language.md."""

    _has_values = False

    def file(self) -> File:
        memory, uses = common.header(self)
        term = descend(self.term())
        common.expect_end(self)
        return File(self.source, term, memory, uses, values=self._has_values)

    def term(self) -> Descent[Term]:
        """Some forms that each wait for a last subterm, and then the application that they all end with."""
        self.enter()
        waiting: list[tuple[Token, Callable[[Term, Span], Term]]] = []
        while keyword := self.accept(*_PREFIXES):
            waiting.append((keyword, (yield from call(self._prefix(keyword)))))
        first = self.token
        term = yield from call(self._atom())
        while self.at(*_ATOMS):
            term = syntax.Apply(term, (yield from call(self._atom())), self.since(first))
        if self.at(*_PREFIXES):
            raise common.misplaced_keyword(self)
        for keyword, complete in reversed(waiting):
            term = complete(term, self.since(keyword))
        self.leave()
        return term

    def _prefix(self, keyword: Token) -> Descent[Callable[[Term, Span], Term]]:
        """A form that begins with a keyword, up to its last subterm, as the function that completes it."""
        if keyword.kind == "\\":
            patterns = yield from call(self._patterns())
            self.expect(".", common.FUNCTION_HINT)
            return partial(_function, patterns)
        if keyword.kind == "if":
            condition = yield from call(self.term())
            self.close("then", keyword)
            then = yield from call(self.term())
            self.close("else", keyword)
            return partial(syntax.If, condition, then)
        if keyword.kind == "discard":
            register = yield from call(self.term())
            self.close("in", keyword)
            return partial(syntax.Discard, register)
        if keyword.kind == "letrec" or (self.at(NAME) and self.peek().kind in _PATTERNS):
            name = self.expect(NAME)
            if self.at("="):
                raise common.missing_parameter(self, name.text)
            patterns = yield from call(self._patterns())
            self.expect("=")
            function = _function(patterns, (yield from call(self.term())), self.since(name))
            self.close("in", keyword)
            bind = Bind(name.text, self.span(name))
            if keyword.kind == "letrec":
                return partial(syntax.LetRec, bind, function)
            return partial(syntax.Let, bind, function)
        pattern = yield from call(self._pattern())
        self.expect("=")
        value = yield from call(self.term())
        self.close("in", keyword)
        return partial(syntax.Let, pattern, value)

    def _atom(self) -> Descent[Term]:
        first = self.token
        if self.accept(NAME, VALUE_OPERATION):
            if first.kind == VALUE_OPERATION:
                self._has_values = True
            values = (yield from call(parameters(self))) if self.at("[") else ()
            return syntax.Name(first.text, self.since(first), values)
        if self.accept("new"):
            return syntax.Numeral(0, self.span(first))
        if self.accept(NUMBER):
            if not first.text.isdigit():
                raise SourceError(
                    "a numeral is a whole number", self.span(first), "only a [parameter] may be a decimal"
                )
            return syntax.Numeral(int(self.number(first)), self.span(first))
        if not self.accept("(", "<"):
            raise self.expected("a term")
        parts: list[Term] = [(yield from call(self.term()))]
        if first.kind == "(" and self.accept(":"):
            written = yield from call(annotation(self))
            self.close(")", first)
            return syntax.Annotated(parts[0], written, self.since(first))
        while self.accept(","):
            parts.append((yield from call(self.term())))
        common.close_group(self, first, len(parts))
        return syntax.Tuple(tuple(parts), self.since(first)) if len(parts) > 1 else parts[0]

    def _patterns(self) -> Descent[list[Pattern]]:
        patterns = [(yield from call(self._pattern()))]
        while self.at(*_PATTERNS):
            patterns.append((yield from call(self._pattern())))
        return patterns

    def _pattern(self) -> Descent[Pattern]:
        first = self.token
        if self.accept(NAME):
            return Bind(first.text, self.span(first))
        if not self.accept("(", "<"):
            raise self.expected("a pattern", common.PATTERN_HINT)
        if first.kind == "(" and self.at(NAME) and self.peek().kind == ":":
            name, _ = self.advance(), self.advance()
            written = yield from call(annotation(self))
            self.close(")", first)
            return Bind(name.text, self.span(name), written)
        self.enter()
        parts: list[Pattern] = [(yield from call(self._pattern()))]
        while self.accept(","):
            parts.append((yield from call(self._pattern())))
        self.leave()
        common.close_group(self, first, len(parts))
        return syntax.Split(tuple(parts), self.since(first)) if len(parts) > 1 else parts[0]


def _function(patterns: list[Pattern], body: Term, span: Span) -> Lambda:
    r"""`\p q. M` is `\p. \q. M`."""
    for pattern in reversed(patterns[1:]):
        body = Lambda(pattern, body, pattern.span.to(span))
    return Lambda(patterns[0], body, span)
