"""The equations in probabilities and their certificates, for people.

Only some unknowns get a name: the summaries, the heads of loops and the outcomes. The others, which are for the states
between two calls, are substituted away, unless that would never end or would make too long a polynomial.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import islice, product
from math import prod
from typing import Generic, TypeAlias, assert_never

from gmpy2 import mpfr, mpq

from msiam.solver import tuning
from msiam.solver.classical.graph import Graph
from msiam.solver.classical.probabilities import Weight
from msiam.solver.equations.certificates import FixedPoint, LowerBound, UpperBound
from msiam.solver.equations.least import Proof, Solution
from msiam.solver.equations.surds import Exact
from msiam.solver.equations.system import System, Unknown, Vector
from msiam.solver.evaluation.evaluator import P
from msiam.solver.evaluation.nodes import Calling, R, Returning, Running
from msiam.solver.naming import Notation, clipped
from msiam_base.descent import Descent, call, descend
from msiam_base.formatting import abridged

# The unknowns of a product, in order. One that is squared stands twice.
_Monomial: TypeAlias = tuple[Unknown, ...]
_Polynomial: TypeAlias = dict[_Monomial, Weight]
_LETTERS = "xyzuvw"


def explained(
    graph: Graph[R, P], notation: Notation[R], system: System, size: int, whole: bool, solution: Solution
) -> list[str]:
    """The lines of `--explain`. `system` is from when the graph had `size` unknowns: all of them, if it is `whole`."""
    return list(_Explanation(graph, notation, system, size, solution).lines(whole))


class _Explanation(Generic[R, P]):
    def __init__(
        self, graph: Graph[R, P], notation: Notation[R], system: System, size: int, solution: Solution
    ) -> None:
        self.graph, self.notation, self.system, self.solution = graph, notation, system, solution
        # What each unknown stands for: the visits of a call to a point, or an outcome.
        self.places = {x: (caller, state.point) for caller in graph.calls for state, x in caller.visits.items()}
        self.outcomes = {x: numbers for numbers, x in graph.outcomes.items()}
        # The unknowns that get a name, as an ordered set, and then their names.
        self.named = dict.fromkeys(x for x in self._landmarks() if x < size)
        self.names: dict[Unknown, str] = {}
        # What is put in for each of the others.
        self.substitutes: dict[Unknown, _Polynomial] = {}

    def _landmarks(self) -> list[Unknown]:
        graph = self.graph
        summaries = [result.summary for callee in graph.calls[1:] for result in callee.returns]
        waiting = {waiter.visits for callee in graph.calls for waiter in callee.waiters}
        loop_heads = [x for x, (_, point) in self.places.items() if isinstance(point, Calling) and x not in waiting]
        ends = self.outcomes or [result.summary for result in graph.main.returns]
        return [*summaries, *loop_heads, *ends]

    def lines(self, whole: bool) -> Iterator[str]:
        first = list(islice(self.named, tuning.SHOWN_EQUATIONS))
        # Substituting may name more unknowns, so the names are given after it.
        shown = {x: descend(self._right_side(x)) for x in first}
        few = len(self.named) <= len(_LETTERS)
        self.names = {x: _LETTERS[n] if few else f"x{n + 1}" for n, x in enumerate(self.named)}
        yield "equations, of which the least solution is wanted:" if shown else "no equations: no call can return"
        for x, polynomial in shown.items():
            yield f"  {self._label(x)}:  {self.names[x]} = {self._show_polynomial(polynomial)}"
        if len(self.named) > len(shown):
            yield f"  and {len(self.named) - len(shown):,} more"
        if not whole:
            yield "states that were left unexplored count as anything from 0 to 1"
        if values := list(self._values(shown)):
            yield "solution:"
            yield from values
        yield "certificate:"
        yield from self._certificates()

    def _right_side(self, x: Unknown) -> Descent[_Polynomial]:
        """The right side of an equation, multiplied out, in the unknowns that have names."""
        total: _Polynomial = {}
        for coefficient, unknowns in self.system[x]:
            factors = []
            for y in unknowns:
                factors.append((yield from call(self._substitute(y))))
            for terms in product(*(factor.items() for factor in factors)):
                monomial = tuple(sorted(y for ys, _ in terms for y in ys))
                total[monomial] = total.get(monomial, 0) + coefficient * prod(c for _, c in terms)
        return total

    def _substitute(self, x: Unknown) -> Descent[_Polynomial]:
        itself: _Polynomial = {(x,): mpq(1)}
        if x not in self.named and x not in self.substitutes:
            # A cycle that comes back here finds x itself, which then gets a name.
            self.substitutes[x] = itself
            polynomial = yield from call(self._right_side(x))
            if _is_too_long(polynomial) or any(x in monomial for monomial in polynomial):
                self.named[x] = None
            else:
                self.substitutes[x] = polynomial
        return itself if x in self.named else self.substitutes[x]

    def _label(self, x: Unknown) -> str:
        notation = self.notation
        if x in self.outcomes:
            return f"outcome {notation.outcome(self.outcomes[x])}"
        caller, point = self.places[x]
        start = caller.start.point
        who = notation.call(start) if isinstance(start, Calling) else "the program"
        match point:
            case Returning(stack=None):
                return f"{who} -> {notation.value(point.value)}"
            case Calling():
                return f"visits of {who} to {notation.call(point)}"
            case Running() | Returning():
                return f"visits of {who} to a choice"
            case _:
                assert_never(point)

    def _show_polynomial(self, polynomial: _Polynomial) -> str:
        monomials = sorted(polynomial, key=lambda monomial: (len(monomial), monomial))
        terms = (self._show_term(polynomial[monomial], monomial) for monomial in monomials)
        return " + ".join(abridged(terms, tuning.SHOWN_TERMS))

    def _show_term(self, coefficient: Weight, monomial: _Monomial) -> str:
        factors = []
        if coefficient != 1 or not monomial:
            factors.append(clipped(str(coefficient)))
        for y, power in Counter(monomial).items():
            name = self.names.get(y, "?")
            factors.append(name if power == 1 else f"{name}^{power}")
        return " ".join(factors)

    def _values(self, unknowns: Iterable[Unknown]) -> Iterator[str]:
        solution = self.solution
        for x in unknowns:
            if x in solution.exact:
                yield f"  {self.names[x]} = {_show_exactly(solution.exact[x])}"
            elif x in solution.lower:
                yield f"  {solution.lower[x]:.20Dg} <= {self.names[x]} <= {solution.upper[x]:.20Ug}"

    def _certificates(self) -> Iterator[str]:
        solution = self.solution
        for proof in solution.proofs[: tuning.SHOWN_EQUATIONS]:
            yield f"  {self._show_proof(proof)}"
        if solution.capped:
            capped = _listed(self.names[x] for x in sorted(solution.capped) if x in self.names)
            subject = capped or "the probability of being unexplored"
            yield f"  upper bound for {subject}: the results of one call sum to at most 1"
        how = "rounded down for the lower bounds and up for the upper" if solution.lower else "in exact arithmetic"
        which = "each other component" if solution.proofs else "each component"
        yield f"  {which} is linear in its own unknowns, and was solved by elimination, {how}"

    def _show_proof(self, proof: Proof) -> str:
        """A certificate in words. Its point is rounded for display only: the check was on all the digits."""
        match claim := proof.certificate:
            case FixedPoint():
                point = self._show_point(claim.point, _show_exactly)
                radius = "is 1, and F is strictly convex" if claim.is_critical(proof.system) else "is below 1"
                return f"F(q) = q at {point}, where the spectral radius of F'(q) {radius}: q is least"
            case LowerBound():
                point = self._show_point(claim.point, _show_rounded_down)
                return f"F(l) >= l at {point}, and F'(l) shrinks a positive vector: l is a lower bound"
            case UpperBound():
                return f"F(u) <= u at {self._show_point(claim.point, _show_rounded_up)}: u is an upper bound"
            case _:
                assert_never(claim)

    def _show_point(self, point: Vector, show: Callable[[mpq], str]) -> str:
        return (
            _listed(f"{self.names[x]} = {show(point[x])}" for x in sorted(point) if x in self.names) or "its unknowns"
        )


def _is_too_long(polynomial: _Polynomial) -> bool:
    return len(polynomial) > tuning.SHOWN_TERMS or any(len(monomial) > tuning.SHOWN_TERMS for monomial in polynomial)


def _listed(texts: Iterable[str]) -> str:
    return ", ".join(abridged(texts, tuning.SHOWN_UNKNOWNS))


def _show_exactly(number: Exact) -> str:
    return clipped(str(number))


def _show_rounded_down(number: mpq) -> str:
    return f"{mpfr(number, 128):.20Dg}"


def _show_rounded_up(number: mpq) -> str:
    return f"{mpfr(number, 128):.20Ug}"
