"""Random classical expressions against `c99`, once on known operands and once on operands that coins decide."""

import math
from itertools import product
from random import Random
from typing import NamedTuple

import pytest

import msiam
from calculi.qasm import circuit_of
from msiam_base.text.source import Source
from tests.calculi.qasm import c99
from tests.calculi.qasm.answers import HEADER, assert_close, distribution

TYPES = [
    c99.BOOL,
    *product(["bit", "angle"], [4, 8]),
    *product(["int", "uint"], [4, 8, 32, 64]),
    ("uint", 70),
    *product(["float"], [16, 32, 64, 64]),
]
OPERATORS = ["+", "-", "*", "/", "%", "**", "&", "|", "^", "<<", ">>"]
DECIMALS = [0.1, 0.2, 0.3, 0.7, 1.0, 2.5, -0.1, -3.0, 1e-3, 1000.1, 1e16, math.pi]
TOSSES = list(product([0, 1], repeat=2))
COINS = "qubit[2] q; output bit[2] m; h q; m = measure q;\n"


class Expression(NamedTuple):
    """It has `values` for each of the TOSSES. In a float's value, one that `subtracts_uints` departs from C99."""

    text: str
    values: list
    subtracts_uints: bool = False


def literal(value):
    if value.kind == "float":
        return repr(float(value.number))
    return ["false", "true"][value.number] if value.kind == "bool" else f'"{c99.bits(value)}"'


def draw(random, type):
    kind, width = type
    if kind == "float":
        return c99.floating(width, random.choice([it for it in DECIMALS if width > 16 or it < 1e5]))
    edges = [1, 2, 3, 5, -1, -2, 2 ** (width - 1), 2 ** (width - 1) - 1, random.getrandbits(width)]
    return c99.wrapped(type, random.choice([0, *edges]))


class Operands:
    """Variables that are declared either for one toss, or with a test on each coin."""

    def __init__(self, random, types):
        self.variables = [Expression(f"v{i}", [draw(random, type) for _ in TOSSES]) for i, type in enumerate(types)]

    def known(self, toss):
        declared = (f"{c99.name(it[toss].type)} {name} = {literal(it[toss])};\n" for name, it, _ in self.variables)
        return "".join(declared)

    def measured(self):
        text = COINS + self.known(0)
        for name, values, _ in self.variables:
            _, second, third, fourth = (f"{name} = {literal(value)};" for value in values)
            text += f"if (m[1]) {{ {third} if (m[0]) {fourth} }} else if (m[0]) {second}\n"
        return text


def applied(text, function, *operands, symbol=None):
    values = [function(*each) for each in zip(*(it.values for it in operands), strict=True)]
    subtracts_uints = symbol == "-" and values[0].kind == "uint"
    return Expression(text, values, subtracts_uints or any(it.subtracts_uints for it in operands))


def expression(random, variables, depth):
    """One that has a value whatever the coins show."""
    if depth == 0:
        return random.choice(variables)
    x, y = (expression(random, variables, random.randrange(depth)) for _ in range(2))
    for _ in range(20):
        try:
            return _combined(random, x, y)
        except c99.Undefined:
            y = random.choice([x, *variables])
    return x


def _combined(random, x, y):
    pick = random.randrange(12)
    if pick == 0:
        symbol = random.choice("-~!")
        return applied(f"({symbol}{x.text})", lambda a: c99.unary(symbol, a), x, symbol=symbol)
    if pick < 3:
        type = random.choice(TYPES)
        return applied(f"{c99.name(type)}({x.text})", lambda a: c99.cast(type, a), x)
    if pick == 3:
        name = random.choice(["popcount", "rotl", "rotr", "sin", "sqrt", "floor", "ceiling"])
        arguments = f"{x.text}, {y.text}" if name.startswith("rot") else x.text
        return applied(f"{name}({arguments})", lambda a, b: c99.function(name, a, b), x, y)
    symbol = random.choice([*OPERATORS, *"++--**", random.choice(["&&", "||"]), *c99.COMPARISONS])
    if pick < 6:
        number = random.choice([1, 3, 100, 0.1, 0.3])
        type = c99.INT if isinstance(number, int) else c99.DOUBLE
        symbol = "+" if symbol in c99.BITWISE else symbol
        y = Expression(str(number), [c99.Value(*type, c99.FLOATS[64](number) if type == c99.DOUBLE else number)] * 4)
    if _is_wide(y) and (symbol in ("/", "%") or (symbol in ("*", "**") and _is_wide(x))):
        # Their circuit takes seconds to run.
        raise c99.Undefined
    return applied(f"({x.text} {symbol} {y.text})", lambda a, b: c99.binary(symbol, a, b), x, y, symbol=symbol)


