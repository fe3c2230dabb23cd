"""The picture of one vertex, in coordinates whose origin is the middle of its bottom side."""

from __future__ import annotations

from collections.abc import Sequence
from typing import assert_never

from attrs import evolve, frozen

from msiam.viewer.drawing.figure import Glyph, Vertex
from msiam.viewer.drawing.picture import (
    Curve,
    Mark,
    Path,
    Picture,
    Plate,
    Point,
    Text,
    bend,
    joined,
    line,
    text_width,
    turn,
)

FONT = 14
SMALL_FONT = 11
RADIUS = 11
# Between the ports of one vertex, and between the lanes at the bottom of a ⊥-box.
PITCH = 24
_LANE = 9
_FORK = 6
_PADDING = 12
_CAPTION = 20


@frozen
class Shape:
    """A drawn vertex: its size, its marks, and the pictures of its contents.

    Each of `inputs` is the end of a wire, from the top side in; each of `outputs` its start, out to the bottom.
    """

    width: float
    height: float
    inputs: tuple[Path, ...] = ()
    outputs: tuple[Path, ...] = ()
    marks: tuple[Mark, ...] = ()
    insets: tuple[tuple[Point, Picture], ...] = ()


CAP = Shape(PITCH, 0, outputs=((0j,), (0j,)))
CUP = Shape(PITCH, 0, inputs=((0j,), (0j,)))


def shapes_of(vertex: Vertex, contents: Sequence[Picture]) -> list[Shape]:
    """The ways to draw a vertex. A ⊥-box has several places for its principal door."""
    match vertex.glyph:
        case Glyph.ROUND:
            return [_round(vertex)]
        case Glyph.BAR:
            return [_bar(vertex)]
        case Glyph.BOX | Glyph.LOOP_BOX:
            return [_box(vertex, contents[0])]
        case Glyph.CHOICE_BOX:
            return _choice_boxes(vertex, contents)
        case Glyph.ARC_ABOVE:
            return [CAP]
        case Glyph.ARC_BELOW:
            return [CUP]
        case _:
            assert_never(vertex.glyph)


def passage(label: str = "") -> Shape:
    """A point that a wire passes, with room for a label on its right."""
    if not label:
        return Shape(2, 0, ((0j,),), ((0j,),))
    half = 2 * round(text_width(label, SMALL_FONT) / 4) + 4
    return Shape(2 * half + 2, 14, ((-half - 14j,),), ((-half + 0j,),), (Text(1 - 7j, label, SMALL_FONT),))


def _spread(n: int) -> list[float]:
    return [PITCH * (index - (n - 1) / 2) for index in range(n)]


def _round(vertex: Vertex) -> Shape:
    size = FONT if len(vertex.label) < 2 else FONT - 2
    width = max(2.0 * RADIUS, text_width(vertex.label, size) + (10 if len(vertex.label) > 2 else 0))
    above, below = (RADIUS + (_FORK * (n - 1) if n else 0) for n in (len(vertex.inputs), len(vertex.outputs)))
    centre = -1j * below

    def leg(x: float, y: float) -> Path:
        """From the side of the shape to the rim of the disc."""
        port = centre + complex(x, y)
        towards = centre + min(width / 2 - RADIUS, abs(x) / 2) * (1 if x > 0 else -1)
        direction = (port - 0.35j * y - towards) / abs(port - 0.35j * y - towards)
        rim = towards + RADIUS * direction
        return (port, port - 0.25j * y, rim + 2 * direction, rim) if x else joined(line(port, rim))

    return Shape(
        max(width, PITCH * (max(len(vertex.inputs), len(vertex.outputs)) - 1) + 2),
        above + below,
        tuple(leg(x, -above) for x in _spread(len(vertex.inputs))),
        tuple(leg(x, below)[::-1] for x in _spread(len(vertex.outputs))),
        _disc(centre, vertex.label, vertex.style, width, size),
    )


def _disc(centre: Point, label: str, style: str, width: float = 2 * RADIUS, size: float = FONT) -> tuple[Mark, ...]:
    """A disc with its label. The connectives are drawn, since many fonts lack them."""
    plate = Plate(centre, width, 2 * RADIUS, RADIUS, style)
    if label in ("⊗", "⊕"):
        arm = RADIUS * (1j**0.5 if label == "⊗" else 1)
        return plate, Curve(line(centre - arm, centre + arm)), Curve(line(centre - 1j * arm, centre + 1j * arm))
    if label == "⊥":
        return plate, Curve(line(centre - 6j, centre + 4j)), Curve(line(centre - 5 + 4j, centre + 5 + 4j))
    if label == "⅋":
        return plate, Text(centre, "&", size + 1, turned=True)
    return (plate, Text(centre, label, size)) if label else (plate,)


