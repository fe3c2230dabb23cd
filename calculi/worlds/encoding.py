"""Isos as Many-Worlds diagrams (section 6.9.2, Fig. 6.11).

`term` consumes a wire for each free variable and gives a wire. `match` is its mirror image on values: it consumes a
wire and binds the variables. A term's wires are on together or off together (Lemma 6.9.6), so no labels are needed.
"""

from __future__ import annotations

import os
from typing import TypeAlias, assert_never

from calculi import isos
from calculi.diagrams.graph import Diagram
from calculi.isos.syntax import (
    COMPUTATIONS,
    Apply,
    Fold,
    Injection,
    Iso,
    Let,
    Pair,
    Recur,
    Scale,
    Sum,
    Term,
    Unit,
    Var,
    variables,
)
from calculi.isos.types import Type, half
from calculi.worlds.builder import Builder
from calculi.worlds.enumeration import World
from msiam_base.budget import rare_collections
from msiam_base.descent import Descent, call, descend
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Span

# The wire of each variable that is bound and not yet used.
_Scope: TypeAlias = dict[str, str]

_FINITE = "a diagram has only finite types and no recursion"


def load(path: str | os.PathLike[str], name: str) -> Diagram:
    """The diagram of an iso of a `.iso` file."""
    return encode(isos.load(path).iso(name))


def encode(iso: Iso) -> Diagram:
    """The diagram of an iso of any mode, on finite types. Its full matrix is the linear map, and a 1 for • to •."""
    return Encoder().iso(iso)


def encode_term(term: Term, type_: Type) -> Diagram:
    """The diagram of a checked, closed term, as in `encode_term(*program.main)`."""
    encoder = Encoder()
    _check_finite(type_, "this term", term.span)
    return encoder.build.finish(descend(encoder.term(term, type_, {})))


def _check_finite(type_: Type, what: str, span: Span) -> None:
    if not type_.dimension:
        raise SourceError(f"{what} has no Many-Worlds diagram, as the type `{type_}` is not finite", span, _FINITE)


class Encoder:
    """The translation of isos and terms into one diagram.

    `choices` has, in the order of the text, a wire for each clause and summand that is on when that one is taken.
    """

    def __init__(self) -> None:
        self.build = Builder()
        self.choices: list[tuple[str, str, Term, Type]] = []

    def iso(self, iso: Iso) -> Diagram:
        _check_finite(iso.source, f"`{iso.name}`", iso.span)
        with rare_collections():
            return self.build.finish(descend(self.apply(iso, self.build.input(iso.source))))

    def choices_in(self, world: World) -> list[tuple[int, str]]:
        """The clauses and the summands that a world takes, each with its number in the order of the text."""
        return [
            (number, f"{what} {isos.show(term, type_, limit=24)}")
            for number, (wire, what, term, type_) in enumerate(self.choices)
            if wire in world
        ]

    def apply(self, iso: Iso, wire: str) -> Descent[str]:
        """Add a copy of the iso's diagram, fed by this wire, and give its output."""
        build = self.build
        _check_finite(iso.target, f"`{iso.name}`", iso.span)
        results = []
        for clause, leg in zip(iso.clauses, build.uncon(wire, len(iso.clauses)), strict=True):
            self.choices.append((leg, iso.name, clause.left, iso.source))
            scope: _Scope = {}
            if variables(clause.left):
                yield from call(self.match(clause.left, leg, scope))
                results.append((yield from call(self.term(clause.right, iso.target, scope))))
            else:
                # No wire joins the two sides. The thesis ties them by their labels, which tokens do not see.
                matched, result = build.sync(leg, (yield from call(self.term(clause.right, iso.target, scope))))
                yield from call(self.match(clause.left, matched, scope))
                results.append(result)
        return build.con(*results)

    def match(self, value: Term, wire: str, scope: _Scope) -> Descent[None]:
        build = self.build
        if isinstance(value, Var):
            scope[value.name] = wire
        elif isinstance(value, Injection):
            legs = build.unplus(wire)
            build.uncon(legs[1 - value.side], 0)
            yield from call(self.match(value.body, legs[value.side], scope))
        elif isinstance(value, Pair):
            for part, leg in zip(value.parts, build.untensor(wire), strict=True):
                yield from call(self.match(part, leg, scope))
        elif isinstance(value, Unit):
            build.ununit(wire)
        elif isinstance(value, (Fold, COMPUTATIONS)):
            raise AssertionError("not a value of a finite type")
        else:
            assert_never(value)

    def term(self, term: Term, type_: Type, scope: _Scope) -> Descent[str]:
        build = self.build
        match term:
            case Var(name):
                return scope.pop(name)
            case Unit():
                return build.unit()
            case Injection(body):
                live = yield from call(self.term(body, half(type_, term.side), scope))
                dead = build.con(type=half(type_, 1 - term.side))
                return build.plus(dead, live) if term.side else build.plus(live, dead)
            case Pair(left, right):
                first = yield from call(self.term(left, half(type_, 0), scope))
                return build.tensor(first, (yield from call(self.term(right, half(type_, 1), scope))))
            case Scale(body, scalar):
                return build.scalar(scalar, (yield from call(self.term(body, type_, scope))))
            case Sum(terms):
                result = yield from call(self._sum(terms, type_, scope))
            case Apply(body, iso):
                _check_finite(iso.source, f"`{iso.name}`", iso.span)
                result = yield from call(self.apply(iso, (yield from call(self.term(body, iso.source, scope)))))
            case Let(pattern, bound, body, bound_type):
                _check_finite(bound_type, "this term", bound.span)
                yield from call(self.match(pattern, (yield from call(self.term(bound, bound_type, scope))), scope))
                result = yield from call(self.term(body, type_, scope))
            case Fold() | Recur():
                raise SourceError("this has no Many-Worlds diagram, as it is recursive", term.span, _FINITE)
            case _:
                assert_never(term)
        return result

    def _sum(self, terms: tuple[Term, ...], type_: Type, scope: _Scope) -> Descent[str]:
        build = self.build
        # Every summand has the same free variables. No name is bound twice, so they are those in scope.
        free = dict.fromkeys(variable.name for variable in variables(terms[0]) if variable.name in scope)
        legs = {name: build.uncon(scope.pop(name), len(terms)) for name in free}
        results = []
        for number, summand in enumerate(terms):
            place = len(self.choices)
            self.choices.append(("", "", summand, type_))
            own_scope = {name: wires[number] for name, wires in legs.items()}
            results.append((yield from call(self.term(summand, type_, own_scope))))
            self.choices[place] = (results[-1], "summand", summand, type_)
        return build.con(*results)
