"""The lexer: from text to tokens. A token is its own text, and the empty one ends the file.

A *directive* is a pragma or an annotation. It is one token, up to the end of its line, since it may hold anything:
`/*` opens no comment there, and `;` ends no statement. One regular expression splits the code between directives.
"""

from __future__ import annotations

import math
import re
from array import array
from itertools import accumulate

from gmpy2 import mpq, mpz

from calculi.qasm.limits import MAX_INTEGER_BITS, MAX_NESTING
from calculi.qasm.reading.gate_runs import GATE_RUN
from calculi.qasm.reading.keywords import MODIFIERS
from calculi.qasm.values import LITERAL, Float, Type, Unusable, Value, Word, duration
from msiam_base.budget import checkpoint
from msiam_base.text.diagnostics import SourceError, unexpected_character
from msiam_base.text.source import Span

_DIRECTIVE = re.compile(r"#?(?<!\w)pragma\b|@[^\W\d]")
_LINE = rf"""(?:[^\n/"'@#p]++|//[^\n]*+|/\*.*?(?:\*/|\Z)|"[^"\n]*+"|'[^'\n]*+'|(?!{_DIRECTIVE.pattern})[^\n])*+"""
# Up to the next directive, but only so many lines that the clock is read often.
_CODE = re.compile(rf"{_LINE}(?:\n{_LINE}){{0,32768}}+", re.DOTALL)
# Any other character is a token too, which the parser reports when it meets it.
_TOKEN = re.compile(
    f"((?-x:{GATE_RUN})?"
    r"""(?:\s+|//[^\n]*|/\*.*?\*/)*+)
        ( [^\W\d]\w* | [;,\[\]()]
        | (?:[0-9][0-9_]*\.?|\.[0-9])[0-9_]*(?:[eE][+-]?[0-9])?\w* | \$[0-9]+
        | "[^"\n]*" | '[^'\n]*' | /\*.*
        | -> | \+\+ | && | \|\| | (?:\*\*|<<|>>|[-+*/%&|^<>=!])=?
        | . | \Z )""",
    re.VERBOSE | re.DOTALL,
)
_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_INTEGER = re.compile(rf"{_DIGITS}|0[xX][0-9a-fA-F]+(?:_[0-9a-fA-F]+)*|0[bB][01]+(?:_[01]+)*|0o[0-7]+(?:_[0-7]+)*")
_DECIMAL = re.compile(rf"((?:{_DIGITS}\.?(?:{_DIGITS})?|\.{_DIGITS})(?:[eE][+-]?{_DIGITS})?)(.*)")
_BIT_STRING = re.compile(r"[01]+(?:_[01]+)*")
_SYMBOLS = frozenset(";,[](){}:@~+-*/%&|^<>=!")
# How each bracket changes the depth, when tokens are read from right to left.
_BACKWARD_DEPTH = {")": 1, "(": -1}
# A longer decimal is some program's rounding of a float, and nothing is gained by keeping it exact.
_EXACT_DECIMAL = 12

TIME_UNITS = frozenset(["dt", "ns", "us", "µs", "μs", "ms", "s"])


