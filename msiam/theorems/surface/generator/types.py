"""The generator's types, which say of each function whether it may be copied."""

from __future__ import annotations

from collections.abc import Mapping
from enum import Enum, IntEnum
from typing import NamedTuple, assert_never


class Sort(IntEnum):
    """What a type may hold. Each sort includes those before it."""

    VALUE = 0
    # Registers too.
    DATA = 1
    # Functions too, which never stand inside a list or a constructor.
    ANY = 2


class Former(Enum):
    REGISTER = "a"
    NUM = "num"
    BOOL = "bool"
    UNIT = "unit"
    PAIR = "*"
    LIST = "list"
    LINEAR_FUNCTION = "-o"
    SHARED_FUNCTION = "!"
    DECLARED = "declared"
    VARIABLE = "variable"


class Type(NamedTuple):
    """A type. Only a declared type and a variable have a `name`. `own` is the sort that it has without its parts."""

    former: Former
    parts: tuple[Type, ...] = ()
    own: Sort = Sort.VALUE
    name: str = ""

    @property
    def sort(self) -> Sort:
        return max([self.own, *(part.sort for part in self.parts)])

    @property
    def is_function(self) -> bool:
        return self.former in (Former.LINEAR_FUNCTION, Former.SHARED_FUNCTION)

    @property
    def is_linear(self) -> bool:
        return self.sort is not Sort.VALUE and self.former is not Former.SHARED_FUNCTION

    @property
    def variables(self) -> list[Type]:
        if self.former is Former.VARIABLE:
            return [self]
        return list(dict.fromkeys(inner for part in self.parts for inner in part.variables))

    def substituted(self, instances: Mapping[Type, Type]) -> Type:
        if self in instances:
            return instances[self]
        return self._replace(parts=tuple(part.substituted(instances) for part in self.parts))

    def fits(self, wanted: Type) -> bool:
        """Whether it may stand where that is wanted: a shared function may be used as a linear one."""
        return self == wanted or (self.is_function and wanted == function(*self.parts, linear=True))

    def written(self, exact: bool) -> str:
        """The type as an annotation. Unless it is `exact`, inference decides which functions are shared."""
        parts = [f"({part.written(exact)})" for part in self.parts]
        match self.former:
            case Former.REGISTER | Former.NUM | Former.BOOL | Former.UNIT | Former.LIST:
                return " ".join([self.former.value, *parts])
            case Former.DECLARED | Former.VARIABLE:
                return " ".join([self.name, *parts])
            case Former.PAIR:
                return " * ".join(parts)
            case Former.LINEAR_FUNCTION:
                return (" -o " if exact else " -> ").join(parts)
            case Former.SHARED_FUNCTION:
                return f"!({' -o '.join(parts)})" if exact else " -> ".join(parts)
            case _:
                assert_never(self.former)


REGISTER = Type(Former.REGISTER, own=Sort.DATA)
NUM, BOOL, UNIT = Type(Former.NUM), Type(Former.BOOL), Type(Former.UNIT)


def variable(name: str, sort: Sort) -> Type:
    """A type variable, which stands for the types of this sort."""
    return Type(Former.VARIABLE, own=sort, name=name)


def list_of(item: Type) -> Type:
    return Type(Former.LIST, (item,))


def tuple_of(first: Type, *rest: Type) -> Type:
    return Type(Former.PAIR, (first, tuple_of(*rest))) if rest else first


def function(domain: Type, codomain: Type, *, linear: bool = False) -> Type:
    return Type(Former.LINEAR_FUNCTION if linear else Former.SHARED_FUNCTION, (domain, codomain), Sort.ANY)


def curried(first: Type, *rest: Type, linear: bool = False) -> Type:
    """A function of several arguments, then its result. Once it has been given a linear one, it is linear."""
    if not rest:
        return first
    return function(first, curried(*rest, linear=linear or first.is_linear), linear=linear)


def instances_that_give(scheme: Type, quantified: tuple[Type, ...], wanted: Type) -> dict[Type, Type] | None:
    """Types for those of the quantified variables that are in the scheme, which make it the type wanted."""
    instances: dict[Type, Type] = {}
    todo = [(scheme, wanted)]
    for general, special in todo:
        if general in quantified:
            if special.sort > general.sort or instances.setdefault(general, special) != special:
                return None
        elif (general.former, general.name) == (special.former, special.name):
            todo += zip(general.parts, special.parts, strict=True)
        else:
            return None
    return instances


class Declaration(NamedTuple):
    """A data type, as applied to its own parameters, and the fields of each constructor. The first is not recursive."""

    type: Type
    variants: dict[str, tuple[Type, ...]]

    def variants_at(self, instance: Type) -> dict[str, tuple[Type, ...]]:
        instances = dict(zip(self.type.parts, instance.parts, strict=True))
        return {name: tuple(it.substituted(instances) for it in fields) for name, fields in self.variants.items()}

    def __str__(self) -> str:
        head = " ".join([self.type.name, *(parameter.name for parameter in self.type.parts)])
        variants = (
            " ".join([name, *(f"({field.written(True)})" for field in fields)])
            for name, fields in self.variants.items()
        )
        return f"type {head} = {' | '.join(variants)} in "
