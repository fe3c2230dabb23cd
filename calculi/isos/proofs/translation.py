"""The translation of an iso into its circular proof (Def. 4.4.2).

The negative phase takes the input apart with left rules until one clause is left. The positive phase builds that
clause's output with right rules, and a cut for each call and each `let`. A sequent's context is gathered from its
premises, which is how contexts come to be split by free variables.
"""

from __future__ import annotations

from collections import Counter
from itertools import count
from typing import NamedTuple, assert_never

from attrs import evolve

from calculi.isos.errors import Quota
from calculi.isos.proofs.derivation import Address, Derivation, Rule
from calculi.isos.syntax import Apply, Fold, Injection, Iso, Let, Pair, Recur, Scale, Sum, Term, Unit, Var
from calculi.isos.types import Atom, Bound, Mu, One, Plus, Times, Type, half, unfold
from msiam_base.descent import Descent, call, descend

MAX_PROOF_NODES = 100_000
MAX_PROOF_SIZE = 10_000_000

_Column = tuple[Address, Type]


class _Scope(NamedTuple):
    """The iso that a clause belongs to, the label of that iso's proof, and the addresses of the clause's variables."""

    iso: Iso
    label: str | None
    addresses: dict[str, Address]


class _Row(NamedTuple):
    """What is left of a clause: one pattern for each column, and its right side."""

    patterns: tuple[Term, ...]
    body: Term


def translate(iso: Iso) -> Derivation:
    """A derivation of  a : source |- target.  The iso's left sides must be an orthogonal decomposition."""
    translation = _Translation(iso)
    return descend(translation.circ(iso, translation.fresh_root()))


class _Translation:
    """The functions circ, neg and pos of Def. 4.4.2, with a supply of fresh roots and labels."""

    def __init__(self, iso: Iso) -> None:
        self.roots = count()
        self.labels: Counter[str] = Counter()
        self.nodes = Quota(MAX_PROOF_NODES, "with every iso expanded, this proof has more than {} nodes", iso.span)
        self.size = Quota(MAX_PROOF_SIZE, "the sequents of this proof have more than {} symbols", iso.span)

    def fresh_root(self) -> Address:
        return Address(next(self.roots))

    def circ(self, iso: Iso, address: Address) -> Descent[Derivation]:
        label = None
        if iso.fix:
            self.labels[iso.fix] += 1
            # No name has a dot in it, so these labels are all different.
            label = iso.fix if self.labels[iso.fix] == 1 else f"{iso.fix}.{self.labels[iso.fix]}"
        rows = [_Row((clause.left,), clause.right) for clause in iso.clauses]
        # Each clause reaches the positive phase once, and binds its variables just before it does.
        derivation = yield from call(self.neg([(address, iso.source)], rows, iso.target, _Scope(iso, label, {})))
        return evolve(derivation, label=label)

    def neg(self, columns: list[_Column], rows: list[_Row], goal: Type, scope: _Scope) -> Descent[Derivation]:
        """Fig. 4.1, on the leftmost column in which no row has a variable. The figure always takes the first."""
        self.size.spend(len(columns) * len(rows))
        splittable = (k for k in range(len(columns)) if not any(isinstance(row.patterns[k], Var) for row in rows))
        k = next(splittable, None)
        if k is None:
            ((patterns, body),) = rows
            for variable, (address, _) in zip(patterns, columns, strict=True):
                assert isinstance(variable, Var)
                scope.addresses[variable.name] = address
            derivation = yield from call(self.pos(body, goal, scope))
            return derivation
        address, type_ = columns[k]
        self.size.spend(len(address.word))
        rule, cases = _left_rule(address, type_)
        premises = []
        for side, children in enumerate(cases):
            kept = [
                _Row((*patterns[:k], *patterns[k].parts, *patterns[k + 1 :]), body)
                for patterns, body in rows
                if not isinstance(split := patterns[k], Injection) or split.side == side
            ]
            narrowed = [*columns[:k], *children, *columns[k + 1 :]]
            premises.append((yield from call(self.neg(narrowed, kept, goal, scope))))
        context = {**premises[0].context, address: type_}
        for child, _ in cases[0]:
            del context[child]
        return self.node(Derivation(rule, context, goal, tuple(premises), address))

    def pos(self, term: Term, goal: Type, scope: _Scope) -> Descent[Derivation]:
        """Fig. 4.2."""
        match term:
            case Var(name):
                return self.node(Derivation("id", {scope.addresses[name]: goal}, goal))
            case Injection(body):
                first = yield from call(self.pos(body, half(goal, term.side), scope))
                return self.node(Derivation("+R2" if term.side else "+R1", first.context, goal, (first,)))
            case Fold(body):
                first = yield from call(self.pos(body, unfold(goal), scope))
                return self.node(Derivation("muR", first.context, goal, (first,)))
            case Pair(left, right):
                first = yield from call(self.pos(left, half(goal, 0), scope))
                second = yield from call(self.pos(right, half(goal, 1), scope))
                return self.node(Derivation("*R", {**first.context, **second.context}, goal, (first, second)))
            case Apply(body, iso):
                first, root = (yield from call(self.pos(body, iso.source, scope))), self.fresh_root()
                second = yield from call(self.circ(iso, root))
            case Recur(body):
                first, root = (yield from call(self.pos(body, scope.iso.source, scope))), self.fresh_root()
                second = self.node(Derivation("back", {root: first.goal}, goal, target=scope.label))
            case Let(pattern, bound, body, bound_type):
                first, root = (yield from call(self.pos(bound, bound_type, scope))), self.fresh_root()
                second = yield from call(self.neg([(root, bound_type)], [_Row((pattern,), body)], goal, scope))
            case Unit():
                return self.node(Derivation("1R", {}, goal))
            case Sum() | Scale():
                raise AssertionError("only quantum mode has sums")
            case _:
                assert_never(term)
        context = {**first.context, **second.context}
        del context[root]
        return self.node(Derivation("cut", context, goal, (first, second), root))

    def node(self, derivation: Derivation) -> Derivation:
        self.nodes.spend()
        self.size.spend(len(derivation.context))
        return derivation


def _left_rule(address: Address, type_: Type) -> tuple[Rule, list[list[_Column]]]:
    """The rule that takes a formula apart, and the formulas that replace it in each premise."""
    match type_:
        case Plus(left, right):
            return "+L", [[(address.child("l"), left)], [(address.child("r"), right)]]
        case Times(left, right):
            return "*L", [[(address.child("l"), left), (address.child("r"), right)]]
        case Mu():
            return "muL", [[(address.child("i"), type_.unfolded)]]
        case One():
            return "1L", [[]]
        case Atom() | Bound():
            raise AssertionError("only a variable matches a value of this type")
        case _:
            assert_never(type_)
