"""Deterministic registers that hold natural numbers (section 3.3.1 of the paper): ordinary PCF."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from gmpy2 import mpz
from immutables import Map

from memories.capabilities import Capability
from memories.errors import MemoryFull
from memories.interface import Address
from memories.operations import NUMERAL, Operation, Signature
from memories.registers import RegisterMemory
from memories.store import with_template
from msiam_base.budget import checkpoint
from msiam_base.distributions import Distribution, certainly

# Squaring doubles a register's length, so a short loop would otherwise fill any RAM.
MAX_REGISTER_BITS = 1 << 24

_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "succ": with_template(lambda x: x + 1, "{0} + 1"),
    "pred": with_template(lambda x: x - 1 if x else 0, "{0} - 1 if {0} else 0"),
    "copy": with_template(lambda x, _: (x, x), "{0}, {0}"),
    "add": with_template(lambda x, y: (x, x + y), "{0}, {0} + {1}"),
    "sub": with_template(lambda x, y: (x, y - x if y > x else 0), "{0}, {1} - {0} if {1} > {0} else 0"),
    "max": lambda x, y: (x, max(x, y)),
}


def _multiply(origin: object, x: int, y: int) -> tuple[int, int]:
    length = x.bit_length() + y.bit_length()
    if length < 10_000:
        return x, x * y
    if length > MAX_REGISTER_BITS + 1 and x and y:
        full = MemoryFull(
            f"`mul` would make a number of more than {MAX_REGISTER_BITS:,} bits",
            "look for a loop that multiplies without end",
        )
        full.origin = origin
        raise full
    checkpoint()
    return x, int(mpz(x) * y)


class IntegerMemory(RegisterMemory[int]):
    """The memory of natural numbers, whose test asks whether a register is 0."""

    name = "integer"
    summary = "a register holds a natural number; `if` takes `then` when it is 0"
    operations = {
        "succ": Signature(1, summary="add 1"),
        "pred": Signature(1, summary="subtract 1, stopping at 0"),
        "copy": Signature(2, summary="<x, y> to <x, x>"),
        "add": Signature(2, summary="<x, y> to <x, x + y>"),
        "sub": Signature(2, summary="<x, y> to <x, y - x>, stopping at 0"),
        "mul": Signature(2, summary="<x, y> to <x, x * y>"),
        "max": Signature(2, summary="<x, y> to <x, the greater>"),
    }
    largest_numeral = None
    blank = 0
    capabilities = (Capability.INTEGER,)

    def function(self, operation: Operation) -> Callable[..., Any]:
        if operation.name == NUMERAL:
            n = operation.whole()
            return with_template(lambda _: n, "{1}", n)
        if operation.name == "mul":
            return partial(_multiply, operation.origin)
        return _FUNCTIONS[operation.name]

    observe = staticmethod(with_template(lambda x: not x, "not {0}"))

    def read(self, state: Map[Address, int], address: Address) -> Distribution[tuple[int, Map[Address, int]]]:
        return certainly((state.get(address, 0), state))
