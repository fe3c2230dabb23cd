"""What the tests of both calculi share: a dense contraction, and random cuts."""

import numpy as np
from hypothesis import strategies as st

from calculi.diagrams import Token, check_valid

randoms = st.randoms(use_true_random=True)


def contract(tensors, outputs, inputs):
    """The matrix of a network of (array, edge names), by one `einsum` at a time."""
    result, axes = np.ones(()), []
    for index, (array, edges) in enumerate(tensors):
        needed = {*outputs, *inputs, *(edge for _, later in tensors[index + 1 :] for edge in later)}
        number = {edge: k for k, edge in enumerate(dict.fromkeys([*axes, *edges]))}
        kept = [edge for edge in number if edge in needed]
        result = np.einsum(
            result, [number[e] for e in axes], array, [number[e] for e in edges], [number[e] for e in kept]
        )
        axes = kept
    result = result.transpose([axes.index(edge) for edge in (*outputs, *inputs)])
    return result.reshape(int(np.prod(result.shape[: len(outputs)])), -1)


def close(ours, expected, tolerance=1e-9):
    ours, expected = np.asarray(ours), np.asarray(expected)
    return ours.shape == expected.shape and np.allclose(ours, expected, rtol=0, atol=tolerance)


def same_terms(one, other):
    return all(abs(one.terms.get(term, 0) - other.terms.get(term, 0)) < 1e-9 for term in {*one.terms, *other.terms})


def is_connected(diagram):
    return len(set(diagram.components)) == 1


def random_cut(rng, diagram):
    """The unfired nodes, and a valid term with random contents that leads to them from the others."""
    fired = set(rng.sample(range(len(diagram.nodes)), rng.randint(1, len(diagram.nodes))))
    tokens = []
    for name, (wire, top, bottom) in diagram.edges.items():
        above, below = (port is not None and port.node in fired for port in (top, bottom))
        if above != below:
            tokens.append(Token(name, above, rng.choice(wire.contents)))
    return [index for index in range(len(diagram.nodes)) if index not in fired], tokens


def checked_run(state, rng):
    """Thm. 5.3.16: steps keep each term valid, with at most one token on an edge."""
    for state in state.steps(rng):  # noqa: B020
        for term in list(state.terms)[-2:]:
            check_valid(state.diagram, term)
            assert len({token.edge for token in term}) == len(term)
    return state
