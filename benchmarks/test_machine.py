"""The fast machine beside a CEK interpreter, and beside the same functions in plain Python.

Both evaluators start from the typed term, so the machine's time includes the translation and compiling its routes.
"""

import sys
from pathlib import Path

import pytest

import msiam
from benchmarks import cek
from msiam_base.budget import rare_collections

EXAMPLES = Path(__file__).parent.parent / "examples"


def example(name, old, new):
    text = (EXAMPLES / name).read_text()
    assert old in text
    return text.replace(old, new)


def fibonacci(n):
    return n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)


def ackermann(m, n):
    return n + 1 if m == 0 else ackermann(m - 1, 1 if n == 0 else ackermann(m, n - 1))


def iterate(f, n, x):
    for _ in range(n):
        x = f(x)
    return x


def church():
    def two(f):
        return lambda x: f(f(x))

    def square(n):
        return lambda f: n(n(f))

    return square(square(square(square(two))))(lambda x: x + 1)(0)


WORK = {
    "fibonacci 24": (example("fibonacci.pcf", "fib 15", "fib 24"), lambda: fibonacci(24), 46368),
    "Ackermann 3 7": (example("ackermann.pcf", "ack 2 3", "ack 3 7"), lambda: ackermann(3, 7), 2**10 - 3),
    "iterate 300,000": (
        example("iterate.pcf", "200", "300000"),
        lambda: iterate(lambda x: x + 1 + 1, 300_000, 0),
        600_000,
    ),
    "Church 2^16": (example("church_tower.pcf", "(square two)", "(square (square two))"), church, 2**16),
}


def on_machine(program):
    [outcome] = msiam.run(program, timeout=None).outcomes
    return outcome.value[0]


def on_cek(program):
    # The same rest from the cycle collector as the machine has.
    with rare_collections():
        return cek.evaluate(cek.lower(program.typed().term))


@pytest.mark.parametrize("who", ["msiam", "CEK", "plain Python"])
@pytest.mark.parametrize("work", WORK)
def test_classical(benchmark, work, who):
    text, plain, expected = WORK[work]
    benchmark.group, benchmark.extra_info["who"], benchmark.extra_info["suite"] = work, who, "classical"
    sys.setrecursionlimit(10_000)
    evaluate = {"msiam": on_machine, "CEK": on_cek, "plain Python": lambda _: plain()}[who]
    assert benchmark.pedantic(evaluate, setup=lambda: ((msiam.parse(text),), {}), rounds=5) == expected
