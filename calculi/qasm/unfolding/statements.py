"""The last layer: declarations and the other statements."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import partial

from attrs import evolve

from calculi.qasm import syntax
from calculi.qasm.circuit import Circuit, Gate, Wire
from calculi.qasm.limits import MAX_DECLARED, deep_stack
from calculi.qasm.reading.parser import parse_call
from calculi.qasm.unfolding import places
from calculi.qasm.unfolding.arrays import MAX_DIMENSIONS
from calculi.qasm.unfolding.classical import durations
from calculi.qasm.unfolding.expressions import FAULTS, located
from calculi.qasm.unfolding.inputs import Inputs
from calculi.qasm.unfolding.places import Place, Qubits
from calculi.qasm.unfolding.results import classical_results
from calculi.qasm.unfolding.static_analysis import check_readonly
from calculi.qasm.unfolding.subroutines import Subroutines
from calculi.qasm.unfolding.unreached import check_unreached
from calculi.qasm.unfolding.writer import Writer
from calculi.qasm.values import (
    TRUE,
    Fault,
    Float,
    Unusable,
    Word,
    word,
)
from msiam_base.budget import checkpoint
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Span


def unfold(program: syntax.Program, inputs: Mapping[str, object]) -> Circuit:
    """Work out all that does not depend on measurements."""
    file = _File(program, Inputs(program, inputs))
    check_readonly(program)
    with deep_stack():
        try:
            file.sequence(program.statements, file.execute)
            check_unreached(program, file.reached)
            return file.circuit(program)
        except RecursionError:
            raise SourceError("calls and brackets are nested too deeply here", file.writer.span) from None


class _File(Subroutines):
    """`registers` holds the top-level declarations, and `reached` the statements that have been unfolded."""

    def __init__(self, program: syntax.Program, inputs: Inputs) -> None:
        super().__init__(Writer(program.span, program.tokens), program.version)
        self.inputs = inputs
        self.registers: dict[syntax.Declaration, Place] = {}
        self.declared = 0
        self.reached: set[syntax.Statement] = set()

    def execute(self, statement: syntax.Statement) -> None:
        writer = self.writer
        outside = writer.span
        self.reached.add(statement)
        if not self.in_gate:
            writer.span = statement.span
        try:
            writer.spend(1)
            if isinstance(statement, syntax.GateCall):
                if statement.duration:
                    self._wait(statement.duration)
                self.apply(statement)
            else:
                self._other(statement)
        except FAULTS as fault:
            raise located(fault, statement.span) from None
        writer.span = outside

    def _other(self, statement: syntax.Statement) -> None:
        match statement:
            case syntax.Run():
                self._run(statement)
            case syntax.Assignment():
                self._assignment(statement)
            case syntax.Conditional():
                then, otherwise = (partial(self.block, body) for body in (statement.then, statement.otherwise))
                self.either(self.condition(statement.condition), then, otherwise if statement.otherwise else None)
            case syntax.Reset():
                self.each([self.qubits(statement.qubits)], lambda qubits: list(map(self.writer.reset, qubits.wires)))
            case syntax.Idle():
                self._wait(statement.duration)
                self.idle(statement.operands)
            case syntax.Unitary():
                self.apply_unitary(statement)
            case syntax.Feedback():
                self.feed_back(statement)
            case syntax.Declaration():
                self._declaration(statement)
            case syntax.Evaluation(value=syntax.Call() as call) if self.is_phase(call.function):
                self.apply(syntax.GateCall([], call.function, call.arguments, [], call.span))
            case syntax.Evaluation(value=syntax.Name() | syntax.Index() | syntax.Binary(operator="++") as named):
                self.place(named)
            case syntax.Evaluation():
                self.value(statement.value)
            case syntax.Alias():
                self.scope.declare(statement.name, self.alias(statement.target))
            case syntax.For():
                self.for_loop(statement)
            case syntax.While():
                self.while_loop(statement)
            case syntax.Switch():
                self.switch(statement)
            case syntax.Block():
                self._wait(statement.duration)
                self.block(statement.body)
            case syntax.Jump():
                self.leave(statement)
            case syntax.GateDefinition():
                self.define(statement)
            case syntax.Subroutine():
                self.define_subroutine(statement)
            case syntax.Library():
                self.include_library(statement.name)

    def _wait(self, duration: syntax.Expression | None) -> None:
        """Time changes no state, but the expression may be wrong, or call a subroutine."""
        if duration:
            try:
                if remark := durations.remark_on_wait(self.value(duration)):
                    self.writer.note(duration.span, remark)
            except FAULTS as fault:
                raise located(fault, duration.span) from None

    def _run(self, run: syntax.Run) -> None:
        """The fast path for plain gates. `apply` is its twin, and takes every call that is not plainly right."""
        writer, library, defined = self.writer, self.library, self.defined
        wires_of: dict[str, Sequence[Wire] | None] = {}
        angle_of: dict[syntax.Expression, Float] = {}
        gates: list[Gate] = []
        self.in_angle = True
        for name, arguments, operands, span in run.calls:
            checkpoint()
            gate = None if name in defined else library.get(name)
            if operands not in wires_of:
                wires_of[operands] = self._distinct_qubits(operands, span)
            wires = wires_of[operands]
            if gate and wires and len(wires) == gate.qubits and len(arguments) == gate.angles:
                for argument in arguments:
                    if argument not in angle_of:
                        angle_of[argument] = self.angle(argument)
                gates += gate.expand(span, [angle_of[argument] for argument in arguments], wires)
            else:
                writer.gates(gates)
                gates = []
                self.execute(parse_call(span, self.version))
                self.in_angle = True
        writer.gates(gates)
        self.in_angle = False

    def _distinct_qubits(self, operands: str, span: Span) -> Sequence[Wire] | None:
        wires = []
        for operand in operands.split(","):
            name, _, index = operand.strip(" ]").partition("[")
            try:
                place = self.place(syntax.Name(name, span))
            except SourceError:
                return None
            if not isinstance(place, Qubits) or place.single == bool(index) or int(index or 0) >= len(place.wires):
                return None
            wires.append(place.wires[int(index or 0)])
        return tuple(wires) if len(set(wires)) == len(wires) else None

    def _assignment(self, statement: syntax.Assignment) -> None:
        if isinstance(statement.value, syntax.Measurement) and not statement.operator:
            outcome = self.number(statement.value)
            self.record(self.place(statement.target), outcome)
            return
        target = self.place(statement.target)
        if statement.operator:
            self._update(target, statement)
        elif self.version == 2:
            self._assign_as_tket(target, statement.value)
        else:
            self.fill(target, statement.value)

    def _update(self, target: Place, statement: syntax.Assignment) -> None:
        """`a += b` is `a = a + b`, but finds the place of `a` only once."""
        before = self.read(target)
        if isinstance(before, Unusable) and not before.timing:
            raise Fault(before.reason, before.hint)
        link = syntax.Binary(statement.operator, statement.target, statement.value, statement.span)
        self.store(target, lambda: self.binary(link, before))

    def _assign_as_tket(self, target: Place, expression: syntax.Expression) -> None:
        """tket adds assignment to version 2. Registers of any widths compute as integers, and the result is cut."""
        self.registers_are_integers = True
        value = self.integer(expression)
        self.registers_are_integers = False
        type = places.type_of(target)
        self.write(target, word(type, value.bits(type.width)))

    def _declaration(self, statement: syntax.Declaration) -> None:
        name, type = statement.name.name, self.type(statement.type)
        shape = [self.known(size) for size in statement.type.dimensions or []]
        if statement.type.dimensions == [] or len(shape) > MAX_DIMENSIONS or min(shape, default=0) < 0:
            raise Fault(f"an array has from 1 to {MAX_DIMENSIONS} dimensions, each with a size that is not negative")
        if shape and type.kind == "stretch":
            raise Fault("an array cannot hold a `stretch`")
        width = type.width if type.kind in ("bit", "qubit") else 1
        size = math.prod(max(1, length) for length in (*shape, width))
        top_level = self.scope is self.globals
        if size + self.declared > MAX_DECLARED:
            raise Fault(f"the file declares more than the limit of {MAX_DECLARED:,} qubits, bits and array elements")
        if top_level:
            self.declared += size
        else:
            self.writer.spend(size // 2)
        if type.kind == "qubit":
            wires = [self.writer.wire() for _ in range(type.width)]
            single = statement.type.size is None
            self.labels.update((wire, name if single else f"{name}_{i}") for i, wire in enumerate(wires))
            place: Place = Qubits(wires, single)
        else:
            place = self.storage(name, type, shape, top_level)
            if statement.role == "input":
                self.inputs.give(statement, type, partial(self.fill, place), self.value)
            elif statement.value:
                self.fill(place, statement.value)
            if statement.role == "const":
                for variable in places.variables(place):
                    if isinstance(variable.value, Word | Float) and not variable.value.known:
                        raise Fault("a constant must not depend on measurements")
                    variable.constant, variable.born = True, math.inf
        self.scope.declare(statement.name, place, shared=statement.role in ("const", "input"))
        if top_level and statement.role != "const":
            self.registers[statement] = place

    def circuit(self, program: syntax.Program) -> Circuit:
        for statement in program.statements:
            if isinstance(statement, syntax.Declaration) and statement.name.name not in self.globals.names:
                # Every run has reached an `end` before it.
                self.execute(statement if statement.role == "const" else evolve(statement, value=None))
        quantum = [(it.name.name, place.wires) for it, place in self.registers.items() if isinstance(place, Qubits)]
        for number, wire in sorted(self.physical.items()):
            quantum.append((f"${number}", [wire]))
            self.labels[wire] = f"q_{number}"
        results = classical_results(self.writer, self.registers)
        notes = list(self.writer.notes)
        if not any(bits for _, bits in results):
            results = [(name, tuple(2 * wire for wire in wires)) for name, wires in quantum]
            notes.insert(0, "the file has no classical result, so all its qubits are read out")
        elif quantum and all(bit <= TRUE for _, bits in results for bit in bits):
            notes.insert(0, "no measurement reaches the result")
        qubits = [wire for _, wires in quantum for wire in wires]
        return Circuit(self.writer.block, qubits, results, self.labels, notes, program.span)
