"""Terms: brackets and keywords by recursive descent, and operators by their levels."""

from __future__ import annotations

from collections.abc import Callable
from enum import Enum, auto
from functools import partial
from typing import NamedTuple, TypeAlias

from msiam_base.descent import Descent, call
from msiam_base.text.diagnostics import Label, SourceError
from msiam_base.text.source import Span
from msiam_base.text.tokens import END, NAME, NUMBER, Token
from pcf.parser import common
from pcf.parser.lexicon import VALUE_OPERATION
from pcf.surface import syntax
from pcf.surface.parser.annotations import annotation, declaration
from pcf.surface.parser.hints import MATCH_HINT
from pcf.surface.parser.lexicon import NEW_WORDS
from pcf.surface.parser.operators import GROUP_LEFT, LEVELS, OPERATORS, Level
from pcf.surface.parser.patterns import PATTERNS, case, parameters, pattern
from pcf.surface.parser.reader import Reader, UsedAsName
from pcf.surface.syntax import Bind, Lambda, Pattern, Term

_PREFIXES = ("\\", "fun", "let", "letrec", "if", "discard", "observe", "tick", "input", "type")
_NAMES = (NAME, "true", "false", VALUE_OPERATION)
_ATOMS = (*_NAMES, NUMBER, "new", "(", "[", "rec")

Completion: TypeAlias = Callable[[Term, Span], Term]
"""A form that lacks its last subterm, as the function that takes that subterm and the span of the whole."""


class Within(Enum):
    """What encloses a term most closely. That decides what `<`, `>` and `=` may mean in it."""

    BRACKETS = auto()
    ANGLES = auto()
    CONDITION = auto()
    OTHER = auto()


class _Waiting(NamedTuple):
    """A keyword or an operator, its `mark`, that waits for its right operand. The form begins at `first`."""

    level: Level
    first: Token
    mark: Token
    complete: Completion


