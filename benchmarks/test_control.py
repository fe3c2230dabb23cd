"""The two languages of quantum control, each from its text to its answer."""

from pathlib import Path

import pytest

from calculi import lineal, phase

EXAMPLES = Path(__file__).parent.parent / "examples"


def timed(benchmark, group, work):
    benchmark.group = group
    benchmark.extra_info["who"] = "msiam"
    return benchmark.pedantic(work, rounds=3)


def test_compiling_qft_20_takes_under_a_second(benchmark):
    text = phase.show(phase.qft(20))
    clauses = timed(benchmark, "compile QFT(20)", lambda: phase.clauses(phase.parse(text)))
    assert len(clauses) == 7 * 20 + 20 * 19 // 2
    assert benchmark.disabled or benchmark.stats["min"] < 1


def test_applying_qft_20(benchmark):
    vector = timed(benchmark, "apply QFT(20)", lambda: phase.amplitudes(phase.qft(20), "+" * 20))
    assert vector[0] == pytest.approx(1)


def test_deutsch_jozsa_3_takes_under_two_seconds(benchmark):
    answer = timed(benchmark, "Deutsch-Jozsa, n = 3", lambda: lineal.normalise(EXAMPLES / "deutsch_jozsa.lin"))
    assert str(answer) == "pair false (pair false (pair true true))"
    assert benchmark.disabled or benchmark.stats["min"] < 2
