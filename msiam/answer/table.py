"""The answer for people: a table with a bar for each outcome, and what to make of it."""

from __future__ import annotations

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import TYPE_CHECKING

from gmpy2 import mpz

from msiam.answer.outcomes import Interval, Outcome, Value

if TYPE_CHECKING:
    from rich.console import Console

    from msiam.answer.result import Result

ROWS = 32
_BAR = 24
_DIGITS = 10
# A longer closed form is left to the JSON.
_LONGEST_EXACT = 48

_GO_ON = {
    "time": "the time ran out: a larger `--timeout SECONDS` lets it go on",
    "steps": "the steps ran out: a larger `--max-steps N` lets it go on",
    "ram": "it stopped before it filled the RAM: `--shots N` follows fewer branches",
    "interrupt": "it was interrupted: left alone, it goes on until `--timeout SECONDS`",
}


def show_value(value: Value) -> str:
    """`<0, 1>`, or the bit strings of a circuit's registers."""
    if value and isinstance(value[0], str):
        return " ".join(map(str, value))
    # Python refuses to print a very long int.
    numbers = [str(mpz(number)) for number in value]
    return numbers[0] if len(numbers) == 1 else f"<{', '.join(numbers)}>"


def show_interval(interval: Interval | Outcome) -> str:
    """One number if both bounds round to it, and else both bounds, rounded outwards."""
    lower, upper = (f"{bound:.{_DIGITS}g}" for bound in (interval.lower, interval.upper))
    if interval.exact is not None and len(interval.exact) <= _LONGEST_EXACT:
        return upper if interval.exact == upper else f"{upper} = {interval.exact}"
    if lower == upper:
        return upper
    width = (interval.upper - interval.lower) / interval.upper
    digits = max(_DIGITS, min(17, 1 - math.floor(math.log10(width))))
    return f"[{_rounded(interval.lower, digits, ROUND_FLOOR)}, {_rounded(interval.upper, digits, ROUND_CEILING)}]"


def _rounded(bound: float, digits: int, rounding: str) -> str:
    return f"{Context(digits, rounding).plus(Decimal(bound)).normalize():g}"


def shown_outcomes(result: Result) -> list[Outcome]:
    """All in order of value if they are few, and else the likeliest."""
    if result.shown is None and result.registers is None and result.outcomes.size <= ROWS:
        return list(result.outcomes)
    return result.top(ROWS if result.shown is None else result.shown)


def remarks(result: Result) -> list[str]:
    """What a reader must know besides the numbers."""
    lines = list(result.notes)
    if result.spent is not None:
        lines.append(_GO_ON[result.spent])
        if result.method is None and result.converges.upper - result.converges.lower > 1e-9:
            lines.append("`msiam solve` may close these bounds, as it does not unfold recursion")
    return lines


def shots_of(result: Result) -> int | None:
    """How many shots were taken, ended or not; None if the result was not sampled."""
    return None if result.unfinished is None else result.unfinished + sum(it.count or 0 for it in result.outcomes)


def print_result(result: Result, console: Console) -> None:
    from rich.table import Table
    from rich.text import Text

    how = f"{result.engine} engine" if result.method is None else f"method: {result.method}"
    console.print(Text(f"type {_short(result.type)}, {result.memory} memory, {how}"), soft_wrap=True)
    outcomes = shown_outcomes(result)
    shots = shots_of(result)
    if outcomes:
        table = Table(box=None, pad_edge=False)
        table.add_column(Text(" ".join(result.registers or ["outcome"])), overflow="fold")
        table.add_column("probability" if shots is None else "count", overflow="fold")
        table.add_column(no_wrap=True)
        full, open_ = "#." if console.options.ascii_only else "█░"
        for outcome in outcomes:
            low, high = (outcome.lower, outcome.upper) if shots is None else (outcome.weight / shots,) * 2
            filled, possible = (round(bound * _BAR + 1e-6) for bound in (low, high))
            number = show_interval(outcome) if shots is None else str(outcome.count)
            table.add_row(show_value(outcome.value), number, Text(full * filled + open_ * (possible - filled), "cyan"))
        console.print(table)
    for line in _summary(result, outcomes, shots):
        console.print(Text(line), soft_wrap=True)


def as_text(result: Result) -> str:
    from io import StringIO

    from rich.console import Console

    text = StringIO()
    print_result(result, Console(file=text, width=1 << 30, color_system=None, force_jupyter=False))
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())


def _summary(result: Result, shown: list[Outcome], shots: int | None) -> list[str]:
    lines = []
    if (others := result.outcomes.size - len(shown)) > 0:
        listed = math.fsum(outcome.weight for outcome in shown)
        if shots is None:
            mass = f"probability {_rest(result.converges.lower - listed, result.converges.upper - listed)}"
        else:
            mass = f"{shots - (result.unfinished or 0) - listed:.0f} shots"
        many = f"{others:,}" if others < 10**12 else f"about 10^{math.log10(others):.0f}"
        lines.append(f"and {many} more, with {mass} in all (`--top N` shows the N likeliest)")
    steps = f"{result.steps:,} step{'' if result.steps == 1 else 's'}"
    if shots is None:
        lines.append(f"converges with probability {show_interval(result.converges)} ({steps})")
    else:
        lines.append(
            f"{result.unfinished:,} shots unfinished ({steps})" if result.unfinished else f"all shots ended ({steps})"
        )
    return lines + [f"note: {line}" for line in remarks(result)]


def _rest(lower: float, upper: float) -> str:
    """A difference of sums of floats, so it says nothing below 1e-12."""
    if upper < 1e-12:
        return "under 1e-12"
    if f"{lower:.6g}" == f"{upper:.6g}" or upper - lower < 1e-13:
        return f"{round(upper, 12):.6g}"
    return f"at most {_rounded(upper, 6, ROUND_CEILING)}"


def _short(type_: str) -> str:
    parts = type_.split(" * ")
    return f"a * ... * a ({len(parts):,} times)" if len(parts) > 8 and set(parts) == {"a"} else type_
