"""x = Ax + b for a sparse, non-negative A, by eliminating one unknown after another.

Every operation on the way is monotone in A and b. So with `mpfr` numbers, rounding all of them down gives a lower bound
and rounding up an upper bound. With exact numbers the solution is exact.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable
from heapq import heapify, heappop, heappush
from typing import Any, TypeAlias

from msiam.solver import tuning
from msiam.solver.equations.system import Unknown
from msiam_base.budget import checkpoint

# A row maps unknowns to their coefficients, and CONSTANT to its part of b.
Row: TypeAlias = dict[Unknown, Any]
CONSTANT = -1


class Unbounded(Exception):
    """The spectral radius of A is at least 1, or too near 1 for the precision."""


class TooLong(Exception):
    """The exact numbers have grown past the effort allowed."""


class Effort:
    """What exact arithmetic may still spend, in units of about one operation on short rationals."""

    def __init__(self, allowed: float) -> None:
        self.left = allowed

    def spend(self, number: Any, operations: int) -> None:
        words = number.denominator.bit_length() / tuning.EFFORT_WORD_BITS
        self.left -= operations * words**tuning.EFFORT_EXPONENT
        if self.left < 0:
            raise TooLong


def eliminate(
    rows: dict[Unknown, Row], wanted: Collection[Unknown] | None = None, effort: Effort | None = None
) -> dict[Unknown, Any]:
    """The solution, for the `wanted` unknowns at least. It uses `rows` up."""
    users: dict[Unknown, set[Unknown]] = {unknown: set() for unknown in (*rows, CONSTANT)}
    for unknown, row in rows.items():
        for other in row:
            users[other].add(unknown)
    # Least fill-in first (Markowitz). Among equals, the row that has absorbed the fewest others: on a path this halves
    # it again and again, so that nearly all the arithmetic is on short numbers.
    absorbed = dict.fromkeys(rows, 1)

    def cost(unknown: Unknown) -> tuple[int, int, Unknown]:
        row = rows[unknown]
        loops = unknown in row
        fill = (len(users[unknown]) - loops) * (len(row) - loops - (CONSTANT in row))
        return max(fill, tuning.FREE_FILL_IN), absorbed[unknown], unknown

    queue = [cost(unknown) for unknown in rows]
    heapify(queue)
    order = []
    while queue:
        entry = heappop(queue)
        pivot = entry[2]
        if (now := cost(pivot)) > entry:
            heappush(queue, now)
            continue
        checkpoint()
        order.append(pivot)
        row = rows[pivot]
        if pivot in row:
            # Negated, so that it is rounded the other way, as a divisor must be.
            rest = -(row.pop(pivot) - 1)
            if not rest > 0:
                raise Unbounded
            for other in row:
                row[other] /= rest
        for other in row:
            users[other].discard(pivot)
        for user in users.pop(pivot) - {pivot}:
            target = rows[user]
            factor = target.pop(pivot)
            absorbed[user] += absorbed[pivot]
            if effort is not None:
                effort.spend(factor, len(row))
            for other, coefficient in row.items():
                if other in target:
                    target[other] += factor * coefficient
                else:
                    target[other] = factor * coefficient
                    users[other].add(user)
    return _substitute(rows, order, order if wanted is None else wanted, effort)


def _substitute(
    rows: dict[Unknown, Row], order: list[Unknown], wanted: Iterable[Unknown], effort: Effort | None
) -> dict[Unknown, Any]:
    """Each row now names only unknowns that were eliminated after it."""
    needed = set(wanted)
    for unknown in order:
        if unknown in needed:
            needed.update(rows[unknown])
    solution: dict[Unknown, Any] = {CONSTANT: 1}
    for unknown in reversed(order):
        if unknown in needed:
            checkpoint()
            solution[unknown] = sum(coefficient * solution[other] for other, coefficient in rows[unknown].items())
            if effort is not None:
                effort.spend(solution[unknown], len(rows[unknown]))
    del solution[CONSTANT]
    return solution
