"""The points that states have reached. The one furthest behind goes first, so that it can merge with the others."""

from __future__ import annotations

from heapq import heappop, heappush
from itertools import count
from typing import Any

from msiam.solver import tuning
from msiam.solver.evaluation.evaluator import Evaluator
from msiam.solver.evaluation.nodes import CALLING, RETURNING, Node
from msiam.solver.quantum.effects import Qubits
from msiam.solver.quantum.states import State


class Flow:
    def __init__(self, evaluator: Evaluator, qubits: Qubits) -> None:
        self.evaluator, self.qubits = evaluator, qubits
        self.states: dict[Node, State] = {}
        self._queue: list[tuple[int, Any, int, Node]] = []
        self._serial = count()

    def add(self, point: Node, state: State, round_: int = 0) -> None:
        """A later `round_` waits for all the earlier ones."""
        point, state = self.qubits.settled(point, state, self.evaluator.nodes)
        if point in self.states:
            self.states[point] = self.qubits.sum(self.states[point], state)
        else:
            self.states[point] = state
            heappush(self._queue, (round_, _place(point), next(self._serial), point))

    def pop(self) -> tuple[Node, State, int]:
        round_, _, _, point = heappop(self._queue)
        return point, self.states.pop(point), round_

    def advance(self, point: Node, state: State, round_: int = 0) -> None:
        for after, successor in self.evaluator.advance(point, state):
            self.add(successor, after, round_)


def is_end(point: Node) -> bool:
    return point.tag is RETURNING and point.stack is None


def frames(point: Node) -> list[Node]:
    """From the top of the stack down."""
    found, frame = [], point.stack
    while frame is not None:
        found.append(frame)
        frame = frame.stack
    return found


def _place(point: Node) -> tuple[Any, ...]:
    if point.tag is RETURNING:
        own = (1 << 62, 0)
    else:
        own = point.parts[0].tag.entry.rank if point.tag is CALLING else point.tag.rank
    return (*(frame.tag.rank for frame in frames(point)[: -tuning.COMPARED_FRAMES - 1 : -1]), own)
