"""Each error term of the quantum method, against the true error as MPFR finds it with 1,000 bits.

`assert_bounds` also says how nearly a bound is attained. So a bound that is shrunk by more than that `slack` fails.
"""

from random import Random

import gmpy2
import numpy as np
import pytest
from gmpy2 import cos, exp, mpc, mpfr, mpq, sin, tan

import msiam
from memories.quantum import QuantumMemory
from msiam.solver import tuning
from msiam.solver.equations.fields import GAUSSIAN, field
from msiam.solver.equations.matrices import Matrix
from msiam.solver.evaluation.compiler import compile_term
from msiam.solver.quantum import errors
from msiam.solver.quantum.effects import QuantumEffects
from msiam.solver.quantum.errors import ErrorBounds
from msiam.solver.quantum.gates import Gates
from msiam.solver.quantum.states import State, canonical_names
from msiam.solver.quantum.superoperators import Superoperators
from msiam.solver.quantum.weights import WeightedEffects
from msiam_base.reals import PI, Approximation, WithPi, as_fraction, as_real
from tests.memories.quantum.textbook import random_unitary

MEMORY = QuantumMemory()
LAST_BIT = mpq(1, 2**158)


def precisely():
    return gmpy2.context(precision=1_000)


def assert_bounds(pairs, slack):
    """Each (true error, bound) is in order, and in some pair the bound is at most `slack` times the error."""
    ratios = [mpq(error) / mpq(bound) for error, bound in pairs]
    assert max(ratios) <= 1, "the bound is too small"
    assert max(ratios) * slack >= 1, "no case comes near the bound"


def numbers(matrix):
    """The entries of a matrix over Q(i)."""
    real, imaginary = matrix.lifted(field(GAUSSIAN)).data
    return np.vectorize(lambda a, b: mpc(mpq(a), mpq(b)) / matrix.denominator, [object])(real, imaginary)


def adjoint(array):
    return np.vectorize(lambda z: mpc(z).conjugate(), [object])(array).T


def norm(array, kind):
    """`kind` is "nuc" for the trace norm, and 2 for the operator norm. It is right to 15 digits, however small."""
    largest = max(abs(z) for z in array.ravel())
    return largest * np.linalg.norm((array / largest).astype(complex), kind) if largest else mpfr(0)


def density(state):
    entries = numbers(state.matrix)
    return entries if state.is_density else entries @ adjoint(entries)


def random_state(rng, qubits, columns, trace):
    """A factor with Gaussian rational entries, and a trace a little below this."""
    parts = np.array([rng.gauss(0, 1) for _ in range(2 * columns << qubits)])
    parts *= 0.999 * trace**0.5 / np.linalg.norm(parts)
    data = np.array([int(part * 3**20) for part in parts], object).reshape(2, 1 << qubits, columns)
    return State(tuple(canonical_names(qubits)), Matrix(field(GAUSSIAN), data, 3**20))


def gate(name, *parameters):
    [(made, _)] = Gates(MEMORY, 32).steps(MEMORY.operation(name, parameters))
    return made


def euler(theta, phi, lam, gamma):
    """The textbook matrix of `CU`, under its control."""
    c, s, p, q = cos(theta / 2), sin(theta / 2), exp(1j * phi), exp(1j * lam)
    return np.array([[c, -q * s], [p * s, p * q * c]]) * exp(1j * gamma)


@pytest.mark.parametrize(("is_density", "slack"), [(False, 2**9), (True, 2**16)], ids=["factor", "density"])
def test_rounding_a_state(is_density, slack):
    rng, pairs = Random(0), []
    for qubits, columns, trace in [(1, 1, 2**13), (1, 1, 1), (2, 3, 2**13), (4, 2, 32), (3, 8, 1e-6)] * 6:
        state = random_state(rng, qubits, columns, trace)
        if is_density:
            state = State(state.qubits, state.density, is_density=True)
        effects = QuantumEffects(Gates(MEMORY, 32))
        rounded = effects.shortened(State(state.qubits, state.matrix.with_pattern(state.matrix.support), is_density))
        with precisely():
            pairs.append((norm(density(rounded) - density(state), "nuc"), effects.errors.total))
    assert_bounds(pairs, slack)


