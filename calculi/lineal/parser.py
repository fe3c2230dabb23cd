r"""The parser of `.lin` files. Definitions and sugar are expanded as they are read.

file   = (NAME "=" term ";")* term                  term  = prod (("+" | "-") prod)*
prod   = "-" prod | scalar "*" prod | "\" NAME "." term | atom+
atom   = NAME | "0" | "(" term ")" | "[" term "]" | "{" term "}"
scalar = sfac ("/" sfac)*                           sfac  = INT | "i" | "sqrt2" | "-" sfac | "(" sexp ")"
sexp   = sprod (("+" | "-") sprod)*                 sprod = sfac (("*" | "/") sfac)*
"""

from __future__ import annotations

from collections.abc import Collection, Mapping

from attrs import Factory, frozen

from calculi.lineal.scalars import ONE, SQRT2, I, Scalar
from calculi.lineal.terms import DUMMY, NULL, Term, TooLarge, abstract, add, apply, bounded, scale, variable
from msiam_base.descent import Descent, call, descend
from msiam_base.text.diagnostics import SourceError, did_you_mean
from msiam_base.text.languages import Language
from msiam_base.text.source import Source
from msiam_base.text.tokens import END, NAME, NUMBER, Cursor, Lexicon, Token, quoted

_LEXICON = Lexicon(
    # A decimal is read only so that it can be refused by name.
    {NAME: r"[^\W\dλ][^\Wλ]*", NUMBER: r"[0-9]+(?:\.[0-9]+)?"},
    symbols="=;+-*/\\.()[]{}",
    keywords=("i", "sqrt2"),
    aliases={"λ": "\\", "√2": "sqrt2", "·": "*", "⋅": "*", "×": "*"},
)

_CLOSING = {"(": ")", "[": "]", "{": "}"}
_SCALAR_STARTS = (NUMBER, "i", "sqrt2")
_SCALAR_HINT = "a scalar comes first, as in `1/sqrt2 * t` or `(1+i)/2 * t`"


@frozen
class Program:
    """A term, with the definitions before it.

    For writing answers, `binders` gives the variable's name for each λ of the file, and `applied` holds the names that
    it uses as functions.
    """

    definitions: Mapping[str, Term]
    term: Term
    binders: Mapping[Term, str] = Factory(dict)
    applied: Collection[str] = ()


def parse(source: Source) -> Program:
    parser = _Parser(source.expect(Language.LINEAL))
    try:
        return parser.file()
    except TooLarge as limit:
        span = parser.cursor.span(parser.cursor.previous)
        raise SourceError(f"this is past a limit: {limit.message}", span) from None


