"""A circuit's gate as operations of the quantum memory, by their most specific names: `T`, not `Phase[pi/4]`."""

from __future__ import annotations

from typing import NamedTuple, assert_never

from gmpy2 import mpq

from calculi.qasm.bits import Wire, is_negated, wire_of, wires_of
from calculi.qasm.circuit import Gate, GateName
from calculi.qasm.values import ZERO
from msiam_base.reals import PI, Real, WithPi, multiply


class AppliedOperation(NamedTuple):
    """An operation of the quantum memory with its controls first; or `gphase`, on no qubit."""

    name: str
    parameters: tuple[Real, ...]
    qubits: tuple[Wire, ...]


_RIGHT_ANGLE, _MINUS_RIGHT_ANGLE = multiply(mpq(1, 2), PI), multiply(mpq(-1, 2), PI)
_NAMED_PHASES = {mpq(1): "Z", mpq(1, 2): "S", mpq(3, 2): "Sdg", mpq(1, 4): "T", mpq(7, 4): "Tdg"}


def operations_of(gate: Gate) -> list[AppliedOperation]:
    """The operations that do a gate. The memory's controls ask for 1, so one that asks for 0 is flipped around it."""
    if not gate.controls:
        return _operations(gate.name, gate.parameters, (), gate.targets)
    flips = [AppliedOperation("X", (), (wire_of(bit),)) for bit in gate.controls if is_negated(bit)]
    return flips + _operations(gate.name, gate.parameters, tuple(wires_of(gate.controls)), gate.targets) + flips


def _operations(
    name: GateName, angles: tuple[Real, ...], controls: tuple[Wire, ...], targets: tuple[Wire, ...]
) -> list[AppliedOperation]:
    if name == "gphase" and controls:
        name, controls, targets = "Phase", controls[:-1], controls[-1:]
    qubits = controls + targets
    if name == "Phase":
        (angle,) = angles
        named = _NAMED_PHASES.get(angle.pi % 2) if isinstance(angle, WithPi) and angle.rational == 0 else None
        if named and not controls:
            return [AppliedOperation(named, (), qubits)]
        if len(controls) == 1:
            return [AppliedOperation("CZ", (), qubits) if named == "Z" else AppliedOperation("CPhase", angles, qubits)]
    if not controls:
        if name != "U":
            return [AppliedOperation(name, angles, qubits)]
        rotation = AppliedOperation(name, angles[:3], qubits)
        return [rotation] if angles[3] == 0 else [rotation, AppliedOperation("gphase", angles[3:], ())]
    if name == "X" and len(controls) <= 2:
        return [AppliedOperation("CNOT" if len(controls) == 1 else "CCX", (), qubits)]
    if name == "SWAP":
        back = AppliedOperation("CNOT", (), targets[::-1])
        return [back, *_operations("X", (), qubits[:-1], targets[1:]), back]
    euler = _euler_angles(name, angles)
    if len(controls) == 1:
        return [AppliedOperation("CU", euler, qubits)]
    return [AppliedOperation("MCU", (mpq(len(controls)), *euler), qubits)]


def _euler_angles(name: GateName, angles: tuple[Real, ...]) -> tuple[Real, ...]:
    """The θ, φ, λ and γ for which a gate on one qubit is exp(iγ)·U[θ, φ, λ]."""
    match name:
        case "U":
            return angles
        case "X":
            return PI, ZERO, PI, ZERO
        case "Y":
            return PI, _RIGHT_ANGLE, _RIGHT_ANGLE, ZERO
        case "H":
            return _RIGHT_ANGLE, ZERO, PI, ZERO
        case "Phase":
            return ZERO, ZERO, angles[0], ZERO
        case "Rx":
            return angles[0], _MINUS_RIGHT_ANGLE, _RIGHT_ANGLE, ZERO
        case "Ry":
            return angles[0], ZERO, ZERO, ZERO
        case "Rz":
            return ZERO, ZERO, angles[0], multiply(mpq(-1, 2), angles[0])
        case "SWAP" | "gphase":
            raise AssertionError(f"{name} is no gate on one qubit")
        case _:
            assert_never(name)
