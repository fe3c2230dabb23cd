"""Boolean registers, each holding its probability of being 1 (section 3.3.2 of the paper)."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Sequence

from gmpy2 import mpq
from immutables import Map

from memories.capabilities import Capability
from memories.interface import Address
from memories.operations import PROBABILITY, Operation, Signature
from memories.registers import RegisterMemory
from msiam_base import rounding
from msiam_base.distributions import ONE, TINY, ZERO, Distribution, Probability, complement, leading_digits
from msiam_base.reals import Nearest


class ProbabilisticMemory(RegisterMemory[Probability]):
    """The memory of independent bits, whose test draws one."""

    name = "probabilistic"
    summary = "a register holds its probability of being 1; `if` takes `then` when it shows 1"
    operations = {
        "coin": Signature(1, summary="set the probability to 1/2"),
        "flip": Signature(1, (PROBABILITY,), "set the probability to p"),
        "not": Signature(1, summary="p to 1 - p"),
    }
    largest_numeral = 1
    blank = ZERO
    capabilities = (Capability.PROBABILISTIC,)

    def function(self, operation: Operation) -> Callable[[Probability], Probability]:
        if operation.name == "not":
            return _negated
        # The numeral 1 is flip[1].
        p = mpq(1, 2) if operation.name == "coin" else operation.probability()
        return lambda _: p

    def observe(self, content: Probability) -> bool | Distribution[tuple[bool, Probability]]:
        if content in (0, 1) and not isinstance(content, float):
            return bool(content)
        # A float that rounded to 0 or 1 keeps both branches, since it proves nothing.
        return ((_chance(_negated(content)), (False, ZERO)), (_chance(content), (True, ONE)))

    def key(self, state: Map[Address, Probability], addresses: Sequence[Address]) -> Hashable:
        # A float and the rational that it equals must not be taken for each other.
        contents = (state.get(address, ZERO) for address in addresses)
        return tuple((p,) if isinstance(p, float) else p for p in contents)


def _negated(p: Probability) -> Probability:
    return 1 - p if isinstance(p, Nearest) else complement(p)


def _chance(p: Probability) -> Probability:
    """The probability of a branch, with its accuracy told to the account of rounding.

    An irrational parameter has all its digits, however small it is. Any other float may have none.
    """
    if isinstance(p, Nearest):
        rounding.vouch()
        return float(p) if p >= TINY else leading_digits(p)
    if isinstance(p, float):
        rounding.lose(math.inf)
    return p
