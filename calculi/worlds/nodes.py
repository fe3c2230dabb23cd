"""The generators of the Many-Worlds calculus and their tables (section 6.2.1, Defs. 6.3.2 to 6.3.9).

A token carries a basis value of its wire's type, by its number, and then the wire is on. Or it carries the annihilator
•, and the wire is off. A node's legs come first in a row, and its trunk last. A mirror image has the same rows.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, ClassVar, TypeAlias

from attrs import field, frozen

from calculi.diagrams.graph import Content, Kind, Known, Row, Wire, agreed, matching
from calculi.diagrams.semirings import Weight
from calculi.isos import types
from calculi.isos.finite import value_at
from calculi.isos.printing import show
from calculi.isos.types import ONE, Type
from msiam_base.errors import Error
from msiam_base.formatting import show_complex

# As an index it is the last of an axis, which is where • stands in a full matrix.
OFF: Content = -1

# So that the number of a wire's contents is a machine integer.
MAX_DIMENSION = 1 << 60

# Which ports of a node are on.
Pattern: TypeAlias = tuple[bool, ...]


@frozen
class _Contents(Sequence[Content]):
    """What a token may carry on a wire of this dimension: each basis value, and then •."""

    dimension: int

    def __len__(self) -> int:
        return self.dimension + 1

    def __getitem__(self, index: Any) -> Any:
        number = range(self.dimension + 1)[index]
        return OFF if number == self.dimension else number

    def __contains__(self, content: object) -> bool:
        return isinstance(content, int) and OFF <= content < self.dimension


@frozen
class Typed(Wire):
    """The wire of a finite type."""

    type: Type = field()

    @type.validator
    def _check(self, _: object, type_: Type) -> None:
        if not isinstance(type_, Type) or not type_.dimension:
            raise Error(f"a wire has a finite type, made of 1, + and *, and `{type_}` is not one")
        if type_.dimension > MAX_DIMENSION:
            raise Error("a wire's type has more than the limit of 2^60 values")

    @property
    def contents(self) -> Sequence[Content]:
        return _Contents(self.type.dimension)

    def show(self, content: Content) -> str:
        return "•" if content == OFF else show(value_at(content, self.type), self.type, limit=200)

    def identity(self) -> Kind:
        return Identity(self.type)

    def __str__(self) -> str:
        return str(self.type)


class Generator(Kind):
    """A kind of Many-Worlds node. `names` are those of the node and of its mirror image."""

    names: ClassVar[tuple[str, str]]

    @property
    @abstractmethod
    def types(self) -> tuple[Type, ...]: ...

    @property
    def wires(self) -> tuple[Wire, ...]:
        return tuple(map(Typed, self.types))

    def label(self, is_input: tuple[bool, ...]) -> str:
        name, mirrored_name = self.names
        return mirrored_name if is_input[-1] else name

    def patterns(self) -> Iterable[Pattern]:
        """What a world may switch on (Def. 6.4.2). For most nodes that is all the ports, or none."""
        return [(on,) * len(self.types) for on in (True, False)]


class Choice(Generator):
    """A node whose trunk is on when exactly one leg is."""

    def patterns(self) -> Iterator[Pattern]:
        legs = len(self.types) - 1
        for live in range(legs):
            yield (False,) * live + (True,) + (False,) * (legs - live - 1) + (True,)
        yield (False,) * (legs + 1)


def _values(known: Content | None, type_: Type) -> Iterable[Content]:
    """The basis values that agree with what is known of a port."""
    if known is None:
        return range(type_.dimension)
    return () if known == OFF else (known,)


def _all_off(known: Known) -> list[Row]:
    return matching([((OFF,) * len(known), 1)], known)


@frozen
class Tensor(Generator):
    """The tensor node, with the rows  (t, u, (t,u))  and  (•, •, •)."""

    left: Type
    right: Type
    names = "tensor", "untensor"

    @property
    def types(self) -> tuple[Type, ...]:
        return self.left, self.right, types.Times(self.left, self.right)

    def rows(self, known: Known) -> Iterator[Row]:
        (left, right, trunk), size = known, self.right.dimension
        if trunk is None:
            for t in _values(left, self.left):
                yield from (((t, u, t * size + u), 1) for u in _values(right, self.right))
        elif trunk != OFF:
            yield from matching([((*divmod(trunk, size), trunk), 1)], known)
        yield from _all_off(known)


@frozen
class Plus(Choice):
    """The plus node, with the rows  (t, •, inl t),  (•, u, inr u)  and  (•, •, •)."""

    left: Type
    right: Type
    names = "plus", "unplus"

    @property
    def types(self) -> tuple[Type, ...]:
        return self.left, self.right, types.Plus(self.left, self.right)

    def rows(self, known: Known) -> Iterator[Row]:
        (left, right, trunk), size = known, self.left.dimension
        if trunk is None:
            if right in (None, OFF):
                yield from (((t, OFF, t), 1) for t in _values(left, self.left))
            if left in (None, OFF):
                yield from (((OFF, u, size + u), 1) for u in _values(right, self.right))
        elif trunk != OFF:
            yield from matching([((trunk, OFF, trunk) if trunk < size else (OFF, trunk - size, trunk), 1)], known)
        yield from _all_off(known)


@frozen
class Contraction(Choice):
    """The contraction: t on one leg and on the trunk, with • on the other legs; or • everywhere.

    Without legs it forces its wire off.
    """

    type: Type
    legs: int
    names = "con", "uncon"

    @property
    def types(self) -> tuple[Type, ...]:
        return (self.type,) * (self.legs + 1)

    def rows(self, known: Known) -> Iterator[Row]:
        live = [leg for leg in range(self.legs) if known[leg] not in (None, OFF)]
        if len(live) > 1:
            return
        for leg in live or (leg for leg in range(self.legs) if known[leg] is None):
            for t in agreed((known[leg], known[-1]), range(self.type.dimension)):
                if t != OFF:
                    yield (OFF,) * leg + (t,) + (OFF,) * (self.legs - leg - 1) + (t,), 1
        yield from _all_off(known)


@frozen
class Unit(Generator):
    """The unit node, with the rows  (())  and  (•)."""

    names = "unit", "ununit"

    @property
    def types(self) -> tuple[Type, ...]:
        return (ONE,)

    def rows(self, known: Known) -> Iterable[Row]:
        return matching([((0,), 1), ((OFF,), 1)], known)


@frozen
class Identity(Generator):
    """The identity, with the rows  (t, t)  and  (•, •).

    It stands on a wire that would touch no node, and so could not be pulsed (Remark 6.3.11).
    """

    type: Type
    names = "id", "id"

    @property
    def types(self) -> tuple[Type, ...]:
        return self.type, self.type

    def rows(self, known: Known) -> Iterator[Row]:
        return (((t, t), 1) for t in agreed(known, _Contents(self.type.dimension)))


@frozen
class Bend(Identity):
    """A cap or a cup."""

    names = "cap", "cup"


@frozen
class Scalar(Identity):
    """A weight on a wire. It spares •: a scalar on a wire that is off does nothing."""

    weight: Weight

    def rows(self, known: Known) -> Iterator[Row]:
        return ((row, 1 if row[0] == OFF else self.weight) for row, _ in Identity.rows(self, known))

    def label(self, is_input: tuple[bool, ...]) -> str:
        return f"scalar({show_complex(complex(self.weight))})"


def generator(kind: Kind) -> Generator:
    if not isinstance(kind, Generator):
        raise Error("this is not a Many-Worlds diagram")
    return kind
