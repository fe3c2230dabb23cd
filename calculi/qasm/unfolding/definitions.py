"""The gates and subroutines that a file can use, and the checks of a call that need no value."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple, TypeAlias, assert_never

from attrs import evolve

from calculi.qasm import syntax
from calculi.qasm.dialects import hint_for_gate
from calculi.qasm.faults import Fault
from calculi.qasm.gate_library import BRAKET_LIBRARY, BRAKET_U, GATES, Builtin
from calculi.qasm.syntax import Expression, Statement
from calculi.qasm.unfolding.classical import arithmetic
from calculi.qasm.unfolding.scopes import declared_twice
from msiam_base.formatting import counted
from msiam_base.text.diagnostics import SourceError, did_you_mean

# Unfolding a call of a subroutine takes about as long as this many gates.
CALL_STEPS = 10
# Qiskit passes amplitudes and Pauli strings to gates that have them built into their bodies.
_NO_ANGLE = re.compile(r"[0-9]j\b|^[IXYZ]+$")
_BUILT_IN_FUNCTIONS = (
    "arccos, arcsin, arctan, ceiling, cos, exp, floor, log, mod, popcount, pow, rotl, rotr, sin, sizeof, sqrt and tan"
)


class DefinedGate(NamedTuple):
    """A gate of the file's own, with its numbers of angles and of qubits.

    Its body sees the `earlier_gates` that the file has defined before it, and unfolds to `least_steps` or more.
    """

    angles: int
    qubits: int
    definition: syntax.GateDefinition
    earlier_gates: int
    least_steps: int


class DefinedSubroutine(NamedTuple):
    """A subroutine, with `earlier_gates` and `least_steps` as a `DefinedGate` has them."""

    definition: syntax.Subroutine
    earlier_gates: int
    least_steps: int


KnownGate: TypeAlias = Builtin | DefinedGate


class Definitions:
    """The tables of gates and subroutines. A gate of the file hides the library's, but only from the code after it."""

    def __init__(self, version: int) -> None:
        self.version = version
        self.library = GATES[version]
        # The names of the built-in files that are included.
        self.included: set[str] = set()
        self.gates: dict[str, DefinedGate] = {}
        self.subroutines: dict[str, DefinedSubroutine] = {}

    def include_library(self, name: str) -> None:
        self.included.add(name)
        if name == BRAKET_LIBRARY:
            self.library = self.library | {"U": BRAKET_U}

    def define_gate(self, definition: syntax.GateDefinition) -> None:
        self._check_new(definition.name)
        if not definition.qubits and self.version == 2:
            raise SourceError("a gate acts on one qubit at least", definition.span)
        if definition.name.name == "delay" and definition.body is None:
            # This is how Qiskit writes a delay in version 2.
            definition = evolve(definition, body=[])
        steps = self._check_gate_body((definition.body or [])[self._leading_resets(definition) :])
        angles, qubits = len(definition.parameters), len(definition.qubits)
        self.gates[definition.name.name] = DefinedGate(angles, qubits, definition, len(self.gates), steps)

    def define_subroutine(self, definition: syntax.Subroutine) -> None:
        self._check_new(definition.name)
        # The calls that surely run are those before the first statement that might jump.
        steps = CALL_STEPS
        for statement in definition.body:
            if not isinstance(statement, syntax.Evaluation | syntax.GateCall | syntax.GateRun):
                break
            if isinstance(statement, syntax.Evaluation) and isinstance(statement.value, syntax.Call):
                called = self.subroutines.get(statement.value.function.name)
                steps += called.least_steps if called else 0
        self.subroutines[definition.name.name] = DefinedSubroutine(definition, len(self.gates), steps)

    def find_gate(self, call: syntax.GateCall, visible_gates: float = math.inf) -> KnownGate:
        """The gate that a call names, where only the first `visible_gates` of the file's own are seen."""
        name = call.name
        own = self.gates.get(name.name)
        gate = own if own and own.earlier_gates < visible_gates else self.library.get(name.name)
        if gate:
            return gate
        if name.name in self.subroutines:
            raise SourceError(f"`{name.name}` is a subroutine, not a gate", name.span, f"call it as `{name.name}(...)`")
        known: dict[str, KnownGate] = {**self.library, **self.gates}
        fitting = [it for it, gate in known.items() if _fits(call, gate)]
        raise SourceError(f"there is no gate `{name.name}`", name.span, hint_for_gate(name.name, fitting, self.gates))

    def as_gate_call(self, statement: syntax.Evaluation) -> syntax.GateCall | None:
        """The call in `name(arguments);`, if that names a gate on no qubit, as Qiskit's `global_phase` is."""
        call = statement.value
        if not isinstance(call, syntax.Call):
            return None
        name = call.function.name
        if name in self.gates:
            is_gate = self.gates[name].qubits == 0
        else:
            is_gate = name == "global_phase" and name not in self.subroutines
        return syntax.GateCall([], call.function, call.arguments, [], call.span) if is_gate else None

    def check_call(self, call: syntax.Call) -> None:
        """Refuse a call unless it names a subroutine or a function, and has its number of arguments."""
        name, given = call.function.name, len(call.arguments)
        if name in self.subroutines:
            _check_argument_count(name, len(self.subroutines[name].definition.parameters), given)
        elif name in arithmetic.FUNCTIONS:
            _check_argument_count(name, arithmetic.FUNCTIONS[name], given)
        elif name in self.gates or name in self.library:
            raise Fault(f"`{name}` is a gate, so its qubits come after the brackets")
        elif name != "sizeof":
            # A built-in function with a similar name, as `sin` is to `sinh`, would give another answer.
            hint = did_you_mean(name, self.subroutines) or f"the built-in ones are {_BUILT_IN_FUNCTIONS}"
            raise Fault(f"there is no function `{name}`", hint)
        elif given not in (1, 2):
            raise Fault(f"`sizeof` takes 1 or 2 arguments, not {given}")

    def _check_new(self, name: syntax.Name) -> None:
        earlier = self.gates.get(name.name) or self.subroutines.get(name.name)
        if earlier:
            raise declared_twice(name, earlier.definition.span)

    def _leading_resets(self, definition: syntax.GateDefinition) -> int:
        """The number of resets that begin a gate. In version 2, that is how Qiskit writes `initialize`."""
        if self.version != 2 or not definition.name.name.startswith("initialize"):
            return 0
        return len(list(takewhile(lambda it: isinstance(it, syntax.Reset), definition.body or [])))

    def _check_gate_body(self, body: Sequence[Statement]) -> int:
        """Refuse what a gate cannot hold, and give the least number of steps to which these statements unfold."""
        steps = 0
        for statement in body:
            match statement:
                case syntax.GateCall():
                    steps += self._check_inner_call(statement)
                case syntax.Evaluation():
                    call = self.as_gate_call(statement)
                    if call is None:
                        raise _not_a_gate(statement)
                    steps += self._check_inner_call(call)
                case syntax.For() | syntax.Block():
                    self._check_gate_body(statement.body)
                case syntax.GateRun() | syntax.Unitary() | syntax.Idle() | syntax.Alias():
                    pass
                case syntax.Declaration():
                    if statement.role != "const":
                        raise _not_a_gate(statement)
                case syntax.Assignment() | syntax.Feedback() | syntax.Reset():
                    raise _not_a_gate(statement)
                case syntax.Conditional() | syntax.Switch() | syntax.While() | syntax.Jump():
                    raise _not_a_gate(statement)
                case syntax.Library() | syntax.GateDefinition() | syntax.Subroutine():
                    raise _not_a_gate(statement)
                case _:
                    assert_never(statement)
        return steps

    def _check_inner_call(self, call: syntax.GateCall) -> int:
        gate = self.find_gate(call)
        if isinstance(gate, Builtin):
            return 1
        if self._leading_resets(gate.definition):
            raise SourceError(f"a gate holds only gates, and `{call.name.name}` resets its qubits", call.name.span)
        return 1 + gate.least_steps


