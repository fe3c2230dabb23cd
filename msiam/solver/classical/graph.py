"""The calls of a program, and their equations.

A *state* is a point of the evaluator, and it is evaluated once. A *call* is a state that something waits on. For each
call and each state that it reaches, one unknown is the expected number of visits. A call ends at most once, so its
unknown at a final state is the probability of that result: its *summary*. A state that waits on a call goes on with
each result, times that summary, which makes the equations polynomial. A tail call just goes on, so a loop costs one
unknown for each state, however many results it has.

Where registers are addresses, a call does not describe itself. Nothing waits then, and all is one Markov chain.
"""

from __future__ import annotations

import math
from collections.abc import Hashable
from heapq import heappop, heappush
from typing import Any, NamedTuple

from gmpy2 import mpq

from memories.errors import MemoryFull
from msiam.solver import tuning
from msiam.solver.classical.effects import Contents, Keyed
from msiam.solver.equations.system import Term, Unknown, endpoints
from msiam.solver.evaluation.evaluator import Evaluator
from msiam.solver.evaluation.nodes import CALLING, RETURNING, Node
from msiam.solver.evaluation.steps import Block
from msiam.solver.tuning import MAX_OUTCOMES
from msiam_base.budget import checkpoint
from msiam_base.distributions import ONE


class State:
    """`moves` holds a probability, its cost, and the next state. `call` is set once something waits on this one."""

    __slots__ = ("call", "load", "moves", "point")

    def __init__(self, point: Node, load: Any) -> None:
        self.point, self.load = point, load
        self.moves: list[tuple[mpq, float, State]] | None = None
        self.call: Call | None = None


class Waiting(NamedTuple):
    caller: Call
    visits: Unknown
    stack: Node | None
    cost: float


class Call:
    """`results` holds each value found so far, with its summary and the cost of the way to it.

    `lost` is the probability of meeting an operation that the memory refuses.
    """

    __slots__ = ("cost", "lost", "results", "start", "visits", "waiting")

    def __init__(self, start: State, cost: float) -> None:
        self.start, self.cost = start, cost
        self.visits: dict[State, Unknown] = {}
        self.results: list[tuple[Any, Unknown, float]] = []
        self.waiting: list[Waiting] = []
        self.lost: list[Term] = []


class Graph:
    """`equations` has the terms of each unknown. `outcomes` and `unread` are unknowns for reading the result out."""

    def __init__(self, main: Block, effects: Contents | Keyed, ground: bool) -> None:
        self.effects, self.ground = effects, ground
        self.evaluator = Evaluator(main, effects)
        self.equations: list[list[Term]] = []
        self.outcomes: dict[tuple[int, ...], Unknown] = {}
        self.unread: list[Term] = []
        self.calls: list[Call] = []
        self.refusal: MemoryFull | None = None
        self.branched = False
        self.pending: list[tuple[float, Unknown, Call, State]] = []
        self._states: dict[Hashable, State] = {}
        self._steps = 0
        self.main = self._call(State(self.evaluator.start, effects.start), 0.0)

    @property
    def steps(self) -> int:
        return self._steps + self.evaluator.steps

    def explore(self, steps: float) -> bool:
        pending, summarise = self.pending, not self.effects.addressed
        while pending and self.steps < steps:
            cost, visits, call, state = heappop(pending)
            point = state.point
            if point.tag is RETURNING and point.stack is None:
                self._end(call, state, visits, cost)
            elif point.tag is CALLING and summarise and (point.stack or state.call or len(self.calls) == 1):
                self._wait(Waiting(call, visits, point.stack, cost), point)
            else:
                self._move(call, state, (visits,), cost)
        return not pending

    def _state(self, point: Node, load: Any) -> tuple[mpq, State]:
        p, key, load = self.effects.settle(load, point, self.evaluator.nodes)
        state = self._states.get(key)
        if state is None:
            state = self._states[key] = State(point, load)
        return p, state

    def _call(self, start: State, cost: float) -> Call:
        start.call = call = Call(start, cost)
        self.calls.append(call)
        self._move(call, start, (), cost)
        return call

    def _move(self, call: Call, state: State, visits: tuple[Unknown, ...], cost: float) -> None:
        if state.moves is None:
            try:
                state.moves = self._evaluate(state)
            except MemoryFull as refusal:
                self.refusal = refusal
                call.lost.append((ONE, visits))
                return
        for p, more, successor in state.moves:
            self._visit(call, successor, (p, visits), cost + more)

    def _evaluate(self, state: State) -> list[tuple[mpq, float, State]]:
        reached = self.evaluator.advance(state.point, state.load)
        masses: dict[State, mpq] = {}
        for load, point in reached:
            checkpoint()
            p, successor = self._state(point, load)
            masses[successor] = masses[successor] + p if successor in masses else p
        self.branched |= len(reached) > 1 or self.evaluator.divergences > 0
        return [(p, tuning.AGEING - math.log(float(p) or 1e-320), successor) for successor, p in masses.items()]

    def _visit(self, call: Call, state: State, term: Term, cost: float) -> None:
        self._steps += 1
        unknown = call.visits.get(state)
        if unknown is not None:
            self.equations[unknown].append(term)
        else:
            checkpoint()
            unknown = call.visits[state] = len(self.equations)
            self.equations.append([term])
            heappush(self.pending, (cost, unknown, call, state))

    def _wait(self, waiting: Waiting, point: Node) -> None:
        _, start = self._state(self.evaluator.nodes.make(CALLING, (*point.parts[:2], None)), ONE)
        callee = start.call or self._call(start, waiting.cost)
        callee.waiting.append(waiting)
        for result in callee.results:
            self._resume(waiting, *result)

    def _resume(self, waiting: Waiting, value: Any, summary: Unknown, cost: float) -> None:
        _, state = self._state(self.evaluator.nodes.make(RETURNING, (value, waiting.stack)), ONE)
        self._visit(waiting.caller, state, (ONE, (waiting.visits, summary)), waiting.cost + cost + tuning.AGEING)

    def _end(self, call: Call, state: State, summary: Unknown, cost: float) -> None:
        result = (state.point.parts[0], summary, cost - call.cost)
        call.results.append(result)
        for waiting in call.waiting:
            self._resume(waiting, *result)
        if call is self.main and self.ground:
            self._read(state, summary)

    def _read(self, state: State, summary: Unknown) -> None:
        left = ONE
        for p, numbers in self.effects.read(state.load, state.point.parts[0]):
            checkpoint()
            self._steps += 1
            if numbers not in self.outcomes:
                if len(self.outcomes) >= MAX_OUTCOMES:
                    self.unread.append((left, (summary,)))
                    return
                self.outcomes[numbers] = len(self.equations)
                self.equations.append([])
            self.equations[self.outcomes[numbers]].append((p, (summary,)))
            left -= endpoints(p)[0]

    def losses(self) -> dict[Call, list[Term]]:
        """For each call, the terms of the probability that it is lost in its own body, or meets the unexplored."""
        losses = {call: list(call.lost) for call in self.calls if call.lost}
        for _, visits, call, _ in self.pending:
            losses.setdefault(call, []).append((ONE, (visits,)))
        return losses
