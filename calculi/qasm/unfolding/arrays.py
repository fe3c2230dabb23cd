"""The shapes and types of arrays. An array never converts to another, so both must match wherever one is wanted."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from calculi.qasm.faults import Fault
from calculi.qasm.unfolding import places
from calculi.qasm.unfolding.places import Array, Choice, Place
from calculi.qasm.values import Type
from msiam_base.formatting import counted

MAX_DIMENSIONS = 7


class ArrayType(NamedTuple):
    """The type of an array. A size is None where a subroutine's `#dim` leaves it open."""

    element: Type
    shape: Sequence[int | None]

    def __str__(self) -> str:
        sizes = f"#dim = {len(self.shape)}" if None in self.shape else ", ".join(map(str, self.shape))
        return f"array[{self.element}, {sizes}]"

    def admits(self, other: ArrayType) -> bool:
        if self.element != other.element or len(self.shape) != len(other.shape):
            return False
        return all(size in (None, given) for size, given in zip(self.shape, other.shape, strict=True))


def shape(place: Place) -> list[int]:
    """The size of each dimension. There is none unless it is an array."""
    return _shape_and_element(place)[0]


def type_of(place: Place) -> ArrayType:
    sizes, element = _shape_and_element(place)
    return ArrayType(places.type_of(element), sizes)


def _shape_and_element(place: Place) -> tuple[list[int], Place]:
    """The shape of an array, and its first element."""
    sizes = []
    while isinstance(place, Array | Choice):
        if isinstance(place, Choice):
            place = places.first_alternative(place)
            continue
        sizes.append(len(place.elements))
        first = place.elements[0] if place.elements else place.blank
        if first is None:
            break
        place = first
    return sizes, place


def concatenate(left: Array, right: Array) -> Array:
    first, second = type_of(left), type_of(right)
    if first.element != second.element or first.shape[1:] != second.shape[1:]:
        raise Fault(f"`++` cannot join an `{first}` to an `{second}`")
    return Array([*left.elements, *right.elements], left.blank)


def paired(target: Place, source: Place) -> Iterator[tuple[Place, Place]]:
    """Each element of the target, with that of the source which goes into it."""
    wanted = shape(target)[:1]
    if not wanted:
        yield target, source
        return
    if shape(source)[:1] != wanted:
        raise Fault(f"expected an array of {counted(wanted[0], 'element', commas=False)}")
    for i in range(wanted[0]):
        yield from paired(places.select(target, [i], True), places.select(source, [i], True))


def elements(name: str, place: Place) -> Iterator[tuple[str, Place]]:
    """Each element under the name that indexes it, as `a[1][0]`. What is no array is its own element."""
    if isinstance(place, Array):
        for i, element in enumerate(place.elements):
            yield from elements(f"{name}[{i}]", element)
    else:
        yield name, place
