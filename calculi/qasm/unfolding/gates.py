"""The second layer: defining gates, and applying them with their modifiers to qubits and whole registers."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from itertools import product, takewhile
from typing import NamedTuple

from calculi.qasm import syntax
from calculi.qasm.circuit import Gate, Instruction, Wire
from calculi.qasm.dialects import hint_for_gate, phase_remark
from calculi.qasm.gate_library import BRAKET, BRAKET_U, GATES, NOP, Builtin, controlled, only_if
from calculi.qasm.limits import MAX_DECLARED
from calculi.qasm.reading.includes import BRAKET_LIBRARY
from calculi.qasm.unfolding.classical.cases import cases
from calculi.qasm.unfolding.classical.casts import truth
from calculi.qasm.unfolding.classical.floats import as_float
from calculi.qasm.unfolding.expressions import Expressions, SameQubit
from calculi.qasm.unfolding.places import Qubits, Variable
from calculi.qasm.unfolding.powers import inverse, is_whole, power
from calculi.qasm.unfolding.scopes import Scope, declared_twice
from calculi.qasm.unfolding.writer import Writer
from calculi.qasm.values import BIT, FLOAT, TRUE, ZERO, Fault, Float, Number, Word, real
from msiam_base.formatting import counted
from msiam_base.text.diagnostics import SourceError

# Qiskit passes amplitudes and Pauli strings to gates that have them built into their bodies.
_NO_ANGLE = re.compile(r"[0-9]j\b|^[IXYZ]+$")


class Defined(NamedTuple):
    """A gate of the file's own. It sees the `rank` gates before it, and unfolds to `size` statements at least."""

    angles: int
    qubits: int
    definition: syntax.GateDefinition
    rank: int
    size: int


class _Modifier(NamedTuple):
    """`controls` is 0 unless this is `ctrl` or `negctrl`."""

    kind: str
    controls: int = 0
    exponent: Number | None = None


