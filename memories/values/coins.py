"""The language's only source of chance, besides the base: a biased bit, which a test draws."""

from __future__ import annotations

from memories.operations import Operation
from msiam_base import rounding
from msiam_base.distributions import TINY, Distribution, Probability, leading_digits
from msiam_base.reals import Real


class Coin:
    """A bit that is true with probability `p`, and has not been drawn. If `p` is a float, it is a `Nearest`."""

    __slots__ = ("p",)
    __match_args__ = ("p",)

    def __init__(self, p: Probability) -> None:
        self.p = p

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Coin) and type(self.p) is type(other.p) and self.p == other.p

    def __hash__(self) -> int:
        return hash(self.p)

    def __repr__(self) -> str:
        return f"Coin({self.p})"


def coin_of(p: Real) -> Coin:
    return Coin(Operation("flip", (p,)).probability())


def draw(coin: Coin, vouch: bool = False) -> bool | Distribution[bool]:
    """The sides of a coin with their chances, or just the side if it is certain.

    An irrational chance has all its digits, however small it is. But to `vouch` for that is to speak for every float of
    the run, so only a caller who knows the base to keep the account of rounding may ask for it.
    """
    p = coin.p
    if not isinstance(p, float):
        return bool(p) if p in (0, 1) else ((1 - p, False), (p, True))
    if vouch:
        rounding.vouch()
    return (_with_digits(1 - p), False), (_with_digits(p), True)


def _with_digits(p: float) -> float:
    return float(p) if p >= TINY else leading_digits(p)
