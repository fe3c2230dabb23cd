"""The language's numbers, against Python's fractions, mpmath and the core's parser of parameters."""

import math
import operator
import pickle
import random
from fractions import Fraction

import gmpy2
import mpmath
import pytest
from gmpy2 import mpq

import msiam
from memories.errors import ValueFault
from memories.values import enclosures, numbers
from memories.values.numbers import BINARY, MAX_BITS, UNARY, Float, OfPi, Ratio, as_real, is_exact, of_real, show
from msiam_base import reals, rounding

PI = of_real(reals.PI)
add, sub, mul, div, power = (BINARY[name] for name in ("add", "sub", "mul", "div", "pow"))
sqrt, exp, log, sin, cos, floor = (UNARY[name] for name in ("sqrt", "exp", "log", "sin", "cos", "floor"))


@pytest.fixture
def account():
    with rounding.kept_in(account := rounding.Account()):
        yield account


def of(fraction):
    return div(fraction.numerator, fraction.denominator)


def turns(text):
    return mul(of(Fraction(text)), PI)


@pytest.mark.parametrize("name", ["add", "sub", "mul", "div", "floordiv", "mod", "lt", "le", "gt", "ge"])
def test_rationals_compute_as_fractions_do_and_whole_ones_are_ints(name):
    reference = getattr(operator, "truediv" if name == "div" else name)
    samples = [Fraction(text) for text in ("-7/2", "-3", "1/2", "2", "5/3", f"{3**4000}", f"-{7**2000}/11")]
    for x in [*samples, Fraction(0)]:
        for y in samples:
            expected, found = reference(x, y), BINARY[name](of(x), of(y))
            if isinstance(expected, bool):
                assert found is expected
            elif expected.denominator == 1:
                assert type(found) is int and found == expected
            else:
                assert type(found) is Ratio and found.value == expected


@pytest.mark.parametrize(
    ("number", "expected"),
    [
        (lambda: sqrt(div(9, 4)), "3/2"),
        (lambda: power(4, div(1, 2)), "2"),
        (lambda: power(div(8, 27), div(-2, 3)), "9/4"),
        (lambda: power(-1, 2**100 + 1), "-1"),
        (lambda: power(0, 0), "1"),
        (lambda: power(1, sqrt(2)), "1"),
        (lambda: cos(0), "1"),
        (lambda: exp(0), "1"),
        (lambda: log(1), "0"),
        (lambda: sin(turns("1/6")), "1/2"),
        (lambda: cos(turns("-14/3")), "-1/2"),
        (lambda: UNARY["tan"](turns("3/4")), "-1"),
        (lambda: UNARY["acos"](div(-1, 2)), "2*pi/3"),
        (lambda: UNARY["asin"](-1), "-pi/2"),
        (lambda: UNARY["atan"](1), "pi/4"),
        (lambda: floor(mul(PI, 10**30)), "3141592653589793238462643383279"),
        (lambda: UNARY["ceil"](mul(PI, -100)), "-314"),
        (lambda: UNARY["round"](div(5, 2)), "3"),
        (lambda: UNARY["round"](div(-5, 2)), "-3"),
        (lambda: BINARY["mod"](turns("7/2"), turns("2")), "3*pi/2"),
        (lambda: div(sub(mul(PI, PI), 1), add(PI, 1)), "-1 + pi"),
        (lambda: mul(0, sqrt(2)), "0"),
        (lambda: sub(sqrt(2), sqrt(2)), "0"),
    ],
)
def test_what_is_exact(number, expected, account):
    assert is_exact(number()) and show(number()) == expected and account.is_exact


def test_a_sine_at_a_multiple_of_pi_is_exact_just_where_it_is_rational():
    for k in range(-50, 50):
        for name in ("sin", "cos"):
            found, expected = UNARY[name](turns(Fraction(k, 12))), getattr(math, name)(k * math.pi / 12)
            assert is_exact(found) == (abs(2 * expected - round(2 * expected)) < 1e-9)
            assert float(as_real(found)) == pytest.approx(expected, abs=1e-14)


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("pi*pi*1e9", lambda: mul(mul(PI, PI), 10**9)),
        ("1/pi", lambda: power(PI, -1)),
        ("pi*pi*pi*pi*pi/(1 + pi)", lambda: div(power(PI, 5), add(1, PI))),
        ("(pi*pi + pi)/(pi + 1)", lambda: div(add(mul(PI, PI), PI), add(PI, 1))),
        ("1 - pi/4", lambda: sub(1, div(PI, 4))),
        ("0.25", lambda: div(1, 4)),
    ],
)
def test_a_parameter_is_what_the_core_parser_gives(text, number):
    [expected] = msiam.parse(f"Rz[{text}]").typed().term.operation.parameters
    assert type(as_real(number())) is type(expected) and as_real(number()) == expected
    assert of_real(expected) == number() and hash(of_real(expected)) == hash(number())


