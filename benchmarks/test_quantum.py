"""From OpenQASM text to probabilities, beside Qiskit Aer and qulacs.

Every side computes the whole distribution and gives its greatest probability, and the sides must agree on it. All are
timed warm: their libraries are loaded, and so are our compiled kernels.
"""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pytest

import msiam
from benchmarks import circuits, simulators
from msiam_base.formatting import counted

CORPUS = Path(__file__).parent.parent.parent / "shared" / "corpus" / "qasm"
# The peers take a minute for a random circuit on 24 qubits, so each kind gets one of the larger sizes.
GENERATED = {
    "qft": (20, 24),
    "entangled_qft": (20, 22, 24),
    "random_chain": (20, 22),
    "random_pairs": (20, 24),
}
STATIC = ["multiplier_n15", "qft_n18", "square_root_n18", "bv_n19", "qram_n20"]
DYNAMIC = ["qasmbench/ipea_n2", "qasmbench/cc_n12", "qasmbench/qec_sm_n5", "openqasm/rus"]
SHOTS = 100_000

answers = {}


def ours(text, threads=None):
    result = msiam.run(msiam.parse(text, language="qasm"), threads=threads, timeout=None)
    assert result.converges.lower > 1 - 1e-8
    return result.top(1)[0].lower


@pytest.fixture(scope="module", autouse=True)
def warm():
    ours(circuits.as_qasm(circuits.random_pairs(18), 18))


@pytest.fixture(scope="module")
def qulacs_processes():
    """For each number of threads, a process in which qulacs uses so many."""
    context = multiprocessing.get_context("spawn")
    pools = {n: ProcessPoolExecutor(1, context, simulators.set_qulacs_threads, (n,)) for n in (1, 2)}
    yield pools
    for pool in pools.values():
        pool.shutdown()


def measure(benchmark, group, who, action, rounds, suite=None, tolerance=1e-9):
    benchmark.group = group
    benchmark.extra_info.update(who=who, suite=suite)
    answer = benchmark.pedantic(action, rounds=rounds)
    assert answer == pytest.approx(answers.setdefault(group, answer), rel=tolerance)


def corpus_text(name):
    if not CORPUS.is_dir():
        pytest.skip("there is no ../shared beside this clone")
    return (CORPUS / f"{name}.qasm").read_text()


@pytest.mark.parametrize("who", ["msiam", "aer", "qulacs"])
@pytest.mark.parametrize("threads", [1, 2], ids="{}threads".format)
@pytest.mark.parametrize(("kind", "width"), [(kind, width) for kind in GENERATED for width in GENERATED[kind]])
def test_quantum_generated(benchmark, qulacs_processes, kind, width, threads, who):
    make = getattr(circuits, kind)
    gates = make(width)
    text = circuits.as_qasm(gates, width)
    if who == "qulacs":
        pytest.importorskip("qulacs")
        submit = qulacs_processes[threads].submit
        # It gets whichever of its optimisers is best on the same kind of circuit.
        fusion = submit(simulators.best_qulacs_fusion, make).result()
    elif who == "aer":
        pytest.importorskip("qiskit_aer")
    actions = {
        "msiam": lambda: ours(text, threads),
        "aer": lambda: simulators.aer_exact(text, threads),
        "qulacs": lambda: submit(simulators.qulacs_exact, gates, width, fusion).result(),
    }
    group = f"{kind}, {width} qubits, {counted(threads, 'thread')}"
    measure(benchmark, group, who, actions[who], rounds=3 if width == 20 else 1)


@pytest.mark.parametrize("who", ["msiam", "aer"])
@pytest.mark.parametrize("name", STATIC)
def test_quantum_static(benchmark, name, who):
    text = corpus_text(f"qasmbench/{name}")
    if who == "aer":
        pytest.importorskip("qiskit_aer")
    action = (lambda: ours(text, 1)) if who == "msiam" else (lambda: simulators.aer_exact(text, 1))
    measure(benchmark, name, who, action, rounds=5, suite="static QASMBench")


@pytest.mark.parametrize("who", ["msiam", "aer"])
@pytest.mark.parametrize("name", DYNAMIC)
def test_quantum_dynamic(benchmark, name, who):
    text, group = corpus_text(name), f"{Path(name).name}, exact against {SHOTS:,} shots"
    if who == "msiam":
        measure(benchmark, group, who, lambda: ours(text), rounds=5)
        return
    pytest.importorskip("qiskit_aer")
    circuit = simulators.repeat_until_success() if name.endswith("rus") else simulators.load_qasm2(text)
    sample = simulators.aer_sampler(circuit, SHOTS)
    measure(benchmark, group, who, sample, rounds=1, tolerance=0.03)