def test_rounding_a_gate():
    rng, pairs = Random(0), []
    for _ in range(40):
        angles = [mpq(rng.randrange(-700, 700), 100) for _ in range(4)]
        matrix, state = gate("CU", *angles).matrix, random_state(rng, 1, 1, 2**13)
        bound = errors.gate_rounding_error(matrix.entries)
        with precisely():
            near, true, rho = numbers(matrix), euler(*map(mpfr, angles)), density(state)
            pairs.append((norm(near @ rho @ adjoint(near) - true @ rho @ adjoint(true), "nuc"), bound))
    assert_bounds(pairs, slack=8)


@pytest.mark.parametrize(
    ("parameter", "value"),
    [
        (lambda n: mpq(n, 7), lambda n, pi: mpfr(n) / 7),
        (lambda n: mpq(10**40 + n), lambda n, pi: mpfr(10**40 + n)),
        (lambda n: WithPi(mpq(n, 3), mpq(n, 101)), lambda n, pi: mpfr(n) / 3 + n * pi / 101),
        (lambda n: as_real(as_fraction(mpq(n * 10**30)) / as_fraction(PI)), lambda n, pi: n * 10**30 / pi),
    ],
    ids=["rational", "large", "with pi", "quotient by pi"],
)
def test_an_entry_of_a_gate_is_within_two_last_bits(parameter, value):
    rng, pairs = Random(0), []
    for _ in range(10):
        chosen = rng.sample(range(1, 100), 4)
        matrix = gate("CU", *map(parameter, chosen)).matrix
        with precisely():
            true = euler(*(value(n, gmpy2.const_pi()) for n in chosen))
            pairs += [(abs(z), 2 * LAST_BIT) for z in (numbers(matrix) - true).ravel()]
    assert_bounds(pairs, slack=2)


def furthest_meant(angle):
    """The angle furthest above a double for which the manual promises that the bounds hold."""
    size = abs(mpfr(angle))
    return angle + (size / 2**41 if size < 2**-10 else max(size, mpfr(1)) / 2**51)


@pytest.mark.parametrize("angle", [1e-20, -3e-4, 0.01, 0.9, -2.5, 1e9])
def test_an_angle_that_is_a_double(angle):
    made = gate("CPhase", angle)
    with precisely():
        true = np.array([[1, 0], [0, exp(1j * furthest_meant(angle))]])
        # The rounding of the matrix has an error term of its own.
        error = norm(numbers(made.matrix) - true, 2) - 4 * LAST_BIT
        assert_bounds([(error * (1 - 1e-15), made.error)], slack=1.001)


def test_the_errors_of_several_angles_add_up():
    rng, pairs = Random(0), []
    for _ in range(20):
        angles = [rng.uniform(-1, 1) for _ in range(4)]
        made = gate("CU", *angles)
        with precisely():
            pairs.append((norm(numbers(made.matrix) - euler(*map(furthest_meant, angles)), 2), made.error))
    assert_bounds(pairs, slack=1.5)


def test_the_nearest_unitary_as_found_in_doubles():
    rng, pairs = Random(0), []
    for qubits in [1] * 20 + [2, 2, 3, 4]:
        parts = [mpq(f"{part:.10f}") for part in random_unitary(rng, qubits).view(float).ravel()]
        made = gate("Unitary", *parts)
        with precisely():
            true = np.array(list(map(mpc, parts[::2], parts[1::2]))).reshape(1 << qubits, -1)
            # Each round of Newton and Schulz's iteration doubles the digits.
            for _ in range(3):
                true = (3 * true - true @ adjoint(true) @ true) / 2
            pairs.append((norm(numbers(made.matrix) - true, 2), made.error))
    assert_bounds(pairs, slack=64)


