"""The text of an exported program, and the qubits that it uses.

The only bit register is the result `c`. Until the end, `c[0]` also holds the outcome of the latest test. So importing
the text gives the program's own distribution, with no scratch bits beside it.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from typing import Any

from attrs import define, field
from gmpy2 import mpq

from calculi.qasm.bits import Wire
from calculi.qasm.export.values import KnownBit, Qubit, Value
from calculi.qasm.memory_operations import operations_of
from memories.capabilities import Capability, can, compound_gates
from memories.interface import Memory
from memories.operations import NUMERAL, Operation
from msiam_base import reals
from msiam_base.reals import Real, WithPi
from msiam_base.text.source import Span

_GATE_NAMES = {"Phase": "p", "U": "U", "CNOT": "cx", "CPhase": "cp", "coin": "h", "not": "x", NUMERAL: "x"}
_PAULI_X = (reals.PI, 0, reals.PI, 0)
# A longer integer is not held exactly by the floats of other tools.
_EXACT_BITS = 50
_MAX_INDENT = 20


@define
class Block:
    """Lines in braces. Each is text, or a block within this one. `busy` are the qubits that hold a value at its end."""

    lines: list[str | Block] = field(factory=list)
    busy: set[int] = field(factory=set)


class Listing:
    """The program that is being written. New lines go to the end of `block`."""

    def __init__(self, memory: Memory[Any], span: Span) -> None:
        self.block = Block()
        # The sizes of the registers `q` and `again`. A qubit below `width` has been used, so it needs a reset first.
        self.width = 0
        self.flags = 0
        self._coins = can(memory, Capability.PROBABILISTIC)
        self._compound = compound_gates(memory)
        self._span = span

    def write(self, *lines: str | Block) -> None:
        self.block.lines += lines

    @contextmanager
    def within(self, block: Block) -> Iterator[Block]:
        outside, self.block = self.block, block
        yield block
        self.block = outside

    def free_qubit(self, *others: set[int]) -> int:
        """A qubit that holds no value, here or in `others`."""
        taken = (self.block.busy, *others)
        start = self.width if len(self.block.busy) == self.width else 0
        index = next(i for i in count(start) if not any(i in busy for busy in taken))
        self.width = max(self.width, index + 1)
        return index

    def qubit(self, register: Value) -> int:
        """The qubit of a register. A known bit is first prepared in a free one."""
        if isinstance(register, Qubit):
            return register.index
        assert isinstance(register, KnownBit)
        width, index = self.width, self.free_qubit()
        self._prepare(index, register.bit, clean=index == width and not self.flags)
        return index

    def _prepare(self, index: int, bit: int, clean: bool = False) -> None:
        self.block.busy.add(index)
        if not clean:
            self.write(f"reset q[{index}];")
        if bit == 1:
            self.write(f"x q[{index}];")

    def move(self, registers: Sequence[Value], targets: Sequence[int]) -> None:
        """Bring each register to its target. A target is free, or holds one of these registers."""
        holder = {register.index: n for n, register in enumerate(registers) if isinstance(register, Qubit)}
        where = {n: index for index, n in holder.items()}
        self.block.busy -= holder.keys()
        self.block.busy.update(targets)
        for n in list(where):
            source, target = where[n], targets[n]
            del holder[source]
            if source != target:
                self.write(f"swap q[{source}], q[{target}];")
                if target in holder:
                    holder[source] = holder.pop(target)
                    where[holder[source]] = source
        for register, target in zip(registers, targets, strict=True):
            if isinstance(register, KnownBit):
                self._prepare(target, register.bit)

    def test(self, qubit: Qubit, then: Block, otherwise: Block) -> None:
        if then.lines or otherwise.lines:
            self.write(f"c[0] = measure q[{qubit.index}];")
            if then.lines:
                rest: list[str | Block] = ["} else {", otherwise] if otherwise.lines else []
                self.write("if (c[0]) {", then, *rest, "}")
            else:
                self.write("if (!c[0]) {", otherwise, "}")
        self.block.busy = then.busy | otherwise.busy

    def loop(self, flag: int | None, body: Block) -> None:
        """Write a loop that runs `body` until it leaves its flag clear. Without a flag, it runs once."""
        if flag is None:
            self.write(*body.lines)
            return
        test = f"c[0] = measure again[{flag}];"
        body.lines = [f"reset again[{flag}];", *body.lines, test]
        self.write(f"x again[{flag}];", test, "while (c[0]) {", body, "}")

    def is_built_in(self, operation: Operation) -> bool:
        return operation.name not in self._compound

    def operate(self, operation: Operation, qubits: Sequence[int]) -> None:
        name, angles = operation.name, operation.parameters
        if name in self._compound:
            for step, positions in self._compound[name].steps:
                self._built_in(step.name, step.parameters, [qubits[i] for i in positions])
        elif self._coins and name in ("coin", "flip"):
            self.write(f"reset q[{qubits[0]}];")
            if name == "coin":
                self._line("h", (), qubits)
            else:
                self._line("ry", (2 * math.asin(math.sqrt(float(angles[0]))),), qubits)
        else:
            self._built_in(name, angles, qubits)

    def _built_in(self, name: str, angles: tuple[Real, ...], qubits: Sequence[int]) -> None:
        if name == "Unitary":
            self._unitary(angles, qubits)
        elif name == "MCU" and angles[1:] == _PAULI_X:
            self._controlled("x", (), qubits)
        elif name == "MCU":
            # Tools differ on the phase of `ctrl @ U`, and agree on these.
            theta, phi, lam, gamma = angles[1:]
            for gate_name, angle, own in (("p", lam, qubits), ("ry", theta, qubits), ("p", phi, qubits)):
                if angle != 0:
                    self._controlled(gate_name, (angle,), own)
            if gamma != 0 and len(qubits) > 1:
                self._controlled("p", (gamma,), qubits[:-1])
        else:
            self._line(_GATE_NAMES.get(name, name.lower()), () if name == NUMERAL else angles, qubits)

    def _unitary(self, entries: tuple[Real, ...], qubits: Sequence[int]) -> None:
        # NumPy is slow to load.
        from calculi.qasm.matrices import gates_of_unitary

        # A circuit's wires count from 1, since wire 0 is the constant.
        qubit_of = {Wire(number): qubit for number, qubit in enumerate(qubits, 1)}
        for gate in gates_of_unitary(entries, list(qubit_of), self._span):
            for name, angles, wires in operations_of(gate):
                if wires:
                    self._built_in(name, angles, [qubit_of[wire] for wire in wires])

    def _controlled(self, name: str, angles: tuple[Real, ...], qubits: Sequence[int]) -> None:
        self._line(f"ctrl({len(qubits) - 1}) @ {name}" if len(qubits) > 1 else name, angles, qubits)

    def _line(self, name: str, angles: tuple[Real, ...], qubits: Sequence[int]) -> None:
        arguments = f"({', '.join(map(_angle, angles))})" if angles else ""
        self.write(f"{name}{arguments} {', '.join(f'q[{index}]' for index in qubits)};")

    def text(self, results: Sequence[Value]) -> str:
        """The whole program. The first of the `results` is the highest bit of `c`, which is printed leftmost."""
        qubits = [self.qubit(result) for result in results]
        self.write(*[f"c[{len(qubits) - 1 - n}] = measure q[{index}];" for n, index in enumerate(qubits)])
        lines = ["OPENQASM 3.0;", 'include "stdgates.inc";', f"qubit[{self.width}] q;"]
        if self.flags:
            lines.append(f"qubit[{self.flags}] again;")
        lines.append(f"bit[{len(qubits)}] c;")
        todo = [iter(self.block.lines)]
        while todo:
            line = next(todo[-1], None)
            if line is None:
                todo.pop()
            elif isinstance(line, Block):
                todo.append(iter(line.lines))
            else:
                lines.append("  " * min(len(todo) - 1, _MAX_INDENT) + line)
        return "\n".join([*lines, ""])


def _angle(angle: Real) -> str:
    """The text of an angle. A fraction is written with a point, since a quotient of integers would be an integer."""
    if reals.is_double(angle):
        return repr(angle)
    if reals.bits(angle) > _EXACT_BITS or abs(float(angle)) > 1e3:
        return repr(2 * cmath.phase(reals.cis(reals.halved(angle))))
    if isinstance(angle, float):
        return repr(angle)
    if isinstance(angle, WithPi):
        turns = reals.show(WithPi(mpq(0), angle.pi))
        return turns if angle.rational == 0 else f"{_angle(angle.rational)} + {turns}".replace("+ -", "- ")
    if angle.denominator == 1:
        return str(angle)
    return repr(float(angle)) if 10**9 % angle.denominator == 0 else f"{angle.numerator}.0/{angle.denominator}"
