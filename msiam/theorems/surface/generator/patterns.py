"""The cases of a `match`: nested, overlapping, and together exhaustive."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple, assert_never

from msiam.theorems.surface.generator.derivation import Derivation
from msiam.theorems.surface.generator.types import Former, Type

_MAX_CASES = 3


class Shape(NamedTuple):
    """A pattern with a `{}` for each of its variables, and the types of those."""

    template: str
    holes: tuple[Type, ...] = ()


def cases_for(derivation: Derivation, type_: Type) -> list[Shape]:
    """Shapes of which one matches any value of the type."""
    shapes = _cover(derivation, type_, derivation.random.choice([1, 2, 2, 3]))
    if len(shapes) > _MAX_CASES or (len(shapes) > 1 and derivation.chance(0.15)):
        return [*derivation.random.sample(shapes, min(len(shapes), _MAX_CASES) - 1), Shape("{}", (type_,))]
    if derivation.chance(0.3):
        # This one overlaps the others, and must win.
        shapes.insert(0, derivation.random.choice(_cover(derivation, type_, 3)))
    return shapes


def _cover(derivation: Derivation, type_: Type, depth: int) -> list[Shape]:
    def compound(template: str, parts: Sequence[Type]) -> list[Shape]:
        covers = [_cover(derivation, part, depth - 1 if derivation.chance(0.6) else 0) for part in parts]
        return [
            Shape(template.format(*(it.template for it in row)), tuple(hole for it in row for hole in it.holes))
            for row in product(*covers)
        ]

    anything = Shape("{}", (type_,))
    if depth <= 0:
        return [anything]
    match type_.former:
        case Former.NUM:
            return [Shape(derivation.random.choice(["0", "0", "1", "1", "2", "3", "(-1)"])), anything]
        case Former.BOOL:
            return derivation.random.sample([Shape("true"), Shape("false")], 2)
        case Former.UNIT:
            return [Shape("()")]
        case Former.PAIR:
            return compound("<{}, {}>", type_.parts)
        case Former.LIST:
            [item] = type_.parts
            if derivation.chance(0.3):
                return [*compound("[{}]", [item]), Shape("[]"), *compound("({} :: {} :: {})", [item, item, type_])]
            return [Shape("[]"), *compound("({} :: {})", [item, type_])]
        case Former.DECLARED:
            variants = derivation.variants(type_).items()
            return [it for name, fields in variants for it in compound(f"({name}{' {}' * len(fields)})", fields)]
        case Former.REGISTER | Former.LINEAR_FUNCTION | Former.SHARED_FUNCTION | Former.VARIABLE:
            return [anything]
        case _:
            assert_never(type_.former)