def perturbed_gates():
    """(G, G′, ‖G′ − G‖, ψ), where ψ is a matrix with a column for each value of a purifying qubit."""
    rng = Random(0)
    for distance in (1e-6, 0.1, 3.0):
        true, psi = random_unitary(rng, 2), rng.choice([0.1, 1, 5]) * random_unitary(rng, 2)[:, :2]
        # The first direction, which only scales the gate, is the worst.
        for direction in (true, random_unitary(rng, 2), np.diag([1, 0, 0, 0])):
            yield true, true + distance * direction, distance * (1 + 1e-8), psi


def test_a_gate_that_is_off_moves_the_state():
    pairs = []
    for true, near, distance, psi in perturbed_gates():
        rho = psi @ psi.conj().T
        error = np.linalg.norm(near @ rho @ near.conj().T - true @ rho @ true.conj().T, "nuc")
        pairs.append((error, errors.gate_trace_error(distance, mpfr(rho.trace().real))))
    assert_bounds(pairs, slack=1.001)


def test_a_gate_that_is_off_moves_the_purification():
    pairs = [
        (np.linalg.norm((near - true) @ psi), errors.gate_vector_error(distance, mpfr(np.linalg.norm(psi) ** 2)))
        for true, near, distance, psi in perturbed_gates()
    ]
    assert_bounds(pairs, slack=1.001)


def test_a_map_that_is_off_moves_an_entangled_state():
    # The transpose on one qubit keeps the trace norm of that qubit alone, but its diamond norm is 2.
    bell = np.outer([1, 0, 0, 1], [1, 0, 0, 1]) * 1.5
    moved = 1e-3 * bell.reshape(2, 2, 2, 2).swapaxes(0, 2).reshape(4, 4)
    error = np.linalg.norm(moved, "nuc") * (1 - 1e-12)
    assert_bounds([(error, errors.map_error(mpfr(2e-3), mpfr(3)))], slack=1.001)


@pytest.mark.parametrize("is_density", [False, True], ids=["factor", "density"])
def test_the_trace_norm_of_a_state(is_density):
    rng, pairs = Random(0), []
    states = [random_state(rng, qubits, columns, 7) for qubits, columns in [(1, 1), (2, 3), (3, 16)]]
    for state in [*states, State((-1, -2), Matrix.of_integers(np.eye(4, dtype=int), 3))]:
        bound = (State(state.qubits, state.density, is_density=True) if is_density else state).trace_norm_bound()
        with precisely():
            pairs.append((norm(density(state), "nuc"), bound))
    assert_bounds(pairs, slack=1.001)


@pytest.mark.parametrize(("half_angle", "slack"), [(0, 1.001), (1e-12, 1.001), (1e-4, 1.001), (0.8, 1.5)])
def test_a_probability_after_a_gate_that_is_off(half_angle, slack):
    distance, bounds = 2.0**-44, ErrorBounds()
    bounds.add_gate(distance, mpfr(1))
    with precisely():
        # A rotation of the plane by a little more or less. Each is within the distance of the one that was computed.
        less, computed, more = (mpq(sin(mpfr(half_angle) + k * mpfr(distance)) ** 2) for k in (-1, 0, 1))
    lower, upper = bounds.true_probability(computed, computed)
    assert_bounds([(more - computed, upper - computed)], slack)
    if half_angle:
        assert_bounds([(computed - less, computed - lower)], slack=max(slack, 1.05))


def test_a_probability_after_rounding():
    # Rounding may move all of its trace norm into one outcome, or out of it.
    error = mpq(1, 2**100)
    lower, upper = ErrorBounds(rounding=mpfr(error)).true_probability(mpq(1, 3), mpq(1, 2))
    assert_bounds([(error, mpq(1, 3) - lower)], slack=1.001)
    assert_bounds([(error, upper - mpq(1, 2))], slack=1.001)
    assert ErrorBounds(rounding=mpfr(error)).true_probability(mpq(0), mpq(1)) == (0, 1)


