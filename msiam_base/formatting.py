"""Counts, lists, integers and complex numbers as text for people to read.

Probabilities have stricter rules, in `msiam.answer.decimals`. Numbers as source are for each language's own printer.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from itertools import islice
from typing import NamedTuple

# Python prints an integer below this, whatever limit the host has set on digits.
_ALWAYS_PRINTABLE = 10**600


def plural(count: int, noun: str) -> str:
    """The form of a regular noun that goes with the count: `step` for 1, and else `steps`."""
    return noun if count == 1 else f"{noun}s"


def counted(count: int, noun: str, *, commas: bool = True) -> str:
    """A count with its noun, as in `1 step` or `2,048 steps`."""
    number = f"{count:,}" if commas else str(count)
    return f"{number} {plural(count, noun)}"


def abridged(texts: Iterable[str], most: int) -> list[str]:
    """The first few texts, and then `...` if there are more."""
    first = list(islice(texts, most + 1))
    if len(first) > most:
        first[most] = "..."
    return first


def show_count(count: int) -> str:
    """A count that may be too long to read, as in `2,048` or `about 10^30`."""
    return f"{count:,}" if count < 10**12 else f"about 10^{math.log10(count):.0f}"


def show_integer(number: int) -> str:
    """All the digits of an integer. Python refuses to print a very long one, and is slow if it is allowed to."""
    if abs(number) < _ALWAYS_PRINTABLE:
        return f"{number:d}"
    from gmpy2 import mpz

    return str(mpz(number))


class Notation(NamedTuple):
    """A way to write complex numbers."""

    # The real or the imaginary part as text, which begins with its sign.
    show_part: Callable[[float], str]
    # The size up to which a part of this number is taken for rounding error.
    noise: Callable[[complex], float]
    # The imaginary part whose size is written `1`.
    unit: str = "i"


def _double_noise(number: complex) -> float:
    """10⁻¹² of the larger part. A matrix has millions of entries, and a call of `max` is slow."""
    real, imaginary = abs(number.real), abs(number.imag)
    return 1e-12 * (imaginary if imaginary > real else real)


def significant_digits(digits: int) -> Notation:
    """The notation of matrices and weights: `0.5`, `-i`, `0.6+0.8i`."""
    return Notation(f"{{:+z.{digits}g}}".format, _double_noise)


_LEAST_DECIMAL = 1e-9


def _four_decimals(part: float) -> str:
    if abs(part) >= 1e-3:
        return f"{part:+.4f}"
    if abs(part) >= _LEAST_DECIMAL:
        return f"{part:+.3e}"
    return "+0.0000"


SIX_DIGITS = significant_digits(6)
# For many numbers on one line: `0.7071`, `-1i`. A part is left out if it is below the last digit of the other.
FOUR_DIGITS = Notation("{:+.4g}".format, lambda number: 1e-5 * abs(number), unit="1i")
# For a column of numbers up to 1: `0.5000`, `-1.0000i`, and `2.500e-04` where four decimals would hide the digits.
FOUR_DECIMALS = Notation(_four_decimals, lambda _: math.nextafter(_LEAST_DECIMAL, 0))


def show_complex(number: complex, notation: Notation = SIX_DIGITS, *, as_factor: bool = False) -> str:
    """A complex number, without a part that is rounding error. `as_factor` puts a sum of two parts in brackets."""
    show_part, noise_of, unit = notation
    noise = noise_of(number)
    if abs(number.imag) <= noise:
        return show_part(number.real).removeprefix("+")
    imaginary = show_part(number.imag) + "i"
    if imaginary[1:] == "1i":
        imaginary = imaginary[0] + unit
    if abs(number.real) > noise:
        both = show_part(number.real).removeprefix("+") + imaginary
        return f"({both})" if as_factor else both
    return imaginary.removeprefix("+")
