"""Floats that depend on measurements have their IEEE values, and gates get those."""

import math
import operator
from collections import defaultdict
from itertools import product
from random import Random

import numpy as np
import pytest

import msiam
from calculi.qasm import circuit_of
from calculi.qasm.lowering.terms import lower
from msiam_base.text.source import Source
from pcf.printer import show_term
from tests.calculi.qasm import c99
from tests.calculi.qasm.answers import HEADER, assert_close, distribution, message

OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
COINS = 4


class Maker:
    """Statements on the floats f and g, each with a function that does the same to a dict. Each coin is tossed once."""

    def __init__(self, random, widths):
        self.random, self.types = random, dict(zip("fg", (c99.FLOATS[width] for width in widths), strict=True))
        self.tossed = 0

    def block(self, size, depth):
        parts = [self.statement(depth) for _ in range(size)]
        return " ".join(text for text, _ in parts), lambda state: [action(state) for _, action in parts]

    def statement(self, depth):
        pick, coin, name = self.random.randrange(5), self.tossed, self.random.choice("fg")
        if pick < 2 and coin < COINS and depth < 2:
            self.tossed += 1
            (then, first), (otherwise, second) = self.block(2, depth + 1), self.block(pick, depth + 1)
            text = f"if (measure q[{coin}]) {{ {then} }} else {{ {otherwise} }}"
            return text, lambda state: (first if state[coin] else second)(state)
        symbol, number = self.random.choice("++--*/"), self.random.choice([0.1, 0.2, 0.3, 0.7, 3.0])
        operands = [(str(number), lambda state: np.float64(number))]
        if symbol != "/":
            operands.append(("f", lambda state: state["f"]))
            operands.append(("g", lambda state: state["g"]))
        if pick == 2 and coin < COINS and symbol != "/":
            self.tossed += 1
            operands = [(f"{number} * bool(measure q[{coin}])", lambda state: np.float64(number * state[coin]))]
        text, value = self.random.choice(operands)

        def update(state):
            state[name] = self.types[name](OPERATORS[symbol](state[name], value(state)))

        return f"{name} {symbol}= {text};", update


def program(seed):
    """It shows f, compares g with it, and turns a qubit by g."""
    random = Random(seed)
    widths = random.choice([(64, 64), (64, 64), (32, 32), (32, 64), (64, 32), (16, 32)])
    maker = Maker(random, widths)
    body, action = maker.block(6, 0)
    text = f"{HEADER}qubit[{COINS}] q; qubit w; h q;\n"
    text += f"output float[{widths[0]}] f; f = 0.1; float[{widths[1]}] g = 0.3;\n"
    text += f"{body}\noutput bool less; less = g < f; ry(g) w; ry(1) w; output bit turned; turned = measure w;"
    expected = defaultdict(float)
    for toss in product([0, 1], repeat=COINS):
        state = {"f": maker.types["f"](0.1), "g": maker.types["g"](0.3), **dict(enumerate(toss))}
        action(state)
        start = f"{c99.bits(c99.floating(widths[0], state['f']))} {int(state['g'] < state['f'])}"
        p = math.sin((float(state["g"]) + 1) / 2) ** 2
        expected[f"{start} 1"] += p / 2**COINS
        expected[f"{start} 0"] += (1 - p) / 2**COINS
    return text, expected


@pytest.mark.parametrize("seed", range(24))
def test_random_program(seed):
    text, expected = program(seed)
    assert_close(distribution(text), expected)


@pytest.mark.parametrize("seed", range(24, 30))
def test_random_program_with_its_measurements_deferred(seed):
    text, expected = program(seed)
    printed = "memory quantum\n" + show_term(lower(circuit_of(Source(text)), -1))
    assert_close(distribution(printed, "pcf"), {value.replace(" ", ""): p for value, p in expected.items()})


def test_the_logic_of_an_arm_is_not_left_over_from_the_last_round():
    text = f"""{HEADER}qubit[4] q; output bit r; bit[4] c = "1000";
    while (c[3]) {{ reset q; h q; c = measure q; float f = 0.1; if (c[2]) f += 0.2 * (c[0] & c[1]); r = f > 0.3; }}"""
    assert {it.value[0]: it.exact for it in msiam.solve(msiam.parse(text)).outcomes} == {"0": "7/8", "1": "1/8"}


