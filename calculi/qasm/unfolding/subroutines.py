"""The fourth layer: calls of functions and subroutines, which are inlined, and the copying of values that they need."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from calculi.qasm import syntax
from calculi.qasm.circuit import Wire
from calculi.qasm.unfolding import arrays, places
from calculi.qasm.unfolding.arrays import MAX_DIMENSIONS, ArrayType
from calculi.qasm.unfolding.classical import arithmetic
from calculi.qasm.unfolding.control import Control
from calculi.qasm.unfolding.expressions import FAULTS, located
from calculi.qasm.unfolding.places import Array, Bits, Choice, Place, Qubits, Variable
from calculi.qasm.unfolding.scopes import Scope
from calculi.qasm.unfolding.static_analysis import always_returns
from calculi.qasm.unfolding.writer import Writer
from calculi.qasm.values import (
    BIT,
    BOOL,
    UINT,
    Fault,
    Number,
    Type,
    Unusable,
    Value,
    Word,
)
from msiam_base.budget import checkpoint
from msiam_base.formatting import counted
from msiam_base.text.diagnostics import SourceError, did_you_mean

# Unfolding a call takes about as long as this many gates.
_CALL_STEPS = 10
_BUILT_IN = (
    "arccos, arcsin, arctan, ceiling, cos, exp, floor, log, mod, popcount, pow, rotl, rotr, sin, sizeof, sqrt and tan"
)


class Subroutines(Control):
    """`result` is what the running subroutine will return. `labels` has a name for each wire that the file names."""

    def __init__(self, writer: Writer, version: int) -> None:
        super().__init__(writer, version)
        self.labels: dict[Wire, str] = {}
        self.result: Variable | None = None
        self.subroutine_ranks: dict[str, int] = {}
        self.least_steps: dict[str, int] = {}

    def fill(self, target: Place, expression: syntax.Expression) -> None:
        if arrays.shape(target):
            self._fill_array(target, expression)
        elif isinstance(expression, syntax.Measurement) and target != Bits([]):
            self.record(target, self.number(expression))
        elif target != Bits([]):
            self.store(target, lambda: self.operand(expression))

    def store(self, target: Place, evaluate: Callable[[], Value]) -> None:
        outside = self.in_angle, self.in_index
        self.in_angle, self.in_index = places.type_of(target).kind in ("float", "angle"), False
        value = evaluate()
        self.in_angle, self.in_index = outside
        self.write(target, value)

    def _fill_array(self, target: Place, expression: syntax.Expression) -> None:
        """Each item of a list in braces is converted. An array is not."""
        wanted, outside = arrays.type_of(target), self.in_angle
        self.in_angle = wanted.element.kind in ("float", "angle")
        source, self.in_angle = self.place(expression), outside
        pairs = list(arrays.paired(target, source))
        if not isinstance(expression, syntax.Braces) and not wanted.admits(given := arrays.type_of(source)):
            raise Fault(f"expected an `{wanted}`, not an `{given}`")
        self.writer.spend(len(pairs))
        for place, value in [(place, self.read(item)) for place, item in pairs]:
            checkpoint()
            self.write(place, value)

    def record(self, target: Place, outcome: Number) -> None:
        if isinstance(target, Bits) and isinstance(outcome, Word):
            if len(target.parts) != outcome.width:
                qubits = counted(outcome.width, "qubit", commas=False)
                raise Fault(f"this measures {qubits} into {counted(len(target.parts), 'bit', commas=False)}")
            for (variable, _), bit in zip(target.parts, outcome.bits(), strict=True):
                self.labels.setdefault(bit >> 1, variable.name)
        self.write(target, outcome)

    def storage(self, name: str, type: Type, shape: Sequence[int], top_level: bool = False) -> Place:
        checkpoint()
        if shape:
            elements = [self.storage(name, type, shape[1:], top_level) for _ in range(max(1, shape[0]))]
            return Array(elements) if shape[0] else Array([], elements[0])
        if type.kind == "bit":
            names = [name] if type.width == 1 else [f"{name}_{i}" for i in range(type.width)]
            place: Place = Bits([(self.variable(BIT, name=own), 0) for own in names])
        else:
            place = self.variable(type, name=name)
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
        elif name != "sizeof":
            # A built-in function with a similar name, as `sin` is to `sinh`, would give another answer.
            hint = did_you_mean(name, self.subroutines) or f"the built-in ones are {_BUILT_IN}"
            raise Fault(f"there is no function `{name}`", hint)
        elif count not in (1, 2):
            raise Fault(f"`sizeof` takes 1 or 2 arguments, not {count}")

    def call(self, call: syntax.Call) -> Value:
        self.check_call(call)
        name = call.function.name
        if name in self.subroutines:
            return self._inline(self.subroutines[name], call)
        if name == "sizeof":
            return self._size(*call.arguments)
        if name in ("mod", "pow"):
            left, right = call.arguments
            link = syntax.Binary("%" if name == "mod" else "**", left, right, call.span)
            return self.binary(link, self.number(left))
        return arithmetic.function(self.writer, name, [self.number(argument) for argument in call.arguments])

    def _size(self, array: syntax.Expression, dimension: syntax.Expression | None = None) -> Word:
        """A register counts as an array of one dimension."""
        place = self.place(array)
        shape = arrays.shape(place) or [places.length(place)]
        number = self.known(dimension) if dimension else 0
        if not 0 <= number < len(shape):
            hint = f"it has {counted(len(shape), 'dimension', commas=False)}, and the first is 0"
            raise Fault("the array has no such dimension", hint)
        return Word(UINT, shape[number])

    def _inline(self, subroutine: syntax.Subroutine, call: syntax.Call) -> Value:
        name = subroutine.name.name
        if self.least_steps[name] > self.writer.steps:
            self.writer.spend(self.least_steps[name])
        if self.in_gate and any(type.kind == "qubit" for type, _ in subroutine.parameters):
            raise Fault("a gate cannot call a subroutine on qubits")
        self.writer.spend(_CALL_STEPS)
        caller, scope = self.scope, self._parameters(subroutine, call)
        outside = self.flags, self.result, self.rank, self.in_angle, self.in_index, self.in_gate
        self.scope = scope
        result = self.variable(self.scalar_type(subroutine.result)) if subroutine.result else None
        self.flags = self.flags._replace(returned=self.variable(BOOL))
        self.result, self.rank = result, self.subroutine_ranks[name]
        self.in_angle = self.in_index = self.in_gate = False
        as_integers, self.registers_are_integers = self.registers_are_integers, False
        self.block(subroutine.body, scope)
        self.registers_are_integers = as_integers
        if result:
            self._check_returned(subroutine)
        self.flags, self.result, self.rank, self.in_angle, self.in_index, self.in_gate = outside
        self.scope = caller
        return result.value if result else Unusable(f"`{name}` returns no value")

    def _check_returned(self, subroutine: syntax.Subroutine) -> None:
        returned, cause = self.flags.returned.value, f"`{subroutine.name.name}` ends without returning a value"
        assert isinstance(returned, Word)
        if returned.content == 0:
            raise Fault(cause)
        if not returned.known and not always_returns(subroutine.body):
            self.writer.fail(returned.bits()[0] ^ 1, subroutine.span, cause)

    def _parameters(self, subroutine: syntax.Subroutine, call: syntax.Call) -> Scope:
        """The scope of a call. `taken` has the qubits, and the elements of mutable arrays, that it has been given."""
        caller, scope = self.scope, Scope(self.globals, sealed=True)
        taken: set[Wire | Variable] = set()
        for (type_name, parameter), argument in zip(subroutine.parameters, call.arguments, strict=True):
            self.scope = scope
            type = self.type(type_name)
            shape, self.scope = self._shape(type_name), caller
            try:
                if shape:
                    place = self._array_argument(ArrayType(type, shape), parameter.name, argument)
                else:
                    place = self._argument(type_name, type, parameter.name, argument)
                if isinstance(place, Qubits):
                    _take(taken, place.wires, f"`{subroutine.name.name}` is given the same qubit twice")
                elif shape and type_name.access == "mutable" and len(subroutine.parameters) > 1:
                    _take(taken, places.variables(place), "two `mutable` arrays of one call must not overlap")
                scope.declare(parameter, place)
            except FAULTS as fault:
                raise located(fault, argument.span) from None
        return scope

    def _shape(self, type_name: syntax.TypeName) -> Sequence[int | None]:
        """Of a parameter. It is empty unless that is an array."""
        if type_name.dimensions is None:
            return []
        rank = self.known(type_name.rank) if type_name.rank else len(type_name.dimensions)
        if not 1 <= rank <= MAX_DIMENSIONS:
            raise SourceError(f"an array has from 1 to {MAX_DIMENSIONS} dimensions", type_name.span)
        return [self.known(size) for size in type_name.dimensions] or [None] * rank

    def _array_argument(self, wanted: ArrayType, name: str, argument: syntax.Expression) -> Place:
        """An array is passed by reference. A list in braces is first stored in a new one."""
        if isinstance(argument, syntax.Binary) and argument.operator == "++":
            self.writer.note(argument.span, "OpenQASM has no `++` in an argument; its arrays are passed by reference")
        place = self.place(argument)
        shape = arrays.shape(place)
        if not shape:
            raise Fault(f"`{name}` takes an array")
        if isinstance(argument, syntax.Braces):
            items, place = place, self.storage(name, wanted.element, shape)
            for element, item in arrays.paired(place, items):
                self.write(element, self.read(item))
        if not wanted.admits(given := arrays.type_of(place)):
            raise Fault(f"`{name}` takes an `{wanted}`, not an `{given}`")
        return place

    def _argument(self, type_name: syntax.TypeName, type: Type, name: str, argument: syntax.Expression) -> Place:
        """Qubits are passed by reference, and classical values are copied."""
        if type.kind != "qubit":
            place = self.storage(name, type, [])
            self.fill(place, argument)
            return place

        def fitted(given: Place) -> Qubits:
            assert isinstance(given, Qubits)
            if len(given.wires) != type.width:
                raise Fault(f"`{name}` takes {counted(type.width, 'qubit', commas=False)}, not {len(given.wires)}")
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
        raise Fault(f"`{name}` takes {counted(wanted, 'argument', commas=False)}, not {given}")


def _take(taken: set[Wire | Variable], more: Iterable[Wire | Variable], refusal: str) -> None:
    for item in more:
        if item in taken:
            raise Fault(refusal)
        taken.add(item)
