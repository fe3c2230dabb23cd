"""The values on one side of an iso, laid over each other.

A position is a path into a value. For each one we keep the set of clauses that have `inl` there and the set that have
`inr`, as the bits of two integers. Two values are orthogonal exactly when they differ in this way at some position, so
one walk over a value finds every clause that it may share an instance with. That serves the overlap check and matching.
"""

from __future__ import annotations

from collections.abc import Iterable

from attrs import define, field

from calculi.isos.syntax import Fold, Inl, Inr, Pair, Term, Var


@define(eq=False, repr=False)
class Position:
    """`first` is under `inl` or `fold` or on the left of a pair, and `second` under `inr` or on the right."""

    first: Position | None = None
    second: Position | None = None
    inl: int = 0
    inr: int = 0


@define
class Overlay:
    """For each clause, `choices` lists its injections (0 for `inl`), outermost first, and `holes` its variables."""

    root: Position = field(factory=Position)
    choices: list[list[tuple[Position, int]]] = field(factory=list)
    holes: list[dict[str, Position]] = field(factory=list)

    @classmethod
    def of(cls, values: Iterable[Term]) -> Overlay:
        overlay = cls()
        for value in values:
            overlay._add(value)
        return overlay

    def _add(self, value: Term) -> None:
        bit = 1 << len(self.choices)
        choices, holes = [], {}
        todo = [(self.root, value)]
        while todo:
            position, value = todo.pop()
            if isinstance(value, Var):
                holes[value.name] = position
            elif isinstance(value, Inl):
                position.inl |= bit
                choices.append((position, 0))
            elif isinstance(value, Inr):
                position.inr |= bit
                choices.append((position, 1))
            if isinstance(value, Inr | Pair):
                position.second = position.second or Position()
                todo.append((position.second, value.parts[-1]))
            if isinstance(value, Inl | Fold | Pair):
                position.first = position.first or Position()
                todo.append((position.first, value.parts[0]))
        self.choices.append(choices)
        self.holes.append(holes)

    def first_overlap(self) -> tuple[int, int] | None:
        """The first clause that is not orthogonal to an earlier one, after that earlier one."""
        for later, choices in enumerate(self.choices):
            orthogonal = 0
            for position, side in choices:
                orthogonal |= position.inl if side else position.inr
            if clashing := ~orthogonal & ((1 << later) - 1):
                return (clashing & -clashing).bit_length() - 1, later
        return None

    def match(self, value: Term) -> tuple[int, list[Term]] | None:
        """The clause that a closed value matches, and the values of its variables in the order of `holes`."""
        found = {}
        excluded = 0
        todo = [(self.root, value)]
        while todo:
            position: Position | None
            position, value = todo.pop()
            while position is not None:
                found[position] = value
                # Exact tests of the class, as this loop is where a run spends its time.
                if type(value) is Inr:
                    excluded |= position.inl
                    position, value = position.second, value.body
                elif type(value) is Inl:
                    excluded |= position.inr
                    position, value = position.first, value.body
                elif position.first is None:
                    break
                elif type(value) is Pair:
                    todo.append((position.second, value.right))  # type: ignore[arg-type]
                    position, value = position.first, value.left
                else:
                    position, value = position.first, value.body  # type: ignore[attr-defined]
        clause = (~excluded & (excluded + 1)).bit_length() - 1
        if clause == len(self.holes):
            return None
        return clause, [found[position] for position in self.holes[clause].values()]
