"""How programs and nets show themselves in Jupyter. Without the extra `view`, they do so without pictures."""

from __future__ import annotations

from html import escape

from pygments import highlight
from pygments.formatters.html import HtmlFormatter

from msiam.programs.program import Program
from msiam.viewer.drawing.files import drawn
from msiam.viewer.drawing.of_nets import figure_of
from msiam_base.errors import Error
from msiam_base.text.languages import Language
from msiam_base.text.printable import clipped, excerpt
from nets.net import Net
from pcf.surface.highlighting import PcfLexer

# A larger net would hold the notebook up, for a picture too small to read.
_MOST_NODES = 600
_LONGEST_SOURCE = 10_000


def _is_large(net: Net) -> bool:
    return any(count == _MOST_NODES for count, _ in enumerate(net.all_nodes()))


def net_svg(net: Net) -> str | None:
    """None, on which Jupyter falls back to text, if there can be no picture."""
    if _is_large(net):
        return None
    try:
        return str(drawn(figure_of(net), "svg", "net"))
    except Error:
        return None


def program_html(program: Program) -> str:
    source = _source_html(program)
    try:
        typed = program.typed()
        about, picture = f"type {clipped(typed.type, 200)}, {typed.memory.name} memory", net_svg(typed.net)
        if _is_large(typed.net):
            about += f". Its net has more than {_MOST_NODES} nodes: see it with msiam.view or msiam.draw"
    except Error as error:
        # It may yet run, on another memory or with its inputs.
        about, picture = error.message, None
    fitted = (picture or "").replace("<svg ", '<svg style="max-width: 100%; height: auto" ', 1)
    return f'<div class="tex2jax_ignore mathjax_ignore">{source}<p>{escape(about)}</p>{fitted}</div>'


def _source_html(program: Program) -> str:
    text = excerpt(program.source.text, _LONGEST_SOURCE)
    if program.language != Language.PCF.key:
        return f"<pre>{escape(text)}</pre>"
    # The colours are inline, and bring their background, so that they need no style sheet and suit any theme.
    spans = highlight(text, PcfLexer(stripnl=False), HtmlFormatter(nowrap=True, noclasses=True)).removesuffix("\n")
    return f'<pre style="color: #000; background: #f8f8f8; padding: 0.5em">{spans}</pre>'
