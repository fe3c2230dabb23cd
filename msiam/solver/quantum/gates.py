"""The gates as matrices: exact where the angles are rational multiples of π, and else rounded to many bits.

A gate without controls is given only up to a global phase, which is chosen to keep its field small.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from attrs import frozen
from gmpy2 import mpq

from memories.operations import NUMERAL, Operation
from memories.quantum import QuantumMemory
from msiam.solver.equations.fields import GAUSSIAN, cos_sin, field, has_degree_at_most
from msiam.solver.equations.integers import zeros
from msiam.solver.equations.matrices import Matrix, Pattern
from msiam.solver.equations.precision import fixed_bits
from msiam_base.budget import checkpoint
from msiam_base.reals import PI, Nearest, Real, WithPi, divide, is_double, radians

# An angle that is a plain float is taken to be this close to the one that was meant, relative to its size.
FLOAT_ERROR = 2.0**-51
# An angle below 1 may be the difference of larger ones, and have lost up to this factor of its accuracy.
_CANCELLATION = 2.0**10


@frozen(eq=False)
class Gate:
    """`matrix` acts on the last qubits, if the first `controls` are all 1. Floats put it off by up to `doubt`."""

    matrix: Matrix
    controls: int = 0
    doubt: float = 0.0


class _Sum:
    """A sum of terms c·exp(i·(r + h·π)), with rational c, r and 0 ≤ h < 1."""

    def __init__(self, *terms: tuple[mpq, mpq, mpq]) -> None:
        total: defaultdict[tuple[mpq, mpq], mpq] = defaultdict(mpq)
        for c, r, h in terms:
            total[r, h % 1] += c if h % 2 < 1 else -c
        self.terms = [(c, r, h) for (r, h), c in total.items() if c]

    def __add__(self, other: _Sum) -> _Sum:
        return _Sum(*self.terms, *other.terms)

    def __neg__(self) -> _Sum:
        return _Sum(*((-c, r, h) for c, r, h in self.terms))

    def __mul__(self, other: _Sum) -> _Sum:
        return _Sum(*((c * d, r + s, h + k) for c, r, h in self.terms for d, s, k in other.terms))


def _cis(angle: Real, times: mpq | int = 1) -> _Sum:
    if isinstance(angle, Nearest):
        # Far below the last bit of a rough gate, whose allowance for rounding covers it.
        angle = radians(angle, fixed_bits() + 32)
    r, h = (angle.rational, angle.pi) if isinstance(angle, WithPi) else (mpq(angle), mpq(0))
    return _Sum((mpq(1), r * times, h * times))


def _number(real: mpq | int, imaginary: mpq | int = 0) -> _Sum:
    return _Sum((mpq(real), mpq(0), mpq(0)), (mpq(imaginary), mpq(0), mpq(1, 2)))


_Rows: TypeAlias = Sequence[Sequence[_Sum]]
_HALF, _NONE = mpq(1, 2), mpq(0)
_O, _L, _I = _number(0), _number(1), _number(0, 1)


def _phase(z: _Sum) -> _Rows:
    return ((_L, _O), (_O, z))


def _u(theta: Real, phi: Real, lam: Real, phase: _Sum | None = None) -> _Rows:
    """Without a `phase` it gets exp(iθ/2), which leaves no half angles."""
    z, back, p, q = _cis(theta, _HALF), _cis(theta, -_HALF), _cis(phi), _cis(lam)
    cos, sin = (z + back) * _number(_HALF) * (phase or z), (z + -back) * _number(0, -_HALF) * (phase or z)
    return ((cos, -q * sin), (p * sin, p * q * cos))


_X = ((_O, _L), (_L, _O))
_R = _number(_HALF, _HALF)
_H = ((_R, _R), (_R, -_R))
_T = _cis(PI, mpq(1, 4))
_RIGHT, _LEFT = divide(PI, mpq(2)), divide(PI, mpq(-2))

# Each gives the rows and the number of controls.
_GATES: dict[str, Callable[..., tuple[_Rows, int]]] = {
    "H": lambda: (_H, 0),
    "coin": lambda: (_H, 0),
    "X": lambda: (_X, 0),
    "not": lambda: (_X, 0),
    "Y": lambda: (((_O, -_L), (_L, _O)), 0),
    "Z": lambda: (_phase(-_L), 0),
    "S": lambda: (_phase(_I), 0),
    "Sdg": lambda: (_phase(-_I), 0),
    "T": lambda: (_phase(_T), 0),
    "Tdg": lambda: (_phase(-_I * _T), 0),
    "Rx": lambda t: (_u(t, _LEFT, _RIGHT), 0),
    "Ry": lambda t: (_u(t, _NONE, _NONE), 0),
    "Rz": lambda t: (_phase(_cis(t)), 0),
    "Phase": lambda t: (_phase(_cis(t)), 0),
    "U": lambda *angles: (_u(*angles), 0),
    "CNOT": lambda: (_X, 1),
    "CZ": lambda: (_phase(-_L), 1),
    "SWAP": lambda: ([[_L if row == column else _O for column in range(4)] for row in (0, 2, 1, 3)], 0),
    "CPhase": lambda t: (_phase(_cis(t)), 1),
    "CU": lambda t, p, q, g: (_u(t, p, q, _cis(g)), 1),
    "CCX": lambda: (_X, 2),
    "MCU": lambda k, t, p, q, g: (_u(t, p, q, _cis(g) if k else None), int(k)),
    NUMERAL: lambda n: (_X if n else _phase(_L), 0),
}


class Gates:
    """Makes each gate once. They are exact for as long as one field of at most this `degree` holds them all."""

    def __init__(self, memory: QuantumMemory, degree: int) -> None:
        self._degree = degree
        self._compounds = memory.gates
        self._order = GAUSSIAN
        self._made: dict[Any, Gate] = {}

    def steps(self, operation: Operation) -> list[tuple[Gate, Sequence[int]]]:
        """The gates of an operation, each with the places of its qubits."""
        compound = self._compounds.get(operation.name)
        steps = [(operation, range(operation.arity))] if compound is None else compound.steps
        return [(self._gate(step), places) for step, places in steps]

    def _gate(self, operation: Operation) -> Gate:
        # A float equals a rational, but is another angle.
        key = (operation, *map(type, operation.parameters))
        if key not in self._made:
            checkpoint()
            self._made[key] = self._make(operation)
        return self._made[key]

    def _make(self, operation: Operation) -> Gate:
        parameters = operation.parameters
        if operation.name in _GATES:
            rows, controls = _GATES[operation.name](*parameters)
            doubt = sum(_doubt(abs(float(angle))) for angle in parameters if is_double(angle))
            return Gate(_rough(rows) if doubt else self._exact(rows) or _rough(rows), controls, doubt)
        side = 1 << operation.arity
        parts = [part for part in parameters if isinstance(part, mpq)]
        if operation.name == "Unitary" and len(parts) == len(parameters):
            entries = list(map(_number, parts[::2], parts[1::2]))
            matrix = self._exact([entries[at : at + side] for at in range(0, len(entries), side)])
            if matrix and not (matrix @ matrix.adjoint() - Matrix.of_integers(np.eye(side, dtype=int))).data.any():
                return Gate(matrix)
        floats = QuantumMemory().matrix(operation).tolist()
        rows = [[_number(mpq(z.real), mpq(z.imag)) for z in row] for row in floats]
        written = np.array([bool(part) for part in parameters]).reshape(side, side, 2).any(axis=2)
        pattern = _polar_pattern(np.asarray(written))
        return Gate(_rough(rows).with_pattern(pattern), 0, 8 * side * FLOAT_ERROR)

    def _exact(self, rows: _Rows) -> Matrix | None:
        terms = _terms(rows)
        order = math.lcm(*(int((h / 2).denominator) for *_, h in terms))
        if any(r for *_, r, _ in terms) or not has_degree_at_most(math.lcm(order, self._order), self._degree):
            return None
        self._order = math.lcm(order, self._order)
        of, denominator = field(order), math.lcm(*(int(c.denominator) for _, _, c, _, _ in terms))
        data = zeros(of.degree, len(rows), len(rows))
        for i, j, c, _, h in terms:
            for index, n in of.powers[int(h * order / 2)]:
                data[index, i, j] += int(c * denominator * n)
        return Matrix(of, data, denominator).reduced()


def _polar_pattern(written: Pattern) -> Pattern:
    """The entries that may be non-zero in the unitary nearest to a matrix M, from those that are non-zero in M.

    That unitary is M·(M†M)^(−1/2), a limit of sums of M·(M†M)^k. Its floats cannot tell: they have 0 for 1e-20.
    """
    pattern = written
    while not np.array_equal(wider := pattern @ pattern.T @ pattern, pattern):
        pattern = wider
    return pattern


def _doubt(size: float) -> float:
    return max(FLOAT_ERROR * max(size, min(1.0, _CANCELLATION * size)), math.ulp(0.0))


def _terms(rows: _Rows) -> list[tuple[int, int, mpq, mpq, mpq]]:
    return [(i, j, *term) for i, row in enumerate(rows) for j, entry in enumerate(row) for term in entry.terms]


def _rough(rows: _Rows) -> Matrix:
    data, pattern = zeros(2, len(rows), len(rows)), np.zeros((len(rows), len(rows)), bool)
    for i, j, c, r, h in _terms(rows):
        for axis, part in enumerate(cos_sin(r, h, fixed_bits() + 16)):
            data[axis, i, j] += int(c * part)
        pattern[i, j] = True
    return Matrix(field(GAUSSIAN), data >> 16, 1 << fixed_bits(), pattern)
