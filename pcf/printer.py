"""Terms back to text. Parsing what is printed gives the same term."""

from __future__ import annotations

from collections.abc import Sequence
from typing import assert_never

from msiam_base.descent import Descent, call, descend
from msiam_base.formatting import show_integer
from msiam_base.reals import show
from pcf import syntax
from pcf.syntax import Bind, Directive, File, Lambda, Pattern, Term

# Beyond this, indentation would make the text quadratic in the term's depth.
_MAX_INDENT = 40


def show_file(file: File) -> str:
    return show_header(file.memory, file.uses) + show_term(file.term) + "\n"


def show_header(memory: Directive | None, uses: Sequence[Directive]) -> str:
    lines = [f"memory {memory.text}\n"] if memory else []
    return "".join([*lines, *(f'use "{path.text}"\n' for path in uses)])


def show_term(term: Term) -> str:
    printer = _Printer()
    descend(printer.term(term, 0))
    return "".join(printer.pieces)


class _Printer:
    """A text under construction, in `pieces`. `indent` is the indentation of any new line that a term starts."""

    def __init__(self) -> None:
        self.pieces: list[str] = []
        self.write = self.pieces.append

    def term(self, term: Term, indent: int) -> Descent[None]:
        match term:
            case syntax.Name():
                parameters = ", ".join(map(show, term.parameters))
                self.write(f"{term.name}[{parameters}]" if parameters else term.name)
            case syntax.Numeral():
                self.write(show_integer(term.value) if term.value else "new")
            case syntax.Apply():
                yield from self._operand(term.function, indent, bare=isinstance(term.function, syntax.Apply))
                self.write(" ")
                yield from self._operand(term.argument, indent, bare=False)
            case syntax.Tuple():
                yield from self._tuple([self.term(part, indent + 2) for part in term.parts])
            case syntax.Annotated():
                self.write("(")
                yield from call(self.term(term.term, indent + 2))
                self.write(f" : {term.annotation})")
            case Lambda():
                self.write("\\")
                body = yield from self._parameters(term)
                self.write(".")
                yield from self._inner(body, indent)
            case syntax.If():
                self.write("if")
                yield from self._inner(term.condition, indent)
                self.write(" then")
                yield from self._inner(term.then, indent)
                self.write(newline(indent) + "else" if _has_lines(term.then) else " else")
                yield from self._inner(term.otherwise, indent)
            case syntax.Discard():
                self.write("discard")
                yield from self._binding(term.register, term.body, indent)
            case syntax.Let(pattern=Bind(annotation=None) as name, value=Lambda() as function):
                yield from self._definition("let", name, function, term.body, indent)
            case syntax.LetRec():
                yield from self._definition("letrec", term.name, term.function, term.body, indent)
            case syntax.Let():
                self.write("let ")
                yield from call(self._pattern(term.pattern))
                self.write(" =")
                yield from self._binding(term.value, term.body, indent)
            case _:
                assert_never(term)

    def _definition(self, keyword: str, name: Bind, function: Lambda, body: Term, indent: int) -> Descent[None]:
        self.write(f"{keyword} {name.name} ")
        value = yield from self._parameters(function)
        self.write(" =")
        yield from self._binding(value, body, indent)

    def _binding(self, value: Term, body: Term, indent: int) -> Descent[None]:
        yield from self._inner(value, indent)
        self.write(" in" + newline(indent))
        yield from call(self.term(body, indent))

    def _inner(self, term: Term, indent: int) -> Descent[None]:
        if _has_lines(term):
            indent += 2
            self.write(newline(indent))
        else:
            self.write(" ")
        yield from call(self.term(term, indent))

    def _operand(self, term: Term, indent: int, bare: bool) -> Descent[None]:
        if bare or _is_atom(term):
            yield from call(self.term(term, indent))
        else:
            self.write("(")
            yield from call(self.term(term, indent + 2))
            self.write(")")

    def _parameters(self, function: Lambda) -> Descent[Term]:
        yield from call(self._pattern(function.pattern))
        while isinstance(function.body, Lambda):
            function = function.body
            self.write(" ")
            yield from call(self._pattern(function.pattern))
        return function.body

    def _pattern(self, pattern: Pattern) -> Descent[None]:
        if isinstance(pattern, Bind):
            self.write(pattern.name if pattern.annotation is None else f"({pattern.name} : {pattern.annotation})")
        else:
            yield from self._tuple([self._pattern(part) for part in pattern.parts])

    def _tuple(self, parts: Sequence[Descent[None]]) -> Descent[None]:
        for index, part in enumerate(parts):
            self.write(", " if index else "<")
            yield from call(part)
        self.write(">")


def _is_atom(term: Term) -> bool:
    """Whether it needs no brackets as an argument."""
    match term:
        case syntax.Name() | syntax.Numeral() | syntax.Tuple() | syntax.Annotated():
            return True
        case syntax.Apply() | Lambda() | syntax.If() | syntax.Let() | syntax.LetRec() | syntax.Discard():
            return False
        case _:
            assert_never(term)


def _has_lines(term: Term) -> bool:
    """Whether it breaks the line after its `in`."""
    return isinstance(term, syntax.Let | syntax.LetRec | syntax.Discard)


def newline(indent: int) -> str:
    return "\n" + " " * min(indent, _MAX_INDENT)
