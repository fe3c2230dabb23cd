"""A figure as the content of a file."""

from __future__ import annotations

from msiam.viewer.drawing import dot, svg, tikz
from msiam.viewer.drawing.figure import Figure
from msiam.viewer.drawing.layout import Layout
from msiam.viewer.prerequisites import require

FORMATS = ("svg", "png", "pdf", "dot", "tex")


def drawn(figure: Figure, extension: str, title: str, types: bool = False) -> str | bytes:
    if extension == "dot":
        return dot.document(figure, title, types)
    layout = Layout(types)
    if extension in ("svg", "tex"):
        write = svg.document if extension == "svg" else tikz.document
        return write(layout.picture(figure), title)
    require("matplotlib", f"drawing a {extension.upper()}")
    from msiam.viewer.drawing.canvas import painted

    return painted(layout.picture(figure), extension)
