"""Where the `!`s go: the least solution of implications between flags."""

from __future__ import annotations

from collections import deque
from typing import assert_never

from attrs import define, field

from msiam_base.text.diagnostics import Label, SourceError
from msiam_base.text.source import Span
from pcf.core import Variable
from pcf.inference.cells import Cell, ShapeFormer
from pcf.inference.reasons import Captured, Declared, Reason
from pcf.types import Former


@define
class Bangs:
    """The constraints on the flags. Each of the `demands` raises one, and `variables` has the cell of each binding."""

    demands: list[tuple[Cell, Reason]] = field(factory=list)
    variables: dict[Variable, Cell] = field(factory=dict)
    # For the cell of each λ, its place and a use of each of its free variables.
    functions: dict[Cell, tuple[Span, dict[Variable, Span]]] = field(factory=dict)
    # Arrows that an annotation wrote without `!`.
    annotated_linear: dict[Cell, Span] = field(factory=dict)

    def solve(self) -> None:
        """Raise every flag that is demanded. It is the user's error if one stands on α or on a tensor."""
        todo = deque(sorted(self.demands, key=lambda demand: demand[1].labels()[-1].span.start))
        while todo:
            cell, reason = todo.popleft()
            if cell.reason is not None:
                continue
            self._refuse_if_linear(cell, reason)
            cell.reason = reason
            todo += [(implied, reason) for implied in cell.implies]
            if cell in self.functions:
                span, uses = self.functions[cell]
                root = reason.because if isinstance(reason, Captured) else reason
                todo += [(self.variables[free], Captured(free, use, span, root)) for free, use in uses.items()]

    def _refuse_if_linear(self, cell: Cell, reason: Reason) -> None:
        if not _may_have_bang(cell.shape.find().former):
            assert not isinstance(reason, Declared)
            raise reason.error()
        if cell in self.annotated_linear:
            raise SourceError(
                "a function that is annotated as linear is copied or dropped",
                [*reason.labels(), Label(self.annotated_linear[cell], "annotated here without `!`")],
                "write `!(A -o B)`, or leave the annotation out",
            )


def _may_have_bang(former: ShapeFormer | None) -> bool:
    """Whether it may be copied or dropped: only a function may. A shape that is still open will become one."""
    match former:
        case None | Former.ARROW:
            return True
        case Former.ALPHA | Former.TENSOR:
            return False
        case _:
            assert_never(former)
