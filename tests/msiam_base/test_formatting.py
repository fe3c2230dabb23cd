"""Counts and numbers as text, against strings that are written out."""

import pytest

from msiam_base.formatting import (
    FOUR_DECIMALS,
    FOUR_DIGITS,
    counted,
    plural,
    show_complex,
    show_count,
    show_integer,
    significant_digits,
)


def test_only_one_takes_the_singular():
    assert [plural(count, "step") for count in (0, 1, 2)] == ["steps", "step", "steps"]
    assert [counted(count, "step") for count in (0, 1, 2048)] == ["0 steps", "1 step", "2,048 steps"]
    assert counted(2048, "wire", commas=False) == "2048 wires"


def test_a_count_of_thirteen_digits_is_given_by_its_size():
    assert show_count(10**12 - 1) == "999,999,999,999"
    assert show_count(10**12) == "about 10^12"
    assert show_count(2**2000) == "about 10^602"


@pytest.mark.parametrize("digits", [1, 600, 601, 10_000])
def test_an_integer_of_any_length_is_printed(digits):
    assert show_integer(10**digits - 1) == "9" * digits
    assert show_integer(1 - 10**digits) == "-" + "9" * digits


@pytest.mark.parametrize(
    ("number", "six_digits", "four_digits", "four_decimals"),
    [
        (0j, "0", "0", "0.0000"),
        (1, "1", "1", "1.0000"),
        (-(0.5**0.5), "-0.707107", "-0.7071", "-0.7071"),
        (1j, "i", "1i", "1.0000i"),
        (-1j, "-i", "-1i", "-1.0000i"),
        (11j, "11i", "11i", "11.0000i"),
        (0.6 + 0.8j, "0.6+0.8i", "0.6+0.8i", "0.6000+0.8000i"),
        (-2 - 1j, "-2-i", "-2-1i", "-2.0000-1.0000i"),
        (2.5e-4, "0.00025", "0.00025", "2.500e-04"),
        (1 + 1e-4j, "1+0.0001i", "1+0.0001i", "1.0000+1.000e-04i"),
        (1 + 1e-9j, "1+1e-09i", "1", "1.0000+1.000e-09i"),
        (1e-10 + 1j, "1e-10+i", "1i", "1.0000i"),
        (1 + 1e-13j, "1", "1", "1.0000"),
        (1e-20 + 2e-20j, "1e-20+2e-20i", "1e-20+2e-20i", "0.0000"),
    ],
)
def test_each_notation_of_complex_numbers(number, six_digits, four_digits, four_decimals):
    assert show_complex(number) == six_digits
    assert show_complex(number, FOUR_DIGITS) == four_digits
    assert show_complex(number, FOUR_DECIMALS) == four_decimals


def test_significant_digits_may_be_chosen_and_zero_has_no_sign():
    assert show_complex(1 / 3 - 2j / 3, significant_digits(2)) == "0.33-0.67i"
    assert show_complex(complex(-0.0, -0.0)) == "0"


def test_a_factor_is_in_brackets_only_if_it_is_a_sum():
    texts = [show_complex(number, as_factor=True) for number in (1 + 1j, -1e-7, -1e-7j)]
    assert texts == ["(1+i)", "-1e-07", "-1e-07i"]
