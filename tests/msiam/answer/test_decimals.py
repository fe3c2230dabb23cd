"""No number passes for more exact than it is."""

import re
import sys
from decimal import Decimal, localcontext
from fractions import Fraction
from random import Random

import pytest
from gmpy2 import mpq

import msiam
from msiam.answer.decimals import rounded, show_range

NEARLY_SURE = "letrec c u = if flip[3/4 - 1e-11] new then u else c (c (c (c u))) in c new"


def numbers(result):
    """The probability column of the table, and then the probability of convergence."""
    lines = str(result).splitlines()
    rows = [re.split(r"\s{2,}", line)[1] for line in lines[2:] if re.match(r"[\d<]", line)]
    return [*rows, re.search(r"converges with probability (.*) \([\d,]+ steps?\)", str(result))[1]]


@pytest.mark.parametrize(
    ("lower", "upper", "text"),
    [
        ("1", "1", "1"),
        ("0", "0", "0"),
        ("1/4", "1/4", "0.25"),
        ("1/3", "1/3", "0.3333333333"),
        ("1e-400", "1e-400", "1e-400"),
        ("0.49999999999", "0.49999999999", "0.49999999999"),
        ("0.499999999999999", "0.500000000000001", "0.5000000000"),
        ("0.999999999999999", "1", "[0.999999999999999, 1]"),
        ("0.99999999997333333", "0.99999999997333334", "0.9999999999733"),
        ("0", "1e-400", "[0, 1e-400]"),
        ("1/3", "2/3", "[0.3333333333, 0.6666666667]"),
    ],
)
def test_a_range(lower, upper, text):
    assert show_range(mpq(Fraction(lower)), mpq(Fraction(upper))) == text


def test_a_short_number_is_the_true_one_and_a_long_one_is_close():
    random = Random(1)
    for _ in range(2000):
        centre = Fraction(random.choice([1, 1, 5, 25, 100, random.randrange(1, 100)]), 100) / 10 ** random.choice(
            [0, 9]
        )
        gaps = sorted(centre * random.choice([-1, 0, 1]) / 10 ** random.randrange(5, 25) for _ in range(2))
        lower, upper = (min(Fraction(1), centre + gap) for gap in gaps)
        text = show_range(mpq(lower), mpq(upper))
        if text.startswith("["):
            low, high = map(Fraction, text[1:-1].split(", "))
            assert low <= lower < upper <= high
        elif "..." in text:
            assert 1 - Fraction(1, 10**16) < lower <= upper < 1
        elif len(Decimal(text).as_tuple().digits) < 10:
            assert lower == Fraction(text) == upper
        else:
            assert Fraction(text) != 1
            assert all(abs(Fraction(text) - bound) <= bound / 10**9 for bound in (lower, upper))


@pytest.mark.parametrize("p", [0.1, 1 / 3, 2.5e-13, 0.000123456789012, 0.00009999999999999, 7e-310, 2**-15, 3 * 2**-15])
def test_rounding_is_that_of_the_format_g(p):
    assert str(rounded(mpq(p), 10).stripped()) == f"{p:.10g}"


def test_solve_prints_1_only_if_it_is_proved():
    # The least root of x = p + (1 - p)x⁴ is 1 - 8ε/3 + O(ε²), where p = 3/4 - ε.
    result = msiam.solve(msiam.parse(NEARLY_SURE))
    assert numbers(result) == ["0.9999999999733"] * 2
    assert "probability 0.9999999999733 " in result._repr_html_()


@pytest.mark.parametrize(
    ("text", "keywords", "printed"),
    [
        ("H (H new)", {}, ["1", "1"]),
        ("H new", {}, ["0.5", "0.5", "1"]),
        ("flip[1 - 1e-60] new", {}, ["1e-60", "0.9999999999... (1 - 1e-60)", "1"]),
        ("letrec f u = if coin u then new else f new in f new", {"tolerance": 2**-40}, ["[0.99999999999909, 1]"] * 2),
    ],
)
def test_run_prints_1_only_if_nothing_is_open(text, keywords, printed):
    assert numbers(msiam.run(msiam.parse(text), **keywords)) == printed


def test_floats_that_have_added_up_to_1_leave_something_open():
    result = msiam.run(msiam.parse("letrec f u = if H u then new else f new in f new"), tolerance=0, max_steps=1000)
    assert all(number.startswith("[0.99999999999") for number in numbers(result))
    assert result.unlisted > 0


def test_the_outcomes_that_are_not_shown_do_not_come_to_1():
    result = msiam.run(msiam.parse("<" + ", ".join(["H new"] * 40) + ">"), top=1)
    assert f"more, with probability {1 - 2**-40:.14f}" in str(result)


def test_the_hosts_decimal_context_plays_no_part():
    result = msiam.run(msiam.parse("letrec f u = if coin u then new else f new in f new"))
    with localcontext(prec=2):
        assert numbers(result)[0] == "[0.99999999906, 1]"


@pytest.mark.parametrize("answer", [msiam.run, msiam.solve])
@pytest.mark.parametrize("text", ["{}", "<{}, 1>", "flip[1/{}] new"])
def test_a_number_of_5000_digits(answer, text):
    digits, limit = "7" * 5000, sys.get_int_max_str_digits()
    assert 0 < limit < 5000
    result = answer(msiam.parse(text.format(digits)))
    assert digits in repr(result) and digits in repr(result.top(2))
    assert (digits if "flip" not in text else "1.285714286e-5000") in str(result)
    last = result.as_dict()["outcomes"][-1]
    assert last["exact"] == f"1/{digits}" if "flip" in text else last["value"][0] == 7 * (10**5000 - 1) // 9
    assert "<table>" in result._repr_html_() and sys.get_int_max_str_digits() == limit
