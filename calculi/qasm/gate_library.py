"""The built-in gates, those of `stdgates.inc` and `qelib1.inc`, and the vendors' own, as circuits.

Global phases are those of the OpenQASM 3 specification, and for a vendor's gate those of the vendor's simulator.
Version 2 cannot observe a global phase, and there we keep Qiskit's.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from gmpy2 import mpq

from calculi.qasm.bits import Wire, bit_of, negated_if
from calculi.qasm.circuit import Gate, GateName, controlled
from calculi.qasm.values import ZERO, Float, known_float
from msiam_base.reals import PI, multiply
from msiam_base.text.source import Span

BRAKET_LIBRARY = "braket_gates.inc"


class Builtin(NamedTuple):
    """A gate that a file need not define, with its numbers of angles and of qubits.

    `expand` gives its circuit, from the span of the call, the angles and the qubits. The last angle may have a
    `default`.
    """

    angles: int
    qubits: int
    expand: Callable[[Span, Sequence[Float], Sequence[Wire]], list[Gate]]
    default: Float | None = None


def _pi(numerator: int, denominator: int = 1) -> Float:
    return known_float(multiply(mpq(numerator, denominator), PI))


_ZERO, _HALF = known_float(ZERO), mpq(1, 2)


def _fixed(name: GateName, qubits: int = 1) -> Builtin:
    """A gate without angles."""
    return Builtin(0, qubits, lambda span, _, wires: [Gate(name, (), (), tuple(wires), span)])


def _rotation(name: GateName, qubits: int = 1) -> Builtin:
    """A rotation. Those about one axis add up, so each measured bit in the angle controls a rotation of its own."""

    def expand(span: Span, angles: Sequence[Float], wires: Sequence[Wire]) -> list[Gate]:
        angle, targets = angles[0], tuple(wires)
        if not angle.terms:
            return [Gate(name, (angle.exact,), (), targets, span)]
        gates = [Gate(name, (weight,), (bit,), targets, span) for bit, weight in angle.terms]
        return gates if angle.exact == 0 else [Gate(name, (angle.exact,), (), targets, span), *gates]

    return Builtin(1, qubits, expand)


_X, _Y, _H, _SWAP = _fixed("X"), _fixed("Y"), _fixed("H"), _fixed("SWAP", 2)
_P, _RX, _RY, _RZ = _rotation("Phase"), _rotation("Rx"), _rotation("Ry"), _rotation("Rz")
_GPHASE = _rotation("gphase", 0)


def _euler(span: Span, angles: Sequence[Float], wires: Sequence[Wire]) -> list[Gate]:
    theta, phi, lam, gamma = angles
    if not (theta.terms or phi.terms or lam.terms or gamma.terms):
        return [Gate("U", (theta.exact, phi.exact, lam.exact, gamma.exact), (), tuple(wires), span)]
    turns = [gate.expand(span, [angle], wires) for gate, angle in ((_P, lam), (_RY, theta), (_P, phi))]
    return [gate for turn in turns for gate in turn] + _GPHASE.expand(span, [gamma], ())


_EULER = Builtin(4, 1, _euler)


def _reparametrised(gate: Builtin, count: int, angles: Callable[..., Sequence[Float]]) -> Builtin:
    """`gate`, with its angles computed from `count` others."""
    return Builtin(count, gate.qubits, lambda span, given, wires: gate.expand(span, angles(*given), wires))


def _at_angles(gate: Builtin, *angles: Float) -> Builtin:
    """`gate`, with its angles fixed."""
    return Builtin(0, gate.qubits, lambda span, _, wires: gate.expand(span, angles, wires))


def _controlled(gate: Builtin, count: int = 1, negated: bool = False) -> Builtin:
    """`gate`, under `count` controls that come first. If they are `negated`, they ask for 0."""

    def expand(span: Span, angles: Sequence[Float], wires: Sequence[Wire]) -> list[Gate]:
        controls = tuple([negated_if(negated, bit_of(wire)) for wire in wires[:count]])
        return controlled(gate.expand(span, angles, wires[count:]), controls)

    return Builtin(gate.angles, gate.qubits + count, expand)


def _sequence(angles: int, qubits: int, *steps: tuple[Builtin, Sequence[int]]) -> Builtin:
    """Gates one after another. Each step names its qubits by position, and is given all the angles."""

    def expand(span: Span, given: Sequence[Float], wires: Sequence[Wire]) -> list[Gate]:
        return [gate for step, at in steps for gate in step.expand(span, given, [wires[i] for i in at])]

    return Builtin(angles, qubits, expand)


def _negative(angle: Float) -> Float:
    return angle.scaled(mpq(-1))


def _of_angle(gate: Builtin, position: int, sign: int = 1) -> Builtin:
    """A step of a `_sequence`, which takes only one of the angles."""
    return _reparametrised(gate, 1, lambda *angles: [angles[position].scaled(mpq(sign))])


_Z = _at_angles(_P, _pi(1))
# The commonest gate of all is written out, for speed.
_CX = Builtin(0, 2, lambda span, _, wires: [Gate("X", (), (bit_of(wires[0]),), (wires[1],), span)])
_U = _reparametrised(_EULER, 3, lambda theta, phi, lam: (theta, phi, lam, _ZERO))
_SX = _at_angles(_EULER, _pi(1, 2), _pi(-1, 2), _pi(1, 2), _pi(1, 4))
_RZZ = _sequence(1, 2, (_CX, (0, 1)), (_RZ, (1,)), (_CX, (0, 1)))
_RXX = _sequence(1, 2, (_CX, (0, 1)), (_RX, (0,)), (_CX, (0, 1)))
_RYY = _sequence(1, 2, (_controlled(_Y), (0, 1)), (_RY, (0,)), (_controlled(_Y), (0, 1)))
_IZ = _at_angles(_RZ, _pi(-1))
_RIGHT_ANGLE = _pi(1, 2)

_LIBRARY_2 = {
    "x": _X,
    "y": _Y,
    "z": _Z,
    "h": _H,
    "id": _sequence(0, 1),
    "u0": _sequence(1, 1),
    "swap": _SWAP,
    "s": _at_angles(_P, _pi(1, 2)),
    "sdg": _at_angles(_P, _pi(-1, 2)),
    "t": _at_angles(_P, _pi(1, 4)),
    "tdg": _at_angles(_P, _pi(-1, 4)),
    "sx": _SX,
    "sxdg": _at_angles(_EULER, _pi(-1, 2), _pi(-1, 2), _pi(1, 2), _pi(-1, 4)),
    "rx": _RX,
    "ry": _RY,
    "rz": _RZ,
    "p": _P,
    "phase": _P,
    "u1": _P,
    "u": _U,
    "u3": _U,
    "u2": _reparametrised(_U, 2, lambda phi, lam: (_RIGHT_ANGLE, phi, lam)),
    "cx": _CX,
    "CX": _CX,
    "cy": _controlled(_Y),
    "cz": _controlled(_Z),
    "ch": _controlled(_H),
    "csx": _controlled(_SX),
    "cswap": _controlled(_SWAP),
    "crx": _controlled(_RX),
    "cry": _controlled(_RY),
    "crz": _controlled(_RZ),
    "cs": _controlled(_at_angles(_P, _pi(1, 2))),
    "csdg": _controlled(_at_angles(_P, _pi(-1, 2))),
    "cp": _controlled(_P),
    "cphase": _controlled(_P),
    "cu1": _controlled(_P),
    "cu3": _controlled(_U),
    "cu": _controlled(_EULER),
    "ccx": _controlled(_X, 2),
    "c3x": _controlled(_X, 3),
    "c4x": _controlled(_X, 4),
    "c3sqrtx": _controlled(_SX, 3),
    "rzz": _RZZ,
    "rxx": _RXX,
    # The Toffoli gates with relative phases. The target gets Z or Y; and iZ or iY, with a third control.
    "rccx": _sequence(0, 3, (_controlled(_Z), (0, 2)), (_controlled(_at_angles(_RX, _pi(-1)), 2), (0, 1, 2))),
    "rc3x": _sequence(0, 4, (_controlled(_IZ, 2), (0, 1, 3)), (_controlled(_at_angles(_RX, _pi(-1)), 3), (0, 1, 2, 3))),
}
_U3 = _reparametrised(_EULER, 3, lambda theta, phi, lam: (theta, phi, lam, phi.plus(lam).scaled(-_HALF)))

LIBRARY = {
    2: _LIBRARY_2,
    3: _LIBRARY_2 | {"u3": _U3, "u2": _reparametrised(_U3, 2, lambda phi, lam: (_RIGHT_ANGLE, phi, lam))},
}
# A rotation by θ about the axis at the angle φ from X, in the plane of X and Y.
_R = _reparametrised(_U, 2, lambda theta, phi: (theta, phi.plus(_pi(-1, 2)), _RIGHT_ANGLE.plus(_negative(phi))))
_PSWAP = _sequence(1, 2, (_CX, (0, 1)), (_P, (1,)), (_CX, (0, 1)), (_SWAP, (0, 1)))
_ISWAP = _at_angles(_PSWAP, _RIGHT_ANGLE)
_ECR = _sequence(0, 2, (_LIBRARY_2["s"], (0,)), (_at_angles(_RX, _RIGHT_ANGLE), (1,)), (_CX, (0, 1)), (_X, (0,)))


def _on_pair(gate: Builtin, equal: bool = False) -> Builtin:
    """A gate of one qubit on the states 01 and 10 of two, or on 00 and 11. The other two states stay as they are."""
    return _sequence(gate.angles, 2, (_CX, (0, 1)), (_controlled(gate, negated=equal), (1, 0)), (_CX, (0, 1)))


# The gates of Qiskit that no include has. Its exporter leaves one undefined if it is native to the machine.
QISKIT = {
    "ecr": _ECR,
    "r": _R,
    "ryy": _RYY,
    "rzx": _sequence(1, 2, (_controlled(_Z), (0, 1)), (_RX, (1,)), (_controlled(_Z), (0, 1))),
    "iswap": _ISWAP,
    "dcx": _sequence(0, 2, (_CX, (0, 1)), (_CX, (1, 0))),
    "xx_plus_yy": _on_pair(_reparametrised(_R, 2, lambda theta, beta: (theta, _negative(beta)))),
    "xx_minus_yy": _on_pair(_R, equal=True),
    "ccz": _controlled(_Z, 2),
    "c3sx": _LIBRARY_2["c3sqrtx"],
    "rcccx": _LIBRARY_2["rc3x"],
    "global_phase": _GPHASE,
    "xslow": _X,
}
# The Mølmer-Sørensen gate is `rxx`, with each qubit's X turned by its own angle.
_MS = _sequence(
    3,
    2,
    *[(_of_angle(_P, qubit, -1), (qubit,)) for qubit in (0, 1)],
    (_of_angle(_RXX, 2), (0, 1)),
    *[(_of_angle(_P, qubit), (qubit,)) for qubit in (0, 1)],
)
# Those of Braket that are not in `stdgates.inc`, with the native gates of IonQ, IQM and Rigetti among them.
BRAKET = {
    "i": _LIBRARY_2["id"],
    "si": _LIBRARY_2["sdg"],
    "ti": _LIBRARY_2["tdg"],
    "v": _SX,
    "vi": _LIBRARY_2["sxdg"],
    "phaseshift": _P,
    "prx": _R,
    "gpi": _reparametrised(_U, 1, lambda phi: (_pi(1), phi, _pi(1).plus(_negative(phi)))),
    "gpi2": _reparametrised(_R, 1, lambda phi: (_RIGHT_ANGLE, phi)),
    "cnot": _CX,
    "ccnot": _controlled(_X, 2),
    "cv": _controlled(_SX),
    "cphaseshift": _controlled(_P),
    "cphaseshift00": _controlled(_GPHASE, 2, negated=True),
    "cphaseshift01": _controlled(_P, negated=True),
    "cphaseshift10": _sequence(1, 2, (_controlled(_P, negated=True), (1, 0))),
    "ecr": _ECR,
    "iswap": _ISWAP,
    "pswap": _PSWAP,
    "xy": _on_pair(_of_angle(_RX, 0, -1)),
    "xx": _RXX,
    "yy": _RYY,
    "zz": _RZZ,
    "ms": _MS._replace(default=_RIGHT_ANGLE),
}
# Braket's `U` has no global phase.
BRAKET_U = _U
# What `hqslib1.inc` and `hqslib1_dev.inc` add: the native gates of Quantinuum's machines, and hints to their scheduler.
QUANTINUUM = {
    "Rz": _RZ,
    "U1q": _R,
    "ZZ": _at_angles(_RZZ, _RIGHT_ANGLE),
    "RZZ": _RZZ,
    "Rxxyyzz": _sequence(
        3, 2, *[(_of_angle(gate, position), (0, 1)) for position, gate in enumerate([_RXX, _RYY, _RZZ])]
    ),
    "sleep": _sequence(1, 1),
    **{f"{hint}{qubits}": _sequence(0, qubits) for hint in ("order", "group") for qubits in range(2, 21)},
}
NOP = _sequence(0, 0)
BUILT_IN = {
    2: {"U": _U, "CX": _CX},
    3: {
        "U": _reparametrised(_EULER, 3, lambda theta, phi, lam: (theta, phi, lam, theta.scaled(_HALF))),
        "gphase": _GPHASE,
        "nop": NOP,
    },
}
_VENDORS = QISKIT | BRAKET | QUANTINUUM
# Every gate that a file may apply without defining it. Exporters to version 2 write `gphase` and `delay` as gates.
GATES = {
    2: _VENDORS | {"gphase": _GPHASE, "delay": _sequence(1, 1)} | LIBRARY[2] | BUILT_IN[2],
    3: _VENDORS | LIBRARY[3] | BUILT_IN[3],
}
