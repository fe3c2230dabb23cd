"""A program under test, which can be run in every way that there is, each time on a new memory."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from copy import copy
from functools import cached_property
from typing import Any

from attrs import evolve

from memories.built_in import BUILT_IN
from memories.catalogue import MemoryChoice, memory_maker
from memories.interface import Memory
from memories.values.memory import ValueMemory
from msiam.engines.halt import Halt
from msiam.engines.literal import machine
from msiam.engines.machine.machine import Machine
from msiam.engines.registry import process_of
from msiam.engines.rewriting import NetProcess, TermProcess
from msiam.programs.program import Program, Typed
from msiam.unfolding.process import Process
from nets.formulas import tensor
from nets.net import Edge, Kind, Net, Node, ProgramNet


class Subject:
    """A typed program, and the means to run it on a new memory.

    `make` gives that memory, or its base if the program has values. One that hides a state then starts each run as it
    does under `msiam run`. `fired` counts the rules of "terms", "nets" and "literal" in the runs so far.
    """

    def __init__(self, typed: Typed, make: Callable[[], Memory[Any]] | None = None) -> None:
        self.typed = typed
        self._make_base = make
        self.fired: dict[str, Counter[str]] = {"terms": Counter(), "nets": Counter(), "literal": Counter()}

    @classmethod
    def of(cls, program: Program, memory: MemoryChoice | None) -> Subject:
        typed = program.typed(memory)
        line = typed.file.memory
        choice = line.text if memory is None and line else memory
        built_in = choice is None or bool(typed.file.uses) or (isinstance(choice, str) and choice in BUILT_IN)
        return cls(typed, None if built_in or choice is None else memory_maker(choice))

    def make(self) -> Memory[Any]:
        memory = self.typed.memory
        if self._make_base is None:
            return memory
        base = self._make_base()
        if isinstance(memory, ValueMemory) and not isinstance(base, ValueMemory):
            return ValueMemory(base, memory.well_sorted)
        return base

    def renewed(self) -> Typed:
        """The same program, with the same net, on a new memory."""
        typed = copy(self.typed)
        typed.net, typed.memory = self.typed.net, self.make()
        return typed

    def process(self, engine: str, variant: str | None = None, seed: int = 0) -> tuple[Typed, Process]:
        """The program on a new memory, and an engine's process for it.

        `variant` is a strategy of "nets", "compiled" for "machine", or "bundled" for "nets" and "literal".
        """
        typed = self.renewed()
        if variant == "bundled":
            typed.net, variant = self.bundled or typed.net, None
        process: Process
        if engine == "literal":
            process = _Counting(ProgramNet(typed.net, {}, typed.memory.empty()), typed.memory, self.fired[engine])
        elif variant == "compiled":
            process = Machine(typed.net, typed.memory, compile_after=0)
        else:
            process = process_of(typed, engine, variant, seed)
        if isinstance(process, TermProcess | NetProcess):
            process.system.fired = self.fired[engine]
        return typed, process

    @cached_property
    def bundled(self) -> Net | None:
        """The net with each ⊗ that is under a sync node moved above it, or None if there is none.

        This undoes the rule sync/⊗, which the translation of a program would never need.
        """
        regions = [self.typed.net]
        for region in regions:
            regions += [content for node in region.nodes for content in node.contents]
        done: dict[Net, Net] = {}
        changed = False
        for region in reversed(regions):
            nodes = [
                evolve(it, contents=tuple(map(done.__getitem__, it.contents))) if it.contents else it
                for it in region.nodes
            ]
            changed |= _lift_tensors(nodes)
            done[region] = Net(tuple(nodes), region.conclusions)
        return done[self.typed.net] if changed else None


def _lift_tensors(nodes: list[Node]) -> bool:
    tensors = {node.premises: number for number, node in enumerate(nodes) if node.kind is Kind.TENSOR}
    lifted = False
    for number, sync in enumerate(nodes):
        while sync.kind is Kind.SYNC and (lower := tensors.get(sync.conclusions[-2:])) is not None:
            *others, left, right = sync.premises
            pair = Edge(tensor(left.formula, right.formula))
            sync = evolve(sync, premises=(*others, pair), conclusions=sync.conclusions[:-2] + nodes[lower].conclusions)
            nodes[number], nodes[lower] = sync, evolve(nodes[lower], premises=(left, right), conclusions=(pair,))
            lifted = True
    return lifted


class _Counting(machine.LiteralMachine):
    """The literal machine, noting the rules of each branch that ends."""

    def __init__(self, program: ProgramNet[Any], memory: Memory[Any], fired: Counter[str]) -> None:
        super().__init__(program, memory)
        self._fired = fired

    def halt(self, state: machine.State) -> Halt:
        self._fired |= state.fired
        return super().halt(state)
