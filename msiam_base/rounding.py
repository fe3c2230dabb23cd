"""The account of a run's rounding errors, which decides how wide the bounds of a small probability must be.

An error e in an amplitude is an error of e·√p in its probability p, which leaves no digit of a p below e². But a
product is as good, relative to its size, as its factors are. So digits are lost in two ways only:

    a sum cancels      its error grows, relative to its size. A memory that has said `vouch` tells this to `lose`.
    noise is dropped   it may have been real, and have led anywhere. The memory tells this to `drop`.

A memory that says nothing is trusted as far as its least chance allows. The account is ambient, as the budget is.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from attrs import define

# Two numbers this close, relative to their size, differ by rounding alone.
ULPS = 2.0**-48


@define
class Account:
    """What rounding has done to the floats of one run.

    `least` is the least chance that any test or read-out gave. `vouched` says that the memory reports all its losses of
    digits, and `loss` is the factor by which those have made relative errors grow.

    `dropped` is the norm of the amplitudes dropped on the way to the current branch, as far as they were larger than
    rounding makes them. `most_dropped` is the greatest on any branch, and None if nothing at all was dropped.

    The last two are about the floats of the language's `num`. The run is `approximate` if one became a parameter or a
    result. `guess` is the first time that one could not be told from another number, and was taken for it.
    """

    least: float = 1.0
    vouched: bool = False
    loss: float = 1.0
    dropped: float = 0.0
    most_dropped: float | None = None
    approximate: bool = False
    guess: str | None = None

    @property
    def is_exact(self) -> bool:
        """Whether the numbers of the program leave the answer exact. The memory's own floats may still spoil it."""
        return not self.approximate and self.guess is None

    def take_floats_of(self, later: Account) -> None:
        """Add what the language's floats have done in a later part of the same run."""
        self.approximate |= later.approximate
        self.guess = self.guess or later.guess

    def note_chance(self, chance: float) -> None:
        if chance < self.least:
            self.least = float(chance)

    @property
    def amplification(self) -> float:
        """By how much the relative error of a probability may exceed that of one operation on floats."""
        if self.most_dropped is not None:
            return math.inf
        # The error e·√c of a chance c is e / √c of it.
        by_chances = self.least**-0.5 if self.least > 0 else math.inf
        return min(by_chances, self.loss if self.vouched else math.inf)


_current: ContextVar[Account | None] = ContextVar("rounding", default=None)


@contextmanager
def kept_in(account: Account) -> Iterator[None]:
    token = _current.set(account)
    try:
        yield
    finally:
        _current.reset(token)


def current() -> Account:
    """The account of the run, or outside a run one that nobody reads."""
    return _current.get() or _UNREAD


def vouch() -> None:
    """Promise that each chance from this memory has a small relative error, but for what `lose` and `drop` are told."""
    current().vouched = True


def approximate() -> None:
    """Note that a float of the language has become a parameter or a result."""
    current().approximate = True


def lose(factor: float) -> None:
    """Note that relative errors have grown by this factor."""
    current().loss *= factor


def drop(norm: float = 0.0) -> None:
    """Note that amplitudes were left out as noise. `norm` is theirs, if it may be more than rounding."""
    account = current()
    if norm > ULPS:
        account.dropped += norm
    account.most_dropped = max(account.most_dropped or 0.0, account.dropped)


_UNREAD = Account()