def test_a_float_from_within_an_arm_in_a_loop_on_measurements():
    text = f"""{HEADER}qubit q; output bit r; bit again = 1;
    while (again) {{
      float f = 0.1; reset q; h q;
      if (measure q) {{ reset q; h q; bit b = measure q; f += 0.2 * b; }}
      r = f > 0.3; reset q; h q; again = measure q;
    }}"""
    assert {it.value[0]: it.exact for it in msiam.solve(msiam.parse(text)).outcomes} == {"0": "3/4", "1": "1/4"}


@pytest.mark.parametrize("b", ["1", "measure q"], ids=["known", "measured"])
@pytest.mark.parametrize(
    ("statements", "angle"),
    [
        ("float f = 1e16; f += b; f -= 1e16;", 1e16 + 1 - 1e16),
        ("float f = (0.1 * b + 0.2 - 0.3) * 1e16;", (0.1 + 0.2 - 0.3) * 1e16),
        ("float f = 0; if (b) f = 0.1 + 0.2 - 0.3; f *= 1e16;", (0.1 + 0.2 - 0.3) * 1e16),
        ("float f = 1e-16 * b / (0.1 + 0.2 - 0.3);", 1e-16 / (0.1 + 0.2 - 0.3)),
        ("float[32] f = 1e8; f += b; f -= 1e8;", 0),
        ("float[16] f = b; f /= 3;", float(np.float16(1 / 3))),
    ],
)
def test_a_gate_gets_the_rounded_value(statements, angle, b):
    text = f"{HEADER}qubit q; qubit w; x q; bit b = {b}; {statements} ry(f) w; output bit r; r = measure w;"
    assert_close(distribution(text), {"0": math.cos(angle / 2) ** 2, "1": math.sin(angle / 2) ** 2})


def test_a_sum_of_many_steps_costs_a_gate_for_each_and_has_few_values():
    text = f"{HEADER}qubit[40] q; qubit w; x q[0:9]; float f; for int i in [0:39] if (measure q[i]) f += 0.1; ry(f) w;"
    instructions = circuit_of(Source(text)).instructions
    assert len(instructions) < 200
    # Ten of them make 0.9999999999999999.
    assert_close(distribution(text + "output bit r; r = f < 1 && f > 0.95;"), {"1": 1})


def test_a_wide_integer_from_few_measurements_has_few_cases():
    text = f"{HEADER}qubit[2] q; h q; int k = 123456789; if (measure q[0]) k = 987654321; k += 55555 * measure q[1];"
    assert_close(distribution(text + "bit r = sqrt(k * 1.0) > 11112;"), {"0": 0.25, "1": 0.75})


def test_an_overflow_stops_only_the_runs_that_meet_it():
    text = f"{HEADER}qubit q; h q; bit b = measure q; float[16] f = 60000; f += 10000 * b;"
    result = msiam.run(msiam.parse(text), max_steps=20_000)
    assert [(it.value, round(it.lower, 9)) for it in result.outcomes] == [(("0",), 0.5)]
    assert "line 3: a run gives no result if a number here is undefined" in result.notes
    assert "too large" in message(text.replace("measure q", "1"))


def test_an_integer_is_rounded_once():
    # A double has this halfway between two floats of 32 bits, and the tie would go down.
    n = 2**60 + 2**36 + 1
    assert_close(distribution(f"{HEADER}int n = {n}; bit r = int(float[32](n)) == {2**60 + 2**37};"), {"1": 1})


@pytest.mark.parametrize(
    ("statements", "bits"),
    [
        # The example of the specification.
        ("const float two_pi = 6.283185307179586; output angle[8] a; a = two_pi * (127. / 512.);", "01000000"),
        ("float[32] f = pi; output angle[32] a; a = f;", "1" + "0" * 31),
        ("output angle a; a = 11 * pi / 8;", "1011" + "0" * 60),
        ("output angle[3] a; a = -pi / 4;", "111"),
    ],
)
def test_a_float_becomes_the_nearest_angle(statements, bits):
    assert_close(distribution(HEADER + statements), {bits: 1})
