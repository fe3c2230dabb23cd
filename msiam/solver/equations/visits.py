"""A loop of completely positive maps: V = ρ + A·V, where V is the sum of the states in which each node is visited.

States are columns, and maps are matrices that act on them. A state has several columns if it is entangled with
qubits that the loop leaves alone.

The certificate is V itself. Let X be the true effect of running on to the exit, so that X = B + X·A. For any V, with
the residual r = ρ + A·V − V, this gives X·ρ = B·V + X·r. And X increases no trace norm, so B·V is within ‖r‖₁ of the
truth. It is the truth if r = 0, or if A·r = r, since such an r circles for ever.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Generic, NamedTuple, TypeAlias

import numpy as np
from attrs import define, field
from gmpy2 import mpfr, mpq

from msiam.solver import tuning
from msiam.solver.equations.integers import Multiplier, zeros
from msiam.solver.equations.lifting import Lifting, Stalled, regularised
from msiam.solver.equations.matrices import Matrix, Pattern, common, joined, trace_norm_bound
from msiam.solver.equations.precision import fixed_bits, rounding_error
from msiam.solver.equations.system import Key, components
from msiam.solver.tuning import MAX_UNKNOWNS
from msiam_base.budget import checkpoint

# What a loop that may never end is made to give up in each round, so that it has a solution.
DAMPING = mpq(1, 1 << tuning.LOOP_DAMPING_BITS)


class TooLarge(Exception):
    """A system has more unknowns than can be solved in seconds."""


class Moves(NamedTuple, Generic[Key]):
    """The maps from a node to others. Together they are within `error` of the true ones, in the diamond norm."""

    maps: Mapping[Key, Matrix]
    error: mpfr


# A node that has no moves in it is an exit.
Loop: TypeAlias = Mapping[Key, Moves[Key]]


@define
class Exits(Generic[Key]):
    """The states that leave, within `error` in trace norm. If `incomplete`, more may leave than these."""

    states: dict[Key, Matrix] = field(factory=dict)
    error: mpfr = 0.0
    incomplete: bool = False


def run_loop(loop: Loop[Key], start: Key, state: Matrix) -> Exits[Key]:
    kept = _useful(loop, start, np.asarray(state.support.any(axis=1)))
    exits = Exits[Key]()
    arriving = {start: state}
    order = list(
        components([start] if start in kept else [], lambda n: [m for m in loop[n].maps if m in kept and m in loop])
    )
    for part in reversed(order):
        checkpoint()
        sizes = [int(kept[node].sum()) for node in part]
        empty = Matrix.of_integers(zeros(1, state.shape[1]))
        b = joined(
            [
                arriving.pop(n)[kept[n], :] if n in arriving else empty[[0] * k, :]
                for n, k in zip(part, sizes, strict=True)
            ],
            0,
        )
        cyclic = len(part) > 1 or part[0] in loop[part[0]].maps
        visits = _visits(_assembled(loop, part, kept), b, exits) if cyclic else b
        for node, size, end in zip(part, sizes, np.cumsum(sizes).tolist(), strict=True):
            own, (maps, error) = visits[end - size : end, :], loop[node]
            if error or visits.approximate:
                # The maps may have been rounded for the solver.
                error += sum(move.data[0].size for move in maps.values()) * rounding_error()
                exits.error += error * trace_norm_bound(own, len(kept[node]))
            for target, move in maps.items():
                if target in kept and target not in part:
                    moved = _tidied(move[:, kept[node]] @ own, exits)
                    into = arriving if target in loop else exits.states
                    into[target] = _tidied(into[target] + moved, exits) if target in into else moved
    return exits


def _tidied(state: Matrix, exits: Exits[Key]) -> Matrix:
    if not state.approximate:
        return state.reduced()
    exits.error += state.data[0].size * rounding_error()
    return state.rounded()


def _useful(loop: Loop[Key], start: Key, entries: Pattern) -> dict[Key, Pattern]:
    """The entries of each node's state that can be reached, and that can reach an exit. The others change nothing."""
    forward = {node: [(target, move.support) for target, move in moves.maps.items()] for node, moves in loop.items()}
    backward = defaultdict(list)
    for node, edges in forward.items():
        for target, support in edges:
            backward[target].append((node, support.T))
    reached = _spread({start: entries}, forward)
    ending = _spread({node: np.ones_like(mask) for node, mask in reached.items() if node not in loop}, backward)
    both = {node: mask & ending[node] for node, mask in reached.items() if node in ending}
    return {node: mask for node, mask in both.items() if mask.any()}


def _spread(masks: dict[Key, Pattern], edges: Mapping[Key, Sequence[tuple[Key, Pattern]]]) -> dict[Key, Pattern]:
    todo = list(masks)
    while todo:
        checkpoint()
        node = todo.pop()
        for target, support in edges.get(node, ()):
            more = np.asarray(support[:, masks[node]].any(axis=1))
            if target not in masks or (more & ~masks[target]).any():
                masks[target] = more | masks.get(target, more)
                todo.append(target)
    return masks


