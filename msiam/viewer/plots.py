"""An answer as a chart: the outcomes with their intervals, and the bounds on convergence as the run went."""

from __future__ import annotations

import io
import math
import os
import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from msiam.answer.outcomes import Value
from msiam.answer.result import Result
from msiam.answer.table import shots_of, show_value, shown_outcomes
from msiam.viewer.extra import format_of, require
from msiam.viewer.text import clipped
from pcf.text.output import write_file

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS = ("png", "svg", "pdf")
MAX_BARS = 32

# Each result has a colour, a hatching and a dash of its own, so that the chart can be read in grey.
_LOOKS = (
    ("#0072b2", "", "-"),
    ("#e69f00", "///", "--"),
    ("#009e73", "...", "-."),
    ("#cc79a7", "xxx", ":"),
    ("#56b4e9", "\\\\\\", (0, (5, 1, 1, 1, 1, 1))),
)


def check_plot(path: str | os.PathLike[str]) -> str:
    """The format to plot in. Call it before a run, so that a fault does not cost the run."""
    extension = format_of(path, FORMATS)
    require("matplotlib", "a plot")
    return extension


def save_plot(results: Result | Mapping[str, Result], path: str | os.PathLike[str]) -> None:
    extension = check_plot(path)
    write_file(path, rendered(chart(results), extension))


def rendered(figure: Figure, extension: str, dpi: float = 150) -> bytes:
    """The same figure always gives the same bytes."""
    from matplotlib import rc_context

    undated: dict[str, dict[str, None]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}
    data = io.BytesIO()
    with rc_context({"svg.hashsalt": "msiam", "pdf.fonttype": 42}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(data, format=extension, dpi=dpi, metadata=undated[extension])
    return data.getvalue()


def chart(results: Result | Mapping[str, Result]) -> Figure:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    named = {results.method or results.engine: results} if isinstance(results, Result) else dict(results)
    with rc_context({"text.usetex": False, "axes.spines.top": False, "axes.spines.right": False}):
        figure = Figure(figsize=(11, 4.4), layout="constrained")
        left, right = figure.subplots(1, 2, width_ratios=(6, 5))
        _outcomes(left, named)
        _bounds(right, named)
    return figure


def _outcomes(axes: Axes, results: Mapping[str, Result]) -> None:
    listed = list(dict.fromkeys(it.value for result in results.values() for it in shown_outcomes(result)))
    values = sorted(listed[:MAX_BARS])
    width = 0.8 / max(1, len(results))
    for number, (name, result) in enumerate(results.items()):
        colour, hatch, _ = _LOOKS[number % len(_LOOKS)]
        places = [index - 0.4 + width * (number + 0.5) for index in range(len(values))]
        intervals = _intervals(result, values)
        lower, widths = [low for low, _ in intervals], [high - low for low, high in intervals]
        bars = axes.bar(places, lower, width, color=colour, hatch=hatch, edgecolor="white", label=name)
        if values and result.unfinished is None:
            axes.errorbar(places, lower, ([0.0] * len(values), widths), fmt="none", ecolor="black", capsize=3)
        if len(values) * len(results) <= 10:
            for bar, (low, high) in zip(bars, intervals, strict=True):
                place = bar.get_center()[0], high
                axes.annotate(_caption(low, high), place, (0, 3), textcoords="offset points", ha="center", fontsize=9)
    labels = [clipped(show_value(value), 24) for value in values]
    crowded = max(map(len, labels), default=0) * len(labels) > 56
    axes.set_xticks(range(len(values)), labels, rotation=90 if crowded else 0)
    axes.set_xlim(-0.8, max(1, len(values)) - 0.2)
    axes.margins(y=0.12)
    axes.set_ylim(bottom=0)
    sampled = any(result.unfinished is not None for result in results.values())
    most = max((result.outcomes.size for result in results.values()), default=0)
    title = "Outcomes" if most <= len(values) else f"The {len(values)} likeliest outcomes"
    axes.set_title(title if sampled else f"{title}: lower bound (bar) and upper bound (whisker)", loc="left")
    axes.set_ylabel("share of the shots" if sampled else "probability")
    if not values:
        axes.set_ylim(top=1)
        axes.text(0.5, 0.5, "no outcome to show", ha="center", transform=axes.transAxes)
    elif len(results) > 1:
        axes.legend(frameon=False, ncols=len(results), loc="upper center")
        axes.set_ylim(top=axes.get_ylim()[1] * 1.12)


def _caption(low: float, high: float) -> str:
    """An interval that is merely narrow must not pass for an exact value: 1 would claim that a run always ends."""
    if f"{low:.10g}" == f"{high:.10g}" and (f"{low:.3g}" != "1" or f"{low:.10g}" == "1"):
        return f"{low:.3g}"
    return f"≥ {_floor(low):.3g}"


def _floor(p: float) -> float:
    """Rounded down to three digits, so that it is still a lower bound."""
    scale = 10.0 ** (2 - math.floor(math.log10(p))) if p > 1e-300 else 1.0
    return math.floor(p * scale) / scale


def _intervals(result: Result, values: Sequence[Value]) -> list[tuple[float, float]]:
    """A value that a result has not met may still have any probability up to `unlisted`."""
    outcomes = result.outcomes if result.outcomes.size <= 4096 else shown_outcomes(result)
    met = {it.value: it for it in outcomes}
    if (shots := shots_of(result)) is not None:
        shares = [met[value].weight / shots if value in met else 0.0 for value in values]
        return [(share, share) for share in shares]
    unmet = result.unlisted if outcomes is result.outcomes else min((it.upper for it in outcomes), default=1.0)
    return [(met[value].lower, met[value].upper) if value in met else (0.0, unmet) for value in values]


def _bounds(axes: Axes, results: Mapping[str, Result]) -> None:
    last = 1
    for number, (name, result) in enumerate(results.items()):
        colour, _, dashes = _LOOKS[number % len(_LOOKS)]
        end = max([result.steps, *(point[0] for point in result.history)])
        # Until a run knows better, its upper bound is 1.
        uppers = dict(result.upper_history)
        points = [(0, 0.0, 1.0), *((*point, uppers.get(point[0], 1.0))[:3] for point in result.history)]
        points.append((end, result.converges.lower, result.converges.upper))
        steps, lower, upper = zip(*points, strict=True)
        axes.fill_between(steps, lower, upper, step="post", color=colour, alpha=0.2 / len(results), linewidth=0)
        axes.step(steps, upper, where="post", color=colour, linestyle=dashes, linewidth=1)
        axes.step(steps, lower, where="post", color=colour, linestyle=dashes, linewidth=2, label=name)
        axes.plot([end, end], points[-1][1:], "o", color=colour, markersize=4, clip_on=False)
        last = max(last, end)
    if last > 1000:
        axes.set_xscale("symlog", linthresh=10)
    else:
        axes.locator_params("x", integer=True)
        axes.set_xlim(right=1.05 * last)
    axes.set(xlabel="steps", ylabel="probability", xlim=(0, None), ylim=(0, 1.04))
    axes.set_title("Convergence: the true value lies in the band", loc="left")
    if len(results) > 1:
        axes.legend(frameon=False)
