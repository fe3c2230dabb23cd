"""The label of an arc slides along it, to a place that no wire and no other label takes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from msiam.viewer.drawing.glyphs import SMALL_FONT
from msiam.viewer.drawing.picture import Path, Point, Text, text_width

_SQUARE = 3
_OFFSET = 7.5
_FURTHEST = 60


class Room:
    """The squares of a grid that are taken, and how bad it is to write over each."""

    def __init__(self, wires: Iterable[Path]) -> None:
        self._taken = {
            (int(point.real // _SQUARE), int(point.imag // _SQUARE)): 1 for wire in wires for point in _along(wire)
        }

    def label(self, text: str, apex: Point, half_span: float, above: bool) -> Text:
        """Outside the arc and at its apex if possible. Inside it there is room only if the arc is wide."""
        outside = -1j if above else 1j
        reach = int(min(_FURTHEST, half_span * 0.6 + 4))
        slides = sorted(range(-(reach // 2) * 2, reach + 1, 2), key=abs)
        places = [apex + _OFFSET * outside + x for x in slides]
        if half_span > 20:
            places += [apex - (_OFFSET + 1.5) * outside + x for x in slides if abs(x) < half_span / 3]
        best, least = places[0], None
        for place in places:
            cost = sum(self._taken.get(square, 0) for square in _squares(text, place))
            if least is None or cost < least:
                best, least = place, cost
            if cost == 0:
                break
        self._taken.update(dict.fromkeys(_squares(text, best), 100))
        return Text(best, text, SMALL_FONT)


def _squares(text: str, centre: Point) -> Iterator[tuple[int, int]]:
    half = text_width(text, SMALL_FONT) / 2 - 1
    for x in range(int((centre.real - half) // _SQUARE), int((centre.real + half) // _SQUARE) + 1):
        for y in range(int((centre.imag - 3) // _SQUARE), int((centre.imag + 3) // _SQUARE) + 1):
            yield x, y


def _along(path: Path) -> Iterator[Point]:
    for a, b, c, d in zip(path[::3], path[1::3], path[2::3], path[3::3], strict=False):
        steps = int((abs(b - a) + abs(c - b) + abs(d - c)) / 2) + 1
        for step in range(steps):
            t = step / steps
            yield (1 - t) ** 3 * a + 3 * (1 - t) * t * ((1 - t) * b + t * c) + t**3 * d
