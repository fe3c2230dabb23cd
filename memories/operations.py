"""The operations 𝓛 of a memory structure: how a memory declares them, and what a sync node is named by."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

from attrs import field, frozen
from gmpy2 import mpq

from msiam_base.distributions import Probability
from msiam_base.reals import PI, Nearest, Real, WithPi, as_fraction, divide, show

# The name of the operation behind a numeral n > 0. No program can spell it.
NUMERAL = "#"


@frozen
class Operation:
    """An operation with its parameters. `origin` is where the program wrote it, for error messages."""

    name: str
    parameters: tuple[Real, ...] = ()
    arity: int = 1
    origin: object = field(default=None, eq=False, repr=False)

    def __str__(self) -> str:
        parameters = ", ".join(map(show, self.parameters))
        if self.name == NUMERAL:
            return parameters
        return f"{self.name}[{parameters}]" if parameters else self.name

    def whole(self) -> int:
        """The first parameter of a numeral, or of an operation that takes a COUNT."""
        n = self.parameters[0]
        assert isinstance(n, mpq)
        return int(n)

    def probability(self) -> Probability:
        """The first parameter of an operation that takes a PROBABILITY. If it is a float, 1 − p is as accurate as p."""
        p = self.parameters[0]
        return _nearest(p) if isinstance(p, WithPi) else p


@lru_cache(maxsize=1024)
def _nearest(p: WithPi) -> Nearest:
    return Nearest(as_fraction(p))


@frozen
class Parameter:
    """A kind of parameter: which values it takes, and a few of them for generated programs."""

    letter: str
    meaning: str
    accepts: Callable[[Real], bool]
    samples: tuple[Real, ...]


def _is_probability(p: Real) -> bool:
    if isinstance(p, WithPi | Nearest):
        exact = as_fraction(p)
        return exact.is_positive() and (as_fraction(mpq(1)) - exact).is_positive()
    return 0 <= p <= 1


def _is_count(n: Real) -> bool:
    return isinstance(n, mpq) and n.denominator == 1 and n >= 1


def _is_angle(_: Real) -> bool:
    return True


PROBABILITY = Parameter("p", "a probability, from 0 to 1", _is_probability, (mpq(1, 2), mpq(1, 3), mpq(9, 10), mpq(1)))
COUNT = Parameter("n", "a whole number from 1 up", _is_count, (mpq(2), mpq(3), mpq(1)))
ANGLE = Parameter("t", "an angle in radians", _is_angle, (divide(PI, mpq(2)), divide(PI, mpq(3)), mpq(7, 10), PI))


@frozen
class Signature:
    """What a memory declares of an operation.

    `arity` is None when it depends on the parameters. The memory then overrides `Memory.operation` for that name.
    """

    arity: int | None = 1
    parameters: tuple[Parameter, ...] = ()
    summary: str = ""

    def usage(self, name: str) -> str:
        letters = ", ".join(parameter.letter for parameter in self.parameters)
        return f"{name}[{letters}]" if letters else name
