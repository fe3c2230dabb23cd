"""One level of a figure in layers, by Graphviz's `dot`: first a rank for each cell, and then its place in that rank.

Between the two, every link is cut into links of one rank each. So `dot` keeps a way clear for each wire, and we can
draw the wires ourselves, in the style of proof nets.
"""

from __future__ import annotations

from bisect import bisect_right, insort
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from attrs import define, field

from msiam.viewer.drawing.figure import Glyph
from msiam.viewer.drawing.glyphs import Shape, passage
from msiam.viewer.drawing.graphviz import lay_out
from msiam.viewer.drawing.of_nets import TooLarge
from msiam.viewer.drawing.picture import Path

MAX_CELLS = 20_000
# Above this many cells, `dot` is told to settle for less.
_MANY_CELLS = 1_200
_SEPARATION = 14
# How hard `dot` tries to keep a link vertical, by how many of its two ends are mere points on a wire.
_STRAIGHTNESS = (2, 3, 8)


@define(eq=False)
class Cell:
    """A vertex, or a point on a wire. (x, y) is the middle of its bottom side. An arc's is its apex."""

    shape: Shape
    glyph: Glyph | None = None
    label: str = ""
    symmetric: bool = False
    rank: int = 0
    x: float = 0
    y: float = 0


@define(eq=False)
class Link:
    """A stretch of wire, from the `output`-th output of `upper` to the `input`-th input of `lower`."""

    upper: Cell
    output: int
    lower: Cell
    input: int
    path: Path = field(default=(), repr=False)

    @property
    def start(self) -> float:
        return self.upper.x + self.upper.shape.outputs[self.output][-1].real

    @property
    def end(self) -> float:
        return self.lower.x + self.lower.shape.inputs[self.input][0].real


def rank(cells: Sequence[Cell], links: Sequence[Link], top: Sequence[Cell], bottom: Sequence[Cell], fall: int) -> None:
    """Keep the links short, with the cells `top` and `bottom` in ranks of their own.

    Short links alone put all the gates of a circuit side by side, in a tangle. So a cut that takes a value can be made
    to lie `fall` ranks under the cut that gives it, and the net then runs down the page as the circuit does.
    """
    names = {cell: number for number, cell in enumerate(cells)}
    lines = ["mclimit=0.01 nslimit=0.01", *map(str, names.values())]
    for link in links:
        # Two arcs that meet need a point to meet in.
        length = 2 if link.upper.glyph is Glyph.ARC_ABOVE and link.lower.glyph is Glyph.ARC_BELOW else 1
        lines.append(f"{names[link.upper]} -> {names[link.lower]} [minlen={length}]")
    if fall:
        lines += [f"{names[a]} -> {names[b]} [minlen={fall} weight=0]" for a, b in _flow(links)]
    lines += [_row("source", (names[cell] for cell in top)), _row("sink", (names[cell] for cell in bottom))]
    places = _dot(["phase=1", *lines], "rank")
    for cell, name in names.items():
        cell.rank = int(places[name])


def _flow(links: Sequence[Link]) -> Iterator[tuple[Cell, Cell]]:
    """For each axiom, the cuts under its two ends. A value comes in by the first end, and leaves by the second."""
    under = {(link.upper, link.output): link.lower for link in links}
    roots: dict[Cell, Cell] = {}

    def root(cell: Cell) -> Cell:
        trail = []
        while cell not in roots and (cell, 0) in under:
            trail.append(cell)
            cell = under[cell, 0]
        cell = roots.get(cell, cell)
        roots.update(dict.fromkeys(trail, cell))
        return cell

    for link in links:
        if link.upper.glyph is Glyph.ARC_ABOVE and link.output == 0:
            giver, taker = root(link.lower), root(under[link.upper, 1])
            if giver is not taker and giver.glyph is taker.glyph is Glyph.ARC_BELOW:
                yield giver, taker


def cut_up(link: Link, cells: list[Cell]) -> list[Link]:
    """The link as links of one rank each, through new cells."""
    passages = [Cell(passage(), rank=rank) for rank in range(link.upper.rank + 1, link.lower.rank)]
    cells += passages
    if len(cells) > MAX_CELLS:
        raise TooLarge(f"its wires would have more than {MAX_CELLS:,} bends")
    links = [Link(upper, 0, lower, 0) for upper, lower in pairwise([link.upper, *passages, link.lower])]
    links[0].output, links[-1].input = link.output, link.input
    return links


