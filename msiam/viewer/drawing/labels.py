"""The label of an arc slides along it, to a place that no wire and no other label takes."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from msiam.viewer.drawing.glyphs import SMALL_FONT
from msiam.viewer.drawing.picture import Path, Point, Text, text_width

_SQUARE = 3
# A square is numbered by its column, plus this for each row.
_ROW = 1 << 24
_OFFSET = 7.5
_FURTHEST = 60


class Occupancy:
    """The squares of a grid that are taken, and how bad it is to write over each."""

    def __init__(self, wires: Iterable[Path]) -> None:
        self._taken = dict.fromkeys(_crossed(wires), 1)

    def label(self, text: str, apex: Point, half_span: float, above: bool) -> Text:
        """An arc's label: outside the arc and at its apex if possible. It fits inside only if the arc is wide."""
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


def _squares(text: str, centre: Point) -> list[int]:
    half = text_width(text, SMALL_FONT) / 2 - 1
    columns = range(int((centre.real - half) // _SQUARE), int((centre.real + half) // _SQUARE) + 1)
    rows = range(int((centre.imag - 3) // _SQUARE), int((centre.imag + 3) // _SQUARE) + 1)
    return [column + _ROW * row for column in columns for row in rows]


def _crossed(wires: Iterable[Path]) -> list[int]:
    """The squares in which the wires have a point, when they are sampled more finely than the grid."""
    pieces = np.array([wire[k : k + 4] for wire in wires for k in range(0, len(wire) - 1, 3)], complex).reshape(-1, 4)
    samples = (abs(np.diff(pieces)).sum(axis=1) / 2).astype(int) + 1
    t = (np.arange(samples.sum()) - np.repeat(samples.cumsum() - samples, samples)) / np.repeat(samples, samples)
    a, b, c, d = np.repeat(pieces, samples, axis=0).T
    points = (1 - t) ** 3 * a + 3 * (1 - t) * t * ((1 - t) * b + t * c) + t**3 * d
    squares: list[int] = (points.real // _SQUARE + _ROW * (points.imag // _SQUARE)).astype(np.int64).tolist()
    return squares
