"""Quotients of polynomials in π, against mpmath."""

import math
import operator
import random

import mpmath
import pytest
from gmpy2 import mpq

from msiam_base.transcendental import PiFraction

mp = mpmath.MPContext()
mp.prec = 1_000
PI = PiFraction.linear(mpq(0), mpq(1))


def real(rational):
    return mp.mpf(int(rational.numerator)) / int(rational.denominator)


def constant(rational):
    return PiFraction.linear(mpq(rational), mpq(0))


def expression(rng, depth):
    """A fraction, and its value."""
    if not depth:
        a, b = (mpq(rng.randint(-99, 99) or 1, rng.randint(1, 99)) for _ in range(2))
        return PiFraction.linear(a, b), real(a) + real(b) * mp.pi
    operation = rng.choice([operator.add, operator.sub, operator.mul, operator.truediv])
    (x, true_x), (y, true_y) = expression(rng, depth - 1), expression(rng, depth - 1)
    return operation(x, y), operation(true_x, true_y)


def assert_enclosed(fraction, true):
    for bits in (1, 200):
        lower, upper = map(real, fraction.enclosure(bits))
        assert lower <= true <= upper and upper - lower <= mp.ldexp(abs(true), -bits)
    assert float(fraction) == float(true) and fraction.is_positive() == (true > 0)


@pytest.mark.parametrize("seed", range(20))
def test_an_expression_is_enclosed(seed):
    assert_enclosed(*expression(random.Random(seed), 3))


def test_a_difference_that_cancels_keeps_its_leading_bits():
    near = mpq(int(mp.ldexp(mp.pi**2, 400)), 2**400)
    assert_enclosed(PI * PI - constant(near), mp.pi**2 - real(near))


def test_a_linear_number_is_seen_through_a_common_factor():
    factor, line = PI * PI + constant(3) * PI - constant(1), PiFraction.linear(mpq(2, 3), mpq(-5, 7))
    assert (line * factor / factor).as_linear() == (mpq(2, 3), mpq(-5, 7))
    assert (factor / factor).as_linear() == (1, 0) and (factor - factor).as_linear() == (0, 0)
    assert [it.as_linear() for it in (PI * PI, constant(1) / PI, factor / line)] == [None] * 3


def test_the_text_of_a_fraction():
    square = PI * PI
    fractions = [square - constant(3) * PI + constant(1), constant(2) / (square - PI), PI - PI]
    assert list(map(str, fractions)) == ["pi*pi - 3*pi + 1", "(2)/(pi*pi - pi)", "0"]


def test_a_number_beyond_floats_is_infinite_and_0_does_not_divide():
    assert [float(constant(sign * 10**400) / PI) for sign in (1, -1)] == [math.inf, -math.inf]
    with pytest.raises(ZeroDivisionError):
        PI / (PI - PI)
