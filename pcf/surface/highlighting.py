"""Colours for PCF^LL, core and surface: a Pygments lexer, which the entry point `pygments.lexers` offers as `pcf`.

Pygments loads every such lexer whenever it looks for one that it lacks. So this imports nothing of ours, and has word
lists of its own, which the tests compare with the parser's and the memories'.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from pygments.lexer import RegexLexer, bygroups
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String, Whitespace, _TokenType

KEYWORDS = frozenset(["let", "letrec", "in", "if", "then", "else", "discard", "new"])
NEW_WORDS = frozenset(["type", "input", "and", "match", "with", "observe", "tick", "true", "false", "fun", "rec"])
CONSTANTS = frozenset(["new", "true", "false", "pi", "π"])
TYPES = frozenset(["num", "bool", "unit", "list"])
OPERATIONS = frozenset(
    [
        *("succ", "pred", "copy", "add", "sub", "mul", "max", "bernoulli", "uniform", "coin", "flip", "not"),
        *("H", "X", "Y", "Z", "S", "Sdg", "T", "Tdg", "Rx", "Ry", "Rz", "Phase", "U"),
        *("CNOT", "CZ", "SWAP", "CPhase", "CU", "CCX", "MCU", "Unitary"),
    ]
)

BUILT_IN = frozenset(
    [
        *("sqrt", "exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "floor", "ceil", "round"),
        *("not", "flip", "test", "read", "init"),
    ]
)

_NAME = r"[^\W\dλ](?:[^\Wλ]|')*"
_DEFINITION = re.compile(rf"(?<![\w'])let(?:rec)?\s+(?!rec\s+{_NAME})({_NAME})")
_COMMENT = r"(?:--|#).*"


class PcfLexer(RegexLexer):
    """The lexer of `.pcf` files."""

    name = "PCF^LL"
    aliases = ["pcf"]
    filenames = ["*.pcf"]
    mimetypes = ["text/x-pcf"]

    tokens = {
        "root": [
            (r"\s+", Whitespace),
            (_COMMENT, Comment.Single),
            (rf"^(memory)( +)({_NAME})", bygroups(Keyword.Namespace, Whitespace, Name.Namespace)),
            (r'use(?=\s*")', Keyword.Namespace),
            (r'"[^"\n]*"', String),
            (rf"\$[a-z]+(?:\.{_NAME})?", Name.Builtin.Pseudo),
            (rf"'{_NAME}", Keyword.Type),
            (_NAME, Name),
            (r"[0-9]+(?![0-9]|\.[0-9]|[eE][+-]?[0-9])", Number.Integer),
            (r"[0-9]+(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)?", Number.Float),
            (r"[\\λ]", Keyword),
            (r"-o\b|->|\|\||&&|::|//|[=!<>]=|[-+*/%^=!<>⟨⟩⊗×·⊸→≤≥≠]", Operator),
            (r"[.,:|()\[\]]", Punctuation),
        ]
    }

    def get_tokens_unprocessed(
        self, text: str, stack: tuple[str, ...] = ("root",)
    ) -> Iterator[tuple[int, _TokenType, str]]:
        # A new word, or an operation's name, is an ordinary name in a file that defines it.
        defined = _defined_in(text)
        for place, kind, word in super().get_tokens_unprocessed(text, stack):
            yield place, _kind_of(word) if kind is Name and word not in defined else kind, word


@cache
def prelude_names() -> frozenset[str]:
    text = Path(__file__).with_name("prelude.pcf").read_text(encoding="utf-8")
    return frozenset(re.findall(r"^let(?:rec)? ([a-z]\w*)", text, re.MULTILINE))


def _defined_in(text: str) -> set[str]:
    return set(_DEFINITION.findall(re.sub(_COMMENT, "", text))) - KEYWORDS


def _kind_of(word: str) -> _TokenType:
    if word in CONSTANTS:
        return Keyword.Constant
    if word in KEYWORDS or word in NEW_WORDS:
        return Keyword
    if word in TYPES:
        return Keyword.Type
    if word in OPERATIONS or word in BUILT_IN or word in prelude_names():
        return Name.Builtin
    return Name.Class if word[0].isupper() else Name
