"""A figure in Graphviz's own language, with a cluster for each box, to be edited or laid out by other tools."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from msiam.viewer.drawing.figure import Figure, Glyph, Vertex
from msiam.viewer.drawing.picture import FILLS
from msiam_base.text.printable import clipped


def document(figure: Figure, title: str, types: bool) -> str:
    inputs, outputs = [f"in{n}" for n in range(len(figure.inputs))], [f"out{n}" for n in range(len(figure.outputs))]
    edges: list[str] = []
    nodes = list(_level(figure, "n", inputs, outputs, types, edges))
    lines = [
        f"tooltip={_quoted(clipped(title, 200))}; ranksep=0.3",
        'node [fontname=Helvetica, style=filled, fillcolor=white, width=0.3, height=0.3, margin="0.04,0.02"]',
        "edge [fontname=Helvetica, fontsize=10, arrowhead=none]",
        *(f"{name} [shape=point, width=0.02]" for name in (*inputs, *outputs)),
        f"{{ rank=source; {' '.join(inputs)} }}",
        f"{{ rank=sink; {' '.join(outputs)} }}",
        *nodes,
        *edges,
    ]
    return "\n".join(["digraph net {", *(f"  {line}" for line in lines), "}\n"])


def _level(
    figure: Figure, prefix: str, inputs: Sequence[str], outputs: Sequence[str], types: bool, edges: list[str]
) -> Iterator[str]:
    """The nodes of one level. Its wires go to `edges`, since an edge written in a cluster pulls both ends into it."""
    starts = dict(zip(figure.inputs, inputs, strict=True))
    ends = dict(zip(figure.outputs, outputs, strict=True))
    for number, vertex in enumerate(figure.vertices):
        name = f"{prefix}{number}"
        ends.update(dict.fromkeys(vertex.inputs, name))
        if vertex.contents:
            doors = [f"{name}_door{door}" for door in range(len(vertex.outputs))]
            starts.update(zip(vertex.outputs, doors, strict=True))
            yield from _box(vertex, name, doors, types, edges)
            continue
        starts.update(dict.fromkeys(vertex.outputs, name))
        shape = {Glyph.ROUND: "ellipse", Glyph.BAR: "box"}.get(vertex.glyph, "plain")
        yield f'{name} [label={_quoted(vertex.label)}, shape={shape}, fillcolor="{FILLS[vertex.style]}", ordering=in]'
    for wire, text in enumerate(figure.types):
        edges.append(f"{starts[wire]} -> {ends[wire]}" + (f" [label={_quoted(text)}]" if types and text else ""))


def _box(vertex: Vertex, name: str, doors: list[str], types: bool, edges: list[str]) -> Iterator[str]:
    principal, *auxiliary = doors
    lines = ['label=""; style=rounded', f"{principal} [label={_quoted(vertex.label)}, shape=circle]"]
    lines += [f"{door} [shape=point, width=0.08, fillcolor=black]" for door in auxiliary]
    if vertex.glyph is Glyph.CHOICE_BOX:
        for side, content in zip(("else", "then"), vertex.contents, strict=True):
            inside = [f'label="{side}"; style=dashed', *_level(content, f"{name}_{side}", (), auxiliary, types, edges)]
            lines += [f"subgraph cluster_{name}_{side} {{", *(f"  {line}" for line in inside), "}"]
    else:
        ports = [f"{name}_port"] if vertex.glyph is Glyph.LOOP_BOX else []
        lines += [f'{port} [label="↺", shape=circle]' for port in ports]
        lines += _level(vertex.contents[0], f"{name}_", (), [principal, *ports, *auxiliary], types, edges)
    yield from [f"subgraph cluster_{name} {{", *(f"  {line}" for line in lines), "}"]


def _quoted(text: str) -> str:
    """A string literal. Graphviz reads escapes and HTML entities even between quotes."""
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") + '"'
