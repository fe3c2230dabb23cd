"""The cursor that the rules of the surface grammar share."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from contextlib import suppress

from msiam_base.budget import checkpoint
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Source
from msiam_base.text.tokens import END, NAME, Cursor, Token
from pcf.parser.common import close_group
from pcf.parser.lexicon import MAX_NESTING
from pcf.surface.parser.angles import Angle, settle_angles
from pcf.surface.parser.lexicon import NEW_WORDS, lexicon
from pcf.surface.syntax import Bind

_TOKENS_PER_CHECKPOINT = 1024


class UsedAsName(Exception):
    """A new word has turned out to be a name of this file, which must be read again."""

    def __init__(self, word: Token) -> None:
        self.word = word


class Reader(Cursor):
    """A place in a surface program.

    For the sake of hints, it remembers the names that were `bound` and those that were `mentioned`, in any scope, and
    the last angle bracket that had spaces around it, as a comparison would.
    """

    def __init__(self, source: Source, ordinary: Collection[str], has_dollars: bool = False) -> None:
        super().__init__(source, lexicon(ordinary, has_dollars), MAX_NESTING)
        self.bound: set[str] = set()
        self.mentioned: set[str] = set()
        self.spaced_angle: Token | None = None
        self._angles: dict[int, Angle] = {}

    def bind(self, hint: str | None = None) -> Bind:
        """Take a name in a place that binds it."""
        if self.at(*NEW_WORDS):
            raise UsedAsName(self.token)
        name = self.expect(NAME, hint)
        self.bound.add(name.text)
        return Bind(name.text, self.span(name))

    def touches(self) -> bool:
        """Whether the next token follows the last with no space between."""
        return self.previous.end == self.token.start

    def split_off(self, symbol: str) -> None:
        """Make `symbol` the next token if the text goes on with it, whatever the lexer made of that text."""
        start = self.token.start
        if self.source.text.startswith(symbol, start):
            self.token = Token(symbol, symbol, start, start + len(symbol))

    def skip_to(self, last: Token) -> None:
        """Go on after a token that another cursor has taken."""
        self.previous, self.token = last, self._after(last)

    def close_group(self, opening: Token, length: int) -> None:
        """Take the bracket that ends a group of `length` parts."""
        if opening.kind == "<":
            self._note_spaces(opening)
            if self.at(">"):
                self._note_spaces(self.token)
        close_group(self, opening, length)

    def _note_spaces(self, angle: Token) -> None:
        if self.source.text[angle.start - 1 : angle.end + 1] == f" {angle.kind} ":
            self.spaced_angle = angle

    def angle(self) -> Angle:
        """What follows the next token, which is a `<`."""
        if self.token.start not in self._angles:
            self._angles = settle_angles(self._ahead(), self.source)
        return self._angles[self.token.start]

    def _ahead(self) -> Iterator[Token]:
        token = self.token
        # A stray character is reported once the parser gets there, so that faults are met in reading order.
        with suppress(SourceError):
            while True:
                for _ in range(_TOKENS_PER_CHECKPOINT):
                    if token.kind == END:
                        return
                    yield token
                    token = self._after(token)
                checkpoint()
