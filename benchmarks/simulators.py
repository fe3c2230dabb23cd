"""The peers of the quantum memory. Each function that runs a circuit gives the probability of its likeliest outcome."""

import math
import os
from functools import cache
from time import perf_counter

import numpy as np


def load_qasm2(text):
    from qiskit import qasm2

    return qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)


def aer_exact(text, threads):
    """The final measurements become exact probabilities. The gates are Aer's own, so nothing is transpiled."""
    from qiskit_aer import AerSimulator

    circuit = load_qasm2(text)
    read = [circuit.find_bit(step.qubits[0]).index for step in circuit.data if step.name == "measure"]
    circuit.remove_final_measurements()
    circuit.save_probabilities(read or None)
    simulator = AerSimulator(method="statevector", fusion_enable=True, max_parallel_threads=threads)
    return simulator.run(circuit, shots=1).result().data()["probabilities"].max()


def aer_sampler(circuit, shots):
    """A function that samples the circuit. Transpiling is done beforehand, and not timed."""
    from qiskit import transpile
    from qiskit_aer import AerSimulator

    simulator = AerSimulator(seed_simulator=1)
    ready = transpile(circuit, simulator)
    return lambda: max(simulator.run(ready, shots=shots).result().get_counts().values()) / shots


def repeat_until_success():
    """The OpenQASM 3 example `rus.qasm`, which Qiskit cannot import. Its `3 / 5` is an integer division."""
    from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
    from qiskit.circuit.classical import expr

    psi, ancilla = QuantumRegister(1), QuantumRegister(2)
    flags, output = ClassicalRegister(2), ClassicalRegister(1)
    circuit = QuantumCircuit(psi, ancilla, flags, output)

    def segment():
        circuit.reset(ancilla)
        circuit.h(ancilla)
        circuit.ccx(*ancilla, psi)
        circuit.s(psi)
        circuit.ccx(*ancilla, psi)
        circuit.z(psi)
        circuit.h(ancilla)
        circuit.measure(ancilla, flags)

    circuit.h(psi)
    segment()
    with circuit.while_loop(expr.not_equal(flags, 0)):
        segment()
    circuit.rz(math.pi - math.acos(0), psi)
    circuit.h(psi)
    circuit.measure(psi, output)
    return circuit


def set_qulacs_threads(threads):
    """qulacs reads these once, so each number of threads needs a process of its own."""
    os.environ["QULACS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = str(threads)


def qulacs_exact(gates, width, fusion):
    """It is handed the gates, since its reader of OpenQASM lacks some. `fusion` is None, "light" or a block size."""
    from qulacs import QuantumCircuit, QuantumState
    from qulacs.circuit import QuantumCircuitOptimizer

    circuit = QuantumCircuit(width)
    for gate in gates:
        circuit.add_gate(_qulacs_gate(*gate))
    if fusion == "light":
        QuantumCircuitOptimizer().optimize_light(circuit)
    elif fusion is not None:
        QuantumCircuitOptimizer().optimize(circuit, fusion)
    state = QuantumState(width)
    circuit.update_quantum_state(state)
    return np.abs(state.get_vector()).max() ** 2


@cache
def best_qulacs_fusion(make, width=18):
    gates = make(width)

    def seconds(fusion):
        start = perf_counter()
        qulacs_exact(gates, width, fusion)
        return perf_counter() - start

    qulacs_exact(gates[:1], width, None)
    return min([None, "light", 1, 2, 3], key=seconds)


def _qulacs_gate(name, qubits, angles):
    from qulacs import gate

    if name == "cp":
        phase = gate.DenseMatrix(qubits[1], np.diag([1, np.exp(1j * angles[0])]))
        phase.add_control_qubit(qubits[0], 1)
        return phase
    names = {"h": "H", "rx": "RotX", "ry": "RotY", "rz": "RotZ", "u3": "U3", "cx": "CNOT", "cz": "CZ", "swap": "SWAP"}
    return getattr(gate, names[name])(*qubits, *angles)
