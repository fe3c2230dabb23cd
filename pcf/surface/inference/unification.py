"""Unification of shapes, which keeps each variable within its kinds."""

from __future__ import annotations

from typing import assert_never

from msiam_base.budget import checkpoint
from msiam_base.text.diagnostics import Label, SourceError
from msiam_base.text.source import Span
from pcf.surface.inference.cells import FORMERS, Former, Kind, Origin, Shape
from pcf.surface.inference.showing import show_open

_NUMERALS = (Kind.NUMERAL, Kind.LARGE_NUMERAL)


class Mismatch(Exception):
    """The failure to make two shapes equal."""


class Infinite(Mismatch):
    """A variable would have to hold itself."""


class WrongKind(Mismatch):
    """A shape that is not of the kind that `origin` asks for."""

    def __init__(self, shape: Shape, kind: Kind, origin: Origin) -> None:
        self.shape, self.kind, self.origin = shape, kind, origin

    def error(self, site: Span) -> SourceError | None:
        """The error, which came to light at `site`. None if it is best told as one type against another."""
        (shown,) = show_open(self.shape)
        is_number = self.shape.former is Former.NUM or any(kind in self.shape.kinds for kind in _NUMERALS)
        match self.kind:
            case Kind.NUMERAL | Kind.LARGE_NUMERAL | Kind.COPIED:
                return None
            case Kind.CONDITION:
                message = f"a condition is a `bool` or a register, and this one has type `{shown}`"
                hint = "write `== 0` or `!= 0`: PCF and C disagree on which a number means" if is_number else None
            case Kind.NEGATED:
                message = f"`not` takes a `bool` or a register, and is given a `{shown}`"
                hint = "write `== 0`, or `-` for the negative" if is_number else None
            case Kind.COMPARED:
                message = f"only values can be compared, and `{shown}` is no value"
                hint = None if self.shape.former is Former.ARROW else "`read` gives the number in a register"
            case Kind.STORED:
                message = "a list or a constructor cannot hold a function"
                hint = "hold a constructor that stands for it, and `match` on that; or use a tuple"
            case Kind.DISCARDED:
                message = f"`discard` takes registers or data, and this has type `{shown}`"
                hint = "a function that has captured no register may simply be left unused"
            case Kind.INPUT:
                message = "an `input` cannot be a function"
                hint = "let it be a number or a constructor that chooses the function"
            case Kind.REGISTERS:
                message = f"an operation takes a tuple of registers, and is given a `{shown}`"
                hint = "`init n` is a register that holds n"
            case _:
                assert_never(self.kind)
        span, function = self.origin
        labels = [Label(span, f"in `{function}`" if function else "")]
        if site.source is not span.source or not (
            site.start <= span.start < site.end or span.start <= site.start < span.end
        ):
            labels.insert(0, Label(site, "its type comes from here"))
        return SourceError(message, labels, hint)


def unify(left: Shape, right: Shape) -> None:
    """Make two shapes equal, with equal flags on all their parts. Raises `Mismatch`."""
    todo = [(left, right)]
    # Compound shapes are joined only at the end, so that a failure can still show them apart.
    compounds: dict[tuple[Shape, Shape], None] = {}
    while todo:
        one, other = todo.pop()
        one, other = one.find(), other.find()
        if one is other or (one, other) in compounds:
            continue
        if one.former is None:
            _bind(one, other)
        elif other.former is None:
            _bind(other, one)
        elif one.former is not other.former or one.data is not other.data:
            raise Mismatch
        elif one.parts:
            compounds[one, other] = None
            for x, y in zip(one.parts, other.parts, strict=True):
                x.implies.append(y)
                y.implies.append(x)
                todo.append((x.shape, y.shape))
    for pair in compounds:
        outer, inner = sorted((shape.find() for shape in pair), key=lambda shape: shape.level)
        if inner is not outer:
            inner.same_as = outer


def restrict(shape: Shape, kind: Kind, origin: Origin) -> None:
    """Confine a shape, and all its parts, to a kind. Raises `WrongKind`."""
    todo = [shape]
    while todo:
        shape = todo.pop().find()
        if kind in shape.kinds:
            continue
        if shape.former is None:
            _refuse_if_disjoint(shape, kind, origin)
        elif shape.former not in FORMERS[kind] or (Former.ALPHA not in FORMERS[kind] and shape.holds_register()):
            raise WrongKind(shape, kind, origin)
        if shape.former is None or shape.parts:
            shape.kinds[kind] = origin
        todo += [part.shape for part in shape.parts]


def _refuse_if_disjoint(variable: Shape, kind: Kind, origin: Origin) -> None:
    if variable.allowed() & FORMERS[kind]:
        return
    if kind not in (*_NUMERALS, Kind.COPIED):
        raise WrongKind(variable, kind, origin)
    # The other kind has more to say: it is a condition, say, that turns out to be a number.
    other = next(other for other in variable.kinds if Former.NUM not in FORMERS[other])
    raise WrongKind(Shape(0, Former.NUM), other, variable.kinds[other])


def _bind(variable: Shape, shape: Shape) -> None:
    _lower(shape, variable)
    for kind, origin in variable.kinds.items():
        restrict(shape, kind, origin)
    variable.same_as = shape


def _lower(shape: Shape, variable: Shape) -> None:
    """Bring a shape down to the level of the variable that it is to replace, and see that it does not hold that."""
    level = variable.level
    todo, seen = [shape], set()
    while todo:
        shape = todo.pop().find()
        if shape is variable:
            raise Infinite
        if shape.level < level or shape in seen:
            continue
        seen.add(shape)
        shape.level = level
        for part in shape.parts:
            part.level = min(part.level, level)
            todo.append(part.shape)
    checkpoint()
