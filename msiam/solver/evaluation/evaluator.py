"""The machine that takes a point to the points that follow it.

Each branch carries a *load*, which only the effects understand: a probability, a memory, or a quantum operator.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Protocol

from memories.operations import Operation
from msiam.solver import tuning
from msiam.solver.evaluation.code import Instruction, link
from msiam.solver.evaluation.nodes import CALLING, PAIR, RETURNING, Node, Nodes
from msiam.solver.evaluation.steps import Block, Kind, Temporary
from msiam_base.budget import checkpoint

_NEW, _UPDATE, _DISCARD, _TEST, _CLOSE, _CALL, _PACK, _UNPACK, _MOVE, _RETURN = map(int, Kind)


class Effects(Protocol):
    """Each method gives a list of branches. `steps` measures the work that the effects themselves have done."""

    addressed: bool
    steps: int

    def new(self) -> Any: ...

    def update(self, load: Any, operation: Operation, registers: list[Any]) -> Sequence[tuple[Any, Any]]:
        """With the registers that each branch has afterwards."""

    def test(self, load: Any, register: Any) -> Sequence[tuple[Any, bool]]: ...

    def discard(self, load: Any, register: Any) -> Sequence[tuple[Any, bool]]: ...


class Evaluator:
    def __init__(self, main: Block, effects: Effects) -> None:
        self.effects = effects
        self.nodes = Nodes(effects.addressed)
        self.start = self.nodes.make(link(main), (None,))
        self.steps = self.divergences = 0

    def advance(self, point: Node, load: Any) -> list[tuple[Any, Node]]:
        """Follow `point` through one choice, and each branch up to the next, to a recursive call, or to its end.

        Stopping just before a choice is what lets equal states merge. A branch that is seen to diverge is left out.
        """
        checkpoint()
        make, effects = self.nodes.make, self.effects
        update, test = effects.update, effects.test
        stack = point.parts[-1]
        if point.tag is CALLING:
            at, values = _enter(point.parts[0], point.parts[1])
        elif point.tag is RETURNING:
            at, values, stack = _resume(point.parts[0], stack)
        else:
            at, values = point.tag, dict(zip(point.tag.alive, point.parts, strict=False))
        reached: list[tuple[Any, Node]] = []
        branches: list[tuple[Instruction, dict[Temporary, Any], Any, Any]] = [(at, values, stack, load)]
        chosen, steps = False, 0
        while branches:
            at, values, stack, load = branches.pop()
            fuel, work = steps + tuning.FUEL, effects.steps + tuning.FUEL
            while True:
                steps += 1
                kind = at.kind
                if kind == _NEW:
                    values[at.defines[0]] = effects.new()
                elif kind <= _TEST:
                    if effects.steps > work:
                        reached.append((load, self._paused(at, values, stack)))
                        break
                    if kind == _UPDATE:
                        outcomes = update(load, at.data, [values[temporary] for temporary in at.reads])
                    else:
                        outcomes = (test if kind == _TEST else effects.discard)(load, values[at.reads[0]])
                    if len(outcomes) != 1:
                        if chosen:
                            reached.append((load, self._paused(at, values, stack)))
                        else:
                            chosen = True
                            values = {temporary: values[temporary] for temporary in at.alive}
                            for after, seen in outcomes:
                                checkpoint()
                                branches.append((*_after(at, values, seen), stack, after))
                        break
                    load, seen = outcomes[0]
                    if kind == _UPDATE:
                        values.update(zip(at.defines, seen, strict=True))
                    elif not seen:
                        at = at.otherwise
                        continue
                elif kind == _CALL:
                    closure, argument = values[at.reads[0]], values[at.reads[1]]
                    if steps > fuel:
                        reached.append((load, self._paused(at, values, stack)))
                        break
                    if closure.tag.function.endless:
                        self.divergences += 1
                        break
                    if at.next is not None:
                        stack = make(at, (*[values[temporary] for temporary in at.saved], stack))
                    # Every cycle passes through a closure that holds a `letrec` function.
                    if closure.recursive and not closure.tag.curried:
                        reached.append((load, make(CALLING, (closure, argument, stack))))
                        break
                    at, values = _enter(closure, argument)
                    continue
                elif kind == _RETURN:
                    if stack is None:
                        reached.append((load, make(RETURNING, (values[at.reads[0]], None))))
                        break
                    at, values, stack = _resume(values[at.reads[0]], stack)
                    continue
                else:
                    self._build(at, values)
                at = at.next
            checkpoint()
        self.steps += steps
        return reached

    def _paused(self, at: Instruction, values: dict[Temporary, Any], stack: Node | None) -> Node:
        return self.nodes.make(at, (*[values[temporary] for temporary in at.alive], stack))

    def _build(self, at: Instruction, values: dict[Temporary, Any]) -> None:
        """The steps that only move values about."""
        parts = [values[temporary] for temporary in at.reads]
        if at.kind == _CLOSE:
            value = self.nodes.value(at.data, tuple(parts), at.data.function.itself is not None)
        else:
            value = parts.pop()
            while parts:
                value = self.nodes.value(PAIR, (parts.pop(), value))
            for temporary in at.defines[:-1]:
                values[temporary], value = value.parts
        values[at.defines[-1]] = value


def _after(at: Instruction, values: dict[Temporary, Any], seen: Any) -> tuple[Instruction, dict[Temporary, Any]]:
    if at.kind == _UPDATE:
        return at.next, values | dict(zip(at.defines, seen, strict=True))
    return at.next if seen else at.otherwise, values.copy()


def _enter(closure: Node, argument: Any) -> tuple[Any, dict[Temporary, Any]]:
    function = closure.tag.function
    values = dict(zip(function.captures, closure.parts, strict=True))
    values[function.parameter] = argument
    if function.itself is not None:
        values[function.itself] = closure
    return closure.tag.entry, values


def _resume(value: Any, frame: Node) -> tuple[Any, dict[Temporary, Any], Node | None]:
    call = frame.tag
    values = dict(zip(call.saved, frame.parts, strict=False))
    values[call.defines[0]] = value
    return call.next, values, frame.parts[-1]
