"""Heights for cells that have their x, and a path for each link.

Ranks of one height would leave a tall box in an empty band. So the ranks are dropped one by one, from the bottom up,
onto the skyline of those below. Cells of a rank fall together only if they, or the links under them, overlap sideways.
Under such a group is a gap in which its links bend; from there they go straight down.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from msiam.viewer.drawing.figure import Glyph
from msiam.viewer.drawing.layers import Cell, Link
from msiam.viewer.drawing.picture import bend, joined, turn
from msiam_base.budget import checkpoint

_COLUMN = 2
_CLEARANCE = 4
_SHORTEST = 13
# In ranks.
_LONGEST_FALL = 3
_LABEL_WIDTH = 24
_LABEL_HEIGHT = 13


def drop(cells: Sequence[Cell], links: Sequence[Link]) -> None:
    """Give each cell its y, at or above the floor y = 0, and each link its path. No x may be negative."""
    under: dict[Cell, list[Link]] = defaultdict(list)
    arms: dict[Cell, list[float]] = defaultdict(list)
    for link in links:
        under[link.upper].append(link)
        if link.upper.glyph is Glyph.ARC_ABOVE:
            arms[link.upper].append(link.end)
        elif link.lower.glyph is Glyph.ARC_BELOW:
            arms[link.lower].append(link.start)
    ranks: dict[int, list[Cell]] = defaultdict(list)
    for cell in cells:
        if cell in arms:
            cell.x = sum(arms[cell]) / 2
        if cell.glyph is not Glyph.ARC_BELOW:
            ranks[cell.rank].append(cell)
    skyline = [0.0] * _columns(0, max(cell.x + cell.shape.width for cell in cells) + _LABEL_WIDTH).stop
    highest: dict[int, float] = defaultdict(float)
    for rank in sorted(ranks, reverse=True):
        checkpoint()
        for left, right, group in list(_groups(ranks[rank], under)):
            below = [link for cell in group for link in under[cell]]
            ground = min(skyline[_columns(left, right)])
            if all(link.lower.glyph is Glyph.ARC_BELOW for link in below):
                # Nothing holds it up, and it would draw long wires after it.
                ground = min(ground, highest[rank + _LONGEST_FALL])
            level = _bridge(below, arms, ground)
            if not below and ground < 0:
                level -= _SHORTEST
            highest[rank] = min(highest[rank], level)
            _raise(skyline, left + _CLEARANCE, right - _CLEARANCE, level)
            for cell in group:
                if cell.glyph is not Glyph.ARC_ABOVE:
                    cell.y = level
                    half = cell.shape.width / 2
                    _raise(skyline, cell.x - half, cell.x + half, level - cell.shape.height)


def _columns(left: float, right: float) -> slice:
    return slice(max(0, int(left // _COLUMN)), int(right // _COLUMN) + 1)


def _raise(skyline: list[float], left: float, right: float, y: float) -> None:
    columns = _columns(left, right)
    skyline[columns] = [min(y, old) for old in skyline[columns]]


def _groups(cells: Sequence[Cell], under: dict[Cell, list[Link]]) -> Iterator[tuple[float, float, list[Cell]]]:
    def extent(cell: Cell) -> tuple[float, float]:
        xs = [cell.x - cell.shape.width / 2, cell.x + cell.shape.width / 2, *(link.end for link in under[cell])]
        return min(xs) - _CLEARANCE, max(xs) + _CLEARANCE

    first, *others = sorted(cells, key=extent)
    (left, right), group = extent(first), [first]
    for cell in others:
        start, end = extent(cell)
        if start > right:
            yield left, right, group
            left, group = start, []
        right = max(right, end)
        group.append(cell)
    yield left, right, group


def _bridge(links: Sequence[Link], arms: dict[Cell, list[float]], ground: float) -> float:
    """Draw the links of one group in a gap above `ground`, and give the y of the gap's top."""
    above = _arches([link.upper for link in links if link.upper.glyph is Glyph.ARC_ABOVE], arms)
    below = _arches([link.lower for link in links if link.lower.glyph is Glyph.ARC_BELOW], arms)
    reserved = {arc: height + (_LABEL_HEIGHT if arc.label else _CLEARANCE) for arc, height in (above | below).items()}
    needs = [
        *reserved.values(),
        *(reserved[a] + reserved[b] for a in above for b in below if _overlap(arms[a], arms[b])),
    ]

    def clearance(link: Link, arcs: dict[Cell, float]) -> float:
        """The height that a link leaves for the arcs on its way sideways, so as not to run along them."""
        left, right = sorted((link.start, link.end))
        shared = {arc: min(right, max(arms[arc])) - max(left, min(arms[arc])) for arc in arcs}
        return max((0.8 * height for arc, height in arcs.items() if shared[arc] > 2 * _LABEL_WIDTH), default=0)

    bending = [link for link in links if link.upper not in above and link.lower not in below]
    clearances = {link: (clearance(link, below), clearance(link, above)) for link in bending}
    needs += [_slope(link) + sum(clearances[link]) for link in bending]
    level = ground - max(needs, default=0)
    for arcs, base, way in ((above, ground, -1), (below, level, 1)):
        for arc, height in arcs.items():
            arc.y = base + way * height
    for link in links:
        start, end = complex(link.start, level), complex(link.end, ground)
        if link.upper in above:
            link.path = turn(end, complex(link.upper.x, link.upper.y))[::-1]
        elif link.lower in below:
            link.path = turn(start, complex(link.lower.x, link.lower.y))
        elif abs(link.start - link.end) < 0.01:
            link.path = joined((start,), (end,))
        else:
            link.path = bend(start + 1j * clearances[link][0], end - 1j * clearances[link][1])
    return level


def _slope(link: Link) -> float:
    """The height in which a link can bend gently."""
    shift = abs(link.start - link.end)
    if link.upper.glyph is None and shift < 2:
        return 2 * _CLEARANCE if link.upper.shape.height else 0
    return max(_SHORTEST, 3.2 * math.sqrt(shift))


def _arches(arcs: Sequence[Cell], arms: dict[Cell, list[float]]) -> dict[Cell, float]:
    """A height for each arc. It clears the label of each narrower arc that it overlaps."""
    heights: dict[Cell, float] = {}
    for arc in sorted(dict.fromkeys(arcs), key=lambda arc: abs(arms[arc][0] - arms[arc][1])):
        natural = min(30, 5 + 1.3 * math.sqrt(abs(arms[arc][0] - arms[arc][1])))
        clear = [height + _LABEL_HEIGHT + 2 for other, height in heights.items() if _overlap(arms[arc], arms[other])]
        heights[arc] = max([natural, *clear])
    return heights


def _overlap(one: Sequence[float], other: Sequence[float]) -> bool:
    return (min(one) < max(other) and min(other) < max(one)) or abs(sum(one) - sum(other)) < 2 * _LABEL_WIDTH
