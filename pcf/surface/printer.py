"""Surface terms back to text. Parsing what is printed gives the same tree.

A `Numeral` or a `Decimal` is never negative, since its sign is a `Negate`, and a `Decimal` has finitely many digits.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TypeAlias, assert_never

from gmpy2 import mpq, remove

from msiam_base.descent import Descent, call, descend
from msiam_base.formatting import show_integer
from pcf.printer import newline, show_header
from pcf.surface import syntax
from pcf.surface.parser.operators import GROUP_LEFT, LEVELS, Level
from pcf.surface.syntax import Bind, File, Lambda, Pattern, Term, Type

_Binding: TypeAlias = syntax.Let | syntax.LetRec | syntax.Command | syntax.Input | syntax.Declare


def show_file(file: File) -> str:
    return show_header(file.memory, file.uses) + show_term(file.term) + "\n"


def show_term(term: Term) -> str:
    printer = _Printer()
    descend(printer.term(term))
    return "".join(printer.pieces)


class _Printer:
    """A text under construction, in `pieces`. `indent` is the indentation of any new line."""

    def __init__(self) -> None:
        self.pieces: list[str] = []
        self.write = self.pieces.append
        self.indent = 0

    def term(self, term: Term) -> Descent[None]:
        match term:
            case syntax.Name():
                self.write(term.name)
            case syntax.New():
                self.write("new")
            case syntax.Numeral():
                self.write(show_integer(term.value))
            case syntax.Decimal():
                self.write(_decimal(term.value))
            case syntax.Unit():
                self.write("()")
            case syntax.Tuple():
                yield from self._sequence("<", map(self._closed, term.parts), ">")
            case syntax.List():
                yield from self._sequence("[", map(self._closed, term.items), "]")
            case syntax.Annotated():
                yield from self._sequence("(", [self.term(term.term), self._type(term.annotation)], ")", " : ")
            case syntax.Apply():
                yield from self._sequence("", (self._operand(atom, Level.ATOM) for atom in term.atoms), "", " ")
            case syntax.Infix():
                yield from self._infix(term)
            case syntax.Negate():
                self.write("-")
                # `--` would begin a comment.
                yield from self._operand(term.operand, Level.POWER)
            case Lambda():
                self.write("\\")
                body = yield from self._parameters(term)
                self.write(".")
                yield from self._inner(body)
            case syntax.If():
                self.write("if")
                yield from self._inner(term.condition)
                self.write(" then")
                yield from self._inner(term.then)
                self.write(newline(self.indent) + "else" if _has_lines(term.then) else " else")
                yield from self._inner(term.otherwise)
            case syntax.Match():
                yield from self._match(term)
            case syntax.Let() | syntax.LetRec() | syntax.Command() | syntax.Input() | syntax.Declare():
                yield from self._binding(term)
                self.write(" in" + newline(self.indent))
                yield from call(self.term(term.body))
            case _:
                assert_never(term)

    def _binding(self, term: _Binding) -> Descent[None]:
        """What comes before `in`."""
        match term:
            case syntax.Let(pattern=Bind(annotation=None) as name, value=Lambda() as function):
                yield from self._function("let", name, function)
            case syntax.Let():
                self.write("let ")
                yield from self._parameter(term.pattern)
                self.write(" =")
                yield from self._inner(term.value)
            case syntax.LetRec():
                for index, (name, function) in enumerate(term.functions):
                    yield from self._function(newline(self.indent) + "and" if index else "letrec", name, function)
            case syntax.Command():
                self.write(term.keyword)
                yield from self._inner(term.operand)
            case syntax.Input():
                self.write(f"input {term.name.name} =")
                yield from self._inner(term.default)
            case syntax.Declare():
                self.write(" ".join(["type", term.name.name, *(parameter.name for parameter in term.parameters)]))
                variants = (self._applied(variant.name, variant.fields) for variant in term.variants)
                yield from self._sequence(" = ", variants, "", " | ")
            case _:
                assert_never(term)

    def _function(self, keyword: str, name: Bind, function: Lambda) -> Descent[None]:
        self.write(f"{keyword} {name.name} ")
        body = yield from self._parameters(function)
        self.write(" =")
        yield from self._inner(body)

    def _parameters(self, function: Lambda) -> Descent[Term]:
        yield from self._parameter(function.pattern)
        while isinstance(function.body, Lambda):
            function = function.body
            self.write(" ")
            yield from self._parameter(function.pattern)
        return function.body

    def _match(self, term: syntax.Match) -> Descent[None]:
        self.write("match")
        yield from self._inner(term.subject)
        self.write(" with")
        self.indent += 2
        for number, (case, body) in enumerate(term.cases, 1):
            self.write(newline(self.indent) + "| ")
            yield from call(self._pattern(case))
            self.write(" ->")
            if number < len(term.cases) and isinstance(_ending(body), syntax.Match):
                # The inner `match` would take the cases that follow.
                yield from self._sequence(" (", [self.term(body)], ")")
            else:
                yield from self._inner(body)
        self.indent -= 2

    def _infix(self, term: syntax.Infix) -> Descent[None]:
        level = LEVELS[term.operator]
        groups_left = level in GROUP_LEFT
        groups_right = not groups_left and level is not Level.COMPARISON
        yield from self._operand(term.left, level if groups_left else level + 1)
        self.write(f" {term.operator} ")
        yield from self._operand(term.right, level if groups_right else level + 1)

    def _operand(self, term: Term, loosest: int) -> Descent[None]:
        """The term, in brackets if its level is looser than `loosest`."""
        yield from self._bracketed_if(_level(term) < loosest, self.term(term))

    def _closed(self, term: Term) -> Descent[None]:
        """A part of a tuple or a list, where a bare comparison might be taken for an angle bracket."""
        ending = _ending(term)
        may_compare = isinstance(ending, syntax.Match | syntax.Infix) and _level(ending) <= Level.COMPARISON
        yield from self._bracketed_if(may_compare, self.term(term))

    def _inner(self, term: Term) -> Descent[None]:
        """The term after a space, or indented on lines of its own."""
        step = 2 if _has_lines(term) else 0
        self.indent += step
        self.write(newline(self.indent) if step else " ")
        yield from call(self.term(term))
        self.indent -= step

    def _parameter(self, pattern: Pattern) -> Descent[None]:
        return self._bracketed_if(not _is_atomic(pattern), self._pattern(pattern))

    def _pattern(self, pattern: Pattern) -> Descent[None]:
        match pattern:
            case Bind() if pattern.annotation is not None:
                yield from self._sequence(f"({pattern.name} : ", [self._type(pattern.annotation)], ")")
            case Bind():
                self.write(pattern.name)
            case syntax.Split():
                yield from self._sequence("<", map(self._pattern, pattern.parts), ">")
            case syntax.UnitPattern():
                self.write("()")
            case syntax.LiteralPattern():
                value = pattern.value
                self.write(str(value).lower() if isinstance(value, bool) else show_integer(value))
            case syntax.ConstructorPattern():
                self.write(pattern.name)
                for field in pattern.fields:
                    self.write(" ")
                    yield from self._bracketed_if(not _is_atomic(field), self._pattern(field))
            case syntax.ListPattern() if pattern.rest is not None:
                parts = (*pattern.items, pattern.rest)
                each = (self._bracketed_if(_is_cons(part), self._pattern(part)) for part in parts)
                yield from self._sequence("", each, "", " :: ")
            case syntax.ListPattern():
                yield from self._sequence("[", map(self._pattern, pattern.items), "]")
            case _:
                assert_never(pattern)

    def _type(self, written: Type) -> Descent[None]:
        match written:
            case syntax.TypeName():
                yield from self._applied(written.name, written.arguments)
            case syntax.Product():
                left, right = written.left, written.right
                yield from self._bracketed_if(_is_arrow(left) or isinstance(left, syntax.Product), self._type(left))
                self.write(" * ")
                yield from self._bracketed_if(_is_arrow(right), self._type(right))
            case syntax.Arrow():
                domain = self._bracketed_if(_is_arrow(written.domain), self._type(written.domain))
                sides = [domain, self._type(written.codomain)]
                if written.mark == "!":
                    yield from self._sequence("!(", sides, ")", " -o ")
                else:
                    yield from self._sequence("", sides, "", f" {written.mark} ")
            case _:
                assert_never(written)

    def _applied(self, name: str, arguments: Sequence[Type]) -> Descent[None]:
        self.write(name)
        for argument in arguments:
            self.write(" ")
            is_word = isinstance(argument, syntax.TypeName) and not argument.arguments
            yield from self._bracketed_if(not is_word, self._type(argument))

    def _sequence(
        self, opening: str, parts: Iterable[Descent[None]], closing: str, between: str = ", "
    ) -> Descent[None]:
        self.write(opening)
        for index, part in enumerate(parts):
            self.write(between if index else "")
            yield from call(part)
        self.write(closing)

    def _bracketed_if(self, needed: bool, part: Descent[None]) -> Descent[None]:
        yield from (self._sequence("(", [part], ")") if needed else call(part))


def _has_lines(term: Term) -> bool:
    """Whether it breaks the line after its `in`."""
    return isinstance(term, _Binding)


def _level(term: Term) -> Level:
    if isinstance(term, syntax.Atom):
        return Level.ATOM
    if isinstance(term, syntax.Apply):
        return Level.APPLICATION
    if isinstance(term, syntax.Infix):
        return LEVELS[term.operator]
    return Level.NEGATION if isinstance(term, syntax.Negate) else Level.KEYWORD


def _ending(term: Term) -> Term:
    r"""The term that is left after any `\`, `let` and `if` that it begins with."""
    while isinstance(term, Lambda | syntax.If | _Binding):
        term = term.otherwise if isinstance(term, syntax.If) else term.body
    return term


def _is_cons(pattern: Pattern) -> bool:
    return isinstance(pattern, syntax.ListPattern) and pattern.rest is not None


def _is_atomic(pattern: Pattern) -> bool:
    if isinstance(pattern, syntax.ConstructorPattern):
        return not pattern.fields
    if isinstance(pattern, syntax.LiteralPattern):
        return pattern.value >= 0
    return not _is_cons(pattern)


def _is_arrow(written: Type) -> bool:
    """Whether it is an arrow with no brackets of its own."""
    return isinstance(written, syntax.Arrow) and written.mark != "!"


def _decimal(value: mpq) -> str:
    odd, twos = remove(value.denominator, 2)
    rest, fives = remove(odd, 5)
    if rest != 1 or value < 0:
        raise ValueError(f"{value} is not written by digits and a point")
    places = max(twos, fives, 1)
    digits = show_integer(int(value * 10**places)).rjust(places + 1, "0")
    return f"{digits[:-places]}.{digits[-places:]}"
