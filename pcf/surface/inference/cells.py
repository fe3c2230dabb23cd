"""Types under inference.

As in the core's inference, a `Cell` is a `Shape` with a flag. The flag says that what has this type is copied or
dropped. On a function it is the paper's `!`. On a value it changes nothing, and on a register it is an error.

Polymorphism is by levels (Rémy). The *level* of a shape or a cell counts the definitions around the outermost place
that knows of it. When a definition ends, whatever is still at a level above it is *generic*: each use gets a copy.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import TYPE_CHECKING, NamedTuple

from msiam_base.text.source import Span
from pcf.syntax import NOWHERE

if TYPE_CHECKING:
    from pcf.surface.inference.bangs import Reason


class Former(Enum):
    """The outermost constructor of a type. `DATA` is a list, or a type that the program declares."""

    ALPHA = auto()
    NUM = auto()
    BOOL = auto()
    UNIT = auto()
    TENSOR = auto()
    ARROW = auto()
    DATA = auto()


_ANY = frozenset(Former)


class Kind(Enum):
    """A class of types that a type variable may be confined to."""

    NUMERAL = auto()
    # A numeral that the memory lacks.
    LARGE_NUMERAL = auto()
    CONDITION = auto()
    NEGATED = auto()
    # Its flag was raised while it was still open, and so it must not become a register by default.
    COPIED = auto()
    COMPARED = auto()
    STORED = auto()
    DISCARDED = auto()
    INPUT = auto()
    # The argument of an operation whose arity depends on its parameters.
    REGISTERS = auto()


# The formers that a type of each kind may have.
FORMERS = {
    Kind.NUMERAL: {Former.ALPHA, Former.NUM},
    Kind.LARGE_NUMERAL: {Former.NUM},
    Kind.CONDITION: {Former.ALPHA, Former.BOOL},
    Kind.NEGATED: {Former.ALPHA, Former.BOOL},
    Kind.COPIED: _ANY - {Former.ALPHA, Former.TENSOR},
    Kind.COMPARED: _ANY - {Former.ALPHA, Former.ARROW},
    Kind.STORED: _ANY - {Former.ARROW},
    Kind.DISCARDED: _ANY - {Former.ARROW},
    Kind.INPUT: _ANY - {Former.ARROW},
    Kind.REGISTERS: {Former.ALPHA, Former.TENSOR},
}


class Origin(NamedTuple):
    """The place that asks for a kind. If that is the use of a polymorphic function, `function` is its name."""

    span: Span
    function: str | None = None


@dataclass(eq=False, repr=False)
class DataType:
    """`list`, or a declared type. `variants` has the number of fields of each constructor."""

    name: str
    arity: int
    variants: dict[str, int] = field(default_factory=dict)
    holds_register: bool = False


LIST = DataType("list", 1, {"nil": 0, "cons": 2})


@dataclass(eq=False, repr=False, slots=True)
class Shape:
    """A type without its outermost flag or, with no former, an open variable.

    Unified shapes point to one representative, as in a union-find. No part has a higher level than the whole.
    """

    level: int
    former: Former | None = None
    parts: tuple[Cell, ...] = ()
    data: DataType | None = None
    kinds: dict[Kind, Origin] = field(default_factory=dict)
    same_as: Shape | None = None

    def find(self) -> Shape:
        root = self
        while root.same_as is not None:
            root = root.same_as
        shape = self
        while shape.same_as is not None:
            shape.same_as, shape = root, shape.same_as
        return root

    def allowed(self) -> frozenset[Former]:
        """The formers that an open variable may yet have."""
        return _ANY.intersection(*(FORMERS[kind] for kind in self.kinds))

    def settled(self) -> Former | None:
        """The former once inference is over. By default a numeral is a register, and a condition a `bool`."""
        if self.former is not None or Former.UNIT in (allowed := self.allowed()):
            return self.former
        if Former.BOOL in allowed:
            return Former.BOOL
        return Former.ALPHA if Former.ALPHA in allowed else Former.NUM

    def holds_register(self) -> bool:
        """Whether it is α, or data that has one whatever its arguments are."""
        return self.former is Former.ALPHA or (self.data is not None and self.data.holds_register)


@dataclass(eq=False, repr=False, slots=True)
class Cell:
    """A shape and its flag, which a `reason` raises.

    The flag then raises those that it `implies`, those of the variables that a function `captures`, and those of the
    cell's `copies` in the instances of a polymorphic function.
    """

    shape: Shape
    level: int
    implies: list[Cell] = field(default_factory=list)
    captures: tuple[Capture, ...] = ()
    copies: list[tuple[Cell, Instance]] = field(default_factory=list)
    reason: Reason | None = None

    def data_parts(self) -> tuple[Cell, ...]:
        """The parts that are copied or dropped along with the whole. Those of a function are not."""
        shape = self.shape.find()
        return () if shape.former is Former.ARROW else shape.parts


@dataclass(eq=False, repr=False, slots=True)
class Variable:
    """A binding. Two of the same name are different objects."""

    name: str
    span: Span
    cell: Cell


class Capture(NamedTuple):
    """The `use` of a free variable in a `function`. `cell` is the variable's, or stands for it in an instance."""

    cell: Cell
    variable: Variable
    use: Span
    function: Span


class Instance(NamedTuple):
    """A use of a polymorphic function, and the type that it has there."""

    name: str
    span: Span
    shape: Shape


def close_with_alpha(shape: Shape) -> None:
    """Make α of every variable in `shape` that may be one. A numeral waits to see if it is copied."""
    todo, seen = [shape], set()
    while todo:
        shape = todo.pop().find()
        if shape not in seen:
            seen.add(shape)
            if shape.former is None and Kind.NUMERAL not in shape.kinds and Former.ALPHA in shape.allowed():
                shape.former = Former.ALPHA
            todo += [part.shape for part in shape.parts]


class Cells:
    """The maker of new cells, at the `level` of the definition at hand."""

    def __init__(self) -> None:
        self.level = 0
        self._atoms = {former: Shape(0, former) for former in (Former.ALPHA, Former.NUM, Former.BOOL, Former.UNIT)}

    def of(self, shape: Shape) -> Cell:
        return Cell(shape, self.level)

    def atom(self, former: Former) -> Cell:
        return self.of(self._atoms[former])

    def open(self, kind: Kind | None = None, span: Span = NOWHERE) -> Cell:
        """An open variable. That of a numeral is never generic: a numeral is a register or a number, once for all."""
        level = 0 if kind in (Kind.NUMERAL, Kind.LARGE_NUMERAL) else self.level
        return self.of(Shape(level, kinds={} if kind is None else {kind: Origin(span)}))

    def tensor(self, left: Cell, right: Cell) -> Cell:
        return self.of(Shape(self.level, Former.TENSOR, (left, right)))

    def arrow(self, domain: Cell, codomain: Cell) -> Cell:
        return self.of(Shape(self.level, Former.ARROW, (domain, codomain)))

    def data(self, data: DataType, *arguments: Cell) -> Cell:
        return self.of(Shape(self.level, Former.DATA, arguments, data))

    def taken(self, given: Cell) -> Cell:
        """The type at which a context takes a term: its own, but with the flag only if the context needs it."""
        return Cell(given.shape, self.level, [given])
