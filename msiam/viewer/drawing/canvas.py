"""Pictures as PNG and PDF, through matplotlib."""

from __future__ import annotations

from typing import Any, assert_never

from msiam.viewer.drawing.picture import FILLS, INK, MARGIN, Curve, Picture, Plate, Text
from msiam.viewer.plots import rendered
from msiam.viewer.prerequisites import matplotlib_settings

_DPI = 144
MAX_PIXELS = 40_000_000
_LONGEST_SIDE = 30_000


@matplotlib_settings({})
def painted(picture: Picture, extension: str) -> bytes:
    from matplotlib.figure import Figure
    from matplotlib.patches import FancyBboxPatch, PathPatch
    from matplotlib.path import Path
    from matplotlib.transforms import Affine2D

    width, height = (picture.width + 2 * MARGIN) / 72, (picture.height + 2 * MARGIN) / 72
    figure = Figure(figsize=(width, height), facecolor="white")
    points = Affine2D().scale(1 / 72, -1 / 72).translate(0, height) + figure.dpi_scale_trans
    for depth, mark in enumerate(picture.marks(complex(MARGIN, MARGIN))):
        stroke: dict[str, Any] = {"edgecolor": INK, "linewidth": 1.2, "transform": points, "zorder": depth}
        match mark:
            case Curve(path, dashed):
                outline = Path([(p.real, p.imag) for p in path], [Path.MOVETO] + [Path.CURVE4] * (len(path) - 1))
                figure.add_artist(PathPatch(outline, fill=False, linestyle="--" if dashed else "-", **stroke))
            case Plate(_, across, down, radius, style):
                if 2 * radius == across == down:
                    disc = Path.circle((mark.centre.real, mark.centre.imag), radius)
                    figure.add_artist(PathPatch(disc, facecolor=FILLS[style], **stroke))
                else:
                    corner, box = (mark.corner.real, mark.corner.imag), f"round,pad=0,rounding_size={radius}"
                    figure.add_artist(FancyBboxPatch(corner, across, down, box, facecolor=FILLS[style], **stroke))
            case Text(at, text, size, turned):
                baseline = at.imag + (-0.35 if turned else 0.35) * size
                look = {"size": size, "color": INK, "family": "DejaVu Sans", "parse_math": False, "usetex": False}
                turn = {"rotation": 180 if turned else 0, "rotation_mode": "anchor", "ha": "center"}
                figure.text(at.real, baseline, text, {**look, **turn}, transform=points, zorder=depth)
            case _:
                assert_never(mark)
    dpi = min(_DPI, (MAX_PIXELS / (width * height)) ** 0.5, _LONGEST_SIDE / max(width, height))
    return rendered(figure, extension, dpi)
