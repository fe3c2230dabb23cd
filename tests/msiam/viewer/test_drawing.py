"""A picture is checked by its geometry alone: what a reader would see joined, and what covers what."""

import re
import shutil
import subprocess
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest

import msiam
from calculi import worlds, zx
from memories.operations import Operation
from msiam.theorems.generator import Generator
from msiam.viewer.drawing.figure import Glyph
from msiam.viewer.drawing.layout import Layout
from msiam.viewer.drawing.picture import Plate, Text, text_width
from msiam.viewer.subjects import figure_of
from nets.builder import Builder

pygraphviz = pytest.importorskip("pygraphviz", reason="drawing needs the extra `view`")

SVG = "{http://www.w3.org/2000/svg}"


def bounds(mark):
    if isinstance(mark, Plate):
        return mark.centre, complex(mark.width, mark.height) / 2
    return mark.at, complex(text_width(mark.text, mark.size), 0.7 * mark.size) / 2


def gap(points, mark):
    """How far outside a mark each point is. It is negative inside."""
    centre, half = bounds(mark)
    radius = getattr(mark, "radius", 0)
    x, y = abs((points - centre).real) - half.real + radius, abs((points - centre).imag) - half.imag + radius
    return np.hypot(np.maximum(x, 0), np.maximum(y, 0)) + np.minimum(np.maximum(x, y), 0) - radius


def points_of(path):
    t = np.linspace(0, 1, 24)[:, None]
    a, b, c, d = (np.array(path[k : len(path) - 3 + k : 3]) for k in range(4))
    return ((1 - t) ** 3 * a + 3 * (1 - t) ** 2 * t * b + 3 * (1 - t) * t**2 * c + t**3 * d).ravel()


def check(figure, picture):
    wires = picture.wires
    points = np.concatenate([points_of(wire) for wire in wires])
    for vertex, marks in picture.vertices:
        ends, starts = [wires[w][-1] for w in vertex.inputs], [wires[w][0] for w in vertex.outputs]
        if vertex.glyph in (Glyph.ARC_ABOVE, Glyph.ARC_BELOW):
            one, other = ends + starts
            assert abs(one - other) < 0.1
            continue
        plates = [mark for mark in marks if isinstance(mark, Plate)]
        assert all(min(abs(gap(np.array(point), plate)) for plate in plates) < 1.5 for point in ends + starts)
        assert gap(points, plates[0]).min() > -1.5, "a wire runs through a node"
        if not (vertex.symmetric or vertex.contents):
            assert all([p.real for p in row] == sorted(p.real for p in row) for row in (ends, starts))
    if figure.ordered:
        outputs = [wires[wire][-1] for wire in figure.outputs]
        assert all(point.imag == pytest.approx(picture.height) for point in outputs)
        for row in (outputs, [wires[wire][0] for wire in figure.inputs]):
            assert [point.real for point in row] == sorted(point.real for point in row)
    outlines = [marks[0] for _, marks in picture.vertices if marks] + list(picture.labels)
    for one, other in combinations(outlines, 2):
        (a, half_a), (b, half_b) = bounds(one), bounds(other)
        room = half_a + half_b
        assert abs((a - b).real) >= room.real - 1 or abs((a - b).imag) >= room.imag - 1, (one, other)
    boxes = [(content, marks) for vertex, marks in picture.vertices for content in vertex.contents]
    for (content, marks), (corner, inset) in zip(boxes, picture.insets, strict=True):
        assert gap(corner + np.array([0, complex(inset.width, inset.height)]), marks[0]).max() < 0
        doors = [mark for mark in marks[1:] if isinstance(mark, Plate)]
        for wire in content.outputs:
            assert min(gap(np.array(corner + inset.wires[wire][-1]), door) for door in doors) < 0.1
        check(content, inset)


@pytest.mark.parametrize("formulas", [False, True])
@pytest.mark.parametrize("name", ["bell", "teleport", "coin_loop", "fibonacci", "church_tower"])
def test_the_examples_are_drawn_as_they_are_wired(examples, name, formulas):
    figure = figure_of(msiam.load(examples / f"{name}.pcf"))
    check(figure, Layout(formulas, attempts=2).picture(figure))


@pytest.mark.parametrize("seed", range(12))
def test_so_are_random_programs(seed):
    figure = figure_of(msiam.parse(Generator("quantum").program(seed, size=8)), "quantum")
    check(figure, Layout(attempts=1).picture(figure))


def test_so_are_diagrams_with_cycles_and_loops(examples):
    nodes = [zx.Z("a c l", "l b d"), zx.X("d", "c e"), zx.cap("f", "g"), zx.cup("e", "f"), zx.Z("", "")]
    for diagram in (zx.diagram(nodes, "a", "g b"), worlds.load(examples / "switch.iso", "switch")):
        figure = figure_of(diagram)
        check(figure, Layout(attempts=2).picture(figure))


