"""The types of PCF^LL:  A, B ::= α | A ⊸ B | A ⊗ B | !(A ⊸ B).

Types are interned, so equal types are the same object, and comparing them never recurses.
"""

from __future__ import annotations

from enum import Enum
from functools import cache
from typing import assert_never

from attrs import frozen


class Former(Enum):
    """The outermost constructor of a type. Its value is how it is written."""

    ALPHA = "a"
    ARROW = "-o"
    TENSOR = "*"
    BANG = "!"


@frozen(eq=False, repr=False)
class Type:
    """A type, as its former and its parts.

    `size` counts the α's as they are printed. `ground` is true of α and its tensors, which can be read out.
    """

    former: Former
    parts: tuple[Type, ...]
    size: int
    ground: bool

    def __str__(self) -> str:
        pieces: list[str] = []
        todo: list[Type | str] = [self]
        while todo:
            item = todo.pop()
            if isinstance(item, str):
                pieces.append(item)
            else:
                todo += reversed(item._written())
        return "".join(pieces)

    def _written(self) -> list[Type | str]:
        """The symbols of the former, around the parts."""
        match self.former:
            case Former.ALPHA:
                return ["a"]
            case Former.BANG:
                return ["!(", self.parts[0], ")"]
            case Former.ARROW:
                domain, codomain = self.parts
                return [*_bracketed_if(domain, Former.ARROW), " -o ", codomain]
            case Former.TENSOR:
                left, right = self.parts
                return [*_bracketed_if(left, Former.ARROW, Former.TENSOR), " * ", *_bracketed_if(right, Former.ARROW)]
            case _:
                assert_never(self.former)

    def __repr__(self) -> str:
        return f"<Type {self}>"


def _bracketed_if(part: Type, *formers: Former) -> list[Type | str]:
    return ["(", part, ")"] if part.former in formers else [part]


ALPHA = Type(Former.ALPHA, (), 1, True)


@cache
def arrow(domain: Type, codomain: Type) -> Type:
    return Type(Former.ARROW, (domain, codomain), domain.size + codomain.size, False)


@cache
def tensor(left: Type, right: Type) -> Type:
    return Type(Former.TENSOR, (left, right), left.size + right.size, left.ground and right.ground)


@cache
def bang(function: Type) -> Type:
    return Type(Former.BANG, (function,), function.size, False)


def registers(n: int) -> Type:
    """α ⊗ … ⊗ α, n times."""
    result = ALPHA
    for _ in range(n - 1):
        result = tensor(ALPHA, result)
    return result