def _assembled(loop: Loop[Key], part: list[Key], kept: Mapping[Key, Pattern]) -> Matrix:
    """A, for the nodes of one component."""
    ends = np.cumsum([0, *(kept[node].sum() for node in part)]).tolist()
    span = {node: slice(*ends[n : n + 2]) for n, node in enumerate(part)}
    if ends[-1] > MAX_UNKNOWNS:
        raise TooLarge
    blocks = {
        (node, target): move[kept[target], kept[node]].reduced()
        for node in part
        for target, move in loop[node].maps.items()
        if target in span
    }
    rough = any(block.approximate for block in blocks.values())
    if rough:
        blocks = {edge: block.rounded() for edge, block in blocks.items()}
    of, denominator = common(list(blocks.values()))
    data, pattern = zeros(of.degree, ends[-1], ends[-1]), np.zeros((ends[-1], ends[-1]), bool)
    for (node, target), block in blocks.items():
        data[:, span[target], span[node]] = block.over(of, denominator)
        pattern[span[target], span[node]] = block.support
    return Matrix(of, data, denominator, pattern if rough else None)


def _visits(a: Matrix, b: Matrix, exits: Exits[Key]) -> Matrix:
    ways: list[Callable[[Matrix, Matrix, Exits[Key]], Matrix]] = [
        partial(_near_visits, damping=mpq(0)),
        partial(_near_visits, damping=DAMPING),
    ]
    if not a.approximate:
        # For a rough state it is worth the effort only if floats fail.
        ways.insert(b.approximate, _exact_visits)
    for way in ways:
        with suppress(Stalled):
            return way(a, b, exits)
    raise TooLarge


def _near_visits(a: Matrix, b: Matrix, exits: Exits[Key], damping: mpq) -> Matrix:
    if 2 * b.shape[0] > MAX_UNKNOWNS:
        raise TooLarge
    a, b = a.rounded().times(1 - damping), b.rounded()
    lifting = Lifting(_one_minus(a, b), b.data.reshape(-1, b.shape[1]) * a.denominator)
    lifting.refine(0)
    visits = Matrix(
        b.field, (lifting.numerators >> lifting.bits).reshape(b.data.shape), 1 << fixed_bits(), np.ones(b.shape, bool)
    )
    exits.error += residual_norm(a, b, visits) + b.data[0].size * rounding_error()
    exits.incomplete |= bool(damping)
    return visits


def residual_norm(a: Matrix, b: Matrix, visits: Matrix) -> mpfr:
    """At least ‖r‖₁: the sum of the sizes of its coordinates."""
    residual = b + a @ visits - visits
    return mpfr(mpq(np.abs(residual.data).sum(), residual.denominator)) * (1 + 2.0**-20)


def ends_exactly(a: Matrix, b: Matrix, visits: Matrix) -> bool:
    """Whether `visits` is a certificate with no error."""
    residual = b + a @ visits - visits
    return not residual.data.any() or not (a @ residual - residual).data.any()


def _one_minus(a: Matrix, b: Matrix) -> Multiplier:
    """The numerator of I − A, on the coordinates of columns like b's."""
    matrix = -a.multiplier(a.field.compositum(b.field)).matrix
    matrix[np.diag_indices(len(matrix))] += a.denominator
    return Multiplier(matrix)


def _exact_visits(a: Matrix, b: Matrix, _: Exits[Key]) -> Matrix:
    of = a.field.compositum(b.field)
    size, width = of.degree * b.shape[0], b.shape[1]
    if size > MAX_UNKNOWNS:
        raise Stalled
    one_minus, right = _one_minus(a, b), b.lifted(of).data.reshape(size, width) * a.denominator
    # A step gains some 40 bits, and costs a few products and some work on each entry.
    most_bits = int(
        min(
            tuning.EXACT_LOOP_BITS,
            40 * tuning.EXACT_LOOP_EFFORT / (size * size * (30 + 8 * width) + 20_000 * size * width),
        )
    )
    try:
        solution = Lifting(one_minus, right).exactly(most_bits)
    except Stalled:
        # Some of the state circles for ever. With (I − A)²·V = (I − A)·ρ, that part is the residual.
        solution = Lifting(Multiplier(regularised(one_minus.matrix)), one_minus(right)).exactly(most_bits)
    if solution is None:
        raise Stalled
    pattern = np.ones(b.shape, bool) if b.approximate else None
    visits = Matrix(of, solution[0].reshape(of.degree, -1, width), solution[1] * b.denominator, pattern)
    if not ends_exactly(a, b, visits):
        raise Stalled
    return visits
