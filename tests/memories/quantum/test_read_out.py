"""From `tabulate` to the outcomes of a run."""

from itertools import pairwise

import pytest

import msiam


def run(qubits, body, **options):
    return msiam.run(msiam.parse(f'OPENQASM 3; include "stdgates.inc"; qubit[{qubits}] q; {body}'), **options)


def cat(width):
    """√¾ |10…0⟩ + √¼ |01…1⟩"""
    return f"ry(pi / 3) q[0]; for int i in [1:{width - 1}] cx q[i - 1], q[i]; x q[{width - 1}];"


@pytest.mark.parametrize("width", [30, 100])
def test_a_wide_state_with_few_terms(width):
    found = {outcome.value: outcome.lower for outcome in run(width, cat(width)).outcomes}
    assert found == pytest.approx({("1" + "0" * (width - 1),): 0.75, ("0" + "1" * (width - 1),): 0.25})


@pytest.mark.parametrize("width", [30, 100])
def test_a_wide_state_beside_an_array(width):
    body = cat(width) + f"h q[{width}:{width + 15}]; for int i in [1:15] cz q[{width} + i - 1], q[{width} + i];"
    likely, rare = "1" + "0" * (width - 1), "0" + "1" * (width - 1)
    result = run(width + 16, body + f"rx(1) q[{width}];")
    assert len(result.outcomes) == 2 << 16
    assert {outcome.value[0][16:] for outcome in result.top(5)} == {likely}
    sampled = run(width + 16, body, shots=2000, seed=1).outcomes
    assert {outcome.value[0][16:] for outcome in sampled} == {likely, rare}
    assert sum(outcome.count for outcome in sampled if outcome.value[0][16:] == rare) == pytest.approx(500, abs=80)


def test_ties_go_to_the_least_values_whatever_order_the_qubits_were_entangled_in():
    order = [3, 9, 0, 7, 1, 8, 2, 6, 4, 5]
    # The amplitudes are ±1/32, so a rotation about X leaves all outcomes equally likely.
    body = "h q;" + "".join(f"cz q[{a}], q[{b}];" for a, b in pairwise(order)) + "rx(1) q[4];"
    assert [outcome.value for outcome in run(10, body).top(5)] == [(f"{n:010b}",) for n in range(5)]