def test_a_common_factor_does_not_change_a_hash():
    one, other = div(1, PI), div(add(PI, 2), mul(PI, add(PI, 2)))
    assert one.form.numerator != other.form.numerator and len({one, other}) == 1


def test_numbers_with_pi_compare_exactly(account):
    with mpmath.workdps(900):
        below = div(int(mpmath.pi * 10**800), 10**800)
    assert below < PI < below + div(1, 10**800) and below != PI and account.is_exact


def test_a_long_polynomial_in_pi_becomes_a_float():
    assert type(power(add(PI, 1), 100)) is OfPi
    assert float(as_real(power(add(PI, 1), 128))) == pytest.approx((math.pi + 1) ** 128, rel=1e-12)
    assert type(power(add(PI, 1), 128)) is Float


FUNCTIONS = ["neg", "sqrt", "exp", "log", "sin", "cos", "tan", "asin", "acos", "atan"]
OPERATORS = ["add", "sub", "mul", "div", "pow"]


def random_expression(generator, depth):
    """A number, and its true value by mpmath."""
    if not depth:
        above, below = generator.randint(-9, 9), generator.randint(1, 9)
        if generator.random() < 0.3:
            return mul(div(above, below), PI), mpmath.pi * above / below
        return div(above, below), mpmath.mpf(above) / below
    x, true_x = random_expression(generator, depth - 1)
    name = generator.choice(FUNCTIONS + 2 * OPERATORS)
    if name in UNARY:
        return UNARY[name](x), -true_x if name == "neg" else getattr(mpmath, name)(true_x)
    y, true_y = random_expression(generator, generator.randrange(depth))
    if name == "pow" and generator.random() < 0.5:
        y = true_y = generator.randint(-4, 4)
    return BINARY[name](x, y), getattr(operator, "truediv" if name == "div" else name)(true_x, true_y)


def as_mpf(x):
    return mpmath.mpf(int(mpq(x).numerator)) / int(mpq(x).denominator)


@pytest.mark.parametrize("host", [{}, {"precision": 5, "round": gmpy2.RoundUp}], ids=["default", "coarse"])
def test_a_float_encloses_its_true_value_whatever_context_the_host_has(host):
    generator, floats = random.Random(1), 0
    with mpmath.workprec(3000), gmpy2.context(**host):
        for _ in range(500):
            try:
                number, true = random_expression(generator, generator.randint(1, 4))
            except ValueFault:
                continue
            if isinstance(number, Float):
                floats += 1
                # Far less than the last bit of a bound, but more than mpmath's own error.
                slack = mpmath.ldexp(max(1, abs(true)), -2500)
                assert as_mpf(number.enclosure.lower) - slack <= true.real <= as_mpf(number.enclosure.upper) + slack
                if 1e-300 < abs(true) < 1e300:
                    assert float(show(number)) == float(true.real)
    assert floats > 150


def test_what_an_enclosure_decides_is_no_guess(account):
    assert floor(mul(div(PI, 4), sqrt(2**21))) == 1137
    assert sqrt(2) < sqrt(2) + div(1, 10**200) and sqrt(2) == sqrt(2) and exp(-5000) > 0
    assert account.is_exact


@pytest.mark.parametrize(
    ("question", "answer", "guess"),
    [
        (lambda: mul(sqrt(2), sqrt(2)) == 2, True, "a float of about 2.0 could not be told from 2"),
        (
            lambda: sqrt(8) < mul(2, sqrt(2)),
            False,
            "a float of about 2.8284271247461903 could not be told from another",
        ),
        (lambda: floor(div(log(8), log(2))), 3, "a float of about 3.0 could not be told from 3"),
        (lambda: numbers.whole(power(sqrt(3), 2)), 3, "a float of about 3.0 could not be told from 3"),
        (lambda: as_real(div(power(sqrt(2), 2), 2)), 1, "a float of about 1.0 could not be told from 1"),
        # This guess is wrong, which is why each is told.
        (lambda: add(1, exp(-5000)) > 1, False, "a float of about 1.0 could not be told from 1"),
    ],
)
def test_a_tie_is_a_guess_and_is_told(question, answer, guess, account):
    assert question() == answer and account.guess == guess and not account.is_exact


