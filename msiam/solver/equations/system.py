"""Systems x = F(x) of polynomials with positive coefficients. Each has a least solution, the limit of Fⁿ(0)."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from enum import Enum
from typing import TypeAlias, TypeVar

import gmpy2
from attrs import frozen
from gmpy2 import mpfr, mpq

from msiam.solver.equations.surds import Exact, Surd, enclosure
from msiam_base.budget import checkpoint

Key = TypeVar("Key", bound=Hashable)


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


Unknown: TypeAlias = int

# A system as it is posed. A term is a coefficient and the unknowns that it multiplies, where a square stands twice.
Coefficient: TypeAlias = mpq | RationalInterval
Term: TypeAlias = tuple[Coefficient, tuple[Unknown, ...]]
System: TypeAlias = Mapping[Unknown, Sequence[Term]]

# A system as it is solved: each coefficient is one number, and they are all exact or all floats.
Number: TypeAlias = Exact | mpfr
Monomial: TypeAlias = tuple[Number, tuple[Unknown, ...]]
NumericSystem: TypeAlias = Mapping[Unknown, Sequence[Monomial]]
Vector: TypeAlias = Mapping[Unknown, Number]


def endpoints(coefficient: Coefficient) -> tuple[mpq, mpq]:
    """The least and the greatest value that a coefficient may have."""
    if isinstance(coefficient, RationalInterval):
        return coefficient.lower, coefficient.upper
    return coefficient, coefficient


class Direction(Enum):
    """A direction of rounding: down for lower bounds, and up for upper ones."""

    DOWN = gmpy2.RoundDown
    UP = gmpy2.RoundUp


def rounded(x: Coefficient | Exact, direction: Direction) -> mpfr:
    """x as a float of gmpy2's current context. It is a bound on x if that context rounds in the same direction."""
    if isinstance(x, RationalInterval):
        lower, upper = x.lower, x.upper
    elif isinstance(x, Surd):
        lower, upper = enclosure(x, gmpy2.get_context().precision)
    else:
        return mpfr(x)
    return mpfr(upper if direction is Direction.UP else lower)


def value(polynomial: Iterable[Monomial], point: Vector) -> Number:
    """One coordinate of F(point)."""
    total = None
    for product, unknowns in polynomial:
        for unknown in unknowns:
            product = product * point[unknown]
        total = product if total is None else total + product
    return mpq(0) if total is None else total


def gradient(polynomial: Iterable[Monomial], point: Vector) -> dict[Unknown, Number]:
    """One row of the Jacobian F′(point)."""
    row: dict[Unknown, Number] = {}
    for coefficient, unknowns in polynomial:
        for place, unknown in enumerate(unknowns):
            slope = coefficient
            for other in unknowns[:place] + unknowns[place + 1 :]:
                slope = slope * point[other]
            row[unknown] = row[unknown] + slope if unknown in row else slope
    return row


def is_linear(system: NumericSystem) -> bool:
    return all(len(unknowns) <= 1 for polynomial in system.values() for _, unknowns in polynomial)


def components(roots: Iterable[Key], successors: Callable[[Key], Iterable[Key]]) -> Iterator[list[Key]]:
    """The strongly connected components that `roots` reach, each after all that it reaches (Tarjan's algorithm)."""
    # The vertices that have been seen, and whose component is not yet out.
    stack: list[Key] = []
    # The lowest place on the stack that each vertex is known to reach, or `finished` once its component is out.
    lowlink: dict[Key, int] = {}
    finished = 1 << 62
    for root in roots:
        if root in lowlink:
            continue
        lowlink[root] = 0
        stack.append(root)
        # The path of the depth-first search: each vertex, its place on the stack, and its successors still to try.
        path = [(root, 0, iter(successors(root)))]
        while path:
            vertex, place, untried = path[-1]
            for successor in untried:
                reached = lowlink.get(successor)
                if reached is None:
                    lowlink[successor] = len(stack)
                    path.append((successor, len(stack), iter(successors(successor))))
                    stack.append(successor)
                    break
                if reached < lowlink[vertex]:
                    lowlink[vertex] = reached
            else:
                checkpoint()
                path.pop()
                if lowlink[vertex] == place:
                    component = stack[place:]
                    del stack[place:]
                    for member in component:
                        lowlink[member] = finished
                    yield component
                else:
                    parent = path[-1][0]
                    if lowlink[vertex] < lowlink[parent]:
                        lowlink[parent] = lowlink[vertex]
