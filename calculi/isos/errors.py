"""The errors by which a file is rejected, and the quotas that keep every check quick."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

from msiam_base.text.diagnostics import Label, SourceError
from msiam_base.text.source import Span

Kind = Literal[
    "syntax",
    "scope",
    "type",
    "linearity",
    "overlap",
    "non-exhaustive",
    "not-od",
    "non-structural",
    "non-unitary",
    "limit",
]


class IsoError(SourceError):
    """The error for a rejected file. The message begins with `kind`."""

    def __init__(self, kind: Kind, message: str, where: Span | Sequence[Label], hint: str | None = None) -> None:
        super().__init__(f"{kind}: {message}", where, hint)
        self.kind = kind
        self.args = (kind, message, self.labels, hint)


class Quota:
    """A limit on a quantity that short input can make huge. `{}` in `message` stands for the limit."""

    def __init__(self, limit: int, message: str, span: Span) -> None:
        self.limit, self.message, self.span = limit, message, span
        self.spent = 0

    def spend(self, amount: int = 1) -> None:
        self.spent += amount
        if self.spent > self.limit:
            raise IsoError("limit", self.message.format(f"{self.limit:,}"), self.span)
