"""The words of PCF^LL."""

from msiam_base.text.tokens import NAME, NUMBER, Lexicon

PATH = "a path in quotes"
VALUE_OPERATION = "an operation on values"
KEYWORDS = ("let", "letrec", "in", "if", "then", "else", "discard", "new")

# Brackets and other enclosing forms. A chain of `let`s or of `else if`s is read by a loop, and does not count.
MAX_NESTING = 250_000

NAME_PATTERN = r"[^\W\dλ](?:[^\Wλ]|')*"
PATTERNS = {
    NAME: NAME_PATTERN,
    # A point needs a digit on each side here, or `\x.1` would hold the number .1.
    NUMBER: r"[0-9]+(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)?",
    PATH: r'"[^"\n]*"',
    VALUE_OPERATION: rf"\$[a-z]+(?:\.{NAME_PATTERN})?",
}
SYMBOLS = tuple("\\.=,:()<>[]+-*/!")
ALIASES = {"λ": "\\", "⟨": "<", "⟩": ">", "⊗": "*", "×": "*", "·": "*", "⊸": "-o"}
COMMENT = r"(?:--|#).*"

LEXICON = Lexicon(PATTERNS, [*SYMBOLS, "-o"], KEYWORDS, ALIASES, COMMENT)
