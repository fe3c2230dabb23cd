"""Types:  A ::= 1 | A + B | A * B | mu X. A | X,  and opaque atoms.

A bound `X` is its de Bruijn index and each type is built only once, so two types are equal up to the names of their
binders exactly when they are the same object.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from itertools import count
from typing import Any, Self, TypeAlias, assert_never
from weakref import WeakValueDictionary

from msiam_base.descent import Descent, call, descend

_built: WeakValueDictionary[tuple[object, ...], Any] = WeakValueDictionary()


class BaseType:
    """What every type knows of itself.

    `size` counts the nodes of the type written out, and `free` the binders that it needs around it. `dimension` is the
    number of values of a finite type, and 0 for a type with a `mu` or an atom in it.
    """

    __match_args__: tuple[str, ...] = ()
    size = 1
    free = 0
    dimension = 0

    def __new__(cls, *parts: object) -> Self:
        built: Self | None = _built.get((cls, *parts))
        if built is None:
            built = _built[cls, *parts] = super().__new__(cls)
        return built

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), tuple(getattr(self, part) for part in self.__match_args__)

    def __repr__(self) -> str:
        assert isinstance(self, Type)
        return show_type(self, limit=200)


class One(BaseType):
    """`1`"""

    dimension = 1


class Atom(BaseType):
    """An opaque type, declared by `type name`."""

    __match_args__ = ("name",)

    def __init__(self, name: str) -> None:
        self.name = name


class Bound(BaseType):
    """The variable of the `index`-th enclosing `mu`, from 0."""

    __match_args__ = ("index",)

    def __init__(self, index: int) -> None:
        self.index, self.free = index, index + 1


class Binary(BaseType):
    """A sum or a product."""

    __match_args__ = ("left", "right")

    def __init__(self, left: Type, right: Type) -> None:
        self.left, self.right = left, right
        self.size, self.free = 1 + left.size + right.size, max(left.free, right.free)
        if left.dimension and right.dimension:
            is_sum = isinstance(self, Plus)
            self.dimension = left.dimension + right.dimension if is_sum else left.dimension * right.dimension


class Plus(Binary):
    """`left + right`"""


class Times(Binary):
    """`left * right`"""


class Mu(BaseType):
    """`mu X. body`"""

    __match_args__ = ("body",)

    def __init__(self, body: Type) -> None:
        self.body, self.size, self.free = body, 1 + body.size, max(0, body.free - 1)

    @cached_property
    def unfolded(self) -> Type:
        """unf(mu X. A) = A[X := mu X. A], for a closed type."""
        done: dict[Type, Type] = {}

        def substitute(type_: Type, depth: int) -> Descent[Type]:
            # The whole is closed, so a part that needs more than `depth` binders needs just one more: ours.
            if type_.free <= depth:
                return type_
            if type_ not in done:
                if isinstance(type_, Binary):
                    left = yield from call(substitute(type_.left, depth))
                    done[type_] = type(type_)(left, (yield from call(substitute(type_.right, depth))))
                elif isinstance(type_, Mu):
                    done[type_] = Mu((yield from call(substitute(type_.body, depth + 1))))
                elif isinstance(type_, Bound):
                    done[type_] = self
                elif isinstance(type_, One | Atom):
                    done[type_] = type_
                else:
                    assert_never(type_)
            return done[type_]

        return descend(substitute(self.body, 0))


Type: TypeAlias = One | Atom | Bound | Plus | Times | Mu

ONE = One()
BOOL = Plus(ONE, ONE)
NAT = Mu(Plus(ONE, Bound(0)))


def item_type(type_: Type) -> Type | None:
    """`A`, if the type is `List(A)` for a closed `A`."""
    match type_:
        case Mu(Plus(One(), Times(item, Bound(0)))) if not item.free:
            return item
    return None


def half(type_: Type, side: int) -> Type:
    """The left (0) or right (1) half of a sum or a product."""
    assert isinstance(type_, Binary)
    return type_.right if side else type_.left


def unfold(type_: Type) -> Type:
    assert isinstance(type_, Mu)
    return type_.unfolded


_SUGAR: dict[Type, str] = {BOOL: "Bool", NAT: "Nat"}
_ANY, _PRODUCT, _ATOM = range(3)


def show_type(type_: Type, names: Mapping[Type, str] | None = None, limit: int | None = None) -> str:
    """A closed type as source, using the declared `names`. Past `limit` pieces it ends in `...`."""
    names = names or {}
    fresh = (binder for k in count() if (binder := "XYW"[k] if k < 3 else f"X{k}") not in names.values())
    binders: list[str] = []
    pieces: list[str] = []
    todo: list[str | tuple[Type, int, int]] = [(type_, _ANY, 0)]
    while todo:
        if limit is not None and len(pieces) > limit:
            return "".join(pieces) + "..."
        task = todo.pop()
        if isinstance(task, str):
            pieces.append(task)
            continue
        type_, level, depth = task
        if isinstance(type_, One):
            pieces.append("1")
        elif name := _SUGAR.get(type_) or names.get(type_):
            pieces.append(name)
        elif isinstance(type_, Atom):
            pieces.append(type_.name)
        elif isinstance(type_, Bound):
            pieces.append(binders[depth - 1 - type_.index] if type_.index < depth else "_")
        elif item := item_type(type_):
            todo += ")", (item, _ANY, depth), "List("
        elif level > (_PRODUCT if isinstance(type_, Times) else _ANY):
            todo += ")", (type_, _ANY, depth), "("
        elif isinstance(type_, Times):
            todo += (type_.right, _PRODUCT, depth), " * ", (type_.left, _ATOM, depth)
        elif isinstance(type_, Plus):
            todo += (type_.right, _ANY, depth), " + ", (type_.left, _PRODUCT, depth)
        elif isinstance(type_, Mu):
            if len(binders) == depth:
                binders.append(next(fresh))
            todo += (type_.body, _ANY, depth + 1), f"mu {binders[depth]}. "
        else:
            assert_never(type_)
    return "".join(pieces)
