"""The text of an exported program, and the qubits that it uses.

The only bit register is the result `c`. Until the end, `c[0]` also holds the outcome of the latest test. So importing
the text gives the program's own distribution, with no scratch bits beside it.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from typing import Any, TypeAlias

from attrs import define, field
from gmpy2 import mpq

from calculi.qasm.bits import Wire
from calculi.qasm.export.values import KnownBit, Qubit, Value
from calculi.qasm.memory_operations import operations_of
from memories.capabilities import Capability, can, compound_gates
from memories.interface import Memory
from memories.operations import NUMERAL, Operation
from msiam_base import reals
from msiam_base.errors import Error
from msiam_base.reals import Real, WithPi
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Span

_GATE_NAMES = {"Phase": "p", "U": "U", "CNOT": "cx", "CPhase": "cp", "coin": "h", "not": "x", NUMERAL: "x"}
# The operations that flip their last register where all the others are 1.
_FLIPS = ("X", "not", "CNOT", "CCX", NUMERAL)
_PAULI_X = (reals.PI, 0, reals.PI, 0)
# A longer integer is not held exactly by the floats of other tools.
_EXACT_BITS = 50
_MAX_INDENT = 20

# The bits that some qubits must have.
Cube: TypeAlias = tuple[tuple[int, bool], ...]


@define
class Block:
    """Lines in braces. Each is text, or a block within this one. At its end, the `busy` qubits are in registers.

    A qubit that has been tested is not touched again, so it keeps its bit. `held` counts the values that depend on it.
    `jumps` are the flags that the block may have set, to go round a loop again.
    """

    lines: list[str | Block] = field(factory=list)
    busy: set[int] = field(factory=set)
    held: dict[int, int] = field(factory=dict)
    jumps: set[int] = field(factory=set)

    def inner(self) -> Block:
        """A block that starts where this one now ends."""
        return Block([], set(self.busy), dict(self.held))

    def in_use(self) -> set[int]:
        return self.busy.union(self.held)

    def hold(self, qubits: Iterable[int], times: int = 1) -> None:
        for qubit in qubits:
            self.held[qubit] = self.held.get(qubit, 0) + times
            if not self.held[qubit]:
                del self.held[qubit]

    def end_as(self, *arms: Block) -> None:
        """Keep from here on each qubit that any of these blocks ends with."""
        self.busy, self.held = set(), {}
        for arm in arms:
            self.busy |= arm.busy
            if not self.held:
                self.held = arm.held
            elif arm.held != self.held:
                self.held.update({qubit: count for qubit, count in arm.held.items() if count > self.held.get(qubit, 0)})


class Listing:
    """The program that is being written. New lines go to the end of `block`."""

    def __init__(self, memory: Memory[Any], span: Span) -> None:
        self.block = Block()
        # The sizes of the registers `q` and `again`. A qubit below `width` has been used, so it needs a reset first.
        self.width = 0
        self.flags = 0
        self._has_condition = False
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
        taken = (self.block.in_use() if self.block.held else self.block.busy, *others)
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

    def unite(self, blocks: Sequence[Block], pairs: Sequence[tuple[Value, Value]]) -> list[Qubit]:
        """Move each pair of registers, one in each arm of a test, to the same qubit."""
        if not pairs:
            return []
        sides = list(zip(blocks, ([x for x, _ in pairs], [y for _, y in pairs]), strict=True))
        taken = set().union(*(block.in_use() - _indices(registers) for block, registers in sides))
        targets = []
        for pair in pairs:
            free = [it.index for it in pair if isinstance(it, Qubit) and it.index not in taken]
            targets.append(free[0] if free else self.free_qubit(taken, *(block.busy for block in blocks)))
            taken.add(targets[-1])
        for block, registers in sides:
            with self.within(block.inner()) as moves:
                self.move(registers, targets)
            block.busy = moves.busy
            # A run that is about to go round a loop has its qubits in place already.
            for flag in sorted(block.jumps):
                moves = Block(_if(f"again[{flag}]", Block(), moves))
            block.lines += moves.lines
        return list(map(Qubit, targets))

    def test(self, qubit: Qubit, then: Block, otherwise: Block) -> None:
        self.write(*_if(f"q[{qubit.index}]", then, otherwise))
        self.block.end_as(then, otherwise)

    def test_of(self, cubes: Sequence[Cube], then: Block, otherwise: Block) -> None:
        """Write an `if` on whether an odd number of the cubes hold."""
        match cubes:
            case [[(qubit, True)]]:
                self.write(*_if(f"q[{qubit}]", then, otherwise))
            case [[(qubit, False)]]:
                self.write(*_if(f"q[{qubit}]", otherwise, then))
            case _:
                self._has_condition = True
                self.write("reset condition[0];", *(_flip("condition[0]", cube) for cube in cubes))
                self.write(*_if("condition[0]", then, otherwise))

    def computed(self, cubes: Sequence[Cube]) -> Qubit:
        """A new qubit, which is 1 if an odd number of the cubes hold."""
        index = self.qubit(KnownBit(0))
        self.write(*(_flip(f"q[{index}]", cube) for cube in cubes))
        return Qubit(index)

    def again(self, flag: int) -> None:
        self.write(f"x again[{flag}];")
        self.block.jumps.add(flag)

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

    def applied(self, operation: Operation, registers: Sequence[Value]) -> list[Value]:
        """The registers after an operation, which is written unless it only exchanges them or flips known bits."""
        if self.is_built_in(operation):
            if operation.name == "SWAP":
                return list(reversed(registers))
            if operation.name in _FLIPS and all(isinstance(register, KnownBit) for register in registers):
                *controls, target = registers
                if all(control == KnownBit(1) for control in controls):
                    target = KnownBit(0) if target == KnownBit(1) else KnownBit(1)
                return [*controls, target]
        qubits = list(map(self.qubit, registers))
        self.operate(operation, qubits)
        return list(map(Qubit, qubits))

    def toss(self, qubit: int, p: Real) -> None:
        """Turn a qubit from 0, so that it reads 1 with probability p."""
        self._line("ry", (2 * math.asin(math.sqrt(float(p))),), [qubit])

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
                self.toss(qubits[0], angles[0])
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

    def text(self, results: Sequence[Value], remarks: Sequence[str] = ()) -> str:
        """The whole program. The first of the `results` is the highest bit of `c`, which is printed leftmost."""
        qubits = [self.qubit(result) for result in results]
        self.write(*[f"c[{len(qubits) - 1 - n}] = measure q[{index}];" for n, index in enumerate(qubits)])
        lines = ["OPENQASM 3.0;", 'include "stdgates.inc";', f"qubit[{self.width}] q;"]
        if self.flags:
            lines.append(f"qubit[{self.flags}] again;")
        if self._has_condition:
            lines.append("qubit[1] condition;")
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
        return "\n".join([*lines, *(f"// {remark}" for remark in remarks), ""])


def require_qubits(memory: Memory[Any], span: Span | None = None) -> None:
    """Raise `Error` unless qubits can stand for the memory's registers."""
    if not (can(memory, Capability.QUANTUM) or can(memory, Capability.PROBABILISTIC)):
        message = f"this program runs on the memory `{memory.name}`, and a circuit has only qubits"
        hint = "if the program is meant for qubits, write `memory quantum` at the top, or pass `--memory quantum`"
        raise Error(message, hint) if span is None else SourceError(message, span, hint)


def _indices(registers: Iterable[Value]) -> set[int]:
    return {register.index for register in registers if isinstance(register, Qubit)}


def _if(qubit: str, then: Block, otherwise: Block) -> list[str | Block]:
    test = f"c[0] = measure {qubit};"
    if then.lines and otherwise.lines:
        return [test, "if (c[0]) {", then, "} else {", otherwise, "}"]
    if then.lines:
        return [test, "if (c[0]) {", then, "}"]
    if otherwise.lines:
        return [test, "if (!c[0]) {", otherwise, "}"]
    return []


def _flip(target: str, cube: Cube) -> str:
    """The gate that flips the target where the cube holds."""
    ones = [f"q[{qubit}]" for qubit, bit in cube if bit]
    zeros = [f"q[{qubit}]" for qubit, bit in cube if not bit]
    gate = "c" * len(ones) + "x" if len(ones) <= 2 else f"ctrl({len(ones)}) @ x"
    if zeros:
        gate = f"negctrl({len(zeros)}) @ {gate}"
    return f"{gate} {', '.join([*zeros, *ones, target])};"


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
