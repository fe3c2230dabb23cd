import os
import socket
import sys

import pytest

import msiam
from msiam.theorems import fuzz

distributed = pytest.importorskip("distributed", reason="the extra `cluster` is not installed")

# The first worker to use this memory dies on the spot. The test's own process is spared.
FATAL = """\
import os
from memories.probabilistic import ProbabilisticMemory

class Fatal(ProbabilisticMemory):
    def function(self, operation):
        if os.getpid() != {pid} and not os.path.exists({grave!r}):
            open({grave!r}, "w").close()
            os._exit(1)
        return super().function(operation)
"""


@pytest.fixture(scope="module")
def address():
    loopback = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    http = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, silence_logs=50, scheduler_kwargs=http, **loopback
    ) as cluster:
        yield cluster.scheduler_address


@pytest.fixture
def fatal(tmp_path):
    (tmp_path / "fatal.py").write_text(FATAL.format(pid=os.getpid(), grave=str(tmp_path / "grave")))
    yield f"{tmp_path / 'fatal.py'}:Fatal"
    assert (tmp_path / "grave").exists()


@pytest.mark.parametrize(
    ("name", "keywords"),
    [
        ("knuth_yao", {"shots": 5000}),
        ("knuth_yao", {"shots": 3, "engine": "terms"}),
        ("knuth_yao", {"shots": 100, "engine": "nets", "strategy": "random"}),
        ("teleport", {"shots": 1000}),
        ("coin_loop", {"shots": 1000, "engine": "literal"}),
        ("ackermann", {"shots": 10}),
        ("half_diverges", {"shots": 100, "max_steps": 10_000}),
    ],
)
def test_shots_equal_the_local_ones(name, keywords, examples, address):
    program = msiam.load(examples / f"{name}.pcf")
    local = msiam.run(program, seed=7, **keywords).as_dict()
    assert msiam.run(program, seed=7, cluster=address, **keywords).as_dict() == local


def test_an_error_on_a_worker_keeps_its_place(address, msiam_cli):
    words = "run", "-e", "if bernoulli[1/2] new then new else uniform[100000000] new", "--shots", "1", "--seed"
    results = [(msiam_cli(*words, seed, "--cluster", address), msiam_cli(*words, seed)) for seed in "0123"]
    assert all((remote.exit_code, remote.output) == (local.exit_code, local.output) for remote, local in results)
    assert any(remote.exit_code == 2 for remote, _ in results)


def test_a_worker_may_die_while_sampling(fatal, examples, address):
    program, keywords = msiam.load(examples / "von_neumann.pcf"), {"memory": fatal, "shots": 200, "seed": 1}
    assert msiam.run(program, cluster=address, **keywords).as_dict() == msiam.run(program, **keywords).as_dict()


def test_a_worker_may_die_while_fuzzing(fatal, address):
    assert fuzz(memory=fatal, count=3, cluster=address) == fuzz(memory=fatal, count=3)


def test_what_is_missing_is_named(address, msiam_cli, monkeypatch):
    assert msiam_cli("run", "-e", "new", "--cluster", address).stderr == (
        "error: `--cluster` shares out shots, and none were asked for\nhint: add `--shots N`\n"
    )
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert msiam_cli("fuzz", "--cluster", address).stderr == (
        "error: `--cluster` needs Dask\nhint: install it with `pip install 'msiam[cluster]'`\n"
    )


def test_a_scheduler_that_is_not_there_is_named(msiam_cli, monkeypatch):
    monkeypatch.setattr("msiam.cluster.CONNECT_SECONDS", 0.1)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert msiam_cli("fuzz", "--cluster", address).stderr == (
            f"error: no Dask scheduler answers at {address}\n"
            "hint: give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786\n"
        )
