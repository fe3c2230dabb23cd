"""The parser's upper half: statements, includes and the version."""

from __future__ import annotations

import re
from collections.abc import Callable
from itertools import pairwise

from calculi.qasm import syntax
from calculi.qasm.grammar import Grammar
from calculi.qasm.includes import STANDARD, Includes
from calculi.qasm.keywords import MODIFIERS, TYPES
from calculi.qasm.limits import deep_stack
from calculi.qasm.plain import Runs
from calculi.qasm.syntax import Expression, Statement
from memories.budget import rare_collections
from pcf.text.diagnostics import SourceError
from pcf.text.source import Source, Span

_ASSIGNMENTS = frozenset(["=", "+=", "-=", "*=", "/=", "%=", "**=", "&=", "|=", "^=", "<<=", ">>="])
_PULSES = "describes pulses, which are not supported"
_REFUSED = {
    "cal": _PULSES,
    "defcal": _PULSES,
    "defcalgrammar": _PULSES,
    "extern": "declares a function that lives outside the file, which is not supported",
    "OPENQASM": "must come before every other statement",
    "else": "has no `if` before it",
}


def parse(source: Source) -> syntax.Program:
    with deep_stack(), rare_collections():
        parser = _Parser(source.span(0, len(source.text)), Includes(source))
        parser.use_version(parser.header() or parser.likely_version())
        statements = parser.file()
    return syntax.Program(parser.version, statements, parser.includes.tokens, source.span(0, parser.ends[0]))


def parse_expression(span: Span, reals: bool) -> Expression:
    """An expression by itself. If `reals`, its whole numbers are floats."""
    grammar = Grammar(span)
    grammar.reals = reals
    expression = grammar.expression()
    if grammar.peek():
        raise grammar.unexpected("the end of the expression")
    return expression


def parse_call(span: Span, version: int) -> Statement:
    """One line of a `Run`, by the general path."""
    parser = _Parser(span, Includes(Source("")))
    parser.use_version(version)
    return parser.file()[0]


