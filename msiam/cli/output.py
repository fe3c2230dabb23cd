"""How commands print: the result on standard output, and all else on standard error."""

from __future__ import annotations

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from time import monotonic
from typing import TYPE_CHECKING, Protocol

import click

if TYPE_CHECKING:
    from rich.console import Console
    from rich.status import Status

    from msiam.answer.result import Result

_QUIET_SECONDS = 1.0
_REFRESH_SECONDS = 0.1


def console() -> Console:
    """Standard output. Lines are wrapped only on a terminal."""
    from rich.console import Console

    return Console(highlight=False, markup=False, emoji=False, width=None if sys.stdout.isatty() else 1 << 30)


def print_file(text: str) -> None:
    """A text that is meant to be saved. Off a terminal it is UTF-8, as the locale's encoding may lose letters."""
    click.echo(text if sys.stdout.isatty() else text.encode(errors="replace"), nl=False)


def print_json(answer: object) -> None:
    click.echo(json.dumps(answer))


class Report(Protocol):
    """An answer that has a text, as `str`, and a JSON form."""

    def as_dict(self) -> Mapping[str, object]: ...


def print_report(report: Report, as_json: bool, notes: Iterable[object] = ()) -> None:
    """Its text, or its JSON. `notes` are what the text says and the JSON does not."""
    if not as_json:
        click.echo(report)
        return
    print_json(report.as_dict())
    for note in notes:
        click.echo(f"note: {note}", err=True)


def print_answer(result: Result, as_json: bool, plot: str | None = None) -> None:
    """Also chart it, if `plot` names a file. A chart that cannot be written does not cost the answer."""
    try:
        if plot is not None:
            from msiam.viewer.plots import save_plot

            save_plot(result, plot)
    finally:
        _print_answer(result, as_json)


def _print_answer(result: Result, as_json: bool) -> None:
    from msiam.answer.listing import Listing
    from msiam.answer.table import print_result

    if as_json:
        listing = Listing.for_json(result)
        for piece in listing.json():
            click.echo(piece, nl=False)
        click.echo()
        for note in listing.notes:
            click.echo(f"note: {note}", err=True)
        return
    screen = console()
    with screen.capture() as captured:
        print_result(result, screen)
    click.echo("\n".join(line.rstrip() for line in captured.get().splitlines()), color=screen.is_terminal)


@contextmanager
def progress_line() -> Iterator[Callable[[int, float], None] | None]:
    """A function to tell the steps and the lower bound. On a terminal it shows them, once a second has passed."""
    if not sys.stderr.isatty():
        yield None
        return
    due = monotonic() + _QUIET_SECONDS
    status: Status | None = None

    def show(steps: int, lower: float) -> None:
        nonlocal due, status
        if monotonic() < due:
            return
        due = monotonic() + _REFRESH_SECONDS
        # Rounded down, and never to 1: the run is still going on.
        shown = min(lower * 1e9 // 1, 1e9 - 1) / 1e9
        text = f"{steps:,} steps, converges with probability at least {shown:.9f} (Ctrl-C stops)"
        if status is None:
            from rich.console import Console

            status = stack.enter_context(Console(stderr=True, highlight=False).status(text, spinner="line"))
        status.update(text)

    with ExitStack() as stack:
        yield show
