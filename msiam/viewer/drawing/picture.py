"""Geometry, in points, with y growing downwards. Every format draws these three marks and nothing else."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias, assert_never

from attrs import frozen

from msiam.viewer.drawing.figure import Vertex

# The point (x, y) is x + yi.
Point: TypeAlias = complex
# A start, and then two controls and an end for each cubic piece.
Path: TypeAlias = tuple[Point, ...]

INK = "#1c2430"
# The fill of each style of plate on paper. A page takes its colours from its style sheet.
FILLS = {
    "node": "#ffffff",
    "sync": "#dcebfb",
    "value": "#e3f4e1",
    "frame": "#f4f6f9",
    "choice": "#fdf9ee",
    "door": INK,
    "green": "#d5f2d5",
    "red": "#f4a9a0",
    "yellow": "#ffee99",
}
MARGIN = 12


class Curve(NamedTuple):
    """A line along a path."""

    path: Path
    dashed: bool = False


class Plate(NamedTuple):
    """A rectangle with round corners, or a disc."""

    centre: Point
    width: float
    height: float
    radius: float
    style: str

    @property
    def corner(self) -> Point:
        return self.centre - complex(self.width, self.height) / 2


class Text(NamedTuple):
    """A text, centred on `at`. A `turned` one is upside down, which makes a ⅋ in any font."""

    at: Point
    text: str
    size: float
    turned: bool = False


Mark: TypeAlias = Curve | Plate | Text


@frozen(eq=False)
class Picture:
    """A figure, laid out from (0, 0). `vertices` and `wires` are in the figure's order; `insets` are its contents."""

    width: float
    height: float
    vertices: tuple[tuple[Vertex, tuple[Mark, ...]], ...]
    wires: tuple[Path, ...]
    types: tuple[str, ...]
    labels: tuple[Text, ...]
    insets: tuple[tuple[Point, Picture], ...]

    def marks(self, origin: Point = 0) -> Iterator[Mark]:
        """Everything at every depth, from the back to the front."""
        for _, marks in self.vertices:
            yield from (moved(mark, origin) for mark in marks)
        for corner, inset in self.insets:
            yield from inset.marks(origin + corner)
        yield from (moved(Curve(wire), origin) for wire in self.wires)
        yield from (moved(label, origin) for label in self.labels)


def moved(mark: Mark, by: Point) -> Mark:
    match mark:
        case Curve():
            return mark._replace(path=tuple(point + by for point in mark.path))
        case Plate():
            return mark._replace(centre=mark.centre + by)
        case Text():
            return mark._replace(at=mark.at + by)
        case _:
            assert_never(mark)


def line(start: Point, end: Point) -> Path:
    return start, start, end, end


def bend(start: Point, end: Point) -> Path:
    """An S that leaves and arrives vertically."""
    pull = 0.6j * (end - start).imag
    return start, start + pull, end - pull, end


def turn(side: Point, apex: Point) -> Path:
    """Half an arc: vertical at its side, and level at its apex."""
    corner = complex(side.real, apex.imag)
    return side, side + 0.7 * (corner - side), apex + 0.7 * (corner - apex), apex


def joined(*paths: Path) -> Path:
    """One path through them all, with straight lines across any gaps."""
    points = [paths[0][0]]
    for path in paths:
        if abs(path[0] - points[-1]) > 0.01:
            points += line(points[-1], path[0])[1:]
        if any(abs(point - path[0]) > 0.01 for point in path):
            points += path[1:]
    return tuple(points)


def text_width(text: str, size: float) -> float:
    """An estimate on the safe side, as the reader's font is not known."""

    def ems(character: str) -> float:
        if character in " ()[]!,.:/il|'":
            return 0.38
        if character in "mwMW@…⊗⊕" or unicodedata.east_asian_width(character) in "WF":
            return 0.98
        return 0.65 if character.isascii() and not character.isupper() else 0.78

    return size * sum(map(ems, text))


def number(x: float) -> str:
    return f"{round(x, 1) + 0.0:.1f}".removesuffix(".0")
