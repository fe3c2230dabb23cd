"""Ten times the work, from text to answer; and the time that the command takes to start."""

import gc
import subprocess
import sys
import tracemalloc
from contextlib import nullcontext

import pytest

import msiam
from benchmarks.test_machine import EXAMPLES, example
from msiam_base.budget import rare_collections


def rounds(n):
    return example("iterate.pcf", "200", str(n))


def lets(n):
    return "let x = 0 in\n" + "let x = succ x in\n" * n + "x"


def gates(n):
    return 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[6];\n' + "".join(
        f"ry(0.{i + 1}) q[{i % 6}];\ncx q[{i % 6}], q[{(i + 1) % 6}];\n" for i in range(n // 2)
    )


def branches(n):
    """A tree of tests with n leaves, where n is a power of ten: each level picks one of ten."""
    digit = "".join(f"if flip[1/{ways}] new then x else " for ways in range(10, 1, -1)) + "not x"
    return f"let digit x = {digit} in " + "digit (" * (len(str(n)) - 1) + "new" + ")" * (len(str(n)) - 1)


WORK = {"rounds": (rounds, 100_000), "lets": (lets, 2_000), "gates": (gates, 2_000), "branches": (branches, 10_000)}


def answer(text):
    return msiam.run(msiam.parse(text), timeout=None)


@pytest.fixture(params=["command", "library"])
def caller(request):
    """The command keeps the cycle collector at rest throughout. A library must let it run between calls."""
    with rare_collections() if request.param == "command" else nullcontext():
        yield request.param


@pytest.mark.parametrize("times", [1, 10])
@pytest.mark.parametrize("work", WORK)
def test_scaling(benchmark, work, times, caller):
    program, size = WORK[work]
    text = program(size * times)
    benchmark.group = f"{size:,} {work}, as the {caller}"
    benchmark.extra_info["who"] = "msiam" if times == 1 else "10 times as many"
    assert benchmark.pedantic(answer, setup=lambda: (gc.collect(), ((text,), {}))[1], rounds=3).stopped == "done"
    tracemalloc.start()
    answer(text)
    benchmark.extra_info["peak"] = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()


def test_start(benchmark):
    benchmark.group, benchmark.extra_info["who"] = "`msiam run ackermann.pcf`, as a process", "msiam"
    command = [sys.executable, "-m", "msiam", "run", EXAMPLES / "ackermann.pcf"]
    assert benchmark.pedantic(subprocess.run, (command,), {"capture_output": True}, rounds=10).returncode == 0


def test_pairs(benchmark):
    benchmark.group, benchmark.extra_info["who"] = "200 qubits in pairs, 1,000 shots", "msiam"
    pairs = "".join(f"let <a{i}, b{i}> = CNOT <H new, new> in " for i in range(100))
    folds = "".join(f"let r = if {half}{i} then X r else r in " for i in range(100) for half in "ab")
    program = msiam.parse(f"let r = new in {pairs}{folds}r")
    assert benchmark.pedantic(msiam.run, (program,), {"shots": 1000, "timeout": None}, rounds=2).unfinished == 0
