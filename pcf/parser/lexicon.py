"""The words of PCF^LL."""

from msiam_base.text.tokens import NAME, NUMBER, Lexicon

PATH = "a path in quotes"
KEYWORDS = ("let", "letrec", "in", "if", "then", "else", "discard", "new")

# Brackets and other enclosing forms. A chain of `let`s or of `else if`s is read by a loop, and does not count.
MAX_NESTING = 250_000

LEXICON = Lexicon(
    patterns={
        NAME: r"[^\W\dλ](?:[^\Wλ]|')*",
        # A point needs a digit on each side here, or `\x.1` would hold the number .1.
        NUMBER: r"[0-9]+(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)?",
        PATH: r'"[^"\n]*"',
    },
    symbols=[*"\\.=,:()<>[]+-*/!", "-o"],
    keywords=KEYWORDS,
    aliases={"λ": "\\", "⟨": "<", "⟩": ">", "⊗": "*", "×": "*", "·": "*", "⊸": "-o"},
    comment=r"(?:--|#).*",
)
