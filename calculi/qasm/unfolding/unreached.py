"""Errors in the code that unfolding has not reached: a gate that is never applied, or an arm that is never taken.

Values are not known here. So only what is wrong whatever they are is reported: names, counts and literal indices. The
walk visits each statement once, in a context of its own whose circuit is thrown away.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence, Set
from typing import assert_never, cast

from calculi.qasm import syntax
from calculi.qasm.bits import ZERO_WIRE, Wire
from calculi.qasm.faults import FAULTS, RepeatedQubit, located
from calculi.qasm.gate_library import NOP
from calculi.qasm.limits import MAX_DECLARED
from calculi.qasm.reading.parser import parse_call
from calculi.qasm.syntax import Expression, Statement
from calculi.qasm.unfolding import expressions
from calculi.qasm.unfolding.context import Context
from calculi.qasm.unfolding.definitions import check_gate_call, is_ignored
from calculi.qasm.unfolding.places import Array, Place, Qubits, Variable
from calculi.qasm.unfolding.scopes import Scope
from calculi.qasm.values import BIT, Type, Word
from msiam_base.budget import checkpoint

# What a name stands for, if it is not a register whose size is a literal.
_UNKNOWN = Array(())


def check_unreached(context: Context, program: syntax.Program, reached: Set[Statement]) -> None:
    """Check all but the statements that have been `reached`. `context` is a new one, at the start of the program."""
    walk = _Walk(reached)
    walk.visit(context, program.statements)
    # Bodies come last, since they may name a constant or a subroutine that follows them.
    for inside, body in walk.bodies:
        walk.visit(inside, body)


class _Walk:
    """A walk that declares every name. `bodies` has those of gates and subroutines, with the context of each."""

    def __init__(self, reached: Set[Statement]) -> None:
        self._reached = reached
        self.bodies: list[tuple[Context, Sequence[Statement]]] = []

    def visit(self, context: Context, statements: Sequence[Statement]) -> None:
        for statement in statements:
            checkpoint()
            try:
                if statement not in self._reached:
                    _check_statement(context, statement)
                self._declare(context, statement)
            except FAULTS as fault:
                raise located(fault, statement.span) from None

    def _declare(self, context: Context, statement: Statement) -> None:
        """Declare the names that a statement brings in, and visit the blocks within it."""
        match statement:
            case syntax.GateCall() | syntax.Assignment() | syntax.GateRun() | syntax.Evaluation() | syntax.Jump():
                pass
            case syntax.Conditional() | syntax.While() | syntax.Block() | syntax.Switch():
                for body in filter(None, syntax.inner_blocks(statement)):
                    self.visit(_in_new_scope(context), body)
            case syntax.Reset() | syntax.Idle() | syntax.Unitary() | syntax.Feedback():
                pass
            case syntax.For():
                with_variable = _in_new_scope(context)
                with_variable.scope.declare(statement.name, _UNKNOWN)
                self.visit(_in_new_scope(with_variable), statement.body)
            case syntax.Declaration():
                context.scope.declare(statement.name, _stand_in(statement.type), statement.role in ("const", "input"))
            case syntax.Alias():
                context.scope.declare(statement.name, _UNKNOWN)
            case syntax.Library():
                context.definitions.include_library(statement.name)
            case syntax.GateDefinition():
                angles = [(name, _UNKNOWN) for name in statement.parameters]
                qubits = [(name, Qubits((ZERO_WIRE,), single=True)) for name in statement.qubits]
                self._defer(context, [*angles, *qubits], statement.body or [])
                context.definitions.define_gate(statement)
            case syntax.Subroutine():
                self._defer(context, [(name, _stand_in(type)) for type, name in statement.parameters], statement.body)
                context.definitions.define_subroutine(statement)
            case _:
                assert_never(statement)

    def _defer(
        self, context: Context, parameters: Iterable[tuple[syntax.Name, Place]], body: Sequence[Statement]
    ) -> None:
        scope = Scope(context.file.globals, sealed=True)
        for name, place in parameters:
            scope.declare(name, place)
        frame = context.frame._replace(visible_gates=len(context.definitions.gates))
        self.bodies.append((context.in_scope(scope).in_frame(frame), body))


def _in_new_scope(context: Context) -> Context:
    return context.in_scope(Scope(context.scope))


def _stand_in(type: syntax.TypeName) -> Place:
    """A place that is as long as a register of this type, or `_UNKNOWN`."""
    size = _literal_integer(type.size) if type.size else 1
    if size is None or size > MAX_DECLARED or type.dimensions is not None or type.kind not in ("qubit", "bit"):
        return _UNKNOWN
    if type.kind == "qubit":
        # Only their number matters, and a range takes no space.
        return Qubits(cast(Sequence[Wire], range(size)), single=type.size is None)
    return Variable(Type("bit", size), Word(BIT, 0))


def _check_statement(context: Context, statement: Statement) -> None:
    """Check what a statement itself uses, leaving out the blocks within it."""
    match statement:
        case syntax.GateCall():
            _check_gate_call(context, statement)
        case syntax.GateRun():
            calls = [parse_call(span, context.definitions.version) for *_, span in statement.calls]
            _Walk(reached=set()).visit(context, calls)
        case syntax.Evaluation():
            if call := context.definitions.as_gate_call(statement):
                _check_gate_call(context, call)
            else:
                _check_expressions(context, statement.value)
        case syntax.Reset():
            _check_operand(context, statement.qubits)
        case syntax.Feedback():
            if isinstance(statement.action, syntax.GateCall):
                _check_expressions(context, *statement.action.arguments)
                _check_operand(context, statement.action.operands[0])
            else:
                _check_expressions(context, statement.action)
        case syntax.Idle() if context.definitions.version == 2:
            _check_expressions(context, *statement.operands)
        case syntax.Idle() | syntax.Unitary():
            for operand in statement.operands:
                _check_operand(context, operand)
        case syntax.Assignment():
            _check_expressions(context, statement.target, statement.value)
        case syntax.Declaration():
            _check_expressions(context, statement.type.size, statement.value)
        case syntax.Jump():
            _check_expressions(context, statement.value)
        case syntax.Alias():
            _check_expressions(context, statement.target)
        case syntax.Conditional() | syntax.While():
            _check_expressions(context, statement.condition)
        case syntax.For():
            _check_expressions(context, statement.values)
        case syntax.Switch():
            _check_expressions(context, statement.subject, *(it for labels, _ in statement.cases for it in labels))
        case syntax.Block() | syntax.Library() | syntax.GateDefinition() | syntax.Subroutine():
            pass
        case _:
            assert_never(statement)


def _check_gate_call(context: Context, call: syntax.GateCall) -> None:
    gate = context.definitions.find_gate(call, context.frame.visible_gates)
    check_gate_call(call, gate, _literal_control_count(call.modifiers))
    _check_expressions(context, *(modifier.argument for modifier in call.modifiers))
    _check_expressions(context, *(it for at, it in enumerate(call.arguments) if not is_ignored(gate, at, it)))
    for operand in call.operands:
        _check_operand(context, operand)
    texts = [operand.span.text for operand in call.operands if _is_static(context, operand)]
    if len(set(texts)) < len(texts) and gate is not NOP:
        raise RepeatedQubit(f"`{call.name.name}` is given the same qubit twice")


def _literal_control_count(modifiers: Sequence[syntax.Modifier]) -> int | None:
    """The number of controls, if it takes only literals to tell."""
    total = 0
    for modifier in modifiers:
        if modifier.kind in ("ctrl", "negctrl"):
            number = _literal_integer(modifier.argument) if modifier.argument else 1
            if number is None:
                return None
            total += number
    return total


def _check_operand(context: Context, operand: Expression) -> None:
    _check_expressions(context, operand)
    if _is_static(context, operand):
        expressions.qubits(context, operand)


def _check_expressions(context: Context, *roots: Expression | syntax.Range | None) -> None:
    """Check the names, the literal indices and the calls in these expressions."""
    todo = list(roots[::-1])
    while todo:
        match it := todo.pop():
            case None | syntax.Literal():
                pass
            case syntax.Name():
                expressions.place_of(context, it)
            case syntax.Index():
                if _is_static(context, it):
                    expressions.place_of(context, it)
                else:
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
                _check_operand(context, it.qubits)
            case syntax.Call():
                try:
                    context.definitions.check_call(it)
                except FAULTS as fault:
                    raise located(fault, it.span) from None
                todo += it.arguments
            case _:
                assert_never(it)


def _is_static(context: Context, expression: Expression) -> bool:
    """Whether the text tells what this names: a register of a known size, or one element of it by a literal."""
    if isinstance(expression, syntax.Index):
        if len(expression.indices) != 1 or _literal_integer(expression.indices[0]) is None:
            return False
        expression = expression.base
    return isinstance(expression, syntax.Name) and expressions.place_of(context, expression) is not _UNKNOWN


def _literal_integer(expression: Expression | syntax.Range | None) -> int | None:
    """The value of an expression, if it is written as a whole number."""
    value = expression.value if isinstance(expression, syntax.Literal) else None
    return value.content if isinstance(value, Word) and isinstance(value.content, int) else None
