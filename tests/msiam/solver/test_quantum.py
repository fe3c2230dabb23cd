"""`solve` on qubits, against density matrices in numpy. One more qubit is entangled with each argument."""

import random

import numpy as np
import pytest

import msiam


def ry(angle):
    return np.array([[np.cos(angle / 2), -np.sin(angle / 2)], [np.sin(angle / 2), np.cos(angle / 2)]])


CLIFFORD_T = {
    "H": np.array([[1, 1], [1, -1]]) / np.sqrt(2),
    "T": np.diag([1, np.exp(1j * np.pi / 4)]),
    "S": np.diag([1, 1j]),
}
ANY_ANGLE = {"Ry[7/10]": ry(0.7), "Phase[2]": np.diag([1, np.exp(2j)]), "Ry[pi/5]": ry(np.pi / 5)}
MATRICES = {**CLIFFORD_T, **ANY_ANGLE, "CNOT": np.eye(4)[[0, 1, 3, 2]], "Ry[1]": ry(1)}


def circuit(rng, qubits, gates):
    """Every gate on every qubit in some order, between chains of CNOT."""
    steps = []
    for _ in range(2):
        steps += [(gate, (q,)) for q in range(qubits) for gate in rng.sample(list(gates), len(gates))]
        steps += [("CNOT", (q + 1, q) if rng.random() < 0.5 else (q, q + 1)) for q in range(qubits - 1)]
    return steps


def named(qubits):
    names = [f"q{q}" for q in qubits]
    return names[0] if len(names) == 1 else f"<{', '.join(names)}>"


def written(steps):
    return "".join(f"let {named(qubits)} = {gate} {named(qubits)} in\n" for gate, qubits in steps)


def unitary(steps, n):
    u = np.eye(2**n).reshape([2] * n + [-1])
    for gate, qubits in steps:
        k = len(qubits)
        u = np.moveaxis(
            np.tensordot(MATRICES[gate].reshape([2] * 2 * k), u, (range(k, 2 * k), qubits)), range(k), qubits
        )
    return u.reshape(2**n, -1)


def called(n, gates, rng):
    """The text that calls `f` on all but one of n + 1 entangled qubits, the state before it, and the basis after it."""
    before, after = (circuit(rng, n + 1, gates) for _ in range(2))
    everything, argument = named(range(n + 1)), named(range(n))
    text = f"let {everything} = <{', '.join(['new'] * (n + 1))}> in {written(before)}"
    text += f"let {argument} = f {argument} in {written(after)}{everything}"
    psi = unitary(before, n + 1)[:, 0]
    return text, np.outer(psi, psi.conj()), unitary(after, n + 1)


def assert_solved(text, rho, basis):
    result = msiam.solve(msiam.parse(text), timeout=None)
    assert (result.method, result.stopped, result.notes) == ("superoperators", "done", ())
    found = {int("".join(map(str, outcome.value)), 2): outcome for outcome in result.outcomes}
    for index, p in enumerate(np.diag(basis @ rho @ basis.conj().T).real):
        lower, upper = (found[index].lower, found[index].upper) if index in found else (0, result.unlisted)
        assert [lower, upper] == pytest.approx([p, p], abs=1e-12)
    assert result.converges.upper == pytest.approx(np.trace(rho).real, abs=1e-12)
    return result


@pytest.mark.parametrize("gates", [CLIFFORD_T, ANY_ANGLE], ids=["Clifford+T", "any angle"])
@pytest.mark.parametrize("n", [1, 2, 3, 4])
def test_a_loop_whose_state_never_repeats(n, gates):
    rng = random.Random(n)
    body, argument = circuit(rng, n, gates), named(range(n))
    # The probe shows 1 with probability 0.15 or 0.85, as the first qubit is 0 or 1: a weak measurement.
    probe = [("H", (n,)), ("T", (n,)), ("H", (n,)), ("CNOT", (0, n))]
    call, rho, basis = called(n, gates, rng)
    text = f"letrec f {argument} = let q{n} = new in {written(body + probe)}"
    text += f"if q{n} then {argument} else f {argument} in {call}"
    round_ = unitary(body + probe, n + 1)[:, ::2]
    again, leave = (np.kron(round_[bit::2], np.eye(2)) for bit in (0, 1))
    left = 0
    while np.trace(rho).real > 1e-16:
        left, rho = left + leave @ rho @ leave.conj().T, again @ rho @ again.conj().T
    result = assert_solved(text, left, basis)
    assert all((outcome.exact is not None) == (gates is CLIFFORD_T) for outcome in result.outcomes)


