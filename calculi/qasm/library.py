"""The built-in gates, and those of `stdgates.inc` and `qelib1.inc`, as circuits.

Either file brings in the gates of both. Global phases are those of the OpenQASM 3 specification. Version 2 cannot
observe a global phase, and there we keep Qiskit's.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from gmpy2 import mpq

from calculi.qasm.circuit import Gate, Wire
from calculi.qasm.values import TRUE, ZERO, Bit, Float, real
from memories.numbers import PI, multiply
from pcf.text.source import Span


class Builtin(NamedTuple):
    """`expand` takes the place of the call, the angles and the qubits."""

    angles: int
    qubits: int
    expand: Callable[[Span, Sequence[Float], Sequence[Wire]], list[Gate]]


def controlled(gates: Sequence[Gate], controls: tuple[Bit, ...]) -> list[Gate]:
    return [Gate(name, parameters, controls + own, targets, span) for name, parameters, own, targets, span in gates]


def only_if(bit: Bit, gates: Sequence[Gate]) -> list[Gate]:
    """The gates under a classical control, which some of them may have already."""
    if bit <= TRUE:
        return list(gates) if bit == TRUE else []
    kept = (gate for gate in gates if bit ^ 1 not in gate.controls)
    return [gate if bit in gate.controls else gate._replace(controls=(bit, *gate.controls)) for gate in kept]


def _pi(numerator: int, denominator: int = 1) -> Float:
    return real(multiply(mpq(numerator, denominator), PI))


_NOUGHT, _HALF = real(ZERO), mpq(1, 2)


def _fixed(name: str, qubits: int = 1) -> Builtin:
    return Builtin(0, qubits, lambda span, _, wires: [Gate(name, (), (), tuple(wires), span)])


def _rotation(name: str, qubits: int = 1) -> Builtin:
    """Rotations about one axis add up. So each measured bit in the angle controls a rotation of its own."""

    def expand(span: Span, angles: Sequence[Float], wires: Sequence[Wire]) -> list[Gate]:
        angle, targets = angles[0], tuple(wires)
        if not angle.terms:
            return [Gate(name, (angle.exact,), (), targets, span)]
        gates = [Gate(name, (weight,), (bit,), targets, span) for bit, weight in angle.terms]
        return gates if angle.exact == 0 else [Gate(name, (angle.exact,), (), targets, span), *gates]

    return Builtin(1, qubits, expand)


_X, _Y, _H, _SWAP = _fixed("X"), _fixed("Y"), _fixed("H"), _fixed("SWAP", 2)
_P, _RX, _RY, _RZ = map(_rotation, ["Phase", "Rx", "Ry", "Rz"])
_GPHASE = _rotation("gphase", 0)


def _euler(span: Span, angles: Sequence[Float], wires: Sequence[Wire]) -> list[Gate]:
    theta, phi, lam, gamma = angles
    if not (theta.terms or phi.terms or lam.terms or gamma.terms):
        return [Gate("U", (theta.exact, phi.exact, lam.exact, gamma.exact), (), tuple(wires), span)]
    turns = [gate.expand(span, [angle], wires) for gate, angle in ((_P, lam), (_RY, theta), (_P, phi))]
    return [gate for turn in turns for gate in turn] + _GPHASE.expand(span, [gamma], ())


_EULER = Builtin(4, 1, _euler)


def _at(gate: Builtin, count: int, angles: Callable[..., Sequence[Float]]) -> Builtin:
    """`gate`, with its angles computed from `count` others."""
    return Builtin(count, gate.qubits, lambda span, given, wires: gate.expand(span, angles(*given), wires))


def _with(gate: Builtin, *angles: Float) -> Builtin:
    return Builtin(0, gate.qubits, lambda span, _, wires: gate.expand(span, angles, wires))


def _c(gate: Builtin, count: int = 1) -> Builtin:
    def expand(span: Span, angles: Sequence[Float], wires: Sequence[Wire]) -> list[Gate]:
        return controlled(gate.expand(span, angles, wires[count:]), tuple([2 * wire for wire in wires[:count]]))

    return Builtin(gate.angles, gate.qubits + count, expand)


def _circuit(angles: int, qubits: int, *steps: tuple[Builtin, Sequence[int]]) -> Builtin:
    """Each step names its qubits by position, and is given all the angles."""

    def expand(span: Span, given: Sequence[Float], wires: Sequence[Wire]) -> list[Gate]:
        return [gate for step, at in steps for gate in step.expand(span, given, [wires[i] for i in at])]

    return Builtin(angles, qubits, expand)


_Z = _with(_P, _pi(1))
# The commonest gate of all is written out, for speed.
_CX = Builtin(0, 2, lambda span, _, wires: [Gate("X", (), (2 * wires[0],), (wires[1],), span)])
_U = _at(_EULER, 3, lambda theta, phi, lam: (theta, phi, lam, _NOUGHT))
_SX = _with(_EULER, _pi(1, 2), _pi(-1, 2), _pi(1, 2), _pi(1, 4))
_RZZ = _circuit(1, 2, (_CX, (0, 1)), (_RZ, (1,)), (_CX, (0, 1)))
_RXX = _circuit(1, 2, (_CX, (0, 1)), (_RX, (0,)), (_CX, (0, 1)))
_RYY = _circuit(1, 2, (_c(_Y), (0, 1)), (_RY, (0,)), (_c(_Y), (0, 1)))
_IZ = _with(_RZ, _pi(-1))
_RIGHT_ANGLE = _pi(1, 2)

_LIBRARY_2 = {
    "x": _X,
    "y": _Y,
    "z": _Z,
    "h": _H,
    "id": _circuit(0, 1),
    "u0": _circuit(1, 1),
    "swap": _SWAP,
    "s": _with(_P, _pi(1, 2)),
    "sdg": _with(_P, _pi(-1, 2)),
    "t": _with(_P, _pi(1, 4)),
    "tdg": _with(_P, _pi(-1, 4)),
    "sx": _SX,
    "sxdg": _with(_EULER, _pi(-1, 2), _pi(-1, 2), _pi(1, 2), _pi(-1, 4)),
    "rx": _RX,
    "ry": _RY,
    "rz": _RZ,
    "p": _P,
    "phase": _P,
    "u1": _P,
    "u": _U,
    "u3": _U,
    "u2": _at(_U, 2, lambda phi, lam: (_RIGHT_ANGLE, phi, lam)),
    "cx": _CX,
    "CX": _CX,
    "cy": _c(_Y),
    "cz": _c(_Z),
    "ch": _c(_H),
    "csx": _c(_SX),
    "cswap": _c(_SWAP),
    "crx": _c(_RX),
    "cry": _c(_RY),
    "crz": _c(_RZ),
    "cs": _c(_with(_P, _pi(1, 2))),
    "csdg": _c(_with(_P, _pi(-1, 2))),
    "cp": _c(_P),
    "cphase": _c(_P),
    "cu1": _c(_P),
    "cu3": _c(_U),
    "cu": _c(_EULER),
    "ccx": _c(_X, 2),
    "c3x": _c(_X, 3),
    "c4x": _c(_X, 4),
    "c3sqrtx": _c(_SX, 3),
    "rzz": _RZZ,
    "rxx": _RXX,
    # The Toffoli gates with relative phases. The target gets Z or Y; and iZ or iY, with a third control.
    "rccx": _circuit(0, 3, (_c(_Z), (0, 2)), (_c(_with(_RX, _pi(-1)), 2), (0, 1, 2))),
    "rc3x": _circuit(0, 4, (_c(_IZ, 2), (0, 1, 3)), (_c(_with(_RX, _pi(-1)), 3), (0, 1, 2, 3))),
}
_U3 = _at(_EULER, 3, lambda theta, phi, lam: (theta, phi, lam, phi.plus(lam).scaled(-_HALF)))

LIBRARY = {2: _LIBRARY_2, 3: _LIBRARY_2 | {"u3": _U3, "u2": _at(_U3, 2, lambda phi, lam: (_RIGHT_ANGLE, phi, lam))}}
# What `hqslib1.inc` adds: the native gates of Quantinuum's machines, as tket writes them.
QUANTINUUM = {
    "Rz": _RZ,
    "U1q": _at(_U, 2, lambda theta, phi: (theta, phi.plus(_pi(-1, 2)), _RIGHT_ANGLE.plus(phi.scaled(mpq(-1))))),
    "ZZ": _with(_RZZ, _RIGHT_ANGLE),
    "RZZ": _RZZ,
    "Rxxyyzz": _circuit(
        3,
        2,
        (_at(_RXX, 3, lambda *angles: angles[:1]), (0, 1)),
        (_at(_RYY, 3, lambda *angles: angles[1:2]), (0, 1)),
        (_at(_RZZ, 3, lambda *angles: angles[2:]), (0, 1)),
    ),
}
BUILT_IN = {
    2: {"U": _U, "CX": _CX},
    3: {
        "U": _at(_EULER, 3, lambda theta, phi, lam: (theta, phi, lam, theta.scaled(_HALF))),
        "gphase": _GPHASE,
        "nop": _circuit(0, 0),
    },
}
