"""A PARS together with a strategy. Under the diamond property every strategy has the same limit (Theorem 11)."""

from __future__ import annotations

from typing import Any, Generic, Protocol, TypeAlias, TypeVar

from attrs import frozen

from msiam_base.distributions import Distribution

Result = TypeVar("Result", covariant=True)


@frozen(eq=False)
class Terminal(Generic[Result]):
    """The end of a branch, with the result that its normal form stands for."""

    result: Result


# The number of steps taken, and where they led: each element is a state or a `Terminal`.
Progress: TypeAlias = tuple[int, Distribution[Any]]


class Process(Protocol):
    """A probabilistic rewrite system with its strategy, as an unfolding drives it. Each engine provides one."""

    def start(self) -> Any:
        """The initial state."""

    def advance(self, state: Any, fuel: int) -> Progress:
        """Reduce `state` until it branches, ends, or has taken about `fuel` steps. `state` itself does not change."""
