"""How programs, nets and results show themselves in Jupyter. Without the extra `view`, they do so without pictures."""

from __future__ import annotations

from html import escape

from memories.errors import Error
from msiam.answer.result import Result
from msiam.answer.table import remarks, shots_of, show_interval, show_value, shown_outcomes
from msiam.program import Program
from msiam.viewer.drawing.files import drawn
from msiam.viewer.drawing.of_nets import figure_of
from msiam.viewer.text import clipped, counted, printable
from nets.net import Net

# A larger net would hold the notebook up, for a picture too small to read.
_MOST_NODES = 600
_LONGEST_SOURCE = 10_000


def net_svg(net: Net) -> str | None:
    """None, on which Jupyter falls back to text, if there can be no picture."""
    if any(count == _MOST_NODES for count, _ in enumerate(net.all_nodes())):
        return None
    try:
        return str(drawn(figure_of(net), "svg", "net"))
    except Error:
        return None


def program_html(program: Program) -> str:
    text = program.source.text
    source = printable(text[:_LONGEST_SOURCE].rstrip()) + "\n…" * (len(text) > _LONGEST_SOURCE)
    try:
        typed = program.typed()
        about, picture = f"type {clipped(str(typed.term.type), 200)}, {typed.memory.name} memory", net_svg(typed.net)
    except Error as error:
        # It may yet run, on another memory or with its inputs.
        about, picture = error.message, None
    fitted = (picture or "").replace("<svg ", '<svg style="max-width: 100%; height: auto" ', 1)
    return f'<div class="tex2jax_ignore mathjax_ignore"><pre>{escape(source)}</pre><p>{escape(about)}</p>{fitted}</div>'


def result_html(result: Result) -> str:
    outcomes = shown_outcomes(result)
    shots = shots_of(result)
    rows = [_row("th", " ".join(result.registers or ["outcome"]), "probability" if shots is None else "count", "")]
    for it in outcomes:
        low, high = (it.lower, it.upper) if shots is None else (it.weight / shots,) * 2
        bar = _bar(low, "#0072b2") + _bar(high - low, "#0072b244")
        rows.append(_row("td", show_value(it.value), show_interval(it) if shots is None else str(it.count), bar))
    notes = [f"and {result.outcomes.size - len(outcomes):,} more"] * (result.outcomes.size > len(outcomes))
    if shots is None:
        notes.append(f"converges with probability {show_interval(result.converges)} ({counted(result.steps, 'step')})")
    elif result.unfinished:
        notes.append(f"{counted(result.unfinished, 'shot')} unfinished")
    table = f"<table>{''.join(rows)}</table>" if outcomes else ""
    paragraphs = "".join(f"<p>{escape(printable(note))}</p>" for note in (*notes, *remarks(result)))
    return f'<div class="tex2jax_ignore mathjax_ignore">{table}{paragraphs}</div>'


def _row(tag: str, value: str, number: str, bar: str) -> str:
    cells = escape(clipped(value, 200)), escape(number), bar
    return "<tr>" + "".join(f'<{tag} style="text-align: left">{cell}</{tag}>' for cell in cells) + "</tr>"


def _bar(share: float, colour: str) -> str:
    return (
        f'<span style="display: inline-block; height: 0.8em; width: {12 * share:.2f}em; background: {colour}"></span>'
    )
