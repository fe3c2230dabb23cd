"""The engine for spiders and Hadamard edges, against a dense contraction."""

import random
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings

from calculi import diagrams, zx
from calculi.diagrams import arrays
from calculi.diagrams.parities import Spiders
from tests.calculi.diagrams.oracle import close, randoms
from tests.calculi.zx.generators import clifford_t


def graph(count, edges, inputs, outputs, angles):
    """`inputs` and `outputs` name the spider that each wire of the boundary meets."""
    above, below = ([[] for _ in range(count)] for _ in range(2))
    for side, stem, spiders in ((above, "a", inputs), (below, "b", outputs)):
        for k, spider in enumerate(spiders):
            side[spider].append(f"{stem}{k}")
    for k, (one, other) in enumerate(edges):
        below[one].append(f"u{k}")
        above[other].append(f"v{k}")
    nodes = [*map(zx.Z, above, below, angles), *(zx.H(f"u{k}", f"v{k}") for k in range(len(edges)))]
    return zx.diagram(nodes, [f"a{k}" for k in range(len(inputs))], [f"b{k}" for k in range(len(outputs))])


def summed(count, edges, inputs, outputs, angles):
    matrix = np.zeros((2,) * len(outputs + inputs), complex)
    for x in np.ndindex((2,) * count):
        signs = sum(x[one] * x[other] for one, other in edges)
        matrix[tuple(x[spider] for spider in outputs + inputs)] += (-1) ** signs * np.exp(1j * np.dot(x, angles))
    return matrix.reshape(2 ** len(outputs), -1) / 2 ** (len(edges) / 2)


@settings(max_examples=60)
@given(randoms)
def test_any_graph_with_loops_leaves_and_parallel_edges(rng):
    count = rng.randint(3, 8)
    edges = [(0, 1)] + [rng.choices(range(count), k=2) for _ in range(rng.randint(0, 3 * count))]
    inputs, outputs = (rng.choices(range(low, count), k=rng.randint(0, 3)) for low in (2, 0))
    shape = count, edges, inputs, [0, 1, *outputs], [rng.uniform(-7, 7) for _ in range(count)]
    diagram, expected = graph(*shape), summed(*shape)
    vector = np.array([complex(rng.random(), rng.random()) for _ in range(2 ** len(inputs))])
    bits = "".join(rng.choices("01", k=len(inputs)))
    # Two outputs make four terms or more, so this sends every run to the parities.
    with (
        patch.object(arrays, "_NARROW_TERMS", 0),
        patch.object(arrays, "_fire_all", None),
        patch.object(Spiders, "rank", return_value=0),
    ):
        assert close(zx.matrix(diagram), expected)
        assert close(zx.apply(diagram, vector), expected @ vector)
        assert close(zx.apply(diagram, bits), expected[:, int(bits or "0", 2)])


def test_a_complete_graph_has_rank_one():
    # Σ_x (-1)^(number of pairs of ones) is Re + Im of (1 + i)^n, which is 2^32 at n = 64. There are 2016 Hadamards.
    edges = [(one, other) for one in range(64) for other in range(one)]
    assert zx.matrix(graph(64, edges, [], [], [0] * 64)).item() == pytest.approx(2.0 ** (32 - 1008), rel=1e-9, abs=0)


def test_a_random_graph_of_high_rank_is_refused():
    rng = random.Random(1)
    edges = [rng.sample(range(150), 2) for _ in range(900)]
    with pytest.raises(diagrams.TooWide):
        zx.matrix(graph(150, edges, [], [], [1] * 150))


def test_full_reduce_leaves_a_circuit_as_narrow_as_it_was():
    pyzx = pytest.importorskip("pyzx")
    text = clifford_t(random.Random(1), 12, 400)
    reduced = pyzx.Circuit.from_qasm(text).to_graph()
    pyzx.full_reduce(reduced)
    assert close(zx.apply(zx.from_pyzx(reduced), "01" * 6), zx.apply(zx.from_qasm(text), "01" * 6))
