"""The states that are on their way through the program, each at its point.

States that come to the same point are added up. So that they do, the one that is furthest behind goes first.
"""

from __future__ import annotations

from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple, TypeAlias, TypeGuard, assert_never

from msiam.solver import tuning
from msiam.solver.evaluation.code import Rank
from msiam.solver.evaluation.evaluator import Evaluator
from msiam.solver.evaluation.nodes import Calling, Frame, Point, Returning, Running
from msiam.solver.quantum.effects import QuantumEffects, Register
from msiam.solver.quantum.states import State

# The ranks of instructions: those of the callers from the bottom of the stack up, and then the point's own.
_Progress: TypeAlias = tuple[Rank, ...]
# The rank of a return, which is after every instruction.
_RETURN_RANK = (1 << 62, 0)


class _Ticket(NamedTuple):
    """The place of a point in the queue. No two have the same `serial`, so points are never compared."""

    round_: int
    progress: _Progress
    serial: int
    point: Point[Register]


class Worklist:
    """The `states` that wait, by their canonical points.

    Each also has a *round*: how often its branch has unfolded a call that has no equations. A later round waits for all
    the earlier ones, so that an endless recursion starves no other branch.
    """

    def __init__(self, evaluator: Evaluator[Register, State], effects: QuantumEffects) -> None:
        self.states: dict[Point[Register], State] = {}
        self._evaluator, self._effects = evaluator, effects
        self._queue: list[_Ticket] = []
        self._serial = count()

    def add(self, point: Point[Register], state: State, round_: int = 0) -> None:
        waiting = len(self.states)
        point = self._join(point, state)
        if len(self.states) > waiting:
            heappush(self._queue, _Ticket(round_, _progress(point), next(self._serial), point))

    def _join(self, point: Point[Register], state: State) -> Point[Register]:
        """Add a state to what waits at the canonical form of its point, and give that."""
        point, state = self._effects.canonical(point, state, self._evaluator.nodes)
        self.states[point] = self._effects.sum(self.states[point], state) if point in self.states else state
        return point

    def start_from(self, point: Point[Register], state: State) -> None:
        """Fill an empty worklist with what follows a point."""
        self.advance(point, state)

    def pop(self) -> tuple[Point[Register], State, int]:
        """The point that is furthest behind, with its state and its round."""
        ticket = heappop(self._queue)
        return ticket.point, self.states.pop(ticket.point), ticket.round_

    def advance(self, point: Point[Register], state: State, round_: int = 0) -> None:
        """Evaluate from a point, and add those that follow it."""
        for after, successor in self._evaluator.advance(point, state):
            self.add(successor, after, round_)


def is_end(point: Point[Register]) -> TypeGuard[Returning[Register]]:
    """Whether it is a result that no caller waits for."""
    return isinstance(point, Returning) and point.stack is None


def frames(point: Point[Register]) -> Iterator[Frame[Register]]:
    """The frames of its stack, from the top down."""
    frame = point.stack
    while frame is not None:
        yield frame
        frame = frame.stack


def own_rank(point: Point[Register]) -> Rank:
    match point:
        case Running():
            return point.at.rank
        case Calling():
            return point.closure.code.entry.rank
        case Returning():
            return _RETURN_RANK
        case _:
            assert_never(point)


def _progress(point: Point[Register]) -> _Progress:
    """How far a point has come. Ranks grow along every path through a body, so these compare as tuples."""
    from_the_bottom = list(frames(point))[::-1]
    return (*(frame.call.rank for frame in from_the_bottom[: tuning.COMPARED_FRAMES]), own_rank(point))