@pytest.mark.parametrize("gates", [CLIFFORD_T, ANY_ANGLE], ids=["Clifford+T", "any angle"])
@pytest.mark.parametrize("n", [1, 2])
def test_recursion_that_is_not_a_loop(n, gates):
    rng = random.Random(n)
    first, between, argument = circuit(rng, n, gates), circuit(rng, n, gates), named(range(n))
    # Three calls make it supercritical, so some of the state never comes back.
    first.append(("CNOT", (0, n)))
    call, rho, basis = called(n, gates, rng)
    text = f"letrec f {argument} = let q{n} = new in {written(first)} if q{n} then {argument} else "
    text += f"let {argument} = f {argument} in {written(between)} f (f {argument}) in {call}"
    deeper, leave = (np.kron(k, k.conj()) for k in (unitary(first, n + 1)[bit::2, ::2] for bit in (0, 1)))
    middle = np.kron(unitary(between, n), unitary(between, n).conj())
    x = np.zeros_like(leave)
    for _ in range(2_000):
        x = leave + x @ x @ middle @ x @ deeper
    d = 2**n
    rho = np.einsum("abcd,cidj->aibj", x.reshape(d, d, d, d), rho.reshape(d, 2, d, 2)).reshape(2 * d, 2 * d)
    assert np.trace(rho).real < 0.99
    assert_solved(text, rho, basis)


@pytest.mark.parametrize(("turn", "half"), [("T", "H"), ("Rz[1]", "Ry[pi/2]")])
def test_the_part_of_a_state_that_never_leaves_a_loop_diverges(turn, half):
    text = f"""letrec f q = let <q, p> = CNOT <q, new> in if p then f ({turn} q) else q in
        let <a, b> = CNOT <{half} new, new> in <f a, b>"""
    result = msiam.solve(msiam.parse(text))
    assert [outcome.value for outcome in result.outcomes] == [(0, 0)]
    assert 0.5 - 1e-15 < result.converges.lower <= 0.5 <= result.converges.upper < 0.5 + 1e-15


def test_critical_recursion():
    result = msiam.solve(msiam.parse("letrec f q = if H new then X (f (f q)) else q in f new"))
    # The mean m of (−1)^flips has m = 1/2 − m²/2.
    zero = result.outcomes[0]
    assert result.converges.exact == "1" and zero.lower <= 0.5**0.5 <= zero.upper < zero.lower + 1e-12


def test_critical_recursion_after_divergence():
    text = """letrec omega x = omega x in letrec f q = if H new then X (f (f q)) else q in
        letrec g q = if H new then omega q else if H new then g (g q) else f q in g new"""
    # x = 1/4 + x²/4.
    converges = msiam.solve(msiam.parse(text), max_steps=500_000).converges
    assert converges.lower <= 2 - 3**0.5 + 1e-15 and 2 - 3**0.5 - 1e-15 <= converges.upper < converges.lower + 1e-12


@pytest.mark.parametrize("angle", ["1e-3", "1e-7", "1e-30"])
def test_a_loop_that_is_seldom_left_is_not_taken_to_diverge(angle):
    text = f"letrec f q = if Ry[{angle}] new then q else f (X q) in f new"
    result = msiam.solve(msiam.parse(text), max_steps=3_000)
    assert result.converges.upper == 1
    # With 1e-60 a round it is out of reach, and only the upper bound says anything.
    assert angle == "1e-30" or (len(result.outcomes) == 2 and result.converges.lower > 1 - 1e-9)
    for outcome in result.outcomes:
        stay = np.cos(float(angle) / 2) ** 2
        assert outcome.lower - 1e-15 <= stay ** outcome.value[0] / (1 + stay) <= outcome.upper + 1e-15


def test_a_loop_over_too_many_qubits_is_unfolded():
    argument = named(range(6))
    turns = written([("Ry[1]", (q,)) for q in range(6)])
    text = f"letrec f {argument} = {turns} if Ry[3] new then {argument} else f {argument} in f <{'new, ' * 5}new>"
    result = msiam.solve(msiam.parse(text), tolerance=1e-6)
    leave = np.sin(1.5) ** 2
    zeros = sum(leave * (1 - leave) ** (k - 1) * np.cos(k / 2) ** 12 for k in range(1, 20))
    assert result.outcomes[0].lower - 1e-15 <= zeros <= result.outcomes[0].upper + 1e-15
    assert result.outcomes[0].upper - result.outcomes[0].lower <= 1e-6


# A rotation by about 1e-20; and two by 1e-10, whose nearest unitary takes |00⟩ to |10⟩ by about 5e-21.
TINY_ROTATION = "Unitary[1,0, 1e-20,0, -1e-20,0, 1,0] new"
TINY_PRODUCT = """(let <a, b> = Unitary[1,0, 1e-10,0, 0,0, 0,0,  -1e-10,0, 1,0, 1e-10,0, 0,0,
    0,0, -1e-10,0, 1,0, 0,0,  0,0, 0,0, 0,0, 1,0] <new, new> in discard b in a)"""


@pytest.mark.parametrize("rare", [TINY_ROTATION, TINY_PRODUCT], ids=["written", "implied"])
def test_an_entry_of_a_unitary_that_floats_lose_is_not_taken_for_0(rare):
    # Each round leaves with the same positive probability, so the loop ends for certain.
    loop = msiam.solve(msiam.parse(f"letrec f q = if {rare} then q else f q in f new"), max_steps=3_000)
    assert loop.converges.upper == 1
    once = msiam.solve(msiam.parse(f"letrec omega x = omega x in if {rare} then omega new else new"))
    assert once.converges.exact is None and once.converges.lower > 1 - 1e-12
