"""The fourth layer: calls of functions and subroutines, which are inlined, and the copying of values that they need."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from calculi.qasm import arithmetic, places, syntax
from calculi.qasm.circuit import Wire
from calculi.qasm.control import Control
from calculi.qasm.expressions import FAULTS, located
from calculi.qasm.gates import counted
from calculi.qasm.logic import Writer
from calculi.qasm.places import Array, Bits, Choice, Place, Qubits, Variable
from calculi.qasm.scopes import Scope
from calculi.qasm.values import (
    BIT,
    BOOL,
    DURATION,
    LITERAL,
    Fault,
    Number,
    Type,
    Unusable,
    Value,
    Word,
)
from pcf.text.diagnostics import did_you_mean

MAX_DIMENSIONS = 7
# Unfolding a call takes about as long as this many gates.
_CALL_STEPS = 10


class Subroutines(Control):
    """`result` is what the running subroutine will return. `labels` has a name for each wire that the file names."""

    def __init__(self, writer: Writer, version: int) -> None:
        super().__init__(writer, version)
        self.labels: dict[Wire, str] = {}
        self.result: Variable | None = None
        self.subroutine_ranks: dict[str, int] = {}
        self.least_steps: dict[str, int] = {}

    def fill(self, target: Place, expression: syntax.Expression) -> None:
        if isinstance(target, Array):
            source = self.place(expression)
            self.writer.spend(len(leaves := list(_leaves(target, source))))
            for place, value in [(place, self.read(given)) for place, given in leaves]:
                self.write(place, value)
        elif isinstance(target, Variable) and target.type.kind in ("duration", "stretch"):
            return
        elif target != Bits([]):
            store = self.record if isinstance(expression, syntax.Measurement) else self.write
            outside = self.in_angle
            self.in_angle = isinstance(target, Variable) and target.type.kind in ("float", "angle")
            value, self.in_angle = self.number(expression), outside
            store(target, value)

    def record(self, target: Place, outcome: Number) -> None:
        if isinstance(target, Bits) and isinstance(outcome, Word):
            if len(target.parts) != outcome.width:
                raise Fault(f"this measures {counted(outcome.width, 'qubit')} into {counted(len(target.parts), 'bit')}")
            for (variable, _), bit in zip(target.parts, outcome.bits(), strict=True):
                self.labels.setdefault(bit >> 1, variable.name)
        self.write(target, outcome)

    def storage(self, name: str, type: Type, shape: Sequence[int], top_level: bool = False) -> Place:
        if shape:
            return Array([self.storage(name, type, shape[1:], top_level) for _ in range(shape[0])])
        if type.kind == "bit":
            names = [name] if type.width == 1 else [f"{name}_{i}" for i in range(type.width)]
            place: Place = Bits([(self.variable(BIT, name=own), 0) for own in names])
        else:
            place = self.variable(type, DURATION if type.kind in ("duration", "stretch") else None, name)
        if top_level:
            # It is 0 in a run that reaches an `end` before its declaration.
            for variable in places.variables(place):
                variable.born = 0
        return place

    def define_subroutine(self, subroutine: syntax.Subroutine) -> None:
        name = subroutine.name.name
        self.check_new(subroutine.name)
        steps = _CALL_STEPS
        for statement in subroutine.body:
            if not isinstance(statement, syntax.Evaluation | syntax.GateCall | syntax.Run):
                break
            if isinstance(statement, syntax.Evaluation) and isinstance(statement.value, syntax.Call):
                steps += self.least_steps.get(statement.value.function.name, 0)
        self.subroutines[name], self.subroutine_ranks[name], self.least_steps[name] = (
            subroutine,
            len(self.defined),
            steps,
        )

    def check_call(self, call: syntax.Call) -> None:
        name, count = call.function.name, len(call.arguments)
        if name in self.subroutines:
            _check_count(name, len(self.subroutines[name].parameters), count)
        elif name in arithmetic.FUNCTIONS:
            _check_count(name, arithmetic.FUNCTIONS[name], count)
        elif name in self.defined or name in self.library:
            raise Fault(f"`{name}` is a gate, so its qubits come after the brackets")
        elif name != "sizeof" or count not in (1, 2):
            hint = did_you_mean(name, [*self.subroutines, *arithmetic.FUNCTIONS])
            raise Fault(f"there is no function `{name}`", hint)

    def call(self, call: syntax.Call) -> Value:
        self.check_call(call)
        name, count = call.function.name, len(call.arguments)
        if name in self.subroutines:
            return self._inline(self.subroutines[name], call)
        if name == "sizeof":
            place = self.place(call.arguments[0])
            for _ in range(min(self.known(call.arguments[1]), MAX_DIMENSIONS) if count == 2 else 0):
                if not isinstance(place, Array) or not isinstance(place := place.elements[0], Array):
                    raise Fault("the array has no such dimension")
            return Word(LITERAL, places.length(place))
        return arithmetic.function(self.writer, name, [self.number(argument) for argument in call.arguments])

    def _inline(self, subroutine: syntax.Subroutine, call: syntax.Call) -> Value:
        name = subroutine.name.name
        if self.least_steps[name] > self.writer.steps:
            self.writer.spend(self.least_steps[name])
        if self.in_gate and any(type.kind == "qubit" for type, _ in subroutine.parameters):
            raise Fault("a gate cannot call a subroutine on qubits")
        self.writer.spend(_CALL_STEPS)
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
            place = self.storage(name, type, [])
            self.fill(place, argument)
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

    def leave(self, statement: syntax.Jump) -> None:
        if statement.kind == "end" and self.result:
            raise Fault("`end` is not supported in a subroutine that returns a value")
        if statement.kind == "return" and (statement.value is None) != (self.result is None):
            raise Fault(f"this subroutine returns {'a' if self.result else 'no'} value")
        if statement.value and self.result:
            self.fill(self.result, statement.value)
        self.jump(self.flags[("end", "return", "break", "continue").index(statement.kind)])


def _check_count(name: str, wanted: int, given: int) -> None:
    if wanted != given:
        raise Fault(f"`{name}` takes {counted(wanted, 'argument')}, not {given}")


def _leaves(target: Place, source: Place) -> Iterator[tuple[Place, Place]]:
    if not isinstance(target, Array):
        yield target, source
    elif isinstance(source, Array) and len(source.elements) == len(target.elements):
        for pair in zip(target.elements, source.elements, strict=True):
            yield from _leaves(*pair)
    else:
        raise Fault(f"expected an array of {counted(len(target.elements), 'element')}")