def test_no_table_confuses_kinds_or_guesses(account):
    two, half = mul(sqrt(2), sqrt(2)), div(mul(sqrt(2), sqrt(2)), 4)
    table = {2: "whole", two: "float", div(1, 2): "ratio", half: "half", 0.5: "double"}
    assert len(table) == 5 and table[pickle.loads(pickle.dumps(two))] == "float" and account.is_exact


def test_a_float_parameter_keeps_the_digits_of_its_complement(account):
    p = as_real(sub(1, exp(-100)))
    assert p == 1.0 and 1 - p == pytest.approx(math.exp(-100), rel=1e-15, abs=0)
    assert account.approximate and account.guess is None
    with mpmath.workprec(3000):
        lower, upper = map(as_mpf, reals.enclosure(1 - p, 2000))
        assert lower < mpmath.exp(-100) < upper < lower * (1 + mpmath.mpf(2) ** -120)


@pytest.mark.parametrize("use", [floor, as_real, lambda x: x < div(1, 2), lambda x: div(1, x)])
def test_a_float_with_no_digit_left_is_a_fault_to_use(use):
    noise = sub(add(mul(sqrt(2), 10**400), 1), mul(10**400, sqrt(2)))
    with pytest.raises(ValueFault, match="too few digits of this float are certain"):
        use(noise)


def test_a_wide_enclosure_holds_the_crest_of_a_wave():
    assert enclosures.cos(enclosures.between(mpq(-1, 2), mpq(1, 2))).upper == 1
    assert enclosures.sin(enclosures.between(4, 5)).lower == -1


def test_an_iteration_that_contracts_keeps_its_digits():
    x = 1
    for _ in range(2000):
        x = cos(x)
    assert show(x) == repr(float(mpmath.findroot(lambda t: mpmath.cos(t) - t, 1)))


def test_a_huge_exact_angle_keeps_its_digits():
    with mpmath.workdps(500):
        assert float(as_real(sin(10**400))) == float(mpmath.sin(10**400))


@pytest.mark.parametrize(
    ("compute", "message"),
    [
        (lambda: div(PI, 0), "division by zero: pi is divided by 0"),
        (lambda: BINARY["mod"](10**100, 0), "division by zero: about 1e+100 is divided by 0"),
        (lambda: BINARY["floordiv"](7, 0), "division by zero: 7 is divided by 0"),
        (
            lambda: div(1, sub(power(sqrt(2), 2), 2)),
            "division by zero: 1 is divided by a float that cannot be told from 0",
        ),
        (lambda: power(0, -1), "division by zero: 0 ^ (-1) has no value"),
        (lambda: power(-8, div(1, 3)), "(-8) ^ (1/3) is not a real number"),
        (lambda: sqrt(-2), "`sqrt` cannot take -2"),
        (lambda: log(0), "`log` cannot take 0"),
        (lambda: UNARY["asin"](sqrt(2)), "`asin` cannot take 1.4142135623730951"),
        (lambda: UNARY["tan"](turns("1/2")), "`tan` cannot take pi/2"),
        (lambda: power(2, 2**100), "2 ^ 1267650600228229401496703205376 is too large to compute with"),
        (lambda: power(div(1, 3), MAX_BITS), "(1/3) ^ 4194304 is too large to compute with"),
        (lambda: mul(2**MAX_BITS // 2, 4), "a number of 4,194,306 bits is too large to compute with"),
        (lambda: exp(10**9), "`exp` of 1000000000 is too large to compute with"),
        (lambda: power(sqrt(2), 10**9), "this number is too large to compute with"),
        (lambda: as_real(exp(1000)), "1.970071114017047e+434 is too large for a parameter"),
    ],
)
def test_faults(compute, message):
    with pytest.raises(ValueFault) as fault:
        compute()
    assert fault.value.message == message
