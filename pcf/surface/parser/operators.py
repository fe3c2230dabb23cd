"""How tightly the operators bind."""

from __future__ import annotations

from enum import IntEnum, auto
from typing import get_args

from pcf.surface.syntax import Operator


class Level(IntEnum):
    """A level of the grammar of terms, from loose to tight."""

    KEYWORD = auto()
    TENSOR = auto()
    OR = auto()
    AND = auto()
    COMPARISON = auto()
    CONS = auto()
    SUM = auto()
    PRODUCT = auto()
    NEGATION = auto()
    POWER = auto()
    APPLICATION = auto()
    ATOM = auto()


OPERATORS: dict[str, Operator] = {operator: operator for operator in get_args(Operator)}

LEVELS = {
    "⊗": Level.TENSOR,
    "||": Level.OR,
    "&&": Level.AND,
    **dict.fromkeys(["==", "!=", "<", "<=", ">", ">="], Level.COMPARISON),
    "::": Level.CONS,
    **dict.fromkeys(["+", "-"], Level.SUM),
    **dict.fromkeys(["*", "/", "//", "%"], Level.PRODUCT),
    "^": Level.POWER,
}

# The others group to the right, but for comparisons, which do not chain.
GROUP_LEFT = (Level.SUM, Level.PRODUCT)
