"""Parameters keep their true value. The expected values are MPFR's, at 20,000 bits."""

import math
import pickle
import random
import re

import gmpy2
import pytest
from gmpy2 import mpfr, mpq

import msiam
from memories.operations import Operation
from memories.quantum.gates import gate_of
from msiam_base import reals
from msiam_base.reals import Nearest, WithPi
from msiam_base.text.source import Source
from pcf.parser import parse_file

# π rounded up, to 125 bits.
with gmpy2.context(precision=125, round=gmpy2.RoundUp):
    CLOSE_TO_PI = mpq(gmpy2.const_pi())


def parameter(text):
    return msiam.parse(f"Rx[{text}]").file.term.parameters[0]


def truth(text, function=lambda x: x):
    with gmpy2.context(precision=20_000):
        code = re.sub(r"[\d.]+(e-?\d+)?", lambda number: f"mpfr('{number[0]}')", text)
        return mpq(function(eval(code, {"mpfr": mpfr, "pi": gmpy2.const_pi()})))


def expression(chance, depth):
    if not depth or chance.random() < 0.15:
        return chance.choice(["pi", "pi", "pi", "3", "7.25", "1e-30", "1e25", "(-2)"])
    return f"({expression(chance, depth - 1)} {chance.choice('+-*/')} {expression(chance, depth - 1)})"


def test_random_expressions_are_enclosed_rounded_and_printed_truly():
    chance, irrational = random.Random(0), 0
    for _ in range(300):
        text = expression(chance, 4)
        try:
            number = parameter(text)
        except msiam.Error as error:
            assert "division by zero" in str(error)
            continue
        true = truth(text)
        lower, upper = reals.enclosure(number, 200)
        noise = mpq(1, 2**10_000)
        assert lower - noise <= true <= upper + noise and (upper - lower) * 2**200 <= abs(upper)
        assert float(number) == pytest.approx(float(true), rel=2**-52, abs=0)
        assert parameter(reals.show(number)) == number
        irrational += isinstance(number, Nearest)
    assert irrational > 100


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("pi*pi - pi*pi", mpq(0)),
        ("6*pi*pi/pi/pi", mpq(6)),
        ("(pi*pi - 1)/(2*pi + 2)", WithPi(mpq(-1, 2), mpq(1, 2))),
        ("1/(1/pi)", reals.PI),
        ("pi*1e400*pi/(pi*1e400)", reals.PI),
    ],
)
def test_a_number_has_its_simplest_type(text, value):
    assert type(parameter(text)) is type(value) and parameter(text) == value


def test_parts_that_cancel_leave_the_nearest_float():
    text = "2646693125139304345/7 - 842468587426513207*pi/7"
    assert float(parameter(text)) == float(truth(text))
    text = f"pi - {CLOSE_TO_PI}"
    assert float(parameter(text)) == float(truth(text))


def test_a_plug_in_sees_a_float():
    number = parameter("pi*pi")
    assert isinstance(number, float) and number == math.pi**2 and repr(number) == repr(math.pi**2)
    assert type(2 - number) is float and 2 - number == 2 - math.pi**2 and mpq(number) == mpq(math.pi**2)
    assert pickle.loads(pickle.dumps(number)).exact == number.exact


@pytest.mark.parametrize("text", ["1 - 1e-20/pi", "1 - 1e-20*pi"])
def test_the_complement_of_a_probability_keeps_its_digits(text):
    p = Operation("flip", (parameter(text),)).probability()
    assert p == 1.0 and 1 - p == float(1 - truth(text)) and 1.0 - (1.0 - p) == p


def test_angles_with_the_same_float_are_different_gates():
    texts = [str(mpq(parameter("pi*pi*1e20"))), "pi*pi*1e20", "pi*pi*1e20 + 1"]
    assert len({float(parameter(text)) for text in texts}) == 1
    for text in texts:
        cosine = gate_of(Operation("Ry", (parameter(text),))).rows[0][0].real
        assert cosine == pytest.approx(float(truth(text, lambda t: gmpy2.cos(t / 2))), abs=1e-15)


@pytest.mark.parametrize("text", ["1e-400", "pi*1e-400", "2*pi + pi*pi*1e-400"])
def test_a_sine_below_the_least_float_is_not_0(text):
    assert abs(gate_of(Operation("Ry", (parameter(text),))).rows[1][0]) == math.ulp(0.0)


@pytest.mark.parametrize("text", ["1 + 1e-20*pi", "1 + 1e-20/pi", "-1e-400*pi", "-1e-400/pi", f"{CLOSE_TO_PI}/pi"])
def test_rounding_does_not_make_a_probability(text):
    assert not 0 <= truth(text) <= 1
    with pytest.raises(msiam.Error, match="`flip` cannot take"):
        msiam.parse(f"flip[{text}] new").typed()


@pytest.mark.parametrize("text", ["pi*pi*1e400", "*".join(["(pi + 1e9999)"] * 30), "/".join(["pi"] * 3000)])
def test_the_core_refuses_a_number_that_is_too_long(text):
    with pytest.raises(msiam.Error, match="too large to compute with"):
        parse_file(Source(f"Rx[{text}]"))
