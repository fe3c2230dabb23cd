"""The answer of `run` and of `solve`."""

from __future__ import annotations

from typing import Any

from attrs import field, frozen

from memories.budget import Resource
from memories.errors import Error
from msiam.answer.outcomes import Interval, Outcome, Outcomes
from msiam.pars.unfolding import Stopped

# A circuit's JSON leaves out the outcomes that are no likelier than this.
NEGLIGIBLE = 1e-12


@frozen
class Result:
    """`as_dict` gives the fields down to `unfinished`, and those after `stopped` only when they are not None.

    `unlisted` bounds the probability of any one value that is not among `outcomes`. `spent` is the resource that ran
    out, `notes` are for people, and `history` holds (steps, lower bound on convergence) as the run went.
    """

    memory: str
    engine: str
    type: str
    converges: Interval
    outcomes: Outcomes
    steps: int
    stopped: Stopped
    registers: tuple[str, ...] | None = None
    method: str | None = None
    unfinished: int | None = None
    unlisted: float = field(default=1.0, repr=False)
    spent: Resource | None = field(default=None, repr=False)
    notes: tuple[str, ...] = field(default=(), repr=False)
    history: tuple[tuple[int, float], ...] = field(default=(), repr=False, eq=False)
    # The `top` that was asked for.
    shown: int | None = field(default=None, repr=False)
    # (steps, upper bound on convergence), from a method that has one below 1.
    upper_history: tuple[tuple[int, float], ...] = field(default=(), repr=False, eq=False)

    def top(self, n: int) -> list[Outcome]:
        """The n likeliest outcomes. The others are not built."""
        if not isinstance(n, int) or n < 0:
            raise Error(f"`top` takes a whole number from 0 up, not {n!r}")
        return self.outcomes.top(n)

    def as_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        optional = {
            "registers": None if self.registers is None else list(self.registers),
            "method": self.method,
            "unfinished": self.unfinished,
        }
        return {
            "memory": self.memory,
            "engine": self.engine,
            "type": self.type,
            "converges": self.converges.as_dict(),
            "outcomes": [outcome.as_dict() for outcome in self._reported()],
            "steps": self.steps,
            "stopped": self.stopped,
            **{key: value for key, value in optional.items() if value is not None},
        }

    def _reported(self) -> list[Outcome]:
        if self.shown is not None:
            return self.top(self.shown)
        return list(self.outcomes) if self.registers is None else self.outcomes.above(NEGLIGIBLE)

    def __str__(self) -> str:
        from msiam.answer.table import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from msiam.viewer.notebook import result_html

        return result_html(self)
