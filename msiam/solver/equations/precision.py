"""The bits after the point that a rough matrix keeps. They are ambient, as the precision of gmpy2's numbers is.

An error of one last bit may be far below the least float. So bounds on errors are `mpfr`s, whose exponent is wider.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from gmpy2 import div_2exp, mpfr, mul_2exp

from msiam.solver.tuning import PRECISIONS

_bits = ContextVar("fixed-point bits", default=PRECISIONS[0])
fixed_bits = _bits.get


@contextmanager
def fixed_point(bits: int) -> Iterator[None]:
    token = _bits.set(bits)
    try:
        yield
    finally:
        _bits.reset(token)


def rounding_error() -> mpfr:
    """`Matrix.rounded` moves no entry by more than this."""
    return ldexp(1, 1 - fixed_bits())


def ldexp(x: float, exponent: int) -> mpfr:
    """x·2^exponent"""
    return div_2exp(mpfr(x), -exponent) if exponent < 0 else mul_2exp(mpfr(x), exponent)
