"""The formulas of section 4.1:  A ::= 1 | ⊥ | A ⊗ A | A ⅋ A | !A | ?A.

Formulas are interned, each together with its negation. So equal formulas are the same object, and nothing recurses.
"""

from __future__ import annotations

from enum import Enum
from threading import Lock
from typing import assert_never

from attrs import define, field


class Connective(Enum):
    """The outermost symbol of a formula."""

    ONE = "1"
    BOT = "⊥"
    TENSOR = "⊗"
    PAR = "⅋"
    OF_COURSE = "!"
    WHY_NOT = "?"

    # An Enum hashes its name, in Python code, and each formula that is made looks its connective up.
    __hash__ = object.__hash__

    @property
    def dual(self) -> Connective:
        """The connective of the negation, by De Morgan's laws."""
        match self:
            case Connective.ONE:
                return Connective.BOT
            case Connective.BOT:
                return Connective.ONE
            case Connective.TENSOR:
                return Connective.PAR
            case Connective.PAR:
                return Connective.TENSOR
            case Connective.OF_COURSE:
                return Connective.WHY_NOT
            case Connective.WHY_NOT:
                return Connective.OF_COURSE
            case _:
                assert_never(self)


@define(eq=False, repr=False)
class Formula:
    """A connective and its parts. `positive` is true of P ::= 1 | P ⊗ P, and `dual` is the linear negation."""

    connective: Connective
    parts: tuple[Formula, ...]
    positive: bool
    dual: Formula = field(init=False)

    def __str__(self) -> str:
        pieces: list[str] = []
        todo: list[Formula | str] = [self]
        while todo:
            item = todo.pop()
            if isinstance(item, str):
                pieces.append(item)
            elif len(item.parts) == 2:
                left, right = item.parts
                todo += [right] if right.connective is item.connective else _bracketed(right)
                todo += [f" {item.connective.value} ", *_bracketed(left)]
            else:
                for part in item.parts:
                    todo += _bracketed(part)
                todo.append(item.connective.value)
        return "".join(pieces)

    def __repr__(self) -> str:
        return f"<Formula {self}>"


def _bracketed(formula: Formula) -> list[Formula | str]:
    return [")", formula, "("] if len(formula.parts) == 2 else [formula]


_interned: dict[tuple[Connective, tuple[Formula, ...]], Formula] = {}
# Two threads must not each make the same formula, nor one a formula and the other its negation.
_interning = Lock()


def _intern(connective: Connective, *parts: Formula) -> Formula:
    """The one formula that has this connective and these parts."""
    key = connective, parts
    formula = _interned.get(key)
    if formula is not None:
        return formula
    dual_key = connective.dual, tuple([part.dual for part in parts])
    formula = Formula(*key, _is_positive(*key))
    dual = Formula(*dual_key, _is_positive(*dual_key))
    formula.dual, dual.dual = dual, formula
    with _interning:
        if key not in _interned:
            _interned.update({key: formula, dual_key: dual})
    return _interned[key]


def _is_positive(connective: Connective, parts: tuple[Formula, ...]) -> bool:
    match connective:
        case Connective.ONE | Connective.TENSOR:
            return all(part.positive for part in parts)
        case Connective.BOT | Connective.PAR | Connective.OF_COURSE | Connective.WHY_NOT:
            return False
        case _:
            assert_never(connective)


# Looking a member up on an Enum is slow, and most nodes of a net are one of these two.
_TENSOR, _PAR = Connective.TENSOR, Connective.PAR

ONE = _intern(Connective.ONE)
BOT = ONE.dual


def tensor(left: Formula, right: Formula) -> Formula:
    return _intern(_TENSOR, left, right)


def par(left: Formula, right: Formula) -> Formula:
    return _intern(_PAR, left, right)


def of_course(body: Formula) -> Formula:
    return _intern(Connective.OF_COURSE, body)


def why_not(body: Formula) -> Formula:
    return _intern(Connective.WHY_NOT, body)
