"""The parser's lowest layer: names, types and expressions, by precedence climbing."""

from __future__ import annotations

from calculi.qasm import syntax
from calculi.qasm.bits import FALSE, TRUE
from calculi.qasm.reading.keywords import KEYWORDS_2, KEYWORDS_3, TYPES
from calculi.qasm.reading.lexer import TIME_UNITS, Tokens, bit_string, number
from calculi.qasm.syntax import Expression
from calculi.qasm.values import DEVICE_DURATION, Value, boolean, duration
from msiam_base.text.diagnostics import SourceError, unexpected_character
from msiam_base.text.source import Span

# From the loosest to the tightest. The unary operators come between the last two.
_LEVELS = ("++", "||", "&&", "|", "^", "&", "== !=", "< <= > >= in", "<< >>", "+ -", "* / %", "**")
_PRECEDENCE_3 = {operator: level for level, operators in enumerate(_LEVELS, 1) for operator in operators.split()}
OPERATORS = frozenset(_PRECEDENCE_3)
_POWER = _PRECEDENCE_3["**"]
# In version 2, `^` is the power. That holds in a gate's arguments: tket's assignments have it as XOR.
_PRECEDENCE_2 = _PRECEDENCE_3 | {"^": _POWER}


class ExpressionParser(Tokens):
    """A parser of expressions.

    `integers_as_floats` is true within the arguments of a gate of version 2, where `1/2` is a half.
    """

    def __init__(self, span: Span) -> None:
        super().__init__(span)
        self.integers_as_floats = False
        self._numbers: dict[tuple[str, bool], Value] = {}
        self.use_version(3)

    def use_version(self, version: int) -> None:
        self.version = version
        self.keywords = KEYWORDS_2 if version == 2 else KEYWORDS_3

    def name(self, wanted: str = "a name") -> syntax.Name:
        token, span = self.tokens[self.at], self.here()
        if token in self.keywords:
            raise SourceError(f"expected {wanted}, but `{token}` is a keyword of OpenQASM {self.version}", span)
        if not token.isidentifier():
            raise self.unexpected(wanted)
        if self.source.guessed and not token.isascii():
            raise unexpected_character(self.source, span.start + [c.isascii() for c in token].index(False))
        self.at += 1
        return syntax.Name(token, span)

    def type_name(self) -> syntax.TypeName:
        first, kind = self.at, self.peek()
        if kind not in TYPES:
            raise self.unexpected("a type")
        if kind == "complex":
            raise SourceError("`complex` numbers are not supported", self.here())
        self.at += 1
        if kind != "array":
            size = self.size()
            return syntax.TypeName(kind, size, self.since(first))
        self.expect("[")
        if self.peek() in ("array", "qubit"):
            raise self.unexpected("the classical type of the elements")
        element = self.type_name()
        self.expect(",")
        if self.accept("#"):
            self.expect("dim")
            self.expect("=")
            rank = self.expression()
            self.expect("]")
            return syntax.TypeName(element.kind, element.size, self.since(first), [], rank)
        dimensions = self.expressions("]")
        return syntax.TypeName(element.kind, element.size, self.since(first), dimensions)

    def size(self) -> Expression | None:
        if not self.accept("["):
            return None
        size = self.expression()
        self.expect("]")
        return size

    def bracketed(self) -> Expression:
        self.expect("(")
        inside = self.expression()
        self.expect(")")
        return inside

    def expressions(self, closing: str) -> list[Expression]:
        """Up to and including `closing`, with commas between them and perhaps after the last."""
        items = []
        while not self.accept(closing):
            items.append(self.expression())
            if not self.accept(",") and self.peek() != closing:
                raise self.unexpected(f"`,` or `{closing}`")
        return items

    def expression(self, loosest: int = 1) -> Expression:
        first, token = self.at, self.tokens[self.at]
        self.descend()
        if token in ("-", "+", "!", "~"):
            self.at += 1
            operand = self.expression(_POWER)
            left = operand if token == "+" else syntax.Unary(token, operand, self.since(first))
        else:
            left = self._indexed(self._atom(), first)
        precedence = _PRECEDENCE_2 if self.integers_as_floats and self.version == 2 else _PRECEDENCE_3
        while (level := precedence.get(operator := self.tokens[self.at], 0)) >= loosest:
            self.at += 1
            right = self.expression(min(level + 1, _POWER))
            left = syntax.Binary("**" if level == _POWER else operator, left, right, self.since(first))
        self.depth -= 1
        return left

    def operand(self) -> Expression:
        """A name with its indices: what a gate acts on, or what is assigned to."""
        first = self.at
        return self._indexed(
            self._atom() if self.tokens[first][:1] == "$" else self.name("a qubit or a register"), first
        )

    def range_or_expression(self) -> Expression | syntax.Range:
        first = self.at
        start = None if self.peek() == ":" else self.expression()
        if start and self.peek() != ":":
            return start
        parts: list[Expression | None] = []
        while len(parts) < 2 and self.accept(":"):
            parts.append(None if self.peek() in (":", "]", ",") else self.expression())
        return syntax.Range(start, parts[0] if len(parts) == 2 else None, parts[-1], self.since(first))

    def _indexed(self, base: Expression, first: int) -> Expression:
        depth = self.depth
        while self.accept("["):
            self.descend()
            indices = [self.range_or_expression()]
            while self.accept(",") and self.peek() != "]":
                indices.append(self.range_or_expression())
            self.expect("]")
            base = syntax.Index(base, indices, self.since(first))
        self.depth = depth
        return base

    def _atom(self) -> Expression:
        first, token = self.at, self.tokens[self.at]
        if "0" <= token[:1] <= "9" or (token[:1] == "." and token != "."):
            return self._number()
        if token == "(":
            return self.bracketed()
        if token in self.keywords:
            return self._keyword()
        if token.isidentifier():
            name = self.name()
            return syntax.Call(name, self.expressions(")"), self.since(first)) if self.accept("(") else name
        if self.accept("{"):
            return syntax.Braces(self.expressions("}"), self.since(first))
        if len(token) < 2 or token[0] not in "$\"'":
            raise self.unexpected("an expression")
        span = self.here()
        self.at += 1
        return syntax.Name(token, span) if token[0] == "$" else syntax.Literal(bit_string(span), span)

    def _number(self) -> syntax.Literal:
        span, key = self.here(), (self.peek(), self.integers_as_floats)
        value = self._numbers.get(key)
        if value is None:
            value = self._numbers[key] = number(span, self.integers_as_floats)
        self.at += 1
        if self.peek() in TIME_UNITS and "\n" not in self.source.text[span.end : self.starts[self.at]]:
            value = duration(number(span, as_float=True), self.peek())
            self.at += 1
            span = self.since(self.at - 2)
        return syntax.Literal(value, span)

    def _keyword(self) -> Expression:
        first, token = self.at, self.peek()
        if token in TYPES:
            type_name = self.type_name()
            return syntax.Cast(type_name, self.bracketed(), self.since(first))
        if token not in ("true", "false", "measure", "pow", "durationof"):
            raise self.unexpected("an expression")
        span = self.here()
        self.at += 1
        if token == "measure":
            return syntax.Measurement(self.operand(), self.since(first))
        if token == "pow":
            self.expect("(")
            return syntax.Call(syntax.Name(token, span), self.expressions(")"), self.since(first))
        if token == "durationof":
            self.expect("(")
            self.block()
            self.expect(")")
            return syntax.Literal(DEVICE_DURATION, self.since(first))
        return syntax.Literal(boolean(TRUE if token == "true" else FALSE), span)

    def block(self) -> list[syntax.Statement]:
        """`{ statements }`, which only the top layer reads."""
        raise self.unexpected("an expression")
