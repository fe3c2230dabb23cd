"""The parser of `.ph` files. A node checks its own type, and the parser adds the place to what it refuses.

file   = ("gate" NAME "=" term ",")* term
term   = tensor (";" tensor)*        tensor = atom ("x" atom)*        atom = base ["^" "-1"]
base   = "(" term ")" | "sqrt" atom | "id"[digits] | "if" "let" pat "then" tensor
       | "-1" | "i" | "-i" | "ph(" angle ")" | NAME
pat    = ptens ("." ptens)*          ptens = patom ("x" patom)*       patom = "(" pat ")" | KET | term
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, TypeVar

from attrs import frozen
from gmpy2 import mpq, mpz

from calculi.phase import syntax
from calculi.phase.brackets import KET, Brackets
from calculi.phase.syntax import Gate, IllFormed, Pattern, Term
from msiam_base.descent import Descent, call, descend
from msiam_base.text.diagnostics import Label, SourceError, did_you_mean
from msiam_base.text.languages import Language
from msiam_base.text.source import Source, Span
from msiam_base.text.tokens import END, NAME, NUMBER, Cursor, Lexicon, Token, quoted

# The gates of the paper's Fig. 3. No file sees them unless it defines them.
STANDARD_GATES = {
    "Z": "if let |1> then -1",
    "X": "if let |-> then -1",
    "S": "sqrt Z",
    "T": "sqrt S",
    "V": "sqrt X",
    "Y": "if let S . |-> then -1",
    "H": "if let sqrt sqrt Y . |1> then -1",
    "CX": "if let |1> x id then X",
    "XC": "if let |-1> then -1",
    "Swap": "if let CX then XC",
}

_IDENTITY = "an identity"
_PI = ("pi", "π")

LEXICON = Lexicon(
    {
        _IDENTITY: r"id[0-9]*(?!\w)",
        NAME: r"[^\W\d]\w*",
        # The dot of `X ^ -1.|0>` composes patterns, but that of `1.pi` belongs to the number.
        NUMBER: r"(?:[0-9]+(?:\.[0-9]+|\.(?=[eE][+-]?[0-9]|\s*(?:pi|π)\s*[)/]))?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?",
        KET: r"[|∣][0-9A-Za-z+-]*[>⟩]?",
    },
    symbols="=,;.^()+-*/†",
    keywords=("gate", "if", "let", "then", "sqrt", "x", "i"),
    aliases={"⊗": "x", "×": "x", "·": ".", "⋅": ".", "∘": ".", "√": "sqrt"},
)

_Node = TypeVar("_Node", bound=Pattern)


@frozen
class File:
    """The gates of a file, and its program if it has one, each with its place."""

    source: Source
    gates: Mapping[str, Gate]
    places: Mapping[str, Span]
    main: tuple[Term, Span] | None

    def program(self) -> tuple[Term, Span]:
        if self.main is None:
            end = len(self.source.text.rstrip())
            raise SourceError(
                "this file has no program to run",
                self.source.span(end, end),
                "end it with a term, after the comma of the last gate",
            )
        return self.main


def parse_file(source: Source, gates: Mapping[str, Gate] | None = None) -> File:
    """Read and type-check a file, which starts with these `gates` in scope."""
    return _Parser(source.expect(Language.PHASE), gates or {}).file()


def parse_pattern(source: Source, gates: Mapping[str, Gate]) -> Pattern:
    parser = _Parser(source, gates)
    pattern: Pattern = descend(parser.pattern())
    parser.cursor.expect(END)
    return pattern


class _Parser:
    """A recursive-descent parser, with a method for each rule of the grammar above."""

    def __init__(self, source: Source, gates: Mapping[str, Gate]) -> None:
        self.cursor = Cursor(source, LEXICON)
        self.gates = dict(gates)
        self.open_patterns = 0
        self.brackets = Brackets(self.cursor)

    def file(self) -> File:
        cursor, places = self.cursor, {}
        while cursor.accept("gate"):
            reserved = cursor.token.text.isidentifier()
            name = cursor.expect(NAME, f"{quoted(cursor.token.text)} is a word of the language" if reserved else None)
            cursor.expect("=")
            self.gates[name.text] = Gate(name.text, descend(self.term()))
            places[name.text] = cursor.span(name)
            if not cursor.at(END):
                cursor.expect(",", "a gate ends with a comma, and terms are joined by `;` or `x`")
        first = cursor.token
        main = None if cursor.at(END) else (descend(self.term()), cursor.since(first))
        if not cursor.at(END):
            raise cursor.expected(f"`;`, `x` or {END}")
        return File(cursor.source, self.gates, places, main)

    def term(self) -> Descent[Term]:
        return self._chain(self._tensor, lambda: self.cursor.at(";"), syntax.Series)

    def pattern(self) -> Descent[Pattern]:
        self.open_patterns += 1
        pattern = yield from call(self._chain(self._product, lambda: self.cursor.at("."), syntax.Composite))
        self.open_patterns -= 1
        return pattern

    def _tensor(self) -> Descent[Term]:
        return self._chain(self._atom, self._tensor_goes_on, syntax.Tensor)

    def _product(self) -> Descent[Pattern]:
        return self._chain(self._pattern_atom, lambda: self.cursor.at("x"), syntax.Product)

    def _chain(
        self, part: Callable[[], Descent[_Node]], goes_on: Callable[[], bool], join: Callable[[Any], _Node]
    ) -> Descent[_Node]:
        """One part or more, with a token between each two."""
        parts: list[_Node] = []
        spans = []
        while True:
            first = self.cursor.token
            parts.append((yield from call(part())))
            spans.append(self.cursor.since(first))
            if not goes_on():
                break
            self.cursor.advance()
        return parts[0] if len(parts) == 1 else _placed(partial(join, parts), spans[0].to(spans[-1]), spans)

    def _tensor_goes_on(self) -> bool:
        """Whether an `x` that belongs to this term comes next. In a pattern it does only if a term follows it."""
        if not self.cursor.at("x"):
            return False
        if not self.open_patterns:
            return True
        here = self.cursor.mark()
        self.cursor.advance()
        follows = self.brackets.may_be_term() if self.cursor.at("(") else not self.cursor.at(KET)
        self.cursor.reset(here)
        return follows

    def _atom(self) -> Descent[Term]:
        cursor = self.cursor
        first = cursor.token
        term: Term
        if cursor.at("(", "sqrt", "if"):
            cursor.enter()
            term = yield from call(self._compound(cursor.advance()))
            cursor.leave()
        else:
            term = self._leaf()
        while mark := cursor.accept("^", "†"):
            if mark.kind == "^":
                if not (cursor.at("-") and cursor.peek().text == "1"):
                    raise cursor.expected("`-1`", "the powers that can be written are `t ^ -1` and `sqrt t`")
                cursor.advance()
                cursor.advance()
            term = _placed(partial(syntax.inverse, term), cursor.since(first))
        return term

    def _compound(self, first: Token) -> Descent[Term]:
        cursor = self.cursor
        if first.kind == "(":
            term = yield from call(self.term())
            cursor.close(")", first)
            return term
        if first.kind == "sqrt":
            start = cursor.token
            term = yield from call(self._atom())
            return _placed(partial(syntax.power, term, mpq(1, 2)), cursor.since(first), [cursor.since(start)])
        cursor.expect("let")
        start = cursor.token
        pattern = yield from call(self.pattern())
        pattern_span = cursor.since(start)
        cursor.close("then", first)
        start = cursor.token
        body = yield from call(self._tensor())
        return _placed(partial(syntax.IfLet, pattern, body), cursor.since(first), [pattern_span, cursor.since(start)])

    def _leaf(self) -> Term:
        cursor = self.cursor
        first = cursor.token
        if cursor.accept(_IDENTITY):
            return _placed(partial(syntax.Identity, int(mpz(first.text[2:] or "1", 10))), cursor.span(first))
        if cursor.accept("i"):
            return syntax.Phase(mpq(1, 2))
        if cursor.accept("-"):
            if cursor.token.text not in ("1", "i"):
                raise cursor.expected("`1` or `i`", "write any other phase as in `ph(-0.25pi)`")
            return syntax.Phase(mpq(3, 2) if cursor.advance().kind == "i" else 1)
        if not cursor.accept(NAME):
            hints = {
                KET: "a ket is a pattern: use it as in `if let |1> then -1`",
                NUMBER: "write a phase as `ph(0.5pi)`",
            }
            raise cursor.expected("a term", hints.get(first.kind))
        if first.text in ("ph", "Ph") and (opening := cursor.accept("(")):
            angle = self._angle()
            cursor.close(")", opening)
            return _placed(partial(syntax.Phase, angle), cursor.since(first))
        if first.text not in self.gates:
            definition = STANDARD_GATES.get(first.text)
            hint = definition and f"nothing is predefined: write `gate {first.text} = {definition},` above"
            hint = hint or did_you_mean(first.text, self.gates) or "a gate must be defined above its first use"
            raise SourceError(f"there is no gate {quoted(first.text)}", cursor.span(first), hint)
        return self.gates[first.text]

    def _angle(self) -> mpq:
        """angle = ["+" | "-"] [NUMBER ["*"]] "pi" ["/" NUMBER], in units of π."""
        cursor = self.cursor
        sign = cursor.accept("+", "-")
        angle = mpq(-1 if sign and sign.kind == "-" else 1)
        if number := cursor.accept(NUMBER):
            angle *= cursor.number(number)
            cursor.accept("*")
        if cursor.token.text not in _PI:
            raise cursor.expected("`pi`", "an angle is a multiple of pi, as in `ph(0.25pi)` or `ph(2pi/3)`")
        cursor.advance()
        if cursor.accept("/"):
            divisor = cursor.number(cursor.expect(NUMBER))
            if divisor == 0:
                raise SourceError("this divides by zero", cursor.span(cursor.previous))
            angle /= divisor
        return angle

    def _pattern_atom(self) -> Descent[Pattern]:
        cursor = self.cursor
        first = cursor.token
        if cursor.accept(KET):
            if first.text[-1] not in ">⟩":
                raise SourceError("this ket has no closing `>`", cursor.span(first), "write it with no spaces: `|0+>`")
            return _placed(partial(syntax.Ket, first.text[1:-1]), cursor.span(first))
        if cursor.at("(") and not self.brackets.must_be_term():
            cursor.enter()
            cursor.advance()
            pattern = yield from call(self.pattern())
            cursor.close(")", first)
            cursor.leave()
            return pattern
        if not cursor.at("(", "sqrt", "if", "i", "-", NAME, _IDENTITY):
            raise cursor.expected("a pattern")
        term = yield from call(self.term())
        return term


def _placed(make: Callable[[], _Node], whole: Span, children: Sequence[Span] = ()) -> _Node:
    """Make a node, and give its place in the source to the error if it is ill formed."""
    try:
        return make()
    except IllFormed as fault:
        labels = [Label(children[i], note) for i, note in fault.notes.items()]
        raise SourceError(fault.message, labels or whole, fault.hint) from None
