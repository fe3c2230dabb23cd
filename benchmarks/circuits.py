"""The circuits of the quantum benchmarks, as lists of gates and as OpenQASM text."""

import math
from random import Random
from typing import NamedTuple


class Gate(NamedTuple):
    name: str
    qubits: tuple[int, ...]
    angles: tuple[float, ...] = ()


def qft(width):
    """On |0...0⟩, which it never entangles."""
    gates = []
    for target in reversed(range(width)):
        gates.append(Gate("h", (target,)))
        gates += [Gate("cp", (q, target), (math.pi / 2 ** (target - q),)) for q in reversed(range(target))]
    return gates + [Gate("swap", (q, width - 1 - q)) for q in range(width // 2)]


def entangled_qft(width):
    """On a state in which all qubits are entangled, and no amplitude is 0."""
    rng = Random(width)
    turns = [Gate("ry", (q,), (rng.uniform(0.5, 2.5),)) for q in range(width)]
    return turns + [Gate("cx", (q, q + 1)) for q in range(width - 1)] + qft(width)


def random_chain(width):
    """60 gates a qubit: layers of a rotation on each qubit, and of CZ on alternate neighbours."""
    rng, gates = Random(width), []
    for layer in range(40):
        gates += [Gate(rng.choice(["rx", "ry", "rz"]), (q,), (rng.uniform(0, math.tau),)) for q in range(width)]
        gates += [Gate("cz", (q, q + 1)) for q in range(layer % 2, width - 1, 2)]
    return gates


def random_pairs(width):
    """60 gates a qubit: layers of a general rotation on each qubit, and of CX on a random pairing of them all."""
    rng, gates = Random(width), []
    for _ in range(40):
        gates += [Gate("u3", (q,), tuple(rng.uniform(0, math.tau) for _ in range(3))) for q in range(width)]
        order = rng.sample(range(width), width)
        gates += [Gate("cx", pair) for pair in zip(order[::2], order[1::2], strict=False)]
    return gates


def as_qasm(gates, width):
    lines = ["OPENQASM 2.0;", 'include "qelib1.inc";', f"qreg q[{width}];"]
    for name, qubits, angles in gates:
        parameters = f"({', '.join(map(repr, angles))})" if angles else ""
        lines.append(f"{name}{parameters} {', '.join(f'q[{q}]' for q in qubits)};")
    return "\n".join(lines) + "\n"
