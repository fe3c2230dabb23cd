"""Faults in the code that unfolding has not reached: a gate that is never applied, or an arm that is never taken.

Values are not known here. So only what is wrong whatever they are is reported: names, counts and plain indices.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence, Set

from calculi.qasm import syntax
from calculi.qasm.gate_library import NOP
from calculi.qasm.limits import MAX_DECLARED
from calculi.qasm.reading.parser import parse_call
from calculi.qasm.unfolding.expressions import FAULTS, SameQubit, located
from calculi.qasm.unfolding.places import Array, Place, Qubits, Variable
from calculi.qasm.unfolding.scopes import Scope
from calculi.qasm.unfolding.subroutines import Subroutines
from calculi.qasm.unfolding.writer import Writer
from calculi.qasm.values import BIT, Type, Word
from msiam_base.budget import checkpoint

# What a name stands for, if it is not a register whose size is written as a number.
_UNKNOWN = Array(())


def check_unreached(program: syntax.Program, reached: Set[syntax.Statement]) -> None:
    checker = _Checker(program, reached)
    checker.block(program.statements, checker.globals)
    # Bodies come last, since they may name a constant or a subroutine that follows them.
    for rank, scope, body in checker.bodies:
        checker.rank = rank
        checker.block(body, scope)


class _Checker(Subroutines):
    """It visits each statement once. `bodies` has those of gates and subroutines, with the gates that each can see."""

    def __init__(self, program: syntax.Program, reached: Set[syntax.Statement]) -> None:
        super().__init__(Writer(program.span, program.tokens), program.version)
        self.reached = reached
        self.bodies: list[tuple[int, Scope, Sequence[syntax.Statement]]] = []

    def block(self, statements: Sequence[syntax.Statement], scope: Scope | None = None) -> None:
        outside, self.scope = self.scope, scope or Scope(self.scope)
        for statement in statements:
            checkpoint()
            try:
                if statement not in self.reached:
                    self._uses(statement)
                if not isinstance(statement, syntax.GateCall | syntax.Assignment):
                    self._declares(statement)
            except FAULTS as fault:
                raise located(fault, statement.span) from None
        self.scope = outside

    def _declares(self, statement: syntax.Statement) -> None:
        """Note the names that a statement brings in, and visit the blocks within it."""
        match statement:
            case syntax.Conditional():
                self.block(statement.then)
                self.block(statement.otherwise)
            case syntax.Declaration():
                self.scope.declare(statement.name, _register(statement.type), statement.role in ("const", "input"))
            case syntax.Alias():
                self.scope.declare(statement.name, _UNKNOWN)
            case syntax.For():
                scope = Scope(self.scope)
                scope.declare(statement.name, _UNKNOWN)
                self.block(statement.body, Scope(scope))
            case syntax.While() | syntax.Block():
                self.block(statement.body)
            case syntax.Switch():
                for body in (*(body for _, body in statement.cases), statement.default):
                    self.block(body)
            case syntax.Library():
                self.include_library(statement.name)
            case syntax.GateDefinition():
                angles = [(name, _UNKNOWN) for name in statement.parameters]
                self._defer([*angles, *((name, Qubits((0,), True)) for name in statement.qubits)], statement.body or [])
                self.define(statement)
            case syntax.Subroutine():
                self._defer([(name, _register(type)) for type, name in statement.parameters], statement.body)
                self.define_subroutine(statement)

    def _defer(self, parameters: Iterable[tuple[syntax.Name, Place]], body: Sequence[syntax.Statement]) -> None:
        scope = Scope(self.globals, sealed=True)
        for name, place in parameters:
            scope.declare(name, place)
        self.bodies.append((len(self.defined), scope, body))

    def _uses(self, statement: syntax.Statement) -> None:
        match statement:
            case syntax.Run():
                self.block([parse_call(span, self.version) for *_, span in statement.calls], self.scope)
            case syntax.Evaluation(value=syntax.Call() as call) if self.is_phase(call.function):
                self._gate(syntax.GateCall([], call.function, call.arguments, [], call.span))
            case syntax.GateCall():
                self._gate(statement)
            case syntax.Reset():
                self._operand(statement.qubits)
            case syntax.Feedback(action=syntax.GateCall() as call):
                self._names(*call.arguments)
                self._operand(call.operands[0])
            case syntax.Feedback(action=syntax.Measurement() as measurement):
                self._names(measurement)
            case syntax.Idle() if self.version == 2:
                self._names(*statement.operands)
            case syntax.Idle() | syntax.Unitary():
                for operand in statement.operands:
                    self._operand(operand)
            case syntax.Assignment():
                self._names(statement.target, statement.value)
            case syntax.Declaration():
                self._names(statement.type.size, statement.value)
            case syntax.Evaluation() | syntax.Jump():
                self._names(statement.value)
            case syntax.Alias():
                self._names(statement.target)
            case syntax.Conditional() | syntax.While():
                self._names(statement.condition)
            case syntax.For():
                self._names(statement.values)
            case syntax.Switch():
                self._names(statement.subject, *(label for labels, _ in statement.cases for label in labels))

    def _gate(self, call: syntax.GateCall) -> None:
        gate = self.find(call)
        counts = [_plain(it.argument) if it.argument else 1 for it in call.modifiers if it.kind.endswith("ctrl")]
        self.check_counts(call, gate, None if None in counts else sum(filter(None, counts)))
        self._names(*(modifier.argument for modifier in call.modifiers))
        self._names(*(it for place, it in enumerate(call.arguments) if not self.ignores(gate, place, it)))
        plain = [operand.span.text for operand in call.operands if self._operand(operand)]
        if len(set(plain)) < len(plain) and gate is not NOP:
            raise SameQubit(f"`{call.name.name}` is given the same qubit twice")

    def _operand(self, operand: syntax.Expression) -> bool:
        """True if it is plain which qubits these are."""
        self._names(operand)
        return self._is_plain(operand) and bool(self.qubits(operand))

    def _is_plain(self, expression: syntax.Expression) -> bool:
        """A register of a known size, or one element of it."""
        if isinstance(expression, syntax.Index) and [_plain(it) is None for it in expression.indices] == [False]:
            expression = expression.base
        return isinstance(expression, syntax.Name) and self.place(expression) is not _UNKNOWN

    def _names(self, *expressions: syntax.Expression | syntax.Range | None) -> None:
        todo = list(expressions[::-1])
        while todo:
            match it := todo.pop():
                case syntax.Name() | syntax.Index() if self._is_plain(it):
                    self.place(it)
                case syntax.Index():
                    todo += [*it.indices, it.base]
                case syntax.Range():
                    todo += [it.stop, it.step, it.start]
                case syntax.Braces():
                    todo += it.items
                case syntax.Binary():
                    todo += [it.right, it.left]
                case syntax.Unary() | syntax.Cast():
                    todo.append(it.operand)
                case syntax.Measurement():
                    self._operand(it.qubits)
                case syntax.Call():
                    try:
                        self.check_call(it)
                    except FAULTS as fault:
                        raise located(fault, it.span) from None
                    todo += it.arguments


def _plain(expression: syntax.Expression | syntax.Range | None) -> int | None:
    """Its value, if it is written as a whole number."""
    value = expression.value if isinstance(expression, syntax.Literal) else None
    return value.content if isinstance(value, Word) and isinstance(value.content, int) else None


def _register(type: syntax.TypeName) -> Place:
    size = _plain(type.size) if type.size else 1
    if size is None or size > MAX_DECLARED or type.dimensions is not None or type.kind not in ("qubit", "bit"):
        return _UNKNOWN
    return Qubits(range(size), type.size is None) if type.kind == "qubit" else Variable(Type("bit", size), Word(BIT, 0))
