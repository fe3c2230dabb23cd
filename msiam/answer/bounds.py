"""From the mass that has arrived at a value to an interval that holds its probability."""

from __future__ import annotations

import math

from attrs import frozen

from memories.distributions import Probability, plus
from msiam.answer.outcomes import Interval

# The error that one step is taken to add to an amplitude. Such errors add up as a random walk does.
_ROUNDING = 2.0**-49


@frozen
class Bounds:
    """`unresolved` is the mass that may still reach any one value. `exact` is the memory's."""

    unresolved: Probability
    exact: bool
    steps: int

    def interval(self, mass: Probability) -> Interval:
        upper = plus(mass, self.unresolved)
        if self.exact and not isinstance(upper, float):
            return Interval.between(mass, upper, None if self.unresolved else str(mass))
        # An error e in an amplitude is an error of about e·√p in its probability p.
        error = _ROUNDING * math.sqrt(self.steps + 16)
        low, high = float(mass), float(upper)
        return Interval(min(1.0, max(0.0, low - error * math.sqrt(low))), min(1.0, high + error * math.sqrt(high)))
