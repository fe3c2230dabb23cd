"""What a method has proved, and the answer that is made from it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple, Protocol

from attrs import evolve, field, frozen
from gmpy2 import mpq

from msiam.answer.listing import FEW
from msiam.answer.outcomes import Deferred, Interval
from msiam.answer.result import Result
from msiam.programs.program import Typed
from msiam.solver import tuning
from msiam.solver.equations.surds import Exact, enclosure
from msiam_base.budget import checkpoint
from msiam_base.distributions import ONE, ZERO, float_above

SAMPLE = "`msiam run --shots N` gives a sample"
# The leading bits that fill a float.
_SHARP_BITS = 53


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

    def is_blurred(self) -> bool:
        """Whether a float could hold more of its digits than the bounds give."""
        return self.exact is None and bool((self.upper - self.lower) * (1 << _SHARP_BITS) > self.upper)

    def interval(self) -> Interval:
        return Interval.between(self.lower, self.upper, None if self.exact is None else str(self.exact))


@frozen(slots=False)
class Finding:
    """`unlisted` bounds the probability of all other outcomes together. It is `final` if exploring is over."""

    method: str
    converges: Mass
    outcomes: Mapping[tuple[int, ...], Mass]
    unlisted: mpq
    final: bool
    explain: Callable[[], list[str]]
    notes: tuple[str, ...] = ()

    @cached_property
    def width(self) -> mpq:
        return max(self.unlisted, max((mass.upper - mass.lower for mass in self._inexact()), default=ZERO))

    def is_blurred(self) -> bool:
        return any(mass.is_blurred() for mass in self._inexact())

    def tidied(self, tolerance: mpq) -> Finding:
        """With the narrowest upper bounds that follow from it, and without the outcomes that say nothing."""
        floor = min(self.unlisted, tolerance) / tuning.NEGLIGIBLE_OUTCOME_RATIO if len(self.outcomes) > FEW else ZERO
        # The outcomes together come to no more than convergence does.
        spare = self.converges.upper - sum(_coarse(mass.lower) for mass in self.outcomes.values())
        outcomes, unlisted = {}, self.unlisted
        for numbers, mass in self.outcomes.items():
            if mass.exact is None:
                mass = Mass(mass.lower, min(mass.upper, _coarse(mass.lower) + spare))
            if mass.exact is None and mass.lower <= floor:
                unlisted = max(unlisted, mass.upper)
            else:
                outcomes[numbers] = mass
        return evolve(self, outcomes=outcomes, unlisted=unlisted)

    def _inexact(self) -> Iterator[Mass]:
        if self.converges.exact is None:
            yield self.converges
        for mass in self.outcomes.values():
            if mass.exact is None:
                checkpoint()
                yield mass


class Method(Protocol):
    """Making one, and each of its functions, may raise `OutOfReach`."""

    @property
    def steps(self) -> int: ...

    @property
    def patience(self) -> int:
        """The steps that are worth taking in all, for an exact or a certified answer, when another is at hand."""

    def explore(self, steps: float) -> bool:
        """Go on until about this many steps have been taken in all. True if nothing is left."""

    def conclude(self, level: int) -> Finding | None:
        """Solve what has been explored. Each `level` above 0 tries harder, or gives None if that cannot help."""

    def finer(self, finding: Finding) -> Method | None:
        """A fresh start with more bits, if this final finding is worth one."""


@frozen
class Solved(Result):
    """The answer of `solve`. `explanation` has the equations and the certificate, if they were asked for."""

    explanation: tuple[str, ...] = field(default=(), repr=False)


NOTHING = Finding("none", Mass(ZERO, ONE), {}, ONE, False, lambda: ["nothing was solved within the budget"])


def answer_of(finding: Finding, typed: Typed) -> Solved:
    registers = typed.file.registers
    return Solved(
        memory=typed.memory.name,
        engine="solver",
        type=str(typed.term.type),
        converges=finding.converges.interval(),
        outcomes=Deferred(finding.outcomes, attrgetter("lower"), Mass.interval, registers, float_above(finding.width)),
        steps=0,
        stopped="done" if finding.final else "tolerance",
        registers=None if registers is None else tuple(name for name, _ in registers),
        method=finding.method,
        unlisted=Interval.between(ZERO, finding.unlisted).upper,
        notes=(*typed.notes, *finding.notes),
    )


def _coarse(number: mpq) -> mpq:
    """Rounded down to a short dyadic number, so that adding many up stays cheap."""
    checkpoint()
    return mpq((number.numerator << tuning.SUMMING_BITS) // number.denominator, 1 << tuning.SUMMING_BITS)
