"""The surface language on the fast machine, beside the core written by hand and beside plain Python.

Each side of msiam starts from its net, so its time is that of routing, compiling and running. Only `test_growth` and
`test_start` begin with the text.
"""

import gc
import subprocess
import sys
import tracemalloc
from functools import reduce

import pytest

import msiam
from benchmarks.test_machine import example, fibonacci

FIBONACCI = "letrec fib n = if n < 2 then n else fib (n - 1) + fib (n - 2) in fib {}"
LOOP = "letrec go n total = if n == 0 then total else go (n - 1) (total + n % 7) in go {} 0"
LIST = r"fold (\total x. total + x) 0 (map (\x. 2 * x) (range 0 {}))"
PARITY = "letrec even n = n == 0 || odd (n - 1) and odd n = n != 0 && even (n - 1) in even {}"
SHUFFLED = r"map (\i. i * 7919 % 10007) (range 0 5000)"
QUICKSORT = rf"""letrec sort xs = match xs with
  | [] -> []
  | pivot :: rest -> append (sort (filter (\x. x < pivot) rest)) (pivot :: sort (filter (\x. x >= pivot) rest)) in
nth 2500 (sort ({SHUFFLED}))"""
SEARCH_TREE = rf"""type tree = Leaf | Node tree num tree in
letrec insert t x = match t with
  | Leaf -> Node Leaf x Leaf
  | Node l y r -> if x < y then Node (insert l x) y r else Node l y (insert r x) in
letrec height t = match t with Leaf -> 0 | Node l _ r -> 1 + max (height l) (height r) in
height (fold insert Leaf ({SHUFFLED}))"""


def loop(n):
    total = 0
    while n:
        n, total = n - 1, total + n % 7
    return total


def parity(n):
    """As a loop, since Python has no tail calls."""
    is_even = True
    while n:
        n, is_even = n - 1, not is_even
    return is_even


def shuffled():
    return [i * 7919 % 10007 for i in range(5000)]


def quicksort(xs):
    if not xs:
        return []
    pivot, *rest = xs
    return [*quicksort([x for x in rest if x < pivot]), pivot, *quicksort([x for x in rest if x >= pivot])]


def insert(tree, x):
    if tree is None:
        return None, x, None
    left, y, right = tree
    return (insert(left, x), y, right) if x < y else (left, y, insert(right, x))


def height(tree):
    return 0 if tree is None else 1 + max(height(tree[0]), height(tree[2]))


ALGORITHMS = {
    "fibonacci 24": (FIBONACCI.format(24), lambda: fibonacci(24)),
    "a loop of 300,000 rounds": (LOOP.format(300_000), lambda: loop(300_000)),
    "mutual recursion, 100,000 calls": (PARITY.format(100_000), lambda: parity(100_000)),
    "range, map and fold of 100,000": (
        LIST.format(100_000),
        lambda: reduce(lambda total, x: total + x, [2 * x for x in list(range(100_000))], 0),
    ),
    "quicksort of 5,000": (QUICKSORT, lambda: quicksort(shuffled())[2500]),
    "a search tree of 5,000": (SEARCH_TREE, lambda: height(reduce(insert, shuffled(), None))),
}


def from_the_net(benchmark, text):
    """The outcomes of a run, of which reading, typing and translating are not timed."""

    def translated():
        program = msiam.parse(text)
        assert program.typed().net
        gc.collect()
        return (program,), {"timeout": None}

    return benchmark.pedantic(msiam.run, setup=translated, rounds=7).outcomes


@pytest.mark.parametrize("who", ["msiam", "plain Python"])
@pytest.mark.parametrize("work", ALGORITHMS)
def test_algorithms(benchmark, work, who):
    text, plain = ALGORITHMS[work]
    benchmark.group, benchmark.extra_info["who"], benchmark.extra_info["suite"] = f"language: {work}", who, "language"
    if who == "msiam":
        assert [outcome.value for outcome in from_the_net(benchmark, text)] == [(plain(),)]
    else:
        benchmark.pedantic(plain, rounds=7)


