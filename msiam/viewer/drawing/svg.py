"""Pictures as SVG: a file of its own, or the pieces that a page puts together."""

from __future__ import annotations

from html import escape
from typing import assert_never

from msiam.viewer.drawing.picture import FILLS, INK, MARGIN, Curve, Mark, Path, Picture, Plate, Point, Text, number
from msiam_base.text.printable import clipped

_FONTS = "Helvetica, Arial, 'DejaVu Sans', sans-serif"


def document(picture: Picture, title: str) -> str:
    """An SVG file. Every colour is an attribute, so it needs no style sheet, and sets none on a page that holds it."""
    width, height = number(picture.width + 2 * MARGIN), number(picture.height + 2 * MARGIN)
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}"'
            f' role="img" font-family="{_FONTS}" text-anchor="middle" stroke-width="1.2">',
            f"<title>{escape(clipped(title, 200))}</title>",
            f'<rect width="{width}" height="{height}" fill="#fff"/>',
            *(_element(mark, _paint(mark)) for mark in picture.marks(complex(MARGIN, MARGIN))),
            "</svg>\n",
        ]
    )


def layers(picture: Picture) -> tuple[str, str]:
    """What lies behind the picture's insets, and what in front. Classes stand for colours."""
    vertices = []
    for vertex, marks in picture.vertices:
        span = "" if vertex.span is None else f' data-span="{vertex.span[0]} {vertex.span[1]}"'
        # An arc is no more than its two wires.
        is_arc = not any(isinstance(mark, Plate) for mark in marks)
        arms = f' data-arms="{" ".join(map(str, (*vertex.inputs, *vertex.outputs)))}"' if is_arc else ""
        body = "".join(_element(mark, _classes(mark)) for mark in marks)
        vertices.append(f'<g class="vertex" data-title="{escape(vertex.title)}"{span}{arms}>{body}</g>')
    wires = [
        f'<path class="wire" data-title="{escape(text)}" d="{_outline(path)}"/>'
        for path, text in zip(picture.wires, picture.types, strict=True)
    ]
    return "".join(vertices), "".join([*wires, *(_element(label, "") for label in picture.labels)])


def _paint(mark: Mark) -> str:
    match mark:
        case Curve():
            dashes = ' stroke-dasharray="4 4"' if mark.dashed else ""
            return f' fill="none" stroke="{INK}"{dashes}'
        case Plate():
            return f' fill="{FILLS[mark.style]}" stroke="{INK}"'
        case Text():
            return f' fill="{INK}"'
        case _:
            assert_never(mark)


def _classes(mark: Mark) -> str:
    if isinstance(mark, Plate):
        return f' class="{mark.style}"'
    return ' class="dashed"' if isinstance(mark, Curve) and mark.dashed else ""


def _element(mark: Mark, look: str) -> str:
    match mark:
        case Curve(path):
            return f'<path d="{_outline(path)}"{look}/>'
        case Plate(_, width, height, radius):
            size = f'width="{number(width)}" height="{number(height)}" rx="{number(radius)}"'
            return f'<rect x="{number(mark.corner.real)}" y="{number(mark.corner.imag)}" {size}{look}/>'
        case Text(at, text, points, turned):
            turn = f' transform="rotate(180 {_pair(at)})"' if turned else ""
            place = f'x="{number(at.real)}" y="{number(at.imag + 0.35 * points)}"'
            return f'<text {place} font-size="{number(points)}"{turn}{look}>{escape(text)}</text>'
        case _:
            assert_never(mark)


def _pair(point: Point) -> str:
    return f"{number(point.real)} {number(point.imag)}"


def _outline(path: Path) -> str:
    pieces = [f"M{_pair(path[0])}"]
    for first, second, end in zip(path[1::3], path[2::3], path[3::3], strict=True):
        pieces.append(f"L{_pair(end)}" if second == end else f"C{_pair(first)} {_pair(second)} {_pair(end)}")
    return "".join(pieces)
