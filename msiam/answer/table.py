"""The answer for people: a table with a bar for each outcome, and what to make of it."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

from gmpy2 import mpq

from msiam.answer.decimals import one_number, show_bound, show_range
from msiam.answer.listing import Listing
from msiam.answer.outcomes import Interval, Outcome, bounds_of
from msiam.answer.values import show_value
from msiam_base.formatting import counted, show_count

if TYPE_CHECKING:
    from rich.console import Console, RenderableType

    from msiam.answer.result import Result

_BAR = 24
# A longer closed form is left to the JSON.
_LONGEST_EXACT = 48
# More rows than this are only padded, and not folded to fit the screen, which takes far longer.
_FOLDED_ROWS = 256
# The same for a value of more characters than this.
_FOLDED_LENGTH = 100_000


def show_interval(interval: Interval | Outcome, proved: bool = False) -> str:
    """One number or two, as `decimals` says, and the closed form if there is one.

    A run on floats that left nothing open is shown as exact where it is so up to rounding, unless all must be `proved`.
    """
    if interval.exact is None:
        return show_range(*bounds_of(interval), interval.settled and not proved)
    text = show_range(*bounds_of(interval))
    return text if interval.exact == text or len(interval.exact) > _LONGEST_EXACT else f"{text} = {interval.exact}"


def shown_outcomes(result: Result) -> list[Outcome]:
    """The outcomes of the table: all in order of value if they are few, and else the likeliest."""
    return list(Listing.for_table(result))


def shots_of(result: Result) -> int | None:
    """How many shots were taken, ended or not; None if the result was not sampled."""
    if result.unfinished is None:
        return None
    return result.outcomes.shots + result.unfinished + (result.rejected or 0)


class Row(NamedTuple):
    """The texts of an outcome, and where its bar ends: for certain, and at most."""

    value: str
    number: str
    lower: float
    upper: float


class Sheet(NamedTuple):
    """What a table says, however it is drawn. `summary` and `notes` are the lines below it."""

    headings: tuple[str, str]
    rows: list[Row]
    summary: list[str]
    notes: list[str]


def sheet_of(result: Result) -> Sheet:
    listing, shots, proved = Listing.for_table(result), shots_of(result), result.method is not None
    shown, rows = [], []
    for it in listing:
        shown.append(it)
        if shots is None:
            rows.append(Row(show_value(it.value), show_interval(it, proved), it.lower, it.upper))
        else:
            # Any unfinished shot may be owed to this value.
            most = it.weight + (result.unfinished or 0)
            rows.append(Row(show_value(it.value), str(it.count), it.weight / shots, most / shots))
    summary = []
    if (others := result.outcomes.size - len(shown)) > 0:
        if shots is None:
            mass = f"probability {_rest(result, shown)}"
        else:
            mass = f"{result.outcomes.shots - sum(it.count or 0 for it in shown):,} shots"
        summary.append(f"and {show_count(others)} more, with {mass} in all (`--top N` shows the N likeliest)")
    if result.rejected:
        summary.append(f"{counted(result.rejected, 'shot')} rejected by `observe`")
    steps = counted(result.steps, "step")
    if shots is None:
        summary.append(f"converges with probability {show_interval(result.converges, proved)} ({steps})")
    elif result.unfinished:
        summary.append(f"{counted(result.unfinished, 'shot')} unfinished ({steps})")
    else:
        summary.append(f"{'no shot is unfinished' if result.rejected else 'all shots ended'} ({steps})")
    headings = " ".join(result.registers or ["outcome"]), "probability" if shots is None else "count"
    return Sheet(headings, rows, summary, listing.notes)


def _rest(result: Result, shown: list[Outcome]) -> str:
    """The probability of all the outcomes that are not shown."""
    if len(shown) <= _FOLDED_ROWS:
        least, most = (sum((bounds_of(it)[side] for it in shown), mpq(0)) for side in (0, 1))
    else:
        # Many rationals may be slow to add up.
        least = mpq(math.nextafter(math.fsum(it.lower for it in shown), 0))
        most = mpq(math.nextafter(math.fsum(it.upper for it in shown), 2))
    lower, upper = bounds_of(result.converges)
    lower, upper = max(mpq(0), lower - most), max(mpq(0), upper - least)
    settled = result.method is None and all(it.settled for it in shown) and not result.spent
    return one_number(lower, upper, settled and upper < 1) or f"at most {show_bound(upper, 6, 'up')}"


def print_result(result: Result, console: Console) -> None:
    from rich.text import Text

    how = f"{result.engine} engine" if result.method is None else f"method: {result.method}"
    console.print(Text(f"type {_short(result.type)}, {result.memory} memory, {how}"), soft_wrap=True)
    sheet, marks = sheet_of(result), "#." if console.options.ascii_only else "█░"
    if len(sheet.rows) > _FOLDED_ROWS or any(len(row.value) > _FOLDED_LENGTH for row in sheet.rows):
        console.print(_padded(sheet, marks), crop=False, end="")
    elif sheet.rows:
        console.print(_folded(sheet, marks))
    for line in (*sheet.summary, *(f"note: {note}" for note in sheet.notes)):
        console.print(Text(line), soft_wrap=True)


def _folded(sheet: Sheet, marks: str) -> RenderableType:
    """The table as rich draws it, with long cells folded to fit the screen."""
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False)
    for heading in sheet.headings:
        table.add_column(Text(heading), overflow="fold")
    table.add_column(no_wrap=True)
    for row in sheet.rows:
        table.add_row(Text(row.value), row.number, Text(_bar(row, marks), "cyan"))
    return table


def _padded(sheet: Sheet, marks: str) -> RenderableType:
    """The table as padded text, which is far quicker."""
    from rich.segment import Segment, Segments

    cells = [(*sheet.headings, ""), *((row.value, row.number, _bar(row, marks)) for row in sheet.rows)]
    first, second = (max(len(line[column]) for line in cells) for column in (0, 1))
    return Segments([Segment("".join(f"{value:{first}}  {number:{second}}  {bar}\n" for value, number, bar in cells))])


def _bar(row: Row, marks: str) -> str:
    filled, possible = (round(bound * _BAR + 1e-6) for bound in (row.lower, row.upper))
    return marks[0] * filled + marks[1] * (possible - filled)


def as_text(result: Result) -> str:
    from io import StringIO

    from rich.console import Console

    text = StringIO()
    print_result(result, Console(file=text, width=1 << 30, color_system=None, force_jupyter=False))
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())


def _short(type_: str) -> str:
    parts = type_.split(" * ")
    return f"a * ... * a ({len(parts):,} times)" if len(parts) > 8 and set(parts) == {"a"} else type_
