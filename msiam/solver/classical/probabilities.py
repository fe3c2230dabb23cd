"""Rational enclosures of the probabilities that are not rational. Each function states the inequality that it rests on.

The least solution is monotone in the coefficients. So solving with the lower ends, and then with the upper ends, bounds
the solution for the true ones.
"""

from __future__ import annotations

from functools import lru_cache
from typing import TypeAlias

from gmpy2 import mpq

from msiam.solver import tuning
from msiam.solver.equations.system import RationalInterval
from msiam_base.distributions import ONE, ZERO, Probability
from msiam_base.reals import Approximation, Nearest, Real, WithPi, as_fraction, enclosure

# The probability of a branch, as a coefficient of the equations.
Weight: TypeAlias = mpq | RationalInterval

# The error that is assumed of a float: 4 units in the last place of a double. An answer that assumes it has a note.
FLOAT_ERROR = mpq(1, 1 << 50)
# The same for subnormal doubles, which are 2⁻¹⁰⁷⁴ apart however small they are.
_UNDERFLOW_ERROR = mpq(1, 1 << 1070)


def weight_of(p: Probability, exact: bool) -> Weight:
    """A probability that a memory has given, which is `exact` or computes in floats."""
    if exact and not isinstance(p, float):
        return p
    if exact and isinstance(p, Nearest):
        return enclose_irrational(p)
    return enclose_computed(p)


def enclose_computed(p: Probability) -> RationalInterval:
    """|true − p| ≤ FLOAT_ERROR. The error is absolute, since a memory may have found p by subtracting."""
    return _around(mpq(p), FLOAT_ERROR)


def enclose_parameter(p: float) -> RationalInterval:
    """|true − p| ≤ FLOAT_ERROR·p + _UNDERFLOW_ERROR, for a parameter that was rounded to a float."""
    return _around(mpq(p), mpq(p) * FLOAT_ERROR + _UNDERFLOW_ERROR)


def sides(p: Real) -> tuple[Weight, Weight]:
    """1 − p and p, for a parameter that is a probability."""
    if isinstance(p, mpq):
        return 1 - p, p
    heads = enclose_irrational(p) if isinstance(p, WithPi | Nearest) else enclose_parameter(p)
    return complement(heads), heads


@lru_cache(maxsize=1024, typed=True)
def enclose_irrational(p: WithPi | Nearest) -> RationalInterval:
    """lower ≤ p ≤ upper, from the exact form of p. The smaller of p and 1 − p is enclosed, to keep its digits."""
    if isinstance(p, Approximation):
        # It is a rational, whose error is small beside both p and 1 − p.
        return RationalInterval(*enclosure(p, tuning.PARAMETER_BITS))
    exact = as_fraction(p)
    heads = RationalInterval(*exact.enclosure(tuning.PARAMETER_BITS))
    tails = RationalInterval(*(as_fraction(ONE) - exact).enclosure(tuning.PARAMETER_BITS))
    return complement(tails) if tails.lower < heads.lower else heads


def complement(p: RationalInterval) -> RationalInterval:
    """1 − upper ≤ 1 − p ≤ 1 − lower"""
    return RationalInterval(1 - p.upper, 1 - p.lower)


def _around(p: mpq, error: mpq) -> RationalInterval:
    """The probabilities within `error` of p."""
    return RationalInterval(max(ZERO, p - error), min(ONE, p + error))
