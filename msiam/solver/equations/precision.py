"""The precision of approximate matrices: the bits that they keep after the point. It is ambient, as gmpy2's is.

An error of one last bit may be far below the least float. So bounds on errors are `mpfr`s, whose exponent is wider.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from gmpy2 import div_2exp, mpfr, mul_2exp

from msiam.solver.tuning import PRECISIONS

# Error bounds are themselves computed with 53 bits, rounded to nearest. After n operations on numbers of one sign,
#     true bound ≤ computed bound · (1 + 2⁻⁵³)ⁿ ≤ computed bound · FLOAT_MARGIN,    for n ≤ 2³².
FLOAT_MARGIN = 1 + 2.0**-20

_bits = ContextVar("fixed-point bits", default=PRECISIONS[0])
fixed_bits = _bits.get


@contextmanager
def fixed_point(bits: int) -> Iterator[None]:
    """Make `Matrix.rounded` keep this many bits after the point."""
    token = _bits.set(bits)
    try:
        yield
    finally:
        _bits.reset(token)


def rounding_error() -> mpfr:
    """A bound on how far `Matrix.rounded` moves one entry, from z to z′.

    The real and the imaginary part each move by at most 1 + degree·2⁻¹⁵ last bits. That is below √2 in any field of
    degree up to 2¹³, so  |z′ − z| ≤ 2·2^−bits.
    """
    return ldexp(2, -fixed_bits())


def ldexp(x: float, exponent: int) -> mpfr:
    """x·2^exponent, even beyond the range of floats."""
    return div_2exp(mpfr(x), -exponent) if exponent < 0 else mul_2exp(mpfr(x), exponent)
