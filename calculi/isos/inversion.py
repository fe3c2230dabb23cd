"""The inverse of an iso (Def. 4.2.10), or in quantum mode its adjoint."""

from __future__ import annotations

from collections import defaultdict
from functools import cached_property

from calculi.isos.coverage import MAX_CLAUSES
from calculi.isos.errors import Quota
from calculi.isos.finite import basis, value_at
from calculi.isos.recursion import check_recursion
from calculi.isos.syntax import Apply, Clause, Iso, Let, Recur, Scale, Sum, Term, split_lets
from msiam_base.descent import Descent, call, descend
from msiam_base.text.diagnostics import Label
from msiam_base.text.source import Span

MAX_ADJOINT_TERMS = 100_000


def inverse(iso: Iso, use: Span, structural: bool) -> Iso:
    """`inv iso`, as asked for at `use`.

    Typing and coverage treat both sides of a clause alike, so they carry over. Structural recursion does not: `skip`
    in examples/skip.iso has it and its inverse diverges. So if `structural`, it is checked again, in nested isos too.
    """
    return descend(_inverse(iso, Label(use, "the inverse is needed here"), structural))


def _inverse(iso: Iso, use: Label, structural: bool) -> Descent[Iso]:
    if iso.known_inverse is None:
        header = f"inv {iso.name}", iso.target, iso.source, iso.mode, iso.fix, iso.span, iso.type_names
        if iso.mode == "quantum":
            inverted: Iso = _Adjoint(*header)
            inverted.operator = iso.operator.adjoint()
        else:
            inverted = Iso(*header)
            clauses = []
            for clause in iso.clauses:
                clauses.append((yield from call(_invert_clause(clause, iso, use, structural))))
            inverted.clauses = tuple(clauses)
            if structural:
                check_recursion(inverted, [use])
        iso.known_inverse, inverted.known_inverse = inverted, iso
    return iso.known_inverse


def _invert_clause(clause: Clause, iso: Iso, use: Label, structural: bool) -> Descent[Clause]:
    """v <-> let p1 = w1 q1 in ... let pn = wn qn in u    becomes    u <-> let qn = inv wn pn in ... in v"""
    lets, value = split_lets(clause.right)
    body = clause.left
    for let in lets:
        bound = let.bound
        assert isinstance(bound, Apply | Recur)
        if isinstance(bound, Apply):
            nested = yield from call(_inverse(bound.iso, use, structural))
            body = Let(bound.body, Apply(let.pattern, nested, span=bound.span), body, nested.target, span=let.span)
        else:
            body = Let(bound.body, Recur(let.pattern, span=bound.span), body, iso.source, span=let.span)
    return Clause(value, body)


class _Adjoint(Iso):
    """The inverse of a quantum iso. A run needs only its operator, so its clauses are made on demand."""

    @cached_property
    def clauses(self) -> tuple[Clause, ...]:  # type: ignore[override]
        Quota(MAX_CLAUSES, "written out, this inverse has more than {} clauses", self.span).spend(self.operator.size)
        terms = Quota(MAX_ADJOINT_TERMS, "written out, this inverse has more than {} terms", self.span)
        terms.spend(len(self.operator.vector.keys))
        values = basis(self.target)
        columns: dict[int, list[Term]] = defaultdict(list)
        for column, row, amplitude in self.operator.entries():
            columns[column].append(values[row] if amplitude == 1 else Scale(values[row], amplitude))
        return tuple(
            Clause(value_at(column, self.source), Sum(tuple(image)) if image[1:] else image[0])
            for column, image in columns.items()
        )