class _Parser:
    """A recursive-descent parser, with a method for each rule of the grammar above."""

    def __init__(self, source: Source) -> None:
        self.cursor = Cursor(source, _LEXICON)
        self.definitions: dict[str, Term] = {}
        self.binders: dict[Term, str] = {}
        self.applied: set[str] = set()
        # The number of λs around this place, and for each name the numbers of those that bind it.
        self.level = 0
        self.levels: dict[str, list[int]] = {}
        # For each `(` that has been looked past, whether it holds a scalar.
        self.scalar_brackets: dict[int, bool] = {}

    def file(self) -> Program:
        cursor = self.cursor
        while self._at_definition():
            name = self._name()
            cursor.advance()
            self.definitions[name] = descend(self._term())
            cursor.expect(";", self._hint())
        if cursor.at(END):
            raise cursor.expected("a term", "a file ends with the term to reduce, after its definitions")
        term = descend(self._term())
        cursor.accept(";")
        if not cursor.at(END):
            raise cursor.expected(END, self._hint())
        return Program(self.definitions, term, self.binders, self.applied)

    def _at_definition(self) -> bool:
        return self.cursor.at(NAME, "i", "sqrt2") and self.cursor.peek().kind == "="

    def _name(self) -> str:
        token = self.cursor.token
        reserved = f"`{token.text}` is a scalar, so it cannot be a name" if token.kind in ("i", "sqrt2") else None
        return self.cursor.expect(NAME, reserved).text

    def _hint(self) -> str | None:
        """Why a term may have ended too soon."""
        if self.cursor.at("\\"):
            return "put an abstraction in brackets to make it an argument"
        return _SCALAR_HINT if self.cursor.at("*", "/", *_SCALAR_STARTS) and not self._at_definition() else None

    def _term(self) -> Descent[Term]:
        parts: list[Term] = [(yield from call(self._product()))]
        while sign := self.cursor.accept("+", "-"):
            part = yield from call(self._product())
            parts.append(part if sign.kind == "+" else scale(-ONE, part))
        return add(*parts)

    def _product(self) -> Descent[Term]:
        cursor = self.cursor
        cursor.enter()
        term: Term
        if cursor.accept("-"):
            term = scale(-ONE, (yield from call(self._product())))
        elif self._at_scalar():
            scalar = yield from call(self._quotient("/"))
            cursor.expect("*", _SCALAR_HINT)
            term = scale(scalar, (yield from call(self._product())))
        elif cursor.accept("\\"):
            name = self._name()
            cursor.expect(".", r"an abstraction binds one variable, as in `\x. \y. x`")
            self.levels.setdefault(name, []).append(self.level)
            term = yield from call(self._abstraction())
            self.levels[name].pop()
            self.binders[term] = name
        else:
            head = cursor.token.text
            term = yield from call(self._atom())
            while (cursor.at(NAME, *_CLOSING) and not self._at_definition()) or cursor.token.text == "0":
                self.applied.add(head)
                term = apply(term, (yield from call(self._atom())))
        cursor.leave()
        return term

    def _abstraction(self) -> Descent[Term]:
        self.level += 1
        body = yield from call(self._term())
        self.level -= 1
        return abstract(body)

    def _atom(self) -> Descent[Term]:
        cursor = self.cursor
        if name := cursor.accept(NAME):
            return self._meaning(name)
        if cursor.token.text == "0":
            cursor.advance()
            return NULL
        opening = cursor.accept(*_CLOSING)
        if opening is None:
            raise cursor.expected("a term")
        term = yield from call(self._abstraction() if opening.kind == "[" else self._term())
        if hint := self._hint():
            cursor.expect(_CLOSING[opening.kind], hint)
        cursor.close(_CLOSING[opening.kind], opening)
        return apply(term, DUMMY) if opening.kind == "{" else term

    def _meaning(self, name: Token) -> Term:
        if levels := self.levels.get(name.text):
            return variable(self.level - 1 - levels[-1])
        if name.text in self.definitions:
            return self.definitions[name.text]
        known = [*self.definitions, *(bound for bound, levels in self.levels.items() if levels), "sqrt2"]
        hint = did_you_mean(name.text, known) or "nothing is predefined, and a definition sees only those above it"
        raise SourceError(f"unbound name {quoted(name.text)}", self.cursor.span(name), hint)

    def _at_scalar(self) -> bool:
        """Whether a scalar comes next. A `0` or a bracket is one just if `*` or `/` follows, as no term has those."""
        cursor = self.cursor
        if cursor.token.text == "0":
            return cursor.peek().kind in ("*", "/")
        if not cursor.at("("):
            return cursor.at(*_SCALAR_STARTS)
        if cursor.token.start not in self.scalar_brackets:
            self._look_past_bracket()
        return self.scalar_brackets[cursor.token.start]

    def _look_past_bracket(self) -> None:
        """One pass, as far as the tokens could be a scalar's, answers for all the brackets on the way."""
        cursor = self.cursor
        here = cursor.mark()
        opened: list[int] = []
        while cursor.at("(") or (opened and cursor.at(")", "+", "-", "*", "/", *_SCALAR_STARTS)):
            token = cursor.advance()
            if token.kind == "(":
                cursor.enter()
                opened.append(token.start)
                self.scalar_brackets[token.start] = False
            elif token.kind == ")":
                cursor.leave()
                self.scalar_brackets[opened.pop()] = cursor.at("*", "/")
        cursor.reset(here)

    def _quotient(self, *operators: str) -> Descent[Scalar]:
        cursor = self.cursor
        value = yield from call(self._factor())
        while operator := cursor.accept(*operators):
            first = cursor.token
            operand = yield from call(self._factor())
            if operator.kind == "/" and not operand:
                raise SourceError("this divides by zero", cursor.since(first))
            value = bounded(value * operand if operator.kind == "*" else value / operand)
        return value

    def _factor(self) -> Descent[Scalar]:
        cursor = self.cursor
        if not cursor.at("-", "(", *_SCALAR_STARTS):
            raise cursor.expected("a scalar", "scalars are made of whole numbers, `i` and `sqrt2`")
        token = cursor.advance()
        if token.kind == NUMBER:
            number = cursor.number(token)
            if "." in token.text:
                hint = f"write {quoted(str(number))} if that is exact, and `1/sqrt2` for 0.707..."
                raise SourceError("a scalar is exact, so it cannot be a decimal", cursor.span(token), hint)
            return Scalar(number)
        if token.kind in ("i", "sqrt2"):
            return I if token.kind == "i" else SQRT2
        cursor.enter()
        value: Scalar
        if token.kind == "-":
            value = -(yield from call(self._factor()))
        else:
            value = yield from call(self._quotient("*", "/"))
            while sign := cursor.accept("+", "-"):
                operand = yield from call(self._quotient("*", "/"))
                value = bounded(value + operand if sign.kind == "+" else value - operand)
            cursor.close(")", token)
        cursor.leave()
        return value