class Tokens:
    """The tokens of a span, and the index `at` of the next one to read. `pragmas` and `annotations` hold indices."""

    def __init__(self, span: Span) -> None:
        self.source = span.source
        self.tokens: list[str] = []
        self.starts, self.ends = array("l"), array("l")
        self.pragmas: set[int] = set()
        self.annotations: set[int] = set()
        self.at = 0
        self.depth = 0
        self._split(span.text, span.start)
        for _ in range(2):
            self._add("", span.end)

    def _split(self, text: str, offset: int) -> None:
        """`text[:done]` has its tokens, and no directive starts between there and `searched`."""
        done = searched = 0
        while done < len(text):
            checkpoint()
            code = _CODE.match(text, searched)
            assert code
            self._add_code(text[done : code.end()], offset + done)
            done, searched = code.end(), code.end() + 1
            if _DIRECTIVE.match(text, done) and self._starts_directive(text[done]):
                end = text.find("\n", done)
                searched = len(text) if end < 0 else end
                (self.annotations if text[done] == "@" else self.pragmas).add(len(self.tokens))
                self._add(text[done:searched], offset + done)
                done = searched

    def _add(self, token: str, start: int) -> None:
        self.tokens.append(token)
        self.starts.append(start)
        self.ends.append(start + len(token))

    def _add_code(self, code: str, start: int) -> None:
        # Each match gives three pieces: nothing, what is passed over, and the token. The last tokens are empty.
        pieces = _TOKEN.split(code)
        tokens = pieces[2::3]
        while tokens and not tokens[-1]:
            tokens.pop()
        offsets = array("l", accumulate(map(len, pieces), initial=start))
        self.tokens += tokens
        self.starts += offsets[2 : 3 * len(tokens) : 3]
        self.ends += offsets[3 : 3 * len(tokens) + 1 : 3]

    def _starts_directive(self, character: str) -> bool:
        """Whether what looks like a directive is one.

        The `@` of `inv @h` or `pow(2) @h` is not, and nor is `pragma` in version 2, where it is a name.
        """
        tokens = self.tokens
        if character != "@":
            return character == "#" or not (len(tokens) > 1 and tokens[0] == "OPENQASM" and tokens[1][0] == "2")
        at, depth = len(tokens) - 1, 0
        while at > 0 and (depth or tokens[at] == ")") and tokens[at][0] != "@":
            depth += _BACKWARD_DEPTH.get(tokens[at], 0)
            at -= 1
            if not depth:
                break
        return at < 0 or tokens[at] not in MODIFIERS

    def peek(self) -> str:
        return self.tokens[self.at]

    def accept(self, token: str) -> bool:
        if self.tokens[self.at] == token:
            self.at += 1
            return True
        return False

    def expect(self, token: str) -> None:
        if self.tokens[self.at] != token:
            raise self.unexpected(f"`{token}`")
        self.at += 1

    def here(self) -> Span:
        return Span(self.source, self.starts[self.at], self.ends[self.at])

    def since(self, first: int) -> Span:
        """From the token at `first` to the last one read."""
        return Span(self.source, self.starts[first], self.ends[self.at - 1])

    def descend(self) -> None:
        """Enter a bracket or a block. The caller lowers `depth` when it is done."""
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise SourceError(f"this is nested deeper than the limit of {MAX_NESTING:,}", self.here())

    def unexpected(self, wanted: str) -> SourceError:
        token, span = self.peek(), self.here()
        if token.startswith("/*"):
            return SourceError("this comment is never closed", span._replace(end=span.start + 2), "end it with `*/`")
        if token in ('"', "'"):
            return SourceError("this string is not closed on its line", span)
        if len(token) == 1 and token not in _SYMBOLS and not (token.isidentifier() or token in "0123456789"):
            return unexpected_character(self.source, span.start)
        if self.at and (
            not token or (wanted == "`;`" and "\n" in self.source.text[self.ends[self.at - 1] : span.start])
        ):
            before = self.since(self.at - 1)
            return SourceError(f"expected {wanted} after `{before.text[:40]}`", before)
        found = f"`{token[:40]}`" if token else "the end of the file"
        return SourceError(f"expected {wanted}, not {found}", span)


def number(span: Span, as_float: bool) -> Value:
    """The value of a token that starts with a digit or a point. If `as_float`, a whole number is a float too."""
    text = span.text
    digits = text.replace("_", "")
    if not as_float and _INTEGER.fullmatch(text):
        whole = mpz(digits[: MAX_INTEGER_BITS + 3].lower(), 10 if digits.isdigit() else 0)
        if len(digits) > MAX_INTEGER_BITS + 2 or whole.bit_length() > MAX_INTEGER_BITS:
            raise SourceError(f"this number is longer than the limit of {MAX_INTEGER_BITS:,} bits", span)
        return Word(LITERAL, int(whole))
    parts = _DECIMAL.fullmatch(text)
    if parts and parts[2] in TIME_UNITS:
        return duration(number(span._replace(end=span.start + len(parts[1])), as_float=True), parts[2])
    if parts and parts[2] == "im":
        raise SourceError("`complex` numbers are not supported", span)
    if parts and parts[2] == "j":
        # Qiskit writes amplitudes in this way, as arguments that its gates ignore.
        return Unusable("`complex` numbers are not supported")
    if not parts or parts[2]:
        raise SourceError(f"`{text[:40]}` is not a number", span)
    double = float(digits)
    if math.isinf(double):
        raise SourceError("this number is too large for a float", span)
    if len(digits) > _EXACT_DECIMAL or not 1e-30 < double < 1e30:
        return Float(double or mpq(0), double)
    whole_part, _, exponent = digits.lower().partition("e")
    units, _, decimals = whole_part.partition(".")
    return Float(int(units + decimals) * mpq(10) ** (int(exponent or 0) - len(decimals)), double)


def bit_string(span: Span) -> Word:
    text = span.text[1:-1]
    if not _BIT_STRING.fullmatch(text):
        raise SourceError("a bit string holds only 0 and 1", span)
    digits = text.replace("_", "")
    return Word(Type("bit", len(digits)), int(digits, 2))
