"""The last layer: declarations, subroutines and the other statements, and the choice of the results."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from calculi.qasm import arithmetic, places, syntax
from calculi.qasm.circuit import Circuit, Wire
from calculi.qasm.control import Control
from calculi.qasm.expressions import FAULTS, located
from calculi.qasm.gates import counted
from calculi.qasm.inputs import Inputs
from calculi.qasm.limits import MAX_DECLARED, deep_stack
from calculi.qasm.logic import Writer
from calculi.qasm.places import Array, Bits, Choice, Place, Qubits, Variable
from calculi.qasm.scopes import Scope
from calculi.qasm.values import BIT, BOOL, DURATION, LITERAL, TRUE, Bit, Fault, Number, Type, Unusable, Value, Word
from pcf.text.diagnostics import SourceError, did_you_mean

_MAX_DIMENSIONS = 7


def unfold(program: syntax.Program, inputs: Mapping[str, object]) -> Circuit:
    """Work out all that does not depend on measurements."""
    file = _File(program, Inputs(program, inputs))
    with deep_stack():
        try:
            file.sequence(program.statements, file.execute)
        except RecursionError:
            raise SourceError("calls and brackets are nested too deeply here", file.writer.span) from None
    return file.circuit(program)


class _File(Control):
    """`registers` holds the top-level declarations. `result` is what the running subroutine will return."""

    def __init__(self, program: syntax.Program, inputs: Inputs) -> None:
        super().__init__(Writer(program.span, program.tokens), program.version)
        self.inputs = inputs
        self.registers: dict[syntax.Declaration, Place] = {}
        self.labels: dict[Wire, str] = {}
        self.declared = 0
        self.result: Variable | None = None
        self.subroutine_ranks: dict[str, int] = {}
        self.least_steps: dict[str, int] = {}

    def execute(self, statement: syntax.Statement) -> None:
        writer = self.writer
        outside = writer.span
        if not self.in_gate:
            writer.span = statement.span
        try:
            writer.spend(1)
            if isinstance(statement, syntax.GateCall):
                self.apply(statement)
            else:
                self._other(statement)
        except FAULTS as fault:
            raise located(fault, statement.span) from None
        writer.span = outside

    def _other(self, statement: syntax.Statement) -> None:
        match statement:
            case syntax.Assignment():
                self._assignment(statement)
            case syntax.Conditional():
                then, otherwise = (partial(self.block, body) for body in (statement.then, statement.otherwise))
                self.either(self.condition(statement.condition), then, otherwise if statement.otherwise else None)
            case syntax.Reset():
                self.each([self.qubits(statement.qubits)], lambda qubits: list(map(self.writer.reset, qubits.wires)))
            case syntax.Idle():
                for operand in statement.operands:
                    self.qubits(operand)
            case syntax.Declaration():
                self._declaration(statement)
            case syntax.Evaluation():
                self.value(statement.value)
            case syntax.Alias():
                self.scope.declare(statement.name, self.place(statement.target))
            case syntax.For():
                self.for_loop(statement)
            case syntax.While():
                self.while_loop(statement)
            case syntax.Switch():
                self.switch(statement)
            case syntax.Block():
                self.block(statement.body)
            case syntax.Jump():
                self._jump(statement)
            case syntax.GateDefinition():
                self.define(statement)
            case syntax.Subroutine():
                self._subroutine(statement)
            case syntax.Library():
                self.include_library()

    def _assignment(self, statement: syntax.Assignment) -> None:
        if isinstance(statement.value, syntax.Measurement) and not statement.operator:
            outcome = self.number(statement.value)
            self._record(self.place(statement.target), outcome)
            return
        target = self.place(statement.target)
        if statement.operator:
            before = self.read(target)
            if isinstance(before, Unusable):
                if before is not DURATION:
                    raise Fault(*before)
                return
            self.write(target, arithmetic.binary(self.writer, statement.operator, before, self.number(statement.value)))
        else:
            self._fill(target, statement.value)

    def _fill(self, target: Place, expression: syntax.Expression) -> None:
        if isinstance(target, Array):
            source = self.place(expression)
            self.writer.spend(len(leaves := list(_leaves(target, source))))
            for place, value in [(place, self.read(given)) for place, given in leaves]:
                self.write(place, value)
        elif isinstance(target, Variable) and target.type.kind in ("duration", "stretch"):
            return
        elif target != Bits([]):
            store = self._record if isinstance(expression, syntax.Measurement) else self.write
            store(target, self.number(expression))

    def _record(self, target: Place, outcome: Number) -> None:
        if isinstance(target, Bits) and isinstance(outcome, Word):
            if len(target.parts) != outcome.width:
                raise Fault(f"this measures {counted(outcome.width, 'qubit')} into {counted(len(target.parts), 'bit')}")
            for (variable, _), bit in zip(target.parts, outcome.bits(), strict=True):
                self.labels.setdefault(bit >> 1, variable.name)
        self.write(target, outcome)

    def _declaration(self, statement: syntax.Declaration) -> None:
        name, type = statement.name.name, self.type(statement.type)
        shape = [self.known(size) for size in statement.type.dimensions or []]
        if statement.type.dimensions == [] or len(shape) > _MAX_DIMENSIONS or min(shape, default=1) < 1:
            raise Fault(f"an array has from 1 to {_MAX_DIMENSIONS} dimensions, each of size 1 at least")
        size = math.prod(shape) * (max(1, type.width) if type.kind in ("bit", "qubit") else 1)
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
            place = self._storage(name, type, shape, top_level)
            if statement.role == "input":
                self.inputs.give(statement, type, partial(self._fill, place), self.value)
            elif statement.value:
                self._fill(place, statement.value)
            if statement.role == "const":
                for variable in _variables(place):
                    if not isinstance(variable.value, Unusable) and not variable.value.known:
                        raise Fault("a constant must not depend on measurements")
                    variable.constant, variable.born = True, math.inf
        self.scope.declare(statement.name, place, shared=statement.role in ("const", "input"))
        if top_level and statement.role != "const":
            self.registers[statement] = place

    def _storage(self, name: str, type: Type, shape: Sequence[int], top_level: bool = False) -> Place:
        if shape:
            return Array([self._storage(name, type, shape[1:], top_level) for _ in range(shape[0])])
        if type.kind == "bit":
            names = [name] if type.width == 1 else [f"{name}_{i}" for i in range(type.width)]
            place: Place = Bits([(self.variable(BIT, name=own), 0) for own in names])
        else:
            place = self.variable(type, DURATION if type.kind in ("duration", "stretch") else None, name)
        if top_level:
            # It is 0 in a run that reaches an `end` before its declaration.
            for variable in _variables(place):
                variable.born = 0
        return place

    def _subroutine(self, subroutine: syntax.Subroutine) -> None:
        name = subroutine.name.name
        self.check_new(subroutine.name)
        steps = 1
        for statement in subroutine.body:
            if not isinstance(statement, syntax.Evaluation | syntax.GateCall):
                break
            if isinstance(statement, syntax.Evaluation) and isinstance(statement.value, syntax.Call):
                steps += self.least_steps.get(statement.value.function.name, 0)
        self.subroutines[name], self.subroutine_ranks[name], self.least_steps[name] = (
            subroutine,
            len(self.defined),
            steps,
        )

    def call(self, call: syntax.Call) -> Value:
        name, count = call.function.name, len(call.arguments)
        if name in self.subroutines:
            return self._inline(self.subroutines[name], call)
        if name == "sizeof" and count in (1, 2):
            place = self.place(call.arguments[0])
            for _ in range(min(self.known(call.arguments[1]), _MAX_DIMENSIONS) if count == 2 else 0):
                if not isinstance(place, Array) or not isinstance(place := place.elements[0], Array):
                    raise Fault("the array has no such dimension")
            return Word(LITERAL, places.length(place))
        if name in arithmetic.FUNCTIONS:
            _check_count(name, arithmetic.FUNCTIONS[name], count)
            return arithmetic.function(self.writer, name, [self.number(argument) for argument in call.arguments])
        if name in self.defined or name in self.library:
            raise Fault(f"`{name}` is a gate, so its qubits come after the brackets")
        raise Fault(f"there is no function `{name}`", did_you_mean(name, [*self.subroutines, *arithmetic.FUNCTIONS]))

    def _inline(self, subroutine: syntax.Subroutine, call: syntax.Call) -> Value:
        name = subroutine.name.name
        _check_count(name, len(subroutine.parameters), len(call.arguments))
        if self.least_steps[name] > self.writer.steps:
            self.writer.spend(self.least_steps[name])
        if self.in_gate and any(type.kind == "qubit" for type, _ in subroutine.parameters):
            raise Fault("a gate cannot call a subroutine on qubits")
        caller, scope = self.scope, Scope(self.globals, sealed=True)
        for (type_name, parameter), argument in zip(subroutine.parameters, call.arguments, strict=True):
            self.scope = scope
            type, self.scope = self.type(type_name), caller
            try:
                scope.declare(parameter, self._argument(type_name, type, parameter.name, argument))
            except FAULTS as fault:
                raise located(fault, argument.span) from None
        outside = self.flags, self.result, self.rank, self.in_angle, self.in_gate
        self.scope = scope
        result = self.variable(self.type(subroutine.result)) if subroutine.result else None
        self.flags = self.flags._replace(returned=self.variable(BOOL))
        self.result, self.rank, self.in_angle, self.in_gate = result, self.subroutine_ranks[name], False, False
        self.block(subroutine.body, scope)
        if result and self.flags.returned.value == Word(BOOL, 0):
            raise Fault(f"`{name}` ends without returning a value")
        self.flags, self.result, self.rank, self.in_angle, self.in_gate = outside
        self.scope = caller
        return result.value if result else Unusable(f"`{name}` returns no value")

    def _argument(self, type_name: syntax.TypeName, type: Type, name: str, argument: syntax.Expression) -> Place:
        """Qubits and arrays are passed by reference, and the rest by value."""
        if type_name.dimensions is not None:
            place = self.place(argument)
            if not isinstance(place, Array):
                raise Fault(f"`{name}` takes an array")
            return place
        if type.kind != "qubit":
            place = self._storage(name, type, [])
            self._fill(place, argument)
            return place

        def fitted(given: Place) -> Qubits:
            assert isinstance(given, Qubits)
            if len(given.wires) != type.width:
                raise Fault(f"`{name}` takes {counted(type.width, 'qubit')}, not {len(given.wires)}")
            return Qubits(given.wires, type_name.size is None)

        qubits = self.qubits(argument)
        if isinstance(qubits, Choice):
            return Choice([(guard, fitted(alternative)) for guard, alternative in qubits.alternatives])
        return fitted(qubits)

    def _jump(self, statement: syntax.Jump) -> None:
        if statement.kind == "end" and self.result:
            raise Fault("`end` is not supported in a subroutine that returns a value")
        if statement.kind == "return" and (statement.value is None) != (self.result is None):
            raise Fault(f"this subroutine returns {'a' if self.result else 'no'} value")
        if statement.value and self.result:
            self._fill(self.result, statement.value)
        self.jump(self.flags[("end", "return", "break", "continue").index(statement.kind)])

    def circuit(self, program: syntax.Program) -> Circuit:
        for statement in program.statements:
            if (
                isinstance(statement, syntax.Declaration)
                and statement not in self.registers
                and statement.role != "const"
            ):
                # The run has reached an `end` before it.
                self._declaration(syntax.Declaration("", statement.type, statement.name, None, statement.span))
        quantum = [(it.name.name, place.wires) for it, place in self.registers.items() if isinstance(place, Qubits)]
        for number, wire in sorted(self.physical.items()):
            quantum.append((f"${number}", [wire]))
            self.labels[wire] = f"q_{number}"
        results, notes = self._classical_results(), list(self.writer.notes)
        if not any(bits for _, bits in results):
            results = [(name, tuple(2 * wire for wire in wires)) for name, wires in quantum]
            notes.insert(0, "the file has no classical result, so all its qubits are read out")
        elif quantum and all(bit <= TRUE for _, bits in results for bit in bits):
            notes.insert(0, "no measurement reaches the result")
        qubits = [wire for _, wires in quantum for wire in wires]
        return Circuit(self.writer.block, qubits, results, self.labels, notes, program.span)

    def _classical_results(self) -> list[tuple[str, tuple[Bit, ...]]]:
        """The bit registers and the outputs. Failing those, the variables that depend on measurements."""
        chosen, measured = [], []
        for declaration, place in self.registers.items():
            name = declaration.name.name
            if isinstance(place, Bits):
                chosen.append((name, places.read_bits(place).bits() if place.parts else ()))
            elif isinstance(place, Variable) and isinstance(place.value, Word):
                if declaration.role == "output":
                    chosen.append((name, place.value.bits()))
                elif not place.value.known:
                    measured.append((name, place.value.bits()))
            elif declaration.role == "output":
                self.writer.note(declaration.span, f"the output `{name}` is not shown, since it is no string of bits")
        return chosen or measured


def _check_count(name: str, wanted: int, given: int) -> None:
    if wanted != given:
        raise Fault(f"`{name}` takes {counted(wanted, 'argument')}, not {given}")


def _variables(place: Place) -> Iterator[Variable]:
    if isinstance(place, Variable):
        yield place
    elif isinstance(place, Bits):
        yield from (variable for variable, _ in place.parts)
    elif isinstance(place, Array):
        for element in place.elements:
            yield from _variables(element)


def _leaves(target: Place, source: Place) -> Iterator[tuple[Place, Place]]:
    if not isinstance(target, Array):
        yield target, source
    elif isinstance(source, Array) and len(source.elements) == len(target.elements):
        for pair in zip(target.elements, source.elements, strict=True):
            yield from _leaves(*pair)
    else:
        raise Fault(f"expected an array of {counted(len(target.elements), 'element')}")
