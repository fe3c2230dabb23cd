"""`msiam trace`: a run, step by step, as text."""

from __future__ import annotations

import sys
from itertools import islice
from typing import TYPE_CHECKING

import click

from msiam import settings
from msiam.cli import options
from msiam.cli.output import print_answer
from msiam.viewer import defaults

if TYPE_CHECKING:
    from msiam.programs.program import Program

_LINES_AT_ONCE = 1_000
# For a terminal that lacks the paper's symbols.
_ASCII = str.maketrans(
    {"⊗": "tensor", "⅋": "par", "⊥": "bot", "ε": "e", "δ": "d", "⌈": "[", "⌉": "]", "⟩": ">", "…": "...", "λ": "\\"}
)


@click.command("trace")
@options.program
@options.memory
@click.option("--engine", type=click.Choice(settings.ENGINES), default="literal", show_default=True)
@options.bound("--max-steps", defaults.TRACE_STEPS, "Cut the trace after this many steps, over all branches.")
@options.timeout
def command(program: Program, memory: str | None, engine: str, max_steps: int, timeout: float) -> None:
    """Print a run step by step, one branch after another, and then its answer.

    FILE is a .pcf, .qasm or .ph file, or `-` for standard input.

    \b
    Example:
      msiam trace -e 'if coin new then new else not new' --engine terms
    """
    from msiam.viewer.trace import trace

    lines, result = trace(program.typed(memory), engine, max_steps, timeout)
    has_symbols = (sys.stdout.encoding or "").lower().startswith("utf")
    # `click.echo` flushes, which for each line would take longer than its step did.
    while text := "".join(f"{line}\n" for line in islice(lines, _LINES_AT_ONCE)):
        click.echo(text if has_symbols else text.translate(_ASCII), nl=False)
    click.echo()
    print_answer(result, as_json=False)
