"""The language's `num`: its operations by name, and the way to and from the parameters of operations.

`arithmetic` says what a `Number` is. A division by zero, say, is a `ValueFault` that shows the offending value.
"""

from __future__ import annotations

import operator
import sys
from collections.abc import Callable, Mapping

from gmpy2 import mpq

from memories.errors import ValueFault
from memories.values import arithmetic, elementary, enclosures, integers
from memories.values.arithmetic import Float, Number, OfPi, Ratio, briefly, show
from memories.values.enclosures import MAX_BITS
from memories.values.integers import whole
from msiam_base import reals, rounding
from msiam_base.reals import Approximation, Real

__all__ = [
    "BINARY",
    "MAX_BITS",
    "UNARY",
    "Float",
    "Number",
    "OfPi",
    "Ratio",
    "as_real",
    "briefly",
    "is_exact",
    "of_real",
    "show",
    "whole",
]

BINARY: Mapping[str, Callable[[Number, Number], Number]] = {
    "add": arithmetic.add,
    "sub": arithmetic.subtract,
    "mul": arithmetic.multiply,
    "div": arithmetic.divide,
    "floordiv": integers.floor_divide,
    "mod": integers.modulo,
    "pow": elementary.power,
    # These give a `bool`.
    "lt": operator.lt,
    "le": operator.le,
    "gt": operator.gt,
    "ge": operator.ge,
}

UNARY: Mapping[str, Callable[[Number], Number]] = {
    "neg": arithmetic.negate,
    "sqrt": elementary.sqrt,
    "exp": elementary.exp,
    "log": elementary.log,
    "sin": elementary.sin,
    "cos": elementary.cos,
    "tan": elementary.tan,
    "asin": elementary.asin,
    "acos": elementary.acos,
    "atan": elementary.atan,
    "floor": integers.floor,
    "ceil": integers.ceiling,
    "round": integers.nearest,
}


def is_exact(x: Number) -> bool:
    """Whether its true value is known, so that `of_real(as_real(x))` is x."""
    return not isinstance(x, Float)


def of_real(x: Real) -> Number:
    if isinstance(x, mpq):
        return arithmetic.of_rational(x)
    if isinstance(x, reals.WithPi):
        return OfPi(x)
    exact = arithmetic.of_fraction(reals.as_fraction(x))
    if isinstance(x, Approximation) or reals.is_double(x):
        bounds = enclosures.between(*reals.enclosure(x, enclosures.PRECISION))
        return arithmetic.computed("parameter", bounds, exact)
    return exact


def as_real(x: Number) -> Real:
    """The number as a parameter. A float that cannot be told from a whole number is taken for it, which is a guess."""
    if isinstance(x, int | Ratio):
        return arithmetic.rational(x)
    if isinstance(x, OfPi) and isinstance(x.form, reals.WithPi):
        return x.form
    if arithmetic.enclose(x).least_magnitude > sys.float_info.max:
        raise ValueFault(f"{briefly(x)} is too large for a parameter")
    return reals.Nearest(arithmetic.fraction(x)) if isinstance(x, OfPi) else _approximation(x)


def _approximation(x: Float) -> Real:
    rounding.approximate()
    middle = arithmetic.midpoint(x.enclosure)
    closest = integers.nearest(arithmetic.of_rational(middle))
    if x.enclosure.is_narrow(Approximation.BITS, abs(middle - closest)):
        return Approximation(reals.as_fraction(middle))
    if not x.enclosure.is_narrow(arithmetic.GUESS_BITS):
        raise arithmetic.lost_digits(x, "make a parameter of")
    arithmetic.guess(x, closest)
    return mpq(closest)
