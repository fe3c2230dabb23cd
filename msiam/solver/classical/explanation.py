"""The equations and their certificates, for people. Unknowns for the states between two calls are substituted away."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice, product
from math import prod
from typing import Any, TypeAlias

from gmpy2 import mpfr, mpq

from msiam.answer.table import show_value as show_outcome
from msiam.solver import tuning
from msiam.solver.classical.graph import Graph
from msiam.solver.equations.certificates import FixedPoint, LowerBound
from msiam.solver.equations.least import Proof, Solution
from msiam.solver.equations.system import System, Unknown
from msiam.solver.evaluation.nodes import CALLING, RETURNING
from msiam.solver.naming import clipped, content, placeholder, show_call, show_value
from msiam_base.descent import Descent, call, descend

_Polynomial: TypeAlias = dict[tuple[Unknown, ...], mpq]
_LETTERS = "xyzuvw"


def explained(graph: Graph, system: System, size: int, whole: bool, solution: Solution) -> list[str]:
    """`system` is the graph as it was when it had `size` unknowns, which were all there are if it was `whole`."""
    return list(_Explanation(graph, system, size, solution).lines(whole))


class _Explanation:
    def __init__(self, graph: Graph, system: System, size: int, solution: Solution) -> None:
        self.graph, self.system, self.solution = graph, system, solution
        self.register = placeholder if graph.effects.addressed else content
        self.places = {x: (call, state) for call in graph.calls for state, x in call.visits.items()}
        self.outcomes = {x: numbers for numbers, x in graph.outcomes.items()}
        summaries = [x for call in graph.calls[1:] for _, x, _ in call.results]
        waits = {waiting.visits for call in graph.calls for waiting in call.waiting}
        loops = [x for x, (_, state) in self.places.items() if state.point.tag is CALLING and x not in waits]
        ends = self.outcomes or [x for _, x, _ in graph.main.results]
        self.named = dict.fromkeys(x for x in (*summaries, *loops, *ends) if x < size)
        self.polynomials: dict[Unknown, _Polynomial] = {}
        self.names: dict[Unknown, str] = {}

    def lines(self, whole: bool) -> Iterator[str]:
        shown = {x: descend(self._right_side(x)) for x in list(islice(self.named, tuning.SHOWN_EQUATIONS))}
        order = list(self.named)
        few = len(order) <= len(_LETTERS)
        self.names = {x: _LETTERS[n] if few else f"x{n + 1}" for n, x in enumerate(order)}
        yield "equations, of which the least solution is wanted:" if shown else "no equations: no call can return"
        for x, polynomial in shown.items():
            yield f"  {self._label(x)}:  {self.names[x]} = {self._show(polynomial)}"
        if len(order) > len(shown):
            yield f"  and {len(order) - len(shown):,} more"
        if not whole:
            yield "states that were left unexplored count as anything from 0 to 1"
        if values := [line for x in shown if (line := self._value(x))]:
            yield "solution:"
            yield from values
        yield "certificate:"
        yield from self._certificates()

    def _right_side(self, x: Unknown) -> Descent[_Polynomial]:
        total: _Polynomial = {}
        for coefficient, unknowns in self.system[x]:
            factors = []
            for y in unknowns:
                factors.append((yield from call(self._substituted(y))))
            for choice in product(*(factor.items() for factor in factors)):
                monomial = tuple(sorted(y for ys, _ in choice for y in ys))
                total[monomial] = total.get(monomial, 0) + coefficient * prod(c for _, c in choice)
        return total

    def _substituted(self, x: Unknown) -> Descent[_Polynomial]:
        if x not in self.named and x not in self.polynomials:
            # A cycle that comes back here finds a name.
            itself: _Polynomial = {(x,): mpq(1)}
            self.polynomials[x] = itself
            polynomial = yield from call(self._right_side(x))
            if len(polynomial) > tuning.SHOWN_TERMS or any(
                x in ys or len(ys) > tuning.SHOWN_TERMS for ys in polynomial
            ):
                self.named[x], polynomial = None, itself
            self.polynomials[x] = polynomial
        return {(x,): mpq(1)} if x in self.named else self.polynomials[x]

    def _label(self, x: Unknown) -> str:
        if x in self.outcomes:
            return f"outcome {clipped(show_outcome(self.outcomes[x]))}"
        call, state = self.places[x]
        caller = "the program" if call is self.graph.main else show_call(call.start.point, self.register)
        if state.point.tag is RETURNING and state.point.stack is None:
            return f"{caller} -> {show_value(state.point.parts[0], self.register)}"
        place = show_call(state.point, self.register) if state.point.tag is CALLING else "a choice"
        return f"visits of {caller} to {place}"

    def _show(self, polynomial: _Polynomial) -> str:
        terms = []
        for monomial in sorted(polynomial, key=lambda monomial: (len(monomial), monomial))[: tuning.SHOWN_TERMS]:
            powers = [self.names.get(y, "?") + f"^{n}" * (n > 1) for y, n in Counter(monomial).items()]
            coefficient = [clipped(str(polynomial[monomial]))] * (polynomial[monomial] != 1 or not powers)
            terms.append(" ".join(coefficient + powers))
        return " + ".join(terms + ["..."] * (len(polynomial) > len(terms)))

    def _value(self, x: Unknown) -> str | None:
        solution = self.solution
        if x in solution.exact:
            return f"  {self.names[x]} = {clipped(str(solution.exact[x]))}"
        if x in solution.lower:
            return f"  {solution.lower[x]:.20Dg} <= {self.names[x]} <= {solution.upper[x]:.20Ug}"
        return None

    def _certificates(self) -> Iterator[str]:
        solution = self.solution
        for proof in solution.proofs[: tuning.SHOWN_EQUATIONS]:
            yield f"  {self._proof(proof)}"
        if solution.capped:
            yield f"  upper bound for {self._list(solution.capped)}: the results of one call sum to at most 1"
        how = "rounded down for the lower bounds and up for the upper" if solution.lower else "in exact arithmetic"
        which = "each other component" if solution.proofs else "each component"
        yield f"  {which} is linear in its own unknowns, and was solved by elimination, {how}"

    def _proof(self, proof: Proof) -> str:
        claim = proof.certificate
        if isinstance(claim, FixedPoint):
            radius = "is 1, and F is strictly convex" if claim.is_critical(proof.system) else "is below 1"
            return f"F(q) = q at {self._point(claim.point)}, where the spectral radius of F'(q) {radius}: q is least"
        if isinstance(claim, LowerBound):
            return (
                f"F(l) >= l at {self._point(claim.point, 'D')}, and F'(l) shrinks a positive vector: l is a lower bound"
            )
        return f"F(u) <= u at {self._point(claim.point, 'U')}: u is an upper bound"

    def _point(self, point: Mapping[Unknown, Any], rounding: str = "") -> str:
        """Rounded for display only: the check was on all the digits."""
        numbers = {x: number for x, number in sorted(point.items()) if x in self.names}
        texts = (f"{mpfr(n, 128):.20{rounding}g}" if rounding else clipped(str(n)) for n in numbers.values())
        return _some(f"{self.names[x]} = {text}" for x, text in zip(numbers, texts, strict=True)) or "its unknowns"

    def _list(self, unknowns: Iterable[Unknown]) -> str:
        return (
            _some(self.names[x] for x in sorted(unknowns) if x in self.names) or "the probability of being unexplored"
        )


def _some(texts: Iterable[str]) -> str:
    first = list(islice(texts, tuning.SHOWN_UNKNOWNS + 1))
    return ", ".join(first[: tuning.SHOWN_UNKNOWNS] + ["..."] * (len(first) > tuning.SHOWN_UNKNOWNS))
