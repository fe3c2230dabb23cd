"""Reading OpenQASM, beside the reference parser. `extra_info` has the lines a second."""

from random import Random

import pytest

from calculi.qasm import to_pcf
from calculi.qasm.reading.parser import parse
from msiam_base.text.source import Source

HEADER = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[20] q;\nbit[20] c;\n'
GATES = ["cx q[{a}], q[{b}];", "h q[{a}];", "rz({t}) q[{a}];", "u3(pi/2, {t}, -pi/4) q[{a}];"]
KINDS = {"static": GATES, "dynamic": [*GATES, *GATES, "c[{a}] = measure q[{a}];", "if (c[{a}]) x q[{b}];"]}
LINES = 2_000


def generated(kind, lines):
    random = Random(0)

    def line():
        a, b = random.sample(range(20), 2)
        return random.choice(KINDS[kind]).format(a=a, b=b, t=random.uniform(-3, 3)) + "\n"

    return HEADER + "".join(line() for _ in range(lines)) + "c = measure q;\n"


def measure(benchmark, group, who, action, lines, rounds):
    benchmark.group, benchmark.extra_info["who"] = group, who
    benchmark.pedantic(action, rounds=rounds)
    benchmark.extra_info["lines a second"] = round(lines / benchmark.stats.stats.min)


@pytest.mark.parametrize("who", ["msiam", "openqasm3"])
@pytest.mark.parametrize("kind", KINDS)
def test_qasm_parsing(benchmark, kind, who):
    text, group = generated(kind, LINES), f"parse {LINES:,} {kind} lines of OpenQASM"
    if who == "msiam":
        measure(benchmark, group, who, lambda: parse(Source(text)), LINES, 10)
    else:
        reference = pytest.importorskip("openqasm3")
        measure(benchmark, group, who, lambda: reference.parse(text), LINES, 1)


@pytest.mark.parametrize("lines", [3_000, 30_000])
@pytest.mark.parametrize("kind", KINDS)
def test_qasm_translation(benchmark, kind, lines):
    text = generated(kind, lines)
    measure(benchmark, f"{lines:,} {kind} lines of OpenQASM to PCF^LL", "msiam", lambda: to_pcf(Source(text)), lines, 3)
