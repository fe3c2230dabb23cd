"""What a method has proved, and the answer that is made from it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple, Protocol

from attrs import field, frozen
from gmpy2 import mpq

from memories.distributions import ONE, ZERO
from msiam.answer.outcomes import Interval, Listed, Outcome, value_of
from msiam.answer.result import Result
from msiam.program import Typed
from msiam.solver.equations.surds import Exact, enclosure

# The steps of about a second.
PATIENCE = 300_000
# Outcomes this much less likely than the width of the answer are not listed.
_NEGLIGIBLE = mpq(1, 10**6)


class OutOfReach(Exception):
    """The method does not apply to this program. The message says why, to the user."""


class Mass(NamedTuple):
    """A probability from `lower` to `upper`."""

    lower: mpq
    upper: mpq
    exact: Exact | None = None

    @classmethod
    def exactly(cls, number: Exact) -> Mass:
        return cls(*enclosure(number), number)

    def interval(self) -> Interval:
        return Interval.between(self.lower, self.upper, None if self.exact is None else str(self.exact))


@frozen
class Finding:
    """`unlisted` bounds the probability of all other outcomes together. It is `final` if exploring is over."""

    method: str
    converges: Mass
    outcomes: Mapping[tuple[int, ...], Mass]
    unlisted: mpq
    final: bool
    explain: Callable[[], list[str]]
    notes: tuple[str, ...] = ()

    @property
    def width(self) -> float:
        masses = (self.converges, *self.outcomes.values())
        return float(max(self.unlisted, *(mass.upper - mass.lower for mass in masses if mass.exact is None), ZERO))


class Method(Protocol):
    """Both functions may raise `OutOfReach`."""

    @property
    def steps(self) -> int: ...

    @property
    def patience(self) -> int:
        """The steps that are worth taking in all, for an exact or a certified answer, when another is at hand."""

    def explore(self, steps: float) -> bool:
        """Go on until about this many steps have been taken in all. True if nothing is left."""

    def conclude(self, level: int) -> Finding | None:
        """Solve what has been explored. Each `level` above 0 tries harder, or gives None if that cannot help."""


@frozen
class Solved(Result):
    """The answer of `solve`. `explanation` has the equations and the certificate, if they were asked for."""

    explanation: tuple[str, ...] = field(default=(), repr=False)


NOTHING = Finding("none", Mass(ZERO, ONE), {}, ONE, False, lambda: ["nothing was solved within the budget"])


def answer_of(finding: Finding, typed: Typed, tolerance: float) -> Solved:
    floor = min(finding.unlisted, mpq(min(1.0, tolerance))) * _NEGLIGIBLE
    # The outcomes together come to no more than convergence does.
    spare = finding.converges.upper - sum(_coarse(mass.lower) for mass in finding.outcomes.values())
    outcomes, unlisted, registers = [], finding.unlisted, typed.file.registers
    for numbers, mass in finding.outcomes.items():
        if mass.exact is None:
            mass = Mass(mass.lower, min(mass.upper, _coarse(mass.lower) + spare))
        if mass.exact is None and mass.lower <= floor:
            unlisted = max(unlisted, mass.upper)
        else:
            outcomes.append(Outcome.of(value_of(numbers, registers), mass.interval()))
    return Solved(
        memory=typed.memory.name,
        engine="solver",
        type=str(typed.term.type),
        converges=finding.converges.interval(),
        outcomes=Listed(outcomes),
        steps=0,
        stopped="done" if finding.final else "tolerance",
        registers=None if registers is None else tuple(name for name, _ in registers),
        method=finding.method,
        unlisted=Interval.between(ZERO, unlisted).upper,
        notes=(*typed.notes, *finding.notes),
    )


def _coarse(number: mpq) -> mpq:
    """Rounded down to a short dyadic number, so that adding many up stays cheap."""
    return mpq((number.numerator << 256) // number.denominator, 1 << 256)
