"""Structural recursion (Def. 4.2.2): one component of the input gets strictly smaller in every call."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from calculi.isos.errors import IsoError
from calculi.isos.syntax import Fold, Iso, Recur, Term, Var, components, split_lets, variables
from msiam_base.text.diagnostics import Label


def check_recursion(iso: Iso, uses: Sequence[Label] = ()) -> None:
    """Raise unless the iso is structurally recursive.

    `uses` are the places that ask for this iso, if it is an inverse and so is written nowhere.
    """
    common: set[tuple[int, bool]] | None = None
    earlier: list[Label] = []
    for clause in iso.clauses:
        homes = {
            variable.name: place
            for place, component in _places(clause.left)
            if isinstance(component, Fold)
            for variable in variables(component)
        }
        for call in (let.bound for let in split_lets(clause.right)[0] if isinstance(let.bound, Recur)):
            smaller = {
                place
                for place, argument in _places(call.body)
                if isinstance(argument, Var) and homes.get(argument.name) == place
            }
            remaining = smaller if common is None else common & smaller
            if not remaining:
                what = "no one component is smaller in every call" if smaller else "this call is on nothing smaller"
                note = "inverted, this call is on what it returns" if uses else ""
                raise IsoError(
                    "non-structural",
                    f"`{iso.name}` may not terminate: {what}",
                    [*(earlier if smaller else []), Label(call.span, note), *uses],
                    f"`{iso.fix}` must take a variable from under a `fold`, `S` or `::` of the same component of its "
                    "clause's input; `mode partial` drops this rule",
                )
            if remaining != common:
                earlier.append(Label(call.span, "another component is smaller here"))
            common = remaining


def _places(value: Term) -> Iterator[tuple[tuple[int, bool], Term]]:
    """Each `vj` of `(v1, ..., vm)`, with its place: `j`, and whether it is the last."""
    parts = components(value)
    return (((j, j == len(parts)), part) for j, part in enumerate(parts, 1))