def layers_over_a_list(qubits, layers):
    return f"""memory quantum
letrec chain q qs = match qs with [] -> [q] | r :: qs -> let <q, r> = CNOT <T (H q), r> in q :: chain r qs in
let layer qs = match qs with [] -> [] | q :: qs -> chain q qs in
repeat {layers} layer (fresh {qubits})"""


def layers_in_the_core(qubits, layers):
    gates = "".join(f"let <q{i}, q{i + 1}> = CNOT <T (H q{i}), q{i + 1}> in " for i in range(qubits - 1))
    rounds = "let qs = layer qs in " * layers
    return (
        f"let layer {names(qubits)} = {gates}{names(qubits)} in let qs = <{', '.join(['new'] * qubits)}> in {rounds}qs"
    )


def names(qubits):
    return f"<{', '.join(f'q{i}' for i in range(qubits))}>"


def fourier_over_a_list(qubits):
    return f"""memory quantum
letrec rotate q k rest = match rest with
  | [] -> <q, []>
  | c :: rest -> let <c, q> = CPhase[pi / 2 ^ k] <c, q> in let <q, rest> = rotate q (k + 1) rest in <q, c :: rest> in
letrec qft qs = match qs with [] -> [] | q :: rest -> let <q, rest> = rotate (H q) 1 rest in q :: qft rest in
match qft (map X (fresh {qubits})) with [] -> new | q :: rest -> discard rest in H q"""


def fourier_in_the_core(qubits):
    text = "".join(f"let q{i} = X new in " for i in range(qubits))
    for i in range(qubits):
        text += f"let q{i} = H q{i} in "
        text += "".join(f"let <q{j}, q{i}> = CPhase[pi/{2 ** (j - i)}] <q{j}, q{i}> in " for j in range(i + 1, qubits))
    return text + "".join(f"discard q{i} in " for i in range(1, qubits)) + "H q0"


BY_HAND = {
    "fibonacci 24": (FIBONACCI.format(24), example("fibonacci.pcf", "fib 15", "fib 24")),
    "300 layers on 6 qubits": (layers_over_a_list(6, 300), layers_in_the_core(6, 300)),
    "the QFT on 40 qubits": (fourier_over_a_list(40), fourier_in_the_core(40)),
}


def chances(outcomes):
    """The chance of each row of numbers, whether that is a tuple or a list."""
    return {it.value[0][:] if isinstance(it.value[0], tuple) else it.value: float(it.lower) for it in outcomes}


@pytest.mark.parametrize("who", ["msiam", "the core"])
@pytest.mark.parametrize("work", BY_HAND)
def test_against_the_core(benchmark, work, who):
    surface, core = BY_HAND[work]
    benchmark.group, benchmark.extra_info["who"] = f"language: {work}, beside the core", who
    timed, other = (surface, core) if who == "msiam" else (core, surface)
    expected = chances(msiam.run(msiam.parse(other), timeout=None).outcomes)
    assert chances(from_the_net(benchmark, timed)) == pytest.approx(expected, abs=1e-9)


def answer(text):
    return msiam.run(msiam.parse(text), timeout=None)


@pytest.mark.parametrize("times", [1, 10])
@pytest.mark.parametrize(
    ("work", "text"), [("rounds of a loop", LOOP), ("items of a list", LIST)], ids=["loop", "list"]
)
def test_growth(benchmark, work, text, times):
    text = text.format(100_000 * times)
    benchmark.group = f"language: 100,000 {work}"
    benchmark.extra_info["who"] = "msiam" if times == 1 else "10 times as many"
    assert benchmark.pedantic(answer, setup=lambda: (gc.collect(), ((text,), {}))[1], rounds=3).stopped == "done"
    tracemalloc.start()
    answer(text)
    benchmark.extra_info["peak"] = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()


@pytest.mark.parametrize("who", ["msiam", "the core"])
def test_start(benchmark, who):
    benchmark.group, benchmark.extra_info["who"] = "language: `msiam run` of fibonacci 10, as a process", who
    text = FIBONACCI.format(10) if who == "msiam" else example("fibonacci.pcf", "fib 15", "fib 10")
    command = [sys.executable, "-m", "msiam", "run", "-e", text]
    assert b"55" in benchmark.pedantic(subprocess.check_output, (command,), rounds=10)
