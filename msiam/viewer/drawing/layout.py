"""The picture of a figure. A box's contents are laid out first, and the box is then one cell of the level around it."""

from __future__ import annotations

from collections.abc import Sequence
from random import Random
from typing import NamedTuple

from attrs import evolve

from msiam.viewer.drawing import layers
from msiam.viewer.drawing.figure import Figure, Glyph, Vertex
from msiam.viewer.drawing.glyphs import CAP, CUP, Shape, passage, shapes_of
from msiam.viewer.drawing.heights import drop
from msiam.viewer.drawing.labels import Occupancy
from msiam.viewer.drawing.layers import Cell, Link
from msiam.viewer.drawing.picture import Path, Picture, Point, Text, joined, line, moved
from msiam.viewer.prerequisites import require
from msiam_base.budget import checkpoint, seconds_left

# Where a wire leaves the picture, and where it leaves a box's content.
_END = Shape(30, 22, (line(-22j, 0j),), (line(0j, 22j),))
_DOOR = Shape(12, 0, ((0j,),))
_HEADROOM = 14
# A level with more vertices than this runs down the page.
_FITS_A_SCREEN = 110
# Further attempts may lay out this many cells in all, so that they add a few seconds at most.
_SPARE_CELLS = 12_000
# With less time left than this, the first attempt has to do.
_SPARE_SECONDS = 3.0


class _Strand(NamedTuple):
    """A stretch of a wire. A wire that closes a cycle has one that goes `upwards`, between two arcs."""

    link: Link
    upwards: bool = False


class _Attempt(NamedTuple):
    """One layout of a level.

    `wires` holds the strands of each wire, and `pieces` the links of one rank into which each strand is cut.
    """

    vertices: list[Cell]
    top: list[Cell]
    cells: list[Cell]
    wires: list[list[_Strand]]
    pieces: dict[_Strand, list[Link]]

    @property
    def links(self) -> list[Link]:
        return [link for piece in self.pieces.values() for link in piece]

    @property
    def cost(self) -> float:
        """How hard it is to read, counted in crossings. A long way sideways adds to it, and so does a larger size."""
        sideways = sum(abs(link.start - link.end) for link in self.links)
        width, height = max(cell.x for cell in self.cells), max(cell.shape.height - cell.y for cell in self.cells)
        return layers.crossings(self.links) + sideways / 150 + width / 50 + height / 12


