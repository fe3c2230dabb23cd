"""`msiam draw`: a net or a diagram as a picture."""

from __future__ import annotations

import click

from msiam.cli import options, subjects


@click.command("draw")
@subjects.subject
@click.option("-o", "--output", metavar="OUT.svg|png|pdf|dot|tex", help="The file to write. [default: print SVG]")
@subjects.formulas
@options.memory
def command(subject: subjects.Subject, output: str | None, formulas: bool, memory: str | None) -> None:
    """Draw a program's proof net, or a ZX or Many-Worlds diagram.

    FILE is a .pcf, .qasm or .ph file, a PyZX graph in JSON, or a .iso file, of which the iso NAME is drawn (by default
    the last). `tex` is TikZ.

    \b
    Example:
      msiam draw -e 'CNOT <H new, new>' --formulas -o bell.svg
    """
    from msiam.viewer.drawing.files import drawn
    from msiam.viewer.subjects import draw, figure_of

    if output in (None, "-"):
        # As bytes, since SVG is UTF-8 in any locale.
        click.echo(str(drawn(figure_of(subject.thing, memory), "svg", subject.title, formulas)).encode(), nl=False)
    else:
        draw(subject.thing, output, formulas=formulas, memory=memory, title=subject.title)
