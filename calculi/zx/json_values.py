"""The values in PyZX's JSON, which both versions of the format write alike."""

from __future__ import annotations

import json
import math
import re
from fractions import Fraction
from typing import Any, TypeVar

from calculi.zx.graphs import Scalar, not_a_number
from msiam_base.errors import Error

T = TypeVar("T")

_KINDS: dict[type, str] = {dict: "an object", list: "a list", int: "a whole number", str: "a string"}
# What is left of a phase without its π: a sign, a decimal and a denominator, each of which may be missing.
_RATIO = re.compile(r"([-+]?)((?:\d{1,400}\.?\d{0,400}|\.\d{1,400})(?:e[-+]?\d{1,3})?)?(?:/(0{0,9}[1-9]\d{0,400}))?")


def checked(kind: type[T], value: object, what: str) -> T:
    if not isinstance(value, kind) or isinstance(value, bool):
        raise Error(f"{what} must be {_KINDS[kind]}")
    return value


def items(data: dict[str, Any], key: str, kind: type[T]) -> list[T]:
    return [checked(kind, item, f"each of the `{key}`") for item in checked(list, data.get(key, []), f"`{key}`")]


def position_of(entry: dict[str, Any], key: str) -> tuple[float, float]:
    position = checked(list, entry.get(key, [0, 0]), f"`{key}`")
    if len(position) != 2 or not all(isinstance(it, int | float) for it in position):
        raise Error(f"`{key}` must be two numbers")
    return position[0], position[1]


def scalar_of(value: object) -> Scalar:
    """A graph's scalar. Version 1 holds its JSON in a string."""
    if isinstance(value, str):
        try:
            value = json.loads(value)
        except (RecursionError, ValueError):
            raise Error("`scalar` is not JSON") from None
    entry = checked(dict, value, "`scalar`")
    summands = checked(dict, entry.get("sum_of_phases", {}), "`sum_of_phases`")
    return Scalar(
        checked(int, entry.get("power2", 0), "`power2`"),
        phase_of(entry.get("phase", "0")),
        0 if entry.get("is_zero") else complex_of(entry.get("floatfactor", 1)),
        [phase_of(phase) for phase in checked(list, entry.get("phasenodes", []), "`phasenodes`")],
        [(phase_of(phase), complex_of(times)) for phase, times in summands.items()],
        bool(entry.get("is_unknown")),
    )


def phase_of(value: object) -> Fraction:
    """A multiple of π, whether or not the π is written: `3π/4`, `3/4` and `0.75` are the same."""
    return _rational(str(value) if isinstance(value, int | float) else checked(str, value, "a phase")) % 2


def complex_of(value: object) -> complex:
    """A label. PyZX writes a rational one as it writes a phase: `π/2` is 1/2, and nothing at all is 0."""
    text = str(value)
    try:
        # Python would read a variable named `j` as a number.
        number = complex(text) if re.search(r"[\d.]j", text) else complex(_rational(text))
    except (ValueError, OverflowError):
        raise not_a_number(text) from None
    if not math.isfinite(abs(number.real) + abs(number.imag)):
        raise not_a_number(text)
    return number


def _rational(text: str) -> Fraction:
    """A number without its π. A polynomial whose variables have all been given values is the sum of its terms."""
    if text.startswith("~"):
        hint = "save it with a newer PyZX, or pass the graph to `zx.from_pyzx`; without the `~` it is taken as exact"
        raise Error(f"PyZX rounded {text[:40]!r} when it saved this graph, so the true value is lost", hint)
    total = Fraction(0)
    for term in text.split(" + ") if text else ():
        real = re.sub(r"^\((.*)[-+]0j\)$", r"\1", term.lower().replace(" ", ""))
        match = _RATIO.fullmatch(re.sub(r"\*?\\?(?:pi|π)", "", real, count=1))
        if not (match and real):
            raise not_a_number(text)
        sign, numerator, denominator = match.groups()
        total += Fraction(sign + (numerator or "1")) / int(denominator or 1)
    return total
