"""The four kinds of `Number`, with + − × ÷, their order and their text.

    int        a whole number
    Ratio      any other rational
    OfPi       an irrational quotient of polynomials in π, such as π/4 or π²
    Float      anything else, of which an enclosure is known

A number is always of the first kind that can hold it, but for a `Float`, which may be rational unawares.

What a float's enclosure decides is certain. If two numbers cannot be told apart though their enclosures are narrow, as
√2·√2 and 2, they are taken for equal, and the account of rounding is told of that guess. If an enclosure is too wide
even for a guess, that is a fault.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import TypeAlias

import gmpy2
from gmpy2 import mpq, mpz

from memories.errors import ValueFault
from memories.values import enclosures
from memories.values.enclosures import MAX_BITS, PRECISION, Enclosure
from msiam_base import reals, rounding
from msiam_base.budget import checkpoint
from msiam_base.formatting import show_integer
from msiam_base.reals import WithPi
from msiam_base.transcendental import PiFraction

# Two numbers may be taken for equal only if they agree to this many bits.
GUESS_BITS = 128
# A quotient of polynomials with more coefficients than this becomes a float.
_MAX_COEFFICIENTS = 128
# From this many bits on, one operation is slow enough to look at the clock, and GMP is faster than Python's integers.
LARGE_BITS = 1 << 12
# A message shows no more characters of a number.
_BRIEF = 60
# An `OfPi` is hashed by its value at some point, modulo a prime.
_HASH_POINT, _HASH_PRIME = 0x1234_5678_9ABC_DEF, 2**61 - 1

_OPERATORS: dict[str, tuple[Callable[[mpq, mpq], mpq], Callable[[PiFraction, PiFraction], PiFraction]]] = {
    "+": (operator.add, operator.add),
    "-": (operator.sub, operator.sub),
    "*": (operator.mul, operator.mul),
    "/": (operator.truediv, operator.truediv),
}


class _NotWhole:
    """Python's operators for the numbers that are not `int`. They do just what the language's do."""

    __slots__ = ()

    def __add__(self, other: Number) -> Number:
        return add(_number(self), other)

    def __radd__(self, other: Number) -> Number:
        return add(other, _number(self))

    def __sub__(self, other: Number) -> Number:
        return subtract(_number(self), other)

    def __rsub__(self, other: Number) -> Number:
        return subtract(other, _number(self))

    def __neg__(self) -> Number:
        return negate(_number(self))

    def __lt__(self, other: Number) -> bool:
        return compare(_number(self), other) < 0

    def __le__(self, other: Number) -> bool:
        return compare(_number(self), other) <= 0

    def __gt__(self, other: Number) -> bool:
        return compare(_number(self), other) > 0

    def __ge__(self, other: Number) -> bool:
        return compare(_number(self), other) >= 0

    def __repr__(self) -> str:
        return show(_number(self))


def _number(x: _NotWhole) -> Number:
    assert isinstance(x, Ratio | OfPi | Float)
    return x


class Ratio(_NotWhole):
    """A rational that is not whole."""

    __slots__ = ("value",)

    def __init__(self, value: mpq) -> None:
        self.value = value

    def __eq__(self, other: object) -> bool:
        return self.value == other.value if isinstance(other, Ratio) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.value)


class OfPi(_NotWhole):
    """An irrational number that + − × ÷ have made of π. Its `form` is a `WithPi` if it can be, which is far quicker."""

    __slots__ = ("form",)

    def __init__(self, form: WithPi | PiFraction) -> None:
        self.form = form

    def __eq__(self, other: object) -> bool:
        return self.form == other.form if isinstance(other, OfPi) else NotImplemented

    def __hash__(self) -> int:
        if isinstance(self.form, WithPi):
            return hash(self.form)
        # A factor that the two polynomials have in common must not count.
        above, below = (_at_hash_point(part) for part in (self.form.numerator, self.form.denominator))
        return above * pow(below, _HASH_PRIME - 2, _HASH_PRIME) % _HASH_PRIME


def _at_hash_point(polynomial: tuple[mpz, ...]) -> int:
    value = 0
    for coefficient in reversed(polynomial):
        value = int((value * _HASH_POINT + coefficient) % _HASH_PRIME)
    return value


class Float(_NotWhole):
    """A real number within `enclosure`. `history` is a digest of the expression that gave it.

    Floats with one history are certainly equal, and a table keeps all others apart, since it hashes the history.
    """

    __slots__ = ("enclosure", "history")

    def __init__(self, enclosure: Enclosure, history: bytes) -> None:
        self.enclosure, self.history = enclosure, history

    def __eq__(self, other: object) -> bool:
        if isinstance(other, bool) or not isinstance(other, int | Ratio | OfPi | Float):
            return NotImplemented
        return compare(self, other) == 0

    def __hash__(self) -> int:
        return hash(self.history)


Exact: TypeAlias = int | Ratio | OfPi
Number: TypeAlias = int | Ratio | OfPi | Float


def of_rational(x: mpq) -> int | Ratio:
    numerator, denominator = x.numerator, x.denominator
    if (bits := max(numerator.bit_length(), denominator.bit_length())) > LARGE_BITS:
        refuse_if_too_large(bits)
    return int(numerator) if denominator == 1 else Ratio(x)


def of_linear(a: mpq, b: mpq) -> Exact:
    """a + b·π"""
    if not b:
        return of_rational(a)
    form = WithPi(a, b)
    if (bits := reals.bits(form)) > LARGE_BITS:
        refuse_if_too_large(bits)
    return OfPi(form)


def of_fraction(x: PiFraction) -> Number:
    if (parts := x.as_linear()) is not None:
        return of_linear(*parts)
    number, coefficients = OfPi(x), x.numerator + x.denominator
    if (
        len(coefficients) > _MAX_COEFFICIENTS
        or sum(coefficient.bit_length() for coefficient in coefficients) > MAX_BITS
    ):
        return computed("enclose", enclose(number), number)
    return number


def computed(name: str, enclosure: Enclosure, *operands: Number) -> Float:
    """The float that the operation `name` gives on these operands."""
    if not (gmpy2.is_finite(enclosure.lower) and gmpy2.is_finite(enclosure.upper)):
        for operand in operands:
            if isinstance(operand, Float) and not _has_digits(operand):
                raise lost_digits(operand, "compute with")
        raise too_large("this number")
    # Only a program with floats pays for loading this.
    from hashlib import blake2b

    return Float(enclosure, blake2b(b" ".join([name.encode(), *map(_history, operands)]), digest_size=16).digest())


def _history(x: Number) -> bytes:
    if isinstance(x, Float):
        return b"~" + x.history
    if isinstance(x, OfPi):
        exact = fraction(x)
        return str([[c.digits(16) for c in part] for part in (exact.numerator, exact.denominator)]).encode()
    return str(rational(x).digits(16)).encode()


def rational(x: int | Ratio) -> mpq:
    return x.value if isinstance(x, Ratio) else mpq(x)


def fraction(x: Exact) -> PiFraction:
    form = x.form if isinstance(x, OfPi) else rational(x)
    return form if isinstance(form, PiFraction) else reals.as_fraction(form)


def linear(x: Number) -> tuple[mpq, mpq] | None:
    """The rationals a and b, if it is known to be a + b·π."""
    if isinstance(x, int | Ratio):
        return rational(x), mpq(0)
    if isinstance(x, OfPi) and isinstance(x.form, WithPi):
        return x.form.rational, x.form.pi
    return None


def enclose(x: Number) -> Enclosure:
    if isinstance(x, Float):
        return x.enclosure
    if isinstance(x, OfPi):
        return enclosures.between(*fraction(x).enclosure(PRECISION))
    return enclosures.between(rational(x), rational(x))


def is_zero(x: Number) -> bool:
    """Whether it is exactly 0. Unlike `==`, this never guesses."""
    return isinstance(x, int) and x == 0


def add(x: Number, y: Number) -> Number:
    if isinstance(x, int) and isinstance(y, int):
        return x + y
    if is_zero(x) or is_zero(y):
        return y if is_zero(x) else x
    if isinstance(x, Float) or isinstance(y, Float):
        return computed("+", enclosures.add(enclose(x), enclose(y)), x, y)
    return _exactly("+", x, y)


def subtract(x: Number, y: Number) -> Number:
    if isinstance(x, int) and isinstance(y, int):
        return x - y
    if is_zero(y):
        return x
    if _have_one_history(x, y):
        return 0
    if isinstance(x, Float) or isinstance(y, Float):
        return computed("-", enclosures.subtract(enclose(x), enclose(y)), x, y)
    return _exactly("-", x, y)


def negate(x: Number) -> Number:
    return subtract(0, x)


def multiply(x: Number, y: Number) -> Number:
    if isinstance(x, int) and isinstance(y, int):
        bits = x.bit_length() + y.bit_length()
        if bits <= LARGE_BITS or not (x and y):
            return x * y
        refuse_if_too_large(bits - 1)
        return int(mpz(x) * y)
    if is_zero(x) or is_zero(y):
        return 0
    if _have_one_history(x, y):
        return computed("square", enclosures.power(enclose(x), 2), x)
    if isinstance(x, Float) or isinstance(y, Float):
        return computed("*", enclosures.multiply(enclose(x), enclose(y)), x, y)
    return _exactly("*", x, y)


def divide(x: Number, y: Number) -> Number:
    if is_zero(y):
        raise ValueFault(f"division by zero: {briefly(x)} is divided by 0")
    if isinstance(y, Float) and not y.enclosure.least_magnitude:
        if not y.enclosure.is_narrow(GUESS_BITS):
            raise lost_digits(y, "divide by")
        raise ValueFault(f"division by zero: {briefly(x)} is divided by a float that cannot be told from 0")
    if is_zero(x):
        return 0
    if _have_one_history(x, y):
        return 1
    if isinstance(x, Float) or isinstance(y, Float):
        return computed("/", enclosures.divide(enclose(x), enclose(y)), x, y)
    return _exactly("/", x, y)


def _exactly(operation: str, x: Exact, y: Exact) -> Number:
    """x + y, x − y, x · y or x / y, in the simplest form that holds both operands and the result."""
    on_rationals, on_fractions = _OPERATORS[operation]
    if not (isinstance(x, OfPi) or isinstance(y, OfPi)):
        return of_rational(on_rationals(rational(x), rational(y)))
    if (left := linear(x)) and (right := linear(y)):
        (a, b), (c, d) = left, right
        if operation in "+-":
            return of_linear(on_rationals(a, c), on_rationals(b, d))
        if not d:
            return of_linear(on_rationals(a, c), on_rationals(b, c))
        if not b and operation == "*":
            return of_linear(a * c, a * d)
    return of_fraction(on_fractions(fraction(x), fraction(y)))


def _have_one_history(x: Number, y: Number) -> bool:
    return isinstance(x, Float) and isinstance(y, Float) and x.history == y.history


def compare(x: Number, y: Number) -> int:
    """The sign of x − y."""
    if isinstance(x, Float) or isinstance(y, Float):
        return _compare_floats(x, y)
    if isinstance(x, OfPi) or isinstance(y, OfPi):
        difference = fraction(x) - fraction(y)
        if not difference.numerator:
            return 0
        return 1 if difference.is_positive() else -1
    return int(gmpy2.cmp(rational(x), rational(y)))


def _compare_floats(x: Number, y: Number) -> int:
    if _have_one_history(x, y):
        return 0
    left, right = enclose(x), enclose(y)
    if left.upper < right.lower:
        return -1
    if left.lower > right.upper:
        return 1
    for number in (x, y):
        if not _has_digits(number):
            raise lost_digits(number, "compare")
    the_float, other = (x, y) if isinstance(x, Float) else (y, x)
    guess(the_float, other)
    return 0


def _has_digits(x: Number) -> bool:
    """Whether it is known to GUESS_BITS, either from its first digit or after the point."""
    if not isinstance(x, Float):
        return True
    return x.enclosure.is_narrow(GUESS_BITS, max(x.enclosure.least_magnitude, enclosures.ONE.lower))


def guess(x: Number, taken_for: Number) -> None:
    """Tell the account of rounding that the float x is taken for a number from which it cannot be told."""
    account = rounding.current()
    if account.guess is None:
        other = "another" if isinstance(taken_for, Float) else briefly(taken_for)
        account.guess = f"a float of about {briefly(x)} could not be told from {other}"


def refuse_if_too_large(bits: int) -> None:
    checkpoint()
    if bits > MAX_BITS:
        raise too_large(f"a number of {bits:,} bits")


def too_large(subject: str) -> ValueFault:
    return ValueFault(f"{subject} is too large to compute with", f"a number may have up to {MAX_BITS:,} bits")


def lost_digits(x: Number, verb: str) -> ValueFault:
    lower, upper = (show_float(mpq(bound)) for bound in enclose(x))
    known = f"it is about {lower}" if lower == upper else f"it lies from {lower} to {upper}"
    return ValueFault(
        f"too few digits of this float are certain to {verb} it: {known}",
        f"a float starts with {PRECISION:,} bits, and each step may lose some. Exact numbers lose none",
    )


def midpoint(x: Enclosure) -> mpq:
    return (mpq(x.lower) + mpq(x.upper)) / 2


def show_float(x: mpq) -> str:
    """As Python shows the nearest double. Beyond the range of doubles it has 16 digits."""
    exponent = x.numerator.bit_length() - x.denominator.bit_length()
    if abs(exponent) < 1000:
        return repr(int(x.numerator) / int(x.denominator))
    digits, point, _ = gmpy2.mpfr(abs(x), 64, gmpy2.context()).digits(10, 16)
    return f"{'-' if x < 0 else ''}{digits[0]}.{digits[1:].rstrip('0') or '0'}e{point - 1:+}"


def show(x: Number) -> str:
    """The number as a program would write it."""
    if isinstance(x, int):
        return show_integer(x)
    if isinstance(x, Ratio):
        return str(x.value)
    if isinstance(x, OfPi):
        return str(x.form)
    return show_float(midpoint(x.enclosure) if x.enclosure.least_magnitude else mpq(0))


def briefly(x: Number) -> str:
    """The same for a message, which has no room for thousands of digits."""
    if isinstance(x, Float) or (size_in_bits(x) < 4 * _BRIEF and len(show(x)) <= _BRIEF):
        return show(x)
    return f"about {show_float(fraction(x).enclosure(64)[0] if isinstance(x, OfPi) else rational(x))}"


def size_in_bits(x: Exact) -> int:
    """The length of the longest integer that it is written with."""
    exact = fraction(x)
    return max(int(coefficient.bit_length()) for coefficient in exact.numerator + exact.denominator)
