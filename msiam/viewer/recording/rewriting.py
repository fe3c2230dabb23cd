"""Net reduction and term reduction, one redex at a time, in the order in which their engines take them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from memories.interface import Address, Memory
from msiam.engines.halt import Halt
from msiam.engines.rewriting import NetProcess
from msiam.programs.program import Typed
from msiam.viewer.drawing.layout import Layout
from msiam.viewer.drawing.of_nets import TooLarge, figure_of, name_of
from msiam.viewer.recording.memory import Inspector
from msiam.viewer.recording.tree import Frame, Successor, Truncated, addresses, branch_name, side_name
from msiam_base.distributions import Distribution
from msiam_base.formatting import counted
from msiam_base.text.printable import clipped
from nets import reduction
from nets.net import ProgramNet
from nets.rules import Redex, redex_at
from pcf import machine
from pcf.closures import show_state

_LONGEST_TERM = 400


def _sides(memory: Memory[Any], state: Any, address: Address) -> list[str]:
    """The names of a test's outcomes, in the order in which an engine gives their branches."""
    return [side_name(bool(side)) for _, (side, _) in memory.test(state, address)]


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
            return [self._successor(_described(state, redex, after), after, event=redex.rule == "update")]
        address = state.surface.ind[redex.nodes[1]]
        sides = _sides(self.inspector.memory, state.memory, address)
        return [
            self._successor(f"test of @{address}: {side}", after, event=True)._replace(
                chance=p, name=branch_name(address, side)
            )
            for side, (p, after) in zip(sides, successors, strict=True)
        ]

    def _successor(self, rule: str, state: reduction.State, steps: int = 1, event: bool = False) -> Successor:
        agenda, redex = list(state.agenda), None
        while agenda and redex is None:
            redex = redex_at(state.surface, agenda.pop())
        memory = self.inspector.parts(state.memory, list(state.surface.ind.values()))
        snapshot = state._replace(agenda=tuple(agenda)), redex
        if self.layout is None:
            size = f"{counted(len(state.surface.nodes), 'node')} at depth 0"
            return Successor([Frame(f"{rule} ({size})", memory, steps, event)], snapshot)
        self._drawn += len(state.surface.nodes) * steps
        if self._drawn > self.most_drawn:
            raise Truncated(
                f"its pictures have reached their bound of {self.most_drawn:,} nodes in all (--max-reductions)"
            )
        program, nodes = state.surface.program_net(state.memory)
        try:
            picture = self.layout.picture(figure_of(program.net, self.source, program.ind))
        except TooLarge as error:
            raise Truncated(error.reason) from None
        marked = tuple(program.net.nodes.index(nodes[number]) for number in redex.nodes) if redex else ()
        rule += f"; next, marked: {redex.rule}" if redex else "; the net is normal"
        return Successor([Frame(rule, memory, steps, event, marked, picture=picture)], snapshot)


def _described(before: reduction.State, redex: Redex, after: reduction.State) -> str:
    first, *others = redex.nodes
    if redex.rule == "update":
        return f"{name_of(before.surface.nodes[first])} updates {addresses([before.surface.ind[n] for n in others])}"
    return f"link: new @{after.surface.ind[first]}" if redex.rule == "link" else redex.rule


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
            return [self._successor(f"{rule} at {line}:{column}", after) for _, after in successors]
        [address] = state.focus.values
        assert isinstance(address, int)
        sides = _sides(self.inspector.memory, state.memory, address)
        return [
            self._successor(f"test of @{address}: {side}", after)._replace(chance=p, name=branch_name(address, side))
            for side, (p, after) in zip(sides, successors, strict=True)
        ]

    def _successor(self, rule: str, state: machine.State, steps: int = 1) -> Successor:
        term = clipped(" ".join(show_state(state, _LONGEST_TERM // 4).split()), _LONGEST_TERM)
        return Successor([Frame(rule, self.inspector.parts(state.memory), steps, lines=(term,))], state)