def _bar(vertex: Vertex) -> Shape:
    width = max(text_width(vertex.label, FONT) + 12, PITCH * max(len(vertex.inputs), len(vertex.outputs), 1))
    height = 2 * RADIUS + 2
    centre = -0.5j * height
    return Shape(
        width,
        height,
        tuple((complex(x, -height),) for x in _spread(len(vertex.inputs))),
        tuple((complex(x, 0),) for x in _spread(len(vertex.outputs))),
        (Plate(centre, width, height, 3, vertex.style), Text(centre, vertex.label, FONT)),
    )


def _door(at: Point) -> Plate:
    return Plate(at, 8, 6, 1, "door")


def _box(vertex: Vertex, content: Picture) -> Shape:
    """An exponential box. The frame's bottom side runs through the doors, each under its wire."""
    width, height = content.width + 2 * _PADDING + 6, content.height + _PADDING + RADIUS + 4
    corner = complex(-content.width / 2, -2 * RADIUS - 4 - content.height)
    marks: list[Mark] = [Plate(-1j * (RADIUS + height / 2), width, height, 8, "frame")]
    wires, outputs = list(content.wires), []
    for index, wire in enumerate(vertex.contents[0].outputs):
        door = complex((corner + wires[wire][-1]).real, -RADIUS)
        is_port = index == 1 and vertex.glyph is Glyph.LOOP_BOX
        reach = 1j * (RADIUS if index == 0 or is_port else 0)
        wires[wire] = joined(wires[wire], (door - reach - corner,))
        if is_port:
            marks += _disc(door, "↺", "node")
        elif index == 0:
            marks += _disc(door, vertex.label, "node")
        else:
            marks.append(_door(door))
        if not is_port:
            outputs.append(joined((door + reach,), (door + 1j * RADIUS,)))
    inset = corner, evolve(content, wires=tuple(wires))
    return Shape(width, height + RADIUS, (), tuple(outputs), tuple(marks), (inset,))


def _choice_boxes(vertex: Vertex, contents: Sequence[Picture]) -> list[Shape]:
    """The shapes of a ⊥-box. Its sides stand apart. Under them each door has a lane, where its two wires meet."""
    doors = len(vertex.outputs) - 1
    widths = [max(content.width, 36) + 2 * _PADDING for content in contents]
    spare = max(0.0, PITCH * (doors + 2) - sum(widths)) / 2
    widths = [width + spare for width in widths]
    width, band = sum(widths), _LANE * doors + RADIUS + 8
    height = max(content.height for content in contents) + _CAPTION + band
    floor, top = -1j * (RADIUS + band), -1j * (RADIUS + height)
    divide = widths[0] - width / 2
    middles = divide - widths[0] / 2, divide + widths[1] / 2
    corners = [floor + x - complex(it.width / 2, it.height) for x, it in zip(middles, contents, strict=True)]
    ends = [
        [(corner + content.wires[wire][-1]).real for wire in figure.outputs]
        for corner, content, figure in zip(corners, contents, vertex.contents, strict=True)
    ]
    # The doors stand under the wider side's wires, which then drop straight.
    wide = int(widths[1] > widths[0])
    places = ends[wide]
    lanes = sorted(range(doors), key=lambda door: places[door], reverse=not wide)
    insets = []
    for corner, content, figure, starts in zip(corners, contents, vertex.contents, ends, strict=True):
        wires = list(content.wires)
        for door, wire in enumerate(figure.outputs):
            lane = floor.imag + _LANE * (lanes.index(door) + 1)
            way = _through_lane(starts[door], places[door], lane)
            wires[wire] = joined(wires[wire], *(tuple(point - corner for point in path) for path in way))
        insets.append((corner, evolve(content, wires=tuple(wires))))
    marks: tuple[Mark, ...] = (
        Plate(-1j * (RADIUS + height / 2), width, height, 8, "choice"),
        Curve(line(divide + top, divide + floor), dashed=True),
        Text(top - width / 2 + 20 + 11j, "else", SMALL_FONT),
        Text(top + divide + 21 + 11j, "then", SMALL_FONT),
        *(_door(complex(x, -RADIUS)) for x in places),
    )
    outputs = [line(complex(x, -RADIUS), complex(x, 0)) for x in places]
    beside = (min(places, default=0) - PITCH - 4, max(places, default=0) + PITCH + 4, middles[1 - wide])
    return [
        Shape(
            width,
            height + RADIUS,
            outputs=((complex(x, 0),), *outputs),
            marks=(*marks, *_disc(complex(x, -RADIUS), vertex.label, "node")),
            insets=tuple(insets),
        )
        for x in beside
        if abs(x) < width / 2 - RADIUS - 6
    ]


def _through_lane(start: float, door: float, lane: float) -> list[Path]:
    arrival: Path = (complex(door, -RADIUS),)
    if abs(door - start) < 2 * _LANE:
        return [bend(complex(start, lane - _LANE), complex(door, lane + _LANE)), arrival]
    way = _LANE if door > start else -_LANE
    into = turn(complex(start, lane - _LANE), complex(start + way, lane))
    return [into, turn(complex(door, lane + _LANE), complex(door - way, lane))[::-1], arrival]
