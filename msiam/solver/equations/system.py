"""Systems x = F(x) of polynomials with positive coefficients. Each has a least solution, the limit of Fⁿ(0)."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias, TypeVar

from attrs import frozen
from gmpy2 import mpq

from msiam_base.budget import checkpoint

Key = TypeVar("Key", bound=Hashable)

Unknown: TypeAlias = int
# A coefficient, and the unknowns that it multiplies. One that is squared stands twice.
Term: TypeAlias = tuple[Any, tuple[Unknown, ...]]
System: TypeAlias = Mapping[Unknown, Sequence[Term]]
Vector: TypeAlias = Mapping[Unknown, Any]


@frozen
class RationalInterval:
    """A coefficient that is known only to lie between two rationals, neither of them negative."""

    lower: mpq
    upper: mpq

    def __add__(self, other: RationalInterval | mpq | int) -> RationalInterval:
        lower, upper = endpoints(other)
        return RationalInterval(self.lower + lower, self.upper + upper)

    def __mul__(self, other: RationalInterval | mpq | int) -> RationalInterval:
        lower, upper = endpoints(other)
        return RationalInterval(self.lower * lower, self.upper * upper)

    __radd__ = __add__
    __rmul__ = __mul__

    def __float__(self) -> float:
        return float(self.upper)

    def __str__(self) -> str:
        return f"~{float(self):.12g}"


def endpoints(coefficient: Any) -> tuple[mpq, mpq]:
    return (
        (coefficient.lower, coefficient.upper) if type(coefficient) is RationalInterval else (coefficient, coefficient)
    )


def value(terms: Iterable[Term], point: Vector) -> Any:
    total = None
    for product, unknowns in terms:
        for unknown in unknowns:
            product = product * point[unknown]
        total = product if total is None else total + product
    return mpq(0) if total is None else total


def gradient(terms: Iterable[Term], point: Vector) -> dict[Unknown, Any]:
    """One row of F′ at `point`."""
    row: dict[Unknown, Any] = {}
    for coefficient, unknowns in terms:
        for place, unknown in enumerate(unknowns):
            slope = coefficient
            for other in unknowns[:place] + unknowns[place + 1 :]:
                slope = slope * point[other]
            row[unknown] = row[unknown] + slope if unknown in row else slope
    return row


def is_linear(system: System) -> bool:
    return all(len(unknowns) <= 1 for terms in system.values() for _, unknowns in terms)


def components(roots: Iterable[Key], successors: Callable[[Key], Iterable[Key]]) -> Iterator[list[Key]]:
    """The strongly connected components that `roots` reach, each after all that it reaches (Tarjan)."""
    # The least place on `open_` that a vertex is known to reach, or `closed` once its component is out.
    low: dict[Key, int] = {}
    open_: list[Key] = []
    closed = 1 << 62
    for root in roots:
        if root in low:
            continue
        low[root] = 0
        open_.append(root)
        path = [(root, 0, iter(successors(root)))]
        while path:
            vertex, place, others = path[-1]
            for other in others:
                reach = low.get(other)
                if reach is None:
                    low[other] = len(open_)
                    path.append((other, len(open_), iter(successors(other))))
                    open_.append(other)
                    break
                if reach < low[vertex]:
                    low[vertex] = reach
            else:
                checkpoint()
                path.pop()
                if low[vertex] == place:
                    component = open_[place:]
                    del open_[place:]
                    for member in component:
                        low[member] = closed
                    yield component
                elif low[vertex] < low[path[-1][0]]:
                    low[path[-1][0]] = low[vertex]