def test_a_probability_that_rounding_hides_still_meets_a_gate_that_is_off():
    hidden, distance = 2.0**-60, 2.0**-32
    bounds = ErrorBounds(rounding=mpfr(hidden))
    bounds.add_gate(distance, mpfr(1))
    with precisely():
        true = sin(gmpy2.asin(gmpy2.sqrt(mpfr(hidden))) + distance) ** 2
    assert_bounds([(true, bounds.true_probability(mpq(0), mpq(0))[1])], slack=1.001)


def test_a_gate_that_is_off_moves_a_state_that_rounding_hides():
    hidden, distance = 2.0**-60, 2.0**-32
    bounds = ErrorBounds(rounding=mpfr(hidden))
    bounds.add_gate(distance, mpfr(0))
    # The state was computed as 0, but its purification may have the length √hidden.
    assert_bounds([(distance * hidden**0.5, bounds.vector)], slack=1)


def test_each_rounding_and_each_double_is_counted():
    effects, empty = QuantumEffects(Gates(MEMORY, 32)), State.maximally_entangled(())
    effects.update(empty, MEMORY.operation("Ry", (mpq(1),)), [0])
    # The manual gives 2⁻¹⁴³ for each entry: 4 of the gate, 2 of the state before it, and 2 after.
    assert (effects.errors.rounding, effects.errors.gates) == (8 * mpq(1, 2**143), 0)
    # On a bit, this gate is only looked up.
    effects.update(empty, MEMORY.operation("Phase", (0.5,)), [1])
    assert effects.errors.gates == pytest.approx(2 * 2.0**-51, rel=1e-5, abs=0)


def test_what_did_not_return_from_a_call():
    error, entered, returned = mpq(1, 2**40), mpq(1, 2), mpq(1, 2) - mpq(1, 2**38)
    # At worst too little was seen to enter, and too much to return.
    computed = (entered - error) - (returned + error)
    assert_bounds([(entered - returned, ErrorBounds(rounding=mpfr(error)).true_shortfall(computed))], slack=1)


def finding(text, bits):
    typed = msiam.parse(text).typed()
    method = Superoperators(compile_term(typed.term), MEMORY, ground=True, bits=bits)
    assert method.explore(10**6)
    return next(method.conclusions())


WHOLE_PROGRAMS = {
    "a circuit": ("Ry[1/3] (" * 30 + "new" + ")" * 30, lambda: sin(mpfr(5)) ** 2),
    "a mixture": (
        "let mix q = if H new then Ry[1] q else q in " + "mix (" * 8 + "new" + ")" * 8,
        # Each round multiplies z + i·x of the Bloch vector by (1 + exp(i))/2.
        lambda: (1 - (((1 + exp(mpc(0, 1))) / 2) ** 8).real) / 2,
    ),
    "a loop": (
        "letrec f q = if Ry[1] new then q else f (X q) in f new",
        lambda: cos(mpfr(1) / 2) ** 2 / (1 + cos(mpfr(1) / 2) ** 2),
    ),
    "a recursion": (
        # It returns with the least root of x = p + (1 − p)·x², which is p/(1 − p), and leaves its argument alone.
        "letrec f q = if Ry[1] new then q else f (f q) in f (H new)",
        lambda: tan(mpfr(1) / 2) ** 2 / 2,
    ),
}


@pytest.mark.parametrize("bits", [158, 768])
@pytest.mark.parametrize("name", WHOLE_PROGRAMS)
def test_the_errors_of_a_whole_program_add_up(name, bits):
    text, formula = WHOLE_PROGRAMS[name]
    one = finding(text, bits).outcomes[(1,)]
    with precisely():
        true = mpq(formula())
    assert one.lower < true < one.upper < one.lower + mpq(1, 2 ** (bits - 40))


