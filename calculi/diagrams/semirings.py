"""The scalars that weigh the terms of a state. The machines only add and multiply them."""

from __future__ import annotations

import cmath
import operator
from collections.abc import Callable
from numbers import Complex, Real
from typing import Any, TypeAlias

from attrs import frozen

from msiam_base.errors import Error
from msiam_base.formatting import show_complex

Weight: TypeAlias = Any

# A sum this much smaller than its parts is rounding error. No fixed threshold would do: each CNOT divides by √2.
CANCELLATION = 1e-13


@frozen(repr=False)
class Semiring:
    """A commutative semiring. Its zero is whatever is false to Python."""

    name: str
    holds: Callable[[Weight], bool]
    add: Callable[[Weight, Weight], Weight] = operator.add
    multiply: Callable[[Weight, Weight], Weight] = operator.mul
    one: Weight = 1
    dtype: type = object

    def __repr__(self) -> str:
        return f"<{self.name}>"

    def check(self, scalar: Weight) -> None:
        if not self.holds(scalar):
            raise Error(f"the scalar {scalar!r} is not one of the {self.name}")


def _add_complex(x: complex, y: complex) -> complex:
    total = x + y
    return 0 if abs(total) < CANCELLATION * abs(x) else total


def _is_complex(x: Weight) -> bool:
    return isinstance(x, Complex) and cmath.isfinite(x)


def _is_nonnegative(x: Weight) -> bool:
    return _is_complex(x) and isinstance(x, Real) and not x < 0


def _is_boolean(x: Weight) -> bool:
    return isinstance(x, int) and x in (0, 1)


COMPLEX = Semiring("complex numbers", _is_complex, _add_complex, dtype=complex)
NONNEGATIVE = Semiring("non-negative reals", _is_nonnegative, dtype=float)
BOOLEAN = Semiring("booleans", _is_boolean, operator.or_, operator.and_, dtype=bool)


def show_weight(weight: Weight) -> str:
    """A weight as the factor of a term, so a sum of two parts is in brackets."""
    return show_complex(complex(weight), as_factor=True)
