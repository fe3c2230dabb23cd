"""The summaries of recursion that is not a loop."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from attrs import frozen
from gmpy2 import mpfr, mpq

from msiam.solver.equations.enclosures import Enclosure, solve_maps
from msiam.solver.equations.least import least_solution
from msiam.solver.equations.maps import MapSystem
from msiam.solver.equations.matrices import Matrix, trace_norm_bound
from msiam.solver.equations.surds import MixedRoots
from msiam.solver.equations.visits import Exits
from msiam.solver.evaluation.nodes import Point
from msiam.solver.findings import Mass
from msiam_base.distributions import ONE, ZERO


@frozen
class Summary:
    """The map of each (call, end), and its error in the diamond norm. With no `enclosure`, the maps are numbers.

    `chances` has the probability of each, if that does not depend on the argument.
    """

    system: MapSystem[Any]
    maps: Mapping[Any, Matrix]
    errors: Mapping[Any, mpfr]
    chances: Mapping[Any, Mass] | None
    enclosure: Enclosure[Any] | None = None

    @property
    def partial(self) -> bool:
        """Whether the true maps may be greater."""
        return self.enclosure is not None and self.enclosure.damping > 0

    def chance_of_return(self, call: Point[int]) -> Mass:
        """Bounds that hold for every argument."""
        if self.chances is None:
            return Mass(ZERO, ONE)
        masses = [mass for key, mass in self.chances.items() if key[0] is call]
        exact = [mass.exact for mass in masses if mass.exact is not None]
        if len(exact) == len(masses):
            with suppress(MixedRoots):
                return Mass.exactly(sum(exact, ZERO))
        return Mass(sum(mass.lower for mass in masses), min(ONE, sum(mass.upper for mass in masses)))

    def exits(self, call: Point[int], columns: Matrix) -> Exits[Any]:
        keys = [key for key in self.maps if key[0] is call]
        error = sum(self.errors[key] for key in keys)
        return Exits(
            {key[1]: self.maps[key] @ columns for key in keys},
            error and error * trace_norm_bound(columns),
            self.partial,
        )


def summarise(system: MapSystem[Any]) -> Summary:
    """Raises `TooLarge`."""
    chances = _chances(system)
    scalar = all(shape == (1, 1) for shape in system.shapes.values())
    if scalar and chances is not None and all(isinstance(p.exact, mpq) for p in chances.values()):
        numbers = {key: Matrix.of_integers([[1]]).times(p.exact) for key, p in chances.items()}
        return Summary(system, numbers, dict.fromkeys(numbers, 0.0), chances)
    solution = solve_maps(system)
    errors = {key: 0.0 if solution.exact else solution.enclosure.error(key) for key in solution.maps}
    return Summary(system, solution.maps, errors, chances, solution.enclosure)


def _chances(system: MapSystem[Any]) -> dict[Any, Mass] | None:
    """If no path's probability depends on the state, the traces solve a system of numbers, exactly if critical too."""
    index: dict[Any, int] = {key: n for n, key in enumerate(system.paths)}
    equations: dict[int, list[Any]] = {n: [] for n in index.values()}
    for key, paths in system.paths.items():
        for path in paths:
            if (p := _chance(path.first)) is None:
                return None
            equations[index[key]].append((p, tuple(index[it] for it in (path.callee, path.after) if it is not None)))
    groups = defaultdict(list)
    for unknown, n in index.items():
        if unknown in system.shapes:
            groups[unknown[0]].append(n)
    solution = least_solution(equations, [index[key] for key in system.unknowns], groups.values())
    return {key: Mass(*solution.bounds(index[key]), solution.exact.get(index[key])) for key in system.unknowns}


def _chance(path: Matrix) -> mpq | None:
    """The rational by which a map multiplies every trace, if there is one."""
    if path.approximate:
        return None
    outputs, inputs = map(math.isqrt, path.shape)
    effect = path.data[:, :: outputs + 1].sum(axis=1)
    uniform = not effect[1:].any() and (effect[0] == effect[0, 0] * np.eye(inputs, dtype=object).ravel()).all()
    return mpq(effect[0, 0], path.denominator) if uniform else None
