"""The check that a frontier fits in RAM, made before it is built."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable

from msiam_base.budget import available_ram
from msiam_base.errors import Error

# A complex number, in each of the state before a firing, the state after it, and a product on its way there.
ARRAY_BYTES_PER_TERM = 3 * 16
# So little fits anywhere, and asking the system costs more than a small run.
_UNCHECKED_BYTES = 16 << 20


class TooWide(Error):
    """The error for a frontier with more terms than fit in RAM. `width` is its number of tokens."""

    def __init__(self, width: int, terms: int) -> None:
        power = math.log2(terms)
        super().__init__(
            f"the frontier is too wide for RAM: its width is {width} tokens, for up to 2^{round(power, 1):g} terms"
        )
        self.width = width


def check_ram(width: int, terms: int, bytes_per_term: int = ARRAY_BYTES_PER_TERM) -> None:
    """Raise `TooWide` unless so many terms fit in the RAM that is free."""
    needed = terms * bytes_per_term
    if needed > _UNCHECKED_BYTES and needed > available_ram():
        raise TooWide(width, terms)


def most_terms(sizes: Iterable[int]) -> int:
    """The product of the sizes, by powers, since there may be a great many."""
    return math.prod(size**count for size, count in Counter(sizes).items())
