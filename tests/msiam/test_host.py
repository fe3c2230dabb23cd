"""As a library, we leave the process as we found it, even when calls overlap in threads."""

import gc
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from importlib.util import find_spec
from threading import Event
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

import msiam
from memories.catalogue import find_memory
from memories.probabilistic import ProbabilisticMemory
from msiam_base import budget, ram
from msiam_base.host import deep_recursion, rare_collections


def test_the_run_that_began_first_ends_first():
    first_in, second_in, first_out = Event(), Event(), Event()
    before, program = gc.get_threshold(), msiam.parse("coin new")

    def first():
        msiam.run(program, progress=lambda *_: (first_in.set(), second_in.wait()))
        first_out.set()

    def second():
        first_in.wait()
        msiam.run(program, progress=lambda *_: (second_in.set(), first_out.wait()))

    with ThreadPoolExecutor(2) as pool:
        for call in [pool.submit(first), pool.submit(second)]:
            call.result()
    assert gc.get_threshold() == before


def test_the_recursion_limit_is_the_most_that_a_call_in_progress_needs():
    before, deep, deeper = sys.getrecursionlimit(), deep_recursion(100), deep_recursion(200)
    with ExitStack() as first:
        first.enter_context(deeper)
        with deep:
            assert sys.getrecursionlimit() == before + 200
            first.close()
            assert sys.getrecursionlimit() == before + 100
    assert sys.getrecursionlimit() == before


@pytest.mark.parametrize("threshold", [0, 123])
def test_a_threshold_that_the_host_sets_meanwhile_is_kept(threshold):
    before = gc.get_threshold()
    try:
        with rare_collections():
            gc.set_threshold(threshold, 4, 5)
        assert gc.get_threshold()[:2] == (threshold, 4)
    finally:
        gc.set_threshold(*before)


def test_calls_of_every_kind_at_once(tmp_path, examples):
    matplotlib = pytest.importorskip("matplotlib")
    pytest.importorskip("pygraphviz")

    def settings():
        limits = gc.get_threshold(), gc.isenabled(), sys.getrecursionlimit(), sys.get_int_max_str_digits()
        return *limits, list(sys.path), list(warnings.filters), np.geterr(), dict(dict.items(matplotlib.rcParams))

    calls = [
        lambda: msiam.run(msiam.load(examples / "heralded.qasm"), max_steps=500, plot=tmp_path / "plot.svg"),
        lambda: msiam.solve(msiam.load(examples / "golden.pcf")),
        lambda: msiam.draw(msiam.parse("H new"), tmp_path / "net.pdf"),
        lambda: msiam.view(msiam.parse("H new")),
    ]
    # Other people's libraries add warning filters as they are imported.
    for call in calls:
        call()
    before = settings()
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda call: call(), calls * 2))
    assert settings() == before


def test_a_plug_in_imports_what_is_beside_it_and_the_host_does_not(tmp_path):
    (tmp_path / "early_one.py").write_text("def later():\n    import late_one\n    return late_one.NAME")
    (tmp_path / "late_one.py").write_text("NAME = 'found'")
    (tmp_path / "not_ours.py").touch()
    (tmp_path / "plugin.py").write_text(
        "import early_one\nfrom memories.integer import IntegerMemory\n"
        "class Mine(IntegerMemory):\n    def later(self): return early_one.later()"
    )
    before = list(sys.path)
    assert find_memory(str(tmp_path / "plugin.py")).later() == "found"
    assert sys.path == before and find_spec("not_ours") is None


def test_ctrl_c_while_a_page_reads_its_results_is_raised():
    pytest.importorskip("pygraphviz")

    class Interrupting(ProbabilisticMemory):
        def read(self, state, address):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        msiam.view(msiam.parse("coin new"), memory=Interrupting)


def test_the_ram_stop_needs_nothing_of_linux(monkeypatch):
    sizes = iter(range(0, 1 << 40, 1 << 20))
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=8 << 20))
    monkeypatch.setattr(psutil.Process, "memory_info", lambda _: SimpleNamespace(vms=0, rss=next(sizes)))
    monkeypatch.setattr(ram, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(ram, "_CONTAINER_LIMITS", ())
    monkeypatch.setattr(budget, "_RAM_CHECK_SECONDS", 0)
    assert msiam.run(msiam.parse("letrec f x = f (succ x) in f new")).spent == "ram"
