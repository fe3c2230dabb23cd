"""The order in which the rules are applied, and the budget.

The system is confluent, but an order can miss a normal form. Leftmost-outermost loops on `Omega (true - true)`, and
innermost loops on `(λx. true) [Omega]`. So we repeat this *round*:

1. A normal term is left as it is.
2. If a rule applies at the root, apply it.
3. In an application with a λ on one side and a term that is not normal on the other, do a round on that other side.
4. Otherwise do a round on every child.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from calculi.lineal.rules import Rules, Step
from calculi.lineal.terms import MAX_DEPTH, Apply, Lambda, Scaled, Sum, Term, TooLarge, too_deep
from msiam_base.descent import Descent, call, descend

MAX_STEPS = 100_000
# One step may go through a large term. So the nodes that are visited have a budget too.
WORK_PER_STEP = 20
SPARE_WORK = 500_000

# Among several children, a deep one gets a few steps in a row, to pay for the way down. A shallow one gets one round.
_LEVELS_PER_STEP = 32
_LONGEST_TURN = 32


class Reduction(NamedTuple):
    """The normal form, or else None and the reason why the search `stopped`."""

    normal_form: Term | None
    steps: int
    stopped: str | None = None


class _Spent(Exception):
    """The signal that the steps or the work have run out. Its text says which."""


def reduce(
    term: Term, max_steps: int = MAX_STEPS, watch: Callable[[Step], None] | None = None, spare_work: int = SPARE_WORK
) -> Reduction:
    """Rewrite until no rule applies or the budget is spent, and tell `watch` of each step."""
    reducer = _Reducer(max_steps, WORK_PER_STEP * max_steps + spare_work, watch)
    try:
        while not term.normal:
            term = descend(reducer.rounds(term, math.inf, 0))
    except _Spent as spent:
        return Reduction(None, reducer.steps, str(spent))
    except TooLarge as limit:
        return Reduction(None, reducer.steps, limit.message)
    return Reduction(term, reducer.steps)


class _Reducer:
    """One reduction in progress, with its counts of steps and of work."""

    def __init__(self, max_steps: int, max_work: int, watch: Callable[[Step], None] | None) -> None:
        self.rules = Rules()
        self.steps = 0
        self._max_steps = max_steps
        self._max_work = max_work
        self._watch = watch

    def rounds(self, term: Term, until: float, depth: int) -> Descent[Term]:
        """One round on a term that is not normal.

        The next round would come back to this place. So rounds go on here until the parent could tell, or until the
        count of steps reaches `until` and another place is due its turn. That spares the way down and up at every step.
        """
        if depth >= MAX_DEPTH:
            raise too_deep()
        form = _visible_form(term)
        while True:
            self.rules.work += 1 + len(term.children) // 4
            if self.rules.work > self._max_work:
                raise _Spent("the terms grew too large to go on with")
            rewritten = self._at_root(term)
            if rewritten is None:
                children = list(term.children)
                active = _active(term)
                for i in active:
                    turn = math.inf if len(active) == 1 else min(_LONGEST_TURN, children[i].depth // _LEVELS_PER_STEP)
                    children[i] = yield from call(self.rounds(children[i], min(until, self.steps + turn), depth + 1))
                rewritten = term.with_children(children)
            term = rewritten
            if self.steps >= until or form is None or _visible_form(term) != form:
                return term

    def _at_root(self, term: Term) -> Term | None:
        if isinstance(term, Sum):
            steps, result = self.rules.in_sum(term)
            for step in steps:
                self._count(step)
            return result if steps else None
        for rule, result in self.rules.at_root(term):
            self._count(Step(rule, term, result))
            return result
        return None

    def _count(self, step: Step) -> None:
        if self.steps >= self._max_steps:
            raise _Spent("the steps ran out")
        self.steps += 1
        if self._watch:
            self._watch(step)


def _active(term: Term) -> list[int]:
    """The children that a round goes into."""
    if isinstance(term, Apply):
        if isinstance(term.function, Lambda) and not term.argument.normal:
            return [1]
        if isinstance(term.argument, Lambda) and not term.function.normal:
            return [0]
    return [i for i, child in enumerate(term.children) if not child.normal]


def _visible_form(term: Term) -> type[Term] | None:
    """All that a rule above can tell of a term: its form. None if such a rule could tell any change."""
    if term.normal or (isinstance(term, Scaled) and term.body.normal):
        return None
    return type(term)