class Gates(Expressions):
    """A gate of the file hides the library's, but only from what comes after it: `rank` counts those that are seen.

    `phase_shown_by` names the modifier around the present gate that makes its global phase matter, if there is one.
    """

    def __init__(self, writer: Writer, version: int) -> None:
        super().__init__(writer)
        self.version = version
        self.library = GATES[version]
        self.included: set[str] = set()
        self.defined: dict[str, Defined] = {}
        self.subroutines: dict[str, syntax.Subroutine] = {}
        self.rank = math.inf
        self.phase_shown_by: str | None = None
        self._remarks: set[str] = set()
        self._feedback: dict[int, Variable] = {}

    def block(self, statements: Sequence[syntax.Statement], scope: Scope | None = None) -> None:
        """Run statements in a scope of their own, as a later layer does."""
        raise NotImplementedError

    def include_library(self, name: str) -> None:
        self.included.add(name)
        if name == BRAKET_LIBRARY:
            self.library = self.library | {"U": BRAKET_U}

    def is_phase(self, name: syntax.Name) -> bool:
        """A gate on no qubit, as Qiskit's `global_phase` is. Applying it looks like calling a subroutine."""
        if name.name in self.defined:
            return not self.defined[name.name].qubits
        return name.name == "global_phase" and name.name not in self.subroutines

    def check_new(self, name: syntax.Name) -> None:
        if name.name in self.defined:
            raise declared_twice(name, self.defined[name.name].definition.span)
        if name.name in self.subroutines:
            raise declared_twice(name, self.subroutines[name.name].span)

    def define(self, definition: syntax.GateDefinition) -> None:
        self.check_new(definition.name)
        if not definition.qubits and self.version == 2:
            raise SourceError("a gate acts on one qubit at least", definition.span)
        if definition.name.name == "delay" and definition.body is None:
            # This is how Qiskit writes a delay in version 2.
            definition.body = []
        size = self._checked_size((definition.body or [])[self._leading_resets(definition) :], definition)
        arity = len(definition.parameters), len(definition.qubits)
        self.defined[definition.name.name] = Defined(*arity, definition, len(self.defined), size)

    def _leading_resets(self, definition: syntax.GateDefinition) -> int:
        """In version 2, Qiskit writes `initialize` as a gate that begins by resetting its qubits."""
        if self.version != 2 or not definition.name.name.startswith("initialize"):
            return 0
        return len(list(takewhile(lambda it: isinstance(it, syntax.Reset), definition.body or [])))

    def _checked_size(self, body: Sequence[syntax.Statement], definition: syntax.GateDefinition) -> int:
        size = 0
        for statement in body:
            match statement:
                case syntax.GateCall():
                    name = statement.name
                    gate = self.find(statement)
                    if isinstance(gate, Defined) and self._leading_resets(gate.definition):
                        raise SourceError(f"a gate holds only gates, and `{name.name}` resets its qubits", name.span)
                    size += 1 + (gate.size if isinstance(gate, Defined) else 0)
                case syntax.For() | syntax.Block():
                    self._checked_size(statement.body, definition)
                case (
                    syntax.Run() | syntax.Unitary() | syntax.Idle() | syntax.Alias() | syntax.Declaration(role="const")
                ):
                    pass
                case syntax.Evaluation(value=syntax.Call() as call) if self.is_phase(call.function):
                    size += self._checked_size([syntax.GateCall([], call.function, [], [], call.span)], definition)
                case _:
                    raise SourceError("a gate holds only gates", statement.span, "a subroutine (`def`) may hold more")
        return size

    def find(self, call: syntax.GateCall) -> Builtin | Defined:
        name = call.name
        own = self.defined.get(name.name)
        gate = own if own and own.rank < self.rank else self.library.get(name.name)
        if gate:
            return gate
        if name.name in self.subroutines:
            raise SourceError(f"`{name.name}` is a subroutine, not a gate", name.span, f"call it as `{name.name}(...)`")
        known: dict[str, Builtin | Defined] = {**self.library, **self.defined}
        fitting = [it for it, gate in known.items() if _fits(call, gate)]
        raise SourceError(f"there is no gate `{name.name}`", name.span, hint_for_gate(name.name, fitting, self.defined))

    def apply(self, call: syntax.GateCall) -> None:
        self._apply(call, self.find(call))

    def _apply(self, call: syntax.GateCall, gate: Builtin | Defined) -> None:
        self.in_angle = True
        modifiers = [self._modifier(modifier) for modifier in call.modifiers]
        self.check_counts(call, gate, sum([modifier.controls for modifier in modifiers]))
        angles = [
            real(ZERO) if self.ignores(gate, place, argument) else self.angle(argument)
            for place, argument in enumerate(call.arguments)
        ]
        self.in_angle = False
        if gate is NOP:
            self.idle(call.operands)
            return
        outside = self.phase_shown_by
        if modifiers and not outside:
            self.phase_shown_by = _phase_shown_by(modifiers)
        if isinstance(gate, Builtin):
            if gate.default and len(angles) < gate.angles:
                angles.append(gate.default)
            if self.phase_shown_by:
                self._note_phase(call)
        if isinstance(gate, Defined) and gate.definition.body is None:
            raise SourceError(
                f"`{call.name.name}` is an `opaque` gate, so the file does not say what it does", call.span
            )

        def broadcast(*operands: Qubits) -> None:
            for wires in _rows(operands):
                if len(wires) > 1 and len(set(wires)) < len(wires):
                    raise SameQubit(f"`{call.name.name}` is given the same qubit twice")
                gates = (
                    self._modified(gate, modifiers, angles, wires) if modifiers else self._plain(gate, angles, wires)
                )
                self.writer.gates(gates)

        self.each([self.qubits(operand) for operand in call.operands], broadcast)
        self.phase_shown_by = outside

    def _note_phase(self, call: syntax.GateCall) -> None:
        remark = phase_remark(call.name.name, self.included)
        if remark and remark not in self._remarks:
            self._remarks.add(remark)
            self.writer.note(call.span, f"under {self.phase_shown_by}, {remark}")

    def idle(self, operands: Sequence[syntax.Expression]) -> None:
        for operand in operands:
            if self.version == 2:
                # tket's barriers hold bits too.
                self.place(operand)
            else:
                self.qubits(operand)

    def apply_unitary(self, unitary: syntax.Unitary) -> None:
        """Registers do not go in step here: together they make up the matrix's qubits."""
        from calculi.qasm.matrices import gates_of_matrix

        def apply_to(*operands: Qubits) -> None:
            wires = [wire for operand in operands for wire in operand.wires]
            wanted = len(unitary.rows).bit_length() - 1
            if len(wires) != wanted:
                raise Fault(f"this matrix acts on {counted(wanted, 'qubit', commas=False)}, not {len(wires)}")
            if len(set(wires)) < len(wires):
                raise SameQubit("this matrix is given the same qubit twice")
            self.writer.spend(len(unitary.rows) ** 2 // 4)
            self.writer.gates(gates_of_matrix(unitary.rows, wires, self.writer.span))

        self.each([self.qubits(operand) for operand in unitary.operands], apply_to)

    def feed_back(self, feedback: syntax.Feedback) -> None:
        """Each key is a bit that no result shows, and that outlives every block."""
        if feedback.key not in self._feedback:
            self._feedback[feedback.key] = self.variable(BIT)
            self._feedback[feedback.key].born = 0
        bit, action = self._feedback[feedback.key], feedback.action
        if isinstance(action, syntax.GateCall):
            assert isinstance(bit.value, Word)
            self.either(truth(self.writer, bit.value), lambda: self._apply(action, BRAKET["prx"]))
            return
        outcome = self.number(action)
        if outcome.type.width != 1:
            raise Fault(f"`measure_ff` acts on 1 qubit, not {outcome.type.width}")
        self.write(bit, outcome)

    def check_counts(self, call: syntax.GateCall, gate: Builtin | Defined, controls: int | None) -> None:
        """The qubits are not counted if the number of `controls` is not known."""
        optional = isinstance(gate, Builtin) and gate.default is not None
        if not gate.angles - optional <= len(call.arguments) <= gate.angles:
            angles = counted(gate.angles, "angle", commas=False)
            message = f"`{call.name.name}` takes {angles}, not {len(call.arguments)}"
            raise SourceError(message, call.span)
        wanted = len(call.operands) if controls is None else gate.qubits + controls
        # `gphase` may name the qubits whose phase it is.
        if len(call.operands) != wanted and (gate.qubits or len(call.operands) < wanted):
            modified = " with its controls" if controls else ""
            qubits = counted(wanted, "qubit", commas=False)
            message = f"`{call.name.name}`{modified} acts on {qubits}, not {len(call.operands)}"
            raise SourceError(message, call.span)

    def ignores(self, gate: Builtin | Defined, place: int, argument: syntax.Expression) -> bool:
        unused = isinstance(gate, Defined) and gate.definition.parameters[place].name in gate.definition.unused
        return unused and _NO_ANGLE.search(argument.span.text) is not None

    def _modifier(self, modifier: syntax.Modifier) -> _Modifier:
        if modifier.argument is None:
            return _Modifier(modifier.kind, int(modifier.kind != "inv"))
        if modifier.kind == "pow":
            return _Modifier("pow", exponent=self.angle(modifier.argument))
        count = self.known(modifier.argument)
        if not 0 < count <= MAX_DECLARED:
            raise SourceError(f"the number of controls must be from 1 to {MAX_DECLARED:,}", modifier.argument.span)
        return _Modifier(modifier.kind, count)

    def _plain(self, gate: Builtin | Defined, angles: Sequence[Float], wires: Sequence[Wire]) -> list[Gate]:
        writer = self.writer
        if isinstance(gate, Builtin):
            return gate.expand(writer.span, angles, wires[: gate.qubits])
        if gate.size > writer.steps:
            writer.spend(gate.size)
        scope = Scope(self.globals, sealed=True)
        for name, angle in zip(gate.definition.parameters, angles, strict=True):
            scope.declare(name, Variable(FLOAT, angle, name.name, constant=True))
        for name, wire in zip(gate.definition.qubits, wires[: gate.qubits], strict=True):
            scope.declare(name, Qubits((wire,), True))
        outside = writer.block, self.rank, self.in_gate
        body: list[Instruction] = []
        writer.block, self.rank, self.in_gate = body, gate.rank, True
        self.block(gate.definition.body or [], scope)
        writer.block, self.rank, self.in_gate = outside
        gates = [instruction for instruction in body if isinstance(instruction, Gate)]
        if len(gates) < len(body):
            # What computes the angles goes first, and no modifier applies to it.
            writer.block += [instruction for instruction in body if not isinstance(instruction, Gate)]
        # The gates are paid for again when the caller writes them. Only their copying costs here.
        writer.steps += len(gates) - len(gates) // 16
        return gates

    def _modified(
        self, gate: Builtin | Defined, modifiers: Sequence[_Modifier], angles: Sequence[Float], wires: Sequence[Wire]
    ) -> list[Gate]:
        if _has_fractional_power(modifiers) and not all(angle.known for angle in angles):
            gates = []
            for choice in product(*[cases(self.writer, angle) for angle in angles]):
                self.writer.spend(1)
                each = self._modified(gate, modifiers, [as_float(angle) for _, angle in choice], wires)
                gates += only_if(self.writer.any(bit ^ 1 for bit, _ in choice) ^ 1, each)
            return gates
        first = sum(modifier.controls for modifier in modifiers)
        gates = self._plain(gate, angles, wires[first:])
        for kind, count, exponent in reversed(modifiers):
            self.writer.spend(len(gates) // 4)
            if exponent:
                gates = self._power(gates, exponent, wires[first:])
            elif kind == "inv":
                gates = inverse(gates)
            else:
                first -= count
                gates = controlled(
                    gates, tuple(2 * wire + (kind == "negctrl") for wire in wires[first : first + count])
                )
        return gates

    def _power(self, gates: list[Gate], exponent: Number, wires: Sequence[Wire]) -> list[Gate]:
        """Powers of one gate add up, so each measured bit in the exponent controls a power of its own."""
        k = as_float(exponent)
        parts = [(TRUE, k.exact), *k.terms]
        return [gate for bit, part in parts for gate in only_if(bit, power(gates, part, wires, self.writer.spend))]


def _fits(call: syntax.GateCall, gate: Builtin | Defined) -> bool:
    return len(call.arguments) == gate.angles and (bool(call.modifiers) or len(call.operands) == gate.qubits)


def _phase_shown_by(modifiers: Sequence[_Modifier]) -> str | None:
    if any(modifier.controls for modifier in modifiers):
        return "a control"
    return "a fractional power" if _has_fractional_power(modifiers) else None


def _has_fractional_power(modifiers: Sequence[_Modifier]) -> bool:
    return any(_may_be_fractional(modifier.exponent) for modifier in modifiers if modifier.exponent)


def _may_be_fractional(exponent: Number) -> bool:
    k = as_float(exponent)
    return not all(map(is_whole, [k.exact, *(weight for _, weight in k.terms)]))


def _rows(operands: Sequence[Qubits]) -> Sequence[Sequence[Wire]]:
    """The qubits of each application: registers go in step, and a single qubit is in all."""
    sizes = {len(operand.wires) for operand in operands if not operand.single}
    if not sizes:
        return [[operand.wires[0] for operand in operands]]
    if len(sizes) > 1:
        raise Fault(f"these registers differ in size: {' and '.join(map(str, sorted(sizes)))}")
    return [[operand.wires[0 if operand.single else i] for operand in operands] for i in range(sizes.pop())]
