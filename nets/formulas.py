"""The formulas of section 4.1:  A ::= 1 | ⊥ | A ⊗ A | A ⅋ A | !A | ?A.

Formulas are interned, each together with its negation. So equal formulas are the same object, and nothing recurses.
"""

from __future__ import annotations

from enum import Enum

from attrs import define, field


class Connective(Enum):
    ONE = "1"
    BOT = "⊥"
    TENSOR = "⊗"
    PAR = "⅋"
    OF_COURSE = "!"
    WHY_NOT = "?"


@define(eq=False, repr=False)
class Formula:
    """`positive` is true of P ::= 1 | P ⊗ P. `dual` is the linear negation."""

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
                todo += [*(_bracketed(item.parts[0]) if item.parts else ()), item.connective.value]
        return "".join(pieces)

    def __repr__(self) -> str:
        return f"<Formula {self}>"


def _bracketed(formula: Formula) -> list[Formula | str]:
    return [")", formula, "("] if len(formula.parts) == 2 else [formula]


_interned: dict[tuple[Formula, ...], Formula] = {}


def _intern(connective: Connective, negation: Connective, *parts: Formula) -> Formula:
    """The number of parts tells 1, ! and ⊗ apart, so the parts alone are the key."""
    formula = _interned.get(parts)
    if formula is None:
        positive = connective is not Connective.OF_COURSE and all(part.positive for part in parts)
        formula = Formula(connective, parts, positive)
        formula.dual = Formula(negation, tuple(part.dual for part in parts), False)
        formula.dual.dual = formula
        formula = _interned.setdefault(parts, formula)
    return formula


ONE = _intern(Connective.ONE, Connective.BOT)
BOT = ONE.dual


def tensor(left: Formula, right: Formula) -> Formula:
    return _intern(Connective.TENSOR, Connective.PAR, left, right)


def par(left: Formula, right: Formula) -> Formula:
    return tensor(left.dual, right.dual).dual


def of_course(body: Formula) -> Formula:
    return _intern(Connective.OF_COURSE, Connective.WHY_NOT, body)


def why_not(body: Formula) -> Formula:
    return of_course(body.dual).dual
