"""Numbers a + b·√d, against mpmath."""

import operator
import random

import gmpy2
import pytest
from gmpy2 import mpq

from msiam.solver.equations.surds import MixedRoots, Surd, enclosure, first_convergent, quadratic_root, recognised, surd
from msiam.solver.equations.system import Direction, RationalInterval, rounded
from tests.msiam.solver.equations.reference import NOISE, mp, real

ROOT_2 = Surd(mpq(0), mpq(1), 2)
# (√2 − 1)⁴⁰, whose parts have 50 bits each and cancel to 5e-16.
CANCELLING = Surd(mpq(1023286908188737), mpq(-723573111879672), 2)


def random_surd(rng, d):
    a, b = (mpq(rng.choice([-1, 1]) * rng.randint(1, 99), rng.randint(1, 99)) for _ in range(2))
    return Surd(a, b, d)


def digits(x, bits):
    """A rational that has this many leading bits of an mpmath number."""
    mantissa, exponent = mp.frexp(x)
    return int(mp.ldexp(mantissa, bits + 1)) * mpq(2) ** (exponent - bits - 1)


@pytest.mark.parametrize("seed", range(10))
def test_arithmetic_and_order(seed):
    rng = random.Random(seed)
    x, y, q = random_surd(rng, 7), random_surd(rng, 7), mpq(rng.randint(1, 9), 4)
    for left, right in [(x, y), (x, q), (q, x), (x, x), (x, x + q), (x, -x)]:
        for operation in (operator.add, operator.sub, operator.mul, operator.truediv):
            assert abs(real(operation(left, right)) - operation(real(left), real(right))) < NOISE
        for relation in (operator.lt, operator.le, operator.eq, operator.ge, operator.gt):
            assert relation(left, right) == relation(real(left), real(right))


def test_a_number_has_one_form():
    assert ROOT_2 * ROOT_2 == 2 and isinstance(ROOT_2 - ROOT_2, mpq) and surd(mpq(3), mpq(0), 2) == 3
    assert len({ROOT_2, 2 / ROOT_2, -ROOT_2}) == 2


def test_two_fields_do_not_mix():
    with pytest.raises(MixedRoots):
        ROOT_2 + Surd(mpq(0), mpq(1), 3)


@pytest.mark.parametrize(
    ("a", "b", "text"),
    [
        ("4/7", "1/14", "4/7 + sqrt(2)/14"),
        ("3", "-2", "3 - 2*sqrt(2)"),
        ("-1/2", "3/4", "3*sqrt(2)/4 - 1/2"),
        ("-1", "-1", "-1 - sqrt(2)"),
        ("0", "1", "sqrt(2)"),
        ("0", "-1/2", "-sqrt(2)/2"),
    ],
)
def test_the_text_of_a_surd(a, b, text):
    number = Surd(mpq(a), mpq(b), 2)
    assert (str(number), repr(number)) == (text, f"<Surd {text}>")


@pytest.mark.parametrize(
    ("square", "sign", "text"),
    [("9/4", 1, "5/2"), ("9/4", -1, "-1/2"), ("72", 1, "1 + 6*sqrt(2)"), ("1/3", -1, "1 - sqrt(3)/3")],
)
def test_squares_are_taken_out_of_a_root(square, sign, text):
    assert str(quadratic_root(mpq(1), mpq(square), sign)) == text


@pytest.mark.parametrize("x", [ROOT_2, -ROOT_2, CANCELLING, Surd(mpq(1, 3), mpq(-5, 7), 11)], ids=str)
@pytest.mark.parametrize("bits", [1, 64, 300])
def test_an_enclosure_holds_the_number_and_has_its_leading_bits(x, bits):
    lower, upper = map(real, enclosure(x, bits))
    assert lower < real(x) < upper and upper - lower < mp.ldexp(abs(real(x)), -bits)


@pytest.mark.parametrize(
    ("x", "least", "greatest"),
    [
        (mpq(1, 3), mpq(1, 3), mpq(1, 3)),
        (CANCELLING, CANCELLING, CANCELLING),
        (RationalInterval(mpq(1, 3), mpq(3, 7)), mpq(1, 3), mpq(3, 7)),
    ],
    ids=str,
)
def test_rounding_goes_outwards_by_less_than_a_last_bit(x, least, greatest):
    with gmpy2.context(precision=30, round=gmpy2.RoundDown):
        below = rounded(x, Direction.DOWN)
    with gmpy2.context(precision=30, round=gmpy2.RoundUp):
        above = rounded(x, Direction.UP)
    assert 1 - 2**-29 < real(below) / real(least) < 1 < real(above) / real(greatest) < 1 + 2**-29


@pytest.mark.parametrize(("radius", "fraction"), [("1/2", "3"), ("1/100", "22/7"), ("1/1000000", "355/113")])
def test_the_convergents_of_pi(radius, fraction):
    assert first_convergent(digits(mp.pi, 100), mpq(radius)) == mpq(fraction)


@pytest.mark.parametrize("seed", range(10))
def test_a_closed_form_is_recognised_from_its_digits(seed):
    rng = random.Random(seed)
    x, q = random_surd(rng, rng.choice([2, 3, 5, 30])), mpq(rng.getrandbits(60), rng.getrandbits(60))
    x = x if x > 0 else -x
    assert recognised(digits(real(x), 200), 200) == recognised(digits(real(x), 200), 200, x.d) == x
    assert recognised(digits(real(q), 200), 200) == q


@pytest.mark.parametrize(("x", "d"), [(mp.cbrt(2), None), (mp.pi, None), (mp.sqrt(3), 2)], ids=["cubic", "pi", "field"])
def test_no_closed_form_is_made_up(x, d):
    assert recognised(digits(x, 200), 200, d) is None


def test_recognition_ends_whichever_way_the_context_rounds():
    golden = digits((mp.sqrt(5) - 1) / 2, 200)
    with gmpy2.context(round=gmpy2.RoundUp):
        assert str(recognised(golden, 200)) == "sqrt(5)/2 - 1/2"
