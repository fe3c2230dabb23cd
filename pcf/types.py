"""The types of PCF^LL:  A, B ::= α | A ⊸ B | A ⊗ B | !(A ⊸ B).

Types are interned, so equal types are the same object, and comparing them never recurses.
"""

from __future__ import annotations

from enum import Enum
from functools import cache

from attrs import frozen


class Former(Enum):
    ALPHA = "a"
    ARROW = "-o"
    TENSOR = "*"
    BANG = "!"


@frozen(eq=False, repr=False)
class Type:
    """`size` counts the α's as they are printed. `ground` is true of α and its tensors, which can be read out."""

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
            elif item.former is Former.ALPHA:
                pieces.append("a")
            elif item.former is Former.BANG:
                todo += [")", item.parts[0], "!("]
            else:
                left, right = item.parts
                bracket_left = left.former in (Former.ARROW, item.former)
                bracket_right = right.former is Former.ARROW and item.former is Former.TENSOR
                todo += [")", right, "("] if bracket_right else [right]
                todo.append(f" {item.former.value} ")
                todo += [")", left, "("] if bracket_left else [left]
        return "".join(pieces)

    def __repr__(self) -> str:
        return f"<Type {self}>"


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
