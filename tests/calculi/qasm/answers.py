"""What msiam answers for a text, and what exact branching over Qiskit's `Statevector` does."""

from collections import defaultdict

import numpy as np
import pytest

import msiam
from calculi.qasm import circuit_of
from calculi.qasm.matrices import matrix_of_gates
from msiam_base.text.source import Source

HEADER = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'
HEADER_2 = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'


def distribution(text, language="qasm", **keywords):
    """The probability of each outcome, with its registers joined by spaces."""
    result = msiam.run(msiam.parse(text, language), **{"tolerance": 1e-11, **keywords})
    separator = " " if language == "qasm" else ""
    return {separator.join(map(str, outcome.value)): outcome.lower for outcome in result.outcomes}


def assert_close(found, expected, tolerance=1e-9):
    values = sorted({*found, *expected})
    assert {it: found.get(it, 0) for it in values} == pytest.approx(
        {it: expected.get(it, 0) for it in values}, abs=tolerance
    )


def matrix(statement, qubits, definitions="", header=HEADER):
    """In Qiskit's order, with qubit 0 lowest."""
    operands = ", ".join(f"q[{i}]" for i in range(qubits))
    circuit = circuit_of(Source(f"{header}{definitions}qreg q[{qubits}];{statement} {operands};"))
    return matrix_of_gates(circuit.instructions, circuit.qubits[::-1])


def notes(text):
    return list(circuit_of(Source(text)).notes)


def message(text, **keywords):
    with pytest.raises(msiam.Error) as caught:
        msiam.run(msiam.parse(text, "qasm"), **keywords)
    return str(caught.value)


def by_qiskit(circuit, negligible=1e-13):
    """A branch is (bits, vector), and its probability is the vector's squared norm."""
    from qiskit.circuit.library import XGate
    from qiskit.quantum_info import Statevector

    def collapsed(vector, qubit):
        holds = np.arange(len(vector.data)) >> qubit & 1
        parts = [(bit, Statevector(vector.data * (holds == bit))) for bit in (0, 1)]
        return [(bit, part) for bit, part in parts if np.vdot(part.data, part.data).real > negligible]

    def run(block, qubits, clbits, branches):
        qubit, clbit = dict(zip(block.qubits, qubits, strict=True)), dict(zip(block.clbits, clbits, strict=True))

        def split(condition, branches):
            target, wanted = condition
            places = [clbit[bit] for bit in (target if hasattr(target, "size") else [target])]
            sides = [], []
            for branch in branches:
                sides[sum(branch[0][at] << n for n, at in enumerate(places)) != wanted].append(branch)
            return sides

        for item in block.data:
            operation, on, into = item.operation, [qubit[q] for q in item.qubits], [clbit[c] for c in item.clbits]
            if operation.name == "measure":
                at = into[0]
                branches = [
                    ((*bits[:at], bit, *bits[at + 1 :]), part)
                    for bits, vector in branches
                    for bit, part in collapsed(vector, on[0])
                ]
            elif operation.name == "reset":
                branches = [
                    (bits, part.evolve(XGate(), on) if bit else part)
                    for bits, vector in branches
                    for bit, part in collapsed(vector, on[0])
                ]
            elif operation.name == "if_else":
                sides = split(operation.condition, branches)
                arms = zip(operation.params, sides, strict=True)
                branches = [it for arm, side in arms for it in (run(arm, on, into, side) if arm else side)]
            elif operation.name == "while_loop":
                going, branches = split(operation.condition, branches)
                while going:
                    going, done = split(operation.condition, run(operation.blocks[0], on, into, going))
                    branches += done
            elif operation.name != "barrier":
                branches = [(bits, vector.evolve(operation, on)) for bits, vector in branches]
        return branches

    start = (0,) * circuit.num_clbits, Statevector.from_int(0, 2**circuit.num_qubits)
    masses = defaultdict(float)
    for bits, vector in run(circuit, range(circuit.num_qubits), range(circuit.num_clbits), [start]):
        strings = ["".join(str(bits[circuit.find_bit(bit).index]) for bit in reversed(it)) for it in circuit.cregs]
        masses[" ".join(strings)] += np.vdot(vector.data, vector.data).real
    return masses
