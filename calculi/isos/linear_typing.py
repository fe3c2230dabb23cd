"""Linear typing of terms (Tables 4.2 and 4.3), which also resolves their names.

A term is checked against its type. Only the bound term of a `let` has to tell its own. The context is not split:
each variable is crossed off as it is used, and must have been by the end of its scope.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple, assert_never, cast

from calculi.isos.errors import IsoError, Quota
from calculi.isos.syntax import (
    Apply,
    Clause,
    Fold,
    Injection,
    Inl,
    Inr,
    Iso,
    Let,
    Node,
    Numeral,
    Pair,
    Recur,
    Scale,
    Sum,
    Term,
    Unit,
    Var,
    variables,
)
from calculi.isos.types import NAT, ONE, Mu, Plus, Times, Type, half, show_type
from calculi.isos.written import Annotated, Binding, Call, Reference, WrittenClause, WrittenTerm
from msiam_base.descent import Descent, call, descend
from msiam_base.text.diagnostics import Label, did_you_mean
from msiam_base.text.source import Span
from msiam_base.text.tokens import quoted

MAX_UNFOLDINGS = 100_000


class _Variable(NamedTuple):
    """A variable in scope, with the place of its use once it has been used."""

    type: Type
    use: Span | None = None


class Typing:
    """The typing of one clause of `within`, or of a closed term.

    `context` holds the variables in scope and `binders` every name bound so far. `bound` and `used` list the names in
    the order of those events, so that each term of a sum can start from the same state. While `binding`, a
    variable is a binder and not a use.
    """

    def __init__(
        self, lookup: Callable[[Reference], Iso], names: Mapping[Type, str], within: Iso | None = None
    ) -> None:
        self.lookup, self.names, self.within = lookup, names, within
        self.context: dict[str, _Variable] = {}
        self.binders: dict[str, Span] = {}
        self.bound: list[str] = []
        self.used: list[str] = []
        self.binding = False
        self.unfoldings: Quota | None = None

    def closed(self, term: WrittenTerm, type_: Type | None) -> tuple[Term, Type]:
        return descend(self._term(term, type_))

    def clause(self, clause: WrittenClause, source: Type, target: Type) -> Clause:
        """D |- left : source  and  D |- right : target"""
        left, right, _ = descend(self._under(clause.left, source, clause.right, target))
        return Clause(left, right)

    def _under(
        self, value: WrittenTerm, value_type: Type, body: WrittenTerm, expected: Type | None
    ) -> Descent[tuple[Term, Term, Type]]:
        """Type `body` with the variables of `value` in scope."""
        self.binding = True
        pattern, _ = yield from call(self._term(value, value_type))
        self.binding = False
        checked, type_ = yield from call(self._term(body, expected))
        for variable in variables(pattern):
            if not self.context.pop(variable.name).use:
                hint = "nothing may be thrown away: each variable is used exactly once"
                raise IsoError("linearity", f"{quoted(variable.name)} is never used", variable.span, hint)
        return pattern, checked, type_

    def _term(self, term: WrittenTerm, expected: Type | None) -> Descent[tuple[Term, Type]]:
        """D |- term : expected. It gives the resolved term, and its type if none was expected."""
        match term:
            case Injection() | Fold():
                if isinstance(term, Numeral) and expected is NAT:
                    return term, NAT
                written = term.body
                body, _ = yield from call(self._term(written, self._contents(term, expected)))
                assert expected is not None
                if body is written:
                    # A node whose parts came through unchanged is a checked term already, and is shared.
                    return cast("Term", term), expected
                if isinstance(term, Fold):
                    return Fold(body, span=term.span), expected
                return (Inr if term.side else Inl)(body, span=term.span), expected
            case Pair():
                if not isinstance(expected, Times | None):
                    raise self._mismatch(term, expected, "a pair")
                left, first = yield from call(self._term(term.left, expected and expected.left))
                right, second = yield from call(self._term(term.right, expected and expected.right))
                type_ = expected or Times(first, second)
                if left is term.left and right is term.right:
                    return cast("Term", term), type_
                return Pair(left, right, span=term.span), type_
            case Unit():
                return term, self._agree(term, ONE, expected)
            case Var() if self.binding:
                assert expected is not None
                return term, self._bind(term, expected)
            case Var():
                return term, self._use(term, expected)
            case Annotated():
                annotation = self._agree(term, term.type.resolve(), expected)
                body, _ = yield from call(self._term(term.body, annotation))
                return body, annotation
            case Call():
                itself = self._itself(term.reference)
                iso = itself or self.lookup(term.reference)
                self._agree(term, iso.target, expected)
                argument, _ = yield from call(self._term(term.body, iso.source))
                if itself:
                    return Recur(argument, span=term.span), iso.target
                return Apply(argument, iso, span=term.span), iso.target
            case Binding():
                bound, bound_type = yield from call(self._term(term.bound, None))
                pattern, body, body_type = yield from call(self._under(term.pattern, bound_type, term.body, expected))
                return Let(pattern, bound, body, bound_type, span=term.span), body_type
            case Scale():
                body, body_type = yield from call(self._term(term.body, expected))
                return Scale(body, term.scalar, span=term.span), body_type
            case Sum():
                return (yield from call(self._sum(term, expected)))
            case _:
                assert_never(term)

    def _contents(self, term: Injection[WrittenTerm] | Fold[WrittenTerm], expected: Type | None) -> Type:
        """The type of what is under an `inl`, an `inr` or a `fold`."""
        if expected is None:
            raise IsoError("type", "nothing here tells the type of this term", term.span, "write it as `(term : type)`")
        if isinstance(term, Injection):
            if not isinstance(expected, Plus):
                raise self._mismatch(term, expected, "a value of a sum")
            return half(expected, term.side)
        if not isinstance(expected, Mu):
            raise self._mismatch(term, expected, "a value of a `mu` type")
        if isinstance(term, Numeral) and term.number:
            message = "numerals of a type other than `Nat` may add up to {} at most"
            self.unfoldings = self.unfoldings or Quota(MAX_UNFOLDINGS, message, term.span)
            self.unfoldings.spend()
        return expected.unfolded

    def _sum(self, sum_: Sum[WrittenTerm], expected: Type | None) -> Descent[tuple[Term, Type]]:
        """D |- t : A  and  D |- u : A,  with the same D."""
        bound_before, used_before = len(self.bound), len(self.used)
        binders: dict[str, Span] = {}
        terms: list[Term] = []
        for written in sum_.terms:
            term, found = yield from call(self._term(written, expected))
            uses = {name: self.context[name] for name in self.used[used_before:] if name in self.context}
            if not terms:
                type_, first_uses = found, uses
            self._agree(written, found, type_)
            if uneven := sorted(uses.keys() ^ first_uses.keys()):
                if uneven[0] in uses:
                    use, lacking = uses[uneven[0]].use, terms[0]
                else:
                    use, lacking = first_uses[uneven[0]].use, term
                assert use is not None
                message = f"{quoted(uneven[0])} is used in only some terms of a sum"
                raise IsoError("linearity", message, [Label(use, "used here"), Label(lacking.span, "but not here")])
            terms.append(term)
            self.context.update((name, variable._replace(use=None)) for name, variable in uses.items())
            binders.update((name, self.binders.pop(name)) for name in self.bound[bound_before:])
            del self.bound[bound_before:], self.used[used_before:]
        self.context.update(uses)
        self.binders.update(binders)
        self.bound += binders
        self.used += uses
        return Sum(tuple(terms), span=sum_.span), type_

    def _bind(self, variable: Var, type_: Type) -> Type:
        name = variable.name
        if name in self.binders:
            labels = [Label(self.binders[name], "bound here"), Label(variable.span, "and again here")]
            raise IsoError("linearity", f"{quoted(name)} is bound twice", labels, "give each variable its own name")
        self.binders[name], self.context[name] = variable.span, _Variable(type_)
        self.bound.append(name)
        return type_

    def _use(self, occurrence: Var, expected: Type | None) -> Type:
        name = occurrence.name
        if name not in self.context:
            raise IsoError(
                "scope", f"there is no variable {quoted(name)} here", occurrence.span, did_you_mean(name, self.context)
            )
        variable = self.context[name]
        self._agree(occurrence, variable.type, expected)
        if variable.use:
            labels = [Label(variable.use, "used here"), Label(occurrence.span, "and again here")]
            hint = "nothing may be copied: each variable is used exactly once"
            raise IsoError("linearity", f"{quoted(name)} is used twice", labels, hint)
        self.context[name] = variable._replace(use=occurrence.span)
        self.used.append(name)
        return variable.type

    def _itself(self, reference: Reference) -> Iso | None:
        """The enclosing iso, if this is its `fix` variable."""
        if not self.within or reference.name.text != self.within.fix:
            return None
        if reference.inversions:
            raise IsoError(
                "scope", f"{quoted(reference.name.text)} cannot be inverted inside its own `fix`", reference.span
            )
        return self.within

    def _agree(self, term: Node, found: Type, expected: Type | None) -> Type:
        if expected is not None and found is not expected:
            raise self._mismatch(term, expected, f"`{show_type(found, self.names, limit=100)}`")
        return found

    def _mismatch(self, term: Node, expected: Type, found: str) -> IsoError:
        return IsoError("type", f"expected `{show_type(expected, self.names, limit=100)}`, found {found}", term.span)
