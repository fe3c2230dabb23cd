"""The operations of the quantum memory, and the gate that each one stands for."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, TypeAlias

from attrs import evolve, frozen
from gmpy2 import mpq

from memories.operations import ANGLE, NUMERAL, Operation, Parameter, Signature
from msiam_base import rounding
from msiam_base.errors import Error
from msiam_base.formatting import counted
from msiam_base.reals import Nearest, Real, WithPi, cis, halved

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

MAX_UNITARY_QUBITS = 6
MAX_CONTROLS = 100_000
# How far the columns of a `Unitary` may be from orthonormal. It lets a matrix be written with ten decimals.
UNITARY_TOLERANCE = 1e-9
# The last digit of a double, relative to its size.
_LAST_DIGIT = 2.0**-51

# A small matrix, row by row.
Rows: TypeAlias = tuple[tuple[complex, ...], ...]


@frozen
class CompoundGate:
    """An operation on `arity` qubits, made of built-in ones. Each step names its qubits by their index."""

    arity: int
    steps: Sequence[tuple[Operation, tuple[int, ...]]]


@frozen(eq=False)
class Gate:
    """A small matrix, applied to the last qubits when the first `controls` qubits are all 1.

    The first target is the most significant bit of a row's number. It is `snapped` if a tiny number in it was taken
    for rounding noise, and set to 0.
    """

    rows: Rows
    controls: int = 0
    snapped: bool = False


def _angle(letter: str) -> Parameter:
    return Parameter(letter, ANGLE.meaning, ANGLE.accepts, ANGLE.samples)


def _is_control_count(k: Real) -> bool:
    return isinstance(k, mpq) and k.denominator == 1 and 0 <= k <= MAX_CONTROLS


_EULER = (ANGLE, _angle("p"), _angle("l"))
_CONTROLS = Parameter("k", f"a number of controls, from 0 to {MAX_CONTROLS}", _is_control_count, (mpq(1), mpq(2)))

SIGNATURES = {
    "H": Signature(1, summary="the Hadamard gate"),
    "X": Signature(1, summary="the Pauli gate X, which exchanges 0 and 1"),
    "Y": Signature(1, summary="the Pauli gate Y"),
    "Z": Signature(1, summary="the Pauli gate Z, diag(1, -1)"),
    "S": Signature(1, summary="diag(1, i)"),
    "Sdg": Signature(1, summary="the inverse of S"),
    "T": Signature(1, summary="diag(1, exp(i pi/4))"),
    "Tdg": Signature(1, summary="the inverse of T"),
    "Rx": Signature(1, (ANGLE,), "exp(-i t X/2)"),
    "Ry": Signature(1, (ANGLE,), "exp(-i t Y/2)"),
    "Rz": Signature(1, (ANGLE,), "exp(-i t Z/2)"),
    "Phase": Signature(1, (ANGLE,), "diag(1, exp(i t))"),
    "U": Signature(1, _EULER, "Phase[l], then Ry[t], then Phase[p]"),
    "CNOT": Signature(2, summary="X on the second qubit if the first is 1"),
    "CZ": Signature(2, summary="Z on the second qubit if the first is 1"),
    "SWAP": Signature(2, summary="exchange two qubits"),
    "CPhase": Signature(2, (ANGLE,), "Phase[t] on the second qubit if the first is 1"),
    "CU": Signature(2, (*_EULER, _angle("g")), "exp(i g) U[t, p, l] on the second qubit if the first is 1"),
    "CCX": Signature(3, summary="X on the third qubit if the first two are 1"),
    "MCU": Signature(None, (_CONTROLS, *_EULER, _angle("g")), "CU with k controls, then the target"),
    "Unitary": Signature(None, summary="a matrix, row by row, as Unitary[re, im, re, im, ...]"),
    "coin": Signature(1, summary="H"),
    "not": Signature(1, summary="X"),
}


def phase_rows(z: complex) -> Rows:
    """diag(1, z)"""
    return ((1 + 0j, 0j), (0j, z))


def _cis(t: Real) -> complex:
    """exp(it). An angle within its last digit of a multiple of π/2, as 3.141592653589793 is, is that multiple."""
    if isinstance(t, WithPi | Nearest):
        return cis(t)
    z = cis(float(t) if 1e-300 < abs(t) < 8 else t)
    if abs(t) > 1 and min(abs(z.real), abs(z.imag)) < 1 / 16:
        # Rounding the angle would cost the small part its digits.
        z = cis(t)
    noise = _LAST_DIGIT * float(min(abs(t), 8))
    if any(0 < abs(part) <= noise for part in (z.real, z.imag)):
        rounding.drop()
    return complex(z.real if abs(z.real) > noise else 0, z.imag if abs(z.imag) > noise else 0)


def _cis_of_half(t: Real) -> complex:
    """exp(it/2)"""
    return _cis(halved(t) if isinstance(t, WithPi | Nearest) else t / 2)


def _rx(t: Real) -> Gate:
    z = _cis_of_half(t)
    return Gate(((complex(z.real), -1j * z.imag), (-1j * z.imag, complex(z.real))))


def _ry(t: Real) -> Gate:
    z = _cis_of_half(t)
    return Gate(((complex(z.real), complex(-z.imag)), (complex(z.imag), complex(z.real))))


def _rz(t: Real) -> Gate:
    z = _cis_of_half(t)
    return Gate(((z.conjugate(), 0j), (0j, z)))


def _u(theta: Real, phi: Real, lam: Real, gamma: Real = 0.0) -> Rows:
    """exp(iγ)·Phase[φ]·Ry[θ]·Phase[λ]"""
    z, p, q, g = _cis_of_half(theta), _cis(phi), _cis(lam), _cis(gamma)
    return ((g * z.real, -g * q * z.imag), (g * p * z.imag, g * p * q * z.real))


def _unitary(*parts: Real) -> Gate:
    """The nearest unitary matrix, so that the decimals left off do not make probability leak."""
    matrix = _written_matrix(parts)
    written = matrix != 0
    # One step of Newton's iteration for the polar factor squares the error, and changes no exact matrix.
    matrix -= matrix @ _unitarity_defect(matrix) / 2
    noise = abs(matrix) < _LAST_DIGIT
    if noise[written].any():
        rounding.drop()
    matrix[noise] = 0
    return Gate(tuple(map(tuple, matrix.tolist())))


def _written_matrix(parts: Sequence[Real]) -> NDArray[np.complex128]:
    """The matrix with these real and imaginary parts, row by row."""
    import numpy as np

    # No entry of a unitary matrix is large, and one that is may not even fit in a float.
    floats = [float(part if isinstance(part, WithPi) else max(-2, min(part, 2))) for part in parts]
    return np.array(floats).clip(-2, 2).view(np.complex128).reshape(math.isqrt(len(parts) // 2), -1)


def _unitarity_defect(matrix: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """M†M − I"""
    import numpy as np

    return matrix.conj().T @ matrix - np.eye(len(matrix))


_ROOT_HALF = complex(math.sqrt(0.5))
_X: Rows = ((0j, 1 + 0j), (1 + 0j, 0j))
_H: Rows = ((_ROOT_HALF, _ROOT_HALF), (_ROOT_HALF, -_ROOT_HALF))
SWAP = Gate(tuple(tuple(complex(row == column) for column in range(4)) for row in (0, 2, 1, 3)))

_FIXED = {
    "H": Gate(_H),
    "X": Gate(_X),
    "Y": Gate(((0j, -1j), (1j, 0j))),
    "Z": Gate(phase_rows(-1 + 0j)),
    "S": Gate(phase_rows(1j)),
    "Sdg": Gate(phase_rows(-1j)),
    "T": Gate(phase_rows(_ROOT_HALF + 1j * _ROOT_HALF)),
    "Tdg": Gate(phase_rows(_ROOT_HALF - 1j * _ROOT_HALF)),
    "CNOT": Gate(_X, 1),
    "CZ": Gate(phase_rows(-1 + 0j), 1),
    "SWAP": SWAP,
    "CCX": Gate(_X, 2),
    "coin": Gate(_H),
    "not": Gate(_X),
}
_PARAMETRISED: dict[str, Callable[..., Gate]] = {
    "Rx": _rx,
    "Ry": _ry,
    "Rz": _rz,
    "Phase": lambda t: Gate(phase_rows(_cis(t))),
    "U": lambda t, p, q: Gate(_u(t, p, q)),
    "CPhase": lambda t: Gate(phase_rows(_cis(t)), 1),
    "CU": lambda t, p, q, g: Gate(_u(t, p, q, g), 1),
    "MCU": lambda k, t, p, q, g: Gate(_u(t, p, q, g), int(k)),
    "Unitary": _unitary,
    NUMERAL: lambda n: Gate(_X if n else phase_rows(1 + 0j)),
}


def gate_of(operation: Operation) -> Gate:
    """The gate of a built-in operation."""
    return _FIXED.get(operation.name) or _parametrised_gate(operation.name, operation.parameters)


@lru_cache(maxsize=4096)
def _parametrised_gate(name: str, parameters: tuple[Real, ...]) -> Gate:
    # A gate is made once, and what was dropped from it counts whenever it is applied.
    with rounding.kept_in(account := rounding.Account()):
        gate = _PARAMETRISED[name](*parameters)
    return gate if account.most_dropped is None else evolve(gate, snapped=True)


def unitary_arity(parts: Sequence[Real]) -> int:
    """The qubits that `Unitary[parts]` acts on. Raises `Error` unless the numbers make a unitary matrix."""
    arity = next((n for n in range(1, MAX_UNITARY_QUBITS + 1) if len(parts) == 2 * 4**n), None)
    if arity is None:
        raise Error(
            f"`Unitary` cannot take {counted(len(parts), 'number', commas=False)}",
            "give the real and the imaginary part of each entry, row by row: 8 numbers for one qubit, 32 for two, "
            f"and so on up to {MAX_UNITARY_QUBITS} qubits",
        )
    if not abs(_unitarity_defect(_written_matrix(parts))).max() <= UNITARY_TOLERANCE:
        raise Error("the matrix of `Unitary` is not unitary", "its columns must be orthonormal, to nine decimals")
    return arity