@pytest.mark.parametrize("loop", [False, True], ids=["circuit", "loop"])
def test_the_bounds_of_a_program_hold_for_the_angle_that_was_meant(loop):
    angle = 1e6 * 2**0.5
    turn = "ry(1e6 * sqrt(2)) q;"
    body = f"b = 1; while (b) {{ reset q; {turn} h r; b = measure r; }}" if loop else turn
    text = f'OPENQASM 3; include "stdgates.inc"; qubit q; qubit r; bit b; bit c; {body} c = measure q;'
    result = msiam.solve(msiam.parse(text))
    [one] = [outcome for outcome in result.outcomes if outcome.value[-1] == "1"]
    with precisely():
        meant = [sin((angle + sign * (furthest_meant(angle) - angle)) / 2) ** 2 for sign in (1, -1)]
    assert one.lower <= min(meant) and max(meant) <= one.upper < one.lower + 1e-7


def weighted_density(state):
    entries = numbers(state.matrix)
    return (entries * np.array(state.weights or 1, object)) @ adjoint(entries)


def approximate(state):
    return state.with_matrix(state.matrix.rounded())


def test_rounding_the_weights_of_a_state():
    rng, pairs = Random(0), []
    for _ in range(20):
        state = approximate(random_state(rng, 1, 1, 2**13)).scaled(mpq(rng.randrange(2 * 3**120, 3**121), 3**121))
        rounded = WeightedEffects(Gates(MEMORY, 32)).shortened(state)
        with precisely():
            pairs.append(
                (norm(weighted_density(rounded) - weighted_density(state), "nuc"), errors.weight_rounding_error())
            )
    assert_bounds(pairs, slack=32)


def test_weights_that_have_grown_too_long_are_rounded(monkeypatch):
    monkeypatch.setattr(tuning, "MAX_EXACT_BITS", 300)
    effects = WeightedEffects(Gates(MEMORY, 32))
    short, long = (effects.scaled(State((), Matrix.of_integers([[1]])), 1 - mpq(1, 3**n)) for n in (100, 300))
    assert not short.matrix.approximate and long.matrix.approximate and long.weights == (1,) and effects.errors.total


@pytest.mark.parametrize(("ulps", "columns"), [(2**20, 1), (2**40, 2)])
def test_taking_a_factor_for_a_multiple_of_another(ulps, columns):
    rng, pairs = Random(0), []
    for _ in range(20):
        one = approximate(random_state(rng, 1, 1, 2**12))
        nudge = random_state(rng, 1, 1, 1).matrix.times(ulps * LAST_BIT)
        other = approximate(one.with_matrix(one.matrix.times(mpq(-9, 10)) + nudge)).scaled(mpq(7, 8))
        effects = WeightedEffects(Gates(MEMORY, 32))
        total = effects.sum(one, other)
        assert total.matrix.shape[1] == columns and max(total.weights) <= 1
        with precisely():
            truth = weighted_density(one) + weighted_density(other)
            pairs.append((norm(weighted_density(total) - truth, "nuc"), effects.errors.total))
    assert all(error <= bound for error, bound in pairs)
    if columns == 1:
        assert_bounds(pairs, slack=16)


def test_a_coin_whose_bias_is_only_known_closely():
    with precisely():
        truth = gmpy2.sqrt(mpfr(1) / 2)
        rational = mpq(truth) * (1 - mpq(1, 2**130))
    effects, state = WeightedEffects(Gates(MEMORY, 32)), random_state(Random(0), 1, 2, 2**13)
    (tails, _), (heads, _) = effects.flip(state, Approximation(as_fraction(rational)))
    with precisely():
        error = sum(
            norm(weighted_density(side) - p * density(state), "nuc") for side, p in [(tails, 1 - truth), (heads, truth)]
        )
    assert_bounds([(error, effects.errors.total)], slack=4)


def test_an_angle_that_is_only_known_closely():
    angle = Approximation(as_fraction(mpq(5, 2)))
    made = gate("Phase", angle)
    with precisely():
        ends = (exp(mpc(0, mpq(5, 2) + sign * angle.error)) for sign in (-1, 1))
        pairs = [(abs(numbers(made.matrix)[1, 1] - end), made.error + 2 * LAST_BIT) for end in ends]
    assert_bounds(pairs, slack=1.01)
