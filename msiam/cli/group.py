"""The `msiam` command: it finds the sub-command, and turns every fault of the user's into a message and status 2."""

from __future__ import annotations

import errno
import pkgutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any, NoReturn

import click

from msiam import __version__
from msiam.cli import commands
from msiam_base.budget import Exhausted
from msiam_base.errors import Error
from msiam_base.name_clashes import refuse_name_clashes
from msiam_base.text import input_files

# Whoever opens a file reports its faults, so these come from the standard streams.
_WRITE_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.EAGAIN)


class _Commands(click.Group):
    """The sub-commands. One is imported only when it is asked for, so that each pays for its own libraries alone."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(module.name for module in pkgutil.iter_modules(commands.__path__))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = import_module(f"{commands.__name__}.{cmd_name}").command
        return command

    def main(self, *args: Any, **keywords: Any) -> Any:
        input_files.forget_all()
        # click itself prints completions and usage errors here.
        with _reporting():
            return super().main(*args, **keywords)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with _reporting():
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        with _reporting():
            return super().invoke(ctx)


@contextmanager
def _reporting() -> Iterator[None]:
    try:
        yield
        sys.stdout.flush()
    except Error as error:
        _exit(2, str(error))
    except (MemoryError, Exhausted) as spent:
        if isinstance(spent, Exhausted) and spent.resource == "time":
            _exit(2, str(Error("the time ran out before there was an answer", "raise `--timeout`")))
        _exit(2, "error: this input needs more RAM than is free")
    except KeyboardInterrupt:
        _exit(130, "interrupted")
    except ImportError:
        refuse_name_clashes("calculi")
        raise
    except OSError as problem:
        if _is_closed_pipe(problem):
            # The reader has all it wants.
            sys.exit(0)
        _exit(2, f"error: {_explained(problem)}")


def _is_closed_pipe(problem: OSError) -> bool:
    on_windows = sys.platform == "win32" and problem.errno == errno.EINVAL and problem.filename is None
    return on_windows or isinstance(problem, BrokenPipeError)


def _explained(problem: OSError) -> str:
    if problem.filename is not None:
        return f"{problem.filename}: {problem.strerror}"
    if problem.errno == errno.EBADF:
        return "cannot write to standard output: it is closed"
    if problem.errno in _WRITE_FAULTS:
        return f"cannot write to standard output: {problem.strerror}"
    return problem.strerror or str(problem)


def _exit(status: int, message: str) -> NoReturn:
    with suppress(OSError):
        click.echo(message, err=True)
    sys.exit(status)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="msiam", message="%(prog)s %(version)s")
def cli() -> None:
    """Run higher-order programs with classical, probabilistic and quantum effects on a multi-token machine.

    \b
    Example:
      msiam run -e 'CNOT <H new, new>'
    """
