"""The signal that a branch can give no result, because its evidence has failed.

A failed `observe` diverges, which is all that the theorems know of it. Whoever unfolds a tree would wait for ever, and
so may `listen` for the signal, to drop the branch at once. It is ambient, as the budget is.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# The operation that gives the signal.
REJECT = "$reject"


class Rejected(Exception):
    """The signal. An engine through which it passes may set `steps` to those that it had taken in this turn."""

    steps = 1


_is_heard: ContextVar[bool] = ContextVar("rejection", default=False)


@contextmanager
def listen(is_heard: bool = True) -> Iterator[None]:
    """Make `reject` raise, or else make it do nothing again."""
    token = _is_heard.set(is_heard)
    try:
        yield
    finally:
        _is_heard.reset(token)


def reject() -> None:
    """Raise `Rejected` if anyone listens."""
    if _is_heard.get():
        raise Rejected
