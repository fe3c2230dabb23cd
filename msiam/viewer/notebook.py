"""How programs, nets and results show themselves in Jupyter. Without the extra `view`, they do so without pictures."""

from __future__ import annotations

from html import escape

from msiam.answer.result import Result
from msiam.answer.table import sheet_of
from msiam.programs.program import Program
from msiam.viewer.drawing.files import drawn
from msiam.viewer.drawing.of_nets import figure_of
from msiam_base.errors import Error
from msiam_base.text.printable import clipped, printable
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
    sheet = sheet_of(result)
    rows = [_row("th", *sheet.headings, "")]
    for value, number, lower, upper in sheet.rows:
        rows.append(_row("td", value, number, _bar(lower, "#0072b2") + _bar(upper - lower, "#0072b244")))
    table = f"<table>{''.join(rows)}</table>" if sheet.rows else ""
    paragraphs = "".join(f"<p>{escape(printable(line))}</p>" for line in (*sheet.summary, *sheet.notes))
    return f'<div class="tex2jax_ignore mathjax_ignore">{table}{paragraphs}</div>'


def _row(tag: str, value: str, number: str, bar: str) -> str:
    cells = escape(clipped(value, 200)), escape(number), bar
    return "<tr>" + "".join(f'<{tag} style="text-align: left">{cell}</{tag}>' for cell in cells) + "</tr>"


def _bar(share: float, colour: str) -> str:
    return (
        f'<span style="display: inline-block; height: 0.8em; width: {12 * share:.2f}em; background: {colour}"></span>'
    )
