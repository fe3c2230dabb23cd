"""`inv @` and `pow(k) @`, on a list of gates.

A power that is not whole takes each eigenvalue's angle in (-π, π], so that `pow(0.5) @ x` is `sx`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from gmpy2 import mpq

from calculi.qasm.bits import Wire
from calculi.qasm.circuit import Gate, own_wires
from calculi.qasm.faults import Fault
from calculi.qasm.limits import MAX_EXPONENT, MAX_POWER_QUBITS
from calculi.qasm.values import TAU
from msiam_base.reals import PI, Real, multiply, subtract

# Up to this many gates, repeating is as quick as a matrix, and stays exact.
_MAX_REPEATED = 2_048
_DIAGONAL = ("Phase", "Rz", "gphase")
# An angle that is this close above -π is π, as it was meant to be before rounding.
_BRANCH_TOLERANCE = 1e-12


def inverse(gates: Sequence[Gate]) -> list[Gate]:
    inverted = []
    for gate in reversed(gates):
        angles = [multiply(mpq(-1), angle) for angle in gate.parameters]
        if gate.name == "U":
            angles[1:3] = angles[2], angles[1]
        inverted.append(gate._replace(parameters=tuple(angles)))
    return inverted


def is_whole(k: Real) -> bool:
    return k.is_integer() if isinstance(k, float) else isinstance(k, mpq) and k.denominator == 1


def power(gates: Sequence[Gate], k: Real, qubits: Sequence[Wire], spend: Callable[[int], None]) -> list[Gate]:
    """The k-th power of the gates. `qubits` are its operands, and any other wire is a classical control."""
    if not gates or k == 0:
        return []
    wires = dict.fromkeys(wire for gate in gates for wire in own_wires(gate))
    small = len(wires) <= MAX_POWER_QUBITS and wires.keys() <= set(qubits)
    if isinstance(k, float | mpq) and is_whole(k):
        n = int(k)
        if len(gates) == 1 and not gates[0].parameters:
            return list(gates) * (n % 2)
        if all(gate.name in _DIAGONAL for gate in gates) or (len(gates) == 1 and gates[0].name != "U"):
            return [gate._replace(parameters=(_times(gate.parameters[0], n),)) for gate in gates]
        if abs(n) * len(gates) <= _MAX_REPEATED or not small:
            spend(abs(n) * len(gates))
            return (list(gates) if n > 0 else inverse(gates)) * abs(n)
    elif len(gates) == 1 and (exact := _exact_power(gates[0], k)):
        return exact
    if not wires.keys() <= set(qubits):
        raise Fault("a fractional power of a power that depends on measurements is not supported")
    if not small:
        raise Fault(f"a fractional power needs the gate's matrix, and the limit for that is {MAX_POWER_QUBITS} qubits")
    if abs(float(k)) > MAX_EXPONENT:
        raise Fault(f"this power needs the gate's matrix, and the limit for its exponent is {MAX_EXPONENT:,}")
    # NumPy is slow to load.
    from calculi.qasm.matrices import matrix_power

    spend(len(gates) + 2 * 4 ** len(wires) + 16)
    return matrix_power(gates, list(wires), float(k), _BRANCH_TOLERANCE)


def _times(angle: Real, n: int) -> Real:
    """n times an angle. A float is multiplied as the rational that it is, so that a large power loses nothing."""
    return multiply(mpq(angle) if isinstance(angle, float) and abs(n) > _MAX_REPEATED else angle, mpq(n))


def _exact_power(gate: Gate, k: Real) -> list[Gate] | None:
    """The power of one gate, where it has an exact form."""
    if gate.name == "X":
        hadamard = gate._replace(name="H", controls=())
        return [hadamard, gate._replace(name="Phase", parameters=(multiply(PI, k),)), hadamard]
    if gate.name in ("Phase", "gphase") and abs(angle := float(gate.parameters[0])) < 1e3:
        turns = math.ceil((angle - math.pi - _BRANCH_TOLERANCE) / math.tau)
        return [gate._replace(parameters=(multiply(subtract(gate.parameters[0], multiply(mpq(turns), TAU)), k),))]
    if gate.name in ("Rx", "Ry", "Rz") and abs(float(gate.parameters[0])) < math.tau - _BRANCH_TOLERANCE:
        return [gate._replace(parameters=(multiply(gate.parameters[0], k),))]
    return None
