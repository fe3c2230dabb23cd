"""The equations of a recursive call.

An argument may be entangled with the rest of the program, so a body is run on halves of maximally entangled pairs.
That gives a completely positive map to each place where it stops: a result, or another recursive call.

If the stack stays bounded, these places are the nodes of a *loop*, which is linear. Otherwise each (call, result) is
an unknown map, and what follows a call is composed with it.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable
from typing import Any

from msiam.solver import tuning
from msiam.solver.equations.maps import MapSystem, Path
from msiam.solver.equations.system import components
from msiam.solver.equations.visits import Moves, TooLarge
from msiam.solver.evaluation.evaluator import Evaluator
from msiam.solver.evaluation.nodes import Calling, Point, Returning
from msiam.solver.quantum.effects import Qubits, names
from msiam.solver.quantum.errors import Errors
from msiam.solver.quantum.states import State
from msiam.solver.quantum.worklist import Flow, frames, is_end
from msiam.solver.tuning import MAX_NODES, MAX_QUBITS


class Paused(Exception):
    """The steps allowed so far are spent. What has been found is kept for the next try."""


def _is_reentrant(point: Any) -> bool:
    """Whether a body is entered that is still waiting for a result."""
    return isinstance(point, Calling) and any(
        frame.call.body == point.closure.code.entry.body for frame in frames(point)
    )


class Calls:
    """Work stops at `limit` steps, with `Paused`."""

    def __init__(self, evaluator: Evaluator[int, State], qubits: Qubits) -> None:
        self.evaluator, self.qubits, self.nodes = evaluator, qubits, evaluator.nodes
        self._moves: dict[Point[int], Moves[Any]] = {}
        self.limit = math.inf
        self._entries = self._spent = 0
        self._costs: dict[Point[int], int] = {}
        self._paid = 0

    @property
    def steps(self) -> int:
        return self.evaluator.steps + self.qubits.steps

    def width(self, point: Any) -> int:
        return len(self.nodes.canonical(point)[1])

    def alone(self, call: Calling[int]) -> Calling[int]:
        """A call without its stack. Its qubits come first, so they keep their names."""
        return self.nodes.calling(call.closure, call.argument, None)

    def returned(self, end: Returning[int], call: Calling[int]) -> Returning[int]:
        """The point at which `call` has got the result of `end`. The qubits of the result come first."""
        shift = self.width(self.alone(call)) - self.width(end)
        return self.nodes.returning(end.value, self.nodes.renamed_stack(call.stack, lambda qubit: qubit + shift))

    def loop(self, call: Point[int]) -> dict[Hashable, Moves[Any]] | None:
        """None if it is not a loop. Raises `TooLarge`."""
        self._entries = self._spent = 0
        loop: dict[Hashable, Moves[Any]] = {}
        todo: list[Any] = [call]
        for node in todo:
            if node not in loop and not is_end(node):
                try:
                    loop[node] = self._explore(node, len(loop))
                except TooLarge:
                    if any(other.stack for other in todo):
                        return None
                    raise
                if any(map(_is_reentrant, loop[node].maps)):
                    return None
                todo += loop[node].maps
        return loop

    def system(self, call: Point[int]) -> MapSystem[Any]:
        """Its keys are pairs of a point and an end. Raises `TooLarge`."""
        self._entries = self._spent = 0
        paths: defaultdict[Hashable, list[Path[Any]]] = defaultdict(list)
        ends: dict[Point[int], list[Returning[int]]] = {}
        # What to do with each end of a point: (the point that waits, its path so far, the call that it waits on).
        waiting: defaultdict[Point[int], list[tuple[Point[int], Path[Any], Calling[int] | None]]] = defaultdict(list)
        todo: list[tuple[Point[int], Returning[int], Point[int], Path[Any], Calling[int] | None]] = []
        unexplored = [call]

        def wait(on: Point[int], point: Point[int], path: Path[Any], site: Calling[int] | None) -> None:
            waiter = (point, path, site)
            waiting[on].append(waiter)
            todo.extend((on, end, *waiter) for end in ends.get(on, ()))
            unexplored.append(on)

        def arrive(point: Point[int], end: Returning[int], path: Path[Any]) -> None:
            if (point, end) not in paths:
                ends[point].append(end)
                todo.extend((point, end, *waiter) for waiter in waiting[point])
            paths[point, end].append(path)

        while todo or unexplored:
            if len(paths) > MAX_NODES:
                raise TooLarge
            if todo:
                on, end, point, path, site = todo.pop()
                if site is None:
                    arrive(point, end, path._replace(after=(on, end)))
                else:
                    wait(self.returned(end, site), point, path._replace(callee=(on, end)), None)
            elif (point := unexplored.pop()) not in ends:
                ends[point] = []
                maps, error = self._explore(point, len(ends))
                target: Any
                for target, first in maps.items():
                    if is_end(target):
                        arrive(point, target, Path(first, error))
                    elif target.stack is None:
                        wait(target, point, Path(first, error), None)
                    else:
                        beside = 1 << (self.width(target) - self.width(self.alone(target)))
                        wait(self.alone(target), point, Path(first, error, spectator_dimension=beside), target)
        return self._ordered(paths, [(call, end) for end in ends[call]])

    def _ordered(self, paths: dict[Any, list[Path[Any]]], wanted: list[Any]) -> MapSystem[Any]:
        def uses(key: Any) -> list[Any]:
            return [other for path in paths[key] for other in (path.callee, path.after) if other is not None]

        reached = [key for part in components(wanted, uses) for key in part]
        unknowns = [key for key in reached if isinstance(key[0], Calling)]
        # What follows a call reaches another call or an end before it can come round again.
        order = components(reached, lambda key: [other for other in uses(key) if not isinstance(other[0], Calling)])
        shapes = {key: (4 ** self.width(key[1]), 4 ** self.width(key[0])) for key in unknowns}
        return MapSystem({key: paths[key] for (key,) in order}, unknowns, shapes)

    def pay(self, steps: int) -> None:
        """Count the steps of a task that cannot be paused before it starts, so that a limit on them holds."""
        instalment = int(max(0, min(steps - self._paid, self.limit - self.steps)))
        self.qubits.steps += instalment
        self._paid += instalment
        if self._paid < steps:
            raise Paused
        self._paid = 0

    def _explore(self, point: Point[int], explored: int) -> Moves[Any]:
        inputs = self.width(point)
        # One more qubit may wait for a result.
        if inputs > MAX_QUBITS + (isinstance(point, Returning)) or explored > MAX_NODES:
            raise TooLarge
        if point not in self._moves:
            if self.steps >= self.limit:
                raise Paused
            start, outer, self.qubits.errors = self.steps, self.qubits.errors, Errors()
            try:
                self._moves[point] = Moves(self._maps(point, inputs), self.qubits.errors.total)
            finally:
                self.qubits.errors = outer
            self._costs[point] = self.steps - start
        self._entries += sum(move.data.size for move in self._moves[point].maps.values())
        self._spent += self._costs[point]
        if self._entries > tuning.MAX_CALL_ENTRIES or self._spent > tuning.MAX_CALL_STEPS:
            raise TooLarge
        return self._moves[point]

    def _maps(self, start: Point[int], inputs: int) -> dict[Hashable, Any]:
        flow, stops = Flow(self.evaluator, self.qubits), dict[Point[int], State]()
        deadline = self.steps + tuning.MAX_CALL_STEPS // 2
        flow.advance(start, State.identity(names(inputs)))
        while flow.states:
            if self.steps > deadline:
                raise TooLarge
            point, state, _ = flow.pop()
            if isinstance(point, Calling) or is_end(point):
                stops[point] = self.qubits.sum(stops[point], state) if point in stops else state
            else:
                flow.advance(point, state)
        entries = sum(4 ** len(state.qubits) * len(state.matrix.data) for state in stops.values())
        self.qubits.steps += entries // tuning.MAP_ENTRIES_PER_STEP
        if entries > tuning.MAX_CALL_ENTRIES:
            raise TooLarge
        return {point: state.as_map(inputs) for point, state in stops.items()}