class Parser(Reader):
    """A parser of the surface language's terms, with a method for each part of the grammar in docs/language.md."""

    # How many `[` are open. Only there is `+` a sign, as in the core's parameters, so that `map (+1)` gets its hint.
    _open_lists = 0
    # At the prompt, the keyword whose `in` may be left out.
    open_ended: Token | None = None

    def term(self, within: Within = Within.OTHER) -> Descent[Term]:
        """Operands with operators between them. Before each may stand keywords and signs, which wait for it too."""
        self.enter()
        waiting: list[_Waiting] = []
        while True:
            while self.at(*_PREFIXES, "-") or (self.at("+") and self._open_lists):
                yield from self._wait_for_operand(waiting)
            first = self.token
            term = yield from (self._match(within) if self.at("match") else self._application(within))
            if (operator := self._operator(within)) is None:
                break
            level = LEVELS[operator]
            while waiting and (waiting[-1].level > level or (waiting[-1].level is level and level in GROUP_LEFT)):
                first = waiting[-1].first
                term = waiting.pop().complete(term, self.since(first))
            if waiting and waiting[-1].level is level is Level.COMPARISON:
                raise self._chained(waiting[-1].mark)
            waiting.append(_Waiting(level, first, self.advance(), partial(_infix, operator, term)))
        for form in reversed(waiting):
            term = form.complete(term, self.since(form.first))
        self.leave()
        return term

    def _wait_for_operand(self, waiting: list[_Waiting]) -> Descent[None]:
        mark = self.advance()
        if mark.kind == "-":
            waiting.append(_Waiting(Level.NEGATION, mark, mark, syntax.Negate))
        elif mark.kind != "+":
            waiting.append(_Waiting(Level.KEYWORD, mark, mark, (yield from self.prefix(mark))))

    def _operator(self, within: Within) -> str | None:
        """The infix operator that comes next, if any does."""
        kind = self.token.kind
        if kind == "=" and within in (Within.CONDITION, Within.BRACKETS):
            return "=="
        if kind not in LEVELS or self.token.text == "⟩":
            return None
        if within is Within.ANGLES and LEVELS[kind] is Level.COMPARISON:
            if kind == ">":
                return None
            hint = f"write `(x {kind} y)`, or write the tuple itself with round brackets"
            raise SourceError("inside `<...>`, a comparison needs round brackets", self.span(self.token), hint)
        return kind

    def _chained(self, earlier: Token) -> SourceError:
        if earlier.kind == "<" and self.at(">") and self.touches():
            self.advance()
            return common.short_tuple(self.since(earlier))
        labels = [Label(self.span(earlier)), Label(self.span(self.token))]
        return SourceError("comparisons do not chain", labels, f"write `x {earlier.text} y && y {self.token.text} z`")

    # Forms that begin with a keyword.

    def prefix(self, keyword: Token) -> Descent[Completion]:
        """The form that `keyword` has begun, up to its last subterm."""
        complete: Completion
        match keyword.kind:
            case "\\" | "fun":
                patterns = yield from parameters(self)
                self.expect("." if keyword.kind == "\\" else "->", common.FUNCTION_HINT)
                return partial(_function, patterns)
            case "if":
                condition = yield from call(self.term(Within.CONDITION))
                self.close("then", keyword)
                then = yield from call(self.term())
                self.close("else", keyword)
                return partial(syntax.If, condition, then)
            case "discard" | "tick" as command:
                complete = partial(syntax.Command, command, (yield from call(self.term())))
            case "observe":
                complete = partial(syntax.Command, "observe", (yield from call(self.term(Within.CONDITION))))
            case "input":
                hint = "write, for example, `input n = 5 in ...`"
                name = self.bind(hint)
                self.expect("=", hint)
                complete = partial(syntax.Input, name, (yield from call(self.term())))
            case "type":
                complete = partial(syntax.Declare, *(yield from declaration(self)))
            case _:
                is_recursive = keyword.kind == "letrec" or self._accept_rec()
                complete = yield from (self._letrec() if is_recursive else self._let())
        if not (keyword is self.open_ended and self.at(END)):
            self.close("in", keyword)
        return complete

    def _accept_rec(self) -> bool:
        return self.at("rec") and self.peek().kind in (NAME, *NEW_WORDS) and bool(self.advance())

    def _let(self) -> Descent[Completion]:
        if self.at(NAME, *NEW_WORDS) and self.peek().kind in PATTERNS:
            return partial(syntax.Let, *(yield from self._named_function()))
        bound = yield from pattern(self)
        self.expect("=")
        return partial(syntax.Let, bound, (yield from call(self.term())))

    def _letrec(self) -> Descent[Completion]:
        functions = [(yield from self._named_function())]
        while self.accept("and"):
            functions.append((yield from self._named_function()))
        return partial(syntax.LetRec, tuple(functions))

    def _named_function(self) -> Descent[tuple[Bind, Lambda]]:
        r"""`f p q = M`, or `f = \p q. M`."""
        first = self.token
        name = self.bind()
        if not self.at("="):
            patterns = yield from parameters(self)
            self.expect("=")
            return name, _function(patterns, (yield from call(self.term())), self.since(first))
        if self.peek().kind not in ("\\", "fun"):
            raise common.missing_parameter(self, name.name)
        self.advance()
        function = yield from call(self.term())
        assert isinstance(function, Lambda)
        return name, function

    def _match(self, within: Within) -> Descent[Term]:
        keyword = self.advance()
        subject = yield from call(self.term())
        self.close("with", keyword)
        self.accept("|")
        cases: list[tuple[Pattern, Term]] = []
        while not cases or self.accept("|"):
            head = yield from case(self)
            self.expect("->", MATCH_HINT)
            cases.append((head, (yield from call(self.term(within)))))
        return syntax.Match(subject, tuple(cases), self.since(keyword))

    # Applications and atoms.

    def _application(self, within: Within) -> Descent[Term]:
        first = self.token
        atoms = [(yield from self._atom())]
        while self._at_argument(within):
            before, end = self.previous, self.since(first)
            is_bracketed = before.kind == ")" or self.at("(")
            atom = yield from self._atom()
            if is_bracketed and len(atoms) > 1 and isinstance(atom, syntax.List) and isinstance(atoms[-1], syntax.Name):
                # In `map (flip) [p, q]`, the list is no parameter of the name before it.
                atoms = [syntax.Apply(tuple(atoms), end)]
            atoms.append(atom)
        if self.at(*_PREFIXES, "match"):
            raise common.misplaced_keyword(self)
        return syntax.Apply(tuple(atoms), self.since(first)) if len(atoms) > 1 else atoms[0]

    def _at_argument(self, within: Within) -> bool:
        if self.at("<"):
            return self._opens_tuple(within)
        return self.at(*_ATOMS) or (self._at_point_and_digits() and not self.touches())

    def _opens_tuple(self, within: Within) -> bool:
        if within is Within.ANGLES or self.token.text == "⟨":
            return True
        angle = self.angle()
        # Where no comma may follow a comparison, a tuple that is not closed makes the better error.
        return angle.is_closed or (angle.has_comma and within is not Within.BRACKETS)

    def _atom(self) -> Descent[Term]:
        first = self.token
        if self.accept(*_NAMES):
            self.mentioned.add(first.text)
            return syntax.Name(first.text, self.span(first))
        if self.at(NUMBER) or self._at_point_and_digits():
            return self._number()
        if self.accept("new"):
            return syntax.New(self.span(first))
        if self.accept("(", "<"):
            return (yield from self._group(first))
        if self.accept("["):
            return (yield from self._list(first))
        if self.at("rec"):
            raise UsedAsName(first)
        raise self.expected("a term")

    def _group(self, opening: Token) -> Descent[Term]:
        """What follows an opening `(` or `<`."""
        if opening.kind == "(" and self.accept(")"):
            return syntax.Unit(self.since(opening))
        parts = yield from self._parts(Within.ANGLES if opening.kind == "<" else Within.BRACKETS)
        if opening.kind == "(" and len(parts) == 1 and self.accept(":"):
            written = yield from call(annotation(self))
            self.close(")", opening)
            return syntax.Annotated(parts[0], written, self.since(opening))
        self.close_group(opening, len(parts))
        return syntax.Tuple(parts, self.since(opening)) if len(parts) > 1 else parts[0]

    def _list(self, opening: Token) -> Descent[Term]:
        self._open_lists += 1
        items = () if self.at("]") else (yield from self._parts(Within.BRACKETS))
        self._open_lists -= 1
        self.close("]", opening)
        return syntax.List(items, self.since(opening))

    def _parts(self, within: Within) -> Descent[tuple[Term, ...]]:
        parts = [(yield from call(self.term(within)))]
        while self.accept(","):
            parts.append((yield from call(self.term(within))))
        return tuple(parts)

    def _at_point_and_digits(self) -> bool:
        r"""Whether `.5` comes next. It is two tokens, since `\x.5` is a function."""
        if not self.at("."):
            return False
        digits = self.peek()
        return digits.kind == NUMBER and digits.start == self.token.end and "." not in digits.text

    def _number(self) -> Term:
        first = self.advance()
        if first.kind == ".":
            digits = self.advance()
            return syntax.Decimal(self.number(digits._replace(text=f"0.{digits.text}")), self.since(first))
        value = self.number(first)
        if not first.text.isdigit():
            return syntax.Decimal(value, self.span(first))
        if self._at_closing_point():
            self.advance()
            return syntax.Decimal(value, self.since(first))
        return syntax.Numeral(int(value), self.span(first))

    def _at_closing_point(self) -> bool:
        """Whether the point of `1.` comes next, and not that of `1..5` or `1.e3`."""
        following = self.source.text[self.token.end : self.token.end + 1]
        return self.at(".") and self.touches() and following != "." and not following.isalnum()


def _infix(operator: str, left: Term, right: Term, span: Span) -> Term:
    if operator == "⊗":
        return syntax.Tuple((left, right), span)
    return syntax.Infix(OPERATORS[operator], left, right, span)


def _function(patterns: list[Pattern], body: Term, span: Span) -> Lambda:
    r"""`\p q. M` is `\p. \q. M`."""
    for inner in reversed(patterns[1:]):
        body = Lambda(inner, body, inner.span.to(span))
    return Lambda(patterns[0], body, span)
