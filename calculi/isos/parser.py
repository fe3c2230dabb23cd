"""The parser of `.iso` files. It gives one declaration at a time, so that each is checked before the next is read.

file   ::= ["mode" ("total" | "partial" | "quantum")] decl* ["main" ":" type "=" term]
decl   ::= "type" NAME ["=" type]
         | "iso" NAME ":" type "<->" type "=" (ref | ["fix" NAME "."] "{" clause ("|" clause)* "}")
clause ::= term "<->" term                            ref  ::= NAME | "inv" ref
term   ::= "let" unary "=" term "in" term | scaled (("+" | "-") scaled)*
scaled ::= "#" "(" scalar ")" "*" scaled | cons       cons ::= unary ["::" cons]
unary  ::= ("inl" | "inr" | "fold" | "S" | ref) unary | NAME | INT | "ff" | "tt" | "(" ")"
         | "(" term ("," term)* ")" | "(" term ":" type ")" | "[" [term ("," term)*] "]"
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import cast

from calculi.isos.errors import IsoError
from calculi.isos.lexicon import LEXICON
from calculi.isos.scalar_parser import bracketed_scalar
from calculi.isos.syntax import (
    Fold,
    Injection,
    Inl,
    Inr,
    Mode,
    Node,
    Numeral,
    Pair,
    Scale,
    Sum,
    Unit,
    Var,
    subterms,
)
from calculi.isos.type_parser import parse_type, refuse_in_quantum_mode
from calculi.isos.types import Type
from calculi.isos.written import (
    Annotated,
    Binding,
    Call,
    IsoDeclaration,
    Main,
    Reference,
    TypeDeclaration,
    WrittenClause,
    WrittenTerm,
    WrittenType,
)
from msiam_base.descent import Descent, call, descend
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Source, Span
from msiam_base.text.tokens import END, NAME, NUMBER, Cursor, Token

MAX_NESTING = 200_000
MAX_NUMERAL_DIGITS = 1_000

_PREFIXES = ("inl", "inr", "fold", "S")
_STARTS_UNARY = {*_PREFIXES, "inv", NAME, NUMBER, "ff", "tt", "(", "⟨", "["}
_CLOSERS = {"(": ")", "⟨": "⟩", "[": "]"}


@contextmanager
def _syntax_errors() -> Iterator[None]:
    try:
        yield
    except IsoError:
        raise
    except SourceError as error:
        raise IsoError("syntax", error.message, error.labels, error.hint) from None


class Parser:
    """A recursive-descent parser. `types` holds the declared types, and whoever checks a declaration adds to it."""

    def __init__(self, source: Source, types: Mapping[str, Type], mode: Mode = "total") -> None:
        self.types, self.mode = types, mode
        with _syntax_errors():
            self.cursor = Cursor(source, LEXICON, MAX_NESTING)

    def header(self) -> Mode:
        with _syntax_errors():
            if self.cursor.accept("mode"):
                if not self.cursor.at("total", "partial", "quantum"):
                    raise self.cursor.expected("`total`, `partial` or `quantum`")
                self.mode = cast(Mode, self.cursor.advance().kind)
        return self.mode

    def declarations(self) -> Iterator[TypeDeclaration | IsoDeclaration | Main]:
        while not self.cursor.at(END):
            with _syntax_errors():
                declaration = self._declaration()
                # What follows must begin a declaration, or else this one is cut short by a slip.
                if isinstance(declaration, Main):
                    self.cursor.expect(END, "`main` comes last" if self.cursor.at("type", "iso") else None)
                elif not self.cursor.at(END):
                    self._expect_declaration()
            yield declaration

    def lone_term(self) -> WrittenTerm:
        with _syntax_errors():
            term = descend(self._term())
            self.cursor.expect(END)
        return term

    def _expect_declaration(self) -> None:
        if not self.cursor.at("type", "iso", "main"):
            hint = "`mode` comes first, and only once" if self.cursor.at("mode") else None
            raise self.cursor.expected("`type`, `iso` or `main`", hint)

    def _declaration(self) -> TypeDeclaration | IsoDeclaration | Main:
        cursor = self.cursor
        self._expect_declaration()
        keyword = cursor.advance().kind
        if keyword == "main":
            type_ = self._type_after(":")
            cursor.expect("=")
            return Main(type_, descend(self._term()))
        name = cursor.expect(NAME)
        if keyword == "type":
            if cursor.at("="):
                return TypeDeclaration(cursor.span(name), self._type_after("="))
            refuse_in_quantum_mode(cursor, self.mode, name, "opaque types")
            return TypeDeclaration(cursor.span(name), None)
        header = cursor.span(name), self._type_after(":"), self._type_after("<->")
        cursor.expect("=")
        if cursor.at(NAME, "inv"):
            return IsoDeclaration(*header, None, self._reference())
        fix = None
        if fix_keyword := cursor.accept("fix"):
            refuse_in_quantum_mode(cursor, self.mode, fix_keyword, "`fix`")
            fix = cursor.expect(NAME).text
            cursor.expect(".")
        opening = cursor.expect("{")
        clauses = [self._clause()]
        while cursor.accept("|"):
            clauses.append(self._clause())
        cursor.close("}", opening)
        return IsoDeclaration(*header, fix, tuple(clauses))

    def _type_after(self, symbol: str) -> WrittenType:
        self.cursor.expect(symbol)
        return parse_type(self.cursor, self.mode, self.types)

    def _reference(self) -> Reference:
        first, inversions = self.cursor.token, 0
        while self.cursor.accept("inv"):
            inversions += 1
        return Reference(self.cursor.span(self.cursor.expect(NAME)), inversions, self.cursor.since(first))

    def _clause(self) -> WrittenClause:
        left = descend(self._term())
        _require(left, _VALUE, "the left side of a clause must be a value")
        self.cursor.expect("<->")
        expr = right = descend(self._term())
        if self.mode != "quantum":
            while isinstance(expr := _bare(expr), Binding):
                if not isinstance(call := _bare(expr.bound), Call):
                    raise IsoError("syntax", "a `let` in a clause must bind the result of an iso", call.span)
                _require(call.body, _PATTERN, "in a clause, an iso takes a variable or a tuple of variables")
                expr = expr.body
            hint = "name each result first, as in `let y = w x in (y, z)`"
            _require(expr, _VALUE, "the right side of a clause must be a value under `let`s", hint)
        return WrittenClause(left, right)

    def _term(self) -> Descent[WrittenTerm]:
        cursor = self.cursor
        cursor.enter()
        lets = []
        while let := cursor.accept("let"):
            pattern = yield from self._unary()
            _require(pattern, _PATTERN, "a `let` binds a variable or a tuple of variables")
            cursor.expect("=")
            lets.append((let, pattern, (yield from call(self._term()))))
            cursor.close("in", let)
        first = cursor.token
        term = yield from self._scaled()
        terms = [term]
        while cursor.at("+", "-"):
            sign = self._quantum_symbol()
            term = yield from self._scaled()
            terms.append(Scale(term, -1 + 0j, span=cursor.since(sign)) if sign.kind == "-" else term)
        if len(terms) > 1:
            term = Sum(tuple(terms), span=cursor.since(first))
        for let, pattern, bound in reversed(lets):
            term = Binding(pattern, bound, term, span=cursor.since(let))
        cursor.leave()
        return term

    def _quantum_symbol(self) -> Token:
        if self.mode != "quantum":
            message = f"`{self.cursor.token.text}` in a term needs quantum mode"
            raise IsoError("syntax", message, self.cursor.span(self.cursor.token), "begin the file with `mode quantum`")
        return self.cursor.advance()

    def _scaled(self) -> Descent[WrittenTerm]:
        cursor = self.cursor
        scalars = []
        while cursor.at("#"):
            scalars.append((self._quantum_symbol(), (yield from call(bracketed_scalar(cursor)))))
            cursor.expect("*")
        items = [(yield from self._unary())]
        while cursor.accept("::"):
            items.append((yield from self._unary()))
        term: WrittenTerm = items.pop()
        for head in reversed(items):
            term = _cons(head, term, head.span.to(term.span))
        for first, scalar in reversed(scalars):
            term = Scale(term, scalar, span=cursor.since(first))
        return term

    def _unary(self) -> Descent[WrittenTerm]:
        cursor = self.cursor
        prefixes: list[tuple[Token, Reference | None]] = []
        while True:
            first = cursor.token
            if first.kind in _PREFIXES:
                prefixes.append((cursor.advance(), None))
            elif first.kind == "inv" or (first.kind == NAME and cursor.peek().kind in _STARTS_UNARY):
                prefixes.append((first, self._reference()))
            else:
                break
        term = (yield from self._bracketed()) if first.kind in _CLOSERS else self._leaf()
        for first, reference in reversed(prefixes):
            span = cursor.since(first)
            if reference:
                term = Call(term, reference, span=span)
            elif first.kind == "S":
                term = Fold(Inr(term, span=span), span=span)
            elif first.kind == "fold":
                term = Fold(term, span=span)
            else:
                term = (Inl if first.kind == "inl" else Inr)(term, span=span)
        return term

    def _leaf(self) -> WrittenTerm:
        cursor, token = self.cursor, self.cursor.token
        span = cursor.span(token)
        if cursor.accept("ff", "tt"):
            return (Inl if token.kind == "ff" else Inr)(Unit(span=span), span=span)
        if cursor.accept(NAME):
            return Var(token.text, span=span)
        if not (cursor.at(NUMBER) and token.text.isdigit()):
            hints = {
                "let": "put this `let` in brackets",
                "#": "put this multiple in brackets",
                NUMBER: "a scalar is written `#(0.5) * t`",
            }
            raise cursor.expected("a term", hints.get(token.kind))
        if len(token.text) > MAX_NUMERAL_DIGITS:
            raise IsoError("limit", f"this numeral has more than {MAX_NUMERAL_DIGITS:,} digits", span)
        return Numeral(int(cursor.advance().text), span)

    def _bracketed(self) -> Descent[WrittenTerm]:
        cursor = self.cursor
        opening = cursor.advance()
        closer = _CLOSERS[opening.kind]
        items: list[WrittenTerm] = [] if cursor.at(closer) else [(yield from call(self._term()))]
        annotation = self._type_after(":") if items and closer == ")" and cursor.at(":") else None
        while not annotation and cursor.accept(","):
            items.append((yield from call(self._term())))
        cursor.close(closer, opening)
        whole = cursor.since(opening)
        if annotation:
            return Annotated(items[0], annotation, span=whole)
        if closer == "]":
            term: WrittenTerm = Numeral(0, whole)
        else:
            term = items.pop() if items else Unit(span=whole)
        while items:
            head = items.pop()
            span = head.span.to(whole) if items else whole
            term = _cons(head, term, span) if closer == "]" else Pair(head, term, span=span)
        return term


def _cons(head: WrittenTerm, tail: WrittenTerm, span: Span) -> WrittenTerm:
    return Fold(Inr(Pair(head, tail, span=span), span=span), span=span)


def _bare(term: WrittenTerm) -> WrittenTerm:
    while isinstance(term, Annotated):
        term = term.body
    return term


_PATTERN = Var, Pair, Annotated
_VALUE = *_PATTERN, Unit, Injection, Fold


def _require(term: WrittenTerm, formers: tuple[type[Node], ...], message: str, hint: str | None = None) -> None:
    for node in subterms(term, into_numerals=False):
        if not isinstance(node, formers):
            raise IsoError("syntax", message, node.span, hint)
