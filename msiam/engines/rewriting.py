"""The two rewriting semantics as engines. They live in `pcf` and `nets`, and know nothing of each other."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from memories.interface import Memory
from msiam.engines.halt import Deadlock, Halt
from msiam.unfolding.process import Progress, Terminal
from msiam_base.distributions import certainly
from nets import reduction
from nets.net import ProgramNet
from pcf import machine

if TYPE_CHECKING:
    from pcf.core import Term


class TermProcess:
    """The term machine as a process. A step is one reduction."""

    def __init__(self, term: Term, memory: Memory[Any]) -> None:
        self.term = term
        self.system = machine.TermMachine(memory)

    def start(self) -> machine.State:
        return self.system.start(self.term)

    def advance(self, state: machine.State, fuel: int) -> Progress:
        steps, successors = self.system.advance(state, fuel)
        return steps, [
            (p, after if after.focus else Terminal(Halt(after.memory, self.system.result(after))))
            for p, after in successors
        ]


class NetProcess:
    """Net reduction as a process. A step is one rewriting rule."""

    def __init__(self, program: ProgramNet[Any], memory: Memory[Any], strategy: str = "first", seed: int = 0) -> None:
        self.program = program
        self.system = reduction.Reduction(memory, strategy, seed)

    def start(self) -> reduction.State:
        return self.system.start(self.program)

    def advance(self, state: reduction.State, fuel: int) -> Progress:
        steps, successors = self.system.advance(state, fuel)
        if len(successors) > 1 or steps == fuel:
            return steps, successors
        return steps, certainly(Terminal(self.halt(successors[0][1])))

    def halt(self, state: reduction.State) -> Halt:
        """The result of a normal form. If the conclusion is a tensor of 1s, no cut is left (Corollary 22)."""
        if not all(edge.formula.positive for edge in self.program.net.conclusions):
            return Halt(state.memory, None)
        addresses = self.system.result(state)
        if addresses is None:
            raise Deadlock
        return Halt(state.memory, addresses)
