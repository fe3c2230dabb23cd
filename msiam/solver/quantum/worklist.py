"""The points that states have reached. The one furthest behind goes first, so that it can merge with the others."""

from __future__ import annotations

from heapq import heappop, heappush
from itertools import count
from typing import Any

from msiam.solver import tuning
from msiam.solver.evaluation.evaluator import Evaluator
from msiam.solver.evaluation.nodes import Calling, Frame, Point, Returning
from msiam.solver.quantum.effects import Qubits
from msiam.solver.quantum.states import State


class Flow:
    def __init__(self, evaluator: Evaluator[int, State], qubits: Qubits) -> None:
        self.evaluator, self.qubits = evaluator, qubits
        self.states: dict[Point[int], State] = {}
        self._queue: list[tuple[int, Any, int, Point[int]]] = []
        self._serial = count()

    def add(self, point: Point[int], state: State, round_: int = 0) -> None:
        """A later `round_` waits for all the earlier ones."""
        point, state = self.qubits.settled(point, state, self.evaluator.nodes)
        if point in self.states:
            self.states[point] = self.qubits.sum(self.states[point], state)
        else:
            self.states[point] = state
            heappush(self._queue, (round_, _place(point), next(self._serial), point))

    def pop(self) -> tuple[Point[int], State, int]:
        round_, _, _, point = heappop(self._queue)
        return point, self.states.pop(point), round_

    def advance(self, point: Point[int], state: State, round_: int = 0) -> None:
        for after, successor in self.evaluator.advance(point, state):
            self.add(successor, after, round_)


def is_end(point: Point[int]) -> bool:
    return isinstance(point, Returning) and point.stack is None


def frames(point: Point[int]) -> list[Frame[int]]:
    """From the top of the stack down."""
    found, frame = [], point.stack
    while frame is not None:
        found.append(frame)
        frame = frame.stack
    return found


def _place(point: Point[int]) -> tuple[Any, ...]:
    if isinstance(point, Returning):
        own = (1 << 62, 0)
    else:
        own = point.closure.code.entry.rank if isinstance(point, Calling) else point.at.rank
    return (*(frame.call.rank for frame in frames(point)[: -tuning.COMPARED_FRAMES - 1 : -1]), own)
