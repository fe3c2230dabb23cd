"""The released path of the lexer's limits."""

from msiam_base.text.tokens import *  # noqa: F403
