"""The `msiam` command: it finds the sub-command, and turns every fault of the user's into a message and status 2."""

from __future__ import annotations

import gc
import io
import os
import pkgutil
import sys
from importlib import import_module
from typing import Any

import click

from memories.budget import rare_collections
from memories.errors import Error
from msiam import __version__
from msiam.cli import commands


class _Commands(click.Group):
    """Imports a command only when it is asked for, so that each pays for its own libraries alone."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(module.name for module in pkgutil.iter_modules(commands.__path__))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = import_module(f"{commands.__name__}.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except Error as error:
            click.echo(str(error), err=True)
        except MemoryError:
            click.echo("error: this input needs more RAM than is free", err=True)
        except KeyboardInterrupt:
            click.echo("interrupted", err=True)
            ctx.exit(130)
        except BrokenPipeError:
            # The reader has all it wants. Python would complain again when it flushes at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(0)
        raise click.exceptions.Exit(2)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="msiam", message="%(prog)s %(version)s")
def cli() -> None:
    """Run higher-order programs with classical, probabilistic and quantum effects on a multi-token machine.

    \b
    Example:
      msiam run -e 'CNOT <H new, new>'
    """


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # One `?` for each character that the locale lacks keeps carets under their place.
            stream.reconfigure(errors="replace")
    # A register holds a number of any size. The lexers bound the numerals that they read.
    sys.set_int_max_str_digits(0)
    with rare_collections():
        try:
            cli(prog_name="msiam")
        finally:
            # Python would walk every object once more on its way out.
            gc.freeze()
