"""A circuit's gate as operations of the quantum memory, by their plainest names."""

from __future__ import annotations

from typing import NamedTuple

from gmpy2 import mpq

from calculi.qasm.circuit import Gate, Wire
from calculi.qasm.values import ZERO
from msiam_base.reals import PI, Real, WithPi, multiply


class Applied(NamedTuple):
    """An operation of the quantum memory with its controls first; or `gphase`, on no qubit."""

    name: str
    parameters: tuple[Real, ...]
    qubits: tuple[Wire, ...]


_RIGHT_ANGLE, _LEFT_ANGLE = multiply(mpq(1, 2), PI), multiply(mpq(-1, 2), PI)
_NAMED_PHASES = {mpq(1): "Z", mpq(1, 2): "S", mpq(3, 2): "Sdg", mpq(1, 4): "T", mpq(7, 4): "Tdg"}
_EULER_ANGLES: dict[str, tuple[Real, ...]] = {
    "X": (PI, ZERO, PI, ZERO),
    "Y": (PI, _RIGHT_ANGLE, _RIGHT_ANGLE, ZERO),
    "H": (_RIGHT_ANGLE, ZERO, PI, ZERO),
}


def spell(gate: Gate) -> list[Applied]:
    if not gate.controls:
        return _spell(gate.name, gate.parameters, (), gate.targets)
    flips = [Applied("X", (), (bit >> 1,)) for bit in gate.controls if bit & 1]
    return flips + _spell(gate.name, gate.parameters, tuple([bit >> 1 for bit in gate.controls]), gate.targets) + flips


def _spell(name: str, angles: tuple[Real, ...], controls: tuple[Wire, ...], targets: tuple[Wire, ...]) -> list[Applied]:
    if name == "gphase" and controls:
        name, controls, targets = "Phase", controls[:-1], controls[-1:]
    qubits = controls + targets
    if name == "Phase":
        (angle,) = angles
        named = _NAMED_PHASES.get(angle.pi % 2) if isinstance(angle, WithPi) and angle.rational == 0 else None
        if named and not controls:
            return [Applied(named, (), qubits)]
        if len(controls) == 1:
            return [Applied("CZ", (), qubits) if named == "Z" else Applied("CPhase", angles, qubits)]
    if not controls:
        if name == "U":
            return [Applied(name, angles[:3], qubits), *([Applied("gphase", angles[3:], ())] if angles[3] != 0 else [])]
        return [Applied(name, angles, qubits)]
    if name == "X" and len(controls) <= 2:
        return [Applied("CNOT" if len(controls) == 1 else "CCX", (), qubits)]
    if name == "SWAP":
        back = Applied("CNOT", (), targets[::-1])
        return [back, *_spell("X", (), qubits[:-1], targets[1:]), back]
    euler = _euler(name, angles)
    return [
        Applied("CU", euler, qubits) if len(controls) == 1 else Applied("MCU", (mpq(len(controls)), *euler), qubits)
    ]


def _euler(name: str, angles: tuple[Real, ...]) -> tuple[Real, ...]:
    match name:
        case "U":
            return angles
        case "Phase":
            return ZERO, ZERO, angles[0], ZERO
        case "Rx":
            return angles[0], _LEFT_ANGLE, _RIGHT_ANGLE, ZERO
        case "Ry":
            return angles[0], ZERO, ZERO, ZERO
        case "Rz":
            return ZERO, ZERO, angles[0], multiply(mpq(-1, 2), angles[0])
    return _EULER_ANGLES[name]