def order(cells: Sequence[Cell], links: Sequence[Link], rows: Iterable[Sequence[Cell]], guard_boxes: bool) -> None:
    """Give each cell its x, with few crossings. The cells of each of `rows` stay in their order.

    To spare one crossing, `dot` will take a wire right round a box. With `guard_boxes`, unseen edges
    hang each box from the top rank, so that the way round costs crossings too.
    """
    names = {cell: number for number, cell in enumerate(cells)}
    effort = "mclimit=1" if len(cells) < _MANY_CELLS else f"mclimit=0.3 nslimit={(_MANY_CELLS / len(cells)) ** 2:.4f}"
    lines = [f"{effort} nodesep={_SEPARATION / 72:.3f}"]
    lines += [f"{name} [{_outline(cell.shape)}]" for cell, name in names.items()]
    for link in links:
        start = "" if link.upper.symmetric else _port(link.upper.shape.outputs[link.output][-1].real)
        end = "" if link.lower.symmetric else _port(link.lower.shape.inputs[link.input][0].real)
        passages = [link.upper.glyph, link.lower.glyph].count(None)
        straightness = _STRAIGHTNESS[passages]
        if link.upper.glyph is Glyph.ARC_ABOVE or link.lower.glyph is Glyph.ARC_BELOW:
            straightness = 2
        lines.append(f"{names[link.upper]}{start} -> {names[link.lower]}{end} [weight={straightness}]")
    for row in rows:
        lines.append(_row("same", (names[cell] for cell in row)))
        lines += [f"{names[left]} -> {names[right]} [weight=1]" for left, right in pairwise(row)]
    lines += _ladder(cells, links, names)
    for name in [name for cell, name in names.items() if guard_boxes and cell.shape.insets and cell.rank]:
        lines += [_row("same", ["r0", f"m{name}"]), *[f"m{name} -> {name} [weight=0]"] * 2]
    places = _dot(lines, "pos")
    for cell, name in names.items():
        cell.x = float(places[name].partition(",")[0])
    _untwist(links)


def _untwist(links: Sequence[Link]) -> None:
    """Hand out the ports of each symmetric cell from left to right."""
    outputs: Counter[Cell] = Counter()
    inputs: Counter[Cell] = Counter()
    for link in sorted((link for link in links if link.upper.symmetric), key=lambda link: link.end):
        link.output = outputs[link.upper]
        outputs[link.upper] += 1
    for link in sorted((link for link in links if link.lower.symmetric), key=lambda link: link.start):
        link.input = inputs[link.lower]
        inputs[link.lower] += 1


def crossings(links: Sequence[Link]) -> int:
    ends: dict[int, list[float]] = defaultdict(list)
    count = 0
    for link in sorted(links, key=lambda link: (link.start, link.end)):
        earlier = ends[link.upper.rank]
        count += len(earlier) - bisect_right(earlier, link.end)
        insort(earlier, link.end)
    return count


def _ladder(cells: Sequence[Cell], links: Sequence[Link], names: dict[Cell, int]) -> list[str]:
    """Hold each part of the figure to its ranks: `dot` would start every connected part at the top."""
    rows: dict[int, list[str]] = {rank: [] for rank in range(max(cell.rank for cell in cells) + 1)}
    entered = {link.lower for link in links}
    for cell in cells:
        if cell not in entered:
            rows[cell.rank].append(str(names[cell]))
    lines = [f"r{rank} -> r{rank + 1}" for rank in range(len(rows) - 1)]
    return lines + [_row("same", [f"r{rank}", *row]) for rank, row in rows.items()]


def _row(kind: str, names: Iterable[object]) -> str:
    return f"{{rank={kind} {' '.join(map(str, names))}}}"


def _port(x: float) -> str:
    return f':"p{round(x / 2)}"' if round(x / 2) else ""


def _outline(shape: Shape) -> str:
    """A shape's attributes. Graphviz takes ports only in a table, so off-centre ports make a row of empty cells."""
    places = {round(path[0].real / 2) for path in shape.inputs} | {round(path[-1].real / 2) for path in shape.outputs}
    if not places - {0}:
        return f"shape=box fixedsize=true width={shape.width / 72:.3f} height=0.1"
    half = max(round(shape.width / 2), 2 * max(map(abs, places)) + 1)
    row, x = [], -half
    for place in sorted(places - {0}):
        row += [*_spacer(2 * place - 1 - x), f'<td port="p{place}" width="2" height="8"></td>']
        x = 2 * place + 1
    row += _spacer(half - x)
    return f'label=<<table border="0" cellspacing="0" cellpadding="0"><tr>{"".join(row)}</tr></table>>'


def _spacer(width: int) -> list[str]:
    """Empty table cells of this width in all. One is at most 65,535 points wide."""
    return [f'<td width="{min(60_000, width - x)}" height="8"></td>' for x in range(0, width, 60_000)]


def _dot(lines: Iterable[str], attribute: str) -> dict[int, str]:
    """That attribute of each numbered node, once it is laid out. No text of the user's is ever in `lines`."""
    # Without labels, Graphviz loads no font.
    return lay_out("\n".join(['digraph { splines=none node [shape=plain label=""]', *lines, "}"]), attribute)
