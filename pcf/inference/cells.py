"""Types under inference, and their unification.

A `Cell` is a type whose outermost `!` is still unknown: a `Shape`, and a flag that is raised when some reason demands
it. Cells may share a shape and differ in their flags, which is how a `!` function can stand for a linear one.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, TypeAlias, assert_never

from attrs import define, field

from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Span
from pcf import types
from pcf.types import Former, Type

if TYPE_CHECKING:
    from pcf.inference.reasons import Reason

# `let y = <x, x>` doubles a type, so a short program could otherwise have one that no RAM holds.
MAX_TYPE_SIZE = 100_000

_SHOWN_PARTS = 40

# A `!` is never the former of a shape: it is the flag of a cell.
ShapeFormer: TypeAlias = Literal[Former.ALPHA, Former.ARROW, Former.TENSOR]


@define(eq=False, repr=False)
class Shape:
    """A type without its outermost `!`: α, an arrow, a tensor or, with no former, an open variable.

    Unified shapes point to one representative, as in a union-find.
    """

    span: Span
    former: ShapeFormer | None = None
    parts: tuple[Cell, ...] = ()
    same_as: Shape | None = None
    solved: Type | None = None

    def find(self) -> Shape:
        root = self
        while root.same_as is not None:
            root = root.same_as
        shape = self
        while shape.same_as is not None:
            shape.same_as, shape = root, shape.same_as
        return root


@define(eq=False, repr=False)
class Cell:
    """A shape, and the flag for its `!`. A `reason` raises the flag, and those of the cells that it `implies`."""

    shape: Shape
    implies: list[Cell] = field(factory=list)
    reason: Reason | None = None


class Mismatch(Exception):
    """The failure to make two shapes equal."""


def unify(left: Shape, right: Shape) -> None:
    """Make two shapes equal, with equal flags on all their parts. A cycle is left for `solve` to find."""
    todo = [(left, right)]
    # Compound shapes are joined only at the end, so that a failure can still show them apart.
    compounds: dict[tuple[Shape, Shape], None] = {}
    while todo:
        one, other = todo.pop()
        one, other = one.find(), other.find()
        if one is other or (one, other) in compounds:
            continue
        if one.former is None:
            one.same_as = other
        elif other.former is None:
            other.same_as = one
        elif one.former is not other.former:
            raise Mismatch
        elif one.parts:
            compounds[one, other] = None
            for x, y in zip(one.parts, other.parts, strict=True):
                x.implies.append(y)
                y.implies.append(x)
                todo.append((x.shape, y.shape))
    for one, other in compounds:
        if one.find() is not other.find():
            one.find().same_as = other.find()


def close_with_alpha(shape: Shape) -> None:
    """Make α of every open variable in `shape`."""
    todo, seen = [shape], set()
    while todo:
        shape = todo.pop().find()
        if shape not in seen:
            seen.add(shape)
            shape.former = shape.former or Former.ALPHA
            todo += [part.shape for part in shape.parts]


def solve(cell: Cell) -> Type:
    """The type of a cell, once all flags are known. An open variable may be copied or dropped, so it is α ⊸ α."""
    root = cell.shape.find()
    if root.solved is None:
        _solve(root)
    assert root.solved is not None
    return root.solved if cell.reason is None else types.bang(root.solved)


def _solve(root: Shape) -> None:
    path, on_path = [root], {root}
    while path:
        shape = path[-1]
        inner = next((inner for part in shape.parts if (inner := part.shape.find()).solved is None), None)
        if inner is None:
            shape.solved = _from_parts(shape)
            on_path.remove(path.pop())
        elif inner in on_path:
            hint = "types are simple: nothing can be applied to itself, or hold or return itself"
            raise SourceError("this would need an infinite type", inner.span, hint)
        else:
            path.append(inner)
            on_path.add(inner)


def _from_parts(shape: Shape) -> Type:
    match shape.former:
        case None:
            return types.arrow(types.ALPHA, types.ALPHA)
        case Former.ALPHA:
            return types.ALPHA
        case Former.ARROW:
            solved = types.arrow(*map(solve, shape.parts))
        case Former.TENSOR:
            solved = types.tensor(*map(solve, shape.parts))
        case _:
            assert_never(shape.former)
    if solved.size > MAX_TYPE_SIZE:
        raise too_large(shape.span)
    return solved


def too_large(span: Span) -> SourceError:
    hint = "look for a type that doubles again and again"
    return SourceError(f"this type has more than {MAX_TYPE_SIZE:,} parts", span, hint)


def show(shape: Shape) -> str:
    """A shape for a message, with `_` for what is still open. It may be cyclic or huge, so it is cut short."""
    parts_left = _SHOWN_PARTS

    def text(shape: Shape, *bracketed: Former) -> str:
        nonlocal parts_left
        parts_left -= 1
        shape = shape.find()
        if parts_left < 0:
            return "..."
        parts = [part.shape for part in shape.parts]
        match shape.former:
            case None:
                return "_"
            case Former.ALPHA:
                return "a"
            case Former.ARROW:
                whole = f"{text(parts[0], Former.ARROW)} -o {text(parts[1])}"
            case Former.TENSOR:
                whole = f"{text(parts[0], Former.ARROW, Former.TENSOR)} * {text(parts[1], Former.ARROW)}"
            case _:
                assert_never(shape.former)
        return f"({whole})" if shape.former in bracketed else whole

    return text(shape)
