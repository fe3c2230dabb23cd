"""The values on one side of an iso, laid over each other.

A position is a path into a value. For each one we keep the set of clauses that have `inl` there and the set that have
`inr`, as the bits of two integers. Two values are orthogonal exactly when they differ in this way at some position, so
one walk over a value finds every clause that it may share an instance with. That serves the overlap check and matching.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import assert_never

from attrs import define, field

from calculi.isos.syntax import COMPUTATIONS, Fold, Inl, Inr, Pair, Term, Unit, Var


@define(eq=False, repr=False)
class Position:
    """A node of the overlay. `inl` and `inr` are the sets of clauses that have that injection here.

    `first` is under `inl` or `fold` or on the left of a pair, and `second` under `inr` or on the right.
    """

    first: Position | None = None
    second: Position | None = None
    inl: int = 0
    inr: int = 0

    def open_first(self) -> Position:
        """`first`, which is made if no clause has gone there yet."""
        self.first = self.first or Position()
        return self.first

    def open_second(self) -> Position:
        """`second`, which is made if no clause has gone there yet."""
        self.second = self.second or Position()
        return self.second


@define
class Overlay:
    """The values of all clauses as one tree of positions.

    For each clause, `choices` lists its injections (0 for `inl`), outermost first, and `holes` its variables.
    """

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
                todo.append((position.open_first(), value.body))
            elif isinstance(value, Inr):
                position.inr |= bit
                choices.append((position, 1))
                todo.append((position.open_second(), value.body))
            elif isinstance(value, Fold):
                todo.append((position.open_first(), value.body))
            elif isinstance(value, Pair):
                todo += (position.open_second(), value.right), (position.open_first(), value.left)
            elif isinstance(value, COMPUTATIONS):
                raise AssertionError("not a value")
            elif not isinstance(value, Unit):
                assert_never(value)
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
                    assert isinstance(value, Fold)
                    position, value = position.first, value.body
        clause = (~excluded & (excluded + 1)).bit_length() - 1
        if clause == len(self.holes):
            return None
        return clause, [found[position] for position in self.holes[clause].values()]