def test_a_diagram_is_drawn_with_its_scalar(examples):
    def labels(diagram):
        return sorted(mark.text for mark in Layout().picture(figure_of(diagram)).marks() if isinstance(mark, Text))

    # Two spiders make CNOT/√2.
    assert labels(zx.load(examples / "zx_bell.qasm")) == ["1.41421", "H", "X", "Z"]
    assert labels(zx.diagram([zx.H("a", "b")], "a", "b")) == ["H"]


def test_formulas_are_written_only_if_asked_for():
    figure = figure_of(msiam.parse("succ new"))
    labels = [[label.text for label in Layout(types).picture(figure).labels] for types in (False, True)]
    assert (labels[0], sorted(labels[1])) == ([], ["1", "1", "1", "1", "1 ⊗ ⊥", "⊥", "⊥", "⊥ ⅋ 1"])
    assert any(isinstance(mark, Text) and mark.text == "succ" for mark in Layout().picture(figure).marks())


@pytest.fixture
def drawn(tmp_path, hostile):
    """Draw a net with a hostile operation and title."""
    builder = Builder()
    net = builder.net(*builder.sync(Operation(hostile[:23]), builder.sync(Operation(hostile[23:]), [builder.one()])))

    def draw(extension):
        path = tmp_path / f"net.{extension}"
        msiam.draw(net, path, formulas=True, title=f"{hostile}\n\\end{{document}}")
        return path

    return draw


def test_text_stays_text_in_svg(drawn, hostile):
    root = ElementTree.parse(drawn("svg")).getroot()
    assert {hostile[:23], hostile[23:]} <= {text.text for text in root.iter(f"{SVG}text")}
    assert {element.tag.removeprefix(SVG) for element in root} == {"title", "rect", "path", "text"}


def test_text_stays_text_in_dot(drawn, hostile):
    graph = pygraphviz.AGraph(string=drawn("dot").read_text(encoding="utf-8"))
    graph.layout("dot")
    root = ElementTree.fromstring(graph.draw(format="svg"))
    assert {hostile[:23], hostile[23:]} <= {text.text for text in root.iter(f"{SVG}text")}


def test_dot_has_a_cluster_for_each_box_and_side(tmp_path, examples):
    program = msiam.load(examples / "coin_loop.pcf")
    msiam.draw(program, tmp_path / "net.dot")
    graph = pygraphviz.AGraph(string=(tmp_path / "net.dot").read_text(encoding="utf-8"))
    [y_box] = [it for it in graph.subgraphs() if (it.name or "").startswith("cluster")]
    [bot_box] = y_box.subgraphs()
    one_side, other_side = (set(side) for side in bot_box.subgraphs())
    # The principal door and two others belong to neither side.
    assert (len(set(bot_box) - one_side - other_side), one_side & other_side) == (3, set())
    assert graph.number_of_edges() == sum(len(node.conclusions) for node in program.net.all_nodes())


def test_text_stays_text_in_tex(drawn):
    text = drawn("tex").read_text(encoding="ascii")
    assert r"\&amp;\$x\_\{\%\#{\ttfamily\char94}{\ttfamily\char126} [U+1F600]" in text
    assert text.count(r"\end{document}") == 1


def test_tex_compiles_alone_and_inside_a_paper(drawn, tmp_path, examples):
    if not shutil.which("pdflatex") or subprocess.run(["kpsewhich", "tikz.sty"], capture_output=True).returncode:
        pytest.skip("there is no pdflatex with TikZ")
    drawn("tex")
    msiam.draw(msiam.load(examples / "coin_loop.pcf"), tmp_path / "loop.tex", formulas=True)
    paper = r"\documentclass{article}\usepackage{tikz}\begin{document}\input{loop}\newpage\input{net}\end{document}"
    (tmp_path / "paper.tex").write_text(paper)
    for name, pages in (("net", "1"), ("paper", "2")):
        command = ["pdflatex", "-halt-on-error", "-no-shell-escape", name]
        log = subprocess.run(command, cwd=tmp_path, capture_output=True, stdin=subprocess.DEVNULL, text=True).stdout
        assert re.findall(r"Output written on \S+ \((\d+) page", log) == [pages], log


def test_png_and_pdf(drawn):
    image = pytest.importorskip("matplotlib.image", reason="PNG and PDF need the extra `view`")
    pixels = image.imread(drawn("png"))[..., :3]
    sync_colour = np.array([0xDC, 0xEB, 0xFB]) / 255
    assert 0.1 < (abs(pixels - sync_colour).max(axis=2) < 0.01).mean() < 0.6
    assert drawn("pdf").read_bytes().startswith(b"%PDF")
