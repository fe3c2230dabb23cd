"""A circuit: what is left of a file when all that is known before it runs has been worked out.

Qubits and classical bits are both *wires*, which are numbered together. Every wire starts at 0.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from attrs import define

from calculi.qasm.values import TRUE, Bit
from msiam_base.reals import Real
from msiam_base.text.source import Span

Wire: TypeAlias = int


class Gate(NamedTuple):
    """The operation `name` on `targets`, where all of `controls` hold. A control may be a qubit or a classical bit.

    It is one of the quantum memory's X, Y, H, SWAP, Phase[t], Rx[t], Ry[t] and Rz[t]; or `U`[t, p, l, g], which is
    exp(ig) times the memory's; or `gphase`[t], which has no target and multiplies by exp(it).
    """

    name: str
    parameters: tuple[Real, ...]
    controls: tuple[Bit, ...]
    targets: tuple[Wire, ...]
    span: Span


class Measure(NamedTuple):
    qubit: Wire
    bit: Wire
    span: Span


class Reset(NamedTuple):
    qubit: Wire
    span: Span


class Logic(NamedTuple):
    """`out` becomes the `and` or the `xor` of two bits, or a `copy` of one."""

    operator: str
    out: Wire
    operands: tuple[Bit, ...]
    span: Span


@define(eq=False)
class Branch:
    condition: Bit
    then: list[Instruction]
    otherwise: list[Instruction]
    span: Span


@define(eq=False)
class Loop:
    """Run `head`. Then, if `condition` holds, run `body` and start again."""

    head: list[Instruction]
    condition: Bit
    body: list[Instruction]
    span: Span


Instruction: TypeAlias = Gate | Measure | Reset | Logic | Branch | Loop


def own_wires(instruction: Instruction) -> Sequence[Wire]:
    """The wires that an instruction names, leaving out those of any instructions within it."""
    match instruction:
        case Gate():
            controls = instruction.controls
            return [*[bit >> 1 for bit in controls], *instruction.targets] if controls else instruction.targets
        case Measure():
            return instruction.qubit, instruction.bit
        case Reset():
            return (instruction.qubit,)
        case Logic():
            return [*[bit >> 1 for bit in instruction.operands if bit > TRUE], instruction.out]
    return [instruction.condition >> 1] if instruction.condition > TRUE else []


@define(eq=False)
class Circuit:
    """`results` names the bits that are read out at the end, with the lowest index first in each register.

    `qubits` are in the order of their declaration. `labels` has a name for each wire that the file names.
    """

    instructions: list[Instruction]
    qubits: list[Wire]
    results: list[tuple[str, tuple[Bit, ...]]]
    labels: dict[Wire, str]
    notes: list[str]
    span: Span
