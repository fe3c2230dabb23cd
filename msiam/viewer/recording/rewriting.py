"""Net reduction and term reduction, one redex at a time, in the order in which their engines take them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

from memories.interface import Address
from memories.operations import Operation
from msiam.engines.halt import Halt
from msiam.engines.rewriting import NetProcess
from msiam.programs.program import Typed
from msiam.viewer.drawing.layout import Layout
from msiam.viewer.drawing.of_nets import TooLarge, figure_of
from msiam.viewer.recording.memory import Inspector
from msiam.viewer.recording.tree import Frame, Successor, Truncated, branch_name, is_rejection
from msiam_base.distributions import Distribution
from msiam_base.formatting import counted
from msiam_base.text.printable import clipped
from nets import reduction
from nets.net import ProgramNet
from nets.rules import Redex, redex_at
from pcf import core, machine
from pcf.closures import show_state

_LONGEST_TERM = 400


def _sides(inspector: Inspector, state: Any, address: Address) -> list[str]:
    """The names of a test's outcomes, in the order in which an engine gives their branches."""
    tested = inspector.tested(state, address)
    return [branch_name(tested, bool(side)) for _, (side, _) in inspector.memory.test(state, address)]


class NetRecorder:
    """The `Recorder` of net reduction.

    With a `layout`, each frame has a picture in which the redex that fires next is marked.
    Large pictures are slow to make and to load, so together they may have `most_drawn` nodes at depth 0.
    """

    step_name = "reduction"

    def __init__(self, typed: Typed, inspector: Inspector, layout: Layout | None = None, most_drawn: int = 0) -> None:
        self.process = NetProcess(ProgramNet(typed.net, {}, typed.memory.empty()), typed.memory)
        self.inspector = inspector
        self.layout = layout
        self.source = typed.file.source
        self.most_drawn = most_drawn
        self._drawn = 0

    def start(self) -> Successor:
        return self._successor("start", self.process.start(), steps=0)

    def step(self, snapshot: tuple[reduction.State, Redex | None]) -> Sequence[Successor] | Halt:
        state, redex = snapshot
        if redex is None:
            return self.process.halt(state)
        successors = self.process.system.fire(state, redex)
        if redex.rule != "test":
            [(_, after)] = successors
            operation = state.surface.nodes[redex.nodes[0]].operation if redex.rule == "update" else None
            rule = self._described(state, redex, operation, after)
            return [self._successor(rule, after, event=operation is not None, rejects=is_rejection(operation))]
        address = state.surface.ind[redex.nodes[1]]
        event = not self.inspector.is_padding(state.memory, address)
        sides = _sides(self.inspector, state.memory, address)
        return [
            self._successor(f"test of {side}", after, event=event)._replace(chance=p, name=side)
            for side, (p, after) in zip(sides, successors, strict=True)
        ]

    def _successor(
        self, rule: str, state: reduction.State, steps: int = 1, event: bool = False, rejects: bool = False
    ) -> Successor:
        agenda, redex = list(state.agenda), None
        while agenda and redex is None:
            redex = redex_at(state.surface, agenda.pop())
        memory = self.inspector.parts(state.memory, list(state.surface.ind.values()))
        snapshot = state._replace(agenda=tuple(agenda)), redex
        if self.layout is None:
            size = f"{counted(len(state.surface.nodes), 'node')} at depth 0"
            return Successor([Frame(f"{rule} ({size})", memory, steps, event, rejects=rejects)], snapshot)
        self._drawn += len(state.surface.nodes) * steps
        if self._drawn > self.most_drawn:
            raise Truncated(
                f"its pictures have reached their bound of {self.most_drawn:,} nodes in all (--max-reductions)"
            )
        program, nodes = state.surface.program_net(state.memory)
        names = {edge: self.inspector.name(state.memory, address) for edge, address in program.ind.items()}
        try:
            picture = self.layout.picture(figure_of(program.net, self.source, names))
        except TooLarge as error:
            raise Truncated(error.reason) from None
        marked = tuple(program.net.nodes.index(nodes[number]) for number in redex.nodes) if redex else ()
        rule += f"; next, marked: {redex.rule}" if redex else "; the net is normal"
        return Successor([Frame(rule, memory, steps, event, marked, picture=picture, rejects=rejects)], snapshot)

    def _described(
        self, before: reduction.State, redex: Redex, operation: Operation | None, after: reduction.State
    ) -> str:
        first, *others = redex.nodes
        if operation is not None:
            held = [before.surface.ind[node] for node in others]
            return self.inspector.update(operation, held, before.memory, after.memory)
        return self.inspector.link(after.surface.ind[first]) if redex.rule == "link" else redex.rule


class TermRecorder:
    """The `Recorder` of the term machine. A frame shows the term after each step."""

    step_name = "reduction"

    def __init__(self, typed: Typed, inspector: Inspector) -> None:
        self.term = typed.term
        self.system = machine.TermMachine(typed.memory)
        self.inspector = inspector

    def start(self) -> Successor:
        return self._successor("start", self.system.start(self.term), steps=0)

    def step(self, state: machine.State) -> Sequence[Successor] | Halt:
        if state.focus is None:
            return Halt(state.memory, self.system.result(state))
        [(rule, span)] = self.system.redexes(state)
        successors: Distribution[machine.State] = self.system.fire(state)
        if rule != "test":
            line, column = span.source.position(span.start)
            function = state.focus.values[0] if isinstance(state.focus.term, core.Apply) else None
            rejects = isinstance(function, core.Constant) and is_rejection(function.operation)
            return [self._successor(f"{rule} at {line}:{column}", after, rejects=rejects) for _, after in successors]
        [address] = state.focus.values
        assert isinstance(address, int)
        sides = _sides(self.inspector, state.memory, address)
        return [
            self._successor(f"test of {side}", after)._replace(chance=p, name=side)
            for side, (p, after) in zip(sides, successors, strict=True)
        ]

    def _successor(self, rule: str, state: machine.State, steps: int = 1, rejects: bool = False) -> Successor:
        text = show_state(state, _LONGEST_TERM // 4, partial(self.inspector.name, state.memory))
        term = clipped(" ".join(text.split()), _LONGEST_TERM)
        memory = self.inspector.parts(state.memory)
        return Successor([Frame(rule, memory, steps, lines=(term,), rejects=rejects)], state)