def _is_wide(x):
    return x.values[0].kind != "float" and len(set(x.values)) > 1 and x.values[0].width > 8


def results(text):
    """Of a file that measures nothing."""
    return ["".join(map(str, reversed(bits))) for _, bits in circuit_of(Source(HEADER + text)).results]


def check(operands, statements, expected):
    """`expected` has, for each output, its values."""
    rows = [[c99.bits(values[toss]) for values in expected] for toss in range(4)]
    for toss, row in enumerate(rows):
        assert results(operands.known(toss) + statements) == row, operands.known(toss) + statements
    text = HEADER + operands.measured() + statements
    assert_close(distribution(text), {f"{n:02b} {' '.join(row)}": 0.25 for n, row in enumerate(rows)})


def random_case(seed):
    random = Random(seed)
    operands = Operands(random, random.choices(TYPES, k=4))
    expressions = [expression(random, operands.variables, 3) for _ in range(4)]
    expressions = [it for it in expressions if not (it.subtracts_uints and it.values[0].kind in ("float", "angle"))]
    statements = "".join(
        f"output {c99.name(values[0].type)} r{i}; r{i} = {text};\n" for i, (text, values, _) in enumerate(expressions)
    )
    return operands, statements, [it.values for it in expressions]


@pytest.mark.parametrize("seed", range(30))
def test_random_expressions(seed):
    check(*random_case(seed))


SMALL_TYPES = [c99.BOOL, ("bit", 4), ("angle", 4), ("angle", 6), ("int", 4), ("uint", 4), ("uint", 8), c99.INT]
SMALL_TYPES += [("float", 16), ("float", 32), c99.DOUBLE]


def outcome(text):
    try:
        return results(text)
    except msiam.Error as error:
        return error.message


@pytest.mark.parametrize("symbol", OPERATORS)
def test_a_compound_assignment_is_its_operator_on_every_pair_of_types(symbol):
    random, defined = Random(symbol), 0
    for left, right, _ in product(SMALL_TYPES, SMALL_TYPES, range(2)):
        x, y = draw(random, left), draw(random, right)
        start = f"output {c99.name(left)} x; x = {literal(x)}; {c99.name(right)} y = {literal(y)};"
        found = outcome(f"{start} x {symbol}= y;")
        assert found == outcome(f"{start} x = x {symbol} y;"), start
        try:
            result = c99.binary(symbol, x, y)
            # The specification stores the quotient of two angles bit for bit.
            expected = c99.cast(left, result._replace(kind="angle") if x.kind == y.kind == "angle" else result)
        except c99.Undefined:
            continue
        assert found == [c99.bits(expected)], start
        defined += 1
    assert defined > 15


@pytest.mark.parametrize("source", TYPES[:-1], ids=c99.name)
def test_every_allowed_cast(source):
    operands = Operands(Random(c99.name(source)), [source])
    statements, expected = "", []
    for i, target in enumerate(TYPES[:-1]):
        try:
            expected.append([c99.cast(target, value) for value in operands.variables[0].values])
        except c99.Undefined:
            continue
        statements += f"output {c99.name(target)} r{i}; r{i} = {c99.name(target)}(v0);\n"
    check(operands, statements, expected)


@pytest.mark.parametrize("symbol", [*"+-*/%", "<", "==", ">>"])
@pytest.mark.parametrize("kinds", list(product(["int", "uint"], repeat=2)), ids="-".join)
def test_every_pair_of_short_measured_integers(kinds, symbol):
    text = f"{HEADER}qubit[5] q; output bit[5] m; h q; m = measure q;"
    text += f"{kinds[0]}[3] x = m[0:2]; {kinds[1]}[2] y = m[3:4];"
    text += f"output int[8] r; if (y {'> 0' if symbol == '>>' else '!= 0'}) r = x {symbol} y;"
    expected = {}
    for m in range(32):
        x, y = c99.wrapped((kinds[0], 3), m), c99.wrapped((kinds[1], 2), m >> 3)
        runs = y.number > 0 if symbol == ">>" else y.number != 0
        expected[f"{m:05b} {c99.binary(symbol, x, y).number % 256 if runs else 0:08b}"] = 1 / 32
    assert_close(distribution(text), expected)
