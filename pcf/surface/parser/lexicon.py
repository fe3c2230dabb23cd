"""The words of the surface language: the core's, and more."""

from __future__ import annotations

from collections.abc import Collection

from msiam_base.text.tokens import Lexicon
from pcf.parser import lexicon as core

TYPE_VARIABLE = "a type variable"

# Each is a keyword, but for in a file that binds it, since a core program may have it as a name.
NEW_WORDS = ("type", "input", "and", "match", "with", "observe", "tick", "true", "false", "fun", "rec")

# There is no `>=` in `<a, b>== c`.
_PATTERNS = {**core.PATTERNS, TYPE_VARIABLE: f"'{core.NAME_PATTERN}", ">=": ">=(?!=)"}
# `-o` is not among them, since `n -one` is a difference. Only a type looks for it.
SYMBOLS = (*core.SYMBOLS, *"|%^⊗", "->", "||", "&&", "==", "!=", "<=", "::", "//")
ALIASES = {**core.ALIASES, "⊗": "⊗", "→": "->", "≤": "<=", "≥": ">=", "≠": "!="}


def lexicon(ordinary: Collection[str], has_dollars: bool = False) -> Lexicon:
    """The words of a file in which the new words of `ordinary` are names. A user's has no `$` operations."""
    patterns = {kind: pattern for kind, pattern in _PATTERNS.items() if has_dollars or kind != core.VALUE_OPERATION}
    keywords = [*core.KEYWORDS, *(word for word in NEW_WORDS if word not in ordinary)]
    return Lexicon(patterns, SYMBOLS, keywords, ALIASES, core.COMMENT)
