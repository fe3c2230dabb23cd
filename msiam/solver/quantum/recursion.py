"""The solution of a recursive call that is not a loop: a map for each of its results."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress

import numpy as np
from attrs import frozen
from gmpy2 import mpfr, mpq

from msiam.solver.equations.enclosures import Enclosure, solve_maps
from msiam.solver.equations.least import least_solution
from msiam.solver.equations.maps import MapSystem
from msiam.solver.equations.matrices import Matrix, trace_norm_bound
from msiam.solver.equations.surds import MixedRoots
from msiam.solver.equations.system import Unknown
from msiam.solver.equations.visits import Exits
from msiam.solver.findings import Mass
from msiam.solver.quantum.calls import Call, Stop, Transfer
from msiam.solver.quantum.errors import map_error
from msiam_base.distributions import ONE, ZERO


@frozen
class Summary:
    """The least solution of a system: each unknown's map, and a bound on its error in the diamond norm.

    `probabilities` has the probability of each, if none depends on the argument. `enclosure` is the certificate of the
    maps. There is none if they are just those probabilities, since no qubit enters or leaves.
    """

    system: MapSystem[Transfer]
    maps: Mapping[Transfer, Matrix]
    errors: Mapping[Transfer, mpfr]
    probabilities: Mapping[Transfer, Mass] | None
    enclosure: Enclosure[Transfer] | None = None

    @property
    def incomplete(self) -> bool:
        """Whether the true maps may be greater, because calls were made to give up now and then."""
        return self.enclosure is not None and self.enclosure.damping > 0

    def probability_of_return(self, call: Call) -> Mass:
        """Bounds that hold for every argument."""
        if self.probabilities is None:
            return Mass(ZERO, ONE)
        masses = [mass for transfer, mass in self.probabilities.items() if transfer.start is call]
        exact = [mass.exact for mass in masses if mass.exact is not None]
        if len(exact) == len(masses):
            with suppress(MixedRoots):
                return Mass.exactly(sum(exact, ZERO))
        return Mass(sum(mass.lower for mass in masses), min(ONE, sum(mass.upper for mass in masses)))

    def exits(self, call: Call, columns: Matrix) -> Exits[Stop]:
        """The state at each end of the call. `columns` is the state that enters it, as in `run_loop`."""
        transfers = [transfer for transfer in self.maps if transfer.start is call]
        states: dict[Stop, Matrix] = {transfer.end: self.maps[transfer] @ columns for transfer in transfers}
        distance = sum(self.errors[transfer] for transfer in transfers)
        error = map_error(distance, trace_norm_bound(columns)) if distance else 0.0
        return Exits(states, error, self.incomplete)


def summarise(system: MapSystem[Transfer]) -> Summary:
    """Solve a system. Raises `TooLarge`."""
    probabilities = _probabilities(system)
    has_no_qubits = all(shape == (1, 1) for shape in system.shapes.values())
    if has_no_qubits and probabilities is not None and all(isinstance(p.exact, mpq) for p in probabilities.values()):
        numbers = {transfer: Matrix.of_integers([[1]]).times(p.exact) for transfer, p in probabilities.items()}
        return Summary(system, numbers, dict.fromkeys(numbers, 0.0), probabilities)
    solution = solve_maps(system)
    errors = {transfer: 0.0 if solution.exact else solution.enclosure.error(transfer) for transfer in solution.maps}
    return Summary(system, solution.maps, errors, probabilities, solution.enclosure)


def _probabilities(system: MapSystem[Transfer]) -> dict[Transfer, Mass] | None:
    """The probability of each unknown, or None if that of some path depends on the state.

    If each path multiplies every trace by one number, so does each unknown, and those numbers solve the same equations.
    A system of numbers can be solved exactly even where it is critical, which one of maps cannot.
    """
    number = {transfer: n for n, transfer in enumerate(system.paths)}
    equations: dict[Unknown, list[tuple[mpq, tuple[Unknown, ...]]]] = {n: [] for n in number.values()}
    for transfer, paths in system.paths.items():
        for path in paths:
            coefficient = _trace_factor(path.first)
            if coefficient is None:
                return None
            factors = tuple(number[used] for used in (path.callee, path.after) if used is not None)
            equations[number[transfer]].append((coefficient, factors))
    # The results of one call sum to at most 1.
    results_of: defaultdict[Stop, list[Unknown]] = defaultdict(list)
    for transfer, n in number.items():
        if transfer in system.shapes:
            results_of[transfer.start].append(n)
    wanted = {transfer: number[transfer] for transfer in system.unknowns}
    solution = least_solution(equations, list(wanted.values()), results_of.values())
    return {transfer: Mass(*solution.bounds(n), solution.exact.get(n)) for transfer, n in wanted.items()}


def _trace_factor(map_: Matrix) -> mpq | None:
    """The rational c with tr Φ(ρ) = c·tr ρ for every ρ, if the map Φ has one.

    The sum of the rows for the diagonal of Φ(ρ) is the *effect* E with tr Φ(ρ) = tr(Eᵀρ). It must be c·I.
    """
    if map_.approximate:
        return None
    outputs, inputs = map(math.isqrt, map_.shape)
    effect = map_.data[:, :: outputs + 1].sum(axis=1)
    rational_part, irrational_part = effect[0], effect[1:]
    numerator = rational_part[0]
    if irrational_part.any() or (rational_part != numerator * np.eye(inputs, dtype=object).ravel()).any():
        return None
    return mpq(numerator, map_.denominator)
