"""The rewrite system L (Def. 13 of the paper), at the root of a term.

E   u + 0 -> u      0 * u -> 0      1 * u -> u      a * 0 -> 0
    a * (b * u) -> (ab) * u         a * (u + v) -> a * u + a * v
F   a * u + b * u -> (a+b) * u      a * u + u -> (a+1) * u      u + u -> 2 * u      u closed and normal
A   (u + v) w -> u w + v w          w (u + v) -> w u + w v                          u + v closed and normal
    (a * u) v -> a * (u v)          v (a * u) -> a * (v u)                          u closed and normal
    0 u -> 0                        u 0 -> 0
B   (λx. t) b -> t[b/x]                                                             b a base vector
"""

from __future__ import annotations

from collections.abc import Iterator
from enum import Enum
from typing import NamedTuple, assert_never

from calculi.lineal.scalars import Scalar
from calculi.lineal.substitution import Substitution
from calculi.lineal.terms import (
    NULL,
    Apply,
    Lambda,
    Null,
    Scaled,
    Sum,
    Term,
    Variable,
    add,
    apply,
    is_base,
    scale,
    split,
)

_REMEMBERED_CONTRACTIONS = 20_000


class Rule(Enum):
    """A rule of L. Its value is its group and its left side."""

    ADD_NULL = "E u + 0"
    TIMES_ZERO = "E 0 * u"
    TIMES_ONE = "E 1 * u"
    SCALE_NULL = "E a * 0"
    SCALE_SCALED = "E a * (b * u)"
    SCALE_SUM = "E a * (u + v)"
    FACTOR_BOTH = "F a * u + b * u"
    FACTOR_ONE = "F a * u + u"
    FACTOR_NEITHER = "F u + u"
    NULL_FUNCTION = "A 0 u"
    NULL_ARGUMENT = "A u 0"
    SUM_FUNCTION = "A (u + v) w"
    SUM_ARGUMENT = "A w (u + v)"
    SCALED_FUNCTION = "A (a * u) v"
    SCALED_ARGUMENT = "A v (a * u)"
    BETA = r"B (\x. t) b"


class Step(NamedTuple):
    """One use of a rule."""

    rule: Rule
    redex: Term
    contractum: Term


class Rules:
    """The rules, with a method for each side condition. `work` counts the nodes that they have gone through."""

    def __init__(self) -> None:
        self.work = 0
        # A gate meets the same few base vectors again and again.
        self._contracted: dict[Term, Term] = {}

    def may_factor(self, u: Term) -> bool:
        return u.normal and not u.free

    def may_distribute(self, u_plus_v: Term) -> bool:
        return u_plus_v.normal and not u_plus_v.free

    def may_extract_scalar(self, u: Term) -> bool:
        return u.normal and not u.free

    def may_substitute(self, b: Term) -> bool:
        return is_base(b)

    def at_root(self, term: Term) -> Iterator[tuple[Rule, Term]]:
        """Each way to rewrite an application or a multiple, in the strategy's order. Sums are left to `in_sum`."""
        if isinstance(term, Apply):
            yield from self._application(term)
        elif isinstance(term, Scaled):
            yield from self._multiple(term.scalar, term.body)
        elif not isinstance(term, (Lambda, Sum, Variable, Null)):
            assert_never(term)

    def in_sum(self, term: Sum) -> tuple[list[Step], Term]:
        """Apply `u + 0` and F for as long as they apply. Each step's redex is just the two summands that it joins."""
        steps = []
        kept = [part for part in term.children if part is not NULL] or [NULL]
        for _ in range(len(term.children) - len(kept)):
            steps.append(Step(Rule.ADD_NULL, add(kept[0], NULL), kept[0]))
        factored: dict[Term, Term] = {}
        others = []
        for part in kept:
            u, _ = split(part)
            if not self.may_factor(u):
                others.append(part)
            elif u in factored:
                steps.append(_factor(factored[u], part, u))
                factored[u] = steps[-1].contractum
            else:
                factored[u] = part
        return steps, add(*others, *factored.values()) if steps else term

    def _multiple(self, a: Scalar, u: Term) -> Iterator[tuple[Rule, Term]]:
        if not a:
            yield Rule.TIMES_ZERO, NULL
        if a == 1:
            yield Rule.TIMES_ONE, u
        if u is NULL:
            yield Rule.SCALE_NULL, NULL
        elif isinstance(u, Scaled):
            yield Rule.SCALE_SCALED, scale(a * u.scalar, u.body)
        elif isinstance(u, Sum):
            self.work += len(u.children)
            yield Rule.SCALE_SUM, add(*(scale(a, part) for part in u.children))

    def _application(self, term: Apply) -> Iterator[tuple[Rule, Term]]:
        left, right = term.function, term.argument
        if left is NULL:
            yield Rule.NULL_FUNCTION, NULL
        if right is NULL:
            yield Rule.NULL_ARGUMENT, NULL
        if isinstance(left, Sum) and self.may_distribute(left):
            self.work += len(left.children)
            yield Rule.SUM_FUNCTION, add(*(apply(part, right) for part in left.children))
        if isinstance(right, Sum) and self.may_distribute(right):
            self.work += len(right.children)
            yield Rule.SUM_ARGUMENT, add(*(apply(left, part) for part in right.children))
        if isinstance(left, Scaled) and self.may_extract_scalar(left.body):
            yield Rule.SCALED_FUNCTION, scale(left.scalar, apply(left.body, right))
        if isinstance(right, Scaled) and self.may_extract_scalar(right.body):
            yield Rule.SCALED_ARGUMENT, scale(right.scalar, apply(left, right.body))
        if isinstance(left, Lambda) and self.may_substitute(right):
            if term not in self._contracted:
                if len(self._contracted) >= _REMEMBERED_CONTRACTIONS:
                    self._contracted.clear()
                substitution = Substitution(right)
                self._contracted[term] = substitution.into(left.body)
                self.work += substitution.work
            yield Rule.BETA, self._contracted[term]


def _factor(first: Term, second: Term, u: Term) -> Step:
    (_, a), (_, b) = split(first), split(second)
    if first is u and second is u:
        rule = Rule.FACTOR_NEITHER
    elif first is u or second is u:
        rule = Rule.FACTOR_ONE
    else:
        rule = Rule.FACTOR_BOTH
    return Step(rule, add(first, second), scale(a + b, u))
