"""`--timeout` covers a whole command. The work here would never end, or the clock is ours, so no test is timed."""

import math
import subprocess
import sys

import pytest

import msiam
from msiam.viewer.recording.tree import OUT_OF_TIME, READ_IN_PART
from msiam_base import budget as budgets
from msiam_base.budget import Exhausted, OutOfTime, budget, checkpoint, in_time, overtime, seconds_left, time_limit

COINS = f"<{', '.join(['coin new'] * 30)}>"
STUCK = """
from memories.probabilistic import ProbabilisticMemory
class Stuck(ProbabilisticMemory):
    def update(self, state, operation, addresses):
        while True: pass
"""


class Clock:
    """It moves by `tick` whenever it is read."""

    now = 0.0
    tick = 0.0

    def __call__(self):
        self.now += self.tick
        return self.now


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(budgets, "monotonic", clock := Clock())
    return clock


def test_a_run_gets_what_reading_has_left_and_summing_up_a_little_more(clock):
    with time_limit(10):
        clock.now = 4
        with budget(10):
            assert seconds_left() == 6.5
        clock.now = 11
        checkpoint()
        with pytest.raises(Exhausted), budget(10):
            checkpoint()
        with overtime(1), budget(None):
            assert seconds_left() == 0.5
    assert seconds_left() == math.inf


def test_preparing_too_long_is_an_error_that_names_the_task(clock):
    with pytest.raises(OutOfTime) as raised, time_limit(2), in_time("reading the program"):
        clock.now = 4
        checkpoint()
    assert str(raised.value) == (
        "error: the timeout of 2 s ran out while reading the program\n"
        "hint: raise `--timeout`, or lift it with `--timeout inf`"
    )


def test_waiting_for_input_is_not_counted(clock):
    with time_limit(2):
        with budgets.clock_stopped():
            clock.now = 60
        assert seconds_left() == 2.5


@pytest.mark.parametrize("words", [["trace", "-"], ["view", "-", "-o", "-"], ["repl"]])
def test_a_program_too_long_to_read_in_time(msiam_cli, clock, words):
    clock.tick = 0.1
    done = msiam_cli(*words, "--timeout", "0.5", input=f"<{', '.join(['coin new'] * 50_000)}>")
    assert "ran out while reading" in done.stdout + done.stderr


def test_a_result_too_large_to_read_out_in_time(msiam_cli, clock):
    clock.tick = 0.001
    done = msiam_cli("trace", "-e", COINS, "--engine", "machine", "--timeout", "2")
    assert done.exit_code == 0 and READ_IN_PART in " ".join(done.stdout.split()) and clock.now < 4


def test_a_page_says_what_the_time_has_cut(clock):
    pytest.importorskip("pygraphviz")
    clock.tick = 0.001
    page = msiam.view(msiam.parse("letrec f x = f x in f new"), max_steps=10**9, max_reductions=10**9, timeout=1)
    assert page.cut == (OUT_OF_TIME,) and clock.now < 2


def test_graphviz_in_another_process_gives_the_same_picture_and_can_be_stopped(monkeypatch, clock):
    pytest.importorskip("pygraphviz")
    from msiam.viewer.drawing import graphviz

    graph = "digraph {\n0 -> 1\n0 -> 2\n}"
    here = graphviz.lay_out(graph, "pos")
    monkeypatch.setattr(graphviz, "_MANY_LINES", 0)
    assert graphviz.lay_out(graph, "pos") == here
    with pytest.raises(Exhausted), budget(0):
        graphviz.lay_out(graph, "pos")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no timer signal")
@pytest.mark.parametrize(("name", "said"), [("run", "the time ran out"), ("trace", OUT_OF_TIME)])
def test_a_plug_in_that_never_returns_is_stopped(tmp_path, name, said):
    (tmp_path / "stuck.py").write_text(STUCK)
    words = [name, "-e", "coin new", "--memory", tmp_path / "stuck.py", "--timeout", "0.5"]
    done = subprocess.run([sys.executable, "-m", "msiam", *words], capture_output=True, text=True, timeout=120)
    assert done.returncode == 0 and said in done.stdout


@pytest.mark.parametrize("flag", ["--timeout", "--tolerance"])
def test_nan_is_no_bound(msiam_cli, flag):
    done = msiam_cli("compare", "-e", "0", flag, "nan")
    assert done.exit_code == 2 and "nan is not a number" in done.stderr