class Layout:
    """A maker of pictures, which lays each figure out once. With `types`, every wire is labelled with its type.

    What `dot` finds depends much on the order of its input, so the least tangled of up to `attempts` is taken.
    """

    def __init__(self, types: bool = False, attempts: int = 40) -> None:
        require("pygraphviz", "drawing")
        self.types = types
        self.attempts = attempts
        self._pictures: dict[Figure, Picture] = {}
        self._shapes: dict[tuple[object, ...], list[Shape]] = {}
        self.spare_cells = _SPARE_CELLS

    def picture(self, figure: Figure) -> Picture:
        if not figure.vertices and not figure.types:
            return Picture(0, 0, (), (), (), (), ())
        if figure not in self._pictures:
            random = Random(0)
            attempts = [self._attempt(figure, None)]
            size = len(attempts[0].cells)
            more = min(self.attempts - 1, size, self.spare_cells // (4 * size))
            self.spare_cells -= more * size
            attempts += [self._attempt(figure, random) for _ in range(more) if seconds_left() > _SPARE_SECONDS]
            self._pictures[figure] = _finished(figure, min(attempts, key=lambda attempt: attempt.cost))
        return self._pictures[figure]

    def _cell(self, vertex: Vertex, random: Random | None) -> Cell:
        key = vertex.glyph, vertex.label, vertex.style, len(vertex.inputs), len(vertex.outputs), vertex.contents
        if key not in self._shapes:
            self._shapes[key] = shapes_of(vertex, [self.picture(content) for content in vertex.contents])
        shape = random.choice(self._shapes[key]) if random else self._shapes[key][0]
        return Cell(shape, vertex.glyph, vertex.label, vertex.symmetric)

    def _attempt(self, figure: Figure, random: Random | None) -> _Attempt:
        checkpoint()
        vertices = [self._cell(vertex, random) for vertex in figure.vertices]
        end = _END if figure.ordered else _DOOR
        top, bottom = [Cell(end) for _ in figure.inputs], [Cell(end) for _ in figure.outputs]
        cells = [*top, *vertices, *bottom]
        links = _links(figure, vertices, top, bottom)
        closing = _closing(cells, links)
        wires = [_looped(link, cells) if link in closing else [_Strand(link)] for link in links]
        if self.types:
            wires = [_labelled(wire, text, cells) for wire, text in zip(wires, figure.types, strict=True)]
        strands = [strand for wire in wires for strand in wire]
        if random:
            random.shuffle(cells)
            random.shuffle(strands)
        fall = 2 if len(vertices) > _FITS_A_SCREEN else 0
        layers.rank(cells, [strand.link for strand in strands], top, bottom, fall)
        pieces = {strand: layers.cut_up(strand.link, cells) for strand in strands}
        attempt = _Attempt(vertices, top, cells, wires, pieces)
        layers.order(cells, attempt.links, [top, bottom] if figure.ordered else [], not random or random.random() < 0.5)
        drop(cells, attempt.links)
        return attempt


def _links(figure: Figure, vertices: Sequence[Cell], top: Sequence[Cell], bottom: Sequence[Cell]) -> list[Link]:
    """A link for each wire."""
    starts = {wire: (cell, 0) for wire, cell in zip(figure.inputs, top, strict=True)}
    ends = {wire: (cell, 0) for wire, cell in zip(figure.outputs, bottom, strict=True)}
    for vertex, cell in zip(figure.vertices, vertices, strict=True):
        starts.update((wire, (cell, port)) for port, wire in enumerate(vertex.outputs))
        ends.update((wire, (cell, port)) for port, wire in enumerate(vertex.inputs))
    return [Link(*starts[wire], *ends[wire]) for wire in range(len(figure.types))]


def _closing(cells: Sequence[Cell], links: Sequence[Link]) -> set[Link]:
    """Links without which there is no cycle: those that a depth-first search finds going back."""
    under: dict[Cell, list[Link]] = {cell: [] for cell in cells}
    for link in links:
        under[link.upper].append(link)
    closing, done = set(), set()
    for root in cells:
        trail = {} if root in done else {root: iter(under[root])}
        while trail:
            step = next(trail[next(reversed(trail))], None)
            if step is None:
                done.add(trail.popitem()[0])
            elif step.lower in trail:
                closing.add(step)
            elif step.lower not in done:
                trail[step.lower] = iter(under[step.lower])
    return closing


def _looped(link: Link, cells: list[Cell]) -> list[_Strand]:
    cap, cup = Cell(CAP, Glyph.ARC_ABOVE), Cell(CUP, Glyph.ARC_BELOW)
    cells += [cap, cup]
    return [
        _Strand(Link(link.upper, link.output, cup, 0)),
        _Strand(Link(cap, 0, cup, 1), upwards=True),
        _Strand(Link(cap, 1, link.lower, link.input)),
    ]


def _labelled(wire: list[_Strand], text: str, cells: list[Cell]) -> list[_Strand]:
    if not text:
        return wire
    link, label = wire[0].link, Cell(passage(text))
    cells.append(label)
    return [_Strand(evolve(link, lower=label, input=0)), _Strand(evolve(link, upper=label, output=0)), *wire[1:]]


def _path(links: Sequence[Link]) -> Path:
    first, last = links[0], links[-1]
    start = _placed(first.upper.shape.outputs[first.output], complex(first.upper.x, first.upper.y))
    end = _placed(last.lower.shape.inputs[last.input], complex(last.lower.x, last.lower.y))
    return joined(start, *(link.path for link in links), end)


def _placed(path: Path, at: Point) -> Path:
    return tuple(point + at for point in path)


def _finished(figure: Figure, attempt: _Attempt) -> Picture:
    """The picture, with its top left corner at the origin."""
    vertices, top, cells, wires, pieces = attempt
    ceiling = min(cell.y - (_HEADROOM if cell.shape is CAP and cell.label else cell.shape.height) for cell in cells)
    for cell in top:
        cell.y = ceiling
    left = min(cell.x - cell.shape.width / 2 for cell in cells)
    right = max(cell.x + cell.shape.width / 2 for cell in cells)
    shift = -complex(left, ceiling)
    paths = [joined(*(_path(pieces[strand])[:: -1 if strand.upwards else 1] for strand in wire)) for wire in wires]
    paths = [_placed(path, shift) for path in paths]
    at = {cell: complex(cell.x, cell.y) + shift for cell in cells}
    marks = {cell: tuple(moved(mark, at[cell]) for mark in cell.shape.marks) for cell in cells}
    occupancy = Occupancy(paths)
    for link in attempt.links:
        for arc in (link.upper, link.lower):
            if arc.label and not marks[arc]:
                half_span = abs(link.start - link.end)
                marks[arc] = (occupancy.label(arc.label, at[arc], half_span, above=arc is link.upper),)
    return Picture(
        right - left,
        -ceiling,
        tuple((vertex, marks[cell]) for vertex, cell in zip(figure.vertices, vertices, strict=True)),
        tuple(paths),
        figure.types,
        tuple(mark for cell in cells if cell.glyph is None for mark in marks[cell] if isinstance(mark, Text)),
        tuple((at[cell] + corner, inset) for cell in vertices for corner, inset in cell.shape.insets),
    )
