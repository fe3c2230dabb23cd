"""The summaries of recursion that is not a loop."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from attrs import frozen
from gmpy2 import mpq

from msiam.solver.equations.enclosures import Enclosure, solve_maps
from msiam.solver.equations.least import least_solution
from msiam.solver.equations.maps import MapSystem
from msiam.solver.equations.matrices import Matrix


@frozen
class Summary:
    """The map of each (call, end), and its error in the diamond norm. With no `enclosure`, the maps are numbers."""

    system: MapSystem
    maps: Mapping[Any, Matrix]
    errors: Mapping[Any, float]
    enclosure: Enclosure | None = None

    @property
    def partial(self) -> bool:
        """Whether the true maps may be greater."""
        return self.enclosure is not None and self.enclosure.damping > 0


def summarise(system: MapSystem) -> Summary:
    """Raises `TooLarge`."""
    if (numbers := _as_numbers(system)) is not None:
        return Summary(system, numbers, dict.fromkeys(numbers, 0.0))
    solution = solve_maps(system)
    errors = {key: 0.0 if solution.exact else solution.enclosure.error(key) for key in solution.maps}
    return Summary(system, solution.maps, errors, solution.enclosure)


def _as_numbers(system: MapSystem) -> dict[Any, Matrix] | None:
    """Where only bits are passed and all is rational, the solver for numbers is exact, even in the critical case."""
    index = {key: n for n, key in enumerate(system.paths)}
    equations: dict[int, list[Any]] = {n: [] for n in index.values()}
    for key, paths in system.paths.items():
        for path in paths:
            first = path.first.reduced()
            if first.rough or first.data.size != 1:
                return None
            unknowns = tuple(index[other] for other in (path.callee, path.after) if other is not None)
            equations[index[key]].append((mpq(first.data.item(), first.denominator), unknowns))
    exact = least_solution(equations, [index[key] for key in system.unknowns]).exact
    numbers = {key: exact.get(index[key]) for key in system.unknowns}
    maps = {
        key: Matrix.of_integers([[int(p.numerator)]], int(p.denominator))
        for key, p in numbers.items()
        if isinstance(p, mpq)
    }
    return maps if len(maps) == len(numbers) else None