def check_gate_call(call: syntax.GateCall, gate: KnownGate, controls: int | None) -> None:
    """Refuse wrong numbers of angles and of qubits. Qubits are not counted if the number of `controls` is not known."""
    has_default = isinstance(gate, Builtin) and gate.default is not None
    least_angles = gate.angles - 1 if has_default else gate.angles
    if not least_angles <= len(call.arguments) <= gate.angles:
        angles = counted(gate.angles, "angle", commas=False)
        raise SourceError(f"`{call.name.name}` takes {angles}, not {len(call.arguments)}", call.span)
    if controls is None:
        return
    given, wanted = len(call.operands), gate.qubits + controls
    # `gphase` may name the qubits whose phase it is.
    if given < wanted or (given > wanted and gate.qubits):
        modified = " with its controls" if controls else ""
        qubits = counted(wanted, "qubit", commas=False)
        raise SourceError(f"`{call.name.name}`{modified} acts on {qubits}, not {given}", call.span)


def is_ignored(gate: KnownGate, position: int, argument: Expression) -> bool:
    """Whether an argument is no angle at all, and goes to a parameter that the gate's body never mentions."""
    unused = isinstance(gate, DefinedGate) and gate.definition.parameters[position].name in gate.definition.unused
    return unused and _NO_ANGLE.search(argument.span.text) is not None


def _fits(call: syntax.GateCall, gate: KnownGate) -> bool:
    return len(call.arguments) == gate.angles and (bool(call.modifiers) or len(call.operands) == gate.qubits)


def _not_a_gate(statement: Statement) -> SourceError:
    return SourceError("a gate holds only gates", statement.span, "a subroutine (`def`) may hold more")


def _check_argument_count(name: str, wanted: int, given: int) -> None:
    if wanted != given:
        raise Fault(f"`{name}` takes {counted(wanted, 'argument', commas=False)}, not {given}")
