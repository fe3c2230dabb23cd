"""The answer as an HTML table, which is how it shows itself in a notebook."""

from __future__ import annotations

from html import escape

from msiam.answer.table import Sheet
from msiam_base.text.printable import clipped, printable


def as_html(sheet: Sheet) -> str:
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
