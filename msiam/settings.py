"""The defaults of a run, and the check on the numbers that a caller gives instead."""

from __future__ import annotations

import math
from numbers import Integral, Real

from msiam_base.errors import Error

ENGINES = ("machine", "literal", "terms", "nets")
STRATEGIES = ("first", "random", "all")
TOLERANCE = 1e-9
SOLVE_TOLERANCE = 1e-12
TIMEOUT = 20.0
BOUND = 1000
PROGRAMS = 200
MAX_SHOTS = 10**15
# What `solve` can hold: qubits alive in a loop, and the bits of a call's outcome. `run` suggests it only within these.
SOLVABLE_QUBITS = 4
SOLVABLE_BITS = 17


def check_whole(name: str, value: object, least: float = 0, most: float = math.inf) -> None:
    """None stands for the default, and passes."""
    if value is not None and not (isinstance(value, Integral) and least <= int(value) <= most):
        limits = "" if least == -math.inf else f" from {least} " + ("up" if most == math.inf else f"to {most:,}")
        raise Error(f"`{name}` must be a whole number{limits}, not {value!r}")


def check_real(name: str, value: object) -> None:
    # `math.isnan` would overflow on a large int.
    if value is not None and (not isinstance(value, Real) or value < 0 or value != value):
        raise Error(f"`{name}` must be a number from 0 up, not {value!r}")
