"""The words of `.iso` files. The thesis's own symbols are accepted too."""

from msiam_base.text.tokens import DECIMAL, NAME, NUMBER, Lexicon

LEXICON = Lexicon(
    # The dot in `mu X.1 + X` begins no decimal, so the parser of scalars joins `.` and `5` itself.
    {NAME: r"[A-Za-z_][A-Za-z0-9_']*", NUMBER: rf"(?!\.){DECIMAL}"},
    symbols=["<->", "::", *"=:.{}|+-*/#()[],⟨⟩π√𝟙"],
    keywords="mode total partial quantum main type iso fix inv mu Bool Nat List let in inl inr fold S ff tt".split(),  # noqa: SIM905
    aliases={"↔": "<->", "μ": "mu", "µ": "mu", "⊕": "+", **dict.fromkeys("⊗×·⋅", "*")},
    comment="--.*",
)
