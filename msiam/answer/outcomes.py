"""Probabilities as intervals, and the values that they belong to."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from itertools import takewhile
from typing import Any, TypeAlias, overload

from attrs import frozen

from memories.distributions import Probability, float_above, float_below

# Numbers from left to right, or for a circuit one string of bits for each register.
Value: TypeAlias = tuple[int, ...] | tuple[str, ...]
Registers: TypeAlias = tuple[tuple[str, int], ...]


@frozen
class Interval:
    """The true probability lies from `lower` to `upper`. `exact` is its closed form, if that has been proved."""

    lower: float
    upper: float
    exact: str | None = None

    @classmethod
    def between(cls, lower: Probability, upper: Probability, exact: str | None = None) -> Interval:
        """Rounded outwards, and kept within [0, 1]."""
        return cls(min(1.0, max(0.0, float_below(lower))), min(1.0, float_above(upper)), exact)

    def meets(self, other: Interval | Outcome) -> bool:
        return self.lower <= other.upper and other.lower <= self.upper

    def as_dict(self) -> dict[str, Any]:
        return {"lower": self.lower, "upper": self.upper, "exact": self.exact}


@frozen
class Outcome:
    """A value and its probability. If the run sampled, `count` shots gave it, and the bounds are just 0 and 1."""

    value: Value
    lower: float = 0.0
    upper: float = 1.0
    exact: str | None = None
    count: int | None = None

    @classmethod
    def of(cls, value: Value, interval: Interval) -> Outcome:
        return cls(value, interval.lower, interval.upper, interval.exact)

    @property
    def weight(self) -> float:
        return self.lower if self.count is None else self.count

    def as_dict(self) -> dict[str, Any]:
        if self.count is not None:
            return {"value": list(self.value), "count": self.count}
        return {"value": list(self.value), "lower": self.lower, "upper": self.upper, "exact": self.exact}


class Outcomes(Sequence[Outcome]):
    """The outcomes of a run, in order of value."""

    @abstractmethod
    def top(self, n: int) -> list[Outcome]:
        """The n likeliest, from the likeliest down."""

    @abstractmethod
    def above(self, floor: float) -> list[Outcome]:
        """Those whose lower bound is above `floor`, from the likeliest down."""

    @abstractmethod
    def at(self, index: int) -> Outcome: ...

    @property
    def size(self) -> int:
        """How many values were met. It exceeds the length only if there are too many to list."""
        return len(self)

    @overload
    def __getitem__(self, index: int) -> Outcome: ...

    @overload
    def __getitem__(self, index: slice) -> list[Outcome]: ...

    def __getitem__(self, index: int | slice) -> Outcome | list[Outcome]:
        chosen = range(len(self))[index]
        return self.at(chosen) if isinstance(chosen, int) else [self.at(each) for each in chosen]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and len(self) == len(other) and list(self) == list(other)

    def __repr__(self) -> str:
        return repr(list(self)) if self.size <= 20 else f"<{self.size:,} outcomes>"


class Listed(Outcomes):
    def __init__(self, outcomes: Iterable[Outcome] = ()) -> None:
        self._outcomes = sorted(outcomes, key=lambda outcome: outcome.value)

    def __len__(self) -> int:
        return len(self._outcomes)

    def __iter__(self) -> Iterator[Outcome]:
        return iter(self._outcomes)

    def at(self, index: int) -> Outcome:
        return self._outcomes[index]

    def top(self, n: int) -> list[Outcome]:
        return likeliest_first(self._outcomes)[:n]

    def above(self, floor: float) -> list[Outcome]:
        return list(takewhile(lambda outcome: outcome.weight > floor, likeliest_first(self._outcomes)))


def likeliest_first(outcomes: Iterable[Outcome]) -> list[Outcome]:
    """Probabilities that differ only by rounding are a tie, which goes by value."""
    return sorted(outcomes, key=lambda it: (-(it.count or float(f"{it.lower:.10e}")), it.value))


def value_of(numbers: Sequence[int], registers: Registers | None) -> Value:
    """The result as the user sees it: for a circuit, its bits are gathered into their registers."""
    return tuple(numbers) if registers is None else split_bits("".join(map(str, numbers)), registers)


def split_bits(bits: str, registers: Registers) -> tuple[str, ...]:
    strings, start = [], 0
    for _, length in registers:
        strings.append(bits[start : start + length])
        start += length
    return tuple(strings)
