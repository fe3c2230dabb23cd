"""The type of a polymorphic function, and a copy of it for each use.

The flags are polymorphic too, so linearity is checked at each type where the function is used:

- What the body demands of its generic cells, such as that it copies its argument, is passed on to their `copies`.
- What one flag of the type implies of another, by way of the body, is worked out once, and given to each instance.
  So to copy the result of one call demands nothing of the argument of another.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from msiam_base.budget import checkpoint
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Span
from pcf.surface.inference.cells import Capture, Cell, Former, Instance, Origin, Shape

# A function that applies another twice squares the size of its type, so a few lines could fill any RAM.
MAX_SCHEME_SIZE = 20_000

_VALUES = (Former.NUM, Former.BOOL, Former.UNIT)


class Instantiated(NamedTuple):
    """The copy of each root of a scheme, and of each of its generic variables."""

    roots: list[Cell]
    variables: dict[Shape, Shape]


class _Implication(NamedTuple):
    """A flag that another raises. `capture` is the last on the way, if the way leads through a closure."""

    cell: Cell
    capture: Capture | None


class Scheme:
    """Some `roots`, in which all that is above `level` is generic. Nothing may change that part any more."""

    def __init__(self, roots: Sequence[Cell], level: int) -> None:
        self._roots = roots
        self._level = level
        self._shapes: dict[Shape, None] = {}
        self._cells: dict[Cell, None] = {}
        todo = list(roots)
        while todo:
            shape = todo.pop().shape.find()
            if shape.level > level and shape not in self._shapes:
                self._shapes[shape] = None
                self._cells.update((part, None) for part in shape.parts if part.level > level)
                todo += shape.parts
        # Only the flag of a function says more than its shape does, and an open variable may become a function.
        functions = [cell for cell in self._cells if cell.shape.find().former in (None, Former.ARROW)]
        # This cannot wait for the first use: the search would go on into the instances.
        self._summary = {cell: list(self._implications(cell)) for cell in functions}

    def instantiate(self, level: int, name: str, span: Span) -> Instantiated:
        """A copy at this level, for the use of `name` at `span`."""
        checkpoint()
        if len(self._shapes) > MAX_SCHEME_SIZE:
            hint = "look for a type that doubles again and again"
            raise SourceError(f"the type of `{name}` has more than {MAX_SCHEME_SIZE:,} parts", span, hint)
        origin = Origin(span, name)
        shapes = {old: Shape(level, old.former, (), old.data, dict.fromkeys(old.kinds, origin)) for old in self._shapes}

        def copy_of(cell: Cell) -> Cell:
            shape = cell.shape.find()
            return Cell(shapes.get(shape, shape), level)

        cells = {cell: copy_of(cell) for cell in self._cells}
        for old, new in shapes.items():
            new.parts = tuple(cells.get(part, part) for part in old.parts)
        roots = [cells.get(root) or copy_of(root) for root in self._roots]
        instance = Instance(name, span, roots[0].shape)
        for cell, copy in cells.items():
            cell.copies.append((copy, instance))
        for cell, implications in self._summary.items():
            cells[cell].implies += [cells.get(to, to) for to, capture in implications if capture is None]
            cells[cell].captures = tuple(
                capture._replace(cell=cells.get(to, to)) for to, capture in implications if capture is not None
            )
        return Instantiated(roots, {old: new for old, new in shapes.items() if old.former is None})

    def _implications(self, start: Cell) -> Iterator[_Implication]:
        """The nearest flags that this one raises and that matter: those of the type, and those outside the body."""
        checkpoint()
        seen = {start}
        todo = _successors(_Implication(start, None))
        while todo:
            cell, capture = reached = todo.pop()
            shape = cell.shape.find()
            if cell in seen or shape.former in _VALUES:
                continue
            seen.add(cell)
            if cell in self._cells or cell.level <= self._level:
                yield reached
                continue
            if shape.holds_register() or (shape.level <= self._level and shape.former is not Former.ARROW):
                # A cell of its own, or the flag would go on through the body to all the other instances.
                yield _Implication(Cell(shape, self._level), capture)
            todo += _successors(reached)


def _successors(reached: _Implication) -> list[_Implication]:
    cell = reached.cell
    plain = (*cell.implies, *cell.data_parts(), *(copy for copy, _ in cell.copies))
    return [
        *(_Implication(implied, reached.capture) for implied in plain),
        *(_Implication(capture.cell, capture) for capture in cell.captures),
    ]