class _Parser(Grammar):
    """`within` holds the kinds of the constructs around the statement being read: loop, def, gate or block."""

    def __init__(self, span: Span, includes: Includes) -> None:
        super().__init__(span)
        self._runs = Runs(span.source, lambda argument: parse_expression(argument, self.version == 2))
        self.includes = includes
        self.within: frozenset[str] = frozenset()
        includes.tokens += len(self.tokens)

    def header(self) -> int | None:
        if not self.accept("OPENQASM"):
            return None
        if not re.fullmatch(r"[23](\.[0-9]+)?", self.peek()):
            raise self.unexpected("the version 2 or 3")
        self.at += 1
        version = int(self.tokens[self.at - 1][0])
        self.expect(";")
        return version

    def likely_version(self) -> int:
        """Only version 3 may omit the header, but old files do so too. Their library gives them away."""
        if '"qelib1.inc"' not in self.tokens:
            return 3
        return 3 if any(before == ";" and token in TYPES for before, token in pairwise(self.tokens)) else 2

    def file(self) -> list[Statement]:
        statements = self._run()
        while self.peek():
            if self.peek() == "include":
                statements += self._include()
            elif statement := self._statement():
                statements.append(statement)
            statements += self._run()
        return statements

    def _run(self) -> list[Statement]:
        """The plain gates that the lexer has passed over since the last token."""
        gap = self.ends[self.at - 1], self.starts[self.at]
        run = self._runs.at(gap[0]) if self.at and gap[1] - gap[0] > 4 else None
        self.includes.tokens += 4 * len(run.calls) if run else 0
        return [run] if run else []

    def block(self, kind: str = "block") -> list[Statement]:
        """Statements in braces, or one without them."""
        outside, self.within = self.within, self.within | {kind}
        self.descend()
        if self.accept("{"):
            statements = []
            while not self.accept("}"):
                if not self.peek():
                    raise self.unexpected("`}`")
                statements += [self._statement(), *self._run()]
        else:
            statements = [self._statement()]
        self.depth -= 1
        self.within = outside
        return [statement for statement in statements if statement]

    def _include(self) -> list[Statement]:
        first = self.at
        self.at += 1
        path, span = self.peek()[1:-1], self.here()
        if not path or self.peek()[0] not in "\"'":
            raise self.unexpected("a file's name in quotes")
        self.at += 1
        self.expect(";")
        if path in STANDARD:
            return [syntax.Library(path, self.since(first))]
        with self.includes.opening(path, span) as source:
            parser = _Parser(source.span(0, len(source.text)), self.includes)
            parser.use_version(parser.header() or self.version)
            return parser.file()

    def _statement(self) -> Statement | None:
        first, token = self.at, self.peek()
        if token in self.keywords:
            if token in _REFUSED:
                raise SourceError(f"`{token}` {_REFUSED[token]}", self.here())
            if token in _BY_KEYWORD:
                self.at += 1
                return _BY_KEYWORD[token](self, first)
            if token in TYPES:
                return self._declaration(first, "")
        if token == "{":
            return syntax.Block(self.block(), self.since(first))
        if self.accept(";"):
            return None
        if token in ("#", "@") and self.tokens[first + 1].isidentifier() and self.ends[first] == self.starts[first + 1]:
            if token == "#" and self.tokens[first + 1] != "pragma":
                raise SourceError("a comment starts with `//`, not `#`", self.here())
            self.skip_line(first)
            return None
        return self._call_or_assignment(first)

    def _call_or_assignment(self, first: int) -> Statement:
        modifiers = self._modifiers()
        name = self.name("a gate" if modifiers else "a statement")
        if not modifiers and (self.peek() == "[" or self.peek() in _ASSIGNMENTS):
            return self._assignment(first)
        self.reals = self.version == 2
        arguments = self.expressions(")") if self.accept("(") else None
        self.reals = False
        if arguments is not None and not modifiers and name.name != "gphase" and self.peek() == ";":
            call = syntax.Call(name, arguments, self.since(first))
            self.at += 1
            return syntax.Evaluation(call, call.span)
        if self.version == 2 and self.peek() in ("@", "{"):
            raise self._only_in_version_3(first)
        operands = self._operands()
        return syntax.GateCall(modifiers, name, arguments or [], operands, self.since(first))

    def _only_in_version_3(self, first: int) -> SourceError:
        return SourceError("this is not OpenQASM 2", self.since(first), "for version 3, begin with `OPENQASM 3.0;`")

    def _modifiers(self) -> list[syntax.Modifier]:
        modifiers = []
        while (kind := self.peek()) in MODIFIERS and self.version == 3:
            first = self.at
            self.at += 1
            argument = self.bracketed() if kind == "pow" or (kind != "inv" and self.peek() == "(") else None
            modifiers.append(syntax.Modifier(kind, argument, self.since(first)))
            self.expect("@")
        return modifiers

    def _operands(self) -> list[Expression]:
        operands = []
        while not self.accept(";"):
            operands.append(self.operand())
            if not self.accept(",") and self.peek() != ";":
                raise self.unexpected("`;`")
        return operands

    def _assignment(self, first: int) -> Statement:
        self.at = first
        target, operator = self.operand(), self.peek()
        if operator not in _ASSIGNMENTS:
            raise self._only_in_version_3(first) if self.version == 2 else self.unexpected("`=`")
        self.at += 1
        value = self._last_expression()
        return syntax.Assignment(target, value, self.since(first), operator[:-1])

    def _last_expression(self) -> Expression:
        value = self.expression()
        self.expect(";")
        return value

    def _top_level(self, first: int) -> None:
        if self.within:
            keyword = self.source.span(self.starts[first], self.ends[first])
            raise SourceError(f"`{keyword.text}` belongs at the top level of the file", keyword)

    def _declaration(self, first: int, role: str) -> Statement:
        type_name, name = self.type_name(), self.name()
        if type_name.kind == "qubit" or role in ("input", "output"):
            self._top_level(first)
            if type_name.kind == "qubit" and role:
                raise SourceError(f"a qubit cannot be `{role}`", self.since(first))
        elif role == "const" or self.peek() == "=":
            self.expect("=")
            return syntax.Declaration(role, type_name, name, self._last_expression(), self.since(first))
        if self.peek() == "[":
            raise SourceError("the size goes after the type", self.here(), f"write `{type_name.kind}[n] {name.name};`")
        self.expect(";")
        return syntax.Declaration(role, type_name, name, None, self.since(first))

    def _qualified(self, first: int) -> Statement:
        return self._declaration(first, self.tokens[first])

    def _old_register(self) -> tuple[syntax.TypeName, syntax.Name]:
        first = self.at - 1
        name, size = self.name(), self.size()
        return syntax.TypeName("qubit" if self.tokens[first] == "qreg" else "bit", size, self.since(first)), name

    def _old_declaration(self, first: int) -> Statement:
        if self.tokens[first] == "qreg":
            self._top_level(first)
        type_name, name = self._old_register()
        self.expect(";")
        return syntax.Declaration("", type_name, name, None, self.since(first))

    def _alias(self, first: int) -> Statement:
        name = self.name()
        self.expect("=")
        return syntax.Alias(name, self._last_expression(), self.since(first))

    def _measure(self, first: int) -> Statement:
        measurement = syntax.Measurement(self.operand(), self.since(first))
        target = self.operand() if self.accept("->") else None
        self.expect(";")
        span = self.since(first)
        return syntax.Assignment(target, measurement, span) if target else syntax.Evaluation(measurement, span)

    def _reset(self, first: int) -> Statement:
        qubits = self.operand()
        self.expect(";")
        return syntax.Reset(qubits, self.since(first))

    def _idle(self, first: int) -> Statement:
        self.size()
        return syntax.Idle(self._operands(), self.since(first))

    def _box(self, first: int) -> Statement:
        self.size()
        return syntax.Block(self._braced("block"), self.since(first))

    def _braced(self, kind: str) -> list[Statement]:
        if self.peek() != "{":
            raise self.unexpected("`{`")
        return self.block(kind)

    def _names(self, closing: str) -> list[syntax.Name]:
        names = []
        while self.peek() != closing:
            names.append(self.name())
            if not self.accept(",") and self.peek() != closing:
                raise self.unexpected(f"`,` or `{closing}`")
        return names

    def _gate(self, first: int) -> Statement:
        self._top_level(first)
        opaque = self.tokens[first] == "opaque"
        name, parameters = self.name(), []
        if self.accept("("):
            parameters = self._names(")")
            self.at += 1
        qubits = self._names(";" if opaque else "{")
        start = self.at
        body = None if opaque else self.block("gate")
        unused = {parameter.name for parameter in parameters}.difference(self.tokens[start : self.at])
        return syntax.GateDefinition(name, parameters, qubits, body, unused, name.span)

    def _subroutine(self, first: int) -> Statement:
        self._top_level(first)
        name, parameters = self.name(), []
        self.expect("(")
        while not self.accept(")"):
            if self.accept("qreg") or self.accept("creg"):
                parameters.append(self._old_register())
            else:
                self.at += self.peek() in ("readonly", "mutable", "const")
                parameters.append((self.type_name(), self.name()))
            if not self.accept(",") and self.peek() != ")":
                raise self.unexpected("`,` or `)`")
        result = self.type_name() if self.accept("->") else None
        return syntax.Subroutine(name, parameters, result, self._braced("def"), name.span)

    def _if(self, first: int) -> Statement:
        condition = self.bracketed()
        span, then = self.since(first), self.block()
        has_else = self.version == 3 and self.peek() == "else" and not self._runs.starts_at(self.ends[self.at - 1])
        self.at += has_else
        otherwise = self.block() if has_else else []
        return syntax.Conditional(condition, then, otherwise, span)

    def _switch(self, first: int) -> Statement:
        subject = self.bracketed()
        span, cases = self.since(first), []
        self.expect("{")
        while self.accept("case"):
            labels = [self.expression()]
            while self.accept(",") and self.peek() != "{":
                labels.append(self.expression())
            cases.append((labels, self._braced("block")))
        default = self._braced("block") if self.accept("default") else []
        self.expect("}")
        return syntax.Switch(subject, cases, default, span)

    def _for(self, first: int) -> Statement:
        type_name = self.type_name() if self.peek() in TYPES else None
        name = self.name()
        self.expect("in")
        if self.accept("["):
            values = self.range_or_expression()
            if not isinstance(values, syntax.Range):
                raise self.unexpected("`:`")
            self.expect("]")
        else:
            values = self.expression()
        span, start = self.since(first), self.at
        body = self.block("loop")
        return syntax.For(type_name, name, values, body, name.name in self.tokens[start : self.at], span)

    def _while(self, first: int) -> Statement:
        condition = self.bracketed()
        span = self.since(first)
        return syntax.While(condition, self.block("loop"), span)

    def _jump(self, first: int) -> Statement:
        kind = self.tokens[first]
        if kind != "end" and ("def" if kind == "return" else "loop") not in self.within:
            raise SourceError(f"`{kind}` is not in a {'subroutine' if kind == 'return' else 'loop'}", self.since(first))
        value = self.expression() if kind == "return" and self.peek() != ";" else None
        self.expect(";")
        return syntax.Jump(kind, value, self.since(first))


_BY_KEYWORD: dict[str, Callable[[_Parser, int], Statement | None]] = {
    **dict.fromkeys(["const", "input", "output"], _Parser._qualified),
    **dict.fromkeys(["qreg", "creg"], _Parser._old_declaration),
    **dict.fromkeys(["barrier", "delay"], _Parser._idle),
    **dict.fromkeys(["gate", "opaque"], _Parser._gate),
    **dict.fromkeys(["break", "continue", "return", "end"], _Parser._jump),
    "include": _Parser._top_level,
    "pragma": _Parser.skip_line,
    "let": _Parser._alias,
    "measure": _Parser._measure,
    "reset": _Parser._reset,
    "box": _Parser._box,
    "def": _Parser._subroutine,
    "if": _Parser._if,
    "switch": _Parser._switch,
    "for": _Parser._for,
    "while": _Parser._while,
}
