"""A term as OpenQASM 3."""

from __future__ import annotations

from gmpy2 import mpq

from calculi.phase.circuit import Step, circuit
from calculi.phase.syntax import Term
from msiam_base import reals

_CONTROLLED = {("x", 1): "cx", ("x", 2): "ccx", ("p", 1): "cp"}
# A reader may hold integers in a machine word.
_LONGEST_INTEGER = 31


def to_qasm(term: Term) -> str:
    """A program whose matrix in Qiskit is that of `term`, global phase included.

    Qiskit's q[0] is the least significant qubit, so it is our rightmost.
    """
    compiled = circuit(term)
    n = compiled.qubits
    lines = ["OPENQASM 3.0;", 'include "stdgates.inc";']
    if n > 1:
        lines.append(f"// q[{n - 1}] is the leftmost qubit, the most significant.")
    if n > 0:
        lines.append(f"qubit[{n}] q;")
    if compiled.phase:
        lines.append(f"gphase({_radians(compiled.phase)});")
    lines += [f"{_gate(step)} {', '.join(f'q[{n - 1 - qubit}]' for qubit in step.qubits)};" for step in compiled.steps]
    return "\n".join(lines) + "\n"


def _gate(step: Step) -> str:
    controls = len(step.qubits) - 1
    name: str = step.kind
    if controls:
        name = _CONTROLLED.get((step.kind, controls), f"ctrl({controls}) @ {step.kind}")
    return f"{name}({_radians(step.angle)})" if step.kind == "p" else name


def _radians(angle: mpq) -> str:
    if reals.bits(angle) > _LONGEST_INTEGER:
        return f"{float(angle)!r}*pi"
    return reals.show(reals.multiply(angle, reals.PI))
