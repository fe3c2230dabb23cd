"""The worklist of a program with values, whose recursive calls are *followed* until one of them proves to be a loop.

Following must not lose what the worklist is for: that branches meet, and are added up. So the state that is furthest
behind still goes first. But an instruction is now passed many times, so each level of the stack also counts its *laps*,
the calls that it has been through. An inner call then ends before its caller goes on.

That order alone would never leave a recursion without end. So a share of the steps goes to the *youngest* state, which
has been through the fewest calls. Whatever that takes ahead is caught up with, and added up, by the rest.
"""

from __future__ import annotations

from collections.abc import Collection
from heapq import heappop, heappush
from typing import NamedTuple, TypeAlias

from immutables import Map

from msiam.solver import tuning
from msiam.solver.evaluation.code import Rank
from msiam.solver.evaluation.evaluator import Evaluator
from msiam.solver.evaluation.nodes import Calling, Frame, Point, Returning, Stack
from msiam.solver.evaluation.steps import Function
from msiam.solver.quantum.effects import QuantumEffects, Register
from msiam.solver.quantum.states import State
from msiam.solver.quantum.worklist import Worklist, own_rank

# For each level of a stack, from the bottom up: its laps, and the rank of its instruction.
_Progress: TypeAlias = tuple[tuple[int, Rank], ...]


class Recurs(Exception):
    """A call of this `function` has led to the same call before it returned, so following it would never end."""

    def __init__(self, function: Function) -> None:
        self.function = function


class _Level(NamedTuple):
    """What a branch has been through at one level of its stack. Of branches that are added up, one is remembered."""

    below: _Level | None
    # The progress of the levels below, up to `tuning.COMPARED_LEVELS`.
    callers: _Progress
    laps: int
    # The calls that have begun and not returned, at this level or below.
    active: Map[Calling[Register], None]


class _Ticket(NamedTuple):
    """The place of a point in the order of progress. Far lighter states wait in later tiers."""

    tier: int
    progress: _Progress
    age: int
    serial: int
    point: Point[Register]
    level: _Level


class Wavefront(Worklist):
    """The `states` that wait. A state's round is its age, and the youngest get this `share` of the steps.

    Each point that is added must come from the last one that was popped. The calls of `loops` are known to recur.
    """

    def __init__(
        self, evaluator: Evaluator[Register, State], effects: QuantumEffects, loops: Collection[Function], share: float
    ) -> None:
        super().__init__(evaluator, effects)
        self._loops, self._share = loops, share
        # Two heaps of the same tickets. One that is not in `_tickets` is out of date.
        self._tickets: dict[Point[Register], _Ticket] = {}
        self._by_progress: list[_Ticket] = []
        self._by_age: list[tuple[int, _Ticket]] = []
        # The stack and the level of the last point that was popped.
        self._stack: Stack[Register] = None
        self._level = _Level(None, (), 0, Map())
        # The steps that the youngest states have had, and the count of all steps when the last turn began, if theirs.
        self._steps_by_age = 0
        self._turn_by_age: int | None = None

    def add(self, point: Point[Register], state: State, round_: int = 0) -> None:
        # Only equations give a point that returns to a frame. They have taken the last point through its call.
        is_last_call = isinstance(point, Returning) and point.stack is not None
        level = self._level if is_last_call else self._level_of(point)
        point = self._join(point, state)
        own = ((level.laps, own_rank(point)),) if len(level.callers) < tuning.COMPARED_LEVELS else ()
        tier = (max(0, -self.states[point].magnitude()) // tuning.TIER_BITS).bit_length()
        ticket = _Ticket(tier, level.callers + own, round_, next(self._serial), point, level)
        if point not in self._tickets or tier < self._tickets[point].tier:
            self._tickets[point] = ticket
            heappush(self._by_progress, ticket)
            heappush(self._by_age, (round_, ticket))

    def pop(self) -> tuple[Point[Register], State, int]:
        """The next point, with its state and its age. Raises `Recurs`."""
        ticket = self._next_ticket()
        point, level = ticket.point, ticket.level
        del self._tickets[point]
        if isinstance(point, Calling) and (function := point.closure.code.function) not in self._loops:
            # Its qubits come before those of its stack, so equal calls are the same node.
            call = self._evaluator.nodes.calling(point.closure, point.argument, None)
            if call in level.active:
                raise Recurs(function)
            level = level._replace(active=level.active.set(call, None))
        self._stack, self._level = point.stack, level
        return point, self.states.pop(point), ticket.age

    def start_from(self, point: Point[Register], state: State) -> None:
        self._level = self._level_of(point)
        self._stack = point.stack
        super().start_from(point, state)

    def _next_ticket(self) -> _Ticket:
        steps = self._evaluator.steps + self._effects.steps
        if self._turn_by_age is not None:
            self._steps_by_age += steps - self._turn_by_age
        is_by_age = self._steps_by_age < self._share * (steps - tuning.YOUNGEST_DELAY)
        self._turn_by_age = steps if is_by_age else None
        while True:
            ticket = heappop(self._by_age)[1] if is_by_age else heappop(self._by_progress)
            if self._tickets.get(ticket.point) is ticket:
                return ticket

    def _level_of(self, point: Point[Register]) -> _Level:
        """The top level of a point that has come from the last one, and has not been renamed since."""
        level, old, new = self._level, self._stack, point.stack
        pushed: list[Frame[Register]] = []
        while old is not new:
            if new is not None and (old is None or new.depth >= old.depth):
                pushed.append(new)
                new = new.stack
            else:
                assert old is not None and level.below is not None
                old, level = old.stack, level.below
        for frame in reversed(pushed):
            callers = level.callers
            if len(callers) < tuning.COMPARED_LEVELS:
                callers += ((level.laps, frame.call.rank),)
            level = _Level(level, callers, 0, level.active)
        return level._replace(laps=level.laps + 1) if isinstance(point, Calling) else level
