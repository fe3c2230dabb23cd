"""The words of the surface language: the core's, and more."""

from __future__ import annotations

from collections.abc import Collection

from msiam_base.text.tokens import NAME, NUMBER, Lexicon
from pcf.parser.lexicon import KEYWORDS, PATH

TYPE_VARIABLE = "a type variable"
VALUE_OPERATION = "an operation of the memory of values"

# Each is a keyword, but for in a file that binds it, since a core program may have it as a name.
NEW_WORDS = ("type", "input", "and", "match", "with", "observe", "tick", "true", "false", "fun", "rec")

_NAME = r"[^\W\dλ](?:[^\Wλ]|')*"
_PATTERNS = {
    NAME: _NAME,
    NUMBER: r"[0-9]+(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)?",
    PATH: r'"[^"\n]*"',
    TYPE_VARIABLE: f"'{_NAME}",
    # `<a, b>== c` has none.
    ">=": ">=(?!=)",
}
# `-o` is not among them, since `n -one` is a difference. Only a type looks for it.
_SYMBOLS = (*"\\.=,:()<>[]+-*/!|%^⊗", "->", "||", "&&", "==", "!=", "<=", "::", "//")
_ALIASES = {"λ": "\\", "⟨": "<", "⟩": ">", "×": "*", "·": "*", "⊸": "-o", "→": "->", "≤": "<=", "≥": ">=", "≠": "!="}


def lexicon(ordinary: Collection[str], is_prelude: bool = False) -> Lexicon:
    """The words of a file in which the new words of `ordinary` are names. Only the prelude has `$` operations."""
    patterns = {**_PATTERNS, VALUE_OPERATION: rf"\${_NAME}(?:\.{_NAME})?"} if is_prelude else _PATTERNS
    keywords = [*KEYWORDS, *(word for word in NEW_WORDS if word not in ordinary)]
    return Lexicon(patterns, _SYMBOLS, keywords, _ALIASES, comment=r"(?:--|#).*")
