"""The lexer and the token cursor of every language but OpenQASM, which has a lexer of its own.

A token's *kind* is its own spelling if it is a keyword or a symbol. Any other kind is the phrase that a message calls
it by, such as "a name". Tokens are read on demand, so faults are met in reading order and a huge file takes no RAM.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from gmpy2 import mpq, mpz

from msiam_base.budget import checkpoint
from msiam_base.text.diagnostics import Label, SourceError, unexpected_character
from msiam_base.text.source import Source, Span

MAX_NESTING = 10_000
MAX_DIGITS = 10_000

NAME = "a name"
NUMBER = "a number"
END = "the end of the file"

INTEGER = r"[0-9]+"
DECIMAL = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"

_SHOWN_CHARACTERS = 40
_CHARACTERS_PER_CHECKPOINT = 4096


class Token(NamedTuple):
    """A word of a source, from the offset `start` up to `end`."""

    kind: str
    text: str
    start: int
    end: int


class Lexicon:
    """The words of a language.

    `patterns` gives a regular expression, with no capturing group, for each kind. They are tried in order, and then the
    `symbols`, longest first. A match that spells one of the `keywords` is that keyword. `aliases` maps another spelling
    of a keyword or a symbol to the usual one, as `λ` to a backslash. `comment` is a regular expression.
    """

    def __init__(
        self,
        patterns: Mapping[str, str],
        symbols: Iterable[str],
        keywords: Iterable[str] = (),
        aliases: Mapping[str, str] | None = None,
        comment: str = r"//.*",
    ) -> None:
        marks = {**{symbol: symbol for symbol in symbols}, **(aliases or {})}
        self.fixed = {**{keyword: keyword for keyword in keywords}, **marks}
        choices = [*patterns.values(), "|".join(map(re.escape, sorted(marks, key=len, reverse=True))), r"\Z", r"."]
        self.pattern = re.compile(rf"(?:[ \t\n]++|{comment})*+(?:{'|'.join(f'({choice})' for choice in choices)})")
        # The kind for each group of `pattern`. Group 0 is the whole match, and the last is a stray character.
        self.kinds = ("", *patterns, "", END, "")


class Cursor:
    """A place in a source. `token` is the next token, not yet taken, and `previous` is the last one taken."""

    def __init__(self, source: Source, lexicon: Lexicon, max_nesting: int = MAX_NESTING) -> None:
        self.source = source
        self._lexicon = lexicon
        self._max_nesting = max_nesting
        self._depth = 0
        self._next_checkpoint = _CHARACTERS_PER_CHECKPOINT
        self.previous = Token("", "", 0, 0)
        self.token = self._after(self.previous)

    def peek(self, ahead: int = 1) -> Token:
        """The token that comes `ahead` places after `token`."""
        token = self.token
        for _ in range(ahead):
            token = self._after(token)
        return token

    def at(self, *kinds: str) -> bool:
        return self.token.kind in kinds

    def advance(self) -> Token:
        """Take the next token, whatever it is."""
        self.previous = taken = self.token
        if taken.end > self._next_checkpoint:
            self._next_checkpoint = taken.end + _CHARACTERS_PER_CHECKPOINT
            checkpoint()
        self.token = self._after(taken)
        return taken

    def accept(self, *kinds: str) -> Token | None:
        """Take the next token if it has one of these kinds."""
        return self.advance() if self.token.kind in kinds else None

    def expect(self, kind: str, hint: str | None = None) -> Token:
        if self.token.kind != kind:
            raise self.expected(kind if kind in self._lexicon.kinds else f"`{kind}`", hint)
        return self.advance()

    def close(self, kind: str, opening: Token) -> Token:
        """Take the token that ends what `opening` began. The error marks both places."""
        if self.token.kind != kind:
            error = self.expected(f"`{kind}`")
            raise SourceError(
                error.message, [Label(self.span(opening), f"to match this `{opening.text}`"), *error.labels]
            )
        return self.advance()

    def expected(self, what: str, hint: str | None = None) -> SourceError:
        """The error "expected `what`, found ..." at the next token."""
        if self.token.kind == END:
            # Just after the last token, since the very end may be past blank lines and comments.
            end = self.previous.end
            return SourceError(f"expected {what}, found {END}", self.source.span(end, end), hint)
        return SourceError(f"expected {what}, found {quoted(self.token.text)}", self.span(self.token), hint)

    def span(self, token: Token) -> Span:
        return Span(self.source, token.start, token.end)

    def since(self, first: Token) -> Span:
        """From the start of `first` to the end of the last token taken."""
        return Span(self.source, first.start, self.previous.end)

    def mark(self) -> tuple[Token, Token, int]:
        """This place, to `reset` to."""
        return self.previous, self.token, self._depth

    def reset(self, mark: tuple[Token, Token, int]) -> None:
        self.previous, self.token, self._depth = mark

    def enter(self) -> None:
        """Go one level deeper, until `leave`. The levels are bounded, so parse with `descend` and not by recursion."""
        self._depth += 1
        if self._depth > self._max_nesting:
            raise SourceError(f"this is nested more than {self._max_nesting:,} levels deep", self.span(self.token))

    def leave(self) -> None:
        self._depth -= 1

    def number(self, token: Token) -> mpq:
        """The exact value of a token that matches `INTEGER` or `DECIMAL`."""
        mantissa, _, exponent = token.text.lower().partition("e")
        whole, _, fraction = mantissa.partition(".")
        if len(token.text) > MAX_DIGITS or abs(mpz(exponent or "0", 10)) > MAX_DIGITS:
            raise SourceError(f"this number has more than {MAX_DIGITS:,} digits", self.span(token))
        return mpz(whole + fraction, 10) * mpq(10) ** int(mpz(exponent or "0", 10) - len(fraction))

    def _after(self, token: Token) -> Token:
        match = self._lexicon.pattern.match(self.source.text, token.end)
        assert match is not None and match.lastindex is not None
        group = match.lastindex
        text, (start, end) = match[group], match.span(group)
        kind = self._lexicon.fixed.get(text) or self._lexicon.kinds[group]
        if not kind or (self.source.guessed and not text.isascii()):
            strays = (offset for offset, character in enumerate(text) if not character.isascii())
            raise unexpected_character(self.source, start + next(strays, 0))
        return Token(kind, text, start, end)


def quoted(text: str) -> str:
    """A user's word for a message, cut short if it is long."""
    return f"`{text}`" if len(text) <= _SHOWN_CHARACTERS else f"`{text[:_SHOWN_CHARACTERS]}...`"
