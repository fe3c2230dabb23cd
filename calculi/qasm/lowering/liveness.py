"""Which wires are still needed at each point. PCF^LL is linear, so every wire must be discarded where its use ends.

The same backward pass drops all that cannot reach a result: idle qubits, unused variables, and gates outside the
results' light cone. A loop always stays, since it may never end.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple, TypeAlias

from calculi.qasm.circuit import Branch, Circuit, Gate, Instruction, Logic, Loop, Measure, Reset, Wire, own_wires
from calculi.qasm.values import TRUE, Bit
from msiam_base.budget import checkpoint
from msiam_base.text.source import Span


class Step(NamedTuple):
    """An instruction, and those of its `wires` that are not needed after it."""

    instruction: Gate | Measure | Reset | Logic | Fork | Cycle
    wires: Collection[Wire]
    dying: Collection[Wire]


class Block(NamedTuple):
    """`needs` are the wires whose values matter at the start, among those of the `Fork` or `Cycle` around it."""

    steps: list[Step]
    needs: set[Wire]


class Fork(NamedTuple):
    """A `Branch` of live steps."""

    condition: Bit
    then: Block
    otherwise: Block
    span: Span


class Cycle(NamedTuple):
    """A `Loop` of live steps."""

    head: Block
    condition: Bit
    body: Block
    span: Span


Wires: TypeAlias = set[Wire]


def live_steps(circuit: Circuit) -> list[Step]:
    results = {bit >> 1 for _, bits in circuit.results for bit in bits if bit > TRUE}
    return _Liveness(set(circuit.qubits)).block(circuit.instructions, results).steps


class _Liveness:
    """`_needed` keeps what each loop was last found to need. That only grows, so nested loops resume from it."""

    def __init__(self, qubits: Wires) -> None:
        self._qubits = qubits
        self._touched: dict[Branch | Loop, Wires] = {}
        self._needed: dict[Loop, Wires] = {}

    def block(self, instructions: Sequence[Instruction], live: Wires) -> Block:
        """`live` holds what is needed after the block, and is changed into what is needed before."""
        steps = []
        for instruction in reversed(instructions):
            checkpoint()
            if isinstance(instruction, Branch | Loop):
                step = self._compound(instruction, live)
                if step:
                    steps.append(step)
                continue
            wires = own_wires(instruction)
            if isinstance(instruction, Gate) and live.issuperset(wires) and instruction.targets:
                steps.append(Step(instruction, wires, ()))
                continue
            if isinstance(instruction, Gate):
                # A qubit that controls a gate is changed by it. A classical bit is not.
                matters = any(wire in live and wire in self._qubits for wire in wires)
            else:
                matters = instruction.out in live if isinstance(instruction, Logic) else not live.isdisjoint(wires)
            if matters:
                steps.append(Step(instruction, wires, [wire for wire in wires if wire not in live]))
                live.update(wires)
                if not isinstance(instruction, Gate):
                    live.remove(wires[-1])
        steps.reverse()
        return Block(steps, live)

    def _compound(self, instruction: Branch | Loop, live: Wires) -> Step | None:
        after = {wire for wire in self._wires_within(instruction) if wire in live}
        tested = set(own_wires(instruction))
        if isinstance(instruction, Branch):
            blocks = self.block(instruction.then, set(after)), self.block(instruction.otherwise, set(after))
            if not blocks[0].steps and not blocks[1].steps:
                return None
            pruned: Fork | Cycle = Fork(instruction.condition, *blocks, instruction.span)
            before = blocks[0].needs | blocks[1].needs | tested
        else:
            before = self._needed.setdefault(instruction, set())
            while True:
                body = self.block(instruction.body, set(before))
                head = self.block(instruction.head, body.needs | after | tested)
                if head.needs <= before:
                    break
                before |= head.needs
            blocks, pruned = (
                (head, body),
                Cycle(head._replace(needs=set(before)), instruction.condition, body, instruction.span),
            )
        live -= after
        live |= before
        wires = tested.union(*[step.wires for block in blocks for step in block.steps])
        return Step(pruned, wires, wires - after)

    def _wires_within(self, instruction: Branch | Loop) -> Wires:
        if instruction not in self._touched:
            wires = set(own_wires(instruction))
            for inner in (
                instruction.then + instruction.otherwise
                if isinstance(instruction, Branch)
                else instruction.head + instruction.body
            ):
                wires.update(self._wires_within(inner) if isinstance(inner, Branch | Loop) else own_wires(inner))
            self._touched[instruction] = wires
        return self._touched[instruction]
