"""The order in which the stops of a region are tried.

Any order gives the same answer, by the diamond property. This one puts a stop after those that feed it, so tokens do
not wait, and otherwise keeps the order of the program, so no more qubits are alive at once than its author expects.
"""

from __future__ import annotations

from collections.abc import Sequence
from heapq import heappop, heappush

from msiam.engines.machine.stops import Choice, Plan, Route, Stop, Todo


def needs_of(stop: Stop) -> tuple[Route, ...]:
    """All that a stop must have been given for none of its tokens to wait."""
    return stop.reads + stop.needs if isinstance(stop, Choice) else stop.reads


def schedule(stops: Sequence[Stop]) -> tuple[Todo, bool]:
    """The stops in order, and whether each comes after all that feed it.

    That fails if a copy or a ⊥-box must give a token before it can be given another, as when it calls a linear
    function.
    """
    writer = {route: number for number, stop in enumerate(stops) for route in stop.writes}
    fed: list[list[int]] = [[] for _ in stops]
    unfed = [0] * len(stops)
    for number, stop in enumerate(stops):
        for route in needs_of(stop):
            if route in writer:
                fed[writer[route]].append(number)
                unfed[number] += 1
    ready = [number for number, missing in enumerate(unfed) if not missing]
    blocked = (number for number in range(len(stops)) if unfed[number] > 0)
    order, acyclic = [], True
    for _ in stops:
        if not ready:
            ready.append(next(blocked))
            unfed[ready[0]], acyclic = 0, False
        order.append(number := heappop(ready))
        for follower in fed[number]:
            unfed[follower] -= 1
            if unfed[follower] == 0:
                heappush(ready, follower)
    todo: Todo = None
    for number in reversed(order):
        todo = stops[number], todo
    return todo, acyclic


class Lifetimes:
    """How long each route of an acyclic plan is needed. The stops are numbered in order, a ⊥-box before its sides."""

    def __init__(self, plan: Plan) -> None:
        self._numbers: dict[Stop, int] = {}
        self._last_read: dict[Route, int] = {}
        agenda = [plan.todo]
        while agenda:
            if (todo := agenda.pop()) is not None:
                stop, rest = todo
                self._numbers[stop] = len(self._numbers)
                self._last_read.update(dict.fromkeys(stop.reads, self._numbers[stop]))
                agenda += [rest, stop.false, stop.true] if isinstance(stop, Choice) else [rest]
        self._last_read.update(dict.fromkeys(plan.outputs, len(self._numbers)))

    def outlives(self, route: Route, stop: Stop) -> bool:
        """Whether the output reads the route, or some stop after this one does."""
        return self._last_read.get(route, -1) > self._numbers[stop]
