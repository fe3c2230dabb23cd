"""The quantum memory as a textbook has it: one full tensor, and matrices written out here."""

import math

import numpy as np
from gmpy2 import mpq

from memories.quantum import QuantumMemory
from msiam_base.reals import PI, multiply

MEMORY = QuantumMemory()
X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])


def phase(t):
    return np.diag([1, np.exp(1j * t)])


def rotation(pauli):
    return lambda t: math.cos(t / 2) * np.eye(2) - 1j * math.sin(t / 2) * pauli


def euler(theta, phi, lam, gamma=0.0):
    return np.exp(1j * gamma) * phase(phi) @ rotation(Y)(theta) @ phase(lam)


def controlled(matrix, controls=1):
    whole = np.eye(len(matrix) << controls, dtype=complex)
    whole[-len(matrix) :, -len(matrix) :] = matrix
    return whole


FIXED = {
    "H": (X + Z) / math.sqrt(2),
    "coin": (X + Z) / math.sqrt(2),
    "X": X,
    "not": X,
    "Y": Y,
    "Z": Z,
    "S": phase(math.pi / 2),
    "Sdg": phase(-math.pi / 2),
    "T": phase(math.pi / 4),
    "Tdg": phase(-math.pi / 4),
    "CNOT": controlled(X),
    "CZ": controlled(Z),
    "SWAP": np.eye(4)[[0, 2, 1, 3]],
    "CCX": controlled(X, 2),
}
FAMILIES = {
    "Rx": rotation(X),
    "Ry": rotation(Y),
    "Rz": rotation(Z),
    "Phase": phase,
    "U": euler,
    "CPhase": lambda t: controlled(phase(t)),
    "CU": lambda *angles: controlled(euler(*angles)),
    "MCU": lambda k, *angles: controlled(euler(*angles), int(k)),
    "Unitary": lambda *parts: np.array(parts).view(complex).reshape(math.isqrt(len(parts) // 2), -1),
}
ANGLES = {"Rx": 1, "Ry": 1, "Rz": 1, "Phase": 1, "U": 3, "CPhase": 1, "CU": 4}


def matrix_of(operation):
    if operation.name in FIXED:
        return FIXED[operation.name]
    return FAMILIES[operation.name](*map(float, operation.parameters))


def zeros(width):
    tensor = np.zeros((2,) * width, complex)
    tensor[(0,) * width] = 1
    return tensor


def apply(tensor, operation, qubits):
    moved = np.moveaxis(tensor, qubits, range(len(qubits)))
    result = np.einsum("ij,jk", matrix_of(operation), moved.reshape(1 << len(qubits), -1))
    return np.moveaxis(result.reshape(moved.shape), range(len(qubits)), qubits)


def project(tensor, qubit, outcome):
    """Not normalised."""
    tensor = tensor.copy()
    np.moveaxis(tensor, qubit, 0)[1 - outcome, ...] = 0
    return tensor


def random_unitary(rng, qubits):
    side = 1 << qubits
    gaussian = np.array([complex(rng.gauss(0, 1), rng.gauss(0, 1)) for _ in range(side * side)])
    return np.ascontiguousarray(np.linalg.qr(gaussian.reshape(side, side))[0])


def random_operation(rng, width, names=(*FIXED, *FAMILIES, "H", "H", "CNOT")):
    def angle():
        return multiply(PI, mpq(rng.randrange(-4, 5), 4)) if rng.random() < 0.5 else rng.uniform(-7, 7)

    while True:
        name = rng.choice(names)
        if name == "Unitary":
            parameters = random_unitary(rng, rng.randint(1, 3)).view(float).ravel().tolist()
        elif name == "MCU":
            parameters = [mpq(rng.randrange(4)), *(angle() for _ in range(4))]
        else:
            parameters = [angle() for _ in range(ANGLES.get(name, 0))]
        operation = MEMORY.operation(name, tuple(parameters))
        if operation.arity <= width:
            return operation


def random_circuit(rng, qubits, length, **choices):
    operations = [random_operation(rng, len(qubits), **choices) for _ in range(length)]
    return [(operation, rng.sample(qubits, operation.arity)) for operation in operations]


def gate(name, *qubits, parameters=()):
    return MEMORY.operation(name, parameters), list(qubits)


def run(circuit, state=None):
    state = MEMORY.empty() if state is None else state
    for operation, qubits in circuit:
        state = MEMORY.update(state, operation, qubits)
    return state


def simulate(circuit, width):
    tensor = zeros(width)
    for operation, qubits in circuit:
        tensor = apply(tensor, operation, qubits)
    return tensor


def ghz(width):
    return [gate("H", 0), *(gate("CNOT", q, q + 1) for q in range(width - 1))]


def cluster(width):
    """A chain in which every amplitude is non-zero."""
    return [*(gate("H", q) for q in range(width)), *(gate("CZ", q, q + 1) for q in range(width - 1))]


def table(state, addresses):
    """The distribution that `tabulate` gives, with an axis for each address."""
    joint, order = np.ones(()), []
    for positions, probabilities, values in MEMORY.tabulate(state, addresses):
        masses = probabilities if values is None else np.bincount(values, probabilities, 1 << len(positions))
        joint = np.multiply.outer(joint, masses.reshape((2,) * len(positions)))
        order += positions
    return joint.transpose(np.argsort(order))


def chances(state, address):
    return {outcome: p for p, (outcome, _) in MEMORY.test(state, address)}
