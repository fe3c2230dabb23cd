"""Substitution on de Bruijn indices. It passes over closed subterms, and visits a shared one once."""

from __future__ import annotations

from calculi.lineal.terms import Lambda, Term, Variable, variable
from msiam_base.descent import Descent, call, descend


class Substitution:
    """t[b/x], where x is the variable that a λ around t would bind."""

    def __init__(self, b: Term) -> None:
        self._b = b
        self._done: dict[tuple[Term, int, int], Term] = {}
        self.work = 0

    def into(self, t: Term) -> Term:
        return descend(self._walk(t, 0, 0)) if t.free else t

    def _walk(self, term: Term, binders: int, lift: int) -> Descent[Term]:
        """Substitute in a part of t, under `binders` of its own. Or, in a part of b, raise free indices by `lift`."""
        if isinstance(term, Variable):
            if lift:
                return variable(term.index + lift)
            if term.index > binders:
                return variable(term.index - 1)
            if binders and self._b.free:
                return (yield from call(self._walk(self._b, 0, binders)))
            return self._b
        key = term, binders, lift
        if key not in self._done:
            self.work += len(term.children)
            if isinstance(term, Lambda):
                binders += 1
            children = []
            for child in term.children:
                children.append((yield from call(self._walk(child, binders, lift))) if child.free > binders else child)
            self._done[key] = term.with_children(children)
        return self._done[key]
