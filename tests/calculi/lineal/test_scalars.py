import cmath
import math

import pytest
from gmpy2 import mpq
from hypothesis import given
from hypothesis import strategies as st

from calculi.lineal.scalars import OMEGA, ONE, SQRT2, ZERO, I, Scalar

rationals = st.builds(mpq, st.integers(-9, 9), st.integers(1, 6))
scalars = st.builds(Scalar, rationals, rationals, rationals, rationals)
reals = st.builds(Scalar, rationals, rationals)


def rounded(x):
    return float(x.a) + float(x.b) * math.sqrt(2) + 1j * (float(x.c) + float(x.d) * math.sqrt(2))


def test_the_table_of_products():
    assert I * I == -1
    assert SQRT2 * SQRT2 == 2
    assert I * (I / SQRT2) == -1 / SQRT2
    assert [OMEGA**k for k in (0, 2, 4, 8, -1)] == [1, I, -1, 1, OMEGA.conjugate()]


@given(scalars | reals, scalars | reals)
def test_arithmetic_agrees_with_floats(x, y):
    for exact, expected in [
        (x + y, rounded(x) + rounded(y)),
        (x - y, rounded(x) - rounded(y)),
        (x * y, rounded(x) * rounded(y)),
        (x.norm(), abs(rounded(x)) ** 2),
        (mpq(1, 2) - 3 * x, 0.5 - 3 * rounded(x)),
    ]:
        assert cmath.isclose(complex(exact), expected, abs_tol=1e-9)


@given(scalars, scalars.filter(bool))
def test_division_undoes_multiplication(x, y):
    assert x * y / y == x


def test_zero_has_no_inverse():
    with pytest.raises(ZeroDivisionError):
        ONE / ZERO


@given(reals, reals)
def test_real_scalars_are_ordered(x, y):
    p, q = rounded(x).real, rounded(y).real
    assert (x < y, x <= y, x > y, x >= y) == (p < q, p <= q, p > q, p >= q)


def test_cancellation_loses_nothing():
    tiny = (SQRT2 - 1) ** 301
    assert (tiny.sign(), (-tiny).sign()) == (1, -1)
    assert float(tiny) == pytest.approx((math.sqrt(2) - 1) ** 301, rel=1e-12, abs=0)


def test_a_complex_scalar_has_no_order():
    with pytest.raises(TypeError, match="i is not real"):
        I.sign()


def test_a_rational_scalar_is_that_rational():
    assert {mpq(1, 2): "half"}[ONE / 2] == "half"
    assert mpq(1, 2) == ONE / 2 != SQRT2 / 2


@pytest.mark.parametrize(
    ("scalar", "text"),
    [
        (ZERO, "0"),
        (mpq(4, 7) + SQRT2 / 14, "4/7 + sqrt(2)/14"),
        (3 - 2 * SQRT2, "3 - 2*sqrt(2)"),
        (-OMEGA, "-sqrt(2)/2 - i*sqrt(2)/2"),
    ],
)
def test_printing(scalar, text):
    assert str(scalar) == text
